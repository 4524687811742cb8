"""Algorithm 1 of Phosavanh and Matsypura, in plain Python: the readable reference, and the benchmark's baseline."""

import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import networkx as nx

from kstep_core.errors import KstepError

Path = tuple[Hashable, ...]


class TooManyPathsError(KstepError):
    """A layer holds more paths than the guard on memory allows."""


class Reference(NamedTuple):
    """A best route, its coverage, and the most paths that were held at once."""

    path: Path
    coverage: int
    most_paths: int


class Algorithm1:
    """The paper's search between two nodes. Distances are found once for all pairs, as in its Remark 1."""

    def __init__(self, graph: nx.Graph, k: int, *, prune: bool = True, max_paths: int = 1_000_000) -> None:
        self._k, self._prune, self._max_paths = k, prune, max_paths
        self._neighbours = {node: list(graph[node]) for node in graph}
        self._distance = dict(nx.all_pairs_shortest_path_length(graph))
        self._near = {
            node: frozenset(other for other, hops in row.items() if hops <= k) for node, row in self._distance.items()
        }

    def between(self, source: Hashable, target: Hashable) -> Reference:
        """Return a k-step-central shortest path from `source` to `target`."""
        from_source, to_target = self._distance[source], self._distance[target]
        length = from_source[target]
        layers: list[set[Hashable]] = [set() for _ in range(length + 1)]
        for node, hops in from_source.items():
            if hops + to_target[node] == length:
                layers[hops].add(node)

        # Each path is kept with its closed neighbourhood. Paths of one layer are equally long,
        # so the larger closed neighbourhood is also the larger open one.
        paths: dict[Path, frozenset[Hashable]] = {(source,): self._near[source]}
        most_paths = 1
        for level in range(1, length + 1):
            longer = {}
            for path, covered in paths.items():
                for node in self._neighbours[path[-1]]:
                    if node in layers[level]:
                        longer[(*path, node)] = covered | self._near[node]
                if len(longer) > self._max_paths:
                    raise TooManyPathsError(
                        f"Algorithm 1 needs over {self._max_paths:,} paths at once here. Prune, or use a smaller network."
                    )
            most_paths = max(most_paths, len(longer))
            paths = self._pruned(longer) if self._prune and level >= 2 * self._k + 1 else longer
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

    def best(self, keep_going: Callable[[], bool] = lambda: True) -> Reference | None:
        """Return the best over all pairs, shortest among equals, or None once `keep_going` says no."""
        best, most_paths = Reference((), -1, 0), 0
        for source, target in itertools.combinations_with_replacement(self._distance, 2):
            if not keep_going():
                return None
            if target in self._distance[source]:
                found = self.between(source, target)
                most_paths = max(most_paths, found.most_paths)
                best = max(best, found, key=lambda route: (route.coverage, -len(route.path)))
        return best._replace(most_paths=most_paths)


def plain_graph(node_count: int, edges: list[list[int]]) -> nx.Graph:
    """Return a NetworkX graph on node numbers."""
    graph = nx.empty_graph(node_count)
    graph.add_edges_from(edges)
    return graph
