"""A route, its catchment, and what is proven about it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.methods import Shown, notebook
from kstep_core.network import Network
from kstep_core.plan import Course, Plan, course_metres
from kstep_core.settings import Settings

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class Footprint(NamedTuple):
    """A route and what lies within its reach. Distances are in hops or millimetres.

    Attributes
    ----------
    courses
        The route, and for a bus line its way back.
    reached, distances
        Every node within reach of all the courses, and how far it is from the farthest of them.
    sites, walks
        The same for what is counted: points of demand, or the nodes of the catchment.
    """

    courses: tuple[Course, ...]
    reached: Int32Array
    distances: Int64Array
    sites: Int32Array
    walks: Int64Array

    @property
    def route(self) -> Int32Array:
        """The nodes of the first course."""
        return self.courses[0].nodes


@dataclass(frozen=True, eq=False)
class Result(Shown):
    """The best route found. `solve` returns it, and it is not meant to be built by hand.

    Attributes
    ----------
    network
        The network that it runs on.
    coverage
        The number of nodes in the catchment, or the demand there, less what existing stops reach.
    total
        All that there was to cover.
    upper_bound
        No route has more coverage than this.
    optimal
        Whether it is proven that no route covers more, and that none covers as much and is shorter.
    precision
        The search works in whole numbers. Where the demand had too many digits for that, a route may cover up to
        this much more than `upper_bound`. It is 0 when nothing was rounded.
    other_shares
        For each of the demand's other amounts, such as jobs, the fraction of all of it that the route newly covers.

    Examples
    --------
    >>> import kstep_core as ks
    >>> result = ks.solve(ks.load("nauru"), k=2)
    >>> result.coverage, result.total, result.hops, result.optimal
    (50, 219, 21, True)
    """

    network: Network
    coverage: float
    total: float
    upper_bound: float
    optimal: bool
    _settings: Settings = field(repr=False)
    _footprint: Footprint = field(repr=False)
    precision: float = field(default=0.0, kw_only=True)
    other_shares: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    _is_own: bool = field(default=False, repr=False, kw_only=True)
    _stops: Any = field(default=None, repr=False, kw_only=True)
    _stop_spacing: tuple[float, float] | None = field(default=None, repr=False, kw_only=True)

    @property
    def k(self) -> int | None:
        """The reach in hops, or None when it is a radius."""
        return self._settings.k

    @property
    def radius(self) -> float | None:
        """The reach in metres, or None when it is in hops."""
        return self._settings.radius

    @property
    def path(self) -> list[str]:
        """The route's node ids, in order."""
        return [self.network.ids[node] for node in self._footprint.route]

    @property
    def catchment(self) -> frozenset[str]:
        """The ids of the nodes within reach. The route's own are among them only when coverage is closed."""
        return frozenset(self.network.ids[node] for node in catchment_nodes(self))

    @property
    def hops(self) -> int:
        """The route's number of edges."""
        return len(self._footprint.route) - 1

    @property
    def length_m(self) -> float | None:
        """The route's length in metres, or None when the network has no lengths."""
        return course_metres(self.network, self._footprint.courses[0])

    @property
    def return_path(self) -> list[str] | None:
        """The node ids of a bus line's way back, from the end of `path` to its start. None for any other route."""
        return None if self._back is None else [self.network.ids[node] for node in self._back.nodes]

    @property
    def return_length_m(self) -> float | None:
        """The length of a bus line's way back, in metres."""
        return None if self._back is None else course_metres(self.network, self._back)

    @property
    def minutes(self) -> float | None:
        """The running time of a bus line's way out."""
        return self._footprint.courses[0].minutes

    @property
    def return_minutes(self) -> float | None:
        """The running time of a bus line's way back."""
        return None if self._back is None else self._back.minutes

    @property
    def _back(self) -> Course | None:
        return self._footprint.courses[1] if self._settings.bus else None

    @property
    def share(self) -> float:
        """`coverage` as a fraction of `total`."""
        return self.coverage / self.total if self.total else 0.0

    @property
    def gap(self) -> float:
        """The most by which `coverage` may fall short of the best, as a fraction of `upper_bound`."""
        return 1 - self.coverage / self.upper_bound if self.upper_bound else 0.0

    @property
    def stops(self) -> Any:
        """The `coverage`, `upper_bound` and `optimal` of the stops that `with_stops` placed, or None before that."""
        return self._stops

    def with_stops(self, min_spacing: float = 300, max_spacing: float = 600, **options: Any) -> Self:
        """Return the result with the stops that cover the most, some metres apart. The options say how to run."""
        return notebook("questions").with_stops([self], (min_spacing, max_spacing), options)[0]

    def to_plan(self, **service: Any) -> Plan:
        """Return a plan of this route alone. A bus line that has no stops yet gets evenly spaced ones.

        The keywords say how a bus line is run: `headway`, `hours`, `layover`, `days`, `rate` and `currency`.
        """
        return notebook("questions").to_plan(self, service)

    def tradeoffs(self, by: str = "length", walks: Iterable[float] | None = None, **options: Any) -> "pd.DataFrame":
        """Return a table of the best route within each of some budgets of "length", "buses" or "detour".

        `walks` are other values of k, or radii, to find them for. The column `result` holds each route. The options
        say how to run and, for a bus line, are also those of `to_plan`.
        """
        return notebook("questions").tradeoff_frame(self, by, walks, options)

    def shortest_for(self, share: float, **options: Any) -> "Result":
        """Return the shortest route that covers a share of the total, from 0 to 1. It also has `proven_shortest`."""
        return notebook("questions").shortest_for(self, share, options)

    def score_route(self, route: Any, **options: Any) -> tuple["Result", "Result"]:
        """Return your own route, counted as this one was, and the best direct route that is no longer than it.

        The route is a list of node ids or points, which are joined by the shortest ways. Or it is a Shapely line, a
        frame or a file, which is matched to the streets.
        """
        return notebook("questions").score_route(self, route, options)

    def nodes_in(self, graph: "nx.Graph", *, back: bool = False) -> list[Hashable]:
        """Return the route, or a bus line's way `back`, as the nodes of the graph that the network was loaded from.

        The list includes the nodes that `simplify` merged, so it can be given to OSMnx's functions for routes.
        """
        return notebook("questions").nodes_in(self, graph, back)


def settings_of(result: Result) -> Settings:
    """Return the settings that a result answers."""
    return result._settings


def is_own(result: Result) -> bool:
    """Return whether a person gave a result's route, so that it was counted and not searched for."""
    return result._is_own


def footprint_of(result: Result) -> Footprint:
    """Return a result's route and reach as arrays."""
    return result._footprint


def catchment_nodes(result: Result) -> Int32Array:
    """Return the numbers of the catchment's nodes."""
    return result._footprint.reached if result._settings.closed else result._footprint.sites


def route_edges(result: Result) -> Int64Array:
    """Return the rows of `all_streets` that the route takes, in order."""
    return result._footprint.courses[0].streets


def rank_of(result: Result) -> tuple[float, float]:
    """Return what the search compares routes by: the coverage, and then the lower cost of all their directions."""
    network, courses, route_by = result.network, result._footprint.courses, result._settings.route_by
    if route_by == "hops":
        return result.coverage, -result.hops
    costs = [course.minutes if route_by == "time" else course_metres(network, course) for course in courses]
    return result.coverage, -sum(cost or 0 for cost in costs)


def total_length(lines: Iterable[Result], in_metres: bool) -> float:
    """Return the length of some routes together, in metres or in hops."""
    return sum((line.length_m or 0) if in_metres else line.hops for line in lines)


def total_of(weights: FloatArray) -> float:
    """Return the sum of some weights, as an int when it is whole."""
    total = float(weights.sum())
    return int(total) if total.is_integer() else total


def with_proof(result: Result, bound: float, proven: bool) -> Result:
    """Return the result with an upper bound, or as proven."""
    bound = result.coverage if proven else min(max(bound, result.coverage), result.total)
    return replace(result, upper_bound=int(bound) if bound == int(bound) else bound, optimal=proven)


def longer_way_metres(routes: Iterable[Result]) -> float:
    """Return the length of some routes together. A bus line's is that of its longer direction, as its limits are."""
    return sum(max(route.length_m or 0, route.return_length_m or 0) for route in routes)
