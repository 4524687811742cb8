"""What is drawn over the streets, as plain data for `static/map.js`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name, name_of_id
from kstep_core.network import Network, fingerprint
from kstep_core.plan import Course, Line, course_points
from kstep_core.render import palette
from kstep_core.render.maps.drawing import drawn
from kstep_core.render.maps.files import MapFile
from kstep_core.render.text import words

Item = dict[str, Any]


@dataclass
class Overlay:
    """Layers from the bottom up. Bands name nodes and streets by number, so the streets are never sent again.

    Whatever has a `layer` is switched on and off by the legend's entry for that layer.
    """

    network: Network
    name: str = ""
    opens_on_routes: bool = False
    is_of_today: bool = False
    credit: str = ""
    areas: list[Item] = field(default_factory=list)
    bands: list[Item] = field(default_factory=list)
    spots: list[Item] = field(default_factory=list)
    routes: list[Item] = field(default_factory=list)
    arrows: list[Item] = field(default_factory=list)
    marks: list[Item] = field(default_factory=list)
    legend: list[Item] = field(default_factory=list)
    dark: dict[str, str] = field(default_factory=lambda: dict(palette.ON_DARK))
    walks: Item | None = None
    people: Item | None = None
    today: Item | None = None
    pins: Item | None = None
    frame: list[list[float]] | None = None
    """The corners of a view to zoom to, once."""

    def add_key(self, label: str, key: str, colour: str, layer: str, **more: Any) -> None:
        """Add an entry to the legend, unless it is there."""
        if all(entry["label"] != label for entry in self.legend):
            self.legend.append({"label": label, "key": key, "colour": colour, "layer": layer, **more})

    def add_band(self, layer: str, colour: str, nodes: Int32Array, edges: Int64Array, style: str = "solid") -> None:
        """Shade some nodes and streets. The style is "quiet", "solid", "bold" or "dashed"."""
        band = {"layer": layer, "colour": colour, "style": style}
        self.bands.append(band | {"nodes": nodes.tolist(), "edges": edges.tolist()})

    def add_line(
        self, label: str, line: Line, colour: str, dash: str, ends: Sequence[str], lane: float | None = None
    ) -> None:
        """Draw a planned line along its true shape, with a badge at each end, and thin in a `lane` beside others.

        In a lane, a bus line's way back is drawn only where it parts from the way out, and no turning loop is.
        """
        streets = drawn(self.network)
        out, *others = (pattern.course for pattern in line.patterns if pattern.course is not None)
        style = {"layer": label, "colour": colour}
        tip = f"{label}: {words.course_lengths(self.network, [out, *others])}"
        points = course_points(streets, out)
        self.routes.append(style | {"points": lat_lngs(points), "dash": dash, "lane": lane, "tip": tip})
        self.add_key(label, "route", colour, label, dash=dash)
        for back in others:
            returning = style | {"dash": dash, "lane": lane, "tip": f"{tip}, on its way back"}
            if lane is None:
                self.routes.append(returning | {"points": lat_lngs(course_points(streets, back))})
                parted = (*_parted_stretches(streets, out, back), *_parted_stretches(streets, back, out))
                self.arrows += [style | {"along": way} for way in parted]
                self._add_turning_loops(line, style)
            else:  # Reversed, so that the lane is on the same side as the way out's.
                self.routes += [returning | {"points": way[::-1]} for way in _parted_stretches(streets, back, out)]
        for at, text, node in zip(lat_lngs(points[[0, -1]]), ends, out.nodes[[0, -1]].tolist(), strict=True):
            place = junction_name(self.network, node)
            is_captioned = text == "A" or (text == "B" and len(out.streets) > 0)
            has_caption = self.network.street_names is not None or self.network.xy is None
            caption = name_of_id(self.network, self.network.ids[node]) if is_captioned and has_caption else ""
            self.marks.append(
                style | {"at": at, "kind": "end", "text": text, "tip": f"{label}: {place}", "caption": caption}
            )

    def _add_turning_loops(self, line: Line, style: Item) -> None:
        for pattern in line.patterns:
            if (loop := pattern.turning_loop) is not None and len(loop.streets):
                tip = f"{style['layer']}: turning round, {words.course_lengths(self.network, [loop])}"
                points = lat_lngs(course_points(drawn(self.network), loop))
                self.routes.append(style | {"points": points, "dash": "dot", "lane": 0, "tip": tip, "kind": "loop"})

    def add_marks(self, label: str, kind: str, colour: str, xy: FloatArray, tips: Sequence[str]) -> None:
        """Mark some points of the map. The kind is "stop" or "farthest"."""
        for at, tip in zip(lat_lngs(xy), tips, strict=True):
            self.marks.append({"layer": label, "at": at, "kind": kind, "colour": colour, "text": "", "tip": tip})
        self.add_key(label, kind, colour, label)

    def add_todays_lines(self, files: Mapping[str, MapFile]) -> None:
        """Draw the `lines_file` under this network's fingerprint, if there is one and today's stops are drawn."""
        if self.spots and (file := files.get(fingerprint(self.network))):
            colour = palette.SERVED if self.is_of_today else palette.TODAYS_LINES
            self.today = {"file": file, "colour": colour, "layer": "lines"}
            self.add_key("Today's lines", "thin", colour, "lines")

    def add_pins(self, pins: Mapping[str, Sequence[int]], last_edit: str) -> None:
        """Let the map be edited, with each tool's pins on it. `last_edit` is the latest edit that they reflect."""
        xy = coordinates(drawn(self.network))
        placed = {
            tool: [{"at": lat_lngs(xy[[node]])[0], "name": junction_name(self.network, node)} for node in nodes]
            for tool, nodes in pins.items()
        }
        self.pins = {"placed": placed, "lastEdit": last_edit}

    def data(self, url_of: Callable[[MapFile], str]) -> Item:
        """Return the layers, ready for JSON, with the routes first in the legend."""
        data = {name: value for name, value in vars(self).items() if name != "network"}
        data["legend"] = sorted(self.legend, key=lambda entry: entry["key"] != "route")
        fetched = {name: data[name] for name in ("people", "today") if data[name]}
        return data | {name: item | {"file": url_of(item["file"])} for name, item in fetched.items()}


def lat_lngs(xy: FloatArray) -> list[list[float]]:
    """Return points of the map as Leaflet takes them."""
    return np.round(xy[:, ::-1], 6).tolist()


def _parted_stretches(network: Network, course: Course, other: Course) -> Iterator[list[list[float]]]:
    """Yield each stretch of one direction that the other does not take, in the order in which it is driven."""
    changes = np.diff(np.isin(course.streets, other.streets, invert=True), prepend=False, append=False)
    for first, end in np.flatnonzero(changes).reshape(-1, 2).tolist():
        yield lat_lngs(course_points(network, Course(course.nodes[first : end + 1], course.streets[first:end])))
