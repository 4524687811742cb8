"""The paper's synthetic networks, as networks to choose."""

from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from kstep_app import link
from kstep_app.state import KEEP, number, set_network, state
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
    state.picker, state.generate = "generate", parameters["generate"]
    for name, dial in _DIALS.items():
        try:
            state[name] = number(type(dial.default), dial.least, dial.most)(parameters.get(name, dial.default))
        except ValueError:
            link.complain([name])
            state[name] = dial.default
    _generate()


def _generate() -> None:
    _, make, dials = _KINDS[state.generate]
    origin = {"generate": state.generate} | {name: str(state[name]) for name in dials}
    if state.origin != origin:
        set_network(make(*(state[name] for name in dials)), origin)


def show() -> None:
    """Show the generators and their dials."""
    kind = st.selectbox("Kind", list(_KINDS), format_func=lambda kind: _KINDS[kind][0], key="generate", **KEEP)
    for name in _KINDS[kind][2]:
        dial = _DIALS[name]
        state.setdefault(name, dial.default)
        st.number_input(dial.label, dial.least, dial.most, key=name, **KEEP)
    _generate()
