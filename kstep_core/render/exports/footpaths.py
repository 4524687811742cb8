"""Footpaths as records and as map features."""

from collections.abc import Iterator, Sequence

import shapely

from kstep_core.analysis.footpaths.found import FootpathResult, NewPath
from kstep_core.errors import InputError
from kstep_core.render.exports import gis
from kstep_core.render.exports.gis import Feature
from kstep_core.render.exports.records import Record, result_record
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.text.summary import require_globe

ENDINGS = (".geojson", ".gpkg", ".csv")


def path_record(path: NewPath) -> Record:
    """Return one path's figures. Its ends are longitude and latitude, or a flat network's own coordinates."""
    return {
        "from": list(path.start),
        "to": list(path.end),
        "length_m": path.length_m,
        "gain": path.gain,
        "gain_alone": path.gain_alone,
        "from_street": path.streets[0],
        "to_street": path.streets[1],
        "way_round_m": path.way_round_m,
        "crosses": list(path.crosses),
    }


def footpaths_record(result: FootpathResult) -> Record:
    """Return the paths, their gain and its bound, and what the candidates were."""
    searched = result.candidates
    record = {
        "gain": result.gain,
        "upper_bound": result.upper_bound,
        "optimal": result.optimal,
        "length_m": result.length_m,
        "radius": result.settings.radius,
        "served": result.served,
        "total": result.total,
        "paths": [path_record(path) for path in result.paths],
        "candidates": {
            "count": searched.count,
            "spacing_m": searched.spacing,
            "longest_m": searched.longest,
            "crossings": searched.crossings,
            "rejected": searched.rejected,
        },
        "notes": list(result.notes),
    }
    if result.route is not None:
        record["route"] = result_record(result.route)
    return record


def path_rows(paths: Sequence[NewPath]) -> list[Record]:
    """Return a flat row for each path, for a table."""
    rows = []
    for number, path in enumerate(paths, 1):
        ends = dict(zip(("from_x", "from_y", "to_x", "to_y"), (*path.start, *path.end), strict=True))
        rows.append(_attributes(number, path) | ends)
    return rows


def _attributes(number: int, path: NewPath) -> Record:
    figures = {name: value for name, value in path_record(path).items() if name not in ("from", "to")}
    return {"footpath": number} | figures | {"crosses": ", ".join(path.crosses)}


def path_features(paths: Sequence[NewPath]) -> Iterator[Feature]:
    """Yield the layer, the line and the attributes of each path."""
    for number, path in enumerate(paths, 1):
        yield "footpaths", shapely.LineString((path.start, path.end)), _attributes(number, path)


def result_features(result: FootpathResult) -> Iterator[Feature]:
    """Yield the paths, and then the points that each brings in by itself."""
    for layer, line, attributes in path_features(result.paths):
        yield layer, line, attributes | {"credit": result.network.credit}
    catchment = result.catchment
    for number, path in enumerate(result.paths, 1):
        for site in path.sites.tolist():
            counted = {"footpath": number, "counts_for": float(catchment.weights[site])}
            yield "brought_in", shapely.Point(catchment.xy[site]), counted


def export_footpaths(ending: str, result: FootpathResult) -> bytes:
    """Return a file of some paths, in one of `ENDINGS`."""
    if ending == ".csv":
        return to_csv(path_rows(result.paths))
    require_globe(result.network)
    if ending == ".gpkg" and not result.paths:
        raise InputError("No path was found, and a GeoPackage cannot be empty.")
    return gis.WRITERS[ending](result_features(result))
