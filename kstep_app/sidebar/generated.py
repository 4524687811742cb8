"""The paper's synthetic networks, as networks to choose."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from kstep_app import link
from kstep_app.keeping import kept_work
from kstep_app.link_fields import number
from kstep_app.state import state
from kstep_app.widgets import forms
from kstep_core.network import Network
from kstep_core.sources import generators


class _Dial(NamedTuple):
    label: str
    least: Any
    most: Any
    default: Any


_DIALS = {
    "nodes": _Dial("Nodes", 10, 5000, 300),
    "rewiring": _Dial("Share of edges rewired", 0.0, 1.0, 0.1),
    "rows": _Dial("Rows", 2, 100, 20),
    "columns": _Dial("Columns", 2, 100, 20),
    "links": _Dial("Nodes a side of each loop", 1, 60, 5),
    "wheel_k": _Dial("Built for k", 1, 12, 3),
    "seed": _Dial("Seed", 0, 10**6, 1),
}
_KINDS: dict[str, tuple[str, Callable[..., Network], tuple[str, ...]]] = {
    "watts-strogatz": ("Watts-Strogatz", generators.watts_strogatz, ("nodes", "rewiring", "seed")),
    "barabasi-albert": ("Barabási-Albert", generators.barabasi_albert, ("nodes", "seed")),
    "grid": ("Grid", generators.grid, ("rows", "columns")),
    "chain": ("Chain with trees", generators.chain_with_trees, ("links", "seed")),
    "wheel": ("Wheel", generators.wheel, ("wheel_k",)),
}


def follow_link(parameters: dict[str, str]) -> None:
    """Generate the network that a link describes."""
    if parameters["generate"] not in _KINDS:
        link.complain(["generator"])
        return
    state.inputs.picker = "generate"
    _generate(parameters)


def _generate(parameters: dict[str, str]) -> None:
    kind, values = parameters["generate"], {}
    for name in _KINDS[kind][2]:
        dial = _DIALS[name]
        try:
            values[name] = number(type(dial.default), dial.least, dial.most)(parameters.get(name, dial.default))
        except ValueError:
            link.complain([name])
            values[name] = dial.default
    origin = {"generate": kind} | {name: str(value) for name, value in values.items()}
    if state.inputs.origin != origin:
        kept_work.set_network(_KINDS[kind][1](*values.values()), origin)


def _turn(name: str, value: object) -> None:
    _generate((state.inputs.origin or {}) | {name: str(value)})


def show() -> None:
    """Show the generators and their dials. The link to the network on screen is where the dials' values are kept."""
    if "generate" not in (state.inputs.origin or {}):
        _turn("generate", next(iter(_KINDS)))
    origin = state.inputs.origin or {}
    titles, kind = {kind: title for kind, (title, *_) in _KINDS.items()}, origin["generate"]
    forms.choice(st.selectbox, "Kind", titles, kind, **forms.bound("generate", kind, partial(_turn, "generate")))
    for name in _KINDS[kind][2]:
        dial = _DIALS[name]
        value = type(dial.default)(origin[name])
        st.number_input(dial.label, dial.least, dial.most, value, **forms.bound(name, value, partial(_turn, name)))
