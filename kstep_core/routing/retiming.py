"""A plan at other speeds. Its planned lines keep their streets and their stops, and take new times."""

from dataclasses import replace

from kstep_core.plan import Headway, Line, Pace, Pattern, Plan
from kstep_core.routing.lines import seconds_along, stop_positions
from kstep_core.routing.turning import turning_loop
from kstep_core.units import MS_PER_MINUTE


def with_pace(plan: Plan, pace: Pace) -> Plan:
    """Return the plan with another pace, and with each planned bus line timed again at it.

    A line that keeps a feed's times, because it has a timetable or follows no known streets, stays as it is.
    """
    if pace == plan.pace:
        return plan
    paced = plan.edited(pace=pace)
    return paced.edited(lines=tuple(retimed(paced, line) for line in plan.lines))


def retimed(plan: Plan, line: Line) -> Line:
    """Return a line with the running times and the turning loops that a plan's pace and closures give it."""
    is_planned = isinstance(line.service, Headway) and any(pattern.course is not None for pattern in line.patterns)
    if not (line.is_bus and is_planned):
        return line
    return line.edited(patterns=tuple(_retimed_pattern(plan, line, pattern) for pattern in line.patterns))


def _retimed_pattern(plan: Plan, line: Line, pattern: Pattern) -> Pattern:
    if pattern.course is None:
        return pattern
    seconds = seconds_along(plan.network, pattern.course, plan.pace)
    calls = pattern.calls._replace(seconds=seconds[stop_positions(plan.network, pattern)])
    course = pattern.course._replace(minutes=1000 * float(seconds[-1]) / MS_PER_MINUTE)
    # A line of one direction is a circle, and goes on into itself.
    onward = next((other for other in line.directions if other.direction != pattern.direction), pattern)
    loop = pattern.turning_loop
    if onward.course is not None:
        loop = turning_loop(plan.network, course, onward.course, plan.pace, plan.closed_streets)
    return replace(pattern, calls=calls, course=course, turning_loop=loop)
