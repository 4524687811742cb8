"""Find the best route, and prove it."""

import threading
from collections.abc import Callable, Collection
from typing import Any

from kstep_core.network import Network
from kstep_core.placements import Demand, ExistingStops
from kstep_core.result import Result
from kstep_core.run import Progress, Run
from kstep_core.settings import Settings, Speeds
from kstep_core.solver.fallback import any_route, unserved
from kstep_core.solver.finding import find_route, get_ready, result_of
from kstep_core.solver.formulate import Formulation, formulate
from kstep_core.solver.keywords import split_keywords
from kstep_core.solver.turns import line_without_turns, list_turns


def solve(
    network: Network,
    k: int | None = None,
    *,
    radius: float | None = None,
    closed: bool = False,
    route_by: str | None = None,
    source: Any = None,
    target: Any = None,
    max_length: float | None = None,
    max_hops: int | None = None,
    roads: Collection[str] | None = None,
    demand: Demand | None = None,
    existing: ExistingStops | None = None,
    bus: bool = False,
    max_minutes: float | None = None,
    speeds: Speeds | None = None,
    turn_seconds: float | None = None,
    detour: float | None = None,
    bends: int = 1,
    serve: Any = None,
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
        What routes are shortest by: "hops", which is the default, or "length". A bus line goes by "time" unless it is
        told "length".
    source, target
        Pinned ends. Each is a node's id, or a point, which means the nearest junction that a route may end at. A point
        is a (longitude, latitude) pair, a Shapely point, or a GeoSeries or a frame of one row in any CRS.
    max_length, max_hops
        Limits on the route, in metres and in hops.
    roads
        The road classes that a route may use. People still walk on every street.
    demand
        What to count in place of nodes, from `load_demand`. It implies `closed`.
    existing
        Today's stops, from `load_stops`. What they already reach counts for nothing.
    bus
        Plan a line that a bus can drive: a shortest legal way out and another back. It covers what is within reach
        of both, and the limits apply to each.
    max_minutes
        A limit on a bus line's running time, each way.
    speeds, turn_seconds
        A bus's km/h by road class, with its stops included, and what it loses at a turn.
    detour, bends
        Let the route cost up to this many percent more than the shortest between its ends, as up to `bends` + 1
        shortest paths end to end. One bend by length is proven; most others are the best found.
    serve
        The places that have to be within reach of the route, as ids or points.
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
        When no route meets the pins and limits, or serves all that it has to.

    Examples
    --------
    >>> import networkx as nx
    >>> result = solve(Network.from_networkx(nx.path_graph(5)), k=2)
    >>> result.path, result.coverage, result.optimal
    (['2'], 4, True)
    """
    keywords = {name: value for name, value in locals().items() if name != "network"}
    return solve_settings(network, *split_keywords("solve", network, keywords))


Solver = Callable[[Network, Settings, Run], Result]


def solve_settings(network: Network, settings: Settings, run: Run) -> Result:
    """Return the best route for some settings."""
    get_ready(run, settings)
    if not list_turns(network, settings, run):
        return line_without_turns(network, settings)
    return solve_formulation(formulate(network, settings), run)


def solve_formulation(formulation: Formulation, run: Run) -> Result:
    """Return the best route of a formulated problem, or raise an error that says why there is none."""
    result, incumbent = find_route(formulation, run)
    if result is not None:
        return result
    if formulation.settings.serve:
        raise unserved(formulation, incumbent, run)
    return result_of(formulation, any_route(formulation), incumbent)
