"""Upload a network, with the choices that an odd file needs."""

from typing import Any

import streamlit as st

from kstep_app import jobs, parts
from kstep_app.state import set_network, state
from kstep_core.errors import ColumnChoiceError
from kstep_core.sources.files import MAX_SNAP_METRES, load_uploads
from kstep_core.sources.options import NETWORK_TYPES, LoadOptions

_FORMATS = (
    "GraphML, GEXF, GML, Pajek or node-link JSON; an edge table as CSV, text or xlsx, with its node table; "
    "GeoJSON, GeoPackage, shapefile, GeoParquet or KML lines; OpenStreetMap XML or PBF; or a zip of any of these."
)


def show() -> None:
    """Show the uploader and its options, and load what it holds."""
    files = st.file_uploader("Network file, or all its parts", accept_multiple_files=True, key="files", help=_FORMATS)
    if not files:
        return
    upload = tuple(file.file_id for file in files)
    if state.get("upload") != upload:
        state.upload, state.column_choices = upload, {}
    suffix = hash(upload)
    chosen: dict[str, Any] = {
        option: st.selectbox(option.replace("_", " ").capitalize(), columns, index=None, key=f"{option}{suffix}")
        for option, columns in state.column_choices.items()
    }
    with st.expander("How to read it"):
        options = LoadOptions(
            **chosen,
            simplify=st.checkbox("Merge pass-through nodes", key=f"simplify{suffix}", help="So that a hop is a block."),
            swap_xy=st.checkbox("Swap latitude and longitude", key=f"swap{suffix}"),
            crs=st.text_input("Coordinate system (CRS)", key=f"crs{suffix}", placeholder="EPSG:27700").strip() or None,
            snap=st.number_input("Join lines within (m)", 0.0, float(MAX_SNAP_METRES), step=0.5, key=f"snap{suffix}"),
            encoding=st.text_input("Text encoding", key=f"encoding{suffix}", placeholder="cp1250").strip() or None,
            network_type=st.selectbox("OpenStreetMap streets for", NETWORK_TYPES, key=f"type{suffix}"),
        )

    def read(run: Any) -> Any:
        run.report("Reading the file", 0.3)
        return load_uploads([(file.name, file.getvalue()) for file in files], options)

    job = jobs.single("upload", (upload, options), read)
    if isinstance(job.error, ColumnChoiceError) and not set(job.error.options) <= set(chosen):
        state.column_choices |= dict.fromkeys(job.error.options, job.error.columns)
        st.rerun()
    parts.status(job, "upload")
    if job.value is not None and state.get("upload_read") != job.key:
        state.upload_read = job.key
        set_network(job.value, None)
