"""From the keywords of a Python call to what to ask and how to run."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from kstep_core.arrays import BoolArray
from kstep_core.errors import InputError, Named, check_keywords
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.placements import Demand, ExistingStops
from kstep_core.routing.graphs import possible_ends
from kstep_core.run import Run
from kstep_core.settings import OPTIONS, Settings

RUN_KEYWORDS = tuple(field.name for field in fields(Run) if field.compare)

_PINS = ("source", "target", "serve")
_LOADED = {"demand": (Demand, "load_demand"), "existing": (ExistingStops, "load_stops")}


def run_of(keywords: Mapping[str, Any]) -> Run:
    """Return the run that some of the keywords describe."""
    return Run(**{name: value for name, value in keywords.items() if name in RUN_KEYWORDS})


def split_keywords(function: str, network: Network, keywords: Mapping[str, Any]) -> tuple[Settings, Run]:
    """Return the keywords of `solve`, as `function` was given them, as what to ask and how to run."""
    check_keywords(function, keywords, (*OPTIONS, *RUN_KEYWORDS))
    if not isinstance(network, Network):
        raise InputError(f"{function}() needs a network, and not a {type(network).__name__}. Pass it to load() first.")
    for name, (kind, loader) in _LOADED.items():
        if not isinstance(value := keywords.get(name), kind | None):
            raise InputError(Named(name), f" takes what {loader}() returns, and not a {type(value).__name__}.")
    plain = {name: value for name, value in keywords.items() if name in OPTIONS and name not in _PINS}
    settings = Settings(**plain)
    pins = {name: _pinned(network, settings, name, keywords.get(name)) for name in _PINS}
    return replace(settings, **pins), run_of(keywords)


def _pinned(network: Network, settings: Settings, option: str, given: Any) -> Any:
    """Return the id of a pinned end, or the ids of the places to serve."""
    if given is None or isinstance(given, str):
        return given
    from kstep_core.demand.pins import nodes_at, only_one

    if option == "serve":
        return [network.ids[node] for node in nodes_at(network, given, option)]
    nodes = nodes_at(network, given, option, _usable_ends(network, settings))
    return network.ids[only_one(nodes, option)]


def _usable_ends(network: Network, settings: Settings) -> BoolArray | None:
    """Mark the junctions that a point may be moved to, so that a pin does not land where no route can end."""
    usable = possible_ends(network, settings)
    if settings.bus:
        traffic = traffic_of(network)
        ends = all_streets(network).ends
        allowed = traffic.allowed.reshape(-1, 2)
        junctions = np.arange(network.node_count)
        can_leave = np.isin(junctions, ends[allowed])
        can_arrive = np.isin(junctions, ends[:, ::-1][allowed])
        usable = usable & can_leave & can_arrive & traffic.boarding
    # With none at all, the search itself says why.
    return usable if usable.any() else None
