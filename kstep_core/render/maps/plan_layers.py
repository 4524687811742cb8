"""The layers that a plan's maps add to an overlay, as plain data for `static/plan-lines.js`.

The shapes of lines travel in two files, one of today's lines and one of the planned ones, so that a redraw after an
edit sends only the small one again.
"""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.geometry import to_space
from kstep_core.network import Network, fingerprint
from kstep_core.plan import Line, Pattern
from kstep_core.render.maps.drawing import to_map
from kstep_core.render.maps.files import MapFile, lines_file, people_bytes
from kstep_core.render.maps.layers import Item, Overlay

_FEW_LINES = 12
_LEAST_SHADE_METRES = 90
_MOST_FIGURES = 20_000

_DIGESTS: WeakKeyDictionary[Pattern, bytes] = WeakKeyDictionary()


class Stroke(NamedTuple):
    """How a line is drawn. With no `layer` it is hidden, a `quiet` one stays behind, and a click reports its `key`."""

    line: Line
    key: int
    colour: str
    width: float
    layer: str
    tip: str
    quiet: bool


class Shade(NamedTuple):
    """A class of places: its entry in the legend, its colour, and its colour on a dark map."""

    label: str
    colour: str
    dark: str


@dataclass
class PlanOverlay(Overlay):
    """An overlay with a plan's lines, shaded places and, on the dashboard, the handles that edit it."""

    transit: Item | None = None
    shading: Item | None = None
    editor: Item | None = None

    def add_strokes(self, strokes: Sequence[Stroke], *, chosen: Line | None = None) -> None:
        """Draw some lines, the quiet ones lowest, and thin over thick. A `chosen` one is left to the caller."""
        patterns: tuple[list[Pattern], list[Pattern]] = ([], [])
        lines: list[Item] = []
        for stroke in strokes:
            file = int(not stroke.line.feed)
            first = len(patterns[file])
            patterns[file].extend(stroke.line.directions)
            described = {name: getattr(stroke, name) for name in ("key", "colour", "width", "layer", "tip", "quiet")}
            described["chosen"] = stroke.line is chosen
            shapes = list(range(first, len(patterns[file])))
            lines.append(described | {"name": stroke.line.name, "file": file, "shapes": shapes})
        # Today's frequent lines are the ones to see among today's, so those are drawn over the others.
        lines.sort(key=lambda line: (not line["quiet"], line["width"] * (1 if line["quiet"] else -1)))
        loud = sum(not stroke.quiet for stroke in strokes)
        self.transit = {
            "files": [_shapes_file(self.network, some) if some else None for some in patterns],
            "lines": [line for line in lines if line["layer"]],
            "dimmed": chosen is not None,
            "weight": 1 if loud <= _FEW_LINES else 0.65,
        }

    def add_shading(
        self, xy: FloatArray, classes: Int64Array, shades: Sequence[Shade], tip: str, figures: Sequence[FloatArray] = ()
    ) -> None:
        """Shade the ground round some places by their classes, where -1 is none.

        Hovering shows `tip`, with ``{0}`` and ``{1}`` standing for the place's `figures`.
        """
        places = to_map(self.network, xy)
        nothing = np.zeros(len(xy))
        key = fingerprint(self.network) + hashlib.sha256(places.tobytes()).hexdigest()
        if len(xy) > _MOST_FIGURES:
            figures = ()
        self.shading = {
            "file": MapFile(key, lambda: people_bytes(self.network, places, nothing, nothing[:0])),
            "metres": _shade_metres(self.network, places),
            "classes": base64.b64encode(classes.astype(np.int8).tobytes()).decode(),
            "shades": [{"colour": shade.colour, "layer": shade.label} for shade in shades],
            "tip": tip,
            "figures": [[None if np.isnan(value) else round(value) for value in each.tolist()] for each in figures],
        }
        for shade in shades:
            self.dark[shade.colour] = shade.dark
            self.add_key(shade.label, "shade", shade.colour, shade.label)

    def data(self, url_of: Callable[[MapFile], str]) -> Item:
        """Return the layers, ready for JSON."""
        data = super().data(url_of)
        if self.transit:
            data["transit"] = self.transit | {"files": [file and url_of(file) for file in self.transit["files"]]}
        if self.shading:
            data["shading"] = self.shading | {"file": url_of(self.shading["file"])}
        return data


def pattern_points(network: Network, pattern: Pattern) -> FloatArray:
    """Return the way that a pattern takes, on the map."""
    return to_map(network, _own_points(pattern))


def _own_points(pattern: Pattern) -> FloatArray:
    return pattern.calls.xy if pattern.shape is None else pattern.shape


def _shapes_file(network: Network, patterns: Sequence[Pattern]) -> MapFile:
    for pattern in patterns:
        if pattern not in _DIGESTS:
            _DIGESTS[pattern] = hashlib.sha256(_own_points(pattern).tobytes()).digest()
    key = hashlib.sha256(b"".join(_DIGESTS[pattern] for pattern in patterns)).hexdigest()
    shapes = [("", _own_points(pattern)) for pattern in patterns]
    return MapFile(fingerprint(network) + key, lambda: lines_file(network, shapes).make())


def _shade_metres(network: Network, places: FloatArray) -> float:
    """Return how far a place's shade reaches: enough to leave no gaps in a grid of places."""
    if len(places) < 2:
        return _LEAST_SHADE_METRES
    points = to_space(network, places)
    sample = points[:: max(len(points) // 500, 1)]
    gaps = KDTree(points, balanced_tree=False).query(sample, 2)[0][:, 1]
    return max(0.72 * float(np.median(gaps)), _LEAST_SHADE_METRES)
