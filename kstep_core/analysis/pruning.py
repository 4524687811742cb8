"""The experiment of the paper's Figure 5, on smaller graphs: what pruning saves as shortest paths multiply."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from kstep_core.analysis.algorithm1 import Algorithm1, TooManyPathsError, plain_graph
from kstep_core.analysis.measures import shortest_path_ratio
from kstep_core.network import Network
from kstep_core.solver.settings import Settings
from kstep_core.solver.solve import Run, solve_settings
from kstep_core.solver.warm_up import warm_up
from kstep_core.sources.generators import chain_with_trees

METHODS = ("No pruning", "The paper's pruning", "kstep")
BACKBONE, TREES = 55, 3
LINKS = (7, 5, 4, 3, 2, 1)
MAX_HELD = 200_000


class Trial(NamedTuple):
    """One method on one graph. `seconds` and `coverage` are None where the guard on memory stopped it."""

    method: str
    paths_per_pair: float
    seconds: float | None
    coverage: int | None


def pruning_experiment(k: int, seed: int, run: Run) -> Iterator[Trial]:
    """Yield each method's trial on each chain, from few shortest paths to very many."""
    warm_up(run.report)
    for index, links in enumerate(LINKS):
        network = chain_with_trees(links, seed=seed, backbone=BACKBONE, trees=TREES)
        ratio = shortest_path_ratio(network, Run()) or 0.0
        for method in METHODS:
            run.report(f"{method}, graph {index + 1} of {len(LINKS)}", index / len(LINKS))
            start = time.perf_counter()
            coverage = _coverage(network, k, method, run)
            seconds = None if coverage is None else time.perf_counter() - start
            yield Trial(method, ratio, seconds, coverage)


def _coverage(network: Network, k: int, method: str, run: Run) -> int | None:
    if method == METHODS[-1]:
        return int(solve_settings(network, Settings(k=k), Run(threads=1)).coverage)
    prune, graph = method == METHODS[1], plain_graph(network)
    try:
        return (
            Algorithm1(graph, k, prune=prune, max_held=MAX_HELD, keep_going=lambda: not run.cancelled).best().coverage
        )
    except TooManyPathsError:
        return None
