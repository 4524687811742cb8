"""A planned line from its waypoints: the streets that it follows each way, and its stops.

Only the legs next to a changed waypoint are drawn afresh. The others keep their streets and their stops, so a line
that came from a search, or whose stops were placed by hand, changes only where it is dragged.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kstep_core.analysis.editing.ground import (
    distances_between,
    junction_metres,
    junctions_beside,
    matched_in_order,
    roads_of,
)
from kstep_core.analysis.editing.spacing import courses_of, on_courses
from kstep_core.errors import InputError, NoRouteError
from kstep_core.naming import junction_name
from kstep_core.network import Network
from kstep_core.plan import Line, Plan
from kstep_core.routing.dijkstra import Graph
from kstep_core.routing.drawing import Gate, Roads, Way, gate_at, gate_with_escape, way_through
from kstep_core.routing.lines import metres_along

HANDLE_SPACING = 1500
"""The metres between the waypoints that are given to a line that was not drawn."""

ACROSS_THE_ROAD = 50
"""A way out may miss a new waypoint by this many metres, to keep to its own carriageway."""

NEXT_STREET = 400
"""A way back may miss one by this many, since the street that runs the other way can be a block or two off."""


def is_planned(line: Line) -> bool:
    """Say whether a line follows known streets out and back. A feed's line does not."""
    return len(line.patterns) == 2 and all(pattern.course is not None for pattern in line.patterns)


def planned_waypoints(network: Network, line: Line, spacing: float = HANDLE_SPACING) -> tuple[int, ...]:
    """Return the waypoints of a planned line. One that was not drawn gets them at even steps, and in every loop."""
    if line.waypoints:
        return line.waypoints
    out = courses_of(line)[0]
    along = metres_along(network, out)
    steps = np.linspace(0, along[-1], max(round(along[-1] / spacing), 1) + 1)
    positions = {0, len(along) - 1, *np.searchsorted(along, steps[1:-1]).tolist()}
    last_seen: dict[int, int] = {}
    for position, node in enumerate(out.nodes.tolist()):
        if node in last_seen:
            positions.add((last_seen[node] + position) // 2)
        last_seen[node] = position
    return tuple(out.nodes[sorted(positions)].tolist())


def common_ends(old: Sequence[int], new: Sequence[int]) -> tuple[int, int]:
    """Return how many waypoints are unchanged at the start of a line, and how many at its end."""
    most = min(len(old), len(new))
    leading = next((index for index in range(most) if old[index] != new[index]), most)
    trailing = next((index for index in range(most - leading) if old[-1 - index] != new[-1 - index]), most - leading)
    return leading, trailing


def drawn_line(plan: Plan, name: str, waypoints: Sequence[int]) -> Line:
    """Return a new line through some junctions, with stops."""
    return _through(plan, Line(name, ()), (), waypoints)


def redrawn(plan: Plan, line: Line, waypoints: Sequence[int]) -> Line:
    """Return a planned line led through other waypoints. With the same ones, it only leaves the closed streets."""
    return _through(plan, line, planned_waypoints(plan.network, line), waypoints)


def _through(plan: Plan, line: Line, old: Sequence[int], new: Sequence[int]) -> Line:
    network, roads = plan.network, roads_of(plan)
    leading, trailing = common_ends(old, new)
    # For each waypoint, its place among the old ones if it has one. A leg between two old neighbours is kept.
    was: list[int | None] = [*range(leading), *[None] * (len(new) - leading - trailing)]
    was += range(len(old) - trailing, len(old))
    is_kept = [first is not None and second == first + 1 for first, second in pairwise(was)]
    earlier = courses_of(line)
    is_diverted = any(np.isin(course.streets, plan.closed_streets).any() for course in earlier)

    def gates(points: Sequence[int], is_new: Sequence[bool], leeway: float) -> list[Gate]:
        made = [gate_at(point) for point in points]
        for index in range(1, len(points) - 1):
            if is_diverted or is_new[index]:
                made[index] = gate_with_escape(
                    network, points[index], NEXT_STREET if is_diverted else leeway, NEXT_STREET
                )
        return made

    def legs(fresh: Graph, direction: int) -> list[Graph]:
        kept = roads.keeping_to(earlier[direction]) if any(is_kept) else fresh
        return [kept if keeps else fresh for keeps in is_kept]

    is_new = [place is None for place in was]
    out = legal_way(roads, gates(new, is_new, ACROSS_THE_ROAD), legs(roads.plain(), 0))
    passed = out.course.nodes[out.passes].tolist()
    if not len(out.course.streets):
        raise InputError("A line needs two points at different junctions. Put them further apart.")

    returning = passed.copy()
    if earlier:
        old_way_back = earlier[1].nodes[::-1]
        apart = distances_between(junction_metres(network, old), junction_metres(network, old_way_back))
        beside = old_way_back[matched_in_order(apart)].tolist()
        for index, place in enumerate(was[1:-1], 1):
            if place is not None:
                returning[index] = beside[place]
    back_gates = gates(returning, is_new, NEXT_STREET)[::-1]
    back_prices = roads.back_along(out.course, junctions_beside(network, out.course, NEXT_STREET))
    back = legal_way(roads, back_gates, legs(back_prices, 1)[::-1])
    return replace(on_courses(plan, line, [out.course, back.course]), waypoints=tuple(passed))


def legal_way(roads: Roads, gates: Sequence[Gate], legs: Sequence[Graph]) -> Way:
    """Return the way through some gates, or say between which two there is none."""
    way = way_through(roads, gates, legs)
    if isinstance(way, Way):
        return way
    start, end = (junction_name(roads.network, int(gate.junctions[0])) for gate in gates[way - 1 : way + 1])
    raise NoRouteError(f"A bus cannot legally drive from {start} to {end}.")
