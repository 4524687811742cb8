"""KML placemarks, from every folder. Links to other documents are never followed."""

import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.coordinates import WGS84
from kstep_core.errors import InputError
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.xml_stream import elements

_SPACED_COMMA = re.compile(r"\s+,\s*|,\s+")


def read_kml(text: str, name: str) -> Layer:
    """Return the placemarks of a KML document, with their names and extended data."""
    records: list[dict[str, str | None]] = []
    geometries = []
    links, root = 0, ""
    for element in elements(text, name):
        if element.tag == "Placemark":
            try:
                geometries.append(_geometry(element))
            except (ValueError, shapely.errors.ShapelyError) as error:
                problem = f"{name}, feature {len(records) + 1}: its coordinates cannot be read"
                raise InputError(f"{problem}. Correct or delete it.") from error
            record = {"name": element.findtext("name")}
            record |= {data.get("name", ""): data.findtext("value") for data in element.iter("Data")}
            record |= {data.get("name", ""): data.text for data in element.iter("SimpleData")}
            records.append(record)
            element.clear()
        links += element.tag == "NetworkLink"
        root = element.tag
    if root not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{name} is XML, but not KML. Check that its ending matches its format.")
    if links:
        raise InputError(f"{name} links to other documents, and links are never followed. Save their content in it.")
    return Layer.from_records(name, "KML", records, geometries, WGS84)


def _points(element: Element) -> FloatArray:
    text = _SPACED_COMMA.sub(",", " ".join(element.findtext(".//coordinates", "").split()))
    tuples = [point.split(",")[:2] for point in text.split()]
    if element.tag == "Track":
        tuples = [point.text.replace(",", " ").split()[:2] for point in element.iter("coord") if point.text]
    points = np.array(tuples, dtype=np.float64).reshape(len(tuples), 2)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not finite")
    return points


def _geometry(placemark: Element) -> Any:
    points = [xy[0] for xy in map(_points, placemark.iter("Point")) if len(xy)]
    drawn = (*placemark.iter("LineString"), *placemark.iter("Track"))
    lines = [shapely.linestrings(xy) for xy in map(_points, drawn) if len(xy) > 1]
    areas = [
        shapely.Polygon(_points(outer), [_points(inner) for inner in polygon.iterfind("innerBoundaryIs/LinearRing")])
        for polygon in placemark.iter("Polygon")
        for outer in polygon.iterfind("outerBoundaryIs")
    ]
    # A point beside a line or an area only places its label.
    for parts, several in ((areas, shapely.MultiPolygon), (lines, shapely.MultiLineString)):
        if parts:
            return parts[0] if len(parts) == 1 else several(parts)
    if len(points) > 1:
        return shapely.MultiPoint(points)
    return shapely.Point(points[0]) if points else None
