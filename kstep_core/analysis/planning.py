"""From the routes that a search found to the lines of a plan."""

from collections.abc import Sequence

import numpy as np

from kstep_core.evaluation.coverage import StopChoice
from kstep_core.plan import Costs, Headway, Line, Plan
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.routing.lines import bus_line, route_line, spaced_stops
from kstep_core.routing.timing import pace_of

EVEN_SPACING = 400
"""The metres between a bus line's stops, where the best ones have not been asked for."""


def line_of(route: Result, name: str = "1", stops: StopChoice | None = None) -> Line:
    """Return a route as a line. Unless `stops` are given, a bus line's are evenly spaced, and others have none."""
    network, settings, courses = route.network, settings_of(route), footprint_of(route).courses
    if not settings.bus:
        return route_line(network, name, courses[0], stops.positions[0] if stops else np.empty(0, np.int64))
    positions = stops.positions if stops else [spaced_stops(network, course, EVEN_SPACING) for course in courses]
    return bus_line(network, name, courses, positions, pace_of(settings))


def plan_of(
    routes: Sequence[Result],
    stops: Sequence[StopChoice] = (),
    service: Headway | None = None,
    costs: Costs | None = None,
) -> Plan:
    """Return the plan of some routes on one network, with its lines numbered from 1."""
    lines = []
    for index, route in enumerate(routes):
        line = line_of(route, str(index + 1), stops[index] if stops else None)
        if line.is_bus and service is not None:
            line = line.edited(service=service)
        lines.append(line)
    return Plan(routes[0].network, tuple(lines), costs=costs or Costs(), pace=pace_of(settings_of(routes[0])))
