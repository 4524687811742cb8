"""The plain options that the dashboard holds: one line each, named and valued as in `Settings` or `Scenario`.

That line gives an option its place in links, saved scenarios, Compare and the chips beside the map. Its control, once
it has one, is in `widgets/options.py`.
"""

from dataclasses import dataclass

from kstep_app.link_fields import flag, from_km, linked, number, one_of, several, to_km
from kstep_core.settings import ROUTE_MEASURES

MAX_LINES = 6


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
    lines: int = linked(1, number(int, 1, MAX_LINES))
