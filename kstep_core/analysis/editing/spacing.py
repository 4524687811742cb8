"""Where a planned line stops: where it did before, where other lines on its streets do, and evenly in between."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.network import Network
from kstep_core.plan import Course, Line, Pattern, Plan
from kstep_core.routing.lines import USUAL_SPACING, bus_line, metres_along, spaced_stops, stop_positions, stop_sites

STOP_SPACING = 400


def courses_of(line: Line) -> list[Course]:
    """Return a planned line's way out and its way back."""
    return [pattern.course for pattern in line.patterns if pattern.course is not None]


def on_courses(plan: Plan, line: Line, courses: Sequence[Course]) -> Line:
    """Return a line on some courses. It keeps its stops on the streets that it had, and gets new ones on the others."""
    network = plan.network
    own = []
    for direction, course in enumerate(courses):
        earlier = _stops_of(network, line.patterns[direction : direction + 1])
        is_new_street = ~np.isin(course.streets, [street for old, _ in earlier for street in old.streets.tolist()])
        own.append((_calls_on(network, course, earlier), is_new_street))
    return _with_gaps_filled(plan, line, courses, own)


def with_shared_stops(plan: Plan, line: Line) -> Line:
    """Return a line that calls where the other planned lines do on their streets, and at its own stops elsewhere."""
    theirs = _stops_of(plan.network, _other_patterns(plan, line))
    taken = [street for course, _ in theirs for street in course.streets.tolist()]
    own = []
    for course, positions in _stops_of(plan.network, line.patterns):
        is_shared = np.isin(course.streets, taken)
        is_stop = np.isin(np.arange(len(course.nodes)), positions)
        is_stop[1:-1] &= ~(is_shared[:-1] & is_shared[1:])
        own.append((is_stop, is_shared))
    return _with_gaps_filled(plan, line, courses_of(line), own)


def _other_patterns(plan: Plan, line: Line) -> list[Pattern]:
    return [pattern for other in plan.running_lines if other is not line for pattern in other.patterns]


def _stops_of(network: Network, patterns: Sequence[Pattern]) -> list[tuple[Course, Int64Array]]:
    return [(each.course, stop_positions(network, each)) for each in patterns if each.course is not None]


def _with_gaps_filled(
    plan: Plan, line: Line, courses: Sequence[Course], own: Sequence[tuple[BoolArray, BoolArray]]
) -> Line:
    """`own` marks, for each course, the nodes at which it calls already and the streets that still need stops."""
    others = _other_patterns(plan, line)
    beside = _stops_of(plan.network, others)
    preferred = stop_junctions(plan.network, others)
    stops = []
    for course, (is_stop, is_new_street) in zip(courses, own, strict=True):
        stops.append(_stops_along(plan.network, course, is_stop, is_new_street, beside, preferred))
        beside.append((course, stops[-1]))
    return with_stops(plan, line, courses, stops)


def with_stops(plan: Plan, line: Line, courses: Sequence[Course], stops: Sequence[Int64Array]) -> Line:
    """Return a line with these courses, and stops at these positions among their nodes, timed at the plan's pace."""
    rebuilt = bus_line(plan.network, line.name, courses, stops, plan.pace, plan.closed_streets)
    return replace(line, patterns=rebuilt.patterns)


def stop_junctions(network: Network, patterns: Sequence[Pattern]) -> BoolArray:
    """Mark the junctions at which some patterns call, or near which a feed's do."""
    marked = np.zeros(network.node_count + 1, np.bool_)  # The last takes the stops that are off the network.
    for pattern in patterns:
        marked[pattern.calls.nodes] = True
    return marked[:-1]


def _calls_on(network: Network, course: Course, others: Sequence[tuple[Course, Int64Array]]) -> BoolArray:
    """Mark the nodes of a course at which some other course calls, on a street that both take."""

    def beside(each: Course, positions: Int64Array) -> Int64Array:
        streets = np.concatenate((each.streets[:1], each.streets, each.streets[-1:]))
        return np.stack((streets[positions], streets[positions + 1])) * network.node_count + each.nodes[positions]

    theirs = [beside(other, positions).ravel() for other, positions in others if len(other.streets)]
    if not theirs:
        return np.zeros(len(course.nodes), np.bool_)
    arriving, leaving = np.isin(beside(course, np.arange(len(course.nodes))), np.concatenate(theirs))
    return arriving | leaving


def _stops_along(
    network: Network,
    course: Course,
    is_stop: BoolArray,
    is_new_street: BoolArray,
    beside: Sequence[tuple[Course, Int64Array]],
    preferred: BoolArray,
) -> Int64Array:
    """Return a course's stops: its own old ones, then those of the lines on its new streets, then more in the gaps."""
    along = metres_along(network, course)
    is_stop[[0, -1]] = True

    on_new_street = np.append(is_new_street, False) | np.append(False, is_new_street)
    for position in np.flatnonzero(_calls_on(network, course, beside) & on_new_street & stop_sites(network, course)):
        if np.abs(along[is_stop] - along[position]).min() >= USUAL_SPACING[0] / 2:
            is_stop[position] = True

    for first, last in pairwise(np.flatnonzero(is_stop).tolist()):
        if along[last] - along[first] > USUAL_SPACING[1] and is_new_street[first:last].any():
            gap = Course(course.nodes[first : last + 1], course.streets[first:last])
            is_stop[first + spaced_stops(network, gap, STOP_SPACING, preferred)] = True
    return np.flatnonzero(is_stop)
