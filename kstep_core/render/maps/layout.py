"""Positions for a network that has none, with drawn distances close to hops."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from kstep_core.arrays import FloatArray
from kstep_core.network import Network

_PIVOTS = 30
_REFINED_UP_TO = 1200
_REFINEMENTS = 60


def layout(network: Network) -> FloatArray:
    """Return a position for each node, with the components in rows, largest first."""
    count = network.node_count
    graph = sparse.csr_array((np.ones(network.edge_count), tuple(network.edges.T)), (count, count))
    labels = csgraph.connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    order = np.lexsort((labels, -sizes[labels]))
    graph = graph[order][:, order]
    xy, first = np.empty((count, 2)), 0
    left = top = tallest = 0.0
    row_width = 2 * np.sqrt(count)
    for size in np.sort(sizes)[::-1]:
        part = _component(graph[first : first + size, first : first + size]) if size > 2 else np.eye(2)[:size]
        part = part - part.min(axis=0)
        width, height = part.max(axis=0) + 1
        row_width = max(row_width, width)
        if left + width > row_width:
            left, top, tallest = 0.0, top - tallest, 0.0
        xy[order[first : first + size]] = part + np.array([left, top - height])
        first, left, tallest = first + size, left + width, max(tallest, height)
    return xy


def _component(graph: sparse.csr_array) -> FloatArray:
    """Lay a connected graph out by pivot MDS (Brandes and Pich), and a small one by stress majorisation after it."""
    count = graph.shape[0]
    pivots = np.linspace(0, count - 1, min(_PIVOTS, count)).astype(int)
    squares = csgraph.dijkstra(graph, directed=False, indices=pivots).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    xy = centred @ np.linalg.eigh(centred.T @ centred)[1][:, [-1, -2]]
    tails, heads = graph.nonzero()
    xy /= np.linalg.norm(xy[tails] - xy[heads], axis=1).mean()
    xy += np.random.default_rng(0).normal(scale=0.2, size=xy.shape)  # Parts nodes that the pivots cannot tell apart.
    if count > _REFINED_UP_TO:
        return xy
    hops = csgraph.dijkstra(graph, directed=False)
    np.fill_diagonal(hops, np.inf)
    weights, points = hops**-2, xy @ np.array([1, 1j])
    for _ in range(_REFINEMENTS):
        apart = points[:, None] - points[None, :]
        pull = (apart / (np.abs(apart) + 1e-9) / hops).sum(axis=1)
        points = (weights @ points.real + 1j * (weights @ points.imag) + pull) / weights.sum(axis=1)
    return np.column_stack([points.real, points.imag])
