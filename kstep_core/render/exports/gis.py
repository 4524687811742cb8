"""Routes, stops and catchments as GeoJSON or a GeoPackage."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.planning import line_of
from kstep_core.evaluation.sites import junctions_of, weights_of
from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Line, Pattern, course_metres, course_points
from kstep_core.render.exports.records import claims, running_record
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.units import to_metres

Feature = tuple[str, shapely.Geometry, dict[str, Any]]


def line_features(layer: str, network: Network, line: Line, tags: dict[str, Any]) -> Iterator[Feature]:
    """Yield each direction of a line."""
    for pattern in line.directions:
        if pattern.shape is None or not len(pattern.shape):
            continue
        figures = _direction(line, pattern)
        if (course := pattern.course) is not None:
            figures |= {"minutes": course.minutes} if line.is_bus else {}
            figures |= {"hops": len(course.streets), "length_m": course_metres(network, course)}
            figures |= {"from_node": network.ids[course.nodes[0]], "to_node": network.ids[course.nodes[-1]]}
        points = pattern.shape if len(pattern.shape) > 1 else pattern.shape.repeat(2, axis=0)
        yield layer, shapely.LineString(points), tags | figures | {"credit": network.credit}


def loop_features(network: Network, line: Line, tags: dict[str, Any]) -> Iterator[Feature]:
    """Yield the loops by which a line turns round, each with the direction that it follows."""
    for pattern in line.directions:
        if (loop := pattern.turning_loop) is not None and len(loop.streets):
            figures = _direction(line, pattern) | {"minutes": loop.minutes, "length_m": course_metres(network, loop)}
            yield "turning_loops", shapely.LineString(course_points(network, loop)), tags | figures


def stop_features(network: Network, line: Line, tags: dict[str, Any]) -> Iterator[Feature]:
    """Yield the stops of each direction of a line, in order."""
    for pattern in line.directions:
        calls = pattern.calls
        for index in np.flatnonzero(np.isfinite(calls.xy[:, 0])).tolist():
            node, metres = calls.nodes[index], float(calls.metres[index])
            stop = {
                "stop": index + 1,
                "name": calls.names[index],
                "node": None if node == OFF_NETWORK else network.ids[node],
                "metres_along": None if np.isnan(metres) else metres,
            }
            yield "stops", shapely.Point(calls.xy[index]), tags | _direction(line, pattern) | stop


def _direction(line: Line, pattern: Pattern) -> dict[str, Any]:
    return {} if line.service is None else {"direction": ("out", "back")[pattern.direction]}


def _covering(route: Result) -> dict[str, Any]:
    return {"k": route.k, "radius": route.radius, "coverage": route.coverage}


def _catchment(line: Result, tags: dict[str, Any]) -> Iterator[Feature]:
    """Yield the area, and then what is counted: the points of demand if there are any, or else the junctions."""
    network, settings, footprint = line.network, settings_of(line), footprint_of(line)
    xy = coordinates(network) if settings.points is None else settings.points.xy
    sites, weights, junctions = footprint.sites, weights_of(network, settings), junctions_of(network, settings)
    yield "catchment_area", catchment_area(line), tags
    for site, point, away in zip(sites, shapely.points(xy[sites]), footprint.walks.tolist(), strict=True):
        walk = {"walk_hops": away} if line.radius is None else {"walk_m": to_metres(away)}
        counted = {"node": network.ids[junctions[site]], "counts_for": float(weights[site])}
        yield "catchment", point, tags | counted | walk


def outcome_features(outcomes: Sequence[Outcome]) -> Iterator[Feature]:
    """Yield the lines of some scenarios, with their catchments, their proofs, and any stops and own route."""
    for outcome in outcomes:
        plan, name = outcome.plan, outcome.scenario.name
        require_globe(plan.network)
        for index, (line, route) in enumerate(zip(plan.lines, outcome.routes, strict=True)):
            tags = {"scenario": name, "line": index + 1}
            figures: dict[str, Any] = {"optimal": route.optimal, "upper_bound": route.upper_bound}
            figures |= {name: value for name, value in claims(route).items() if name != "farthest"}
            if outcome.stops:
                figures["stops_coverage"] = outcome.stops[index].coverage
            if outcome.scenario.together:
                figures["lines_upper_bound"] = outcome.set_bound
            if line.is_bus:
                figures |= running_record(line, plan.costs)
            yield from line_features("route", plan.network, line, tags | figures | _covering(route))
            yield from loop_features(plan.network, line, tags)
            if outcome.stops:
                yield from stop_features(plan.network, line, tags)
            yield from _catchment(route, tags)
        if outcome.contest is not None:
            own = outcome.contest.own
            yield from line_features("my_route", plan.network, line_of(own), {"scenario": name} | _covering(own))


def to_geojson(features: Iterable[Feature]) -> bytes:
    """Return one collection in longitude and latitude, where each feature names its `layer`."""
    listed = [
        {
            "type": "Feature",
            "properties": {"layer": layer} | tags,
            "geometry": shapely.orient_polygons(shape).__geo_interface__,
        }
        for layer, shape, tags in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed}, ensure_ascii=False).encode()


def to_geopackage(features: Iterable[Feature]) -> bytes:
    """Return a GeoPackage with a layer for each kind of feature."""
    import geopandas

    layers: dict[str, list[dict[str, Any]]] = {}
    for layer, shape, tags in features:
        layers.setdefault(layer, []).append(tags | {"geometry": shape})
    with TemporaryDirectory(prefix="kstep-") as folder:
        path = Path(folder) / "result.gpkg"
        for layer, rows in layers.items():
            geopandas.GeoDataFrame(rows, crs="EPSG:4326").to_file(path, layer=layer, driver="GPKG")
        return path.read_bytes()


WRITERS = {".geojson": to_geojson, ".gpkg": to_geopackage}
