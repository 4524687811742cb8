"""What is drawn over the streets, as plain data for `static/map.js`."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import difference
from kstep_core.analysis.scenario import Outcome
from kstep_core.analysis.tradeoffs import is_settled
from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.geometry import coordinates
from kstep_core.network import Network, node_numbers
from kstep_core.render import palette
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.maps.drawing import drawn, edges_among, route_points, to_map
from kstep_core.render.maps.files import MapFile
from kstep_core.render.maps.people import people_on_map
from kstep_core.render.text import words
from kstep_core.render.text.street_names import end_names, junction_name
from kstep_core.result import Course, Result, course_points, footprint_of, settings_of
from kstep_core.settings import Settings
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.sites import within_reach
from kstep_core.units import MM_PER_METRE, distance, to_millimetres

_MOST_BANDS = 5
_RADIUS_BANDS = 4

Item = dict[str, Any]


@dataclass
class Overlay:
    """Layers from the bottom up. Bands name nodes and streets by number, so the streets are never sent again.

    Whatever has a `layer` is switched on and off by the legend's entry for that layer.
    """

    network: Network
    name: str = ""
    opens_on_routes: bool = False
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

    def add_key(self, label: str, key: str, colour: str, layer: str, **more: Any) -> None:
        """Add an entry to the legend, unless it is there."""
        if all(entry["label"] != label for entry in self.legend):
            self.legend.append({"label": label, "key": key, "colour": colour, "layer": layer, **more})

    def add_band(self, layer: str, colour: str, nodes: Int32Array, edges: Int64Array, style: str = "solid") -> None:
        """Shade some nodes and streets. The style is "quiet", "solid", "bold" or "dashed"."""
        band = {"layer": layer, "colour": colour, "style": style}
        self.bands.append(band | {"nodes": nodes.tolist(), "edges": edges.tolist()})

    def add_route(
        self, label: str, result: Result, colour: str, dash: str, ends: Sequence[str], lane: float | None = None
    ) -> None:
        """Draw a route along its true shape, with a badge at each end, and thin in a `lane` beside others."""
        points, (start, end) = route_points(result, drawn(self.network)), end_names(result)
        tip = f"{label}: {words.route_length(result)}"
        line = {"layer": label, "colour": colour}
        self.routes.append(line | {"points": _lat_lngs(points), "dash": dash, "lane": lane, "tip": tip})
        self.add_key(label, "route", colour, label, dash=dash)
        if len(courses := footprint_of(result).courses) > 1 and lane is None:
            back = _lat_lngs(course_points(drawn(self.network), courses[1]))
            self.routes.append(line | {"points": back, "dash": dash, "lane": None, "tip": f"{tip}, on its way back"})
            self.arrows += [line | {"along": way} for way in _parted_stretches(drawn(self.network), *courses)]
        for at, text, place in zip(_lat_lngs(points[[0, -1]]), ends, (start, end), strict=True):
            caption = (
                place
                if (text == "A" or (text == "B" and result.hops)) and self.network.street_names is not None
                else ""
            )
            mark = {"at": at, "kind": "end", "text": text, "tip": f"{label}: {place}", "caption": caption}
            self.marks.append(line | mark)

    def add_marks(self, label: str, kind: str, colour: str, xy: FloatArray, tips: Sequence[str]) -> None:
        """Mark some points of the map. The kind is "stop" or "farthest"."""
        for at, tip in zip(_lat_lngs(xy), tips, strict=True):
            self.marks.append({"layer": label, "at": at, "kind": kind, "colour": colour, "text": "", "tip": tip})
        self.add_key(label, kind, colour, label)

    def add_todays_lines(self, file: MapFile) -> None:
        """Draw the lines of a `lines_file`, quietly."""
        self.today = {"file": file, "colour": palette.TODAYS_LINES, "layer": "lines"}
        self.add_key("Today's lines", "thin", palette.TODAYS_LINES, "lines")

    def add_pins(self, source: int | None, target: int | None, via: Sequence[int], last_edit: str) -> None:
        """Let the map be edited, with these pins on it. `last_edit` is the latest of its edits that they reflect."""
        xy = coordinates(drawn(self.network))

        def pin(node: int | None) -> Item | None:
            return None if node is None else {"at": _lat_lngs(xy[[node]])[0], "name": junction_name(self.network, node)}

        self.pins = {"source": pin(source), "target": pin(target), "via": list(map(pin, via)), "lastEdit": last_edit}

    def data(self, url_of: Callable[[MapFile], str]) -> Item:
        """Return the layers, ready for JSON, with the routes first in the legend."""
        data = {name: value for name, value in vars(self).items() if name != "network"}
        data["legend"] = sorted(self.legend, key=lambda entry: entry["key"] != "route")
        fetched = {name: data[name] for name in ("people", "today") if data[name]}
        return data | {name: item | {"file": url_of(item["file"])} for name, item in fetched.items()}


def _lat_lngs(xy: FloatArray) -> list[list[float]]:
    return np.round(xy[:, ::-1], 6).tolist()


def _parted_stretches(network: Network, out: Course, back: Course) -> Iterator[list[list[float]]]:
    """Yield each stretch that only one of a line's directions takes, in the order in which it is driven."""
    for course, other in ((out, back), (back, out)):
        changes = np.diff(np.isin(course.streets, other.streets, invert=True), prepend=False, append=False)
        for first, end in np.flatnonzero(changes).reshape(-1, 2).tolist():
            yield _lat_lngs(course_points(network, Course(course.nodes[first : end + 1], course.streets[first:end])))


def _levels(network: Network, nodes: Int32Array, values: Int64Array | int = 0) -> Int64Array:
    levels = np.full(network.node_count, -1, np.int64)
    levels[nodes] = values
    return levels


def _band_limits(settings: Settings, farthest: int) -> list[int]:
    """Return each band's outer distance, in hops or millimetres."""
    if settings.radius is not None:
        return [to_millimetres(settings.radius * band / _RADIUS_BANDS) for band in range(1, _RADIUS_BANDS + 1)]
    return sorted({-(-farthest * band // _MOST_BANDS) for band in range(1, _MOST_BANDS + 1)} - {0}) or [0]


def _add_catchment(overlay: Overlay, lines: Sequence[Result], settings: Settings) -> None:
    network, in_metres = overlay.network, settings.radius is not None
    nearest = np.full(network.node_count, FAR, np.int64)
    for footprint in map(footprint_of, lines):
        nearest[footprint.reached] = np.minimum(nearest[footprint.reached], footprint.distances)
    reached, distances = within_reach(nearest)
    walks = np.rint(distances / MM_PER_METRE).astype(int) if in_metres else distances
    overlay.walks = {"nodes": reached.tolist(), "distances": walks.tolist(), "inMetres": in_metres}
    limits = _band_limits(settings, int(distances.max(initial=0)))
    levels = _levels(network, reached, np.searchsorted(limits, distances))
    edges, edge_levels = edges_among(network, levels)
    shades = palette.nearness(len(limits))
    overlay.dark |= dict(zip(shades, palette.nearness(len(limits), dark=True), strict=True))
    for level, colour in enumerate(shades):
        nodes = np.flatnonzero(levels == level).astype(np.int32)
        overlay.add_band("catchment", colour, nodes, edges[edge_levels == level])
    walk = words.reach_label(settings) if in_metres else words.counted(settings.reach, "block")
    overlay.add_key(f"Within {walk}", "ramp", shades[0], "catchment", shades=shades)
    if in_metres and network.xy is not None:
        for part in shapely.get_parts(shapely.union_all([catchment_area(line) for line in lines])):
            rings = [_lat_lngs(to_map(network, shapely.get_coordinates(ring))) for ring in shapely.get_rings(part)]
            overlay.areas.append({"layer": "catchment", "rings": rings, "colour": palette.COVERAGE})


def _add_people(overlay: Overlay, lines: Sequence[Result], settings: Settings) -> None:
    """Add today's stops, quietly, and the people, among whom those whom nothing serves stand out."""
    network, demand, existing = overlay.network, settings.demand, settings.existing
    if demand is None and existing is None:
        return
    people = people_on_map(lines, settings)
    noun = words.demand_noun(settings).capitalize()
    colours = {"people": palette.PEOPLE, "unserved": palette.UNSERVED}
    unserved = people.unserved if existing else np.zeros_like(people.unserved)
    packed = base64.b64encode(np.packbits(unserved, bitorder="little").tobytes()).decode()
    overlay.people = {"file": people.file, "noun": demand and noun.lower(), "unserved": packed, "colours": colours}
    if demand:
        overlay.add_key("Served" if existing else noun, "dots", palette.PEOPLE, "people", off=bool(existing))
    if existing:
        overlay.add_key("Unserved", "dots", palette.UNSERVED, "unserved")
        at = _lat_lngs(to_map(network, existing.xy))
        overlay.spots.append({"layer": "today", "colour": palette.SERVED, "at": at, "names": list(existing.names)})
        overlay.add_key("Today's stops", "spot", palette.SERVED, "today")


def outcome_overlay(outcome: Outcome, slot: int = 0) -> Overlay:
    """Return a scenario's routes, their catchment shaded by distance, and any stops and own route.

    A single route takes the colour of its scenario's `slot` in a comparison.
    """
    network, settings = outcome.best.network, outcome.scenario.settings
    overlay, xy = Overlay(network, outcome.scenario.name), coordinates(drawn(network))
    _add_catchment(overlay, outcome.lines, settings)
    _add_people(overlay, outcome.lines, settings)
    for index, line in enumerate(outcome.lines):
        if len(outcome.lines) > 1:
            overlay.add_route(f"Line {index + 1}", line, palette.series(index)[0], "solid", [str(index + 1)] * 2)
        else:
            overlay.add_route(
                "Route" if is_settled(line) else "Best route so far", line, palette.series(slot)[0], "solid", "AB"
            )
    for plan in (calls for each in outcome.stops for calls in each.directions):
        tips = [
            f"Stop {index}: {junction_name(network, node)}, at {distance(metres)}"
            for index, (node, metres) in enumerate(zip(plan.nodes.tolist(), plan.metres_along, strict=True), 1)
        ]
        overlay.add_marks("Stops", "stop", palette.OWN, xy[plan.nodes], tips)
    if isinstance(best := outcome.best, ClosenessResult) and best.farthest:
        nodes = [node_numbers(network)[node] for node in best.farthest]
        tips = [f"{junction_name(network, node)}: {words.counted(best.eccentricity, 'block')} away" for node in nodes]
        overlay.add_marks("Farthest place", "farthest", palette.LOST, xy[nodes], tips)
    if outcome.contest is not None:
        if outcome.contest.best.path != outcome.best.path:
            overlay.add_route("Best no longer than yours", outcome.contest.best, palette.RIVAL, "dashdot", "RR")
        overlay.add_route("Your route", outcome.contest.own, palette.OWN, "dot", "YY")
    return overlay


def routes_overlay(results: Sequence[Result]) -> Overlay:
    """Return the routes of a sweep, each with its reach on its ends, side by side where they share a street."""
    overlay = Overlay(results[0].network, "Routes by walk")
    headings = [
        np.diff(coordinates(drawn(overlay.network))[footprint_of(result).route[[0, -1]]], axis=0)[0]
        for result in results
    ]
    for index, (result, heading) in enumerate(zip(results, headings, strict=True)):
        settings, colour = settings_of(result), palette.series(index)[0]
        lane = (index - (len(results) - 1) / 2) * min(len(palette.SERIES) / len(results), 1)
        side = lane if heading @ headings[len(results) // 2] >= 0 else -lane
        overlay.add_route(words.reach_label(settings), result, colour, "solid", [f"{settings.reach:g}"] * 2, side)
    return overlay


def difference_overlay(first: Outcome, second: Outcome) -> Overlay:
    """Return what both scenarios cover, what the second gains and what it loses, under both sets of routes."""
    network, change = first.best.network, difference(first.lines, second.lines)
    overlay = Overlay(network, "Gained and lost", opens_on_routes=True)
    groups = (
        ("Served by both", palette.BOTH, change.both, "quiet"),
        ("Gained", palette.GAINED, change.gained, "bold"),
        ("Lost", palette.LOST, change.lost, "dashed"),
    )
    for label, colour, nodes, style in groups:
        levels = _levels(network, change.both)
        levels[nodes] = 1
        edges, edge_levels = edges_among(network, levels)
        overlay.add_band(label, colour, nodes, edges[edge_levels == 1], style)
        overlay.add_key(label, style, colour, label)
    for index, outcome in enumerate((first, second)):
        colour, dash, _ = palette.series(index)
        for line in outcome.lines:  # Thin, in a lane, so as not to hide the change beside them.
            overlay.add_route(outcome.scenario.name, line, colour, dash, [str(index + 1)] * 2, lane=0)
    return overlay
