"""The menus above the map of the Plan page: the plans, the fleet and its costs, and the files to take away."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from kstep_app.keeping import kept_plans, kept_work
from kstep_app.plan import plans
from kstep_app.plan.judging import Judged
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display, forms
from kstep_app.workspace import UNNAMED, Search, Workspace
from kstep_core.analysis.saved import ENDING, SavedPlan, SavedScenario, parse_plans
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import InputError, KstepError
from kstep_core.evaluation.travel_times import Reach
from kstep_core.network import layout_digest
from kstep_core.plan import MOST_CURRENCY_LETTERS, SERVICE
from kstep_core.render.exports import access, formats
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text import stories
from kstep_core.render.text.summary import why_not_on_a_map
from kstep_core.settings import Settings

MOST_BUSES = 100_000

_DOWNLOADS = {
    ".html": "Report (HTML)",
    ".gtfs.zip": "GTFS feed",
    ".geojson": "GeoJSON",
    ".gpkg": "GeoPackage",
    ".csv": "Table of lines (CSV)",
    ENDING: "Plan file, to open again",
}
_ISOCHRONE_DOWNLOADS = {".geojson": "GeoJSON", ".gpkg": "GeoPackage", ".csv": "CSV"}


def history(work: Workspace) -> None:
    """Show Undo and Redo."""
    st.button("Undo", icon=":material/undo:", disabled=not work.past, on_click=work.undo)
    st.button("Redo", icon=":material/redo:", disabled=not work.future, on_click=work.redo)


@uninterrupted()
def start_from_explore() -> None:
    """Ask for the plan to start from the result on Explore."""
    plans.workspace().search = Search("explore", secrets.token_hex(4))
    state.plan.panel = "lines"


def _start(work: Workspace, *, from_today: bool) -> None:
    lines = work.today.lines if work.today and from_today else ()
    fresh = work.plan.edited(lines=lines, name=UNNAMED, closed_streets=(), footpaths=())
    work.apply(fresh, f"This plan starts {'from today' if from_today else 'empty'}. Undo brings the last one back.")
    work.chosen = work.search = None


@uninterrupted()
def _save(work: Workspace, typed_name: str) -> None:
    try:
        name = " ".join(typed_name.split()) or work.plan.name or UNNAMED
        name = kept_plans.save(work.plan.edited(name=name), work.basis)
        work.apply(work.plan.edited(name=name), f"The plan is saved as “{name}”.")
    except KstepError as error:
        work.message = error, "error"


@uninterrupted()
def _open(work: Workspace, name: str) -> None:
    try:
        work.apply(plans.saved_plan(name), f"This is “{name}”. Undo brings the last plan back.")
    except KstepError as error:
        work.message = error, "error"


def _take_its_streets(saved: SavedPlan) -> None:
    """Change to the network and the people that came in a plan's file."""
    settings = Settings(radius=state.choices.radius, bus=True, demand=saved.demand)
    kept_work.adopt(kept_work.on_known_network(SavedScenario(Scenario(saved.plan.name, saved.plan.network, settings))))
    state.kept.opened = None


@uninterrupted()
def _open_file(work: Workspace, file: UploadedFile | None) -> None:
    if file is None:
        return
    try:
        found = [
            each for each in parse_plans(file.getvalue(), file.name) if all(line.service for line in each.plan.lines)
        ]
        if not found:
            raise InputError(f"{file.name} holds no plan of bus lines. Open it under “Saved scenarios” in the sidebar.")
        if layout_digest(found[0].plan.network) != layout_digest(work.plan.network):
            _take_its_streets(found[0])
            work = plans.workspace()
        network, unnamed = work.plan.network, file.name.removesuffix(ENDING)
        names = [
            kept_plans.save(plan.edited(network=network, name=plan.name or unnamed), work.basis)
            for plan, _ in found
            if layout_digest(plan.network) == layout_digest(network)
        ]
        _open(work, names[0])
    except KstepError as error:
        work.message = error, "error"


def plans_menu(work: Workspace) -> None:
    """Show the ways to start a plan, and to save and open them."""
    with st.popover("Plans", icon=":material/folder_open:"):
        display.notice("Start again from", "quiet")
        with st.container(horizontal=True):
            st.button("Today's lines", disabled=work.today is None, on_click=partial(_start, work, from_today=True))
            st.button("Explore's result", on_click=start_from_explore)
            st.button("No lines", on_click=partial(_start, work, from_today=False))
        with st.form("plan_form", clear_on_submit=True, border=False):
            st.text_input("Name for this plan", key="plan_name", max_chars=80, placeholder=work.plan.name)
            st.form_submit_button("Save plan", on_click=lambda: _save(work, st.session_state["plan_name"]))
        for index, name in enumerate(kept_plans.saved_names()):
            with st.container(horizontal=True, wrap=False):
                label = f"Open {display.literal(name)}"
                st.button(label, key=f"open_plan{index}", on_click=_open, args=[work, name], width="stretch")
                st.button("Remove", key=f"drop_plan{index}", on_click=kept_plans.remove, args=[name])
        key = f"plan_file{len(state.kept.saved_plans)}"
        st.file_uploader(
            "Open a plan file", [ENDING], key=key, on_change=lambda: _open_file(work, st.session_state[key])
        )
        if state.kept.locker:
            display.notice("The plan in hand is kept for this browser without being saved.", "quiet")


def fleet_menu(work: Workspace) -> None:
    """Show the size of the fleet, and what a bus costs."""
    plan = work.plan

    def set_cost(name: str, value: float | str) -> None:
        work.apply(work.plan.edited(costs=replace(work.plan.costs, **{name: value})))  # type: ignore[arg-type]

    with st.popover("Fleet", icon=":material/directions_bus:"):
        widget = forms.bound("fleet", plan.fleet, lambda buses: work.apply(work.plan.edited(fleet=buses)))
        # A box that starts with a number cannot be emptied, so the value goes in by way of its key.
        st.session_state.setdefault(widget["key"], plan.fleet)
        st.number_input("Buses in the fleet", 0, MOST_BUSES, None, placeholder="No limit", **widget)
        for name in ("layover", "days", "rate"):
            label, least, most = SERVICE[name]
            value = float(getattr(plan.costs, name))
            widget = forms.bound(f"plan_{name}", value, partial(set_cost, name))
            st.number_input(label, float(least), float(most), value, 1.0, "%g", **widget)
        widget = forms.bound("plan_currency", plan.costs.currency, lambda text: set_cost("currency", text.strip()))
        st.text_input("Currency", plan.costs.currency, MOST_CURRENCY_LETTERS, **widget)


def export_menu(judged: Judged, reach: Reach | None = None) -> None:
    """Show a menu of files, each built only when it is clicked. With an isochrone, that has its files too."""
    with st.popover("Export", icon=":material/download:", disabled=judged.evaluation is None):
        if judged.evaluation is None:
            return
        evaluation = replace(judged.evaluation, speeds=judged.fit if state.plan.fitted_speeds else None)
        plan = evaluation.plan
        reason = why_not_on_a_map(plan.network)

        def button(label: str, make: Callable[[], bytes], ending: str, part: str = "") -> None:
            name = stories.file_stem(f"{plan.network.name}, {plan.name} {part}") + ending
            is_off = (bool(reason) and ending in formats.GIS_ENDINGS) or (
                ending == ".gtfs.zip" and not plan.running_lines
            )
            kind = formats.MEDIA_TYPES[ending]
            st.download_button(label, make, name, kind, disabled=is_off, on_click="ignore", width="stretch")

        for ending, label in _DOWNLOADS.items():
            button(label, partial(formats.export_plan, ending, evaluation, reach), ending)
        button("Access by place (CSV)", lambda: to_csv(access.point_rows(evaluation)), ".csv", "access")
        if reach is not None:
            for ending, label in _ISOCHRONE_DOWNLOADS.items():
                button(f"From here ({label})", partial(access.export_isochrone, ending, *reach), ending, "from here")
        display.notice(reason or "For a PNG, use “Save picture” on the map.", "quiet")
