"""Routes, stops and catchments as GeoJSON or a GeoPackage."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import shapely

from kstep_core.analysis.scenario import Outcome
from kstep_core.geometry import coordinates
from kstep_core.render.exports.records import claims
from kstep_core.render.maps.area import catchment_area
from kstep_core.render.maps.drawing import route_points
from kstep_core.render.text.summary import require_globe
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.solver.sites import junctions_of, weights_of
from kstep_core.units import to_metres

Feature = tuple[str, shapely.Geometry, dict[str, Any]]

_ROUTE_FIELDS = ("k", "radius", "hops", "length_m", "coverage")


def _route(result: Result, tags: dict[str, Any]) -> tuple[shapely.Geometry, dict[str, Any]]:
    points = route_points(result, result.network)
    figures = {name: getattr(result, name) for name in _ROUTE_FIELDS}
    ends = {"from_node": result.path[0], "to_node": result.path[-1], "credit": result.network.credit}
    return shapely.LineString(points if result.hops else [points[0]] * 2), tags | figures | ends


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
            proof = {"optimal": line.optimal, "upper_bound": line.upper_bound}
            proof |= {name: value for name, value in claims(line).items() if name != "farthest"}
            if outcome.stops:
                proof["stops_coverage"] = outcome.stops[index].coverage
            yield "route", *_route(line, tags | proof)
            for plan in outcome.stops[index : index + 1]:
                for order, (node, along) in enumerate(zip(plan.nodes, plan.metres_along.tolist(), strict=True), 1):
                    point = shapely.Point(coordinates(network)[node])
                    yield "stops", point, tags | {"stop": order, "node": network.ids[node], "metres_along": along}
            yield from _catchment(line, tags)
        if outcome.contest is not None:
            yield "my_route", *_route(outcome.contest.own, {"scenario": name})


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
