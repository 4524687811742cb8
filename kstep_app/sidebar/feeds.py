"""Today's service: feeds and files of stops, which add up. Their files are kept, so one can be added or removed."""

import datetime
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import streamlit as st

from kstep_app.disk import Upload
from kstep_app.jobs import background
from kstep_app.sidebar import boxes
from kstep_app.state import state, uninterrupted, update
from kstep_app.widgets import display, forms
from kstep_core.analysis.today.lines import lines_of, routes_to_list
from kstep_core.demand.gtfs.calendar import WEEKDAYS
from kstep_core.demand.gtfs.feed import Feeds, read_feeds
from kstep_core.demand.gtfs.service import choose_service
from kstep_core.network import Network, fingerprint
from kstep_core.placements import ExistingStops
from kstep_core.render.maps.files import MapFile, lines_file
from kstep_core.render.text.words import counted
from kstep_core.run import Run
from kstep_core.sources.raw.uploads import saved_uploads

_FIRST_FEEDS = datetime.date(2005, 1, 1)
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml", ".qmd")


def _read(network: Network, files: Sequence[Upload], run: Run) -> Feeds:
    with saved_uploads([(file.name, file.data) for file in files]) as paths:
        whole = [path for path in paths if not path.name.lower().endswith(_SHAPEFILE_PARTS)]
        return read_feeds(network, whole or paths, run=run)


def _reading(slot: str, files: Sequence[Upload]) -> background.Job[Feeds]:
    key = "feeds", fingerprint(state.choices.network), *(file.id for file in files)
    return background.single(slot, key, partial(_read, state.choices.network, files), shared=True)


def reading_in_force() -> background.Job[Feeds]:
    """Return the job that reads the feeds in force. It is the sidebar's own, unless that is reading a new one too."""
    return _reading("feeds in force", state.inputs.feeds)


class _Chosen(NamedTuple):
    """The stops that count, the lines to draw, and a day on which something runs."""

    stops: ExistingStops
    lines: dict[str, MapFile]
    day: datetime.date | None


def _choose(feeds: Feeds, day: str | None, min_trips: int | None, _: Run) -> _Chosen:
    stops, running = choose_service(feeds, day, min_trips)
    lines = [line for each in running for line in lines_of(feeds, each, routes_to_list(each.feed))]
    shapes = [(line.name, shape) for line in lines if len(line.stops) for shape in line.shapes]
    drawn = {fingerprint(feeds.network): lines_file(feeds.network, shapes)} if shapes else {}
    return _Chosen(stops, drawn, next((each.day for each in running if each.day), None))


@uninterrupted()
def _remove(name: str | None) -> None:
    """Take a file and its parts out of force, and have the rest read again."""
    box = boxes.box("existing")
    in_box = {file.id for file in box.files}
    rest = (file for file in state.inputs.feeds if name and not _belongs_with(file.name, name))
    box.handed += tuple(file for file in rest if file.id not in in_box)
    box.applied = "removed"
    state.choices.existing, state.choices.served, state.inputs.feeds, state.inputs.todays_lines = None, False, (), {}


def _taken_out(file: Upload) -> None:
    if _is_in_force(file):
        _remove(file.name)


def _is_in_force(file: Upload) -> bool:
    return any(file.id == each.id for each in state.inputs.feeds)


def _belongs_with(name: str, whole: str) -> bool:
    return name == whole or name.lower() in {whole.lower().removesuffix(".shp") + part for part in _SHAPEFILE_PARTS}


def _service_controls(usual_day: datetime.date | None) -> None:
    day, dated = state.inputs.service_day, (state.inputs.service_day or "")[:1].isdigit()
    titles: dict[str | None, str] = {None: "Any day", "weekday": "A typical weekday"}
    titles |= {name: name.capitalize() for name in WEEKDAYS}
    titles[day if dated else (usual_day or datetime.date.today()).isoformat()] = "A date…"
    forms.choice(st.selectbox, "Service day", titles, day, **forms.field("service_day"))
    if day and dated:
        date = datetime.date.fromisoformat(day)
        chosen = forms.bound("service_date", date, lambda new: update({"service_day": new and new.isoformat()}))
        st.date_input("Date", date, min(date, _FIRST_FEEDS), format="YYYY-MM-DD", **chosen)
    least, hint = max(state.inputs.min_trips or 1, 1), "A stop with fewer trips that day does not count as service."
    chosen = forms.bound("min_trips", least, lambda trips: update({"min_trips": trips if trips > 1 else None}))
    st.number_input("Minimum trips a day", 1, 1_000_000, least, help=hint, **chosen)


def _apply_service(feeds: Feeds, key: Hashable, new_files: tuple[Upload, ...]) -> None:
    """Show the choice of day and frequency, and put the stops that it leaves in force."""
    asked = state.inputs.service_day, state.inputs.min_trips
    job = background.single("service", (key, *asked), partial(_choose, feeds, *asked))
    if any(feed.timetable for feed in feeds.feeds) or any(asked):
        _service_controls(job.value and job.value.day)
    display.status(job, "service")
    if job.error and state.choices.existing:
        display.notice("The stops that counted before are still in force.", "quiet")
    if job.value is None:
        return
    _put_in_force(job.value, key, new_files)
    if new_files:
        st.rerun()


@uninterrupted()
def _put_in_force(chosen: _Chosen, key: Hashable, new_files: tuple[Upload, ...]) -> None:
    state.inputs.todays_lines = chosen.lines
    before = state.choices.existing
    if before is None or not np.array_equal(before.xy, chosen.stops.xy) or before.notes != chosen.stops.notes:
        state.choices.existing = chosen.stops
        state.choices.served = state.inputs.awaited_choices.pop("served", state.choices.served)
    if new_files:
        state.choices.served = True
        state.inputs.feeds = new_files
        # The box is not emptied, which would lose a further feed that is being picked or sent.
        boxes.box("existing").handed, boxes.box("existing").applied = (), key


def show() -> None:
    """Show the box and the files in use, and read them when they change."""
    nowhere, hint = (
        state.choices.network.xy is None,
        "GTFS zips, or points. Only what they do not already reach then counts.",
    )
    hint = "This network has no coordinates, so stops cannot be placed on it." if nowhere else hint
    box = boxes.box("existing")
    box.handed = tuple(file for file in box.handed if not _is_in_force(file))
    dropped = boxes.files_in("existing", on_remove=_taken_out, help=hint, disabled=nowhere)
    in_box = boxes.holding("existing", dropped)
    # Kept files are read again too, for their lines and timetables: the stops come back with the rest of the work.
    if files := tuple({file.name: file for file in (*state.inputs.feeds, *dropped)}.values()):
        job = _reading("existing", files)
        display.status(job, "existing")
        if job.value:
            _apply_service(job.value, job.key, () if all(map(_is_in_force, files)) else files)
    for index, file in enumerate(state.inputs.feeds):
        if file.id not in in_box and not file.name.lower().endswith(_SHAPEFILE_PARTS):
            boxes.loaded(file.name, f"feed{index}", partial(_remove, file.name))
    if state.choices.existing:
        count = counted(len(state.choices.existing.names), "stop")
        if not state.inputs.feeds:
            boxes.loaded(f"{count}, from a saved scenario", "existing", partial(_remove, None))
        boxes.notes((f"{count} on the network.", *state.choices.existing.notes))
