"""The quickest legal ways between hubs, and the time that it takes to turn round at each."""

from collections.abc import Collection

import numpy as np

from kstep_core.analysis.design.kernels.tables import NONE, Legs, Lists, lists_of
from kstep_core.analysis.design.kernels.trees import prune
from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.network import all_streets, has_directions, traffic_of
from kstep_core.plan import Plan
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.driving import chosen_arcs
from kstep_core.routing.moves import Moves, build_moves
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.routing.timing import timing_of
from kstep_core.routing.turning import dead_ends
from kstep_core.runtime.control import Control, check
from kstep_core.units import MS_PER_MINUTE

_LONGEST_TURNING_MINUTES = 3
"""A line does not end where turning round takes longer."""
_TREES_A_TASK = 16


def open_arcs(plan: Plan, roads: Collection[str] | None) -> BoolArray:
    """Mark the arcs of some road classes that a bus may drive, and that a plan has not closed."""
    usable = traffic_of(plan.network).allowed & chosen_arcs(plan.network, roads)
    usable.reshape(-1, 2)[list(plan.closed_streets)] = False
    return usable


def moves_on(plan: Plan, usable: BoolArray, turning_places: BoolArray | None = None) -> Moves:
    """Return a bus's moves by time on some arcs, at a plan's pace."""
    network = plan.network
    timing = timing_of(network, plan.pace)
    return build_moves(network, usable, "time", traffic_of(network).bans, timing, turning_places)


def arcs_of_moves(moves: Moves) -> Int32Array:
    """Return the arc that each move of ``moves.graph()`` drives."""
    return moves.arcs[moves.ahead.moves].astype(np.int32)


def legs_between(moves: Moves, junctions: Int32Array, longest: int, control: Control) -> Legs:
    """Return the legs of at most `longest` milliseconds between some junctions, from one tree for each."""
    graph = moves.graph()
    move_arcs = arcs_of_moves(moves)
    terminals = moves.terminals[junctions]
    states = len(moves.junctions)
    if moves.has_turns:  # Finishing at other junctions would be a third of the work.
        is_wasted = (move_arcs == NO_ARC) & ~np.isin(graph.heads, terminals)
        graph = graph._replace(costs=np.where(is_wasted, FAR, graph.costs))

    def legs_from(junction: int) -> Legs:
        check(control.stop)
        tree = shortest_paths(graph, [int(moves.origins[junction])], longest)
        row = (1, len(junctions))
        legs = Legs(*(np.zeros(shape, np.int32) for shape in (row, row, states, states)))
        count = prune(graph, move_arcs, tree, terminals, np.full(states, NONE, np.int32), legs)
        return legs._replace(arcs=legs.arcs[:count].copy(), before=legs.before[:count].copy())

    batches = np.array_split(junctions, 1 + len(junctions) // _TREES_A_TASK)
    tasks = [control.start(lambda batch: [legs_from(junction) for junction in batch], batch) for batch in batches]
    trees = [tree for batch in control.finish(tasks) for tree in batch]
    for tree, first in zip(trees, starts_of(np.array([len(tree.arcs) for tree in trees])).tolist(), strict=False):
        for steps in (tree.last_steps, tree.before):
            steps[steps != NONE] += first
    return Legs._make(np.concatenate(parts) for parts in zip(*trees, strict=True))


def turning_times(plan: Plan, junctions: Int32Array, stop: Int64Array) -> Lists:
    """Return, for each arc into some junctions, the arcs out again with the milliseconds of `turning_loop` between."""
    network = plan.network
    usable = open_arcs(plan, None)
    arcs = np.flatnonzero(usable)  # These are the first states of the graph for turning, in order.
    tails = all_streets(network).ends.ravel()[arcs]
    heads = all_streets(network).ends.ravel()[arcs ^ 1]
    arriving = np.flatnonzero(np.isin(heads, junctions))
    leaving = np.flatnonzero(np.isin(tails, junctions))
    if not has_directions(network):
        before, after = np.nonzero(heads[arriving, None] == tails[leaving])
        return lists_of(arcs[arriving[before]], arcs[leaving[after]], np.zeros(len(before), np.int64), len(usable))

    graph = moves_on(plan, usable, dead_ends(network)).graph()
    timing = timing_of(network, plan.pace)
    longest = _LONGEST_TURNING_MINUTES * MS_PER_MINUTE
    loops = [np.empty((3, 0), np.int64)]
    for state in arriving.tolist():
        check(stop)
        onward = leaving[tails[leaving] == heads[state]]
        # A loop ends where the way back begins, so it takes in the turn into that street but not the street itself.
        driving = timing.streets[arcs[onward] // 2]
        tree = shortest_paths(graph, [state], longest + int(driving.max(initial=0)))
        milliseconds = tree.distances[onward] - driving
        milliseconds[tree.parents[onward] == state] = 0  # The bus drives straight into the way back.
        found = np.stack((np.full(len(onward), arcs[state]), arcs[onward], milliseconds))
        loops.append(found[:, milliseconds <= longest])
    arcs_in, arcs_out, milliseconds = np.concatenate(loops, axis=1)
    return lists_of(arcs_in, arcs_out, milliseconds, len(usable))
