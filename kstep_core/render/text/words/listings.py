"""A scenario's settings and a route's streets, listed for a report."""

from itertools import groupby
from typing import Any

from kstep_core.analysis.scenario import Scenario
from kstep_core.naming import name_of_id
from kstep_core.network import Network, all_streets
from kstep_core.plan import Course
from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import number
from kstep_core.render.text.words.figures import walk
from kstep_core.render.text.words.terms import demand_noun
from kstep_core.settings import OPTIONS, Option, Trait
from kstep_core.units import to_metres

_TOLD_ABOVE = ("k", "radius", "closed", "demand")


def _shown(network: Network, option: Option, value: Any) -> str:
    """Return an option's value in words, with junctions named by their streets."""
    if option.metavar != "ID":
        return option.show(value)
    return " and ".join(name_of_id(network, node) for node in ([value] if isinstance(value, str) else value))


def described_settings(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the settings that apply, each as a name and a value."""
    network, settings, spacing = scenario.network, scenario.settings, scenario.stop_spacing
    reach = walk(network, settings).value
    described = {
        "Network": f"{network.name}: {network.node_count:,} junctions, {network.edge_count:,} blocks",
        "Walk": reach,
        "Counting": f"{demand_noun(settings)}, {'with' if settings.closed else 'without'} those on the route itself",
        "Routes": OPTIONS["route_by"].show(settings.route_by),
    }
    for option, value in settings.in_force(Trait.NONE):
        if option.name not in _TOLD_ABOVE:
            described[option.label] = _shown(network, option, value)
    if settings.bus:
        described |= bus_words.assumptions(scenario)
    if scenario.lines > 1:
        described["Lines"] = f"{scenario.lines}, chosen {'together' if scenario.together else 'one after another'}"
    if spacing:
        described["Stop spacing"] = f"{number(spacing[0])} to {number(spacing[1])} m"
    return list(described.items())


def itinerary(network: Network, course: Course) -> list[tuple[str, int, float | None]]:
    """Return the streets that one direction of a line follows, each with its blocks and metres."""
    names, lengths = all_streets(network).names, all_streets(network).lengths
    legs = []
    for name, group in groupby(course.streets.tolist(), lambda edge: "" if names is None else names[edge]):
        edges = list(group)
        legs.append(
            (name or "Unnamed street", len(edges), None if lengths is None else to_metres(lengths[edges].sum()))
        )
    return legs
