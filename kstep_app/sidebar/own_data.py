"""The visitor's own people, stops and route, read on the network that is on screen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from kstep_app.choices import DEMAND_FILE
from kstep_app.jobs import background
from kstep_app.keeping import shelf
from kstep_app.sidebar import boxes
from kstep_app.state import state
from kstep_app.widgets import display
from kstep_core.demand.own_route import read_waypoints
from kstep_core.demand.people import load_demand
from kstep_core.demand.stops import load_stops
from kstep_core.errors import ColumnChoiceError
from kstep_core.placements import Demand, ExistingStops
from kstep_core.render.text.words import counted
from kstep_core.run import Run
from kstep_core.sources.raw.uploads import saved_uploads


def show() -> None:
    """Show the three boxes."""
    network = state.network
    hint = "A table keyed by node id, points, or zones such as a census."
    _read("demand", lambda paths, **more: load_demand(network, _main_file(paths), **more), _set_demand, help=hint)
    if demand := state.demand:
        _in_use("demand", f"{demand.weights.sum():,.0f} {demand.label}", demand.notes, _set_demand)

    nowhere = network.xy is None
    hint = "A GTFS zip, or points. Only what they do not already reach then counts."
    hint = "This network has no coordinates, so stops cannot be placed on it." if nowhere else hint
    _read("existing", lambda paths: load_stops(network, _main_file(paths)), _set_existing, help=hint, disabled=nowhere)
    if existing := state.existing:
        _in_use("existing", counted(len(existing.names), "stop"), existing.notes, _set_existing)

    hint = "A line, points, or junction ids. You can draw it on the map instead."
    _read("route", lambda paths: read_waypoints(network, _main_file(paths)), _set_route, help=hint)


def wants_attention() -> bool:
    """Return whether a box holds files, whose progress and questions should be in view."""
    return any(boxes.box(name).handed or boxes.box(name).holding for name in shelf.NETWORK_BOXES)


def _set_demand(demand: Demand | None) -> None:
    state.demand = demand
    if demand or state.count == DEMAND_FILE:
        state.count = DEMAND_FILE if demand else ""


def _set_existing(existing: ExistingStops | None) -> None:
    state.existing, state.served = existing, existing is not None


def _set_route(waypoints: list[int] | None) -> None:
    state.via = tuple(state.network.ids[node] for node in waypoints or ())


def _in_use(name: str, what: str, notes: tuple[str, ...], apply: Callable[[None], None]) -> None:
    def remove() -> None:
        shelf.empty_box(name)
        apply(None)

    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        display.notice(f"Loaded: {what}", "plain")
        st.button("Remove", key=f"remove_{name}", on_click=remove, type="tertiary", icon=":material/delete:")
    for note in notes:
        display.notice(note, "quiet")


def _read(name: str, read: Callable[..., Any], apply: Callable[[Any], None], **widget: Any) -> None:
    """Show a box, and pass what `read` makes of its files to `apply`: once, and with None when they are removed."""
    files, box = boxes.files_in(name, **widget), boxes.box(name)
    ids = boxes.holding(name, files)
    if not files:
        if box.applied:
            box.applied = None
            apply(None)
        return
    keywords = {
        option: st.selectbox("Column", columns, index=None, key=f"{name}{hash(ids)}")
        for option, columns in box.columns.items()
    }

    def work(run: Run, read: Callable[..., Any]) -> Any:
        run.report("Reading the file", 0.3)
        with saved_uploads([(file.name, file.data) for file in files]) as paths:
            return read(paths)

    job = background.single(name, (ids, *keywords.values()), partial(work, read=partial(read, **keywords)))
    if isinstance(job.error, ColumnChoiceError) and "column" in job.error.options and not box.columns:
        box.columns = {"column": job.error.columns}
        st.rerun()
    if isinstance(job.error, ColumnChoiceError) and keywords == {"column": None}:
        display.notice("This file has several amounts. Choose the column to count.")
    else:
        display.status(job, name)
    if job.value is not None and box.applied != job.key:
        box.applied = job.key
        apply(job.value)


def _main_file(paths: list[Path]) -> Path:
    """Return the file to read, among the parts of a shapefile if that is what they are."""
    return next((path for path in paths if path.suffix.lower() == ".shp"), paths[-1])
