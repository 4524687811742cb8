"""The choice of network, and the report on the one that is loaded."""

import streamlit as st

from kstep_app import link
from kstep_app.sidebar import generated, places, uploads
from kstep_app.state import KEEP, set_network, state
from kstep_app.widgets import display
from kstep_core.render.text.summary import load_report
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, load_city

_OTHERS = {
    "place": ("Any place, by name…", places.show_search),
    "paper": ("One of the paper's cities…", places.show_presets),
    "upload": ("Upload a file…", uploads.show),
    "generate": ("Generate a test network…", generated.show),
}
_TITLES = {slug: city.title for slug, city in CITIES.items()} | {key: title for key, (title, _) in _OTHERS.items()}


def follow_link(parameters: dict[str, str]) -> None:
    """Load the network that a link names, and its settings. A place's settings wait for its download."""
    if places.follow_link(parameters):
        state.awaited_link = parameters
        return
    if "generate" in parameters:
        generated.follow_link(parameters)
    elif (slug := parameters.get("city", DEFAULT_CITY)) in CITIES:
        state.picker = slug
        _picked()
    else:
        link.complain(["city"])
    link.apply_settings(parameters)


def _picked() -> None:
    state.pop("awaited_link", None)
    if state.picker in CITIES:
        set_network(load_city(state.picker), {} if state.picker == DEFAULT_CITY else {"city": state.picker})


def show() -> None:
    """Show the picker, whatever the choice needs, and the load report."""
    titles = _TITLES | ({"saved": "From a saved scenario"} if state.picker == "saved" else {})
    st.selectbox(
        "City or network", list(titles), format_func=titles.__getitem__, key="picker", on_change=_picked, **KEEP
    )
    with st.container():
        if state.picker in _OTHERS:
            _OTHERS[state.picker][1]()
        network = state.network
        name = "" if state.picker in CITIES else f"On screen: {network.name}. "
        display.notice(f"{name}{network.node_count:,} junctions, {network.edge_count:,} blocks", "quiet")
        for warning in network.report.warnings:
            display.notice(warning, "warning")
    with st.expander("What was loaded"):
        display.table(load_report(network), headings=False)
        for note in network.report.notes:
            display.notice(note, "quiet")
