"""A planned line from the streets that it follows: its stops, and the time to each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.naming import junction_name
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import Calls, Course, Line, Pace, Pattern, course_points
from kstep_core.routing.timing import timing_of
from kstep_core.routing.turning import turning_loop
from kstep_core.units import MM_PER_METRE, MS_PER_MINUTE

USUAL_SPACING = (300, 600)
"""The least and the greatest metres between stops, unless the planner chooses others."""


def bus_line(
    network: Network,
    name: str,
    courses: Sequence[Course],
    stops: Sequence[Int64Array],
    pace: Pace,
    closed_streets: Sequence[int] = (),
) -> Line:
    """Return the line that drives one course out and another back, at the usual headway.

    `stops` has, for each course, the positions among its nodes at which it calls. `closed_streets` are those that a
    plan closes to buses, which a bus may not use to turn round either.
    """
    patterns = []
    for direction, (course, positions) in enumerate(zip(courses, stops, strict=True)):
        seconds = seconds_along(network, course, pace)
        timed = course._replace(minutes=1000 * float(seconds[-1]) / MS_PER_MINUTE)
        pattern = _pattern(network, timed, positions, direction)
        # An end is a stop wherever it is, even in a tunnel, but nobody boards there.
        can_board = traffic_of(network).boarding[pattern.calls.nodes]
        calls = pattern.calls._replace(seconds=seconds[positions], pick_up=can_board, drop_off=can_board)
        onward = courses[(direction + 1) % len(courses)]
        loop = turning_loop(network, course, onward, pace, closed_streets)
        patterns.append(replace(pattern, calls=calls, turning_loop=loop))
    return Line(name, tuple(patterns))


def route_line(network: Network, name: str, course: Course, stops: Int64Array) -> Line:
    """Return a route of the paper's model as a line. It obeys no traffic rules, so it has no times and no service."""
    return Line(name, (_pattern(network, course, stops, direction=0),), service=None, mode="")


def _pattern(network: Network, course: Course, positions: Int64Array, direction: int) -> Pattern:
    nodes = course.nodes[positions]
    everywhere = np.ones(len(nodes), np.bool_)
    calls = Calls(
        xy=np.full((len(nodes), 2), np.nan) if network.xy is None else network.xy[nodes],
        names=tuple(junction_name(network, node) for node in nodes.tolist()),
        nodes=nodes,
        metres=metres_along(network, course)[positions],
        seconds=np.full(len(nodes), np.nan),
        pick_up=everywhere,
        drop_off=everywhere,
    )
    return Pattern(calls, direction, None if network.xy is None else course_points(network, course), course)


def metres_along(network: Network, course: Course) -> FloatArray:
    """Return how far each node of a course is from its start, or NaN on a network without lengths."""
    lengths = all_streets(network).lengths
    if lengths is None:
        return np.full(len(course.nodes), np.nan)
    return starts_of(lengths[course.streets]) / MM_PER_METRE


def seconds_along(network: Network, course: Course, pace: Pace) -> FloatArray:
    """Return a bus's running time from the start of a course to each of its nodes."""
    timing = timing_of(network, pace)
    arcs = course.arcs
    milliseconds = timing.streets[course.streets].copy()
    milliseconds[1:] += timing.between(arcs[:-1], arcs[1:])
    return starts_of(milliseconds) / 1000


def stop_positions(network: Network, pattern: Pattern) -> Int64Array:
    """Return the positions among the nodes of a planned pattern's course at which it calls."""
    assert pattern.course is not None
    return np.searchsorted(metres_along(network, pattern.course), pattern.calls.metres)


def stop_junctions(network: Network) -> BoolArray:
    """Mark the junctions that have a street on which a stop may be placed."""
    traffic = traffic_of(network)
    return traffic.boarding if traffic.stopping is None else traffic.stopping


def stop_sites(network: Network, course: Course) -> BoolArray:
    """Mark the nodes of a course at which a stop may be placed: not on a motorway, slip road, bridge or in a tunnel."""
    sites = stop_junctions(network)[course.nodes]
    classes = all_streets(network).classes
    if classes is None or not len(course.streets):
        return sites
    # An ordinary street at the junction is no help to a bus that comes and goes by slip roads.
    is_ordinary = np.array([road != "motorway" and not road.endswith("_link") for road in classes[course.streets]])
    return sites & (np.append(is_ordinary, False) | np.append(False, is_ordinary))


def spaced_stops(network: Network, course: Course, spacing: float, shared: BoolArray | None = None) -> Int64Array:
    """Return the positions of stops about `spacing` metres apart, with one at each end. Nothing is optimised.

    Junctions that `shared` marks have a stop already, and are preferred, so that lines on one street share its stops.
    """
    along = metres_along(network, course)
    last = len(along) - 1
    is_shared = np.zeros(len(along), np.bool_) if shared is None else shared[course.nodes]
    possible = np.flatnonzero(stop_sites(network, course) & (along <= along[last] - spacing / 2))
    stops = [0]
    while len(ahead := possible[along[possible] >= along[stops[-1]] + max(spacing / 2, 1)]):
        strays = np.abs(along[ahead] - along[stops[-1]] - spacing)
        stops.append(int(ahead[np.argmin(strays - is_shared[ahead] * spacing / 3)]))
    return np.unique([*stops, last])
