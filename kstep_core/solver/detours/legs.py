"""The shortest path between two junctions, in microseconds: a search up the hierarchy from each, until they meet.

This is the elimination-tree query of a customisable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.solver.directed.shortcuts import DOWN, ONE_MOVE, UP, Shortcuts
from kstep_core.solver.sweeps.elimination import Elimination, parents_of


class UpwardGraph(NamedTuple):
    """The ways that the two searches may take. Row v is forward from state v, and row ``v + states`` backward.

    `halves` is that of the `Shortcuts`, and `arcs` gives each move's arc. `ancestors` has each state's parent
    in the elimination tree, or -1.
    """

    starts: Int64Array
    heads: Int32Array
    weights: Int64Array
    ways: Int32Array
    halves: Int32Array
    arcs: Int32Array
    ancestors: Int32Array
    core: int


class Query(NamedTuple):
    """One thread's scratch space, with the rows of `UpwardGraph`. Between queries, `distances` is all `FAR`."""

    distances: Int64Array
    parents: Int32Array
    ways: Int32Array
    touched: Int32Array
    heap: Int64Array
    unpacking: Int32Array


def upward_graph(elimination: Elimination, shortcuts: Shortcuts, arcs: Int32Array) -> UpwardGraph:
    """Return the graph of the two searches. Both climb, and in the core they may go either way."""
    count = len(elimination.ranks)
    ways = np.flatnonzero(shortcuts.needed)
    low = np.repeat(np.arange(count), np.diff(elimination.starts))[ways // 2]
    high = elimination.heads[ways // 2]
    in_core = low < elimination.core
    # The forward search climbs the ways that lead up, and the backward search, `count` rows on, those that lead down.
    climbing_shift = np.where(ways % 2 == UP, 0, count)
    descending_shift = np.where(ways % 2 == DOWN, 0, count)[in_core]
    tails = np.concatenate((low + climbing_shift, high[in_core] + descending_shift))
    heads = np.concatenate((high + climbing_shift, low[in_core] + descending_shift))
    order = np.argsort(tails, kind="stable")
    ways = np.concatenate((ways, ways[in_core]))[order]
    return UpwardGraph(
        starts=starts_of(np.bincount(tails, minlength=2 * count)),
        heads=heads[order].astype(np.int32),
        weights=shortcuts.weights[ways],
        ways=ways.astype(np.int32),
        halves=shortcuts.halves,
        arcs=arcs,
        ancestors=parents_of(elimination),
        core=elimination.core,
    )


def new_query(upward: UpwardGraph) -> Query:
    """Return the scratch space for queries."""
    rows = len(upward.starts) - 1
    parents, ways, touched, unpacking = np.empty((4, rows + 1), np.int32)
    return Query(np.full(rows, FAR, np.int64), parents, ways, touched, empty_heap(len(upward.heads) + rows), unpacking)


@inlined
def _relax(upward: UpwardGraph, query: Query, row: int, touched: int) -> int:
    """Offer a row's distance to the rows above it, and return the new count of rows touched."""
    distances = query.distances
    distance = query.distances[row]
    for link in range(np.uint64(upward.starts[row]), np.uint64(upward.starts[row + 1])):
        head = np.uint64(upward.heads[link])
        further = distance + upward.weights[link]
        if further < distances[head]:
            query.touched[touched] = head
            touched += distances[head] == FAR
            distances[head] = further
            query.parents[head] = row
            query.ways[head] = upward.ways[link]
    return touched


@subkernel
def find_leg(upward: UpwardGraph, query: Query, origin: int, terminal: int) -> tuple[int, int]:
    """Return the least weight from one state to another, or `FAR`, and the state where that path is highest.

    Below the core, every way leads to an ancestor in the elimination tree, so the two searches walk up that tree
    and need no queue. Within the core they go on as Dijkstra's.
    """
    distances = query.distances
    states = len(upward.ancestors)
    query.touched[0] = origin
    query.touched[1] = terminal + states
    for row in query.touched[:2]:
        distances[row] = 0
        query.parents[row] = -1
    best = FAR
    summit = -1
    touched = 2
    while max(origin, terminal) >= upward.core:
        state = max(origin, terminal)
        if distances[state] + distances[state + states] < best:
            best = distances[state] + distances[state + states]
            summit = state
        for row in (state, state + states):
            if distances[row] < best:
                touched = _relax(upward, query, row, touched)
        if origin == state:
            origin = upward.ancestors[state]
        if terminal == state:
            terminal = upward.ancestors[state]

    size = 0
    for row in query.touched[:touched]:
        state = row if row < states else row - states
        if state < upward.core:
            size = push(query.heap, size, distances[row], row)
    while size and query.heap[0, 0] < best:
        distance, row, size = pop(query.heap, size)
        if distance > distances[row]:
            continue
        state = row % states
        if distances[state] + distances[state + states] < best:
            best = distances[state] + distances[state + states]
            summit = state
        for link in range(upward.starts[row], upward.starts[row + 1]):
            if distance + upward.weights[link] < distances[upward.heads[link]]:
                size = push(query.heap, size, distance + upward.weights[link], upward.heads[link])
        touched = _relax(upward, query, row, touched)
    for row in query.touched[:touched]:
        distances[row] = FAR
    return best, summit


@subkernel
def write_leg(upward: UpwardGraph, query: Query, summit: int, arcs: Int32Array, at: int) -> int:
    """Write the arcs of the path that was just found, from `at`, and return where they end."""
    stack = query.unpacking
    size = 0
    row = summit
    while query.parents[row] >= 0:  # The ways up to the summit, with the first on top.
        stack[size] = query.ways[row]
        row = query.parents[row]
        size += 1
    row = summit + len(query.distances) // 2
    while size or query.parents[row] >= 0:
        if not size:
            stack[0] = query.ways[row]
            row = query.parents[row]
            size = 1
        size -= 1
        first = upward.halves[stack[size], 0]
        second = upward.halves[stack[size], 1]
        if first != ONE_MOVE:
            stack[size] = second
            stack[size + 1] = first
            size += 2
        elif upward.arcs[second] != NO_ARC:
            arcs[at] = upward.arcs[second]
            at += 1
    return at
