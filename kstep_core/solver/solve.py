"""Find the best route, and prove it."""

import threading
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace
from typing import Any

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.network import Network
from kstep_core.placements import Demand, ExistingStops
from kstep_core.result import Result, with_proof
from kstep_core.run import Progress, Run
from kstep_core.settings import Settings
from kstep_core.solver.batch import Worker
from kstep_core.solver.formulate import Formulation, formulate
from kstep_core.solver.kernels.graph import FAR, shortest_paths
from kstep_core.solver.problem import Problem
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.scoring import score_route
from kstep_core.solver.search import RunnerFactory, Search, Standing
from kstep_core.solver.warm_up import warm_up


def solve(
    network: Network,
    k: int | None = None,
    *,
    radius: float | None = None,
    closed: bool = False,
    route_by: str = "hops",
    source: str | None = None,
    target: str | None = None,
    max_length: float | None = None,
    max_hops: int | None = None,
    roads: Collection[str] | None = None,
    demand: Demand | None = None,
    existing: ExistingStops | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    scheduler: str | None = None,
) -> Result:
    """Return the shortest path with the most nodes within `k` hops of it and, among those, the shortest.

    Parameters
    ----------
    network
        The streets, from `load`, `load_place` or `Network.from_networkx`.
    k, radius
        The reach, in hops or in metres along the streets. With neither, k is 3.
    closed
        Count the route's own nodes too.
    route_by
        What routes are shortest by: "hops" or "length".
    source, target
        The ids of pinned ends.
    max_length, max_hops
        Limits on the route, in metres and in hops.
    roads
        The road classes that a route may use. People still walk on every street.
    demand
        What to count in place of nodes, from `load_demand`. It implies `closed`.
    existing
        Today's stops, from `load_stops`. What they already reach counts for nothing.
    time_limit, cancel
        After this many seconds, or once the event is set, return the best route so far with a true bound.
    threads
        How many threads to use; by default, one a core.
    progress
        Called on this thread, up to twenty times a second, with a `Progress`.
    scheduler
        The address of a Dask scheduler whose workers should do the search.

    Returns
    -------
    Result
        The route, its coverage, and whether it is proven best.

    Raises
    ------
    InputError
        When a setting is out of range, or needs what the network lacks.
    NoRouteError
        When no route meets the pins and limits.

    Examples
    --------
    >>> import networkx as nx
    >>> result = solve(Network.from_networkx(nx.path_graph(5)), k=2)
    >>> result.path, result.coverage, result.optimal
    (['2'], 4, True)
    """
    settings = Settings(k, radius, closed, route_by, source, target, max_length, max_hops, roads, demand, existing)
    return solve_settings(network, settings, Run(time_limit, threads, progress, cancel, scheduler))


Solver = Callable[[Network, Settings, Run], Result]


def split_keywords(keywords: Mapping[str, Any]) -> tuple[Settings, Run]:
    """Return the keywords of `solve` as what to ask and how to run."""
    how = {field.name for field in fields(Run) if field.compare}
    return (
        Settings(**{name: value for name, value in keywords.items() if name not in how}),
        Run(**{name: value for name, value in keywords.items() if name in how}),
    )


def get_ready(run: Run) -> None:
    """Compile the kernels, off the clock, and then start the clock."""
    with run.off_the_clock():
        warm_up(run.report)
    run.time_left()


def solve_settings(network: Network, settings: Settings, run: Run) -> Result:
    """Return the best route for some settings."""
    get_ready(run)
    formulation = formulate(network, settings)
    result, standing = find_route(formulation, run)
    return result or _result(formulation, _any_route(formulation.problem), standing)


def find_route(formulation: Formulation, run: Run) -> tuple[Result | None, Standing]:
    """Search a formulated problem. With no result, `Standing.proven` tells "there is none" from "none was found"."""
    with _runners(run) as (new_runner, threads), Control(threads, run.time_left(), run.cancel) as control:
        search = Search(formulation.problem, control, new_runner)
        if run.progress is not None:
            control.on_tick = _Reporter(formulation, search, run)
        standing = search.run()
    return None if standing.path is None else _result(formulation, standing.path, standing), standing


def _runners(run: Run) -> AbstractContextManager[tuple[RunnerFactory, int | None]]:
    if run.scheduler is None:
        return nullcontext((Worker, run.threads))
    from kstep_core.solver.runtime.cluster import cluster_runners

    return cluster_runners(run.scheduler)


class _Reporter:
    """Reports a search's standing, and counts a route's catchment again only when the route has changed."""

    def __init__(self, formulation: Formulation, search: Search, run: Run) -> None:
        self._formulation, self._search, self._run = formulation, search, run
        self._path: Int32Array = np.empty(0, np.int32)
        self._best: Result | None = None

    def __call__(self) -> None:
        standing = self._search.standing()
        if standing.path is not None and not np.array_equal(standing.path, self._path):
            self._path, self._best = standing.path, _result(self._formulation, standing.path, standing)
        best = self._best and with_proof(self._best, standing.bound / self._formulation.scale, False)
        self._run.report(standing.stage, standing.fraction, best)


def _result(formulation: Formulation, path: Int32Array, standing: Standing) -> Result:
    network, settings, problem = formulation[:3]
    if problem.source is None:
        backwards = path[0] > path[-1]
    else:
        backwards = (path[0] == problem.source) == (settings.source is None)
    result = score_route(network, settings, formulation.weights, path[::-1] if backwards else path)
    result = replace(result, precision=formulation.precision)
    return with_proof(result, standing.bound / formulation.scale, standing.proven)


def _any_route(problem: Problem) -> Int32Array:
    """Return a long route that meets the limits, for a search that was stopped before it found one."""
    start = int(np.argmax(np.where(problem.ends, problem.ceilings, -1))) if problem.source is None else problem.source
    for _ in range(2 if problem.source is None else 1):
        tree = shortest_paths(problem.roads.graph, [start], min(problem.max_cost, FAR - 1))
        allowed = problem.ends & (tree.distances < FAR) & (tree.tolls <= problem.max_toll)
        start = int(np.argmax(np.where(allowed, tree.distances, -1)))
    return tree.path_to(start)
