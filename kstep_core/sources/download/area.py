"""An area of the world to download, and the paper's twenty cities as such areas."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kstep_core.errors import InputError
from kstep_core.geometry import EARTH_RADIUS

if TYPE_CHECKING:
    import shapely

LARGE_KM2 = 150
MILE = 1609.344


@dataclass(frozen=True)
class Place:
    """What a search matched.

    Attributes
    ----------
    query, radius, match
        What was asked for, and which of its matches this is, from 1: `find_place` gives the same place for them again.
    name
        The full name of the match.
    outline
        The area as WKT, in longitude and latitude. `geometry` is the same as a Shapely shape.
    note
        What the person should know about how the area was chosen, or "".
    kind
        What the place finder calls the match, such as "city" or "county", or "".
    """

    query: str
    radius: float | None
    name: str
    outline: str
    area_km2: float
    note: str = ""
    match: int = 1
    kind: str = ""

    def __repr__(self) -> str:
        return f"<Place {self.name!r}: {self.area_km2:,.1f} km²>"

    @property
    def geometry(self) -> "shapely.Geometry":
        """The area as a polygon or multi-polygon."""
        import shapely

        return shapely.from_wkt(self.outline)

    @property
    def label(self) -> str:
        """What tells it from the other matches of its name."""
        return f"{self.name} ({self.kind}{', ' if self.kind else ''}{self.area_km2:,.1f} km²)"

    @property
    def summary(self) -> str:
        """What was matched, how large it is, and any note."""
        return f"Matched {self.name}, {self.area_km2:,.1f} km². {self.note}".strip()

    @property
    def is_large(self) -> bool:
        """Whether the download is big enough to ask the person first."""
        return self.area_km2 > LARGE_KM2


def outline_around(latitude: float, longitude: float, radius: float, corners: int = 64) -> str:
    """Return as WKT the regular polygon whose corners are `radius` metres from a point. Four make an upright square."""
    bearings = (np.arange(corners) + 0.5) * 2 * np.pi / corners
    centre, reach = math.radians(latitude), radius / EARTH_RADIUS
    sines = math.sin(centre) * math.cos(reach) + math.cos(centre) * math.sin(reach) * np.cos(bearings)
    east = np.arctan2(np.sin(bearings) * math.sin(reach) * math.cos(centre), math.cos(reach) - math.sin(centre) * sines)
    longitudes, latitudes = longitude + np.degrees(east), np.degrees(np.arcsin(sines))
    if np.abs(longitudes).max() > 180 or abs(centre) + reach >= np.pi / 2:
        raise InputError("That circle crosses the 180th meridian or a pole. Use a smaller radius, or a place's name.")
    points = [f"{x:.6f} {y:.6f}" for x, y in zip(longitudes, latitudes, strict=True)]
    return f"POLYGON (({', '.join([*points, points[0]])}))"


def _square_mile(title: str, latitude: float, longitude: float) -> Place:
    name = f"{title} (one square mile)"
    note = "Today's OpenStreetMap data. The paper's exact square is not known, so results will differ from its tables."
    return Place(name, None, name, outline_around(latitude, longitude, MILE / math.sqrt(2), 4), MILE**2 / 1e6, note)


PAPER_CITIES = {
    title: _square_mile(title, latitude, longitude)
    for title, latitude, longitude in (
        ("Ahmedabad", 23.0260, 72.5900),
        ("Barcelona", 41.3917, 2.1649),
        ("Bologna", 44.4938, 11.3430),
        ("Brasília", -15.8130, -47.9020),
        ("Cairo", 30.0500, 31.2600),
        ("Irvine 1", 33.6800, -117.8500),
        ("Irvine 2", 33.6780, -117.7950),
        ("London", 51.5140, -0.0920),
        ("Los Angeles", 34.0470, -118.2520),
        ("New Delhi", 28.6280, 77.2190),
        ("New York", 40.7549, -73.9840),
        ("Paris", 48.8710, 2.3320),
        ("Richmond", 37.9380, -122.3480),
        ("San Francisco", 37.7900, -122.4080),
        ("Savannah", 32.0740, -81.0940),
        ("Seoul", 37.5690, 126.9870),
        ("Venice", 45.4380, 12.3340),
        ("Vienna", 48.2085, 16.3720),
        ("Walnut Creek", 37.9010, -122.0610),
        ("Washington", 38.9020, -77.0320),
    )
}
