"""What is counted, how far people walk and how long a route is."""

from collections.abc import Sequence

from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import counted
from kstep_core.result import Result, settings_of, total_length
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
    return f"the {demand_noun(settings)} not yet served" if settings.existing else f"all {demand_noun(settings)}"


def reach_label(settings: Settings) -> str:
    """Return "k = 3" or "400 m"."""
    return f"k = {settings.k}" if settings.radius is None else f"{settings.radius:,.10g} m"


def walk_words(settings: Settings) -> str:
    """Return "3 blocks" or "400 m"."""
    return counted(settings.reach, "block") if settings.radius is None else reach_label(settings)


def route_length(*lines: Result) -> str:
    """Return the length of one or more routes in blocks, and in km where it is known. A bus line's is each way."""
    if settings_of(lines[0]).bus:
        return bus_words.each_way(lines)[0]
    blocks = counted(total_length(lines, in_metres=False), "block")
    return blocks if lines[0].length_m is None else f"{blocks}, {distance(total_length(lines, in_metres=True))}"


def length_change(first: Sequence[Result], second: Sequence[Result]) -> str:
    """Return how the second lines compare with the first: "1.2 km shorter", "3 blocks longer" or "as long".

    A bus line's two directions differ, so then it is the round trips that are compared.
    """
    in_km = first[0].length_m is not None and second[0].length_m is not None
    both_ways = in_km and any(settings_of(lines[0]).bus for lines in (first, second))
    before, after = (
        bus_words.round_trip_metres(lines) if both_ways else total_length(lines, in_km) for lines in (first, second)
    )
    by = distance(abs(after - before)) if in_km else counted(abs(after - before), "block")
    change = f"{by} {'longer' if after > before else 'shorter'}" if round(after - before) else "as long"
    return f"{change} out and back" if both_ways else change
