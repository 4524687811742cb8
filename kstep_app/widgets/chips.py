"""The settings in force, as chips that a click removes."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from kstep_app.choices import CHOICES, Choices, applies, people_of
from kstep_app.widgets import display
from kstep_app.widgets.forms import Form
from kstep_app.widgets.options import WAYS, count_titles, way_of
from kstep_core.naming import junction_name
from kstep_core.network import node_numbers
from kstep_core.plan import SERVICE
from kstep_core.render.text.words import counted
from kstep_core.settings import OPTIONS

_ON_THE_SLIDER = ("unit", "k", "radius")


def _place(choices: Choices, node_id: str | None) -> str:
    node = node_numbers(choices.network).get(node_id or "")
    return str(node_id) if node is None else junction_name(choices.network, node)


_WORDS: dict[str, Callable[[Choices], str]] = {
    "closed": lambda c: "" if c.count else "Counting the route's own junctions",
    "route_by": lambda c: "Least distance" if c.route_by == "length" else "",
    "source": lambda c: f"From {_place(c, c.source)}",
    "target": lambda c: f"To {_place(c, c.target)}",
    "max_length": lambda c: f"At most {(c.max_length or 0) / 1000:,.10g} km",
    "max_hops": lambda c: f"At most {counted(c.max_hops or 0, 'block')}",
    "max_minutes": lambda c: f"At most {counted(c.max_minutes or 0, 'minute')} each way",
    "detour": lambda c: f"Detour of up to {c.detour:g}%",
    "bends": lambda c: f"Up to {c.bends} bends",
    "serve": lambda c: (
        f"Serving {_place(c, c.serve[0]) if c.serve and len(c.serve) == 1 else counted(len(c.serve or ()), 'place')}"
    ),
    "together": lambda _: "Chosen together",
    "lines": lambda c: counted(c.lines, "line"),
    "count": lambda c: (
        f"Counting {count_titles(c)[c.count].replace('Residents', 'residents').removesuffix(' (from a file)')}"
    ),
    "served": lambda _: "Only those not yet served",
    "via": lambda c: f"My route, {counted(len(c.via), 'point')}",
    "stops": lambda c: f"Stops {c.spacing[0]:,} to {c.spacing[1]:,} m apart",
    "spacing": lambda _: "",
    "currency": lambda c: f"Costs in {c.currency}" if c.currency else "Costs with no currency",
}


def _plain(name: str, value: Any) -> str:
    if name in SERVICE:
        return f"{SERVICE[name][0]}: {value:,.10g}"
    label, show = (OPTIONS[name].label, OPTIONS[name].show) if name in OPTIONS else (name.capitalize(), str)
    return label if value is True else f"{label}: {show(value)}"


def in_force(choices: Choices) -> dict[str, str]:
    """Return each choice that is not at its default in words, but for the walk."""
    set_now = (name for name, link in CHOICES.items() if getattr(choices, name) != link.default)
    found = {
        name: _WORDS[name](choices) if name in _WORDS else _plain(name, getattr(choices, name))
        for name in set_now
        if name not in _ON_THE_SLIDER and applies(name, choices)
    }
    return {name: text for name, text in found.items() if text}


def show(form: Form, *, hold_place: bool = False, invite: bool = False) -> None:
    """Show a row of chips. It can hold its place, so that a map below stays still, and lead on to a bus line."""
    choices, shown = form.choices, in_force(form.choices)
    if not shown and not hold_place:
        return
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center", key=f"chips{form.prefix}"):
        if not shown:
            display.notice("No limits are set: any street, any length, and free ends.", "quiet")
        for name, text in shown.items():
            st.button(
                display.literal(text),
                key=f"{form.prefix}chip_{name}",
                icon=":material/close:",
                icon_position="right",
                on_click=form.apply,
                args=[{name: CHOICES[name].default}],
            )
        if invite and way_of(choices) == "blocks" and choices.network.lengths is not None:
            label = "Plan a bus line, counted in people" if people_of(choices) else "Plan a bus line"
            to_bus = WAYS["bus"].sets(choices)
            st.button(label, "invite", on_click=form.apply, args=[to_bus], icon=":material/directions_bus:")
