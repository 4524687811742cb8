"""Between the outlines that the search works on and the lines of a plan."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from kstep_core.analysis.design.chains import MOST_LINES, no_outlines
from kstep_core.analysis.design.kernels.tables import (
    FIRST_HUB,
    HEADWAY,
    HUB_COUNT,
    NONE,
    PHASE,
    PHASES,
    Outlines,
    Tables,
    Ways,
    new_ways,
)
from kstep_core.analysis.design.kernels.tracing import trace
from kstep_core.arrays import Int32Array
from kstep_core.evaluation.fleet import operation_of
from kstep_core.plan import OFF_NETWORK, Course, Headway, Line, Plan
from kstep_core.routing.lines import bus_line

_BEND_CHOICES = 5


def lines_of(tables: Tables, outlines: Outlines, plan: Plan, service: Headway, fleet: int) -> list[Line]:
    """Return the lines of some outlines for a plan, still without names, and with the most frequent first."""
    ways = new_ways(tables.roads)
    lines = []
    for outline in outlines:
        _trace(tables, outline[FIRST_HUB : FIRST_HUB + outline[HUB_COUNT]], ways)
        courses = []
        stops = []
        for direction, size in enumerate(ways.sizes):
            arcs = ways.arcs[direction, : size - 1].astype(np.int64)
            courses.append(Course(ways.junctions[direction, :size].copy(), arcs // 2))
            stops.append(ways.stops[direction, : ways.stop_counts[direction]].astype(np.int64))
        line = bus_line(plan.network, "", courses, stops, plan.pace, plan.closed_streets)
        waypoints = tuple(courses[0].nodes[ways.bends[0, : outline[HUB_COUNT]]].tolist())
        lines.append(line.edited(service=replace(service, minutes=int(outline[HEADWAY])), waypoints=waypoints))
    lines = within_fleet(lines, plan, fleet, tables.limits.most_headway)
    lines.sort(key=lambda line: (_headway(line), -operation_of(line, plan.costs).cycle_minutes))
    return lines


def within_fleet(lines: Sequence[Line], plan: Plan, fleet: int, longest_headway: int) -> list[Line]:
    """Return some lines, with headways lengthened until they need no more than a fleet.

    Each bus is taken from the line whose headway grows by the least share. If none can spare one, the last is dropped.
    """
    lines = list(lines)
    while sum(operation_of(line, plan.costs).buses for line in lines) > fleet:
        options = []
        for index, line in enumerate(lines):
            operation = operation_of(line, plan.costs)
            if operation.buses > 1:
                headway = int(np.ceil(round(operation.cycle_minutes / (operation.buses - 1), 9)))
                if headway <= longest_headway:
                    options.append((headway / _headway(line), index, headway))
        if options:
            _, index, headway = min(options)
            lines[index] = lines[index].edited(headway=headway)
        else:
            lines.pop()
    return lines


def outlines_like(tables: Tables, lines: Sequence[tuple[Line, float]]) -> Outlines:
    """Return, for some lines with their headways, the outlines within the rules that follow them most closely."""
    ways = new_ways(tables.roads)
    limits = tables.limits
    outlines = no_outlines(MOST_LINES)
    found = 0
    for line, headway in sorted(lines, key=lambda each: each[1])[:MOST_LINES]:
        through = _closest_hubs(tables, line, ways)
        if through is None:
            continue
        outline = outlines[found]
        outline[HEADWAY] = round(min(max(headway, limits.least_headway), limits.most_headway))
        outline[PHASE] = 2 * found % PHASES
        outline[HUB_COUNT] = len(through)
        outline[FIRST_HUB : FIRST_HUB + len(through)] = through
        found += 1
    return outlines[:found]


def _closest_hubs(tables: Tables, line: Line, ways: Ways) -> Int32Array | None:
    """Return the hubs at a line's waypoints, or else those among its stops whose way passes most of the others."""
    nodes = line.directions[0].calls.nodes
    hubs = tables.hubs.of_junction[nodes[nodes != OFF_NETWORK]]
    if len(hubs) < 2:
        return None
    is_on_line = np.zeros(len(tables.hubs.junctions), np.bool_)
    is_on_line[hubs] = True
    spaced = hubs[np.linspace(0, len(hubs) - 1, _BEND_CHOICES + 2).round().astype(int)].tolist()
    drawn = tables.hubs.of_junction[list(line.waypoints)]
    if 2 <= len(drawn) <= tables.limits.most_hubs and _trace(tables, drawn, ways) != NONE:
        return drawn
    choices: list[list[int]] = []
    for size in range(2, min(tables.limits.most_hubs, 4) + 1):
        choices += map(list, combinations(spaced, size))
    best = None
    most_passed = 0
    for choice in choices:
        through = np.array(choice, np.int32)
        if _trace(tables, through, ways) == NONE:
            continue
        passed = is_on_line[np.unique(tables.hubs.of_junction[ways.junctions[0, : ways.sizes[0]]])].sum()
        if passed > most_passed:
            best = through
            most_passed = passed
    return best


def _trace(tables: Tables, through: Int32Array, ways: Ways) -> int:
    return trace(tables.hubs, tables.legs, tables.roads, tables.limits, through, ways)


def _headway(line: Line) -> float:
    assert isinstance(line.service, Headway)
    return line.service.minutes
