"""The sidebar's settings: the way in, its few main controls, and the rest folded away."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kstep_app.choices import people_of
from kstep_app.keeping.kept_work import NETWORK_BOXES
from kstep_app.sidebar import boxes, own_data
from kstep_app.state import state, update
from kstep_app.widgets import forms, options
from kstep_core.sources.download.policies import TILE_POLICY


def show() -> None:
    """Show the settings. The files are read first, since what they hold changes the controls above them."""
    main, form = st.container(), forms.Form(state.choices)
    with st.expander("People, stops and routes", boxes.in_use(NETWORK_BOXES), icon=":material/upload_file:"):
        own_data.show()
    few = options.WAYS[options.way_of(state.choices)].main
    with main:
        options.way(form)
        options.show(form, few[:1])
        with st.container():
            if not people_of(state.choices):
                own_data.offer_people("Count people")
        options.show(form, few[1:])
    with st.expander("More settings", icon=":material/tune:"):
        options.show(form, [name for name in options.CONTROLS if name not in few])
        _basemap()


def show_for_plan() -> None:
    """Show the files alone, below a place for the Plan page's own settings."""
    st.session_state["page_settings"] = st.container()
    if not people_of(state.choices):
        own_data.offer_people("Count people")
    with st.expander("People, stops and routes", expanded=True, icon=":material/upload_file:"):
        own_data.show()
    _basemap()


def page_settings() -> DeltaGenerator:
    """Return the place that `show_for_plan` left in this run."""
    return st.session_state["page_settings"]


def _basemap() -> None:
    on_globe = state.choices.network.on_globe
    hint = f"OpenStreetMap's tiles, from the internet, under [their usage policy]({TILE_POLICY})."
    st.toggle(
        "Basemap",
        state.views.tiles and on_globe,
        disabled=not on_globe,
        help=hint if on_globe else "This network is not on the globe.",
        **forms.bound("tiles", state.views.tiles and on_globe, lambda on: update({"tiles": on})),
    )
