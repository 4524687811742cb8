"""Count what any route covers, whether or not the search found it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.evaluation.sites import already_served, amounts_of, weights_of
from kstep_core.network import Network
from kstep_core.plan import Course
from kstep_core.result import Footprint, Result, footprint_of, settings_of, total_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.graphs import course_along
from kstep_core.routing.walks import walks_to_route, within_reach
from kstep_core.settings import Settings


@dataclass(frozen=True, eq=False)
class StopChoice:
    """Stops at junctions of each direction of a route, with one at each end, and what they cover.

    Attributes
    ----------
    positions
        For each direction, the positions of its stops among its nodes.
    sites
        What the stops cover, of the route's catchment. On a bus line, that is what has a stop in both directions.
    coverage, upper_bound, optimal, precision
        As for a `Result`, among the choices of stops that the spacing allows.
    irregular_gaps
        How many gaps are outside the spacing range, which happens only where the junctions leave no choice.
    """

    positions: tuple[Int64Array, ...]
    sites: Int32Array
    coverage: float
    upper_bound: float
    optimal: bool
    irregular_gaps: int
    precision: float


def score_courses(network: Network, settings: Settings, weights: FloatArray, courses: Sequence[Course]) -> Result:
    """Return the result of a route in one direction or two, counted afresh and with nothing proven."""
    if settings.bus and courses[-1].minutes is None:
        from kstep_core.routing.driving import course_of

        courses = [course_of(network, settings, course.nodes[0], course.arcs) for course in courses]
    distances, walks = walks_to_route(network, settings, [course.nodes for course in courses])
    if not settings.closed:
        walks[np.concatenate([course.nodes for course in courses])] = FAR
    footprint = Footprint(tuple(courses), *within_reach(distances), *within_reach(walks))
    total = total_of(weights)
    coverage, others = total_of(weights[footprint.sites]), _other_shares(network, settings, footprint.sites)
    return Result(network, coverage, total, total, False, settings, footprint, other_shares=others)


def _other_shares(network: Network, settings: Settings, sites: Int32Array) -> dict[str, float]:
    if not (others := settings.demand.others if settings.demand else ()):
        return {}
    new = sites[~already_served(network, settings)[sites]]
    amounts = {other.label: amounts_of(network, replace(settings, demand=other)) for other in others}
    return {label: float(values[new].sum() / (values.sum() or 1)) for label, values in amounts.items()}


def score_route(network: Network, settings: Settings, weights: FloatArray, route: Int32Array) -> Result:
    """Return the result of a walk along the streets that the settings allow, given as its nodes."""
    return score_courses(network, settings, weights, [course_along(network, route, settings.roads)])


def score_stops(route: Result, positions: Sequence[Int64Array]) -> tuple[Int32Array, float]:
    """Return the sites of a route's catchment that some of its junctions cover in every direction, and their weight."""
    network, settings, footprint = route.network, settings_of(route), footprint_of(route)
    stops = [course.nodes[chosen] for course, chosen in zip(footprint.courses, positions, strict=True)]
    walks, weights = walks_to_route(network, settings, stops)[1], weights_of(network, settings)
    sites = footprint.sites[(walks[footprint.sites] < FAR) & (weights[footprint.sites] > 0)]
    return sites, total_of(weights[sites])
