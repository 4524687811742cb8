"""A scenario as the controls hold it, and the ways between the two."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from kstep_app.link_fields import flag, linked, linked_fields, number, one_of, several
from kstep_app.option_fields import OptionFields
from kstep_core.analysis.scenario import RUNNING_OPTIONS, Scenario, running_fields, running_values
from kstep_core.demand.people import load_demand
from kstep_core.network import Network, node_numbers
from kstep_core.placements import Demand, ExistingStops
from kstep_core.routing.graphs import road_classes
from kstep_core.settings import DEFAULT_K, OPTIONS, Settings, Trait
from kstep_core.sources.bundled import OPENING_CITY, load_city

MAX_K, MAX_RADIUS, MAX_SPACING = 200, 20_000, 3000
DEMAND_FILE = "(file)"
"""The value of `count` for uploaded demand, with a number after it for each of its other amounts.

Other values are "" for junctions, or the name of a node attribute.
"""

_DEMANDS: WeakKeyDictionary[Network | Demand, dict[str, Demand]] = WeakKeyDictionary()


def _spacing(text: str) -> tuple[int, int]:
    least, greatest = sorted(several(number(int, 0, MAX_SPACING))(text))
    return least, greatest


@dataclass(slots=True)
class Choices(OptionFields):
    """The plain options, and those whose controls remember more than a scenario does.

    Both walks are kept, whichever `unit` is in force. A file stays at hand while `count` or `served` leaves it out.
    """

    network: Network = field(default_factory=lambda: load_city(OPENING_CITY))
    demand: Demand | None = None
    existing: ExistingStops | None = None
    unit: str = linked("blocks", one_of("blocks", "metres"))
    k: int = linked(DEFAULT_K, number(int, 0, MAX_K))
    radius: float = linked(400.0, number(float, 0, MAX_RADIUS))
    count: str = linked("", str, one_network=True)
    served: bool = linked(False, flag, one_network=True)
    via: tuple[str, ...] = linked((), several(str), one_network=True)
    stops: bool = linked(False, flag)
    spacing: tuple[int, int] = linked((300, 600), _spacing)


CHOICES = linked_fields(Choices)
PLAIN = tuple(each.name for each in fields(OptionFields))
ONE_NETWORK = tuple(name for name, link in CHOICES.items() if link.one_network)

_NEED_LENGTHS = {"unit", "route_by", "stops"} | {
    name for name in PLAIN if name in OPTIONS and Trait.NEEDS_LENGTHS in OPTIONS[name].traits
}


def values_of(choices: Choices) -> dict[str, Any]:
    """Return every choice, by name."""
    return {each.name: getattr(choices, each.name) for each in fields(Choices)}


def fits(name: str, value: Any, choices: Choices) -> bool:
    """Return whether a value can apply to the network and the files of some choices."""
    network = choices.network
    if name not in CHOICES or value == CHOICES[name].default:
        return True
    if name == "via" or (name in OPTIONS and OPTIONS[name].metavar == "ID"):
        return all(node in node_numbers(network) for node in ([value] if isinstance(value, str) else value))
    if name == "roads":
        return set(value) <= set(road_classes(network))
    if name == "count":
        return value in file_amounts(choices) or value in network.attributes
    if name == "served":
        return choices.existing is not None
    return network.lengths is not None or name not in _NEED_LENGTHS


def changed(choices: Choices, changes: Mapping[str, Any]) -> Choices:
    """Return a copy with those of some changes that fit."""
    return Choices(**values_of(choices) | {name: new for name, new in changes.items() if fits(name, new, choices)})


def moved(choices: Choices, network: Network) -> Choices:
    """Return the choices that make sense on another network."""
    portable = {name: getattr(choices, name) for name in CHOICES if name not in ONE_NETWORK or name == "count"}
    return changed(Choices(network=network), portable)


def people_of(choices: Choices) -> str:
    """Return the `count` that best stands for people, or "" when nobody is known."""
    if choices.demand is not None:
        return DEMAND_FILE
    return "population" if "population" in choices.network.attributes else ""


def file_amounts(choices: Choices) -> dict[str, Demand]:
    """Return the uploaded demand's amounts, by their value of `count`."""
    amounts = () if choices.demand is None else (choices.demand, *choices.demand.others)
    return {f"{DEMAND_FILE}{number or ''}": amount for number, amount in enumerate(amounts)}


def _demand(choices: Choices) -> Demand | None:
    """Return what is counted. It is made once, since results are cached by a digest that each new one would need."""
    if choices.count in ("", DEMAND_FILE):
        return choices.demand if choices.count else None
    amounts = file_amounts(choices)
    leading = amounts.pop(choices.count, None)
    known = _DEMANDS.setdefault(choices.demand if choices.demand and leading else choices.network, {})
    if choices.count not in known and leading:
        rest = tuple(replace(amount, others=()) for amount in amounts.values())
        known[choices.count] = replace(leading, others=rest)
    elif choices.count not in known:
        known[choices.count] = load_demand(choices.network, column=choices.count)
    return known[choices.count]


def measure_of(choices: Choices) -> str:
    """Return what routes are shortest by. Unless distance was chosen, it is time for a bus line and otherwise hops."""
    return "length" if choices.route_by == "length" else "time" if choices.bus else "hops"


def applies(name: str, choices: Choices) -> bool:
    """Return whether a choice has any effect. Those of a bus line, a detour or a set wait until there is one."""
    if name == "bends":
        return choices.detour is not None
    if name == "together":
        return choices.lines > 1
    return choices.bus or not (name in RUNNING_OPTIONS or (name in OPTIONS and Trait.NEEDS_BUS in OPTIONS[name].traits))


def scenario_of(choices: Choices) -> Scenario:
    """Return the scenario that some choices describe, named for its walk."""
    plain = {name: getattr(choices, name) for name in PLAIN if applies(name, choices)}
    plain["route_by"], in_metres = measure_of(choices), choices.unit == "metres"
    settings = Settings(
        k=None if in_metres else choices.k,
        radius=choices.radius if in_metres else None,
        demand=_demand(choices),
        existing=choices.existing if choices.served else None,
        **{name: value for name, value in plain.items() if name in OPTIONS},
    )
    return Scenario(
        settings.reach_label,
        choices.network,
        settings,
        stop_spacing=choices.spacing if choices.stops else None,
        waypoints=tuple(node_numbers(choices.network)[node] for node in choices.via),
        lines=choices.lines,
        together=plain.get("together", False),
        **running_fields(plain),
    )


def choices_of(scenario: Scenario) -> Choices:
    """Return the choices that describe a scenario."""
    network, settings, demand = scenario.network, scenario.settings, scenario.settings.demand
    plain = {name: getattr(settings, name) for name in PLAIN if name in OPTIONS}
    plain |= {"lines": scenario.lines, "together": scenario.together} | running_values(scenario.service, scenario.costs)
    made = Choices(network=network, existing=settings.existing, served=settings.existing is not None, **plain)
    made.via = tuple(network.ids[node] for node in scenario.waypoints)
    if demand is not None:
        is_attribute = np.array_equal(network.attributes.get(demand.label, []), demand.weights)
        made.count, made.demand = (demand.label, None) if is_attribute else (DEMAND_FILE, demand)
        made.closed = False  # Demand implies it, so it was not chosen.
    if scenario.stop_spacing:
        made.stops, made.spacing = True, (round(scenario.stop_spacing[0]), round(scenario.stop_spacing[1]))
    if settings.radius is None:
        return replace(made, k=int(settings.reach))
    return replace(made, unit="metres", radius=settings.radius)


def to_text(values: Mapping[str, Any]) -> dict[str, str]:
    """Return some choices as a link spells them."""
    return {CHOICES[name].key: CHOICES[name].write(value) for name, value in values.items()}


def from_text(texts: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    """Return the choices among a link's parameters, and the keys of those that cannot be read."""
    values, faults = {}, []
    for name, link in CHOICES.items():
        if link.key in texts:
            try:
                values[name] = link.read(texts[link.key])
            except (ValueError, OverflowError):
                faults.append(link.key)
    return values, faults
