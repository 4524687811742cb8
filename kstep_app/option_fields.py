"""The plain options that the dashboard holds: one line each, named and valued as in `Settings` or `Scenario`.

That line gives an option its place in links, saved scenarios, Compare and the chips beside the map. Its control, once
it has one, is in `widgets/options.py`.
"""

from dataclasses import dataclass
from typing import Any

from kstep_app.link_fields import flag, from_km, linked, number, one_of, several, to_km
from kstep_core.analysis.lines.choosing import MOST_TOGETHER
from kstep_core.analysis.scenario import running_values
from kstep_core.plan import SERVICE, Costs, Headway
from kstep_core.settings import MOST_BENDS, MOST_DETOUR, ROUTE_MEASURES
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH

MAX_LINES = MOST_TOGETHER


def _speeds(text: str) -> tuple[tuple[str, float], ...]:
    """Read road classes and their speeds, in turn."""
    parts = several(str)(text)
    return tuple(zip(parts[::2], map(number(float, SLOWEST_KMH, FASTEST_KMH), parts[1::2]), strict=True))


def _currency(text: str) -> str:
    return Costs(currency=text).currency


def _service(name: str) -> Any:
    return linked(running_values(Headway(), Costs())[name], number(float, *SERVICE[name][1:]))


@dataclass(slots=True)
class OptionFields:
    """Each has the default of the field that it stands for, and a parser of its text in a link."""

    closed: bool = linked(False, flag)
    route_by: str = linked("hops", one_of(*ROUTE_MEASURES))
    source: str | None = linked(None, str, one_network=True)
    target: str | None = linked(None, str, one_network=True)
    max_length: float | None = linked(None, from_km, key="max_km", write=to_km)
    max_hops: int | None = linked(None, number(int, 0, 1e9))
    roads: tuple[str, ...] | None = linked(None, several(str), one_network=True)
    bus: bool = linked(False, flag)
    max_minutes: float | None = linked(None, number(float, 0, 1e6))
    speeds: tuple[tuple[str, float], ...] | None = linked(None, _speeds)
    turn_seconds: float | None = linked(None, number(float, 0, 600))
    detour: float | None = linked(None, number(float, 0, MOST_DETOUR))
    bends: int = linked(1, number(int, 1, MOST_BENDS))
    serve: tuple[str, ...] | None = linked(None, several(str), one_network=True)
    lines: int = linked(1, number(int, 1, MAX_LINES))
    together: bool = linked(False, flag)
    headway: float = _service("headway")
    layover: float = _service("layover")
    hours: float = _service("hours")
    days: float = _service("days")
    rate: float = _service("rate")
    currency: str = linked(Costs.currency, _currency)
