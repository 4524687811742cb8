"""Drawing a line, dragging any part of one, and changing how it is run. Points are in the network's coordinates."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from kstep_core.analysis.editing.ground import bus_junction, in_metres, junction_metres, metres_to_points
from kstep_core.analysis.editing.planned import drawn_line, is_planned, planned_waypoints, redrawn
from kstep_core.analysis.editing.splicing import track_of
from kstep_core.analysis.editing.timetabled import rerouted, timetabled_waypoints
from kstep_core.errors import InputError
from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.plan import Line, Plan
from kstep_core.routing.retiming import retimed

MOST_WAYPOINTS = 200

_FOLLOWING_A_ROUTE = 700
"""The metres between the waypoints that hold a bus to a route that was found without its rules."""


def free_name(plan: Plan) -> str:
    """Return a name for a new line: a number, which follows "New" where the plan has lines of today's too."""
    prefix = "New " if any(line.feed for line in plan.lines) else ""
    taken = {line.name for line in plan.lines}
    return next(name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)


def draw_line(plan: Plan, junctions: Sequence[int], name: str | None = None) -> Line:
    """Return a line through some junctions, along legal streets both ways, with stops. The plan is not changed."""
    return drawn_line(plan, name or free_name(plan), _checked(junctions))


def waypoints_of(network: Network, line: Line) -> tuple[int, ...]:
    """Return the junctions by which a line can be dragged, from one end to the other. Only a bus line has any."""
    if not line.is_bus:
        return ()
    return planned_waypoints(network, line) if is_planned(line) else timetabled_waypoints(network, line)


def led_through(plan: Plan, line: Line, junctions: Sequence[int]) -> Line:
    """Return a line with other waypoints. It changes only between the unchanged ones on either side."""
    old = waypoints_of(plan.network, line)
    if not old:
        raise InputError(f"Line {line.name} is no bus line on these streets, so it cannot be rerouted.")
    new = _checked(junctions)
    if new == old:
        return line
    return redrawn(plan, line, new) if is_planned(line) else rerouted(plan, line, new)


def move_waypoint(plan: Plan, line: Line, index: int, to: ArrayLike) -> Line:
    """Return a line with one of its waypoints at the junction nearest to a point."""
    junctions = _waypoints_with(plan, line, index)
    junctions[index] = bus_junction(plan, to)
    return led_through(plan, line, junctions)


def remove_waypoint(plan: Plan, line: Line, index: int) -> Line:
    """Return a line without one of its waypoints. Without an end, it is shorter."""
    junctions = _waypoints_with(plan, line, index)
    del junctions[index]
    return led_through(plan, line, junctions)


def extend_line(plan: Plan, line: Line, to: ArrayLike) -> Line:
    """Return a line that runs on to a point from whichever of its ends is nearer."""
    junctions = _waypoints_with(plan, line, 0)
    ends = junction_metres(plan.network, [junctions[0], junctions[-1]])
    to_first, to_last = np.linalg.norm(ends - in_metres(plan.network, to), axis=1)
    junctions.insert(0 if to_first < to_last else len(junctions), bus_junction(plan, to))
    return led_through(plan, line, junctions)


def drag_line(plan: Plan, line: Line, held: ArrayLike, to: ArrayLike) -> Line:
    """Return a line whose part nearest to the point `held` is pulled to another, by a new waypoint."""
    network = plan.network
    junctions = _waypoints_with(plan, line, 0)
    track = track_of(network, line.patterns[0])[0]
    along = metres_to_points(track, junction_metres(network, junctions))
    place = np.searchsorted(along, track.project(shapely.Point(in_metres(network, held)[0])))
    junctions.insert(int(np.clip(place, 1, len(junctions) - 1)), bus_junction(plan, to))
    return led_through(plan, line, junctions)


def copy_line(plan: Plan, line: Line) -> Line:
    """Return a copy of a line under a name of its own. A copy of one of today's lines belongs to no feed."""
    taken = {each.name for each in plan.lines}
    names = itertools.chain([f"{line.name} copy"], (f"{line.name} copy {number}" for number in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    return replace(line, name=name, colour="", locked=False, feed="", route_ids=())


def with_lines_of(plan: Plan, found: Plan) -> Plan:
    """Return a plan with a search's lines added, at its own pace. A route that ignores traffic rules is redrawn."""
    network = plan.network
    for line in found.lines:
        if is_planned(line):
            added = retimed(plan, line).edited(name=free_name(plan), colour="")
        else:
            junctions = planned_waypoints(network, line, _FOLLOWING_A_ROUTE)
            added = draw_line(plan, [bus_junction(plan, coordinates(network)[junction]) for junction in junctions])
        plan = plan.with_line(added)
    return plan


def _waypoints_with(plan: Plan, line: Line, index: int) -> list[int]:
    junctions = list(waypoints_of(plan.network, line))
    if not junctions:
        raise InputError(f"Line {line.name} is no bus line on these streets, so it cannot be rerouted.")
    if not 0 <= index < len(junctions):
        raise InputError(f"Line {line.name} has no point {index + 1}.")
    return junctions


def _checked(junctions: Sequence[int]) -> tuple[int, ...]:
    distinct = tuple(int(junction) for junction, _ in itertools.groupby(junctions))
    if len(distinct) < 2:
        raise InputError("A line needs two points at different junctions.")
    if len(distinct) > MOST_WAYPOINTS:
        raise InputError(f"A line can have up to {MOST_WAYPOINTS} points. Remove one first.")
    return distinct
