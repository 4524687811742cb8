"""The sidebar's planning options. Each stays closed until it is wanted, and says why when it cannot apply."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from kstep_app.jobs import background
from kstep_app.state import DEMAND_FILE, KEEP, MAX_LINES, MAX_SPACING, state
from kstep_app.widgets import display
from kstep_core.demand.own_route import read_waypoints
from kstep_core.demand.people import load_demand
from kstep_core.demand.stops import load_stops
from kstep_core.errors import ColumnChoiceError
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.solver.formulate import road_classes
from kstep_core.sources.raw.uploads import saved_uploads

_CLICKS = {"nothing": "Does nothing", "source": "Pins the start", "target": "Pins the end", "via": "Draws my own route"}


def on_map_click(node: int) -> None:
    """Do what the visitor has chosen that a click on the map does."""
    node_id = state.network.ids[node]
    if state.click == "via":
        state.via = [*state.via, node_id]
    elif state.click != "nothing":
        state[state.click] = node_id


def show() -> None:
    """Show the options."""
    network = state.network
    people = st.container()
    with st.expander("Walk and route"):
        _walk_and_route(network)
    with st.expander("People and existing service"):
        _demand(network)
        _existing(network)
    with st.expander("Lines and stops"):
        _lines_and_stops(network)
    with st.expander("Pins and my own route"):
        _pins(network)
    with people:
        if "population" in network.attributes:
            state.residents = state.count == "population"
            st.toggle("Count residents", key="residents", on_change=_residents_toggled)
    st.toggle("Basemap", key="tiles", **KEEP, disabled=not network.on_globe, help=_tiles_help(network))


def _tiles_help(network: Network) -> str:
    return "OpenStreetMap's tiles, from the internet." if network.on_globe else "This network is not on the globe."


def _residents_toggled() -> None:
    state.count = "population" if state.residents else ""


def _why_not(missing: bool, reason: str) -> bool:
    if missing:
        display.notice(reason, "quiet")
    return missing


def _walk_and_route(network: Network) -> None:
    no_lengths = _why_not(
        network.lengths is None, "This network has no street lengths, so the options in metres are off."
    )
    st.radio(
        "Measure the walk in",
        ["blocks", "metres"],
        format_func=str.capitalize,
        key="unit",
        **KEEP,
        horizontal=True,
        disabled=no_lengths,
    )
    measures = {"hops": "Fewest blocks", "length": "Least distance"}
    st.radio(
        "A direct route takes the",
        list(measures),
        format_func=measures.__getitem__,
        key="route_by",
        **KEEP,
        disabled=no_lengths,
    )
    st.number_input(
        "Longest route (km)",
        0.0,
        value=None,
        step=1.0,
        key="max_km",
        **KEEP,
        placeholder="No limit",
        disabled=no_lengths,
    )
    st.number_input("Most blocks", 0, value=None, key="max_hops", **KEEP, placeholder="No limit")
    classes = road_classes(network)
    st.multiselect(
        "Roads that routes may use",
        sorted({*classes, *state.roads}),
        key="roads",
        **KEEP,
        placeholder="Any street" if classes else "This network has no road classes",
        disabled=not classes,
        help="People still walk on every street.",
    )


def _read_upload(name: str, label: str, read: Callable[..., Any], apply: Callable[[Any], None], **widget: Any) -> None:
    """Show an uploader, and pass what `read` makes of its file to `apply`: once, and with None when it is removed."""
    key = f"{name}_file{state.uploads}"
    files = st.file_uploader(label, accept_multiple_files=True, key=key, **widget)
    if not files:
        if state.pop(f"{name}_read", (None,))[0] == key:
            apply(None)
        return
    upload = tuple(file.file_id for file in files)
    asked, columns = state.get(f"{name}_columns", (None, ()))
    keywords = (
        {"column": st.selectbox("Column", columns, index=None, key=f"{name}{hash(upload)}")} if asked == upload else {}
    )

    def work(run: Run) -> Any:
        run.report("Reading the file", 0.3)
        with saved_uploads([(file.name, file.getvalue()) for file in files]) as paths:
            return read(_main_file(paths), **keywords)

    job = background.single(name, (key, upload, *keywords.values()), work)
    if isinstance(job.error, ColumnChoiceError) and "column" in job.error.options and asked != upload:
        state[f"{name}_columns"] = upload, job.error.columns
        st.rerun()
    display.status(job, name)
    if job.value is not None and state.get(f"{name}_read") != job.key:
        state[f"{name}_read"] = job.key
        apply(job.value)


def _main_file(paths: list[Path]) -> Path:
    """Return the file to read, among the parts of a shapefile if that is what they are."""
    return next((path for path in paths if path.suffix.lower() == ".shp"), paths[-1])


def _demand(network: Network) -> None:
    def apply(demand: Any) -> None:
        state.demand, state.count = demand, DEMAND_FILE if demand else ""

    choice = st.container()
    hint = "A table keyed by node id, points, or zones such as a census."
    _read_upload("demand", "People or jobs", partial(load_demand, network), apply, help=hint)
    names = {"": "Junctions"} | {name: name for name in network.attributes}
    if state.demand:
        names[DEMAND_FILE] = f"{state.demand.label} (from a file)"
        for note in state.demand.notes:
            display.notice(note, "quiet")
    with choice:
        st.selectbox("Count", list(names), format_func=names.__getitem__, key="count", **KEEP)
        st.checkbox(
            "Count the route's own junctions",
            key="closed",
            **KEEP,
            disabled=bool(state.count),
            help="People on it always count.",
        )


def _existing(network: Network) -> None:
    nowhere = _why_not(network.xy is None, "This network has no coordinates, so stops cannot be placed on it.")
    hint = "A GTFS zip, or points. Only what they do not already reach then counts."
    apply = partial(state.__setitem__, "existing")
    _read_upload("existing", "Existing stops", partial(load_stops, network), apply, help=hint, disabled=nowhere)
    if state.existing:
        for note in state.existing.notes:
            display.notice(note, "quiet")
        if "existing_read" not in state:
            st.button("Forget the existing stops", on_click=apply, args=[None])


def _lines_and_stops(network: Network) -> None:
    st.number_input(
        "Lines",
        1,
        max(MAX_LINES, state.lines),
        key="lines",
        **KEEP,
        help="Each is the best for what the earlier ones leave.",
    )
    no_lengths = _why_not(network.lengths is None, "This network has no street lengths, so stops cannot be spaced.")
    st.toggle("Place stops", key="stops", **KEEP, disabled=no_lengths)
    st.slider(
        "Between stops (m)",
        0,
        max(MAX_SPACING, state.spacing[1]),
        step=50,
        key="spacing",
        **KEEP,
        disabled=not state.stops,
    )


def _pins(network: Network) -> None:
    def apply(waypoints: list[int] | None) -> None:
        state.via = [network.ids[node] for node in waypoints or ()]

    st.radio("A click on the Explore map", list(_CLICKS), format_func=_CLICKS.__getitem__, key="click", **KEEP)
    st.text_input("Start at junction", key="source", **KEEP, placeholder="Anywhere")
    st.text_input("End at junction", key="target", **KEEP, placeholder="Anywhere")
    if state.source or state.target:
        st.button("Clear the pins", on_click=state.update, kwargs={"source": "", "target": ""})
    _read_upload(
        "route", "My own route", partial(read_waypoints, network), apply, help="A line, points, or junction ids."
    )
    if state.via:
        with st.container(horizontal=True):
            st.button("Undo a point", on_click=state.update, kwargs={"via": state.via[:-1]})
            st.button("Clear my route", on_click=state.update, kwargs={"via": []})
