"""The paper's measures of a network."""

import math
from dataclasses import replace

import numpy as np

from kstep_core.network import Network
from kstep_core.result import Result
from kstep_core.routing.graphs import graph_of
from kstep_core.run import Run
from kstep_core.runtime.control import Control
from kstep_core.settings import Settings
from kstep_core.solver import all_pairs
from kstep_core.solver.finding import find_route
from kstep_core.solver.formulate import formulate

QUICK_COUNT_NODES = 20_000
"""Counting paths takes a search from every node, so past this size it is done only when asked for."""


def component_count(network: Network) -> int:
    """Return how many separate parts the network has."""
    return int(np.count_nonzero(np.bincount(graph_of(network).components)))


def diameter(network: Network) -> int:
    """Return the most hops that a shortest path takes."""
    return all_pairs.diameter(graph_of(network))


def shortest_path_ratio(network: Network, run: Run) -> float | None:
    """Return the mean number of shortest paths a pair, as the paper defines it, or None past 1e308."""
    with Control(run.threads, run.time_left(), run.cancel) as control:
        ratio = all_pairs.paths_per_pair(graph_of(network), control)
    return ratio if math.isfinite(ratio) else None


def best_diametral_route(network: Network, k: int, run: Run) -> Result | None:
    """Return the route of most coverage among those as long as the diameter, or None if stopped before it has one."""
    formulation = formulate(network, Settings(k=k))
    diametral = replace(formulation.problem, min_cost=diameter(network))
    route, _ = find_route(formulation._replace(problem=diametral), run)
    return route
