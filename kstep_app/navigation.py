"""The frame round every page.

`app.py` calls `run_dashboard`, and so does each page's file when Streamlit runs it directly, as it does on a
server's first visit to a deep link.
"""

import runpy
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path

import streamlit as st
from streamlit.navigation.page import StreamlitPage
from streamlit.runtime.scriptrunner import get_script_run_ctx

from kstep_app import disk, downloads, link
from kstep_app.jobs import answers, background, compiling
from kstep_app.jobs.store import question_key
from kstep_app.keeping import kept_work
from kstep_app.sidebar import picker, planning, saved_scenarios
from kstep_app.state import start, state, uninterrupted, update
from kstep_app.widgets import display
from kstep_core.errors import KstepError

_HERE = Path(__file__).parent
_PAGES = (
    ("explore", "Explore", "map"),
    ("plan", "Plan", "directions_bus"),
    ("compare", "Compare", "compare"),
    ("tradeoffs", "Trade-offs", "balance"),
    ("method", "Method", "school"),
)


@cache
def _page(name: str) -> Callable[[], None]:
    site = _HERE / "site" if (_HERE / "site").is_dir() else _HERE.parent
    return runpy.run_path(str(site / "pages" / f"{name}.py"))["show"]


def _pages() -> dict[str, StreamlitPage]:
    pages = {
        name: st.Page(_page(name), title=title, icon=f":material/{icon}:", url_path=name, default=name == "explore")
        for name, title, icon in _PAGES
    }
    return pages | {"today": st.Page(_page("today"), title="Plan", url_path="today", visibility="hidden")}


def go_to(name: str) -> None:
    """Leave for another page, with the same settings."""
    st.switch_page(_pages()[name], query_params=link.parameters_now() if state.awaited_link is None else None)


def run_dashboard() -> None:
    """Draw the sidebar and the page that the visitor is on."""
    st.set_page_config(page_title="kstep", page_icon=_HERE / "icon.svg", layout="wide")
    st.html(_HERE / "style.css")
    st.logo(_HERE / "logo.svg", icon_image=_HERE / "icon.svg", size="large")
    page = st.navigation(list(_pages().values()), position="top")
    downloads.space_out_sweeps()
    background.begin_page()
    _follow_address()

    messages = st.container()
    with st.sidebar:
        picker.show(is_planning=page.title == "Plan")
        if page.title == "Plan":
            planning.show_for_plan()
        else:
            planning.show()
        saving = st.container()
        picker.show_report()
        _run_scripts()
    _write_link()  # Now as well, so that a reload never finds an address older than the figures on screen.
    try:
        page.run()
    except KstepError as error:
        display.notice(error, "error")
    with saving:
        saved_scenarios.show()
    _write_link()
    with messages:
        _show_messages()
    background.end_page(page.title, _question())
    if background.is_idle():  # So the opening view is never slowed.
        compiling.compile_the_rest()


def _write_link() -> None:
    if state.awaited_link is None:
        link.write_link()


def _follow_address() -> None:
    """Show what the address says, to a new visitor and after Back or Forward."""
    parameters = st.query_params.to_dict()
    if start():
        with uninterrupted():
            kept_work.unlock()
            kept_work.set_network(state.choices.network, state.inputs.origin, leaving=False)
            if parameters:
                picker.follow_link(parameters)
    # A click can carry an old address too, so only Streamlit's own word that this is Back is trusted.
    elif getattr(get_script_run_ctx(), "is_history_navigation", False) and parameters != link.parameters_now():
        picker.follow_link(parameters)


def _question() -> Hashable:
    try:
        return question_key(answers.scenario())
    except KstepError:
        return None


def _run_scripts() -> None:
    """Run `page.js`, and renew the cookie that names this browser's locker."""
    script = (_HERE / "page.js").read_text(encoding="utf-8")
    if state.kept.locker:
        seconds = disk.days_kept() * 86_400
        cookie = f"{kept_work.COOKIE}={state.kept.locker.token}; max-age={seconds:.0f}; path=/; samesite=lax"
        script += f'document.cookie = "{cookie}" + (location.protocol === "https:" ? "; secure" : "");'
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def _show_messages() -> None:
    while state.kept.locker and state.kept.locker.faults:
        state.messages.append(state.kept.locker.faults.pop(0))
    shown = list(dict.fromkeys(state.messages))
    if state.link_faults:
        shown.append(f"This link's {', '.join(state.link_faults)} could not be used, so the default is shown instead.")
    if shown:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            with st.container():
                for message in shown:
                    display.notice(message, "error" if isinstance(message, KstepError) else "warning")
            st.button("Dismiss", on_click=update, args=[{"messages": [], "link_faults": []}])
