"""Name scenarios, keep them in one file, and open them again."""

import streamlit as st

from kstep_app import disk
from kstep_app.jobs import answers
from kstep_app.keeping import kept_work
from kstep_app.sidebar import boxes
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display, forms
from kstep_core.analysis.saved import ENDING, dump_file, parse_scenarios
from kstep_core.errors import KstepError
from kstep_core.render.text.words import counted
from kstep_core.solver.formulate import formulate


@uninterrupted()
def _save(typed_name: str) -> None:
    try:
        scenario = answers.scenario()
        formulate(scenario.network, scenario.settings)
        name = typed_name.strip() or f"{scenario.network.name}, {scenario.name}"
        state.kept.saved_choice = kept_work.save(answers.to_save(scenario).named(name))
    except KstepError as error:
        state.messages.append(error)


@uninterrupted()
def _show_saved() -> None:
    try:
        kept_work.adopt(kept_work.contents_of(state.kept.saved[state.kept.saved_choice]))
    except KstepError as error:
        state.messages.append(error)


def _open_files() -> None:
    """Show the box for scenario files, and take in any that it holds."""
    if not (files := boxes.files_in("scenarios")):
        return
    with uninterrupted():
        try:
            names = [kept_work.save(scenario) for file in files for scenario in parse_scenarios(file.data, file.name)]
            state.kept.saved_choice = names[0]
            _show_saved()
        except KstepError as error:
            state.messages.append(error)
        kept_work.empty_box("scenarios")
    st.rerun()


def _list() -> None:
    items, locker = list(state.kept.saved.values()), state.kept.locker
    if state.kept.saved_choice not in state.kept.saved:
        state.kept.saved_choice = next(iter(state.kept.saved))
    titles = {name: name for name in state.kept.saved}
    forms.choice(st.selectbox, "Saved", titles, state.kept.saved_choice, **forms.field("saved_choice"))
    with st.container(horizontal=True):
        st.button("Show", on_click=_show_saved)
        st.button("Remove", on_click=kept_work.remove_saved, args=[state.kept.saved_choice])

    def file() -> bytes:
        scenarios = (item.contents or (locker and locker.read(item)) for item in items)
        return dump_file([scenario for scenario in scenarios if scenario])

    st.download_button("Download all as one file", file, f"scenarios{ENDING}", on_click="ignore")


def show() -> None:
    """Show the visitor's saved scenarios, and what is kept for them."""
    with st.expander("Saved scenarios", icon=":material/bookmark:"):
        with st.form("save_form", clear_on_submit=True, border=False):
            st.text_input("Name for these settings", key="scenario_name", max_chars=80)
            st.form_submit_button("Save scenario", on_click=lambda: _save(st.session_state["scenario_name"]))
        if state.kept.saved:
            _list()
        _open_files()
        if state.kept.locker is None:
            display.notice("This server keeps nothing after your visit. Download your scenarios to keep them.", "quiet")
            return
        days = counted(disk.days_kept(), "day")
        display.notice(
            f"Uploads and scenarios are kept for this browser alone, {days} from its last visit. "
            "Safari may forget them after 7 days, so download what you need.",
            "quiet",
        )
        with st.popover("Clear my data", icon=":material/delete:"):
            st.button("Delete my uploads and saved scenarios", on_click=kept_work.forget_everything, type="primary")
