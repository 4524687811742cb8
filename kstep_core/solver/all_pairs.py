"""Measures over all pairs of nodes, in hops."""

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph, shortest_paths
from kstep_core.routing.graphs import PreparedGraph
from kstep_core.runtime.compiler import kernel
from kstep_core.runtime.control import Control


def diameter(streets: PreparedGraph) -> int:
    """Return the greatest distance between two nodes that are joined.

    Each search bounds every node's eccentricity by the triangle inequality (Takes and Kosters, 2011), so a few
    dozen usually settle it. Every round searches from one node of each component at once.
    """
    parts = streets.components
    low = np.zeros(len(parts), np.int64)
    high = np.full(len(parts), FAR, np.int64)
    distances = streets.root_tree.distances
    outermost = True
    while True:
        reached = np.flatnonzero(distances < FAR)
        farthest = np.zeros(len(parts), np.int64)
        np.maximum.at(farthest, parts[reached], distances[reached])
        eccentricity = farthest[parts[reached]]
        away = distances[reached]
        low[reached] = np.maximum(low[reached], np.maximum(away, eccentricity - away))
        high[reached] = np.minimum(high[reached], eccentricity + away)
        doubtful = high > low.max()
        if not doubtful.any():
            return int(low.max())
        # Rounds alternate between the greatest upper bound and the least lower bound, which is a central node's.
        if outermost:
            candidates = np.flatnonzero(doubtful)
            priorities = -high[candidates]
        else:
            candidates = np.flatnonzero(np.isin(parts, parts[doubtful]) & (low < high))
            priorities = low[candidates]
        ranked = candidates[np.argsort(priorities, kind="stable")]
        _, first_of_each_part = np.unique(parts[ranked], return_index=True)
        distances = shortest_paths(streets.graph, ranked[first_of_each_part].astype(np.int32)).distances
        outermost = not outermost


def paths_per_pair(streets: PreparedGraph, control: Control) -> float:
    """Return the shortest paths between ordered pairs s ≠ t, over the joined ordered pairs, s = t included.

    Counts are floats, because on grids they overflow 64-bit integers.
    """
    count = len(streets.components)
    shares = np.array_split(np.arange(count, dtype=np.int32), control.threads)
    scratch = ((np.full(count, -1, np.int32), np.empty(count), np.empty(count, np.int32)) for _ in shares)
    tasks = [
        control.start(_count_paths, streets.graph, share, *arrays, control.stop)
        for share, arrays in zip(shares, scratch, strict=True)
    ]
    return sum(control.finish(tasks)) / float((np.bincount(streets.components) ** 2).sum())


@kernel
def _count_paths(
    graph: Graph, sources: Int32Array, hops: Int32Array, paths: FloatArray, queue: Int32Array, stop: Int64Array
) -> float:
    """Count the shortest paths from each source by breadth-first search, as in the first phase of Brandes (2001)."""
    total = 0.0
    for source in sources:
        if stop[0]:
            break
        hops[source] = 0
        paths[source] = 1.0
        queue[0] = source
        front = 0
        back = 1
        while front < back:
            node = queue[front]
            front += 1
            for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                if hops[head] < 0:
                    hops[head] = hops[node] + 1
                    paths[head] = 0.0
                    queue[back] = head
                    back += 1
                if hops[head] == hops[node] + 1:
                    paths[head] += paths[node]
        for node in queue[1:back]:
            total += paths[node]
            hops[node] = -1
        hops[source] = -1
    return total
