"""Distances from a batch of sources to every node, in one pass over a contraction hierarchy.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck) on a customisable hierarchy, with a lane for each source.
Rank 0 is the top. A shortest path climbs to lower ranks and then descends, so once the sources have climbed, each
node's distance follows from those of the few lower ranks that it is joined to.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.solver.kernels.elimination import Elimination
from kstep_core.solver.kernels.graph import FAR, Graph
from kstep_core.solver.kernels.lanes import Lanes, any_less, if_less, load, repeat, store
from kstep_core.solver.runtime.compiler import inlined, kernel, subkernel


class Hierarchy(NamedTuple):
    """The shortcuts of an `Elimination` that are shortest paths under some weights, with those weights."""

    starts: Int64Array
    heads: Int32Array
    weights: Int64Array
    core: int


def weigh_shortcuts(elimination: Elimination, graph: Graph, arc_weights: Int64Array) -> Hierarchy:
    """Return the hierarchy for positive, symmetric weights on the arcs of `graph`, whose nodes are ranks."""
    weights = np.full(len(elimination.heads), FAR, np.int64)
    whole = Hierarchy(elimination.starts, elimination.heads, weights, elimination.core)
    needed = np.ones(len(weights), np.bool_)
    _weigh(whole, graph, arc_weights, needed, np.full(len(elimination.ranks), -1, np.int64))
    kept = needed & (weights < FAR)
    return Hierarchy(starts_of(kept.astype(np.int64))[whole.starts], whole.heads[kept], weights[kept], whole.core)


@kernel
def _weigh(whole: Hierarchy, graph: Graph, arc_weights: Int64Array, needed: BoolArray, arc_to: Int64Array) -> None:
    """Weigh each shortcut by the triangles below it, then strike out those that a triangle above beats.

    While a node is in hand, ``arc_to[r]`` is its shortcut to rank r; entries outside its range are stale.
    """
    starts, heads, weights, core = whole
    count = len(starts) - 1
    for node in range(count - 1, -1, -1):
        first, end = starts[node], starts[node + 1]
        for arc in range(first, end):
            arc_to[heads[arc]] = arc
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            if graph.heads[arc] < node:
                shortcut = arc_to[graph.heads[arc]]
                weights[shortcut] = min(weights[shortcut], arc_weights[arc])
        if node >= core and end - first > 1:
            for arc in range(first, end):
                for across in range(starts[heads[arc]], starts[heads[arc] + 1]):
                    other = arc_to[heads[across]]
                    if first <= other < end:
                        weights[across] = min(weights[across], weights[arc] + weights[other])
    for node in range(core, count):
        first, end = starts[node], starts[node + 1]
        if end - first < 2:
            continue
        for arc in range(first, end):
            arc_to[heads[arc]] = arc
        for arc in range(first, end):
            for across in range(starts[heads[arc]], starts[heads[arc] + 1]):
                other = arc_to[heads[across]]
                if first <= other < end:
                    if weights[arc] + weights[across] < weights[other]:
                        weights[other] = weights[arc] + weights[across]
                        needed[other] = False
                    elif weights[other] + weights[across] < weights[arc]:
                        weights[arc] = weights[other] + weights[across]
                        needed[arc] = False


@inlined
def least(first: Lanes, second: Lanes) -> Lanes:
    """Return the smaller in each lane."""
    return if_less(first, second, first, second)


@subkernel
def climb(
    up: Hierarchy, down: Hierarchy, sources: Int32Array, start: int, rows: Int64Array, climbed: BoolArray
) -> None:
    """Set `rows` to `start` plus the distance from each source, on the core and on the way up to it.

    `climbed` marks the rows that were set. `up` and `down` weigh the shortcuts in those directions, and are the same
    on an undirected graph.
    """
    starts, heads, weights, core = up
    climbed[:] = False
    climbed[:core] = True
    for node in range(core):
        store(rows, node, repeat(FAR))
    deepest = 0
    for lane in range(len(sources)):
        source = sources[lane]
        if not climbed[source]:
            climbed[source] = True
            store(rows, source, repeat(FAR))
        rows[source, lane] = start
        deepest = max(deepest, source)
    for node in range(deepest, core - 1, -1):
        if climbed[node]:
            row = load(rows, node)
            for arc in range(starts[node], starts[node + 1]):
                head = heads[arc]
                store(rows, head, least(row + weights[arc], load(rows, head) if climbed[head] else repeat(FAR)))
                climbed[head] = True
    # The core has no shortcuts of its own, so it is swept up and down until no distance falls.
    changed = core > 0
    while changed:
        changed = False
        for node in range(core - 1, -1, -1):
            row = load(rows, node)
            for arc in range(starts[node], starts[node + 1]):
                store(rows, heads[arc], least(row + weights[arc], load(rows, heads[arc])))
        for node in range(core):
            before = load(rows, node)
            changed |= any_less(descend(down, node, rows, climbed), before)


@inlined
def descend(hierarchy: Hierarchy, node: int, rows: Int64Array, climbed: BoolArray) -> Lanes:
    """Complete a node's row, and return it. Call it after `climb`, on each rank in turn from 0."""
    rank = np.uint64(node)  # Unsigned, or numba would test each index for being negative.
    row = load(rows, rank) if climbed[rank] else repeat(FAR)
    for arc in range(np.uint64(hierarchy.starts[rank]), np.uint64(hierarchy.starts[rank + np.uint64(1)])):
        row = least(row, load(rows, hierarchy.heads[arc]) + hierarchy.weights[arc])
    store(rows, rank, row)
    return row


@subkernel
def sweep(
    up: Hierarchy, down: Hierarchy, sources: Int32Array, start: int, rows: Int64Array, climbed: BoolArray, end: int
) -> None:
    """Set the rows of the ranks before `end` to `start` plus the distance from each source."""
    climb(up, down, sources, start, rows, climbed)
    for node in range(end):
        descend(down, node, rows, climbed)
