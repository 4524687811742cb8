"""A contraction hierarchy over moves, whose shortcuts have a weight in each direction."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.directed.moves import Roadmap
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.runtime.compiler import inlined, kernel
from kstep_core.solver.runtime.control import check
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.sheets import Ladders
from kstep_core.solver.sweeps.shortcuts import hierarchy_of

UP, DOWN = 0, 1
ONE_MOVE = -1


class Shortcuts(NamedTuple):
    """Shortcut s of an `Elimination` is two *ways*: ``2 * s + UP`` towards the lower rank, and ``2 * s + DOWN`` back.

    A way that is `needed` is a shortest path. It is its two `halves` in turn, or `ONE_MOVE` and that move.
    """

    weights: Int64Array
    needed: BoolArray
    halves: Int32Array


def weigh_both_ways(
    elimination: Elimination, roadmap: Roadmap, move_weights: Int64Array, stop: Int64Array
) -> Shortcuts:
    """Return the shortcuts for some weights of at least 0, on a roadmap whose states are ranks, unless stopped."""
    count = 2 * len(elimination.heads)
    shortcuts = Shortcuts(np.full(count, FAR, np.int64), np.ones(count, np.bool_), np.empty((count, 2), np.int32))
    _weigh(elimination, roadmap, move_weights, shortcuts, np.full(len(elimination.ranks), -1, np.int64), stop)
    check(stop)
    return shortcuts._replace(needed=shortcuts.needed & (shortcuts.weights < FAR))


def ladders_of(elimination: Elimination, shortcuts: Shortcuts) -> Ladders:
    """Return the needed ways in each direction, for `sweep`."""
    return Ladders(
        *(hierarchy_of(elimination, shortcuts.weights[way::2], shortcuts.needed[way::2]) for way in (UP, DOWN))
    )


@inlined
def _offer(shortcuts: Shortcuts, way: int, weight: int, first_half: int, second_half: int) -> None:
    if weight < shortcuts.weights[way]:
        shortcuts.weights[way] = weight
        shortcuts.halves[way, 0], shortcuts.halves[way, 1] = first_half, second_half


@inlined
def _strike_if_beaten(shortcuts: Shortcuts, way: int, first: int, second: int) -> None:
    if shortcuts.weights[first] + shortcuts.weights[second] < shortcuts.weights[way]:
        shortcuts.weights[way] = shortcuts.weights[first] + shortcuts.weights[second]
        shortcuts.needed[way] = False


@kernel
def _weigh(
    elimination: Elimination,
    roadmap: Roadmap,
    move_weights: Int64Array,
    shortcuts: Shortcuts,
    shortcut_to: Int64Array,
    stop: Int64Array,
) -> None:
    """Weigh each way by the triangles below it, then strike out those that a triangle above beats.

    In a triangle, `near` and `far` lead from the node in hand, and `across` joins near's head to far's.
    ``shortcut_to[r]`` is that node's shortcut to rank r; entries outside its range are stale.
    """
    _, starts, heads, core = elimination
    weights, count = shortcuts.weights, len(starts) - 1
    for turn in range(2 * count):
        if stop[0]:
            return
        from_below = turn < count
        node = count - 1 - turn if from_below else turn - count
        first, end = starts[node], starts[node + 1]
        for shortcut in range(first, end):
            shortcut_to[heads[shortcut]] = shortcut
        if from_below:
            for direction in range(2):
                links = roadmap.ahead if direction == UP else roadmap.behind
                for link in range(links.starts[node], links.starts[node + 1]):
                    if links.others[link] < node:
                        way = 2 * shortcut_to[links.others[link]] + direction
                        _offer(shortcuts, way, move_weights[links.moves[link]], ONE_MOVE, links.moves[link])
        if node < core or end - first < 2:
            continue
        for near in range(2 * first, 2 * end, 2):
            for across in range(2 * starts[heads[near >> 1]], 2 * starts[heads[near >> 1] + 1], 2):
                far = 2 * shortcut_to[heads[across >> 1]]
                if not 2 * first <= far < 2 * end:
                    continue
                if from_below:
                    _offer(shortcuts, across + UP, weights[near + DOWN] + weights[far + UP], near + DOWN, far + UP)
                    _offer(shortcuts, across + DOWN, weights[far + DOWN] + weights[near + UP], far + DOWN, near + UP)
                else:
                    _strike_if_beaten(shortcuts, far + UP, near + UP, across + UP)
                    _strike_if_beaten(shortcuts, far + DOWN, across + DOWN, near + DOWN)
                    _strike_if_beaten(shortcuts, near + UP, far + UP, across + DOWN)
                    _strike_if_beaten(shortcuts, near + DOWN, across + UP, far + DOWN)
