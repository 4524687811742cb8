"""An order of the nodes in which all shortest paths go up and then down.

Removing a node joins its neighbours to each other, which keeps their distances whatever the weights. Streets
need few such shortcuts. Where removal grows too dear, as among the hubs of a social network, the nodes
that remain form a core. None of this depends on weights, so every solve on a network can share it.

This is the metric-independent phase of a customisable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016). The
order is by multiple minimum degree (Liu, 1985).
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import Graph
from kstep_core.runtime.compiler import kernel, subkernel
from kstep_core.runtime.control import check

MOST_NEIGHBOURS = 255
# Removal ends, and leaves a core, once it has taken this much work.
_STEPS_PER_ARC = 300
_STEPS_FOR_ANY_GRAPH = 2_000_000
_ROUND_SHARE = 12  # A round admits degrees until one remaining node in this many may go.


class Elimination(NamedTuple):
    """Node v has rank ``ranks[v]``, and rank r is joined to the lower ranks ``heads[starts[r]:starts[r + 1]]``.

    Ranks below `core` were never removed. The rest are in depth-first order, so neighbours sit close in memory.
    """

    ranks: Int32Array
    starts: Int64Array
    heads: Int32Array
    core: int


class _Lists(NamedTuple):
    """Node v's neighbours are `sizes[v]` entries of `pool` from `firsts[v]`, with room for `rooms[v]`."""

    pool: Int32Array
    firsts: Int64Array
    sizes: Int64Array
    rooms: Int64Array


def eliminate(graph: Graph, stop: Int64Array, width: int = 1) -> Elimination:
    """Return the graph's elimination order and shortcuts, or raise `StoppedError`.

    A graph with several nodes to a junction needs as many times the neighbours, and gives that as its `width`.
    """
    count = len(graph.starts) - 1
    arcs = len(graph.heads)
    sizes = np.diff(graph.starts)
    lists = _Lists(np.empty(24 * arcs + (1 << 17), np.int32), graph.starts[:-1].copy(), sizes, sizes.copy())
    lists.pool[:arcs] = graph.heads
    order = np.arange(count, dtype=np.int32)
    ranks = np.empty(count, np.int32)
    degree_counts = np.empty(width * MOST_NEIGHBOURS + 1, np.int64)
    core = _remove_nodes(lists, arcs, order, np.zeros((2, count), np.int64), degree_counts, stop)
    check(stop)
    starts = np.zeros(count + 1, np.int64)
    heads = np.empty(sizes.sum(), np.int32)
    elimination = Elimination(ranks, starts, heads, core)
    _number(lists, order, np.empty((3, count), np.int64), elimination, stop)
    check(stop)
    return elimination._replace(heads=heads[: starts[-1]])


def with_sorted_heads(elimination: Elimination) -> Elimination:
    """Return an elimination in which each rank's shortcuts are in order of their heads."""
    pairs = np.repeat(np.arange(len(elimination.ranks), dtype=np.int64) << 32, np.diff(elimination.starts))
    pairs |= elimination.heads
    pairs.sort()
    return elimination._replace(heads=pairs.astype(np.int32))  # The low 32 bits.


def parents_of(elimination: Elimination) -> Int32Array:
    """Return each rank's parent in the elimination tree, or -1: the last of the lower ranks that it is joined to."""
    joined = np.flatnonzero(np.diff(elimination.starts))
    parents = np.full(len(elimination.ranks), -1, np.int32)
    parents[joined] = np.maximum.reduceat(elimination.heads, elimination.starts[joined])
    return parents


@subkernel
def _join_neighbours(lists: _Lists, node: int, used: int, marks: Int64Array, stamp: int) -> tuple[int, int]:
    """Take `node` out of its neighbours' lists and put each other in. Return the pool used and the steps taken.

    They are marked with a new `stamp`, so marks never need clearing. Each keeps its unmarked neighbours, and then takes
    all the others that are marked.
    """
    pool = lists.pool
    steps = 0
    around = pool[lists.firsts[node] : lists.firsts[node] + lists.sizes[node]]
    marks[node] = stamp
    for neighbour in around:
        marks[neighbour] = stamp
    for position, neighbour in enumerate(around):
        before = pool[lists.firsts[neighbour] : lists.firsts[neighbour] + lists.sizes[neighbour]]
        steps += len(before) + len(around)
        if len(before) + len(around) - 2 > lists.rooms[neighbour]:
            # The list might outgrow its room, so it moves to the end of the pool, with twice what it needs.
            lists.firsts[neighbour] = used
            lists.rooms[neighbour] = 2 * (len(before) + len(around))
            used += lists.rooms[neighbour]
        after = pool[lists.firsts[neighbour] :]
        size = 0
        for other in before:  # Unsigned indices and no branch, since this loop is most of the ordering's time.
            after[np.uint64(size)] = other
            size += marks[np.uint64(other)] != stamp
        for index in range(len(around) - 1):
            after[np.uint64(size + index)] = around[np.uint64(index)]
        if position < len(around) - 1:  # The last one, which was left out, takes the neighbour's own place.
            after[size + position] = around[-1]
        lists.sizes[neighbour] = size + len(around) - 1
    return used, steps


@kernel
def _remove_nodes(
    lists: _Lists, used: int, order: Int32Array, marks: Int64Array, degree_counts: Int64Array, stop: Int64Array
) -> int:
    """Remove nodes in rounds, moving each to the back of `order`, and return how many remain.

    A round takes those of least degree that do not touch each other.
    """
    stamps = marks[0]
    touched_in = marks[1]
    remaining = len(order)
    most = len(degree_counts) - 1
    allowance = _STEPS_PER_ARC * used + _STEPS_FOR_ANY_GRAPH
    spent = turn = 0
    while remaining:
        turn += 1
        degree_counts[:] = 0
        for node in order[:remaining]:
            if lists.sizes[node] <= most:
                degree_counts[lists.sizes[node]] += 1
        degree = 0
        taken = degree_counts[0]
        while degree < most and _ROUND_SHARE * taken < remaining:
            degree += 1
            taken += degree_counts[degree]
        if not taken:
            break
        for index in range(remaining - 1, -1, -1):
            node = order[index]
            if lists.sizes[node] > degree or touched_in[node] == turn:
                continue
            growth = 0
            for neighbour in lists.pool[lists.firsts[node] : lists.firsts[node] + lists.sizes[node]]:
                touched_in[neighbour] = turn
                growth += 2 * (lists.sizes[neighbour] + degree)
            if used + growth > len(lists.pool) or spent > allowance or stop[0]:
                return remaining
            used, steps = _join_neighbours(lists, node, used, stamps, remaining)
            spent += steps
            remaining -= 1
            order[index] = order[remaining]
            order[remaining] = node
    return remaining


@kernel
def _number(lists: _Lists, order: Int32Array, scratch: Int64Array, elimination: Elimination, stop: Int64Array) -> None:
    """Give ranks depth first in the tree where a node's parent is its neighbour that was removed next.

    Until a node has its rank, `ranks` holds its position in `order`. A subtree takes a run of ranks, and `free` is
    the next one that its root has to give.
    """
    ranks, starts, heads, core = elimination
    parents = scratch[0]
    subtree = scratch[1]
    free = scratch[2]
    subtree[:] = 1
    for turn in range(len(order)):
        ranks[order[turn]] = turn
    for turn in range(len(order) - 1, core - 1, -1):
        if stop[0]:
            return
        node = order[turn]
        parent = -1
        for neighbour in lists.pool[lists.firsts[node] : lists.firsts[node] + lists.sizes[node]]:
            parent = max(parent, ranks[neighbour])
        parents[turn] = parent
        if parent >= core:
            subtree[parent] += subtree[turn]
    next_root = core
    for turn in range(core, len(order)):
        if parents[turn] >= core:
            rank = free[parents[turn]]
            free[parents[turn]] += subtree[turn]
        else:
            rank = next_root
            next_root += subtree[turn]
        ranks[order[turn]] = rank
        free[turn] = rank + 1
    for node in range(len(order)):
        order[ranks[node]] = node
    for rank in range(len(order)):
        if stop[0]:
            return
        node = order[rank]
        end = starts[rank]
        for neighbour in lists.pool[lists.firsts[node] : lists.firsts[node] + lists.sizes[node]]:
            if ranks[neighbour] < rank:
                heads[end] = ranks[neighbour]
                end += 1
        starts[rank + 1] = end
