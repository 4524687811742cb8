"""Maps on a page. Leaflet and each network's streets are served as files, so a redraw sends only the overlay."""

import hashlib
import hmac
import os
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component
from streamlit_folium import st_folium

from kstep_app.state import state
from kstep_core.network import fingerprint
from kstep_core.render.maps import leaflet
from kstep_core.render.maps.files import MapFile
from kstep_core.render.maps.layers import Overlay

MAX_FILES = 40
MAX_BYTES = 300_000_000


class ServedFiles:
    """A private folder of files for browsers. It cannot be listed, and the name of a map's file cannot be guessed."""

    def __init__(self) -> None:
        self._secret, self._lock = secrets.token_bytes(32), threading.Lock()
        self._scripts = {
            path: f"{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}-{path.name}"
            for path in (*leaflet.SCRIPTS, *leaflet.STYLES)
        }
        self._temporary = TemporaryDirectory(prefix="kstep-", ignore_cleanup_errors=True)

    @property
    def folder(self) -> Path:
        """The folder. If the system has cleaned it away, a new one is made: anyone might have taken the old name."""
        with self._lock:
            if not Path(self._temporary.name).is_dir():
                self._temporary.cleanup()
                self._temporary = TemporaryDirectory(prefix="kstep-", ignore_cleanup_errors=True)
            return Path(self._temporary.name)

    def close(self) -> None:
        """Delete the folder."""
        self._temporary.cleanup()

    def name_of(self, file: Path | MapFile) -> str:
        """Return the name that a file is served under, making it if it is not there and deleting those least used."""
        if isinstance(file, Path):
            name, make = self._scripts[file], file.read_bytes
        else:
            name, make = f"{hmac.new(self._secret, file.key.encode(), 'sha256').hexdigest()}.data", file.make
        path = self.folder / name
        with self._lock:
            if path.exists():
                os.utime(path)
                return name
        data = make()
        with self._lock:
            others, used = sorted(path.parent.glob("*.data"), key=os.path.getmtime, reverse=True), len(data)
            for count, other in enumerate(others, 2):
                used += other.stat().st_size
                if count > MAX_FILES or used > MAX_BYTES:
                    other.unlink()
            if not path.exists():
                path.write_bytes(data)
        return name


_served = st.cache_resource(show_spinner=False, on_release=ServedFiles.close)(ServedFiles)


def show_map(
    overlay: Overlay,
    key: str,
    height: int,
    *,
    group: str | None = None,
    on_edits: Callable[[list[dict[str, Any]]], None] | None = None,
) -> None:
    """Show a network's streets under an overlay. The view stays put until the network changes.

    `on_edits` is given what the visitor does to the overlay's pins, as `pins.js` sends it.
    """
    network, served = overlay.network, _served()
    folder = f"../{declare_component('files', path=served.folder).name}"
    key = f"{key}-{height}-{fingerprint(network)[:16]}"

    overlay.add_todays_lines(state.inputs.todays_lines)

    def url_of(file: Path | MapFile) -> str:
        return f"{folder}/{served.name_of(file)}"

    def edited() -> None:
        if on_edits and (edits := st.session_state[key].get("edits")):
            on_edits(edits)

    with st.container(key=f"map_place_{key}"):
        st_folium(
            leaflet.base_map(network, url_of, group),
            feature_group_to_add=leaflet.overlay_layer(overlay, url_of, tiles=state.views.tiles),
            key=key,
            height=height,
            use_container_width=True,
            returned_objects=[],
            on_change=edited,
        )
