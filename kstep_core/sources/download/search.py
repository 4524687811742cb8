"""From a name, an address or coordinates to an area."""

import math
import re
import threading
from typing import Any

from kstep_core.errors import DownloadError, InputError
from kstep_core.sources.download.area import PAPER_CITIES, Place, outline_around
from kstep_core.sources.download.cache import entry_for, recall, remember
from kstep_core.sources.download.conversation import NOMINATIM, ask, deadline

DEFAULT_RADIUS = 1500.0
RADIUS_RANGE = (50, 80_000)
SMALLEST_KM2 = 0.1

_DEGREES = r"([-+]?\d{1,3}(?:\.\d+)?)\s*°?\s*"
_COORDINATES = re.compile(rf"[(\[]?{_DEGREES}([NS]?)[,; ]\s*{_DEGREES}([EW]?)[)\]]?", re.IGNORECASE)

# Nominatim allows one request a second. OSMnx waits that long before each, which is enough only if they take turns.
_one_search = threading.Lock()


def find_place(query: str, *, radius: float | None = None) -> Place:
    """Return the area that a name, an address or ``"latitude, longitude"`` stands for.

    With `radius`, in metres, it is a circle round the match. Otherwise it is the match's own outline, or a circle
    when the match is only a point or a building.
    """
    query = " ".join(query.split())
    if not query:
        raise InputError("No place was given. Type a name, an address, or a latitude and longitude.")
    if radius is not None and not RADIUS_RANGE[0] <= radius <= RADIUS_RANGE[1]:
        raise InputError(f"The radius is {radius:g} m. Give one from {RADIUS_RANGE[0]} to {RADIUS_RANGE[1]:,} metres.")
    for preset in PAPER_CITIES.values():
        if preset.query.casefold() == query.casefold():
            return (
                preset if radius is None else _circle(query, radius, query, *preset.geometry.centroid.coords[0][::-1])
            )
    if point := _coordinates(query):
        return _circle(query, radius, f"{point[0]:.5f}, {point[1]:.5f}", *point)

    entry = entry_for(NOMINATIM.url, {"query": query.casefold()})
    is_new = (replies := recall(entry)) is None
    if replies is None:
        replies = _search(query)
    try:
        place = _choose(query, radius, replies[-1])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DownloadError(f"The place finder's reply is not a list of places. Check {NOMINATIM.variable}.") from error
    if is_new:
        remember(entry, replies)
    return place


def area_km2(geometry: Any) -> float:
    """Return the area of a shape in longitude and latitude, less its holes."""
    import shapely
    from pyproj import Geod

    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(geometry))[0]) / 1e6


def _search(query: str) -> list[Any]:
    if not _one_search.acquire(timeout=deadline()):
        raise DownloadError("The place finder is busy with other searches. Try again in a minute.")
    try:
        return ask(NOMINATIM, {"query": query})
    finally:
        _one_search.release()


def _coordinates(query: str) -> tuple[float, float] | None:
    match = _COORDINATES.fullmatch(query.replace("\u2212", "-"))
    if match is None:
        return None
    latitude = -abs(float(match[1])) if match[2].upper() == "S" else float(match[1])
    longitude = -abs(float(match[3])) if match[4].upper() == "W" else float(match[3])
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"{query} is not on the globe. Give the latitude first, then the longitude.")
    return latitude, longitude


def _circle(query: str, radius: float | None, name: str, latitude: float, longitude: float) -> Place:
    metres = radius or DEFAULT_RADIUS
    note = "" if radius else f"The match is a point or a small site, so a radius of {metres:,.0f} m round it is used."
    return Place(query, radius, name, outline_around(latitude, longitude, metres), math.pi * metres**2 / 1e6, note)


def _choose(query: str, radius: float | None, matches: list[dict[str, Any]]) -> Place:
    """Take the most important match. When that is a town's point, its boundary is often further down the list."""
    import shapely

    if matches == []:
        raise InputError(f"No place matches {query!r}. Check the spelling, or add the region or country.")
    matches = sorted(matches, key=lambda match: -float(match.get("importance") or 0))
    name, latitude, longitude = str(matches[0]["display_name"]), float(matches[0]["lat"]), float(matches[0]["lon"])
    for match in matches if radius is None else ():
        if match.get("geojson", {}).get("type") not in ("Polygon", "MultiPolygon"):
            continue
        shape = shapely.make_valid(shapely.geometry.shape(match["geojson"]), method="structure", keep_collapsed=False)
        same_name = match["display_name"].split(",")[0] == name.split(",")[0]
        same_place = match is matches[0] or (same_name and shape.intersects(shapely.Point(longitude, latitude)))
        if same_place and not shape.is_empty and (area := area_km2(shape)) >= SMALLEST_KM2:
            return Place(query, None, match["display_name"], shapely.to_wkt(shape, rounding_precision=-1), area)
    return _circle(query, radius, name, latitude, longitude)
