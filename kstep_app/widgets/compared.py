"""The scenarios on the Compare page. Each starts from the sidebar, a saved scenario or a bundled city."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from kstep_app.choices import CHOICES, MAX_K, MAX_RADIUS, Choices, applies, changed, choices_of, moved, scenario_of
from kstep_app.keeping import kept_plans, kept_work
from kstep_app.link import PLAN_IN_HAND, SAVED, SAVED_PLAN, TODAY
from kstep_app.state import CURRENT, MAX_COMPARED, Slot, state
from kstep_app.widgets import chips, forms, options
from kstep_core.analysis.saved import SavedScenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.network import fingerprint
from kstep_core.sources.bundled import CITIES, load_city

_STEP_BLOCKS = 3
_STEP_METRES = 200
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
    saved = {SAVED + item.id: name for name, item in state.kept.saved.items()}
    return {CURRENT: "Sidebar"} | saved | cities


def _plan_bases() -> dict[str, str]:
    """Return today's lines and the plans that there are on the network on screen, with the title of each."""
    key = fingerprint(state.choices.network)
    titles = {TODAY: "Today"} if state.inputs.feeds else {}
    if titles or key in state.kept.working_plans:
        titles[PLAN_IN_HAND] = "The plan in hand"
    return titles | {SAVED_PLAN + name: name for name in kept_plans.saved_names()}


def is_plan(base: str) -> bool:
    """Return whether a base is today's lines or a plan, which need no search and have no settings."""
    return base in (TODAY, PLAN_IN_HAND) or base.startswith(SAVED_PLAN)


def columns(count: int) -> list["st.delta_generator.DeltaGenerator"]:
    """Return a column for each scenario, in two rows when there are four."""
    return list(st.columns(count)) if count < MAX_COMPARED else [*st.columns(2), *st.columns(2)]


def saved_base(base: str) -> SavedScenario | None:
    """Return the saved scenario that a base names, if it names one."""
    return next((kept_work.contents_of(item) for item in state.kept.saved.values() if SAVED + item.id == base), None)


def base_choices(base: str) -> Choices:
    """Return a base's choices. A bundled city takes those of the sidebar's that fit any network."""
    if saved := saved_base(base):
        return choices_of(saved.scenario)
    here = state.choices
    return moved(here, load_city(base)) if base in CITIES and load_city(base) is not here.network else here


def _choices(slot: Slot) -> Choices:
    return changed(base_choices(slot.base), slot.changes)


def _longer_walk(choices: Choices, steps: int = 1) -> dict[str, Any]:
    if choices.unit == "metres":
        return {"radius": min(choices.radius + _STEP_METRES * steps, MAX_RADIUS)}
    return {"k": min(choices.k + _STEP_BLOCKS * steps, MAX_K)}


def slots() -> list[Slot]:
    """Return the scenarios to compare. The page opens on the sidebar's walk and two longer ones, and nothing else."""
    if state.views.slots:
        known = bases() | _plan_bases()
        return [slot if slot.base in known else Slot(CURRENT, slot.changes) for slot in state.views.slots]
    return [Slot(), *(Slot(CURRENT, _longer_walk(state.choices, steps)) for steps in (1, 2))]


def add(shown: list[Slot]) -> None:
    """Add a scenario like the last with a longer walk, or the sidebar's after a plan."""
    last = shown[-1]
    added = Slot() if is_plan(last.base) else Slot(last.base, last.changes | _longer_walk(_choices(last)))
    state.views.slots = [*shown, added]


def scenarios(shown: Sequence[Slot]) -> list[Scenario]:
    """Return the slots' scenarios, each named for what sets it apart."""
    every = [_choices(slot) for slot in shown]
    plain = [scenario_of(choices) for choices in every]
    labels = [{"walk": each.name} | chips.in_force(choices) for each, choices in zip(plain, every, strict=True)]
    apart = [name for name in ("walk", *CHOICES) if len({own.get(name) for own in labels}) > 1]
    made = []
    for number, (slot, choices, scenario, own) in enumerate(zip(shown, every, plain, labels, strict=True), 1):
        if (saved := saved_base(slot.base)) and choices == choices_of(saved.scenario):
            made.append(saved.scenario)
            continue
        texts = filter(None, (own.get(name, _UNSET.get(name)) for name in apart if applies(name, choices)))
        parts = ", ".join(dict.fromkeys(text[0].lower() + text[1:] for text in texts))
        title = f"Scenario {number}" if slot.base == CURRENT or is_plan(slot.base) else bases()[slot.base]
        made.append(replace(scenario, name=f"{title} ({parts})" if parts else title))
    return made


def _put(shown: list[Slot], index: int, slot: Slot) -> None:
    state.views.slots = [slot if at == index else other for at, other in enumerate(state.views.slots or shown)]


def _rebase(shown: list[Slot], index: int, base: str) -> None:
    """Start a scenario from another base. A plan takes the place of the opening walks, beside today if there is one."""
    if state.views.slots or not is_plan(base):
        _put(shown, index, Slot(base))
    elif base == TODAY:
        state.views.slots = [Slot(TODAY), Slot(PLAN_IN_HAND)]
    else:
        state.views.slots = [Slot(TODAY if TODAY in _plan_bases() else CURRENT), Slot(base)]


def _change(shown: list[Slot], index: int, changes: dict[str, Any]) -> None:
    slot = (state.views.slots or shown)[index]
    _put(shown, index, Slot(slot.base, slot.changes | changes))


def show_controls(shown: list[Slot], index: int) -> forms.Form:
    """Show one scenario's base, its walk, and every other setting behind a button. Return its form."""
    slot, number = shown[index], index + 1
    form = forms.Form(_choices(slot), partial(_change, shown, index), f"slot{index}_")
    choices = form.choices
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        titles = {CURRENT: ""} | _plan_bases() | bases()
        rebased = forms.bound(f"base{index}", slot.base, partial(_rebase, shown, index))
        forms.choice(st.selectbox, f"Scenario {number}", titles, slot.base, **rebased)
        if is_plan(slot.base):
            return form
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
