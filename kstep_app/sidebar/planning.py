"""The sidebar's settings: the way in, its few main controls, and the rest folded away."""

import streamlit as st

from kstep_app.choices import people_of
from kstep_app.keeping.shelf import NETWORK_BOXES
from kstep_app.sidebar import boxes, own_data
from kstep_app.state import state
from kstep_app.widgets import forms, options
from kstep_core.sources.download.policies import TILE_POLICY


def show(*, needs_feed: bool) -> None:
    """Show the settings. The files are read first, since what they hold changes the controls above them."""
    main, form = st.container(), forms.Form(state)
    with st.expander(
        "People, stops and routes", needs_feed or boxes.in_use(NETWORK_BOXES), icon=":material/upload_file:"
    ):
        own_data.show()
    few = options.WAYS[options.way_of(state)].main
    with main:
        options.way(form)
        options.show(form, few[:1])
        with st.container():
            if not people_of(state):
                own_data.offer_people("Count people")
        options.show(form, few[1:])
    with st.expander("More settings", icon=":material/tune:"):
        options.show(form, [name for name in options.CONTROLS if name not in few])
        on_globe = state.network.on_globe
        hint = f"OpenStreetMap's tiles, from the internet, under [their usage policy]({TILE_POLICY})."
        st.toggle(
            "Basemap",
            state.tiles and on_globe,
            disabled=not on_globe,
            help=hint if on_globe else "This network is not on the globe.",
            **forms.bound("tiles", state.tiles and on_globe, lambda on: setattr(state, "tiles", on)),
        )
