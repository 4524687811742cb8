"""Routes, stops and catchments as GeoJSON or a GeoPackage."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import shapely

from kstep_core.analysis.scenario import Outcome
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name
from kstep_core.render.exports.records import claims
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Result, course_metres, course_points, footprint_of, settings_of
from kstep_core.solver.sites import junctions_of, weights_of
from kstep_core.units import to_metres

if TYPE_CHECKING:
    from kstep_core.analysis.stops import StopPlan

Feature = tuple[str, shapely.Geometry, dict[str, Any]]


def _route(layer: str, result: Result, tags: dict[str, Any]) -> Iterator[Feature]:
    """Yield a route, and a bus line's way back after it."""
    network = result.network
    for direction, course in zip(_directions(result), footprint_of(result).courses, strict=True):
        points = course_points(network, course)
        figures = {"k": result.k, "radius": result.radius, "hops": len(course.streets)}
        figures |= {"length_m": course_metres(network, course), "coverage": result.coverage}
        ends = {"from_node": network.ids[course.nodes[0]], "to_node": network.ids[course.nodes[-1]]}
        timed = direction and direction | {"minutes": course.minutes}
        shape = shapely.LineString(points if len(points) > 1 else [points[0]] * 2)
        yield layer, shape, tags | timed | figures | ends | {"credit": network.credit}


def _directions(result: Result) -> list[dict[str, Any]]:
    return [{"direction": "out"}, {"direction": "back"}] if settings_of(result).bus else [{}]


def _stops(line: Result, plan: "StopPlan", tags: dict[str, Any]) -> Iterator[Feature]:
    network = line.network
    for direction, calls in zip(_directions(line), plan.directions, strict=True):
        for order, (node, along) in enumerate(zip(calls.nodes, calls.metres_along.tolist(), strict=True), 1):
            stop = {
                "stop": order,
                "name": junction_name(network, node),
                "node": network.ids[node],
                "metres_along": along,
            }
            yield "stops", shapely.Point(coordinates(network)[node]), tags | direction | stop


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


def _features(outcomes: Sequence[Outcome]) -> Iterator[Feature]:
    for outcome in outcomes:
        network, name = outcome.best.network, outcome.scenario.name
        require_globe(network)
        for index, line in enumerate(outcome.lines):
            tags = {"scenario": name, "line": index + 1}
            proof: dict[str, Any] = {"optimal": line.optimal, "upper_bound": line.upper_bound}
            proof |= {name: value for name, value in claims(line).items() if name != "farthest"}
            if outcome.stops:
                proof["stops_coverage"] = outcome.stops[index].coverage
            if outcome.scenario.together:
                proof["lines_upper_bound"] = outcome.set_bound
            yield from _route("route", line, tags | proof)
            for plan in outcome.stops[index : index + 1]:
                yield from _stops(line, plan, tags)
            yield from _catchment(line, tags)
        if outcome.contest is not None:
            yield from _route("my_route", outcome.contest.own, {"scenario": name})


def to_geojson(outcomes: Sequence[Outcome]) -> bytes:
    """Return one collection in longitude and latitude, where each feature names its `layer`."""
    features = [
        {
            "type": "Feature",
            "properties": {"layer": layer} | tags,
            "geometry": shapely.orient_polygons(shape).__geo_interface__,
        }
        for layer, shape, tags in _features(outcomes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def to_geopackage(outcomes: Sequence[Outcome]) -> bytes:
    """Return a GeoPackage with a layer for each kind of feature."""
    import geopandas

    layers: dict[str, list[dict[str, Any]]] = {}
    for layer, shape, tags in _features(outcomes):
        layers.setdefault(layer, []).append(tags | {"geometry": shape})
    with TemporaryDirectory(prefix="kstep-") as folder:
        path = Path(folder) / "result.gpkg"
        for layer, rows in layers.items():
            geopandas.GeoDataFrame(rows, crs="EPSG:4326").to_file(path, layer=layer, driver="GPKG")
        return path.read_bytes()
