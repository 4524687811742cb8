"""Closing a street to buses, and opening it again."""

from typing import NamedTuple

import numpy as np
import shapely

from kstep_core.analysis.editing.ground import in_metres, street_track
from kstep_core.analysis.editing.planned import is_planned, planned_waypoints, redrawn
from kstep_core.analysis.editing.spacing import courses_of
from kstep_core.errors import InputError, NoRouteError
from kstep_core.network import Network, all_streets
from kstep_core.plan import Line, Plan
from kstep_core.routing.retiming import retimed

_ON_THE_STREET = 15
"""A feed's shape is taken to run along a street if it is within this many metres of all the street's middle part."""


class Closure(NamedTuple):
    """A plan with a street closed, its planned lines that now go round, and its lines of today's that still use it."""

    plan: Plan
    diverted: tuple[Line, ...]
    still_using: tuple[Line, ...]


def close_street(plan: Plan, street: int) -> Closure:
    """Close one of `all_streets` to buses. Each planned line on it takes the shortest legal way round."""
    network = plan.network
    if not 0 <= street < len(all_streets(network).ends):
        raise InputError(f"{network.name} has no street {street}.")
    closed = plan.edited(closed_streets=tuple(sorted({*plan.closed_streets, street})))
    diverted = []
    for line in filter(is_planned, plan.lines):
        if any(street in course.streets for course in courses_of(line)):
            try:
                diverted.append(redrawn(closed, line, planned_waypoints(network, line)))
            except NoRouteError as error:
                raise NoRouteError(
                    f"That street cannot be closed, since line {line.name} has no other way. {error} "
                    "Move the line first."
                ) from error
            closed = closed.with_line(diverted[-1], replacing=line)
        elif any(pattern.turning_loop and street in pattern.turning_loop.streets for pattern in line.patterns):
            diverted.append(retimed(closed, line))
            closed = closed.with_line(diverted[-1], replacing=line)
    return Closure(closed, tuple(diverted), timetabled_lines_on(closed, street))


def reopen_street(plan: Plan, street: int) -> Plan:
    """Open a closed street again. Lines keep their courses, but may use it to turn round."""
    opened = plan.edited(closed_streets=tuple(each for each in plan.closed_streets if each != street))
    return opened.edited(lines=[retimed(opened, line) for line in plan.lines])


def timetabled_lines_on(plan: Plan, street: int) -> tuple[Line, ...]:
    """Return the running bus lines from feeds whose shapes follow a street."""
    middle = shapely.line_interpolate_point(street_track(plan.network, street), [0.2, 0.5, 0.8], normalized=True)
    from_feeds = [line for line in plan.running_lines if line.is_bus and not is_planned(line)]
    return tuple(line for line in from_feeds if _passes(plan.network, line, middle))


def _passes(network: Network, line: Line, points: np.ndarray) -> bool:
    shapes = [pattern.shape for pattern in line.patterns if pattern.shape is not None and len(pattern.shape) > 1]
    tracks = (shapely.LineString(in_metres(network, shape)) for shape in shapes)
    return any((shapely.distance(track, points) <= _ON_THE_STREET).all() for track in tracks)
