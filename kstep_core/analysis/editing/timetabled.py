"""Changing part of one of today's lines, and leaving the rest as its feed has it.

A feed's line has stops and times but no streets. So an edit replaces the stretch between two of its stops, in each
pattern that passes both. Calls before the stretch keep their times, and those after it are all later or earlier by
what the new stretch adds or saves. It is driven at the plan's pace, but no faster than the stretch that it replaces, so
that merely redrawing a slow line does not speed it up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring

from kstep_core.analysis.editing.ground import in_metres, junction_metres, roads_of
from kstep_core.analysis.editing.planned import ACROSS_THE_ROAD, NEXT_STREET, common_ends, legal_way
from kstep_core.analysis.editing.spacing import STOP_SPACING, stop_junctions
from kstep_core.analysis.editing.splicing import Splice, calls_at, spliced, take_calls
from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Calls, Course, Line, Pattern, Plan, course_points
from kstep_core.routing.drawing import Roads, gate_at, gate_near, gate_with_escape
from kstep_core.routing.lines import metres_along, seconds_along, spaced_stops, stop_sites

_HANDLE_SPACING = 1000
"""The metres between waypoints. A drag straightens the line between its neighbours, so they are close together."""

_FROM_A_STOP = 150
"""The junction nearest to a stop may be closed to buses, so a stretch can start or end within this many metres."""

_AT_THE_KERB = 30
"""A stop within this many metres of a street is taken to be on it."""


def timetabled_waypoints(network: Network, line: Line) -> tuple[int, ...]:
    """Return the junctions by which a feed's line can be dragged: those of some of its stops, at even steps."""
    if line.waypoints or not line.patterns:
        return line.waypoints
    calls = line.patterns[0].calls
    nodes = calls.nodes[calls.nodes != OFF_NETWORK]
    if len(set(nodes.tolist())) < 2:
        return ()
    along = np.cumsum(np.append(0, np.linalg.norm(np.diff(junction_metres(network, nodes), axis=0), axis=1)))
    steps = np.linspace(0, along[-1], max(round(along[-1] / _HANDLE_SPACING), 2) + 1)
    chosen = nodes[np.unique([0, *np.searchsorted(along, steps[1:-1]), len(nodes) - 1])]
    return tuple(chosen[np.diff(chosen, prepend=OFF_NETWORK) != 0].tolist())


def rerouted(plan: Plan, line: Line, waypoints: Sequence[int]) -> Line:
    """Return a feed's line led through other waypoints, in every pattern that runs along the part that changed."""
    network, roads = plan.network, roads_of(plan)
    old = timetabled_waypoints(network, line)
    leading, trailing = common_ends(old, waypoints)
    if not leading and not trailing:
        raise InputError(f"Move one point of line {line.name} at a time.")
    # The stretch runs between the unchanged waypoints on either side, or else to the line's old end.
    stretch = junction_metres(network, old[max(leading - 1, 0) : len(old) - max(trailing - 1, 0)])
    via = list(waypoints[leading : len(waypoints) - trailing])
    changed = line
    for index, pattern in enumerate(line.patterns):
        # From the last stretch to the first, so that the numbers of the earlier calls still hold.
        for first, last, is_forward in reversed(list(_stretches(network, pattern, stretch, leading, trailing))):
            loose_start, loose_end = (not leading, not trailing) if is_forward else (not trailing, not leading)
            if (loose_start and first > 0) or (loose_end and last < len(pattern.calls.names) - 1):
                continue
            ends = (None if loose_start else first, None if loose_end else last)
            changed = _led_via(plan, roads, changed, index, ends, via if is_forward else via[::-1])
    if changed is line and leading and trailing:
        raise InputError(f"Line {line.name} has no stops to hold it on both sides of there. Drag another part of it.")
    if changed is line:
        raise InputError(
            f"Line {line.name} runs on from there, so that point is not its end. Drag the line further along instead."
        )
    return replace(changed, waypoints=tuple(waypoints))


def _stretches(
    network: Network, pattern: Pattern, stretch: FloatArray, leading: int, trailing: int
) -> Iterator[tuple[int, int, bool]]:
    """Yield the first and last call of each pass along a stretch, and whether it is in the stretch's own direction."""
    stops = in_metres(network, pattern.calls.xy)
    last_call = len(stops) - 1
    to_start, to_end = (np.linalg.norm(stops - point, axis=1) for point in stretch[[0, -1]])
    if len(stretch) == 1:  # The line is being extended from one of its ends.
        if to_start[0] <= NEXT_STREET:
            yield 0, 0, not leading
        if to_start[-1] <= NEXT_STREET:
            yield last_call, last_call, bool(leading)
        return

    def passes(distances: FloatArray, other: FloatArray, is_loose: bool) -> list[int]:
        is_near = (distances <= NEXT_STREET) & (distances <= other) & (pattern.calls.nodes != OFF_NETWORK)
        found = []
        for first, end in np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2).tolist():
            nearest = first + int(distances[first:end].argmin())
            at_an_end = [call for call in (0, last_call) if first <= call < end]
            found.append(at_an_end[0] if is_loose and at_an_end else nearest)
        return found

    marks = [(call, True) for call in passes(to_start, to_end, not leading)]
    marks += [(call, False) for call in passes(to_end, to_start, not trailing)]
    along = np.cumsum(np.append(0, np.linalg.norm(np.diff(stops, axis=0), axis=1)))
    # A circular line also gets from one end of the stretch to the other the long way round.
    longest = 2 * np.linalg.norm(np.diff(stretch, axis=0), axis=1).sum() + _HANDLE_SPACING
    for (first, is_start), (last, is_start_too) in pairwise(sorted(marks)):
        if is_start != is_start_too and first < last and along[last] - along[first] <= longest:
            yield first, last, is_start


def _led_via(
    plan: Plan, roads: Roads, line: Line, index: int, ends: tuple[int | None, int | None], via: Sequence[int]
) -> Line:
    """Return the line with one pattern led through some junctions between two calls, or to a new end of its own."""
    network, pattern = plan.network, line.patterns[index]
    calls = pattern.calls
    before, after = ends
    if not via and None in ends:
        return spliced(
            network, line, index, Splice(before, after, take_calls(calls, slice(0)), (0, 0)), np.empty((0, 2))
        )
    leeway = NEXT_STREET if pattern.direction else ACROSS_THE_ROAD
    gates = [gate_with_escape(network, point, leeway, NEXT_STREET) for point in via]
    if before is None:
        gates[0] = gate_at(via[0])
    else:
        gates.insert(0, gate_near(network, int(calls.nodes[before]), _FROM_A_STOP))
    if after is None:
        gates[-1] = gate_at(via[-1])
    else:
        gates.append(gate_near(network, int(calls.nodes[after]), _FROM_A_STOP))
    way = legal_way(roads, gates, [roads.plain()] * (len(gates) - 1))
    if not len(way.course.streets):
        return replace(line)
    track = shapely.LineString(in_metres(network, course_points(network, way.course)))
    before, after, start_metres, end_metres = _still_on_the_way(network, calls, before, after, track)
    if before is not None and after is not None and _is_unchanged(calls, before, after, end_metres - start_metres):
        return replace(line)
    new_calls, span = _calls_between(plan, way.course, start_metres / track.length, end_metres / track.length, ends)
    if before is not None and after is not None and span[1] > 0:
        old_pace = (calls.seconds[after] - calls.seconds[before]) / max(calls.metres[after] - calls.metres[before], 1)
        slower = float(np.fmax(old_pace * span[0] / span[1], 1))
        new_calls = new_calls._replace(seconds=slower * new_calls.seconds)
        span = (span[0], slower * span[1])
    shape = shapely.get_coordinates(substring(track, start_metres, end_metres))
    return spliced(network, line, index, Splice(before, after, new_calls, span), shape)


def _is_unchanged(calls: Calls, before: int, after: int, metres: float) -> bool:
    """Say whether a new track of some length only joins two successive stops, as the line did already."""
    return after == before + 1 and abs(calls.metres[after] - calls.metres[before] - metres) <= 2 * ACROSS_THE_ROAD


def _still_on_the_way(
    network: Network, calls: Calls, before: int | None, after: int | None, track: shapely.LineString
) -> tuple[int | None, int | None, float, float]:
    """Narrow a stretch to where a new track leaves its stops. Return those calls, and their metres along the track."""
    stops = shapely.points(in_metres(network, calls.xy))
    is_on = shapely.distance(stops, track) <= _AT_THE_KERB
    along = shapely.line_locate_point(track, stops)
    start, end = 0.0, track.length
    last_free = len(stops) - 1 if after is None else after - 1
    while before is not None and before < last_free and is_on[before + 1] and start <= along[before + 1] < end:
        before += 1
        start = float(along[before])
    first_free = 0 if before is None else before + 1
    while after is not None and after > first_free and is_on[after - 1] and start < along[after - 1] <= end:
        after -= 1
        end = float(along[after])
    return before, after, start, end


def _calls_between(
    plan: Plan, course: Course, start: float, end: float, ends: tuple[int | None, int | None]
) -> tuple[Calls, tuple[float, float]]:
    """Return new calls between two shares of the way along a course, and the metres and seconds between those."""
    network = plan.network
    metres, seconds = metres_along(network, course), seconds_along(network, course, plan.pace)
    limits = np.array([start, end]) * metres[-1]
    first = max(int(np.searchsorted(metres, limits[0], "right")) - 1, 0)
    last = min(int(np.searchsorted(metres, limits[1])), len(metres) - 1)
    preferred = stop_junctions(network, [pattern for line in plan.running_lines for pattern in line.patterns])
    part = Course(course.nodes[first : last + 1], course.streets[first:last])
    positions = first + spaced_stops(network, part, STOP_SPACING, preferred)
    is_new = (metres[positions] > limits[0]) & (metres[positions] < limits[1])
    is_new[0] = ends[0] is None
    is_new[-1] = ends[1] is None
    positions = positions[is_new]
    times = np.interp(limits, metres, seconds)
    calls = calls_at(network, course.nodes[positions], metres[positions] - limits[0], seconds[positions] - times[0])
    can_board = stop_sites(network, course)[positions]
    return calls._replace(pick_up=can_board, drop_off=can_board), (np.diff(limits)[0], np.diff(times)[0])
