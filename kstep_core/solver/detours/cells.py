"""A tree of ever smaller cells over the junctions, each with a centre and a radius by the streets.

Two junctions are no farther apart than their cells' centres plus both radii, which bounds a whole pair of cells
with one distance. It is a ball tree, with distances along the streets.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.routing.graphs import PreparedGraph
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import kernel, subkernel
from kstep_core.solver.kernels.work import as_int64

LEAF = -1


class Cells(NamedTuple):
    """Cell c splits into ``children[c]`` and the one after, both later than c. A `LEAF` is its centre alone.

    Each junction has a leaf, and a root that holds its component. `members` lists the junctions leaf by leaf.
    """

    children: Int32Array
    centres: Int32Array
    radii: Int64Array
    leaves: Int32Array
    roots: Int32Array
    members: Int32Array


class _Workspace(NamedTuple):
    """Cell c holds ``members[spans[c, 0]:spans[c, 1]]``. `homes` is each junction's latest cell."""

    members: Int32Array
    spans: Int64Array
    homes: Int32Array
    distances: Int64Array
    touched: Int32Array
    heap: Int64Array
    from_poles: Int64Array


def build_cells(roads: PreparedGraph, stop: Int64Array) -> Cells:
    """Return the cells of an undirected graph."""
    count = len(roads.components)
    _, roots, sizes = np.unique(roads.components, return_inverse=True, return_counts=True)
    total = 2 * count - len(sizes)
    spans = np.empty((total, 2), np.int64)
    spans[: len(sizes)] = np.column_stack((np.cumsum(sizes) - sizes, np.cumsum(sizes)))
    space = _Workspace(
        members=np.argsort(roots, kind="stable").astype(np.int32),
        spans=spans,
        homes=roots.astype(np.int32),
        distances=np.full(count, FAR, np.int64),
        touched=np.empty(count, np.int32),
        heap=empty_heap(len(roads.graph.heads) + count),
        from_poles=np.empty((3, count), np.int64),
    )
    children, centres = np.empty((2, total), np.int32)
    cells = Cells(children, centres, np.empty(total, np.int64), space.homes, roots.astype(np.int32), space.members)
    _split(roads.graph, space, cells, len(sizes), stop)
    return cells


@subkernel
def _measure(graph: Graph, space: _Workspace, cell: int, origin: int, found: Int64Array) -> int:
    """Write the distance from a junction to each member of a cell, and return the farthest member."""
    distances = space.distances
    left = space.spans[cell, 1] - space.spans[cell, 0]
    distances[origin] = 0
    space.touched[0] = origin
    size = push(space.heap, 0, 0, origin)
    touched = 1
    node = origin
    while left:
        distance, node, size = pop(space.heap, size)
        if distance > distances[node]:
            continue
        if space.homes[node] == cell:
            found[node] = distance
            left -= 1
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            further = distance + graph.costs[arc]
            if further < distances[head]:
                if distances[head] == FAR:
                    space.touched[touched] = head
                    touched += 1
                distances[head] = further
                size = push(space.heap, size, further, head)
    for seen in space.touched[:touched]:
        distances[seen] = FAR
    return node


@kernel
def _split(graph: Graph, space: _Workspace, cells: Cells, made: int, stop: Int64Array) -> None:
    """Halve each cell between two poles that are far apart. Its centre is the member nearest to both."""
    near = space.from_poles[0]
    far = space.from_poles[1]
    middle = space.from_poles[2]
    for cell in range(len(cells.children)):
        if stop[0]:
            return
        first = space.spans[cell, 0]
        end = space.spans[cell, 1]
        members = space.members[first:end]
        centre = as_int64(members[0])
        cells.children[cell] = LEAF
        cells.centres[cell] = centre
        cells.radii[cell] = 0
        if end - first == 1:
            continue
        pole = _measure(graph, space, cell, centre, middle)
        other_pole = _measure(graph, space, cell, pole, near)
        _measure(graph, space, cell, other_pole, far)
        for node in members:
            if max(near[node], far[node]) < max(near[centre], far[centre]):
                centre = as_int64(node)
        cells.centres[cell] = centre
        farthest = _measure(graph, space, cell, centre, middle)
        cells.radii[cell] = middle[farthest]

        size = lower = 0
        for node in members:
            size = push(space.heap, size, near[node] - far[node], node)
            lower += near[node] < far[node]
        # Cut midway between the poles, but never so unevenly that the tree grows deep.
        an_eighth = (len(members) + 7) // 8
        lower = min(max(lower, an_eighth), len(members) - an_eighth)
        for index in range(len(members)):
            _, members[index], size = pop(space.heap, size)
            space.homes[members[index]] = made + (index >= lower)
        cells.children[cell] = made
        space.spans[made, 0] = first
        space.spans[made + 1, 1] = end
        space.spans[made, 1] = space.spans[made + 1, 0] = first + lower
        made += 2
