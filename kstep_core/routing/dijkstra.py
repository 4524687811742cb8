"""Graphs as arrays, with their components and single-origin shortest paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import kernel

FAR = 1 << 60
"""Further than any distance, yet small enough that two of them add up within 64 bits."""


class Graph(NamedTuple):
    """The arcs out of node v are ``starts[v]:starts[v + 1]``, and each edge is two arcs.

    Routes are shortest by `costs`, which are at least 1. `resources` is the other measure, which a limit may
    cap, as in a resource-constrained shortest path: millimetres when the costs are hops, and the reverse.
    """

    starts: Int64Array
    heads: Int32Array
    costs: Int64Array
    resources: Int64Array


class Tree(NamedTuple):
    """Each node's distance from the nearest origin, or `FAR`, and the path of least resource among the shortest."""

    distances: Int64Array
    resources: Int64Array
    parents: Int32Array

    def path_to(self, node: int) -> Int32Array:
        """Return the path from the nearest origin to a node that was reached."""
        path = [node]
        while self.parents[path[-1]] >= 0:
            path.append(self.parents[path[-1]])
        return np.array(path[::-1], np.int32)


def build_graph(
    node_count: int, edges: Int32Array, costs: Int64Array | None = None, resources: Int64Array | None = None
) -> Graph:
    """Return the graph of an edge list. Costs and resources are 1 an edge where not given."""
    ones = np.ones(len(edges), np.int64)
    starts = starts_of(np.bincount(edges.ravel(), minlength=node_count))
    arcs = 2 * len(edges)
    graph = Graph(starts, np.empty(arcs, np.int32), np.empty(arcs, np.int64), np.empty(arcs, np.int64))
    measures = (np.array(ones if values is None else values, np.int64) for values in (costs, resources))
    _fill_arcs(graph, starts.copy(), np.array(edges, np.int32, order="C"), *measures)
    return graph


@kernel
def _fill_arcs(graph: Graph, free: Int64Array, edges: Int32Array, costs: Int64Array, resources: Int64Array) -> None:
    for edge in range(len(edges)):
        for side in range(2):
            arc = free[edges[edge, side]]
            free[edges[edge, side]] += 1
            graph.heads[arc] = edges[edge, 1 - side]
            graph.costs[arc] = costs[edge]
            graph.resources[arc] = resources[edge]


def shortest_paths(
    graph: Graph,
    origins: Sequence[int] | Int32Array,
    limit: int = FAR - 1,
    head_starts: Int64Array | None = None,
    *,
    goal: int = -1,
    stop: Int64Array | None = None,
) -> Tree:
    """Return the shortest paths from the nearest of `origins` to each node within `limit`.

    `head_starts` is the distance already travelled at each origin. The tree is left unfinished beyond the distance of
    the node `goal`, or once `stop[0]` is set.
    """
    spent = np.zeros(len(origins), np.int64) if head_starts is None else np.array(head_starts, np.int64)
    count = len(graph.starts) - 1
    tree = Tree(np.full(count, FAR, np.int64), np.zeros(count, np.int64), np.full(count, -1, np.int32))
    heap = empty_heap(len(graph.heads) + len(origins))
    if stop is None:
        stop = np.zeros(1, np.int64)
    _dijkstra(graph, np.array(origins, np.int32), spent, limit, goal, tree, heap, stop)
    return tree


@kernel
def _dijkstra(
    graph: Graph,
    origins: Int32Array,
    spent: Int64Array,
    limit: int,
    goal: int,
    tree: Tree,
    heap: Int64Array,
    stop: Int64Array,
) -> None:
    """Run Dijkstra's algorithm (1959). A node is queued again when its distance falls, and the old entry is skipped."""
    size = 0
    for index in range(len(origins)):
        if spent[index] <= limit and spent[index] < tree.distances[origins[index]]:
            tree.distances[origins[index]] = spent[index]
            size = push(heap, size, spent[index], origins[index])
    while size and not stop[0]:
        distance, node, size = pop(heap, size)
        if goal >= 0 and distance > tree.distances[goal]:
            break
        if distance > tree.distances[node]:
            continue
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            further = distance + graph.costs[arc]
            resource = tree.resources[node] + graph.resources[arc]
            known = tree.distances[head]
            if further <= limit and (further < known or (further == known and resource < tree.resources[head])):
                tree.distances[head] = further
                tree.resources[head] = resource
                tree.parents[head] = node
                if further < known:
                    size = push(heap, size, further, head)


def components(graph: Graph) -> Int32Array:
    """Return, for each node, the lowest node of its component."""
    count = len(graph.starts) - 1
    roots = np.full(count, -1, np.int32)
    _flood(graph, roots, np.empty(count, np.int32))
    return roots


@kernel
def _flood(graph: Graph, roots: Int32Array, stack: Int32Array) -> None:
    for root in range(len(roots)):
        if roots[root] >= 0:
            continue
        roots[root] = root
        stack[0] = root
        size = 1
        while size:
            size -= 1
            node = stack[size]
            for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                if roots[head] < 0:
                    roots[head] = root
                    stack[size] = head
                    size += 1
