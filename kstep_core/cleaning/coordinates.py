"""Where a source's coordinates are on the globe, and how long its lines are there."""

import ast
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.choices import FLAT
from kstep_core.errors import InputError, Message, Named
from kstep_core.streets import Shapes

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"

_WGS84_SPELLINGS = re.compile(r"(\+init=)?epsg:4326|(urn:ogc:def:crs:)?ogc:(1\.3:)?crs84|wgs ?84", re.IGNORECASE)
_OLD_EPSG = re.compile(r"\+?init=(epsg:\d+)", re.IGNORECASE)
_NAMES_A_FILE = re.compile(
    r"""(grids|file|init|model)\s*=(?!\s*@null(?![\w,/]))|parameterfile|"value"\s*:\s*\"""", re.I
)
_LARGEST_COORDINATE = 1e15
_WIDEST_CITY_DEGREES = 3
_WIDEST_REGION_DEGREES = 60
_LONGEST_USUAL_STREET_DEGREES = 0.05
_OPEN_SEA_AROUND_ORIGIN_DEGREES = 4.5
_INHABITED_LATITUDES = (-60, 80)


class Georeferenced(NamedTuple):
    """Points as longitude and latitude when `on_globe`, else flat, with the source's CRS and what to report."""

    xy: FloatArray
    on_globe: bool
    crs: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def parse_crs(crs: object) -> "pyproj.CRS":
    """Return the CRS that a code, WKT, PROJ text or old OSMnx dictionary names. It may not refer to a file."""
    import pyproj

    try:
        if isinstance(crs, str) and crs.lstrip().startswith(("{'", "{u'")):
            crs = ast.literal_eval(crs.strip())
        if isinstance(crs, Mapping) and ("init" in crs or "proj" in crs):
            crs = " ".join(f"+{key}" if value is True else f"+{key}={value}" for key, value in crs.items() if value)
        text = crs.to_wkt() if isinstance(crs, pyproj.CRS) else str(crs).strip()
        if old := _OLD_EPSG.search(text):
            text = old[1]
        if _WGS84_SPELLINGS.fullmatch(text):
            text = WGS84
        if _NAMES_A_FILE.search(text) or (text.startswith("{") and "\\" in text):
            raise ValueError("it refers to a file")
        return pyproj.CRS.from_user_input(text)
    except (pyproj.exceptions.CRSError, ValueError, SyntaxError, TypeError, RecursionError) as error:
        raise InputError(
            f"{str(crs)[:80]!r} is not a coordinate system that can be used. Give ",
            Named("crs"),
            " a code such as EPSG:32633.",
        ) from error


def check_magnitude(xy: FloatArray, name: str) -> None:
    """Refuse coordinates that no map has, such as the huge numbers that some programs write for "no data"."""
    if (huge := np.abs(xy) > _LARGEST_COORDINATE).any():
        raise InputError(f"{name} has the coordinate {xy[huge][0]:g}, which is on no map. Correct or delete it.")


def in_degree_range(xy: FloatArray) -> bool:
    """Return whether every point could be a longitude and a latitude, in that order."""
    return bool((np.abs(xy) <= (180, 90)).all())


def plainly_degrees(xy: FloatArray, usual_step: float | None = None) -> bool:
    """Return whether points can hardly be anything but longitude and latitude.

    Grids and drawing layouts also lie in range. They have whole numbers, surround the origin, or span
    a continent with edges, `usual_step` long, that no street has.
    """
    if not in_degree_range(xy) or (xy == np.rint(xy)).all() or np.abs(xy).max() < _OPEN_SEA_AROUND_ORIGIN_DEGREES:
        return False
    street_like = usual_step is not None and usual_step <= _LONGEST_USUAL_STREET_DEGREES
    return bool(np.ptp(xy, axis=0).max() <= (_WIDEST_REGION_DEGREES if street_like else _WIDEST_CITY_DEGREES))


def georeference(
    xy: FloatArray,
    name: str,
    *,
    declared: object = None,
    given: str | None = None,
    swap: bool = False,
    usual_step: float | None = None,
) -> Georeferenced:
    """Put finite points on the globe, by the CRS `given` by a person, else the `declared` one, else their values."""
    if swap:
        xy = np.ascontiguousarray(xy[:, ::-1])
    chosen = given or declared
    if isinstance(chosen, str) and chosen.lower() == FLAT:
        return Georeferenced(xy, False)
    if not chosen:
        return _guess_from_values(xy, name, swap, usual_step)
    if isinstance(chosen, str) and _WGS84_SPELLINGS.fullmatch(chosen.strip()):
        return _as_degrees(xy, name, WGS84, swap, insist=bool(given))
    try:
        crs = parse_crs(chosen)
    except InputError as error:
        if given:
            raise
        located = _guess_from_values(xy, name, swap, usual_step)
        return located._replace(warnings=(Message(f"{name}: ", error.message), *located.warnings))
    label = ":".join(crs.to_authority() or ()) or crs.name
    if crs.is_geographic:
        located = _as_degrees(xy, name, label, swap, insist=bool(given))
        return located._replace(xy=_to_degrees(xy, crs, name, label)) if located.on_globe else located
    if not crs.is_projected:
        return Georeferenced(
            xy, False, label, notes=(f"{label} is not tied to the globe, so the network is drawn flat.",)
        )
    doubt = Message(
        f"{name} is read as {label}, but its numbers look like degrees. If the map is wrong, give ",
        Named("crs"),
        f" {WGS84}.",
    )
    warnings = (doubt,) if plainly_degrees(xy) else ()
    return Georeferenced(_to_degrees(xy, crs, name, label), True, label, warnings=warnings)


def _guess_from_values(xy: FloatArray, name: str, swap: bool, usual_step: float | None) -> Georeferenced:
    if plainly_degrees(xy, usual_step) or (not in_degree_range(xy) and plainly_degrees(xy[:, ::-1], usual_step)):
        located = _as_degrees(xy, name, WGS84, swap, insist=False)
        return located._replace(notes=("No coordinate system is stated. The numbers are read as degrees.",))
    note = Message(
        "No coordinate system is stated, so the network is drawn flat. Give ", Named("crs"), " to put it on the map."
    )
    return Georeferenced(xy, False, notes=(note,))


def _as_degrees(xy: FloatArray, name: str, label: str, swap: bool, *, insist: bool) -> Georeferenced:
    remedy = Message("Leave out ", Named("swap_xy")) if swap else Message("Swap them with ", Named("swap_xy"))
    if in_degree_range(xy):
        latitude = float(np.median(xy[:, 1]))
        if _INHABITED_LATITUDES[0] < latitude < _INHABITED_LATITUDES[1]:
            return Georeferenced(xy, True, label)
        doubt = Message(
            f"{name} lies near a pole, at latitude {latitude:.1f}: latitude and longitude may be swapped. ", remedy, "."
        )
        return Georeferenced(xy, True, label, warnings=(doubt,))
    outside = (np.abs(xy) > (180, 90)).any(axis=1)
    x, y = xy[outside.argmax()]
    if in_degree_range(xy[:, ::-1]) and outside.mean() > 0.5:
        raise InputError(
            f"{name} seems to have latitude and longitude swapped: {y:g} cannot be a latitude. ",
            remedy,
            ", or give ",
            Named("crs"),
            f" {FLAT} if the numbers are not degrees.",
        )
    problem = f"{name} should be in degrees, but has the point ({x:.10g}, {y:.10g})"
    if insist or outside.mean() < 0.5:
        raise InputError(problem, ". Correct it, or give the right coordinate system with ", Named("crs"), ".")
    return Georeferenced(
        xy,
        False,
        warnings=(Message(problem, ", so it is drawn flat. Give its coordinate system with ", Named("crs"), "."),),
    )


def _to_degrees(xy: FloatArray, crs: "pyproj.CRS", name: str, label: str) -> FloatArray:
    import pyproj

    problem = Message(
        f"The coordinates of {name} do not fit {label}. Give the right coordinate system with ", Named("crs"), "."
    )
    try:
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(problem) from error
    degrees = np.column_stack(transformer.transform(*_columns(xy)))
    if not in_degree_range(degrees):
        raise InputError(problem)
    return degrees


def _columns(xy: FloatArray) -> list[Any]:
    """Return x and y for pyproj, which would take an array of one number for a scalar."""
    return xy.T.tolist() if len(xy) < 2 else list(xy.T)


def geodesic_metres(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the distance on the WGS 84 ellipsoid between each pair of longitude and latitude points."""
    import pyproj

    return np.asarray(pyproj.Geod(ellps="WGS84").inv(*_columns(first), *_columns(second))[2], dtype=np.float64)


def shape_lengths(shapes: Shapes, *, on_globe: bool = True) -> FloatArray:
    """Return each shape's length: in metres on the globe, else in the units of its coordinates."""
    if len(shapes.starts) == 1:
        return np.empty(0)
    steps, goes_on = np.zeros(len(shapes.points)), np.ones(len(shapes.points), np.bool_)
    goes_on[shapes.starts[1:] - 1] = False
    before, after = shapes.points[goes_on], shapes.points[1:][goes_on[:-1]]
    steps[goes_on] = geodesic_metres(before, after) if on_globe else np.hypot(*(after - before).T)
    return np.add.reduceat(steps, shapes.starts[:-1])
