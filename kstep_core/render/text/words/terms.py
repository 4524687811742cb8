"""What is counted, how far people walk and how long a route is."""

from collections.abc import Sequence

from kstep_core.analysis.tradeoffs import in_metres
from kstep_core.network import Network
from kstep_core.plan import Course, course_metres
from kstep_core.render.text.amounts import counted
from kstep_core.result import Result, longer_way_metres, settings_of, total_length
from kstep_core.settings import Settings
from kstep_core.units import distance


def path_ratio(ratio: float | None) -> str:
    """Return a mean count of shortest paths, which may be astronomical."""
    return "over 1e308" if ratio is None else f"{ratio:,.2f}" if ratio < 1e9 else f"{ratio:.3g}"


def demand_noun(settings: Settings) -> str:
    """Return what coverage counts, in the plural."""
    if settings.demand is None:
        return "junctions"
    return noun_for(settings.demand.label)


def noun_for(label: str) -> str:
    return "residents" if label.casefold() in ("population", "pop") else label


def base_of(settings: Settings) -> str:
    """Return what a result's own share is a share of."""
    if settings.existing or settings.earlier:
        return f"the {demand_noun(settings)} not yet served"
    return f"all {demand_noun(settings)}"


def walk_words(settings: Settings) -> str:
    """Return "3 blocks" or "400 m"."""
    return counted(settings.reach, "block") if settings.radius is None else settings.reach_label


def route_length(*lines: Result) -> str:
    """Return the length of one or more routes in blocks, and in km where it is known, or a bus line's longer way."""
    if settings_of(lines[0]).bus:
        return f"{distance(longer_way_metres(lines))}, {'longer way' if len(lines) == 1 else 'longer ways in all'}"
    blocks = counted(total_length(lines, in_metres=False), "block")
    return blocks if lines[0].length_m is None else f"{blocks}, {distance(total_length(lines, in_metres=True))}"


def course_lengths(network: Network, courses: Sequence[Course]) -> str:
    """Return the length of a route in blocks and km, or of a bus line's two directions."""
    metres = [course_metres(network, course) for course in courses]
    if len(courses) > 1:
        return f"{distance(metres[0] or 0)} out, {distance(metres[1] or 0)} back"
    blocks = counted(len(courses[0].streets), "block")
    return blocks if metres[0] is None else f"{blocks}, {distance(metres[0])}"


def length_change(first: Sequence[Result], second: Sequence[Result]) -> str:
    """Return how the second routes compare with the first: "1.2 km shorter", "3 blocks longer" or "as long".

    Where both are measured in blocks, so is the change. A bus line's length is that of its longer direction.
    """
    has_lengths = first[0].length_m is not None and second[0].length_m is not None
    if has_lengths and any(in_metres(settings_of(routes[0])) for routes in (first, second)):
        change = longer_way_metres(second) - longer_way_metres(first)
        by = distance(abs(change))
    else:
        change = total_length(second, in_metres=False) - total_length(first, in_metres=False)
        by = counted(abs(change), "block")
    if not round(change):
        return "as long"
    return f"{by} {'longer' if change > 0 else 'shorter'}"
