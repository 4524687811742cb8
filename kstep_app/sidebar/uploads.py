"""Upload a network, with the choices that an odd file needs."""

from contextlib import suppress
from typing import Any, NamedTuple

import streamlit as st

from kstep_app.disk import Upload
from kstep_app.jobs import background
from kstep_app.keeping import kept_work
from kstep_app.sidebar import boxes, rereading
from kstep_app.state import state, uninterrupted
from kstep_app.widgets import display
from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.sources.files import MAX_SNAP_METRES, load_uploads
from kstep_core.sources.options import NETWORK_TYPES, LoadOptions, is_from_osm

_FORMATS = (
    "GraphML, GEXF, GML, Pajek or node-link JSON; an edge table as CSV, text or xlsx, with its node table; "
    "GMNS, MATSim, SUMO or TNTP; a File Geodatabase; "
    "GeoJSON, GeoPackage, shapefile, GeoParquet or KML lines; OpenStreetMap XML or PBF; or a zip of any of these."
)
_TYPED = {
    "crs": "Such as EPSG:27700",
    "encoding": "Such as cp1250",
    **dict.fromkeys(
        ("from_column", "to_column", "length_column", "direction_column", "speed_column", "layer"), "Automatic"
    ),
}


class _Reading(NamedTuple):
    """A network, with the options and the files that it was read from."""

    network: Network
    options: LoadOptions
    files: list[Upload]


def show(*, is_planning: bool) -> None:
    """Show the uploader and its options, and load what it holds. A visitor who `is_planning` needs a bus's streets."""
    files = boxes.files_in("network", help=_FORMATS)
    if not files:
        return
    upload, box = boxes.holding("network", files), boxes.box("network")

    def control(option: str) -> dict[str, Any]:
        key = f"{option}-{option in box.columns}-{hash(upload)}"
        return {"label": display.CONTROLS[option], "key": key}

    chosen: dict[str, Any] = {
        option: st.selectbox(options=columns, index=None, **control(option)) for option, columns in box.columns.items()
    }
    with st.expander("How to read it"):
        chosen |= {option: st.checkbox(**control(option)) for option in ("simplify", "swap_xy")}
        chosen["snap"] = st.number_input(min_value=0.0, max_value=float(MAX_SNAP_METRES), step=0.5, **control("snap"))
        chosen["network_type"] = st.selectbox(
            options=NETWORK_TYPES, index=None, placeholder="drive, or bus for a bus line", **control("network_type")
        )
        for option, example in _TYPED.items():
            if option not in chosen:
                chosen[option] = st.text_input(placeholder=example, **control(option)).strip() or None
    read_before: Any = box.applied
    is_reread = bool(read_before) and read_before[0] == upload
    if is_reread and not is_from_osm(state.choices.network):  # The type changes nothing, so it causes no reading.
        chosen["network_type"] = dict(read_before[1])["network_type"]
    usual_type = "bus" if is_planning else rereading.wanted_type()
    typed: dict[str, Any] = chosen | {"network_type": chosen["network_type"] or usual_type}
    options = LoadOptions(**typed)
    earlier = read_before[0] if read_before else ()
    added = [file for file in files if file.id not in earlier]
    may_replace = 0 < len(added) < len(files)

    def read(run: Run) -> _Reading:
        run.report("Reading the file", 0.3)
        if may_replace:  # Files that make a network by themselves are a second one, and no part of the first.
            with suppress(InputError):
                return _Reading(load_uploads([(file.name, file.data) for file in added], options), options, added)
        return _Reading(load_uploads([(file.name, file.data) for file in files], options), options, files)

    job = background.single("upload", (upload, tuple(chosen.items())), read)
    if isinstance(job.error, ColumnChoiceError) and not set(job.error.options) <= set(box.columns):
        box.columns |= dict.fromkeys(job.error.options, job.error.columns)
        st.rerun()
    display.status(job, "upload")
    if job.error and not box.columns:
        display.notice("A file of people, stops or a route goes under “People, stops and routes”, below.", "quiet")
    if job.value is None or box.applied == job.key:
        return
    network, options, used = job.value
    if len(used) < len(files):
        with uninterrupted():
            kept_work.empty_box("network")
            boxes.box("network").handed = tuple(used)
        st.rerun()
    follows_the_way = is_from_osm(network) and chosen["network_type"] is None
    with uninterrupted():
        box.applied = job.key
        if is_reread:
            kept_work.reread_network(network, None, options if follows_the_way else None)
        else:
            kept_work.receive_network(network, None)
            state.inputs.sources = state.inputs.sources._replace(options=options if follows_the_way else None)
