"""Distances from a batch of sources to every node, in one pass over a contraction hierarchy.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2013) on a customisable hierarchy, with a lane for each source.
Rank 0 is the top. A shortest path climbs to lower ranks and then descends, so once the sources have climbed, each
node's distance follows from those of the few lower ranks that it is joined to.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.solver.sweeps.lanes import Lanes, any_less, if_less, load, repeat, store


class Hierarchy(NamedTuple):
    """The shortcuts of an `Elimination` that are shortest paths under some weights, with those weights."""

    starts: Int64Array
    heads: Int32Array
    weights: Int64Array
    core: int


class AncestorSet(NamedTuple):
    """Some nodes of a forest with all their ancestors: `marks` is set for the first `size[0]` of `nodes`.

    Each of those comes after its parent.
    """

    parents: Int32Array
    marks: BoolArray
    nodes: Int32Array
    size: Int64Array


def new_ancestor_set(parents: Int32Array, core: int = 0) -> AncestorSet:
    """Return an empty set. The nodes of the core stay marked, and are never listed."""
    return AncestorSet(parents, np.arange(len(parents)) < core, np.empty(len(parents), np.int32), np.zeros(1, np.int64))


@inlined
def add_with_ancestors(ancestors: AncestorSet, node: int) -> None:
    """Add a node, and those of its ancestors that are not there yet."""
    first = last = ancestors.size[0]
    while node >= 0 and not ancestors.marks[node]:
        ancestors.marks[node] = True
        ancestors.nodes[last] = node
        node = ancestors.parents[node]
        last += 1
    ancestors.size[0] = last
    for index in range((last - first) // 2):  # They were listed child first, so reverse them.
        low = first + index
        high = last - 1 - index
        ancestors.nodes[low], ancestors.nodes[high] = ancestors.nodes[high], ancestors.nodes[low]


@inlined
def start_over(ancestors: AncestorSet) -> None:
    """Empty the set."""
    for node in ancestors.nodes[: ancestors.size[0]]:
        ancestors.marks[node] = False
    ancestors.size[0] = 0


@inlined
def least(first: Lanes, second: Lanes) -> Lanes:
    """Return the smaller in each lane."""
    return if_less(first, second, first, second)


@inlined
def most(first: Lanes, second: Lanes) -> Lanes:
    """Return the greater in each lane."""
    return if_less(first, second, second, first)


@subkernel
def climb(
    up: Hierarchy, down: Hierarchy, sources: Int32Array, start: int, rows: Int64Array, ancestors: AncestorSet
) -> None:
    """Set `rows` to `start` plus the distance from each source, on the core and on the way up to it.

    Shortcuts lead up only to ancestors in the elimination tree, so `ancestors` is left with the rows that were set.
    `up` and `down` weigh the shortcuts in those directions, and are the same on an undirected graph.
    """
    start_over(ancestors)
    for source in sources:
        add_with_ancestors(ancestors, source)
    for node in range(up.core):
        store(rows, node, repeat(FAR))
    for node in ancestors.nodes[: ancestors.size[0]]:
        store(rows, node, repeat(FAR))
    for lane in range(len(sources)):
        rows[sources[lane], lane] = start
    for index in range(ancestors.size[0] - 1, -1, -1):
        _step_up(up, ancestors.nodes[index], rows)
    # The core has no shortcuts of its own, so it is swept up and down until no distance falls.
    changed = up.core > 0
    while changed:
        changed = False
        for node in range(up.core - 1, -1, -1):
            _step_up(up, node, rows)
        for node in range(up.core):
            before = load(rows, node)
            changed |= any_less(descend(down, node, rows, ancestors.marks), before)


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
