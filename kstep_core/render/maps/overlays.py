"""The overlay for each kind of answer."""

import base64
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.planning import line_of
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.lines import AuditedLine
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.analysis.tradeoffs import is_settled
from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.demand.grids import ghs_pop
from kstep_core.evaluation.comparison import Difference, difference
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name
from kstep_core.network import Network, node_numbers
from kstep_core.render import palette
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.maps.drawing import drawn, edges_among, to_map
from kstep_core.render.maps.layers import Overlay, lat_lngs
from kstep_core.render.maps.people import people_on_map
from kstep_core.render.text import words
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.walks import within_reach
from kstep_core.settings import Settings
from kstep_core.units import MM_PER_METRE, distance, to_millimetres

_MOST_BANDS = 5
_RADIUS_BANDS = 4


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
    overlay.add_key(f"Within {words.walk_words(settings)}", "ramp", shades[0], "catchment", shades=shades)
    if in_metres and network.xy is not None:
        for part in shapely.get_parts(shapely.union_all([catchment_area(line) for line in lines])):
            rings = [lat_lngs(to_map(network, shapely.get_coordinates(ring))) for ring in shapely.get_rings(part)]
            overlay.areas.append({"layer": "catchment", "rings": rings, "colour": palette.COVERAGE})


def _add_people(overlay: Overlay, lines: Sequence[Result], settings: Settings) -> None:
    """Add today's stops, quietly, and the people, among whom those whom nothing serves stand out."""
    network, demand, existing = overlay.network, settings.demand, settings.existing
    if demand is None and existing is None:
        return
    people = people_on_map(network, lines, settings)
    noun = words.demand_noun(settings).capitalize()
    colours = {"people": palette.PEOPLE, "unserved": palette.UNSERVED}
    unserved = people.unserved if existing else np.zeros_like(people.unserved)
    packed = base64.b64encode(np.packbits(unserved, bitorder="little").tobytes()).decode()
    overlay.people = {"file": people.file, "noun": demand and noun.lower(), "unserved": packed, "colours": colours}
    if demand and ghs_pop.CREDIT in demand.notes:
        overlay.credit = ghs_pop.SHORT_CREDIT
    if demand:
        overlay.add_key("Served" if existing else noun, "dots", palette.PEOPLE, "people", off=bool(existing))
    if existing:
        overlay.add_key("Unserved", "dots", palette.UNSERVED, "unserved")
        at = lat_lngs(to_map(network, existing.xy))
        overlay.spots.append({"layer": "today", "colour": palette.SERVED, "at": at, "names": list(existing.names)})
        overlay.add_key("Today's stops", "spot", palette.SERVED, "today")


def _add_change(overlay: Overlay, change: Difference, kept: str) -> None:
    network = overlay.network
    groups = (
        (kept, palette.BOTH, change.both, "quiet"),
        ("Gained", palette.GAINED, change.gained, "bold"),
        ("Lost", palette.LOST, change.lost, "dashed"),
    )
    for label, colour, nodes, style in groups:
        levels = _levels(network, change.both)
        levels[nodes] = 1
        edges, edge_levels = edges_among(network, levels)
        overlay.add_band(label, colour, nodes, edges[edge_levels == 1], style)
        overlay.add_key(label, style, colour, label)


def _route_label(outcome: Outcome) -> str:
    if is_settled(outcome.best):
        return "Route"
    return "Best route found" if outcome.finished else "Best route so far"


def outcome_overlay(outcome: Outcome, slot: int = 0) -> Overlay:
    """Return a scenario's routes, their catchment shaded by distance, and any stops and own route.

    A single route takes the colour of its scenario's `slot` in a comparison.
    """
    network, settings = outcome.best.network, outcome.scenario.settings
    overlay, xy = Overlay(network, outcome.scenario.name), coordinates(drawn(network))
    _add_catchment(overlay, outcome.routes, settings)
    _add_people(overlay, outcome.routes, settings)
    for index, line in enumerate(outcome.plan.lines):
        if len(outcome.routes) > 1:
            overlay.add_line(f"Line {line.name}", line, palette.series(index)[0], "solid", [line.name] * 2)
        else:
            overlay.add_line(_route_label(outcome), line, palette.series(slot)[0], "solid", "AB")
    if outcome.stops:
        for calls in (pattern.calls for line in outcome.plan.lines for pattern in line.patterns):
            stops = enumerate(zip(calls.names, calls.metres, strict=True), 1)
            tips = [f"Stop {order}: {name}, at {distance(metres)}" for order, (name, metres) in stops]
            overlay.add_marks("Stops", "stop", palette.OWN, xy[calls.nodes], tips)
    if isinstance(best := outcome.best, ClosenessResult) and best.farthest:
        nodes = [node_numbers(network)[node] for node in best.farthest]
        tips = [f"{junction_name(network, node)}: {words.counted(best.eccentricity, 'block')} away" for node in nodes]
        overlay.add_marks("Farthest place", "farthest", palette.LOST, xy[nodes], tips)
    if outcome.contest is not None:
        if outcome.contest.best.path != outcome.best.path:
            overlay.add_line("Best no longer than yours", line_of(outcome.contest.best), palette.RIVAL, "dashdot", "RR")
        overlay.add_line("Your route", line_of(outcome.contest.own), palette.OWN, "dot", "YY")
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
        overlay.add_line(settings.reach_label, line_of(result), colour, "solid", [f"{settings.reach:g}"] * 2, side)
    return overlay


def difference_overlay(first: Outcome, second: Outcome) -> Overlay:
    """Return what both scenarios cover, what the second gains and what it loses, under both sets of routes."""
    overlay = Overlay(first.best.network, "Gained and lost", opens_on_routes=True)
    _add_change(overlay, difference(first.routes, second.routes), "Served by both")
    for index, outcome in enumerate((first, second)):
        colour, dash, _ = palette.series(index)
        for line in outcome.plan.lines:  # Thin, in a lane, so as not to hide the change beside them.
            overlay.add_line(outcome.scenario.name, line, colour, dash, [str(index + 1)] * 2, lane=0)
    return overlay


def detour_overlay(direct: Result | None, bent: Result) -> Overlay:
    """Return a detour and its catchment, beside the best direct route."""
    settings = settings_of(bent)
    overlay = Overlay(bent.network, f"Detour of {settings.detour:g}%")
    _add_catchment(overlay, [bent], settings)
    _add_people(overlay, [bent], settings)
    if settings.detour:
        overlay.add_line(f"Detour of up to {settings.detour:g}%", line_of(bent), palette.ROUTE, "solid", "AB")
    if direct is not None:
        overlay.add_line("Best direct route", line_of(direct), palette.OWN, "dash", "DD", lane=0)
    return overlay


def today_overlay(audit: Audit, line: AuditedLine | None = None, rivalry: Rivalry | None = None) -> Overlay:
    """Return whom today's service leaves out, or one of its lines with its rival, and who would gain and lose."""
    network, name = audit.network, "Today" if line is None else f"The rival of line {line.name}"
    overlay = Overlay(network, name, opens_on_routes=True, is_of_today=line is None)
    _add_people(overlay, [], replace(audit.settings, existing=audit.stops))
    if line is None:
        return overlay
    for entry in overlay.legend:  # The change is what should stand out now.
        entry["off"] = True
    if rivalry is not None:
        _add_change(overlay, rivalry.change, "Keeps a service")
        overlay.add_line("Its rival", line_of(rivalry.best), palette.ROUTE, "solid", "RR")
    label = f"Line {line.name} today"
    for shape in line.shapes:
        route = {"points": lat_lngs(to_map(network, shape)), "dash": "solid", "lane": 0, "tip": label}
        overlay.routes.append(route | {"layer": "chosen", "colour": palette.OWN})
    overlay.add_key(label, "route", palette.OWN, "chosen", dash="solid")
    return overlay
