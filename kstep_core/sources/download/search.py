"""From a name, an address or coordinates to an area."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from kstep_core.errors import DownloadError, InputError, Message, Named
from kstep_core.sources.download.area import PAPER_CITIES, Place, outline_around
from kstep_core.sources.download.cache import entry_for, recall, remember
from kstep_core.sources.download.conversation import ask
from kstep_core.sources.download.servers import NOMINATIM
from kstep_core.sources.download.turns import turn

DEFAULT_RADIUS = 1500.0
RADIUS_RANGE = (50, 80_000)
SMALLEST_KM2 = 0.1
MOST_MATCHES = 10

_DEGREES = r"([-+]?\d{1,3}(?:\.\d+)?)\s*°?\s*"
_COORDINATES = re.compile(rf"[(\[]?{_DEGREES}([NS]?)[,; ]\s*{_DEGREES}([EW]?)[)\]]?", re.IGNORECASE)


class _Match(NamedTuple):
    """One of the place finder's answers, with its boundary if it has one of any size."""

    name: str
    kind: str
    latitude: float
    longitude: float
    boundary: Any


def find_place(query: str, *, radius: float | None = None, match: int = 1) -> Place:
    """Return one of the areas of `find_places`: by default, the first."""
    return choose_match(find_places(query, radius=radius), match)


def choose_match(places: Sequence[Place], match: int) -> Place:
    """Return the place of that number."""
    for place in places:
        if place.match == match:
            return place
    choices = "; ".join(f"{place.match} for {place.label}" for place in places)
    raise InputError(f"{places[0].query!r} has no usable match {match!r}. Set ", Named("match"), f" to {choices}.")


def other_matches(places: Sequence[Place], chosen: Place) -> list[str]:
    """Return lines that offer the matches that were not chosen, if there are any."""
    others = [f"  {place.match}. {place.label}" for place in places if place.match != chosen.match]
    return [Message("Other matches, which ", Named("match"), " chooses by number:"), *others] if others else []


def find_places(query: str, *, radius: float | None = None) -> list[Place]:
    """Return the areas that a name, an address or ``"latitude, longitude"`` may stand for, in Nominatim's order.

    With `radius`, in metres, each is a circle round its match. Otherwise it is the match's own outline, or a circle
    when the match is only a point or a building. There is at least one, and at most `MOST_MATCHES`.
    """
    query = " ".join(query.split())
    if not query:
        raise InputError("No place was given. Type a name, an address, or a latitude and longitude.")
    if radius is not None and not RADIUS_RANGE[0] <= radius <= RADIUS_RANGE[1]:
        raise InputError(f"The radius is {radius:g} m. Give one from {RADIUS_RANGE[0]} to {RADIUS_RANGE[1]:,} metres.")
    for preset in PAPER_CITIES.values():
        if preset.query.casefold() == query.casefold():
            longitude, latitude = preset.geometry.centroid.coords[0]
            return [preset if radius is None else _circle(query, radius, query, latitude, longitude)]
    if point := _coordinates(query):
        return [_circle(query, radius, f"{point[0]:.5f}, {point[1]:.5f}", *point)]

    entry = entry_for(NOMINATIM.url, {"query": query.casefold()})
    if (replies := recall(entry)) is not None:
        return _places(query, radius, replies)
    # Nominatim allows one request a second. OSMnx waits that long before each, which is enough if they take turns.
    with turn(NOMINATIM):
        replies = recall(entry) or ask(NOMINATIM, {"query": query})
        places = _places(query, radius, replies)
        remember(entry, replies)
    return places


def area_km2(geometry: Any) -> float:
    """Return the area of a shape in longitude and latitude, less its holes."""
    import shapely
    from pyproj import Geod

    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(geometry))[0]) / 1e6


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


def _places(query: str, radius: float | None, replies: list[Any]) -> list[Place]:
    if replies[-1:] == [[]]:
        raise InputError(f"No place matches {query!r}. Check the spelling, or add the region or country.")
    try:
        first, *others = islice(_distinct(replies[-1]), MOST_MATCHES)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DownloadError(f"The place finder's reply is not a list of places. Check {NOMINATIM.variable}.") from error
    places = [_place(query, radius, 1, first)]
    for number, other in enumerate(others, 2):
        with suppress(InputError):  # A namesake whose circle crosses the 180th meridian is not offered.
            places.append(_place(query, radius, number, other))
    return places


def _place(query: str, radius: float | None, number: int, match: _Match) -> Place:
    import shapely

    if radius is not None or match.boundary is None:
        place = _circle(query, radius, match.name, match.latitude, match.longitude)
    else:
        outline = shapely.to_wkt(match.boundary, rounding_precision=-1)
        place = Place(query, None, match.name, outline, area_km2(match.boundary))
    return replace(place, match=number, kind=match.kind)


def _distinct(answers: list[dict[str, Any]]) -> Iterator[_Match]:
    """Yield the answers in their order, less repeats: a town comes as a point and a boundary, a street in pieces."""
    seen: list[_Match] = []
    boundary_of = cache(lambda index: _boundary(answers[index]))  # A country's takes a while to check.
    for index in range(len(answers)):
        match = _read(index, answers, boundary_of)
        if match.boundary is None:
            is_repeat = any(earlier.name == match.name for earlier in seen)
        else:
            is_repeat = any(earlier.boundary == match.boundary for earlier in seen)
        if not is_repeat:
            seen.append(match)
            yield match


def _read(index: int, answers: list[dict[str, Any]], boundary_of: Callable[[int], Any]) -> _Match:
    """Return an answer as a match. When it is a town's point, its boundary is often elsewhere in the list."""
    import shapely

    answer = answers[index]
    name = str(answer["display_name"])
    kind = str(answer.get("addresstype") or answer.get("type") or "").replace("_", " ")
    latitude, longitude = float(answer["lat"]), float(answer["lon"])
    if (boundary := boundary_of(index)) is not None:
        return _Match(name, kind, latitude, longitude, boundary)
    for other_index, other in enumerate(answers):
        if other["display_name"].split(",")[0] == name.split(",")[0]:
            boundary = boundary_of(other_index)
            if boundary is not None and shapely.intersects_xy(boundary, longitude, latitude):
                return _Match(other["display_name"], kind, latitude, longitude, boundary)
    return _Match(name, kind, latitude, longitude, None)


def _boundary(answer: dict[str, Any]) -> Any:
    import shapely

    if answer.get("geojson", {}).get("type") not in ("Polygon", "MultiPolygon"):
        return None
    shape = shapely.make_valid(shapely.geometry.shape(answer["geojson"]), method="structure", keep_collapsed=False)
    return shape if not shape.is_empty and area_km2(shape) >= SMALLEST_KM2 else None
