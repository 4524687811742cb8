"""One visitor's choices, which follow them from page to page. Each widget's key is a field here."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from kstep_core.analysis.scenario import Scenario
from kstep_core.network import Network
from kstep_core.settings import DEFAULT_K, Settings
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, load_city

state: Any = st.session_state

KEEP: dict[str, Any] = {"persist_state": "session"}
"""Keywords for every widget whose value is set from here. Without them, it is lost off the page or on a slow link."""

MAX_K, MAX_RADIUS, MAX_LINES, MAX_SPACING, MAX_COMPARED = 200, 20_000, 6, 3000, 4
CURRENT = "current"
DEMAND_FILE = "\0file"
"""The value of `count` for uploaded demand. Others are "" for junctions, or the name of a node attribute."""


class Field(NamedTuple):
    """A default and, for a field that links carry, how to read it from text. `parse` raises ValueError."""

    default: Any
    parse: Callable[[str], Any] | None = None


def number(kind: type, least: float, most: float) -> Callable[[str], Any]:
    """Return a parser of a number in a range."""

    def parse(text: str) -> Any:
        if not least <= kind(text) <= most:
            raise ValueError(text)
        return kind(text)

    return parse


def one_of(*choices: str) -> Callable[[str], str]:
    """Return a parser of one of some words."""
    return lambda text: choices[choices.index(text)]


def _flag(text: str) -> bool:
    return one_of("1", "0")(text) == "1"


def _list_of(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: [parse(part) for part in text.split(",") if part]


def _spacing(text: str) -> tuple[int, int]:
    least, greatest = sorted(_list_of(number(int, 0, MAX_SPACING))(text))
    return least, greatest


NETWORK_FIELDS = {
    "source": Field("", str),
    "target": Field("", str),
    "roads": Field([], _list_of(str)),
    "count": Field("", str),
    "via": Field([], _list_of(str)),
    "demand": Field(None),
    "existing": Field(None),
    "opened": Field(None),
}
"""Choices that make sense on one network only."""

FIELDS = NETWORK_FIELDS | {
    "unit": Field("blocks", one_of("blocks", "metres")),
    "k": Field(DEFAULT_K, number(int, 0, MAX_K)),
    "radius": Field(400.0, number(float, 0, MAX_RADIUS)),
    "route_by": Field("hops", one_of("hops", "length")),
    "closed": Field(False, _flag),
    "max_km": Field(None, number(float, 0, 1e6)),
    "max_hops": Field(None, number(int, 0, 1e9)),
    "lines": Field(1, number(int, 1, MAX_LINES)),
    "stops": Field(False, _flag),
    "spacing": Field((300, 600), _spacing),
    "tiles": Field(False, _flag),
    "compare": Field("side", one_of("side", "difference", "sweep", "cities")),
    "compared": Field(2, number(int, 2, MAX_COMPARED)),
    **{f"base{slot}": Field(CURRENT, one_of(CURRENT, *CITIES)) for slot in range(MAX_COMPARED)},
    **{f"k{slot}": Field(k, number(int, 0, MAX_K)) for slot, k in enumerate((2, 5, 7, 9))},
    **{f"radius{slot}": Field(m, number(float, 0, MAX_RADIUS)) for slot, m in enumerate((400.0, 800.0, 600.0, 1000.0))},
    "cities": Field([CURRENT, "helsinki", "nauru"], _list_of(one_of(CURRENT, *CITIES))),
    "question": Field("budgets", one_of("budgets", "goal", "closeness")),
    "budget": Field(6, number(int, 1, 12)),
    "goal": Field(15, number(int, 1, 100)),
    "topic": Field("idea", one_of("idea", "measures", "algorithm", "pruning")),
    "click": Field("nothing"),
    "saved": Field({}),
    "uploads": Field(0),
    "picker": Field(DEFAULT_CITY),
}


def reset(fields: Mapping[str, Field]) -> None:
    """Put some fields back to their defaults."""
    for name, field in fields.items():
        state[name] = field.default


def start() -> bool:
    """Give a new visitor the defaults, and return whether they are new."""
    if "network" in state:
        return False
    reset(FIELDS)
    set_network(load_city(DEFAULT_CITY), {})
    return True


def set_network(network: Network, origin: dict[str, str] | None) -> None:
    """Change the network. `origin` is what a link needs to load it again, or None if no link can."""
    if state.get("network") is not network:
        reset(NETWORK_FIELDS)
        state.uploads += 1
    state.network, state.origin = network, origin
    if network.lengths is None:
        reset({name: FIELDS[name] for name in ("unit", "route_by", "max_km", "stops")})


def set_reach(reach: float) -> None:
    """Choose k, or the radius when the walk is in metres."""
    if state.unit == "metres":
        state.radius = float(reach)
    else:
        state.k = int(reach)


def adopt(scenario: Scenario) -> None:
    """Set every choice to a saved scenario's."""
    settings: Settings = scenario.settings
    bundled = next((slug for slug in CITIES if load_city(slug) is scenario.network), None)
    count = ""
    if demand := settings.demand:
        is_attribute = np.array_equal(scenario.network.attributes.get(demand.label, []), demand.weights)
        count = demand.label if is_attribute else DEMAND_FILE
    set_network(scenario.network, {"city": bundled} if bundled else None)
    state.update(
        picker=bundled or "saved",
        uploads=state.uploads + 1,
        unit="blocks" if settings.radius is None else "metres",
        route_by=settings.route_by,
        closed=settings.closed and settings.demand is None,
        source=settings.source or "",
        target=settings.target or "",
        max_km=None if settings.max_length is None else settings.max_length / 1000,
        max_hops=settings.max_hops,
        roads=list(settings.roads or ()),
        count=count,
        demand=settings.demand if count == DEMAND_FILE else None,
        existing=settings.existing,
        lines=scenario.lines,
        stops=scenario.stop_spacing is not None,
        spacing=tuple(map(round, scenario.stop_spacing)) if scenario.stop_spacing else state.spacing,
        via=[scenario.network.ids[node] for node in scenario.waypoints],
        opened=scenario,
    )
    set_reach(settings.reach)
