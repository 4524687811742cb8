"""The page's address holds the network and the settings, so that a reload or a colleague sees the same view."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from kstep_app.state import DEMAND_FILE, FIELDS, NETWORK_FIELDS, state
from kstep_core.network import Network, node_numbers
from kstep_core.solver.formulate import road_classes


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return f"{value:.12g}" if isinstance(value, bool | int | float) else str(value)


def _fits(name: str, value: Any, network: Network) -> bool:
    """Return whether a setting can apply to a network."""
    if name in ("source", "target", "via"):
        return all(node in node_numbers(network) for node in (value if name == "via" else [value]))
    if name == "roads":
        return set(value) <= set(road_classes(network))
    if name == "count":
        return value in network.attributes
    needs_lengths = name in ("unit", "route_by", "max_km", "stops") and value != FIELDS[name].default
    return network.lengths is not None or not needs_lengths


def complain(names: list[str]) -> None:
    """Tell the visitor which parts of their link were left out."""
    if names:
        state.link_faults = [*state.get("link_faults", []), *names]


def apply_settings(parameters: Mapping[str, str]) -> None:
    """Set the fields that a link holds, on the network that is now chosen."""
    for name, field in FIELDS.items():
        if field.parse is None or name not in parameters:
            continue
        try:
            value = field.parse(parameters[name])
        except (ValueError, OverflowError):
            complain([name])
            continue
        if _fits(name, value, state.network):
            state[name] = value
        else:
            complain([name])


def write_link() -> None:
    """Put the choices that differ from their defaults in the address. Nothing from an upload goes there."""
    parameters = dict(state.origin or {})
    for name, field in FIELDS.items():
        is_private = state.origin is None and name in NETWORK_FIELDS
        if field.parse is None or is_private or state[name] in (field.default, DEMAND_FILE):
            continue
        try:
            field.parse(_text(state[name]))
        except ValueError:  # A saved scenario, which lives only in this visit.
            continue
        parameters[name] = _text(state[name])
    if parameters != st.query_params.to_dict():
        st.query_params.from_dict(parameters)
