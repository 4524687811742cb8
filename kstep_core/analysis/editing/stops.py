"""Adding, moving and removing a line's stops. An edit is made in each direction that passes the place."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from kstep_core.analysis.editing.ground import from_metres, in_metres, junction_metres, require_drawable
from kstep_core.analysis.editing.lines import waypoints_of
from kstep_core.analysis.editing.planned import is_planned
from kstep_core.analysis.editing.spacing import courses_of, with_stops
from kstep_core.analysis.editing.splicing import Splice, calls_at, spliced, take_calls, track_of
from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError
from kstep_core.geometry import nearest_nodes
from kstep_core.network import Network
from kstep_core.plan import Line, Plan
from kstep_core.routing.lines import stop_positions, stop_sites

_FARTHEST_CLICK = 300
_OPPOSITE = 80
"""Another direction shares an edit if it is no more than this many metres further from the point than the nearest."""


def add_stop(plan: Plan, line: Line, at: ArrayLike) -> Line:
    """Return a line with a stop where it passes nearest to a point. A planned line stops at junctions."""
    require_drawable(plan.network)
    point = in_metres(plan.network, at)[0]
    changed = _add_to_planned(plan, line, point) if is_planned(line) else _add_to_timetabled(plan.network, line, point)
    if changed is line:
        raise InputError(f"Line {line.name} stops there already.")
    return replace(changed, waypoints=waypoints_of(plan.network, line))


def remove_stop(plan: Plan, line: Line, at: ArrayLike) -> Line:
    """Return a line without the stop nearest to a point."""
    network = plan.network
    require_drawable(network)
    point = in_metres(network, at)[0]
    apart = [np.linalg.norm(in_metres(network, pattern.calls.xy) - point, axis=1) for pattern in line.patterns]
    calls = {index: int(apart[index].argmin()) for index in _passing(line, [each.min() for each in apart])}
    calls = {index: call for index, call in calls.items() if 0 < call < len(apart[index]) - 1}
    if not calls:
        raise InputError(f"That stop is an end of line {line.name}. Drag the end to shorten the line.")
    if is_planned(line):
        stops = [stop_positions(network, pattern) for pattern in line.patterns]
        for index, call in calls.items():
            stops[index] = np.delete(stops[index], call)
        return with_stops(plan, line, courses_of(line), stops)
    # Its waypoints follow from its stops until it is first edited, and should not shift now.
    line = replace(line, waypoints=waypoints_of(network, line))
    for index, call in calls.items():
        old = line.patterns[index].calls
        span = (old.metres[call + 1] - old.metres[call - 1], old.seconds[call + 1] - old.seconds[call - 1])
        line = spliced(network, line, index, Splice(call - 1, call + 1, take_calls(old, slice(0)), span, True))
    return line


def move_stop(plan: Plan, line: Line, at: ArrayLike, to: ArrayLike) -> Line:
    """Return a line with the stop nearest to one point moved along it, to where it passes nearest to another."""
    return add_stop(plan, remove_stop(plan, line, at), to)


def _passing(line: Line, distances: list[float]) -> list[int]:
    """Return the numbers of the patterns that pass a point, given how near each comes to it."""
    nearest = min(distances, default=np.inf)
    if nearest > _FARTHEST_CLICK:
        raise InputError(f"Line {line.name} cannot stop near there. Choose a place on the line.")
    return [index for index, distance in enumerate(distances) if distance <= nearest + _OPPOSITE]


def _add_to_planned(plan: Plan, line: Line, point: FloatArray) -> Line:
    network, courses = plan.network, courses_of(line)
    apart = []
    for course in courses:
        distances = np.linalg.norm(junction_metres(network, course.nodes) - point, axis=1)
        apart.append(np.where(stop_sites(network, course), distances, np.inf))
    old = [stop_positions(network, pattern) for pattern in line.patterns]
    stops = old.copy()
    for index in _passing(line, [each.min() for each in apart]):
        stops[index] = np.union1d(old[index], [apart[index].argmin()])
    if sum(map(len, stops)) == sum(map(len, old)):
        return line
    return with_stops(plan, line, courses, stops)


def _add_to_timetabled(network: Network, line: Line, point: FloatArray) -> Line:
    tracks = [track_of(network, pattern) for pattern in line.patterns]
    place = shapely.Point(point)
    for index in _passing(line, [track.distance(place) for track, _ in tracks]):
        track, along = tracks[index]
        calls = line.patterns[index].calls
        here = track.project(place)
        after = int(np.searchsorted(along, here))
        if not 0 < after < len(along) or np.abs(along - here).min() < 1:
            continue
        share = np.array([(here - along[after - 1]) / (along[after] - along[after - 1])])
        span = (calls.metres[after] - calls.metres[after - 1], calls.seconds[after] - calls.seconds[after - 1])
        xy = from_metres(network, shapely.get_coordinates(track.interpolate(here)))
        new = calls_at(network, nearest_nodes(network, xy)[0], share * span[0], share * span[1])._replace(xy=xy)
        line = spliced(network, line, index, Splice(after - 1, after, new, span, keeps_times=True))
    return line
