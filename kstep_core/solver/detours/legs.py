"""The shortest path between two junctions, in microseconds: a search up the hierarchy from each, until they meet."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.solver.directed.moves import NO_ARC
from kstep_core.solver.directed.shortcuts import DOWN, ONE_MOVE, UP, Shortcuts
from kstep_core.solver.kernels.elimination import Elimination
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.heap import empty_heap, pop, push
from kstep_core.solver.runtime.compiler import subkernel


class Climbs(NamedTuple):
    """The ways that the two searches may take. Row v is forward from state v, and row ``v + states`` backward.

    `halves` is that of the `Shortcuts`, and `arcs` gives each move's arc.
    """

    starts: Int64Array
    heads: Int32Array
    weights: Int64Array
    ways: Int32Array
    halves: Int32Array
    arcs: Int32Array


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
    return Climbs(
        starts, heads.astype(np.int32), shortcuts.weights[ways], ways.astype(np.int32), shortcuts.halves, arcs
    )


def new_query(climbs: Climbs) -> Query:
    """Return the scratch space for queries."""
    rows = len(climbs.starts) - 1
    parents, ways, touched, unpacking = np.empty((4, rows), np.int32)
    return Query(np.full(rows, FAR, np.int64), parents, ways, touched, empty_heap(len(climbs.heads) + 2), unpacking)


@subkernel
def find_leg(climbs: Climbs, query: Query, origin: int, terminal: int) -> tuple[int, int]:
    """Return the least weight from one state to another, or `FAR`, and the state where that path is highest."""
    distances, states = query.distances, len(query.distances) // 2
    size = touched = 0
    for row in (origin, terminal + states):
        distances[row], query.parents[row], query.touched[touched] = 0, -1, row
        size, touched = push(query.heap, size, 0, row), touched + 1
    best, summit = FAR, -1
    while size:
        distance, row, size = pop(query.heap, size)
        if distance >= best:
            break
        if distance > distances[row]:
            continue
        state = row if row < states else row - states
        if distances[state] + distances[state + states] < best:
            best, summit = distances[state] + distances[state + states], state
        for link in range(climbs.starts[row], climbs.starts[row + 1]):
            head, further = climbs.heads[link], distance + climbs.weights[link]
            if further < distances[head] and further < best:
                if distances[head] == FAR:
                    query.touched[touched] = head
                    touched += 1
                distances[head], query.parents[head], query.ways[head] = further, row, climbs.ways[link]
                size = push(query.heap, size, further, head)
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
