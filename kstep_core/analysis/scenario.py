"""A scenario is one question about one network, with how the lines that answer it are to be run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kstep_core.network import Network
from kstep_core.plan import SERVICE, Costs, Headway
from kstep_core.settings import Settings

RUNNING_OPTIONS = (*SERVICE, "currency")
"""The flat names under which flags, links and records hold a `Headway` and its `Costs`."""


@dataclass(frozen=True)
class Scenario:
    """What a planner asks for. Only the settings, `lines`, `together` and `waypoints` need a search.

    Attributes
    ----------
    lines, together
        How many lines are wanted, and whether they are chosen as a set.
    stop_spacing
        The least and greatest metres between stops, when the best stops are wanted.
    waypoints
        The person's own route, as node numbers.
    service, costs
        How each bus line is run, and paid for.
    """

    name: str
    network: Network
    settings: Settings
    lines: int = 1
    stop_spacing: tuple[float, float] | None = None
    waypoints: tuple[int, ...] = ()
    together: bool = False
    service: Headway = field(default_factory=Headway)
    costs: Costs = field(default_factory=Costs)


def running_values(service: Headway, costs: Costs) -> dict[str, Any]:
    """Return a service and its costs under the names of `RUNNING_OPTIONS`."""
    return {
        "headway": service.minutes,
        "layover": costs.layover,
        "hours": service.hours,
        "days": costs.days,
        "rate": costs.rate,
        "currency": costs.currency,
    }


def running_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `service` and the `costs` that some `RUNNING_OPTIONS` describe. One that is absent is the default."""
    given = {name: values[name] for name in RUNNING_OPTIONS if values.get(name) is not None}
    full = running_values(Headway(), Costs()) | given
    return {
        "service": Headway(full["headway"], full["hours"]),
        "costs": Costs(full["layover"], full["days"], full["rate"], full["currency"]),
    }
