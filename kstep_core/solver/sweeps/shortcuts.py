"""The weights of a hierarchy's shortcuts, on an undirected graph.

This is the customisation phase of Dibbelt, Strasser and Wagner (2016), with its perfect witness search.
"""

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.hierarchy import Hierarchy


def weigh_shortcuts(
    elimination: Elimination, graph: Graph, arc_weights: Int64Array, margin: int, stop: Int64Array
) -> Hierarchy:
    """Return the hierarchy for positive, symmetric weights on the arcs of `graph`, whose nodes are ranks.

    A shortcut is left out only where another way is lighter by more than `margin`.
    """
    count = len(elimination.heads)
    weights = np.full(count, FAR, np.int64)
    needed = np.ones(count, np.bool_)
    _weigh(
        elimination, graph, arc_weights, margin, weights, needed, np.full(len(elimination.ranks), -1, np.int64), stop
    )
    needed &= weights < FAR
    return hierarchy_of(elimination, weights, needed)


def hierarchy_of(elimination: Elimination, weights: Int64Array, needed: BoolArray) -> Hierarchy:
    """Return the hierarchy of the needed shortcuts."""
    kept = np.flatnonzero(needed)
    return Hierarchy(
        np.searchsorted(kept, elimination.starts), elimination.heads[kept], weights[kept], elimination.core
    )


@inlined
def index_shortcuts(starts: Int64Array, heads: Int32Array, node: int, arc_to: Int64Array) -> tuple[int, int]:
    """Make ``arc_to[r]`` a node's shortcut to rank r, and return their range. Entries outside it are stale."""
    for arc in range(starts[node], starts[node + 1]):
        arc_to[heads[arc]] = arc
    return starts[node], starts[node + 1]


@kernel
def _weigh(
    elimination: Elimination,
    graph: Graph,
    arc_weights: Int64Array,
    margin: int,
    weights: Int64Array,
    needed: BoolArray,
    arc_to: Int64Array,
    stop: Int64Array,
) -> None:
    """Weigh each shortcut by the triangles below it, then strike out those that a triangle above beats."""
    _, starts, heads, core = elimination
    count = len(starts) - 1
    for node in range(count - 1, -1, -1):
        if stop[0]:
            return
        first, end = index_shortcuts(starts, heads, node, arc_to)
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            if graph.heads[arc] < node:
                shortcut = arc_to[graph.heads[arc]]
                weights[shortcut] = min(weights[shortcut], arc_weights[arc])
        if node >= core and end - first > 1:
            for arc in range(first, end):
                for across in range(np.uint64(starts[heads[arc]]), np.uint64(starts[heads[arc] + 1])):
                    other = arc_to[np.uint64(heads[across])]
                    if first <= other < end:
                        weights[across] = min(weights[across], weights[arc] + weights[np.uint64(other)])
    for node in range(core, count):
        if starts[node + 1] - starts[node] < 2 or stop[0]:
            continue
        first, end = index_shortcuts(starts, heads, node, arc_to)
        for arc in range(first, end):
            for across in range(np.uint64(starts[heads[arc]]), np.uint64(starts[heads[arc] + 1])):
                other = arc_to[np.uint64(heads[across])]
                if first <= other < end:
                    if weights[arc] + weights[across] + margin < weights[other]:
                        weights[other] = weights[arc] + weights[across]
                        needed[other] = False
                    elif weights[other] + weights[across] + margin < weights[arc]:
                        weights[arc] = weights[other] + weights[across]
                        needed[arc] = False
