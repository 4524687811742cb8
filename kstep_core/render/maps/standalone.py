"""A map that carries its own scripts and streets, so that it works offline in a notebook and as a saved page."""

import base64
from pathlib import Path

import folium
from branca.element import Element

from kstep_core.render.maps import leaflet
from kstep_core.render.maps.files import MapFile
from kstep_core.render.maps.layers import Overlay

# A page that is this map alone fills its window. Folium's popups, which a user may add, ask jQuery only to parse HTML.
_HEAD = """<style>.kstep-frame { inset: 0; position: fixed; }</style>
<script>window.$ ||= (html) => document.createRange().createContextualFragment(html).children;</script>"""


def standalone_map(overlay: Overlay, *, tiles: bool = False) -> folium.Map:
    """Return a map of an overlay that opens on its routes."""
    overlay.opens_on_routes = True
    drawing = leaflet.base_map(overlay.network, data_url)
    leaflet.overlay_layer(overlay, data_url, tiles=tiles).add_to(drawing)
    drawing.get_root().header.add_child(Element(_HEAD))  # type: ignore[attr-defined]
    return drawing


def data_url(file: Path | MapFile) -> str:
    """Return a script, a style sheet or a map's file as a URL that holds it."""
    if isinstance(file, MapFile):
        return encoded(file.make(), "application/octet-stream")
    return encoded(file.read_bytes(), "text/css" if file.suffix == ".css" else "text/javascript")


def encoded(data: bytes, kind: str) -> str:
    """Return some bytes of a media type as a URL."""
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(data).decode()}"
