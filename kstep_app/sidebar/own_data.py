"""The visitor's own people, stops and route, read on the network that is on screen."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import streamlit as st

from kstep_app.choices import DEMAND_FILE, fits, people_of
from kstep_app.disk import Upload
from kstep_app.jobs import background
from kstep_app.keeping import kept_work
from kstep_app.sidebar import boxes, feeds
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display
from kstep_core.demand.grids.ghs_pop import CREDIT
from kstep_core.demand.own_route import read_waypoints
from kstep_core.demand.people import GHS_POP, load_demand
from kstep_core.demand.request import OVERLAP
from kstep_core.errors import ColumnChoiceError
from kstep_core.network import Network, fingerprint
from kstep_core.placements import Demand
from kstep_core.run import Run
from kstep_core.sources.raw.uploads import saved_uploads

_ASKED_FOR = {"column": "column", "demand_column": "column", "crs": "crs", "demand_crs": "crs", "encoding": "encoding"}
"""The keyword of `load_demand` for each option that its errors may name."""


def show() -> None:
    """Show the three boxes, each in a container so that its news does not move the others."""
    with st.container():
        hint = (
            "Points, zones, a raster, or a table keyed by node id. A census table goes here together with its "
            "boundary file. People and jobs may be in different files."
        )
        _read("demand", load_demand, _set_demand, hint)
        if demand := state.choices.demand:
            boxes.loaded(f"{demand.label}: {demand.weights.sum():,.0f}", "demand", _remove_demand)
            if CREDIT in demand.notes:
                display.notice(CREDIT, "quiet")
            overlaps = [note for note in demand.notes if OVERLAP in note]
            for note in overlaps:
                display.notice(note, "warning")
            boxes.notes([note for note in demand.notes if note not in (CREDIT, *overlaps)])
        elif people_of(state.choices):
            offer_people("Use GHS-POP's estimate instead")
    with st.container():
        feeds.show()
    with st.container():
        hint = "A line, points, or junction ids. You can draw it on the map instead."
        _read("route", _read_route, _set_route, hint)


def _is_download(files: Sequence[Upload]) -> bool:
    """Return whether a box holds the stand-in for GHS-POP."""
    return len(files) == 1 and files[0].id.startswith(GHS_POP)


def offer_people(label: str) -> None:
    """Show a button that fetches an estimate of the population, on a network that is on the globe."""

    @uninterrupted()
    def fetch() -> None:
        kept_work.empty_box("demand")
        box = boxes.box("demand")
        box.handed = (Upload(f"{GHS_POP} {box.emptied}", "GHS-POP", b""),)  # A new id, so that each click tries afresh.

    if state.choices.network.on_globe and not _is_download(boxes.box("demand").handed):
        hint = "Downloads GHS-POP, the European Commission's estimate of where people live (CC BY 4.0)."
        st.button(label, icon=":material/groups:", help=hint, on_click=fetch, width="stretch")


def _set_demand(demand: Demand | None) -> None:
    state.choices.demand, awaited = demand, state.inputs.awaited_choices.pop("count", None)
    if awaited is not None and fits("count", awaited, state.choices):
        state.choices.count = awaited
    elif demand or state.choices.count.startswith(DEMAND_FILE):
        state.choices.count = DEMAND_FILE if demand else ""


def _set_route(waypoints: list[int] | None) -> None:
    state.choices.via = tuple(state.choices.network.ids[node] for node in waypoints or ())


@uninterrupted()
def _remove_demand() -> None:
    kept_work.empty_box("demand")
    _set_demand(None)


def _read(name: str, read: Callable[..., Any], apply: Callable[[Any], None], hint: str) -> None:
    """Show a box, and pass what `read` makes of its files to `apply`: once, and with None when they are removed.

    A control appears for each of the reader's options that its error asks for.
    """
    files, box, network = boxes.files_in(name, help=hint), boxes.box(name), state.choices.network
    if box.holding != tuple(file.id for file in files) and name == "demand":
        state.inputs.awaited_choices.pop("count", None)
    ids = boxes.holding(name, files)
    if not files:
        if box.applied:
            with uninterrupted():
                box.applied = None
                apply(None)
        return
    keywords = {}
    for option, columns in box.columns.items():
        label, key = display.CONTROLS[option], f"{name}{option}{hash(ids)}"
        typed = st.selectbox(label, columns, index=None, key=key) if columns else st.text_input(label, key=key)
        keywords[_ASKED_FOR[option]] = typed or None

    def work(run: Run) -> Any:
        if _is_download(files):
            return read(network, GHS_POP, progress=run.progress, cancel=run.cancel)
        run.report("Reading the file", 0.3)
        with saved_uploads([(file.name, file.data) for file in files]) as paths:
            return read(network, paths, **keywords)

    job = background.single(name, (fingerprint(network), ids, *keywords.values()), work)
    wanted = (
        set(job.error.options if job.error and name == "demand" and not _is_download(files) else ()) & _ASKED_FOR.keys()
    )
    if new := sorted(option for option in wanted if _ASKED_FOR[option] not in keywords):
        box.columns[new[0]] = job.error.columns if isinstance(job.error, ColumnChoiceError) else ()
        st.rerun()
    display.status(job, name)
    if job.value is not None and box.applied != job.key:
        with uninterrupted():
            box.applied = job.key
            apply(job.value)


def _read_route(network: Network, paths: list[Path]) -> list[int]:
    """Return the waypoints in the last file, or in a shapefile if the files are its parts."""
    return read_waypoints(network, next((path for path in paths if path.suffix.lower() == ".shp"), paths[-1]))
