"""What every report is made of: one HTML file that holds its own maps and scripts, so that it opens offline."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from kstep_core.network import Network
from kstep_core.render.maps import leaflet
from kstep_core.render.maps.files import MapFile
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.standalone import data_url, encoded

_TEMPLATES = Path(__file__).parent / "templates"


class Maps:
    """Draws a report's maps, and gathers the files that they need, each once."""

    def __init__(self, todays_lines: Mapping[str, MapFile] | None = None) -> None:
        self.files: dict[str, str] = {}
        self._todays_lines = todays_lines or {}

    def _name_of(self, file: Path | MapFile) -> str:
        if isinstance(file, Path):
            return file.name
        if file.key not in self.files:
            self.files[file.key] = data_url(file)
        return file.key

    def draw(self, overlay: Overlay) -> dict[str, str]:
        """Return the id of a map's element, and the script that fills it."""
        overlay.add_todays_lines(self._todays_lines)
        drawing = leaflet.base_map(overlay.network, self._name_of)
        drawing.options["scroll_wheel_zoom"] = False  # The wheel is for reading on.
        leaflet.overlay_layer(overlay, self._name_of).add_to(drawing)
        figure: Any = drawing.get_root()
        figure.render()
        return {"id": drawing.get_name(), "script": figure.script.render()}


def render_page(
    template: str, title: str, networks: Sequence[Network], drawn: Maps, more_scripts: Sequence[str] = (), **parts: Any
) -> bytes:
    """Return a template filled with its own `parts`, and with what every report has."""
    scripts = [*map(data_url, leaflet.SCRIPTS), *(encoded(text.encode(), "text/javascript") for text in more_scripts)]
    page = Environment(loader=FileSystemLoader(_TEMPLATES), autoescape=True).get_template(template)
    return page.render(
        **parts,
        title=title,
        where=", ".join(dict.fromkeys(network.name for network in networks)),
        date=datetime.date.today().isoformat(),
        credits=sorted({network.credit for network in networks} - {""}),
        scripts=scripts,
        styles=[data_url(path) for path in leaflet.STYLES],
        files=drawn.files,
    ).encode()
