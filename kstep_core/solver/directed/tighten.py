"""True gains for the shortcuts over moves that stand for one path alone, which by time or length is nearly all.

A sum of gains counts a site again each time that it comes back within reach. Counted exactly along each shortcut, a
direction of a line is overcounted only where its few shortcuts meet. A shortcut of tied paths keeps its sum.
"""

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.roadmap import NO_ARC, Roadmap
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.control import Control
from kstep_core.solver.directed.gains import Keying, Objective, Prepared, no_gain
from kstep_core.solver.directed.shortcuts import ONE_MOVE, UP, Shortcuts
from kstep_core.solver.kernels.cover_union import CoverUnion, cover, new_cover_union, take_weight
from kstep_core.solver.kernels.work import as_int64
from kstep_core.solver.sweeps.elimination import Elimination

_NOWHERE = -1


def tighten_ways(prepared: Prepared, shortcuts: Shortcuts, control: Control) -> None:
    """Lower the gains in the weights of shortcuts that were weighed with a margin for ties."""
    elimination, _, roadmap, objective, keying = prepared[:5]
    entered = np.empty(len(roadmap.arcs), np.int32)
    entered[roadmap.ahead.moves] = roadmap.junctions[roadmap.ahead.others]
    entered[roadmap.arcs == NO_ARC] = _NOWHERE
    shared = (elimination, roadmap, objective, keying, shortcuts, entered)
    tasks = []
    for turn in range(control.threads):
        stack = np.empty(len(roadmap.junctions) + 1, np.int32)
        share = (turn, control.threads)
        tasks.append(
            control.start(_count_exactly, *shared, new_cover_union(objective.covers), stack, share, control.stop)
        )
    control.finish(tasks)


@inlined
def _cover_behind(roadmap: Roadmap, objective: Objective, union: CoverUnion, state: int) -> int:
    """Start a union with what any path has covered by the time that it is in a state. Return its words."""
    words = cover(objective.covers, union, as_int64(roadmap.junctions[state]), as_int64(0))
    return cover(objective.covers, union, as_int64(roadmap.came_from[state]), words)


@kernel
def _count_exactly(
    elimination: Elimination,
    roadmap: Roadmap,
    objective: Objective,
    keying: Keying,
    shortcuts: Shortcuts,
    entered: Int32Array,
    union: CoverUnion,
    stack: Int32Array,
    share: tuple[int, int],
    stop: Int64Array,
) -> None:
    """Put true gains in the weights of every ``share[1]``th state's ways, from state ``share[0]``."""
    covers = objective.covers
    halves = shortcuts.halves
    for state in range(share[0], len(roadmap.junctions), share[1]):
        if stop[0]:
            return
        for way in range(2 * elimination.starts[state], 2 * elimination.starts[state + 1]):
            if not shortcuts.needed[way] or shortcuts.tied[way] or halves[way, 0] == ONE_MOVE:
                continue
            tail = state if way & 1 == UP else as_int64(elimination.heads[way >> 1])
            gain = -take_weight(covers, union, _cover_behind(roadmap, objective, union, tail))
            words = _cover_behind(roadmap, objective, union, tail)
            stack[0] = way
            size = 1
            while size:
                size -= 1
                part = stack[size]
                if halves[part, 0] != ONE_MOVE:
                    stack[size] = halves[part, 0]
                    stack[size + 1] = halves[part, 1]
                    size += 2
                elif entered[halves[part, 1]] != _NOWHERE:
                    junction = as_int64(entered[halves[part, 1]])
                    words = cover(covers, union, junction, words)
                    gain -= objective.charges[junction]
            gain += take_weight(covers, union, words)
            cost = (shortcuts.weights[way] + no_gain(keying)) >> keying.gain_bits
            shortcuts.weights[way] = (cost << keying.gain_bits) + (-gain >> keying.coarse_bits)
