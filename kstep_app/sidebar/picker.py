"""The choice of network, and the report on the one that is loaded."""

import streamlit as st

from kstep_app import link
from kstep_app.keeping import kept_work
from kstep_app.sidebar import generated, places, rereading, uploads
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display, forms
from kstep_core.errors import KstepError
from kstep_core.render.text.summary import load_report
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, OPENING_CITY, find_city, load_city
from kstep_core.sources.options import lacks_bus_streets

_OTHERS = {
    "place": "Any place, by name…",
    "paper": "One of the paper's cities…",
    "upload": "Upload a file…",
    "generate": "Generate a test network…",
}


@uninterrupted()
def follow_link(parameters: dict[str, str]) -> None:
    """Load the network that a link names, and its settings. A place's settings wait for its download."""
    state.link_faults, state.awaited_link = [], None
    if (own := f"own:{parameters.get('own')}") in kept_work.own_networks():
        _pick(own)
    elif places.follow_link(parameters):
        state.awaited_link = parameters
        return
    elif "generate" in parameters:
        generated.follow_link(parameters)
    elif "upload" in parameters:
        state.messages.append(
            "This link is to a network that its sender uploaded, which this browser does not have. "
            f"What you see is {state.choices.network.name}, without the link's settings. "
            "Ask for the scenario as a .kstep file."
        )
        return
    elif city := find_city(parameters.get("city", DEFAULT_CITY if parameters else OPENING_CITY)):
        _pick(city.slug)
    else:
        link.complain(["city"])
    link.apply_settings(parameters)


def _pick(value: str) -> None:
    state.inputs.picker, state.awaited_link = value, None
    kept_work.empty_box("network")
    if value in CITIES:
        kept_work.set_network(load_city(value), {"city": value})
    elif item := kept_work.own_networks().get(value):
        try:
            kept_work.set_network(kept_work.contents_of(item).scenario.network, item.origin)
        except KstepError as error:
            state.messages.append(error)


def _show_source(*, is_planning: bool) -> None:
    match state.inputs.picker:
        case "place":
            places.show_search()
        case "paper":
            places.show_presets()
        case "upload":
            uploads.show(is_planning=is_planning)
        case "generate":
            generated.show()


def show(*, is_planning: bool) -> None:
    """Show the picker, and whatever the choice needs. A visitor who `is_planning` needs a bus's streets."""
    titles = {slug: city.title for slug, city in CITIES.items()}
    titles |= {
        value: item.name for value, item in sorted(kept_work.own_networks().items(), key=lambda each: each[1].name)
    }
    titles |= _OTHERS
    titles.setdefault(state.inputs.picker, state.choices.network.name)
    forms.choice(
        st.selectbox,
        "City or network",
        titles,
        state.inputs.picker,
        **forms.bound("picker", state.inputs.picker, _pick),
    )
    with st.container():
        _show_source(is_planning=is_planning)
        is_rereading = rereading.follow_the_way(is_planning=is_planning)
        network = state.choices.network
        name = f"On screen: {network.name}. " if state.inputs.picker in _OTHERS else ""
        display.notice(f"{name}{network.node_count:,} junctions, {network.edge_count:,} blocks", "quiet")
        for warning in network.report.warnings:
            display.notice(warning, "warning")
        needs_bus_streets = state.choices.bus or is_planning
        if needs_bus_streets and state.inputs.picker not in CITIES and lacks_bus_streets(network) and not is_rereading:
            display.notice("These streets were not read for buses, so any bus-only roads are missing.", "warning")
            if state.inputs.origin is None:
                display.notice("To have them, upload the file while “Bus line” is on.", "quiet")
            else:
                places.offer_bus_streets()


def show_report() -> None:
    """Show what was read, repaired and dropped."""
    with st.expander("What was loaded", icon=":material/info:"):
        display.table(load_report(state.choices.network), headings=False)
        for note in state.choices.network.report.notes:
            display.notice(note, "quiet")
