"""Count what any route covers, whether or not the search found it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.network import Network
from kstep_core.result import Course, Footprint, Result, total_of
from kstep_core.settings import Settings
from kstep_core.solver.graphs import course_along
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.sites import already_served, amounts_of, walks_to_route, within_reach


def score_courses(network: Network, settings: Settings, weights: FloatArray, courses: Sequence[Course]) -> Result:
    """Return the result of a route in one direction or two, counted afresh and with nothing proven."""
    if settings.bus and courses[-1].minutes is None:
        from kstep_core.solver.directed.driving import course_of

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
