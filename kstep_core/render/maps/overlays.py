"""What is drawn over the streets, as plain data for `static/map.js`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import difference
from kstep_core.analysis.scenario import Outcome
from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.geometry import coordinates
from kstep_core.network import Network, node_numbers
from kstep_core.render import palette
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.maps.drawing import drawn, edges_among, route_points, to_map
from kstep_core.render.text import words
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.settings import Settings
from kstep_core.solver.formulate import reach_of
from kstep_core.units import to_millimetres

_MOST_BANDS = 5
_RADIUS_BANDS = 4

Item = dict[str, Any]


@dataclass
class Overlay:
    """Layers from the bottom up. Bands name nodes and edges by number, so the streets are never sent again."""

    network: Network
    areas: list[Item] = field(default_factory=list)
    bands: list[Item] = field(default_factory=list)
    routes: list[Item] = field(default_factory=list)
    marks: list[Item] = field(default_factory=list)
    legend: list[Item] = field(default_factory=list)

    def add_band(self, label: str, colour: str, nodes: Int32Array, edges: Int64Array, style: str = "solid") -> None:
        """Shade some nodes and edges. The style is "solid", "bold" or "hollow"."""
        self.bands.append({"colour": colour, "style": style, "nodes": nodes.tolist(), "edges": edges.tolist()})
        self.legend.append({"label": label, "colour": colour, "key": style})

    def add_route(
        self, label: str, result: Result, colour: str, dash: str, ends: Sequence[str], lane: float | None = None
    ) -> None:
        """Draw a route along its true shape, with a badge at each end, and thin in a `lane` beside others."""
        points = route_points(result, drawn(self.network))
        tip = f"{label}: {words.route_length(result)}"
        self.routes.append({"points": _lat_lngs(points), "colour": colour, "dash": dash, "lane": lane, "tip": tip})
        self.legend.insert(len(self.routes) - 1, {"label": label, "colour": colour, "key": "route", "dash": dash})
        for at, text, node in zip(_lat_lngs(points[[0, -1]]), ends, (result.path[0], result.path[-1]), strict=True):
            self.marks.append(
                {"at": at, "kind": "end", "colour": colour, "text": text, "tip": f"{label}: junction {node}"}
            )

    def add_marks(self, label: str, kind: str, colour: str, xy: FloatArray, tips: Sequence[str]) -> None:
        """Mark some points of the map. The kind is "stop", "existing" or "farthest"."""
        for at, tip in zip(_lat_lngs(xy), tips, strict=True):
            self.marks.append({"at": at, "kind": kind, "colour": colour, "text": "", "tip": tip})
        if all(entry["label"] != label for entry in self.legend):
            self.legend.append({"label": label, "colour": colour, "key": kind})

    def data(self) -> dict[str, list[Item]]:
        """Return the layers, ready for JSON."""
        return {name: value for name, value in vars(self).items() if name != "network"}


def _lat_lngs(xy: FloatArray) -> list[list[float]]:
    return np.round(xy[:, ::-1], 6).tolist()


def _levels(network: Network, nodes: Int32Array, values: Int64Array | int = 0) -> Int64Array:
    levels = np.full(network.node_count, -1, np.int64)
    levels[nodes] = values
    return levels


def _band_limits(settings: Settings, farthest: int) -> tuple[list[int], list[str]]:
    """Return each band's outer distance, in hops or millimetres, and its label."""
    if settings.radius is not None:
        metres = [settings.radius * band / _RADIUS_BANDS for band in range(1, _RADIUS_BANDS + 1)]
        return [to_millimetres(limit) for limit in metres], [f"Within {limit:,.0f} m" for limit in metres]
    limits = sorted({-(-farthest * band // _MOST_BANDS) for band in range(1, _MOST_BANDS + 1)} - {0})
    return limits, [f"Within {words.counted(limit, 'block')}" for limit in limits]


def _add_catchment(overlay: Overlay, lines: Sequence[Result], settings: Settings) -> None:
    network = overlay.network
    reached, distances = reach_of(network, settings, np.concatenate([footprint_of(line).route for line in lines]))
    limits, labels = _band_limits(settings, int(distances.max()))
    levels = _levels(network, reached, np.searchsorted(limits, distances))
    if settings.existing is not None:
        served = reach_of(network, settings, settings.existing.nodes)[0]
        overlay.add_band(
            "Already served", palette.SERVED, served, edges_among(network, _levels(network, served))[0], "hollow"
        )
        levels[served] = -1
    edges, edge_levels = edges_among(network, levels)
    for level, (label, colour) in enumerate(zip(labels, palette.nearness(len(labels)), strict=True)):
        overlay.add_band(label, colour, np.flatnonzero(levels == level).astype(np.int32), edges[edge_levels == level])
    if settings.radius is not None and network.xy is not None:
        for part in shapely.get_parts(shapely.union_all([catchment_area(line) for line in lines])):
            rings = [_lat_lngs(to_map(network, shapely.get_coordinates(ring))) for ring in shapely.get_rings(part)]
            overlay.areas.append({"rings": rings, "colour": palette.COVERAGE})
        overlay.legend.append({"label": "Catchment area", "colour": palette.COVERAGE, "key": "area"})


def outcome_overlay(outcome: Outcome, slot: int = 0) -> Overlay:
    """Return a scenario's routes, their catchment shaded by distance, and any stops and own route.

    A single route takes the colour of its scenario's `slot` in a comparison.
    """
    network, settings = outcome.best.network, outcome.scenario.settings
    overlay, xy = Overlay(network), coordinates(drawn(network))
    _add_catchment(overlay, outcome.lines, settings)
    if settings.existing is not None:
        stops = settings.existing
        overlay.add_marks("Existing stop", "existing", palette.SERVED, to_map(network, stops.xy), stops.names)
    for index, line in enumerate(outcome.lines):
        colour, dash, _ = palette.series(index)
        if len(outcome.lines) > 1:
            overlay.add_route(f"Line {index + 1}", line, colour, dash, [str(index + 1)] * 2)
        else:
            overlay.add_route(
                "Route" if line.optimal else "Best route so far", line, palette.series(slot)[0], dash, "AB"
            )
    for plan in outcome.stops:
        tips = [f"Stop {index}, at {words.distance(metres)}" for index, metres in enumerate(plan.metres_along, 1)]
        overlay.add_marks("Stop", "stop", palette.OWN, xy[plan.nodes], tips)
    if isinstance(best := outcome.best, ClosenessResult) and best.farthest:
        tips = [f"Junction {node}: {words.counted(best.eccentricity, 'block')} away" for node in best.farthest]
        nodes = [node_numbers(network)[node] for node in best.farthest]
        overlay.add_marks("Farthest place", "farthest", palette.LOST, xy[nodes], tips)
    if outcome.contest is not None:
        if outcome.contest.best.path != outcome.best.path:
            overlay.add_route("Best no longer than yours", outcome.contest.best, palette.RIVAL, "dashdot", "RR")
        overlay.add_route("Your route", outcome.contest.own, palette.OWN, "dot", "YY")
    return overlay


def routes_overlay(results: Sequence[Result]) -> Overlay:
    """Return the routes of a sweep, each with its reach on its ends, side by side where they share a street."""
    overlay = Overlay(results[0].network)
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
    overlay = Overlay(network)
    groups = (
        ("Covered by both", palette.BOTH, change.both, "solid"),
        ("Gained", palette.GAINED, change.gained, "bold"),
        ("Lost", palette.LOST, change.lost, "hollow"),
    )
    for label, colour, nodes, style in groups:
        levels = _levels(network, change.both)
        levels[nodes] = 1
        edges, edge_levels = edges_among(network, levels)
        overlay.add_band(label, colour, nodes, edges[edge_levels == 1], style)
    for index, outcome in enumerate((first, second)):
        colour, dash, _ = palette.series(index)
        for line in outcome.lines:
            overlay.add_route(outcome.scenario.name, line, colour, dash, [str(index + 1)] * 2)
    return overlay
