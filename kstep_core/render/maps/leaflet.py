"""Folium maps that need no internet. The streets come from one file, and each overlay is a small layer."""

import base64
import json
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
from branca.element import MacroElement
from jinja2 import Template

from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.render.maps.drawing import drawn, is_to_scale
from kstep_core.render.maps.files import MapFile, quantum, street_file
from kstep_core.render.maps.layers import Overlay
from kstep_core.sources.download.policies import TILE_POLICY

STATIC = Path(__file__).parent / "static"

_OWN_SCRIPTS = ("streets", "labels", "hover", "pins", "plan-lines", "plan-tools", "picture", "map")
_LEAFLET = Path(str(files("xstatic.pkg.leaflet"))) / "data"
SCRIPTS = (_LEAFLET / "leaflet.js", *(STATIC / f"{name}.js" for name in _OWN_SCRIPTS))
STYLES = (_LEAFLET / "leaflet.css", STATIC / "map.css", STATIC / "plan.css")

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_TILES_CREDIT = (
    "Tiles © <a href='https://www.openstreetmap.org/copyright' target='_blank'>OpenStreetMap</a> contributors "
    f"(<a href='{TILE_POLICY}' target='_blank'>usage policy</a>)"
)


class _Call(MacroElement):
    """Calls a function of `map.js` on its parent.

    The argument travels as base64. Folium reads its own output as a Jinja template, and streamlit-folium
    rewrites names in it, so a street's name must never appear there as text.
    """

    _template = Template(
        "{% macro script(this, kwargs) %}"
        "kstep.{{ this.function }}({{ this._parent.get_name() }}, kstep.decode('{{ this.argument }}'));"
        "{% endmacro %}"
    )

    def __init__(self, function: str, argument: Any) -> None:
        super().__init__()
        self.function = function
        self.argument = base64.b64encode(json.dumps(argument, separators=(",", ":")).encode()).decode()


def base_map(network: Network, url_of: Callable[[Path | MapFile], str], group: str | None = None) -> folium.Map:
    """Return a map of the streets alone. Maps of one `group` pan and zoom together."""
    xy = coordinates(drawn(network))
    (west, south), (east, north) = xy.min(axis=0).tolist(), xy.max(axis=0).tolist()
    leaflet = folium.Map(
        location=[(south + north) / 2, (west + east) / 2],
        tiles=None,
        crs="EPSG3857" if network.on_globe else "Simple",
        zoom_snap=0.25,
    )
    leaflet.default_js = [(path.stem, url_of(path)) for path in SCRIPTS]
    leaflet.default_css = [(f"{path.stem}_css", url_of(path)) for path in STYLES]
    options = {
        "streets": url_of(street_file(network)),
        "quantum": quantum(network),
        "bounds": [[south, west], [north, east]],
        "toScale": is_to_scale(network),
        "credit": network.credit or f"Data: {network.name}",
        "name": network.name,
        "group": group,
    }
    leaflet.add_child(_Call("setUp", options))
    return leaflet


def overlay_layer(overlay: Overlay, url_of: Callable[[MapFile], str], *, tiles: bool = False) -> folium.FeatureGroup:
    """Return an overlay as a layer, over OpenStreetMap's tiles if they are wanted."""
    layer = folium.FeatureGroup(control=False)
    if tiles and overlay.network.on_globe:
        # The tile servers refuse requests without a Referer, which a page's own policy might strip.
        folium.TileLayer(_TILES, attr=_TILES_CREDIT, opacity=0.55, referrer_policy="strict-origin").add_to(layer)
    layer.add_child(_Call("draw", overlay.data(url_of)))
    return layer
