"""A rival's stops: today's own where it keeps to today's road, and others at today's spacing where it does not.

No stop is placed to cover more. So a rival can gain only by its road, and a line never loses to itself.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.demand.gtfs.shapes import points_at
from kstep_core.geometry import metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Calls, Course, Line, Pace, Pattern, course_points
from kstep_core.routing.lines import bus_line, metres_along, seconds_along, stop_sites

_SAME_ROAD_METRES = 35
_SAME_TERMINUS_METRES = 150
# Between two stops, a way up to this much longer is taken for today's. That allows for a feed without shapes.
_SAME_STRETCH_RATIO = 1.5


class _Passed(NamedTuple):
    """One of today's calls that a course passes: how far along, and whether today's line goes the same way there."""

    metres: float
    same_way: bool
    calls: Calls
    call: int


def rival_line(network: Network, today: Line, courses: Sequence[Course], spacing: float, pace: Pace) -> Line:
    """Return the line that drives some courses in place of today's, with its stops and the usual headway."""
    kept = []
    added = []
    for course in courses:
        passed, own_road = _todays_stops(network, today, course)
        kept.append(_one_side(passed, spacing))
        added.append(_new_stops(network, course, [stop.metres for stop in kept[-1]], own_road, spacing))
    line = bus_line(network, f"Rival of {today.name}", courses, added, pace)
    patterns = (_with_stops(network, pattern, stops, pace) for pattern, stops in zip(line.patterns, kept, strict=True))
    return replace(line, patterns=tuple(patterns))


def _todays_stops(network: Network, today: Line, course: Course) -> tuple[list[_Passed], list[FloatArray]]:
    """Return today's calls on a course, and the stretches of it, in metres, that lie between two successive ones."""
    road = shapely.LineString(to_plane(network, course_points(network, course)))
    length = metres_along(network, course)[-1]
    passed = []
    own_road = []
    for pattern in today.patterns:
        calls = pattern.calls
        used = np.flatnonzero((calls.nodes != OFF_NETWORK) & (calls.pick_up | calls.drop_off))
        if pattern.shape is None or len(used) < 2:
            continue
        # Where the bus stands tells the road better than the stop's own position, which may be well off it.
        halts = shapely.points(to_plane(network, points_at(network, pattern.shape, calls.metres[used])))
        along = length * np.nan_to_num(shapely.line_locate_point(road, halts, normalized=True))
        offsets = shapely.distance(road, halts) * metres_per_unit(network)
        is_on = offsets <= _SAME_ROAD_METRES
        for terminus in (0, -1):
            at_an_end = min(along[terminus], length - along[terminus]) <= _SAME_TERMINUS_METRES
            is_on[terminus] |= at_an_end and offsets[terminus] <= _SAME_TERMINUS_METRES
        same_way = np.gradient(along) >= 0
        passed += [_Passed(along[n], bool(same_way[n]), calls, int(used[n])) for n in np.flatnonzero(is_on)]
        is_as_short = np.abs(np.diff(along)) <= _SAME_STRETCH_RATIO * np.diff(calls.metres[used])
        own_road += [np.sort(along[n : n + 2]) for n in np.flatnonzero(is_on[:-1] & is_on[1:] & is_as_short)]
    return passed, own_road


def _one_side(passed: list[_Passed], spacing: float) -> list[_Passed]:
    """Return each stop once, in order. One across the street is used only where this side has none."""
    this_side = np.array([stop.metres for stop in passed if stop.same_way])
    kept: dict[bytes, _Passed] = {}
    for stop in passed:
        if stop.same_way or not (np.abs(this_side - stop.metres) <= spacing / 2).any():
            kept.setdefault(stop.calls.xy[stop.call].tobytes(), stop)
    return sorted(kept.values(), key=lambda stop: stop.metres)


def _new_stops(
    network: Network, course: Course, kept: list[float], own_road: list[FloatArray], spacing: float
) -> Int64Array:
    """Return the positions of the junctions that get a stop: the ends, and evenly in each gap off today's road."""
    along = metres_along(network, course)
    near_an_end = min(_SAME_TERMINUS_METRES, along[-1] / 3)
    stops = []
    if not kept or kept[0] > near_an_end:
        stops.append(0)
    if not kept or kept[-1] < along[-1] - near_an_end:
        stops.append(len(along) - 1)

    possible = stop_sites(network, course).copy()
    for start, end in own_road:
        possible &= (along < start) | (along > end)
    for start, end in pairwise(sorted([*kept, *along[stops]])):
        choices = np.flatnonzero(possible & (along > start + spacing / 4) & (along < end - spacing / 4))
        if len(choices):
            targets = np.linspace(start, end, round((end - start) / spacing) + 1)[1:-1]
            stops += [int(choices[np.abs(along[choices] - target).argmin()]) for target in targets]
    return np.unique(np.array(stops, np.int64))


def _with_stops(network: Network, pattern: Pattern, kept: list[_Passed], pace: Pace) -> Pattern:
    """Return a pattern with some of today's stops among its own, each where it stands today."""
    assert pattern.course is not None
    own = pattern.calls
    along = metres_along(network, pattern.course)
    metres = np.concatenate((own.metres, [stop.metres for stop in kept]))
    order = np.argsort(metres, kind="stable")
    metres = metres[order]
    metres[[0, -1]] = along[[0, -1]]
    names = (*own.names, *(stop.calls.names[stop.call] for stop in kept))
    can_board = np.concatenate((own.pick_up, np.ones(len(kept), np.bool_)))[order]
    calls = Calls(
        xy=np.array([*own.xy, *(stop.calls.xy[stop.call] for stop in kept)])[order],
        names=tuple(names[index] for index in order.tolist()),
        nodes=np.array([*own.nodes, *(stop.calls.nodes[stop.call] for stop in kept)], np.int32)[order],
        metres=metres,
        seconds=np.interp(metres, along, seconds_along(network, pattern.course, pace)),
        pick_up=can_board,
        drop_off=can_board,
    )
    return replace(pattern, calls=calls)
