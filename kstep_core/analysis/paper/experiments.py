"""Algorithm 1 timed beside our solver: on any network, and in the pruning experiment of the paper's Figure 5."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from kstep_core.analysis.paper.algorithm1 import Algorithm1, TooManyPathsError, plain_graph
from kstep_core.analysis.paper.measures import shortest_path_ratio
from kstep_core.network import Network
from kstep_core.result import footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import solve_settings
from kstep_core.solver.warm_up import warm_up
from kstep_core.sources.generators import chain_with_trees

ALL_PAIRS_UP_TO = 320
METHODS = ("No pruning", "The paper's pruning", "kstep")

_BACKBONE = 55
_TREES = 3
_LINKS = (7, 5, 4, 3, 2, 1)
_MAX_HELD = 100_000


class Entrant(NamedTuple):
    """How one method did in a race."""

    method: str
    coverage: float
    hops: int
    seconds: float


class Trial(NamedTuple):
    """One method on one chain. `seconds` and `coverage` are None where the guard on memory stopped it."""

    method: str
    paths_per_pair: float
    seconds: float | None
    coverage: float | None


def race(network: Network, k: int, prune: bool, run: Run) -> Iterator[Entrant]:
    """Yield our solver's answer, then Algorithm 1's: over all pairs if that is quick, or else the best route's ends."""
    best = solve_settings(network, Settings(k=k), run)
    all_pairs = network.node_count <= ALL_PAIRS_UP_TO
    route = footprint_of(best).route.tolist()
    settings = Settings(k=k)
    if not all_pairs:
        settings = Settings(k=k, source=best.path[0], target=best.path[-1])
    start = time.perf_counter()
    ours = solve_settings(network, settings, Run(run.time_limit))
    yield Entrant("kstep", ours.coverage, ours.hops, time.perf_counter() - start)

    run.report("Running Algorithm 1", 0.5)
    reference = Algorithm1(plain_graph(network), k, prune=prune)
    start = time.perf_counter()
    found = reference.best() if all_pairs else reference.between(route[0], route[-1])
    yield Entrant("Algorithm 1", found.coverage, len(found.path) - 1, time.perf_counter() - start)


def pruning_experiment(k: int, seed: int, run: Run) -> Iterator[list[Trial]]:
    """Yield the three methods' trials on each chain, from few shortest paths to very many."""
    warm_up(run.report)
    for index, links in enumerate(_LINKS):
        run.report(f"Chain {index + 1} of {len(_LINKS)}", index / len(_LINKS))
        network = chain_with_trees(links, seed, backbone=_BACKBONE, trees=_TREES)
        yield [_trial(network, k, method) for method in METHODS]


def _trial(network: Network, k: int, method: str) -> Trial:
    ratio = shortest_path_ratio(network, Run()) or 0.0
    graph = plain_graph(network)
    start = time.perf_counter()
    try:
        if method == METHODS[-1]:
            coverage = solve_settings(network, Settings(k=k), Run(threads=1)).coverage
        else:
            coverage = Algorithm1(graph, k, prune=method == METHODS[1], max_held=_MAX_HELD).best().coverage
    except TooManyPathsError:
        return Trial(method, ratio, None, None)
    return Trial(method, ratio, time.perf_counter() - start, coverage)
