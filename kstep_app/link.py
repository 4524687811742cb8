"""The page's address holds the network and the settings, so that a reload, Back or a colleague sees the same view.

Nothing from an upload goes there. `own` is a random name for such work, which means something to one browser alone.
"""

from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from kstep_app.choices import CHOICES, DEMAND_FILE, ONE_NETWORK, Choices, fits, from_text, to_text
from kstep_app.keeping import kept_work
from kstep_app.link_fields import linked_fields, number
from kstep_app.state import CURRENT, MAX_COMPARED, Inputs, Slot, Views, state, update, value_of
from kstep_app.workspace import PlanViews
from kstep_core.sources.bundled import CITIES

FIELDS = linked_fields(Choices) | linked_fields(Views) | linked_fields(PlanViews) | linked_fields(Inputs)
SAVED = "saved:"
TODAY = "today"
PLAN_IN_HAND = "plan"
SAVED_PLAN = "plan:"
"""What a scenario on Compare can start from, beside the sidebar and a city. A saved one has its id or name after it."""

_FIRST_WALKS = ((2, 400.0), (5, 800.0), (7, 600.0), (9, 1000.0))
"""What a link of the `k0=3&radius1=500` kind means for the scenarios whose walks it leaves out."""


def complain(names: list[str]) -> None:
    """Tell the visitor which parts of their link were left out."""
    state.link_faults += names


def apply_settings(parameters: Mapping[str, str]) -> None:
    """Set every field that links carry, on the network that is now chosen."""
    item = kept_work.work_in_hand()
    if item is None or item.id != parameters.get("own"):
        parameters = _without_files(parameters)
    for name, field in FIELDS.items():
        if state.inputs.origin is None and name in ONE_NETWORK:
            continue
        update({name: field.default})
        if field.key in parameters:
            try:
                value = field.read(parameters[field.key])
                if not fits(name, value, state.choices):
                    raise ValueError(value)
                update({name: value})
            except (ValueError, OverflowError):
                complain([field.key])
    state.views.slots = _slots(parameters)


def _without_files(parameters: Mapping[str, str]) -> Mapping[str, str]:
    """Return a link less what rests on its sender's files, and say what is missing."""
    private = {"count": (DEMAND_FILE, "people or jobs"), "served": ("1", "existing stops")}
    missing = {key: what for key, (value, what) in private.items() if parameters.get(key, "").startswith(value)}
    if missing:
        state.messages.append(
            f"This link's sender uploaded {' and '.join(missing.values())}, which this browser does not have, so the "
            "figures here are without them. Ask for the scenario as a .kstep file."
        )
    return {key: text for key, text in parameters.items() if key not in missing}


def _slots(parameters: Mapping[str, str]) -> list[Slot]:
    keys = [f"{name}{slot}" for name in ("base", "k", "radius", "changes") for slot in range(MAX_COMPARED)]
    if not parameters.keys() & {"compared", *keys}:
        return []
    try:
        count = number(int, 2, MAX_COMPARED)(parameters.get("compared", "2"))
    except ValueError:
        complain(["compared"])
        count = 2
    saved = {SAVED + item.id for item in state.kept.saved.values()}
    slots = []
    for slot, (k, radius) in enumerate(_FIRST_WALKS[:count]):
        walks = {"k": parameters.get(f"k{slot}", str(k)), "radius": parameters.get(f"radius{slot}", str(radius))}
        text = parameters.get(f"changes{slot}")
        changes, faults = from_text(walks if text is None else dict(parse_qsl(text, keep_blank_values=True)))
        base = parameters.get(f"base{slot}", CURRENT)
        if base not in (CURRENT, TODAY, PLAN_IN_HAND, *CITIES, *saved) and not base.startswith(SAVED_PLAN):
            base, faults = CURRENT, [*faults, "base"]
        complain([f"{key}{slot}" for key in faults])
        slots.append(Slot(base, changes))
    return slots


def parameters_now() -> dict[str, str]:
    """Return the link to what is on screen: the network, and the choices that differ from their defaults."""
    parameters = {"upload": "1"} if state.inputs.origin is None else dict(state.inputs.origin)
    item = kept_work.work_in_hand()
    if item and item.has_file:
        parameters["own"] = item.id
    for name, field in FIELDS.items():
        value = value_of(name)
        if value != field.default and not (state.inputs.origin is None and name in ONE_NETWORK):
            with suppress(ValueError):  # A value that no link could bring back, such as a saved scenario's.
                field.read(field.write(value))
                parameters[field.key] = field.write(value)
    for index, slot in enumerate(state.views.slots):
        is_private = slot.base.startswith(SAVED) or (slot.base == CURRENT and state.inputs.origin is None)
        hidden = set(ONE_NETWORK) - {"served"} if is_private else set()
        shown = {name: slot.changes[name] for name in CHOICES if name in slot.changes and name not in hidden}
        parameters |= {"compared": str(len(state.views.slots)), f"changes{index}": urlencode(to_text(shown)) or "-"}
        if slot.base != CURRENT:
            parameters[f"base{index}"] = slot.base
    return parameters


def write_link() -> None:
    """Put what is on screen in the address."""
    parameters = parameters_now()
    if parameters != st.query_params.to_dict():
        st.query_params.from_dict(parameters)
