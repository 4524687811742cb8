"""The scenarios on the Compare page. Each starts from the sidebar, a saved scenario or a bundled city."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from kstep_app.choices import CHOICES, MAX_K, MAX_RADIUS, Choices, applies, changed, choices_of, moved, scenario_of
from kstep_app.jobs import answers
from kstep_app.keeping import shelf
from kstep_app.link import SAVED
from kstep_app.state import CURRENT, Slot, state
from kstep_app.widgets import chips, forms, options
from kstep_core.analysis.scenario import Scenario
from kstep_core.sources.bundled import CITIES, load_city

_UNSET = {
    "max_length": "Any length",
    "max_hops": "Any length",
    "route_by": "Fewest blocks",
    "lines": "1 line",
    "detour": "Direct",
    "together": "One at a time",
    "bends": "1 bend",
}
"""What a scenario is called for lacking a setting that another has."""


def bases() -> dict[str, str]:
    """Return what a scenario can start from, with the title of each."""
    cities = {slug: city.title for slug, city in CITIES.items()}
    return {CURRENT: "The sidebar's settings"} | {SAVED + item.id: name for name, item in state.saved.items()} | cities


def _saved(base: str) -> Scenario | None:
    return next((shelf.scenario_in(item) for item in state.saved.values() if SAVED + item.id == base), None)


def base_choices(base: str) -> Choices:
    """Return a base's choices. A bundled city takes those of the sidebar's that fit any network."""
    if saved := _saved(base):
        return choices_of(saved)
    return moved(state, load_city(base)) if base in CITIES and load_city(base) is not state.network else state


def _choices(slot: Slot) -> Choices:
    return changed(base_choices(slot.base), slot.changes)


def _longer_walk(choices: Choices) -> dict[str, Any]:
    if choices.unit == "metres":
        return {"radius": min(choices.radius + 200, MAX_RADIUS)}
    return {"k": min(choices.k + 2, MAX_K)}


def slots() -> list[Slot]:
    """Return the scenarios to compare.

    The page opens on the best route against the best of half its length, because two walks often share one route.
    """
    if state.slots:
        return [slot if slot.base in bases() else Slot(CURRENT, slot.changes) for slot in state.slots]
    best = answers.solves_job("opening", state.network, [scenario_of(state).settings], wait=0.7).value
    if best is None or best.hops < 2 or (state.source and state.target):
        return [Slot(), Slot(CURRENT, _longer_walk(state))]
    return [Slot(), Slot(CURRENT, answers.limit_for(best, 0.5))]


def add(shown: list[Slot]) -> None:
    """Add a scenario like the last, with a longer walk."""
    state.slots = [*shown, Slot(shown[-1].base, shown[-1].changes | _longer_walk(_choices(shown[-1])))]


def scenarios(shown: Sequence[Slot]) -> list[Scenario]:
    """Return the slots' scenarios, each named for what sets it apart."""
    every = [_choices(slot) for slot in shown]
    plain = [scenario_of(choices) for choices in every]
    labels = [{"walk": each.name} | chips.in_force(choices) for each, choices in zip(plain, every, strict=True)]
    apart = [name for name in ("walk", *CHOICES) if len({own.get(name) for own in labels}) > 1]
    made = []
    for number, (slot, choices, scenario, own) in enumerate(zip(shown, every, plain, labels, strict=True), 1):
        if (saved := _saved(slot.base)) and choices == choices_of(saved):
            made.append(saved)
            continue
        texts = filter(None, (own.get(name, _UNSET.get(name)) for name in apart if applies(name, choices)))
        parts = ", ".join(dict.fromkeys(text[0].lower() + text[1:] for text in texts))
        title = f"Scenario {number}" if slot.base == CURRENT else bases()[slot.base]
        made.append(replace(scenario, name=f"{title} ({parts})" if parts else title))
    return made


def _put(shown: list[Slot], index: int, slot: Slot) -> None:
    state.slots = [slot if at == index else other for at, other in enumerate(state.slots or shown)]


def _change(shown: list[Slot], index: int, changes: dict[str, Any]) -> None:
    slot = (state.slots or shown)[index]
    _put(shown, index, Slot(slot.base, slot.changes | changes))


def show_controls(shown: list[Slot], index: int) -> forms.Form:
    """Show one scenario's base, its walk, and every other setting behind a button. Return its form."""
    slot, number = shown[index], index + 1
    form = forms.Form(_choices(slot), partial(_change, shown, index), f"slot{index}_")
    choices = form.choices
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        rebased = forms.bound(f"base{index}", slot.base, lambda base: _put(shown, index, Slot(base)))
        forms.choice(st.selectbox, f"Scenario {number}", bases(), slot.base, **rebased)
        if choices.unit == "blocks":
            st.number_input(f"Walk {number} (k)", 0, max(MAX_K, choices.k), choices.k, width=90, **form.field("k"))
        else:
            top, label = max(float(MAX_RADIUS), choices.radius), f"Walk {number} (m)"
            st.number_input(label, 0.0, top, choices.radius, 100.0, "%g", width=90, **form.field("radius"))
        # Its controls are drawn only while it is open, or four scenarios would slow every redraw.
        menu = st.popover(f"Change {number}", icon=":material/tune:", key=f"change{index}", on_change="rerun")
        if menu.open:
            with menu:
                options.way(form)
                options.show(form, options.CONTROLS)
    return form
