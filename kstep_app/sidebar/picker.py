"""The choice of network, and the report on the one that is loaded."""

import streamlit as st

from kstep_app import link
from kstep_app.keeping import shelf
from kstep_app.sidebar import generated, places, uploads
from kstep_app.state import state
from kstep_app.widgets import display, forms
from kstep_core.errors import KstepError
from kstep_core.render.text.summary import load_report
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, load_city
from kstep_core.sources.options import lacks_bus_streets

_OTHERS = {
    "place": ("Any place, by name…", places.show_search),
    "paper": ("One of the paper's cities…", places.show_presets),
    "upload": ("Upload a file…", uploads.show),
    "generate": ("Generate a test network…", generated.show),
}


def follow_link(parameters: dict[str, str]) -> None:
    """Load the network that a link names, and its settings. A place's settings wait for its download."""
    state.link_faults, state.awaited_link = [], None
    if (own := f"own:{parameters.get('own')}") in shelf.own_networks():
        _pick(own)
    elif places.follow_link(parameters):
        state.awaited_link = parameters
        return
    elif "generate" in parameters:
        generated.follow_link(parameters)
    elif "upload" in parameters:
        state.messages.append(
            "This link is to a network that its sender uploaded, which this browser does not have. "
            f"What you see is {state.network.name}, without the link's settings. Ask for the scenario as a .kstep file."
        )
        return
    elif (slug := parameters.get("city", DEFAULT_CITY)) in CITIES:
        _pick(slug)
    else:
        link.complain(["city"])
    link.apply_settings(parameters)


def _pick(value: str) -> None:
    state.picker, state.awaited_link = value, None
    shelf.empty_box("network")
    if value in CITIES:
        shelf.set_network(load_city(value), {} if value == DEFAULT_CITY else {"city": value})
    elif item := shelf.own_networks().get(value):
        try:
            shelf.set_network(shelf.scenario_in(item).network, item.origin)
        except KstepError as error:
            state.messages.append(error)


def show() -> None:
    """Show the picker, and whatever the choice needs."""
    titles = {slug: city.title for slug, city in CITIES.items()}
    titles |= {value: item.name for value, item in sorted(shelf.own_networks().items(), key=lambda each: each[1].name)}
    titles |= {key: title for key, (title, _) in _OTHERS.items()}
    titles.setdefault(state.picker, state.network.name)
    forms.choice(st.selectbox, "City or network", titles, state.picker, **forms.bound("picker", state.picker, _pick))
    with st.container():
        if state.picker in _OTHERS:
            _OTHERS[state.picker][1]()
        network = state.network
        name = f"On screen: {network.name}. " if state.picker in _OTHERS else ""
        display.notice(f"{name}{network.node_count:,} junctions, {network.edge_count:,} blocks", "quiet")
        for warning in network.report.warnings:
            display.notice(warning, "warning")
        if state.bus and state.picker not in CITIES and lacks_bus_streets(network):
            display.notice("These streets were not read for buses, so any bus-only roads are missing.", "warning")
            if state.origin is None:
                display.notice("To have them, upload the file while “Bus line” is on.", "quiet")
            else:
                places.offer_bus_streets()


def show_report() -> None:
    """Show what was read, repaired and dropped."""
    with st.expander("What was loaded", icon=":material/info:"):
        display.table(load_report(state.network), headings=False)
        for note in state.network.report.notes:
            display.notice(note, "quiet")
