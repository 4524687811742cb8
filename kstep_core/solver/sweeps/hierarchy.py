"""Distances from a batch of sources to every node, in one pass over a contraction hierarchy.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck) on a customisable hierarchy, with a lane for each source.
Rank 0 is the top. A shortest path climbs to lower ranks and then descends, so once the sources have climbed, each
node's distance follows from those of the few lower ranks that it is joined to.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.runtime.compiler import inlined, subkernel
from kstep_core.solver.sweeps.lanes import Lanes, any_less, if_less, load, repeat, store


class Hierarchy(NamedTuple):
    """The shortcuts of an `Elimination` that are shortest paths under some weights, with those weights."""

    starts: Int64Array
    heads: Int32Array
    weights: Int64Array
    core: int


class Lineage(NamedTuple):
    """Some nodes of a forest with all their ancestors: `marks` is set for the first `size[0]` of `nodes`.

    Each of those comes after its parent.
    """

    parents: Int32Array
    marks: BoolArray
    nodes: Int32Array
    size: Int64Array


def new_lineage(parents: Int32Array, core: int = 0) -> Lineage:
    """Return an empty lineage. The nodes of the core stay marked, and are never listed."""
    return Lineage(parents, np.arange(len(parents)) < core, np.empty(len(parents), np.int32), np.zeros(1, np.int64))


@inlined
def add_with_ancestors(lineage: Lineage, node: int) -> None:
    """Add a node, and those of its ancestors that are not there yet."""
    first = last = lineage.size[0]
    while node >= 0 and not lineage.marks[node]:
        lineage.marks[node], lineage.nodes[last] = True, node
        node, last = lineage.parents[node], last + 1
    lineage.size[0] = last
    for index in range((last - first) // 2):
        low, high = first + index, last - 1 - index
        lineage.nodes[low], lineage.nodes[high] = lineage.nodes[high], lineage.nodes[low]


@inlined
def start_over(lineage: Lineage) -> None:
    """Empty a lineage."""
    for node in lineage.nodes[: lineage.size[0]]:
        lineage.marks[node] = False
    lineage.size[0] = 0


@inlined
def least(first: Lanes, second: Lanes) -> Lanes:
    """Return the smaller in each lane."""
    return if_less(first, second, first, second)


@inlined
def most(first: Lanes, second: Lanes) -> Lanes:
    """Return the greater in each lane."""
    return if_less(first, second, second, first)


@subkernel
def climb(up: Hierarchy, down: Hierarchy, sources: Int32Array, start: int, rows: Int64Array, lineage: Lineage) -> None:
    """Set `rows` to `start` plus the distance from each source, on the core and on the way up to it.

    Shortcuts lead up only to ancestors in the elimination tree, so `lineage` is left with the rows that were set.
    `up` and `down` weigh the shortcuts in those directions, and are the same on an undirected graph.
    """
    start_over(lineage)
    for source in sources:
        add_with_ancestors(lineage, source)
    for node in range(up.core):
        store(rows, node, repeat(FAR))
    for node in lineage.nodes[: lineage.size[0]]:
        store(rows, node, repeat(FAR))
    for lane in range(len(sources)):
        rows[sources[lane], lane] = start
    for index in range(lineage.size[0] - 1, -1, -1):
        _step_up(up, lineage.nodes[index], rows)
    # The core has no shortcuts of its own, so it is swept up and down until no distance falls.
    changed = up.core > 0
    while changed:
        changed = False
        for node in range(up.core - 1, -1, -1):
            _step_up(up, node, rows)
        for node in range(up.core):
            before = load(rows, node)
            changed |= any_less(descend(down, node, rows, lineage.marks), before)


@inlined
def _step_up(up: Hierarchy, node: int, rows: Int64Array) -> None:
    """Offer a node's row to the lower ranks that it is joined to."""
    row = load(rows, node)
    if any_less(row, FAR):
        for arc in range(up.starts[node], up.starts[node + 1]):
            store(rows, up.heads[arc], least(row + up.weights[arc], load(rows, up.heads[arc])))


@inlined
def descend(hierarchy: Hierarchy, node: int, rows: Int64Array, climbed: BoolArray) -> Lanes:
    """Complete a node's row, and return it. Call it after `climb`, on each rank in turn from 0."""
    rank = np.uint64(node)  # Unsigned, or numba would test each index for being negative.
    row = load(rows, rank) if climbed[rank] else repeat(FAR)
    for arc in range(np.uint64(hierarchy.starts[rank]), np.uint64(hierarchy.starts[rank + np.uint64(1)])):
        row = least(row, load(rows, hierarchy.heads[arc]) + hierarchy.weights[arc])
    store(rows, rank, row)
    return row
