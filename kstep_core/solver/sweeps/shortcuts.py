"""The weights of a hierarchy's shortcuts, on an undirected graph."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.solver.kernels.graph import FAR, Graph
from kstep_core.solver.runtime.compiler import inlined, kernel
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.hierarchy import Hierarchy

ONE_EDGE, TIED = -1, -2


class Weighed(NamedTuple):
    """Every shortcut's weight, and whether some shortest path needs it.

    `parts` is empty unless it was asked for. Then each row has the node in the middle of the shortcut's one shortest
    path and the shortcuts from there to its ends, or starts with `ONE_EDGE`, or with `TIED` if it has several.
    """

    weights: Int64Array
    needed: BoolArray
    parts: Int32Array


def weigh_shortcuts(
    elimination: Elimination, graph: Graph, arc_weights: Int64Array, margin: int, stop: Int64Array
) -> Weighed:
    """Return the shortcuts for positive, symmetric weights on the arcs of `graph`, whose nodes are ranks.

    Weights that differ by no more than `margin` are tied. With one, the shortcuts' parts are recorded.
    """
    count = len(elimination.heads)
    parts = np.full((count if margin else 0, 3), ONE_EDGE, np.int32)
    weighed = Weighed(np.full(count, FAR, np.int64), np.ones(count, np.bool_), parts)
    _weigh(elimination, graph, arc_weights, margin, weighed, np.full(len(elimination.ranks), -1, np.int64), stop)
    return weighed._replace(needed=weighed.needed & (weighed.weights < FAR))


def hierarchy_of(elimination: Elimination, weights: Int64Array, needed: BoolArray) -> Hierarchy:
    """Return the hierarchy of the needed shortcuts."""
    return Hierarchy(
        starts_of(needed)[elimination.starts], elimination.heads[needed], weights[needed], elimination.core
    )


@inlined
def _record_parts(weighed: Weighed, margin: int, across: int, node: int, first: int, second: int) -> None:
    weights, parts = weighed.weights, weighed.parts
    if weights[first] + weights[second] <= weights[across] + margin:
        is_alone = weights[first] + weights[second] + margin < weights[across]
        parts[across, 0] = node if is_alone and parts[first, 0] != TIED and parts[second, 0] != TIED else TIED
        parts[across, 1], parts[across, 2] = first, second


@kernel
def _weigh(
    elimination: Elimination,
    graph: Graph,
    arc_weights: Int64Array,
    margin: int,
    weighed: Weighed,
    arc_to: Int64Array,
    stop: Int64Array,
) -> None:
    """Weigh each shortcut by the triangles below it, then strike out those that a triangle above beats.

    While a node is in hand, ``arc_to[r]`` is its shortcut to rank r; entries outside its range are stale.
    """
    _, starts, heads, core = elimination
    weights, needed, count = weighed.weights, weighed.needed, len(starts) - 1
    for node in range(count - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        if stop[0]:
            return
        for arc in range(first, end):
            arc_to[heads[arc]] = arc
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            if graph.heads[arc] < node:
                shortcut = arc_to[graph.heads[arc]]
                if margin and arc_weights[arc] <= weights[shortcut] + margin:
                    weighed.parts[shortcut, 0] = ONE_EDGE if arc_weights[arc] + margin < weights[shortcut] else TIED
                weights[shortcut] = min(weights[shortcut], arc_weights[arc])
        if node >= core and end - first > 1:
            for arc in range(first, end):
                for across in range(starts[heads[arc]], starts[heads[arc] + 1]):
                    other = arc_to[heads[across]]
                    if first <= other < end:
                        if margin:
                            _record_parts(weighed, margin, across, node, arc, other)
                        weights[across] = min(weights[across], weights[arc] + weights[other])
    for node in range(core, count):
        first, end = starts[node], starts[node + 1]
        if end - first < 2 or stop[0]:
            continue
        for arc in range(first, end):
            arc_to[heads[arc]] = arc
        for arc in range(first, end):
            for across in range(starts[heads[arc]], starts[heads[arc] + 1]):
                other = arc_to[heads[across]]
                if first <= other < end:
                    if weights[arc] + weights[across] + margin < weights[other]:
                        weights[other], needed[other] = weights[arc] + weights[across], False
                    elif weights[other] + weights[across] + margin < weights[arc]:
                        weights[arc], needed[arc] = weights[other] + weights[across], False
