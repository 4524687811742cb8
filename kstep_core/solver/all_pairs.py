"""Measures over all pairs of nodes, in hops."""

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.solver.kernels.graph import FAR, Graph, shortest_paths
from kstep_core.solver.problem import PreparedGraph
from kstep_core.solver.runtime.compiler import kernel
from kstep_core.solver.runtime.control import Control


def diameter(streets: PreparedGraph) -> int:
    """Return the greatest distance between two nodes that are joined.

    Each search bounds every node's eccentricity by the triangle inequality (Takes and Kosters), so a few
    dozen usually settle it. Every round searches from one node of each component at once.
    """
    parts = streets.components
    low, high = np.zeros(len(parts), np.int64), np.full(len(parts), FAR, np.int64)
    distances, outermost = streets.root_tree.distances, True
    while True:
        reached = np.flatnonzero(distances < FAR)
        farthest = np.zeros(len(parts), np.int64)
        np.maximum.at(farthest, parts[reached], distances[reached])
        eccentricity, away = farthest[parts[reached]], distances[reached]
        low[reached] = np.maximum(low[reached], np.maximum(away, eccentricity - away))
        high[reached] = np.minimum(high[reached], eccentricity + away)
        doubtful = high > low.max()
        if not doubtful.any():
            return int(low.max())
        open_nodes = np.flatnonzero(doubtful if outermost else np.isin(parts, parts[doubtful]) & (low < high))
        ranked = open_nodes[np.argsort(-high[open_nodes] if outermost else low[open_nodes], kind="stable")]
        origins = ranked[np.unique(parts[ranked], return_index=True)[1]].astype(np.int32)
        distances, outermost = shortest_paths(streets.graph, origins).distances, not outermost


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
    total = 0.0
    for source in sources:
        if stop[0]:
            break
        hops[source], paths[source], queue[0] = 0, 1.0, source
        front, back = 0, 1
        while front < back:
            node = queue[front]
            front += 1
            for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                if hops[head] < 0:
                    hops[head], paths[head], queue[back] = hops[node] + 1, 0.0, head
                    back += 1
                if hops[head] == hops[node] + 1:
                    paths[head] += paths[node]
        for node in queue[1:back]:
            total += paths[node]
            hops[node] = -1
        hops[source] = -1
    return total
