"""The shortest path between two junctions, in microseconds: a search up the hierarchy from each, until they meet."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.solver.directed.moves import NO_ARC
from kstep_core.solver.directed.shortcuts import DOWN, ONE_MOVE, UP, Shortcuts
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.heap import empty_heap, pop, push
from kstep_core.solver.runtime.compiler import inlined, subkernel
from kstep_core.solver.sweeps.elimination import Elimination, parents_of


class Climbs(NamedTuple):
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
    """One thread's scratch space, with the rows of `Climbs`. Between queries, `distances` is all `FAR`."""

    distances: Int64Array
    parents: Int32Array
    ways: Int32Array
    touched: Int32Array
    heap: Int64Array
    unpacking: Int32Array


def climbs_of(elimination: Elimination, shortcuts: Shortcuts, arcs: Int32Array) -> Climbs:
    """Return the graph of the two searches. Both climb, and in the core they may go either way."""
    count, ways = len(elimination.ranks), np.flatnonzero(shortcuts.needed)
    low = np.repeat(np.arange(count), np.diff(elimination.starts))[ways // 2]
    high, core = elimination.heads[ways // 2], low < elimination.core
    climbing, crossing = np.where(ways % 2 == UP, 0, count), np.where(ways % 2 == DOWN, 0, count)[core]
    tails = np.concatenate((low + climbing, high[core] + crossing))
    order = np.argsort(tails, kind="stable")
    heads, ways = (
        np.concatenate((high + climbing, low[core] + crossing))[order],
        np.concatenate((ways, ways[core]))[order],
    )
    starts = starts_of(np.bincount(tails, minlength=2 * count))
    heads, weights, ancestors = heads.astype(np.int32), shortcuts.weights[ways], parents_of(elimination)
    return Climbs(starts, heads, weights, ways.astype(np.int32), shortcuts.halves, arcs, ancestors, elimination.core)


def new_query(climbs: Climbs) -> Query:
    """Return the scratch space for queries."""
    rows = len(climbs.starts) - 1
    parents, ways, touched, unpacking = np.empty((4, rows + 1), np.int32)
    return Query(np.full(rows, FAR, np.int64), parents, ways, touched, empty_heap(len(climbs.heads) + rows), unpacking)


@inlined
def _relax(climbs: Climbs, query: Query, row: int, touched: int) -> int:
    """Offer a row's distance to the rows above it, and return the new count of rows touched."""
    distances, distance = query.distances, query.distances[row]
    for link in range(np.uint64(climbs.starts[row]), np.uint64(climbs.starts[row + 1])):
        head, further = np.uint64(climbs.heads[link]), distance + climbs.weights[link]
        if further < distances[head]:
            query.touched[touched] = head
            touched += distances[head] == FAR
            distances[head], query.parents[head], query.ways[head] = further, row, climbs.ways[link]
    return touched


@subkernel
def find_leg(climbs: Climbs, query: Query, origin: int, terminal: int) -> tuple[int, int]:
    """Return the least weight from one state to another, or `FAR`, and the state where that path is highest.

    Below the core, every way leads to an ancestor in the elimination tree, so the two searches walk up that tree
    and need no queue. Within the core they go on as Dijkstra's.
    """
    distances, states = query.distances, len(climbs.ancestors)
    query.touched[0], query.touched[1] = origin, terminal + states
    for row in query.touched[:2]:
        distances[row], query.parents[row] = 0, -1
    best, summit, touched = FAR, -1, 2
    while max(origin, terminal) >= climbs.core:
        state = max(origin, terminal)
        if distances[state] + distances[state + states] < best:
            best, summit = distances[state] + distances[state + states], state
        for row in (state, state + states):
            if distances[row] < best:
                touched = _relax(climbs, query, row, touched)
        origin = climbs.ancestors[state] if origin == state else origin
        terminal = climbs.ancestors[state] if terminal == state else terminal

    size = 0
    for row in query.touched[:touched]:
        if (row if row < states else row - states) < climbs.core:
            size = push(query.heap, size, distances[row], row)
    while size and query.heap[0, 0] < best:
        distance, row, size = pop(query.heap, size)
        if distance > distances[row]:
            continue
        state = row % states
        if distances[state] + distances[state + states] < best:
            best, summit = distances[state] + distances[state + states], state
        for link in range(climbs.starts[row], climbs.starts[row + 1]):
            if distance + climbs.weights[link] < distances[climbs.heads[link]]:
                size = push(query.heap, size, distance + climbs.weights[link], climbs.heads[link])
        touched = _relax(climbs, query, row, touched)
    for row in query.touched[:touched]:
        distances[row] = FAR
    return best, summit


@subkernel
def write_leg(climbs: Climbs, query: Query, summit: int, arcs: Int32Array, at: int) -> int:
    """Write the arcs of the path that was just found, from `at`, and return where they end."""
    stack, size, row = query.unpacking, 0, summit
    while query.parents[row] >= 0:  # The ways up to the summit, with the first on top.
        stack[size], row = query.ways[row], query.parents[row]
        size += 1
    row = summit + len(query.distances) // 2
    while size or query.parents[row] >= 0:
        if not size:
            stack[0], row, size = query.ways[row], query.parents[row], 1
        size -= 1
        first, second = climbs.halves[stack[size], 0], climbs.halves[stack[size], 1]
        if first != ONE_MOVE:
            stack[size], stack[size + 1] = second, first
            size += 2
        elif climbs.arcs[second] != NO_ARC:
            arcs[at] = climbs.arcs[second]
            at += 1
    return at
