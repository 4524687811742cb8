"""The paper's synthetic networks. The same arguments always give the same network."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np

from kstep_core.errors import InputError
from kstep_core.network import Network

_TREE_NODES = 11
_MEAN_DEGREE = 7.5


def watts_strogatz(nodes: int, rewiring: float, seed: int) -> Network:
    """Return a small world: a ring where each node has four neighbours, with some edges moved at random."""
    graph = nx.watts_strogatz_graph(nodes, 4, rewiring, seed=seed)
    return Network.from_networkx(graph, name=f"Watts-Strogatz ({nodes} nodes, rewiring {rewiring:g}, seed {seed})")


def barabasi_albert(nodes: int, seed: int) -> Network:
    """Return a network with hubs, where each new node joins two old ones."""
    graph = nx.barabasi_albert_graph(nodes, 2, seed=seed)
    return Network.from_networkx(graph, name=f"Barabási-Albert ({nodes} nodes, seed {seed})")


def social(nodes: int, seed: int) -> Network:
    """Return a network with a few very large hubs and many leaves, as networks of trust between people have.

    Each node has an expected degree, which follows a power law with an exponent of about 2.3 (Chung and Lu, 2002).
    """
    weights = (np.arange(nodes) + 2.0) ** -0.78
    degrees = _MEAN_DEGREE * weights / weights.mean()
    graph = nx.expected_degree_graph(degrees.tolist(), seed=seed, selfloops=False)
    chance = random.Random(seed)
    totals = np.cumsum(weights).tolist()
    for node in list(nx.isolates(graph)):  # Everybody has joined by trusting somebody.
        graph.add_edge(node, chance.choices(range(nodes), cum_weights=totals)[0])
    return Network.from_networkx(graph, name=f"Social network ({nodes} nodes, seed {seed})")


def grid(rows: int, columns: int) -> Network:
    """Return a full rectangular grid."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    return _positioned(graph, f"Grid ({rows} × {columns})", {node: (node % columns, node // columns) for node in graph})


def chain_with_trees(links: int, seed: int, *, backbone: int = 250, trees: int = 25) -> Network:
    """Return a chain of loops with random trees on it, as in section 8.2 of the paper.

    Each loop is two paths of `links` inner nodes, so each doubles the number of shortest paths.
    """
    stride = 2 * links + 1
    loops = round(backbone / stride)
    if links < 1 or loops < 1 or trees > 2 * links * loops:
        raise InputError(f"A chain of about {backbone} nodes cannot have {links} nodes a side and {trees} trees.")
    graph = nx.Graph()
    for first in range(0, loops * stride, stride):
        for side in (first + 1, first + links + 1):
            nx.add_path(graph, [first, *range(side, side + links), first + stride])
    chance = random.Random(seed)
    for root in chance.sample([node for node in sorted(graph) if node % stride], trees):
        names = [root, *range(len(graph), len(graph) + _TREE_NODES - 1)]
        tree = nx.random_labeled_tree(_TREE_NODES, seed=chance.randrange(2**32))
        graph.add_edges_from((names[u], names[v]) for u, v in tree.edges)
    return Network.from_networkx(graph, name=f"Chain with trees ({links} a side, seed {seed})")


def wheel(k: int) -> Network:
    """Return the wheel of the paper's Figure 2, whose best route at this k is as long as its diameter."""
    spokes, graph = 4 * (k + 1), nx.Graph()
    positions = {0: (0.0, 0.0)}
    for spoke in range(spokes):
        nodes = range(1 + spoke * (k + 1), 1 + (spoke + 1) * (k + 1))
        nx.add_path(graph, [0, *nodes])
        graph.add_edge(nodes[-1], ((spoke + 1) % spokes + 1) * (k + 1))
        angle = 2 * math.pi * spoke / spokes
        positions |= {node: (step * math.cos(angle), step * math.sin(angle)) for step, node in enumerate(nodes, 1)}
    return _positioned(graph, f"Wheel (for k = {k})", positions)


def _positioned(graph: nx.Graph, name: str, positions: dict[int, tuple[float, float]]) -> Network:
    """Return the network with positions that are only for drawing, and so give it no lengths."""
    network = Network.from_networkx(graph, name=name)
    return replace(network, xy=np.array([positions[int(node)] for node in network.ids], float))
