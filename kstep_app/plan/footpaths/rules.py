"""The controls that say which footpaths may be built. The Plan page and Trade-offs share them."""

from functools import partial

import streamlit as st

from kstep_app.footpath_work import FootpathWork
from kstep_app.state import state
from kstep_app.widgets import display, forms
from kstep_core.analysis.footpaths.rules import DOWNLOAD, MOST_LONGEST, MOST_PATHS, ObstacleChoice, Rules
from kstep_core.sources.download.policies import OVERPASS_POLICY

_SOURCES = {"own": "From the network's own source", "download": "Download them", "file": "Upload an extract"}


def in_force(own: FootpathWork) -> Rules:
    """Return the visitor's rules."""
    views = state.views
    sources: dict[str, ObstacleChoice] = {"own": None, "download": DOWNLOAD, "file": own.extract or None}
    return Rules(views.path_count, views.path_longest, views.path_crossings, sources[own.source], own.rejected)


def menu(own: FootpathWork) -> None:
    """Show the menu of rules."""
    views = state.views
    with st.popover("Which paths", icon=":material/tune:"):
        with st.container(horizontal=True):
            st.number_input("How many paths", 1, MOST_PATHS, views.path_count, **forms.field("path_count"))
            longest = forms.field("path_longest")
            st.number_input("Longest path (m)", 1.0, MOST_LONGEST, views.path_longest, 10.0, "%g", **longest)
        crossings = "Allow crossings of water, railways, motorways, cliffs and walls"
        st.checkbox(crossings, views.path_crossings, **forms.field("path_crossings"))
        if state.choices.network.on_globe:
            _obstacles(own)


def _obstacles(own: FootpathWork) -> None:
    widget = forms.bound("obstacles", own.source, partial(setattr, own, "source"))
    forms.choice(st.radio, display.CONTROLS["obstacles"], _SOURCES, own.source, **widget)
    if own.source == "download":
        st.caption(f"Only the ground round the best paths is fetched, under the [usage policy]({OVERPASS_POLICY}).")
    elif own.source == "file":

        def take() -> None:
            file = st.session_state["obstacle_file"]
            own.extract = ((file.name, file.getvalue()),) if file else ()

        st.file_uploader("OpenStreetMap extract", key="obstacle_file", on_change=take)
        if own.extract:
            display.notice(f"In use: {own.extract[0][0]}", "quiet")
