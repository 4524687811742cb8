"""What a planner should check about the streets that a line follows, in words."""

import numpy as np

from kstep_core.naming import junction_name
from kstep_core.network import Network, all_streets, has_directions, traffic_of
from kstep_core.plan import Course, Line, course_metres
from kstep_core.routing.turning import turn_is_banned
from kstep_core.units import MM_PER_METRE, distance

LONG_LOOP_METRES = 500


def street_warnings(network: Network, line: Line) -> list[str]:
    """Return a sentence for each thing about its streets that may keep a bus from running a line as planned.

    A feed's line that has not been rerouted has none, and nor has a route that no bus runs.
    """
    courses = [pattern.course for pattern in line.directions if pattern.course is not None]
    if not line.is_bus or not courses:
        return []
    warnings = []
    if not has_directions(network):
        warnings.append(
            "No directions were found in these streets, so every one is taken as two-way, and a bus is assumed to "
            "turn round anywhere. The line may run against one-way streets."
        )
    if len(courses) == len(line.directions):
        for pattern, arriving, leaving in zip(line.directions, courses, courses[1:] + courses[:1], strict=True):
            warnings += _turning_warnings(network, arriving, leaving, pattern.turning_loop)
    if metres := _unpaved_metres(network, courses):
        warnings.append(f"The line runs on {distance(metres)} of unpaved road. Check that a bus can use it all year.")
    return warnings


def _unpaved_metres(network: Network, courses: list[Course]) -> int:
    """Return the length of unpaved road under some courses. A street that is driven both ways counts once."""
    unpaved = traffic_of(network).unpaved
    lengths = all_streets(network).lengths
    if unpaved is None or lengths is None:
        return 0
    streets = np.unique(np.concatenate([course.streets for course in courses]))
    return round(float(unpaved[streets] @ lengths[streets]) / MM_PER_METRE)


def _turning_warnings(network: Network, arriving: Course, leaving: Course, loop: Course | None) -> list[str]:
    if loop is not None and not len(loop.streets):
        return []
    place = junction_name(network, int(arriving.nodes[-1]))
    ban = ""
    if turn_is_banned(network, arriving, leaving):
        turn = "a U-turn" if arriving.streets[-1] == leaving.streets[0] else "the turn into the way back"
        ban = f", where {turn} is banned"
    if loop is None:
        return [f"A bus has no legal way to turn round at {place}{ban}. Move that end, or provide a place to turn."]
    metres = course_metres(network, loop) or 0
    service = traffic_of(network).service
    takes_service_road = service is not None and service[loop.streets].any() and not service[arriving.streets].any()
    if not ban and not takes_service_road and metres <= LONG_LOOP_METRES:
        return []
    size = f"{distance(metres)} ({loop.minutes:.1f} min)"
    if takes_service_road:
        size += ", partly on a service road"
    return [f"To turn round at {place}{ban}, a bus drives a loop of {size}."]
