"""The frame round every page.

`app.py` calls `run_dashboard`, and so does each page's file when Streamlit runs it directly, as it does on a
server's first visit to a deep link.
"""

import runpy
from collections.abc import Callable
from functools import cache
from pathlib import Path

import streamlit as st

from kstep_app import link
from kstep_app import state as choices
from kstep_app.jobs import background
from kstep_app.sidebar import picker, planning, saved_scenarios
from kstep_app.state import state
from kstep_app.widgets import display
from kstep_core.errors import KstepError

_HERE = Path(__file__).parent
_PAGES = (
    ("explore", "Explore", "map"),
    ("compare", "Compare", "compare"),
    ("tradeoffs", "Trade-offs", "balance"),
    ("method", "Method", "school"),
)


@cache
def _page(name: str) -> Callable[[], None]:
    site = _HERE / "site" if (_HERE / "site").is_dir() else _HERE.parent
    return runpy.run_path(str(site / "pages" / f"{name}.py"))["show"]


def run_dashboard() -> None:
    """Draw the sidebar and the page that the visitor is on."""
    st.set_page_config(page_title="kstep", page_icon=_HERE / "icon.svg", layout="wide")
    st.html(_HERE / "style.css")
    st.logo(_HERE / "logo.svg", icon_image=_HERE / "icon.svg", size="large")
    pages = [
        st.Page(_page(name), title=title, icon=f":material/{icon}:", url_path=name, default=name == "explore")
        for name, title, icon in _PAGES
    ]
    page = st.navigation(pages, position="top")
    background.begin_page()
    if choices.start():
        picker.follow_link(st.query_params.to_dict())

    messages = st.container()
    with st.sidebar:
        picker.show()
        planning.show()
        saving = st.container()
    with messages:
        if faults := state.get("link_faults"):
            display.notice(
                f"This link's {', '.join(faults)} could not be used, so the default is shown instead.", "warning"
            )
            st.button("Dismiss", on_click=state.pop, args=["link_faults"])
    try:
        page.run()
    except KstepError as error:
        display.notice(error, "error")
    with saving:
        saved_scenarios.show()
    if "awaited_link" not in state:
        link.write_link()
    background.end_page()
