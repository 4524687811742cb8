"""Name scenarios, keep them in one file, and open them again."""

from dataclasses import replace

import streamlit as st

from kstep_app.jobs import answers
from kstep_app.jobs.store import STORE
from kstep_app.state import KEEP, adopt, state
from kstep_app.widgets import display
from kstep_core.analysis.saved import ENDING, MAX_SCENARIOS, dump_scenarios, parse_scenarios
from kstep_core.analysis.scenario import Scenario, evaluate
from kstep_core.errors import KstepError
from kstep_core.network import fingerprint
from kstep_core.run import Run
from kstep_core.solver.formulate import formulate
from kstep_core.sources.bundled import CITIES, load_city

_SECONDS_TO_SAVE_EACH = 10


def _keep(scenario: Scenario) -> None:
    """Add a scenario under a name that no other has, so that none is ever overwritten."""
    if len(state.saved) >= MAX_SCENARIOS:
        raise KstepError(f"A file holds up to {MAX_SCENARIOS} scenarios. Remove some first.")
    name, copies = scenario.name, 1
    while name in state.saved:
        copies += 1
        name = f"{scenario.name} ({copies})"
    state.saved, state.saved_choice = state.saved | {name: replace(scenario, name=name)}, name


def _save() -> None:
    try:
        scenario = answers.scenario()
        formulate(scenario.network, scenario.settings)
        route = state.get("shown_routes", {}).get(answers.scenario_key(scenario), scenario.known_route)
        name = state.scenario_name.strip() or f"{scenario.network.name}, {scenario.name}"
        _keep(replace(scenario, name=name, known_route=route))
    except KstepError as error:
        state.saving_error = error


def _open_file() -> None:
    if (file := state.scenario_file) is None:
        return
    bundled = {fingerprint(network): network for network in map(load_city, CITIES)}
    try:
        opened = parse_scenarios(file.getvalue(), file.name)
        for scenario in opened:
            _keep(replace(scenario, network=bundled.get(fingerprint(scenario.network), scenario.network)))
        state.saved_choice = list(state.saved)[-len(opened)]
        adopt(state.saved[state.saved_choice])
    except KstepError as error:
        state.saving_error = error


def _remove() -> None:
    state.saved = {name: scenario for name, scenario in state.saved.items() if name != state.saved_choice}
    state.saved_choice = next(iter(state.saved), None)


def show() -> None:
    """Show the visitor's saved scenarios."""
    with st.expander("Saved scenarios"):
        with st.form("save_form", clear_on_submit=True, border=False):
            st.text_input("Name for these settings", key="scenario_name", max_chars=80)
            st.form_submit_button("Save scenario", on_click=_save)
        if saved := state.saved:
            st.selectbox("Saved", list(saved), key="saved_choice", **KEEP)
            with st.container(horizontal=True):
                st.button("Show", on_click=lambda: adopt(state.saved[state.saved_choice]))
                st.button("Remove", on_click=_remove)
            run = Run(time_limit=_SECONDS_TO_SAVE_EACH)
            st.download_button(
                "Download all as one file",
                lambda: dump_scenarios([evaluate(scenario, run, STORE.solve) for scenario in saved.values()]),
                f"scenarios{ENDING}",
                on_click="ignore",
            )
            display.notice("They last only for this visit, unless you download them.", "quiet")
        st.file_uploader("Open a file of scenarios", key="scenario_file", on_change=_open_file)
        if error := state.pop("saving_error", None):
            display.notice(error, "error")
