"""JSON and GeoJSON, parsed here so that no part of a file is ever followed as a link."""

import json
import re
from typing import Any

import numpy as np

from kstep_core.cleaning.coordinates import WGS84
from kstep_core.errors import InputError
from kstep_core.sources.gis.layer import Layer

_GEOMETRY_TYPES = frozenset(
    {"Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection"}
)
_SPACE = re.compile(r"[\s\x1e]*")


def parse_json(text: str, name: str) -> Any:
    """Return a JSON document. Several in a row, as in newline-delimited GeoJSON, make a list."""
    decoder = json.JSONDecoder(object_hook=_pack_line, strict=False)
    documents, position = [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not whole, valid JSON ({error}). Export it again.") from error
    return documents[0] if len(documents) == 1 else documents


def _pack_line(item: dict[str, Any]) -> dict[str, Any]:
    """Hold a line's coordinates as an array from the start, at a fraction of the memory of nested lists."""
    if item.get("type") == "LineString":
        try:
            points = np.array([point[:2] for point in item["coordinates"]], dtype=np.float64)
        except (KeyError, TypeError, ValueError, OverflowError):
            return item
        if points.ndim == 2 and points.shape[1] == 2:
            item["coordinates"] = points
    return item


def is_geojson(document: Any) -> bool:
    """Return whether a document is a collection of features, a feature, a geometry or a list of those."""
    first = document[0] if isinstance(document, list) and document else document
    return isinstance(first, dict) and (
        str(first.get("type")) in ("FeatureCollection", "Feature", *_GEOMETRY_TYPES) or "features" in first
    )


def geojson_layer(document: Any, name: str) -> Layer:
    """Return the features of a parsed document."""
    if not is_geojson(document):
        raise InputError(f"{name} is JSON, but not GeoJSON. Export it as a GeoJSON FeatureCollection.")
    features = document if isinstance(document, list) else document.get("features", [document])
    if not isinstance(features, list):
        raise InputError(f"The features of {name} are not a list. Export it again as GeoJSON.")
    records, geometries = [], []
    for number, feature in enumerate(features, start=1):
        try:
            bare = feature.get("type") in _GEOMETRY_TYPES
            geometries.append(_geometry(feature if bare else feature.get("geometry")))
            records.append(dict(feature.get("properties") or {}))
        except Exception as error:  # Shapely raises a different class for each way that coordinates can be wrong
            raise InputError(f"{name}, feature {number}: it is not valid GeoJSON. Correct or delete it.") from error
        if "id" in feature:
            records[-1].setdefault("id", feature["id"])
    crs = _named_crs(document.get("crs"), name) if isinstance(document, dict) else WGS84
    return Layer.from_records(name, "GeoJSON", records, geometries, crs)


def _geometry(item: Any) -> Any:
    import shapely

    if not item:
        return None
    points = item.get("coordinates")
    if isinstance(points, np.ndarray):
        return shapely.linestrings(points) if len(points) > 1 and np.isfinite(points).all() else None
    if item["type"] == "MultiLineString" and points:
        parts = (_geometry(_pack_line({"type": "LineString", "coordinates": part})) for part in points)
        return shapely.MultiLineString([part for part in parts if part is not None and not part.is_empty])
    if item["type"] not in _GEOMETRY_TYPES:
        raise ValueError(item["type"])
    with np.errstate(invalid="ignore"):
        return shapely.force_2d(shapely.geometry.shape(item))


def _named_crs(crs: Any, name: str) -> str | None:
    """Return the CRS that a document of the 2008 standard names. Later ones are always in degrees."""
    if not crs:
        return WGS84
    if isinstance(crs, str):
        return crs
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict) and "href" not in properties:
        if "code" in properties:
            return f"EPSG:{properties['code']}"
        return str(properties.get("name") or properties.get("urn") or "") or None
    raise InputError(f"{name} links to its coordinate system, and links are never followed. Export it as EPSG:4326.")
