"""Algorithm 1 of Phosavanh and Matsypura (2026), in plain Python: the readable reference and the baseline."""

import itertools
from collections.abc import Hashable
from functools import cache
from typing import NamedTuple

import networkx as nx

from kstep_core.errors import KstepError
from kstep_core.network import Network

Path = tuple[Hashable, ...]


class TooManyPathsError(KstepError):
    """A layer's paths would take more memory than the guard allows."""


class Reference(NamedTuple):
    """A best route, its coverage, and the most paths that were held at once."""

    path: Path
    coverage: int
    most_paths: int


class Algorithm1:
    """The paper's search between two nodes. Each node's distances are found once and kept, as in its Remark 1.

    `max_held` guards memory: it caps the nodes in all the neighbourhoods of one layer, at about 60 bytes each.
    """

    def __init__(self, graph: nx.Graph, k: int, *, prune: bool = True, max_held: int = 4_000_000) -> None:
        self._k = k
        self._prune = prune
        self._max_held = max_held
        self._neighbours = {node: list(graph[node]) for node in graph}
        self._distances = cache(lambda node: nx.single_source_shortest_path_length(graph, node))
        self._near = cache(lambda node: frozenset(nx.single_source_shortest_path_length(graph, node, k)))

    def between(self, source: Hashable, target: Hashable) -> Reference:
        """Return a k-step-central shortest path from `source` to `target`."""
        from_source = self._distances(source)
        to_target = self._distances(target)
        length = from_source[target]
        layers: list[set[Hashable]] = [set() for _ in range(length + 1)]
        for node, hops in from_source.items():
            if hops + to_target[node] == length:
                layers[hops].add(node)

        # Each path is kept with its closed neighbourhood. Paths of one layer are equally long,
        # so the larger closed neighbourhood is also the larger open one.
        paths: dict[Path, frozenset[Hashable]] = {(source,): self._near(source)}
        most_paths = 1
        for level in range(1, length + 1):
            longer = {}
            held = 0
            for path, covered in paths.items():
                for node in self._neighbours[path[-1]]:
                    if node in layers[level]:
                        longer[(*path, node)] = covered | self._near(node)
                        held += len(covered)
                if held > self._max_held:
                    raise TooManyPathsError(
                        f"Algorithm 1 was stopped at {len(longer):,} paths in one layer, to spare memory. "
                        "Prune, lower k, or use a smaller network."
                    )
            most_paths = max(most_paths, len(longer))
            paths = longer
            if self._prune and level >= 2 * self._k + 1:
                paths = self._pruned(longer)
        best = max(paths, key=lambda path: len(paths[path]))
        return Reference(best, len(paths[best]) - len(best), most_paths)

    def _pruned(self, paths: dict[Path, frozenset[Hashable]]) -> dict[Path, frozenset[Hashable]]:
        """Keep the best of the paths that share their last 2k nodes (Lemma 4), or their last node when k is 0."""
        best: dict[Path, Path] = {}
        for path, covered in paths.items():
            ending = path[-max(2 * self._k, 1) :]
            if ending not in best or len(covered) > len(paths[best[ending]]):
                best[ending] = path
        return {path: paths[path] for path in best.values()}

    def best(self) -> Reference:
        """Return the best over all pairs, and the shortest among equals."""
        best = Reference((), -1, 0)
        most_paths = 0
        for source, target in itertools.combinations_with_replacement(self._neighbours, 2):
            if target in self._distances(source):
                found = self.between(source, target)
                most_paths = max(most_paths, found.most_paths)
                best = max(best, found, key=lambda route: (route.coverage, -len(route.path)))
        return best._replace(most_paths=most_paths)


def plain_graph(network: Network) -> nx.Graph:
    """Return a network as a NetworkX graph on its node numbers."""
    graph = nx.empty_graph(network.node_count)
    graph.add_edges_from(network.edges.tolist())
    return graph
