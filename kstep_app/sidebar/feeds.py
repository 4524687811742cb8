"""Today's service: feeds and files of stops, which add up. Their files are kept, so one can be added or removed."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from kstep_app.jobs import background
from kstep_app.keeping import shelf
from kstep_app.keeping.disk import Upload
from kstep_app.sidebar import boxes
from kstep_app.state import state
from kstep_app.widgets import display
from kstep_core.analysis.today.lines import lines_of, routes_to_list
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.demand.gtfs.service import choose_service
from kstep_core.network import Network
from kstep_core.placements import ExistingStops
from kstep_core.render.maps.files import MapFile, lines_file
from kstep_core.render.text.words import counted
from kstep_core.run import Run
from kstep_core.sources.raw.uploads import saved_uploads

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml", ".qmd")


def _read(network: Network, files: Sequence[Upload], run: Run) -> tuple[ExistingStops, MapFile | None]:
    with saved_uploads([(file.name, file.data) for file in files]) as paths:
        whole = [path for path in paths if not path.name.lower().endswith(_SHAPEFILE_PARTS)]
        feeds = read_feeds(network, whole or paths, run=run)
    stops, running = choose_service(feeds)
    lines = [line for each in running for line in lines_of(feeds, each, routes_to_list(each.feed))]
    shapes = [(line.name, shape) for line in lines for shape in line.shapes]
    return stops, lines_file(network, shapes) if shapes else None


def _remove(name: str | None) -> None:
    """Remove a file with its parts, and have the rest read again."""
    rest = tuple(file for file in state.feeds if name and not _belongs_with(file.name, name))
    shelf.empty_box("existing")
    boxes.box("existing").handed, boxes.box("existing").applied = rest, "removed"
    state.existing, state.served, state.feeds, state.todays_lines = None, False, (), None


def _belongs_with(name: str, whole: str) -> bool:
    return name == whole or name.lower() in {whole.lower().removesuffix(".shp") + part for part in _SHAPEFILE_PARTS}


def show() -> None:
    """Show the box and the files in use, and read them when they change."""
    nowhere, hint = state.network.xy is None, "GTFS zips, or points. Only what they do not already reach then counts."
    hint = "This network has no coordinates, so stops cannot be placed on it." if nowhere else hint
    new = boxes.files_in("existing", help=hint, disabled=nowhere)
    boxes.holding("existing", new)
    # Kept files are read again too, for their lines alone: the stops come back with the rest of the work.
    if files := tuple({file.name: file for file in (*state.feeds, *new)}.values()):
        job = background.single("existing", tuple(file.id for file in files), partial(_read, state.network, files))
        display.status(job, "existing")
        if job.value:
            stops, state.todays_lines = job.value
        if job.value and new:
            state.existing, state.served, state.feeds = stops, True, files
            shelf.empty_box("existing")
            boxes.box("existing").applied = job.key
            st.rerun()
    for index, file in enumerate(state.feeds):
        if not file.name.lower().endswith(_SHAPEFILE_PARTS):
            boxes.loaded(file.name, f"feed{index}", partial(_remove, file.name))
    if state.existing:
        count = counted(len(state.existing.names), "stop")
        if not state.feeds:
            boxes.loaded(f"{count}, from a saved scenario", "existing", partial(_remove, None))
        boxes.notes((f"{count} on the network.", *state.existing.notes))
