"""The cheapest way past a run of points, each of which may lie on one of several arcs. See `map_matching.py`."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import inlined, kernel, subkernel

NO_CANDIDATE = -1


class ArcGraph(NamedTuple):
    """The arcs out of node v are ``leaving[starts[v]:starts[v + 1]]``. Arc a ends at ``tails[a ^ 1]``."""

    starts: Int64Array
    leaving: Int64Array
    tails: Int64Array
    costs: Int64Array


class Candidates(NamedTuple):
    """A row for each point: the arcs that it may lie on, or `NO_CANDIDATE`, how far along each, and at what cost."""

    arcs: Int64Array
    offsets: Int64Array
    penalties: Int64Array


class Stretch(NamedTuple):
    """The arcs from one point to a later one, and how far along the first and the last of them those points lie."""

    first: int
    last: int
    arcs: Int64Array
    entry: int
    leaving: int


class _Trellis(NamedTuple):
    """For each candidate, the least cost of a way to it, and the previous point's candidate on that way."""

    totals: Int64Array
    parents: Int64Array


class _Workspace(NamedTuple):
    """One search. Each node has its cost, the arc that led to it, and the candidate that its way set out from.

    Only the nodes whose stamp is that of the current search have been reached, so nothing needs clearing.
    """

    costs: Int64Array
    arrived_by: Int64Array
    origins: Int64Array
    stamps: Int64Array
    heap: Int64Array


def cheapest_arcs(graph: ArcGraph, candidates: Candidates, limits: Int64Array) -> list[Stretch]:
    """Return the cheapest way past the points, broken wherever the step from point i costs more than ``limits[i]``."""
    nodes = len(graph.starts) - 1
    points, width = candidates.arcs.shape
    costs, arrived_by, origins = np.empty((3, nodes), np.int64)
    space = _Workspace(costs, arrived_by, origins, np.zeros(nodes, np.int64), empty_heap(len(graph.tails) + width))
    trellis = _Trellis(*np.empty((2, points, width), np.int64))
    _forward(graph, candidates, limits, space, trellis)

    backwards = np.empty(len(graph.tails), np.int64)
    stretches = []
    last = points - 1
    while last > 0:
        first, size, entry, leaving = _backward(graph, candidates, limits, space, trellis, last, backwards)
        if size > len(backwards):  # It drives some streets many times over.
            backwards = np.empty(size, np.int64)
            space.stamps[:] = 0
            continue
        if first < last:
            stretches.append(Stretch(first, last, backwards[:size][::-1].copy(), entry, leaving))
        last = first - 1
    return stretches[::-1]


@inlined
def _offer(space: _Workspace, stamp: int, size: int, node: int, cost: int, arc: int, origin: int) -> int:
    """Reach a node, unless it has been reached more cheaply, and return the new size of the heap."""
    if space.stamps[node] == stamp and space.costs[node] <= cost:
        return size
    space.stamps[node] = stamp
    space.costs[node] = cost
    space.arrived_by[node] = arc
    space.origins[node] = origin
    return push(space.heap, size, cost, node)


@subkernel
def _search_from(
    graph: ArcGraph, candidates: Candidates, point: int, totals: Int64Array, limit: int, space: _Workspace, stamp: int
) -> int:
    """Search on from all of a point's candidates at once, to `limit` beyond the cheapest. Return that greatest cost."""
    size = 0
    cheapest = FAR
    for column in range(totals.shape[1]):
        if totals[point, column] < FAR:
            arc = candidates.arcs[point, column]
            cost = totals[point, column] + graph.costs[arc] - candidates.offsets[point, column]
            size = _offer(space, stamp, size, graph.tails[arc ^ 1], cost, NO_CANDIDATE, column)
            cheapest = min(cheapest, totals[point, column])
    while size:
        cost, node, size = pop(space.heap, size)
        if cost > space.costs[node]:
            continue
        for arc in graph.leaving[graph.starts[node] : graph.starts[node + 1]]:
            further = cost + graph.costs[arc]
            if further <= cheapest + limit:
                size = _offer(space, stamp, size, graph.tails[arc ^ 1], further, arc, space.origins[node])
    return cheapest + limit


@subkernel
def _join(
    graph: ArcGraph,
    candidates: Candidates,
    point: int,
    limit: int,
    space: _Workspace,
    trellis: _Trellis,
) -> bool:
    """Take one step of the Viterbi algorithm, to a point from the one before. Return whether any way was in range."""
    arcs, offsets, penalties = candidates
    totals, parents = trellis
    greatest = _search_from(graph, candidates, point - 1, totals, limit, space, point)
    is_joined = False
    for column in range(arcs.shape[1]):
        arc = arcs[point, column]
        if arc == NO_CANDIDATE:
            continue
        cost = FAR
        parent = NO_CANDIDATE
        tail = graph.tails[arc]
        if space.stamps[tail] == point:
            cost = space.costs[tail] + offsets[point, column]
            parent = space.origins[tail]
        for before in range(arcs.shape[1]):  # It may also have stayed on the same arc.
            onward = offsets[point, column] - offsets[point - 1, before]
            if arcs[point - 1, before] == arc and onward >= 0 and totals[point - 1, before] + onward < cost:
                cost = totals[point - 1, before] + onward
                parent = before
        if cost <= greatest:
            totals[point, column] = cost + penalties[point, column]
            parents[point, column] = parent
            is_joined = True
    return is_joined


@kernel
def _forward(graph: ArcGraph, candidates: Candidates, limits: Int64Array, space: _Workspace, trellis: _Trellis) -> None:
    """Fill the trellis, point by point."""
    arcs, _, penalties = candidates
    totals, parents = trellis
    for point in range(len(arcs)):
        totals[point] = FAR
        parents[point] = NO_CANDIDATE
        if point and _join(graph, candidates, point, limits[point - 1], space, trellis):
            continue
        for column in range(arcs.shape[1]):  # A new stretch starts here.
            if arcs[point, column] != NO_CANDIDATE:
                totals[point, column] = penalties[point, column]


@inlined
def _write(backwards: Int64Array, size: int, arc: int) -> int:
    if size < len(backwards):
        backwards[size] = arc
    return size + 1


@kernel
def _backward(
    graph: ArcGraph,
    candidates: Candidates,
    limits: Int64Array,
    space: _Workspace,
    trellis: _Trellis,
    point: int,
    backwards: Int64Array,
) -> tuple[int, int, int, int]:
    """Write the arcs of the stretch that ends at a point, last first, as far as there is room.

    Return its first point, its count of arcs, and the offsets of its two ends. Each step's search is run again, which
    costs less than keeping every candidate's way.
    """
    arcs, offsets, _ = candidates
    totals, parents = trellis
    column = 0
    for other in range(arcs.shape[1]):
        if totals[point, other] < totals[point, column]:
            column = other
    leaving = offsets[point, column]
    size = _write(backwards, 0, arcs[point, column])
    while parents[point, column] != NO_CANDIDATE:
        before = parents[point, column]
        stayed = arcs[point - 1, before] == arcs[point, column] and offsets[point - 1, before] <= offsets[point, column]
        if not stayed:
            _search_from(graph, candidates, point - 1, totals, limits[point - 1], space, -point)
            node = graph.tails[arcs[point, column]]
            while space.arrived_by[node] != NO_CANDIDATE:
                size = _write(backwards, size, space.arrived_by[node])
                node = graph.tails[space.arrived_by[node]]
            size = _write(backwards, size, arcs[point - 1, before])
        point -= 1
        column = before
    return point, size, offsets[point, column], leaving
