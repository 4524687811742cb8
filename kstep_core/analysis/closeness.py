"""The closeness-central shortest path: the route whose farthest node is nearest."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.evaluation.coverage import score_route
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of, with_proof
from kstep_core.routing.dijkstra import Tree, shortest_paths
from kstep_core.routing.graphs import graph_of
from kstep_core.run import Progress, Run
from kstep_core.settings import Settings
from kstep_core.solver.finding import find_route, get_ready
from kstep_core.solver.formulate import Formulation, formulate

_WITNESSES_PER_ROUND = 4


@dataclass(frozen=True, eq=False)
class ClosenessResult(Result):
    """A route that leaves nobody far away. Its coverage is closed, at k = `eccentricity`.

    `closeness_central_path` returns it. It has all that a `Result` has, and `optimal` speaks of the eccentricity.

    Attributes
    ----------
    eccentricity
        The hops from the route to the node farthest from it.
    lower_bound
        No route has a smaller eccentricity than this.
    farthest
        The ids of the nodes at that distance.
    left_out
        How many nodes lie outside the largest component, which alone is considered.

    Examples
    --------
    >>> import kstep_core as ks, networkx as nx
    >>> result = ks.closeness_central_path(ks.Network.from_networkx(nx.star_graph(3)))
    >>> result.path, result.eccentricity, result.farthest
    (['0'], 1, ('1', '2', '3'))
    """

    eccentricity: int
    lower_bound: int
    farthest: tuple[str, ...]
    left_out: int


def closeness_central_path(
    network: Network,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> ClosenessResult:
    """Return the shortest path of least eccentricity and, among those, of fewest hops.

    It bisects on k. For each k it asks only that a few *witness* nodes be covered: if no route covers those,
    none covers all, and a route that covers them but misses others supplies new witnesses.

    Parameters
    ----------
    network
        The streets. Only the largest component is considered.
    time_limit, threads, progress, cancel
        As for `solve`.

    Returns
    -------
    ClosenessResult
        The route, and how far its farthest node is.

    Raises
    ------
    InputError
        When `time_limit` or `threads` is out of range.

    Examples
    --------
    >>> import kstep_core as ks
    >>> ks.closeness_central_path(ks.load("nauru")).eccentricity
    11
    """
    run = Run(time_limit, threads, progress, cancel)
    get_ready(run)
    streets = graph_of(network)
    inside = streets.components == np.bincount(streets.components).argmax()

    def distances_from(route: Int32Array) -> Int64Array:
        return np.where(inside, shortest_paths(streets.graph, route).distances, -1)

    def farthest_in(tree: Tree) -> int:
        return int(np.argmax(np.where(inside, tree.distances, -1)))

    # The first route comes from a double sweep: from a far node to the node farthest from that.
    tree = shortest_paths(streets.graph, [farthest_in(streets.root_tree)])
    best = tree.path_to(farthest_in(tree))
    witnesses = {int(end): shortest_paths(streets.graph, [end]).distances for end in best[[0, -1]]}
    low = 0
    high = int(distances_from(best).max())
    first_high = high
    shortest_known = False
    while low < high or not shortest_known:
        k = (low + high) // 2
        run.report(f"Trying a walk of {k} blocks", 1 - (high - low + 1) / (first_high + 1))
        formulation = _cover_witnesses(network, k, witnesses)
        found, incumbent = find_route(formulation, replace(run, progress=None))
        if not incumbent.proven:
            break
        if found is None:
            low = k + 1
            continue
        route = footprint_of(found).route
        away = distances_from(route)
        if away.max() < high or away.max() <= k:
            best = route
            high = int(away.max())
            shortest_known = away.max() <= k
        # Constraint generation: the nodes that it misses by most become witnesses, no two of them within k.
        for _ in range(_WITNESSES_PER_ROUND):
            witness = int(away.argmax())
            if away[witness] <= k:
                break
            witnesses[witness] = shortest_paths(streets.graph, [witness]).distances
            away[witnesses[witness] <= k] = -1

    scored = score_route(network, Settings(k=high, closed=True), inside.astype(float), best)
    farthest = np.flatnonzero(distances_from(best) == high).tolist() if high else []
    return ClosenessResult(
        **vars(with_proof(scored, scored.total, bool(low == high and shortest_known))),
        eccentricity=high,
        lower_bound=low,
        farthest=tuple(network.ids[node] for node in farthest),
        left_out=int((~inside).sum()),
    )


def _cover_witnesses(network: Network, k: int, witnesses: dict[int, Int64Array]) -> Formulation:
    """Return the problem of covering every witness, given the distances from each, by the shortest route.

    Unless it is a single node, such a route needs both its ends, so each is exactly k from some witness.
    """
    formulation = formulate(network, Settings(k=k, closed=True))
    weights = np.zeros(network.node_count, np.int64)
    distances = np.array(list(witnesses.values()))
    weights[list(witnesses)] = 1
    alone = (distances <= k).all(axis=0)
    ends = np.asarray(alone)
    if not alone.any():
        ends = np.asarray((distances == k).any(axis=0))
    problem = replace(formulation.problem, weights=weights, ends=ends, floor=len(witnesses))
    return formulation._replace(problem=problem, weights=weights.astype(float))
