"""Maps on a page. Leaflet and each network's streets are served as files, so a redraw sends only the overlay."""

import hashlib
import hmac
import os
import secrets
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import streamlit as st
from streamlit.components.v1 import declare_component
from streamlit_folium import st_folium

from kstep_app.state import state
from kstep_core.network import Network, fingerprint
from kstep_core.render.maps import leaflet
from kstep_core.render.maps.drawing import node_at, street_file
from kstep_core.render.maps.overlays import Overlay

MAX_FILES = 40
MAX_BYTES = 300_000_000


class ServedFiles:
    """A private folder of files for browsers. It cannot be listed, and a street file's name cannot be guessed."""

    def __init__(self) -> None:
        self._temporary = TemporaryDirectory(prefix="kstep-")
        self._secret, self._lock = secrets.token_bytes(32), threading.Lock()
        self.folder = Path(self._temporary.name)
        self.names = {}
        for path in (*leaflet.SCRIPTS, *leaflet.STYLES):
            self.names[path] = f"{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}-{path.name}"
            shutil.copyfile(path, self.folder / self.names[path])

    def close(self) -> None:
        """Delete the folder."""
        self._temporary.cleanup()

    def streets(self, network: Network) -> str:
        """Return the name of a network's street file, making it if need be and deleting those least used."""
        path = self.folder / f"{hmac.new(self._secret, fingerprint(network).encode(), 'sha256').hexdigest()}.streets"
        with self._lock:
            if path.exists():
                os.utime(path)
                return path.name
        data = street_file(network)
        with self._lock:
            others, used = sorted(self.folder.glob("*.streets"), key=os.path.getmtime, reverse=True), len(data)
            for count, other in enumerate(others, 2):
                used += other.stat().st_size
                if count > MAX_FILES or used > MAX_BYTES:
                    other.unlink()
            if not path.exists():
                path.write_bytes(data)
        return path.name


_served = st.cache_resource(show_spinner=False, on_release=ServedFiles.close)(ServedFiles)


def show_map(
    overlay: Overlay, key: str, height: int, *, group: str | None = None, on_click: Callable[[int], None] | None = None
) -> None:
    """Show a network's streets under an overlay. The view stays put until the network changes."""
    network, served = overlay.network, _served()
    folder = f"../{declare_component('files', path=served.folder).name}"
    streets = served.streets(network)
    key = f"{key}-{height}-{streets[:16]}"

    def clicked() -> None:
        point = state[key].get("last_clicked")
        if on_click and point:
            on_click(node_at(network, point["lng"], point["lat"]))

    st_folium(
        leaflet.base_map(network, f"{folder}/{streets}", lambda path: f"{folder}/{served.names[path]}", group),
        feature_group_to_add=leaflet.overlay_layer(overlay, tiles=state.tiles),
        key=key,
        height=height,
        use_container_width=True,
        returned_objects=["last_clicked"] if on_click else [],
        on_change=clicked,
    )
