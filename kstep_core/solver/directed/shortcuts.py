"""A contraction hierarchy over moves, whose shortcuts have a weight in each direction.

Weighing them is the customisation phase of Dibbelt, Strasser and Wagner (2016), with its perfect witness search.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.roadmap import Roadmap
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.control import check
from kstep_core.solver.directed.triangles import Below, below_of
from kstep_core.solver.sweeps.distance_rows import UpDownGraphs
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.shortcuts import hierarchy_of, index_shortcuts

UP = 0
DOWN = 1
ONE_MOVE = -1


class Shortcuts(NamedTuple):
    """Shortcut s of an `Elimination` is two *ways*: ``2 * s + UP`` towards the lower rank, and ``2 * s + DOWN`` back.

    A way that is `needed` is a shortest path. It is its two `halves` in turn, or `ONE_MOVE` and that move.
    It is `tied` if another path through lower states weighs the same, to within a margin.
    """

    weights: Int64Array
    needed: BoolArray
    tied: BoolArray
    halves: Int32Array


def weigh_both_ways(
    elimination: Elimination, roadmap: Roadmap, move_weights: Int64Array, stop: Int64Array, margin: int = 0
) -> Shortcuts:
    """Return the shortcuts for some weights of at least 0, on a roadmap whose states are ranks, unless stopped.

    The elimination's heads must be sorted. A way is left out only where another is lighter by more than `margin`.
    """
    count = 2 * len(elimination.heads)
    needed = np.ones(count, np.bool_)
    shortcuts = Shortcuts(np.full(count, FAR, np.int64), needed, ~needed, np.empty((count, 2), np.int32))
    below = below_of(elimination)
    shortcut_to = np.empty(len(elimination.ranks), np.int64)
    _weigh_from_below(elimination, below, roadmap, move_weights, margin, shortcuts, shortcut_to, stop)
    _strike_from_above(elimination, below, margin, shortcuts, shortcut_to, stop)
    check(stop)
    return shortcuts._replace(needed=shortcuts.needed & (shortcuts.weights < FAR))


def up_down_graphs(elimination: Elimination, shortcuts: Shortcuts) -> UpDownGraphs:
    """Return the needed ways in each direction, for `sweep`."""
    return UpDownGraphs(
        *(hierarchy_of(elimination, shortcuts.weights[way::2], shortcuts.needed[way::2]) for way in (UP, DOWN))
    )


@inlined
def _offer(shortcuts: Shortcuts, way: int, weight: int, margin: int, first_half: int, second_half: int) -> None:
    if weight >= shortcuts.weights[np.uint64(way)] + margin:
        return
    if weight + margin > shortcuts.weights[way]:
        shortcuts.tied[way] = True
    else:
        shortcuts.tied[way] = first_half != ONE_MOVE and (shortcuts.tied[first_half] or shortcuts.tied[second_half])
    if weight < shortcuts.weights[way]:
        shortcuts.weights[way] = weight
        shortcuts.halves[way, 0] = first_half
        shortcuts.halves[way, 1] = second_half


@inlined
def _strike_if_beaten(shortcuts: Shortcuts, way: int, weight: int, margin: int) -> None:
    index = np.uint64(way)  # An unsigned index and no branch, since this runs for every triangle.
    stands = weight + margin >= shortcuts.weights[index]
    shortcuts.weights[index] = shortcuts.weights[index] if stands else weight
    shortcuts.needed[index] &= stands


@kernel
def _weigh_from_below(
    elimination: Elimination,
    below: Below,
    roadmap: Roadmap,
    move_weights: Int64Array,
    margin: int,
    shortcuts: Shortcuts,
    shortcut_to: Int64Array,
    stop: Int64Array,
) -> None:
    """Weigh each way by the triangles below it, and by its own move if it has one.

    In a triangle, `near` leads from a state below to the current one, `far` from there to a lower rank, and `across`
    joins their heads. ``shortcut_to[r]`` is the current state's shortcut to rank r.
    """
    _, starts, heads, _ = elimination
    weights = shortcuts.weights
    for state in range(len(starts) - 2, -1, -1):
        if stop[0]:
            return
        index_shortcuts(starts, heads, state, shortcut_to)
        for entry in range(below.starts[state], below.starts[state + 1]):
            near = 2 * below.shortcuts[entry]
            near_up = weights[near + UP]
            near_down = weights[near + DOWN]
            for far in range(2 * starts[below.tails[entry]], near, 2):
                across = 2 * shortcut_to[np.uint64(heads[np.uint64(far >> 1)])]
                there = near_down + weights[np.uint64(far + UP)]
                back = weights[np.uint64(far + DOWN)] + near_up
                _offer(shortcuts, across + UP, there, margin, near + DOWN, far + UP)
                _offer(shortcuts, across + DOWN, back, margin, far + DOWN, near + UP)
        for direction in range(2):
            links = roadmap.ahead if direction == UP else roadmap.behind
            for link in range(links.starts[state], links.starts[state + 1]):
                if links.others[link] < state:
                    way = 2 * shortcut_to[links.others[link]] + direction
                    _offer(shortcuts, way, move_weights[links.moves[link]], margin, ONE_MOVE, links.moves[link])


@kernel
def _strike_from_above(
    elimination: Elimination, below: Below, margin: int, shortcuts: Shortcuts, shortcut_to: Int64Array, stop: Int64Array
) -> None:
    """Strike out the ways that the other two sides of a triangle beat. Names are as in `_weigh_from_below`."""
    _, starts, heads, _ = elimination
    weights = shortcuts.weights
    for state in range(len(starts) - 1):
        if stop[0]:
            return
        index_shortcuts(starts, heads, state, shortcut_to)
        for entry in range(below.starts[state], below.starts[state + 1]):
            near = 2 * below.shortcuts[entry]
            near_up = best_up = weights[near + UP]
            near_down = best_down = weights[near + DOWN]
            for far in range(2 * starts[below.tails[entry]], near, 2):
                across = 2 * shortcut_to[np.uint64(heads[np.uint64(far >> 1)])]
                across_up = weights[np.uint64(across + UP)]
                across_down = weights[np.uint64(across + DOWN)]
                best_up = min(best_up, weights[np.uint64(far + UP)] + across_down)
                best_down = min(best_down, across_up + weights[np.uint64(far + DOWN)])
                _strike_if_beaten(shortcuts, far + UP, near_up + across_up, margin)
                _strike_if_beaten(shortcuts, far + DOWN, across_down + near_down, margin)
            _strike_if_beaten(shortcuts, near + UP, best_up, margin)
            _strike_if_beaten(shortcuts, near + DOWN, best_down, margin)
