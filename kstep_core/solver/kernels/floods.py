"""Searches outward from the 64 sites of one word at a time, which mark the nodes that each can walk to."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import subkernel
from kstep_core.solver.kernels.work import as_int64


class Entrances(NamedTuple):
    """Each site enters the streets at one node or two, and has `slack` of its walk left at each.

    A negative slack means that the node is already too far.
    """

    nodes: Int32Array
    slack: Int64Array


class Flood(NamedTuple):
    """One thread's scratch space. `reached` and `fresh` are all 0 between words, and `distances` all `FAR`."""

    reached: Int64Array
    fresh: Int64Array
    touched: Int32Array
    distances: Int64Array
    queue: Int64Array
    frontier: Int64Array
    walkers: Int64Array


def new_flood(walk: Graph) -> Flood:
    """Return the scratch space for a graph."""
    count = len(walk.starts) - 1
    return Flood(
        reached=np.zeros(count, np.int64),
        fresh=np.zeros(count, np.int64),
        touched=np.empty(count, np.int32),
        distances=np.full(count, FAR, np.int64),
        queue=empty_heap(len(walk.heads) + count),
        frontier=np.empty(count, np.int64),
        walkers=np.empty((128, 2), np.int64),
    )


@subkernel
def flood_hops(graph: Graph, reach: int, origins: Int32Array, flood: Flood) -> int:
    """Set bit i of `reached` within `reach` hops of origin i, for all origins at once. Return the nodes touched.

    This is a bit-parallel, multi-source breadth-first search (Then and others, 2014).
    """
    reached = flood.reached
    fresh = flood.fresh
    queue = flood.queue
    touched = size = len(origins)
    for bit in range(size):
        reached[origins[bit]] = 1 << bit
        flood.touched[bit] = queue[bit, 0] = origins[bit]
        queue[bit, 1] = 1 << bit
    while size and reach:
        reach -= 1
        grown = 0
        for index in range(size):
            node = queue[index, 0]
            mask = queue[index, 1]
            for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                new = mask & ~reached[head]
                if new:
                    if not reached[head]:
                        flood.touched[touched] = head
                        touched += 1
                    if not fresh[head]:
                        flood.frontier[grown] = head
                        grown += 1
                    reached[head] |= new
                    fresh[head] |= new
        for index in range(grown):
            node = flood.frontier[index]
            queue[index, 0] = node
            queue[index, 1] = fresh[node]
            fresh[node] = 0
        size = grown
    return touched


@subkernel
def flood_lengths(graph: Graph, entrances: Entrances, flood: Flood) -> int:
    """Set bit i of `reached` wherever site i can walk to. Return how many nodes that touched.

    The sites that enter at one node share a search from it.
    """
    nodes, slack = entrances
    touched = as_int64(0)
    for first in range(len(nodes)):
        for way in range(nodes.shape[1]):
            origin = nodes[first, way]
            if slack[first, way] < 0 or flood.fresh[origin]:
                continue
            flood.fresh[origin] = 1
            count = as_int64(0)
            for bit in range(first, len(nodes)):
                for side in range(nodes.shape[1]):
                    if nodes[bit, side] == origin and slack[bit, side] >= 0:
                        flood.walkers[count, 0] = slack[bit, side]
                        flood.walkers[count, 1] = 1 << bit
                        count += 1
            touched = _flood_from(graph, origin, count, flood, touched)
    for node in flood.touched[:touched]:
        flood.fresh[node] = 0
    return touched


@subkernel
def _flood_from(graph: Graph, origin: int, walker_count: int, flood: Flood, touched: int) -> int:
    """Walk out from a node with some walkers, each a slack and a bit. Return the new count of nodes touched."""
    distances = flood.distances
    walkers = flood.walkers
    reach = 0
    for walker in range(walker_count):
        reach = max(reach, walkers[walker, 0])
    distances[origin] = settled = 0
    size = push(flood.queue, 0, 0, origin)
    while size:
        distance, node, size = pop(flood.queue, size)
        if distance > distances[node]:
            continue
        flood.frontier[settled] = node
        settled += 1
        if not flood.reached[node]:
            flood.touched[touched] = node
            touched += 1
        for walker in range(walker_count):
            flood.reached[node] |= walkers[walker, 1] if distance <= walkers[walker, 0] else 0
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            further = distance + graph.costs[arc]
            if further <= reach and further < distances[head]:
                distances[head] = further
                size = push(flood.queue, size, further, head)
    for node in flood.frontier[:settled]:
        distances[node] = FAR
    return touched
