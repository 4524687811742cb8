"""A small map of one line as SVG, for a report with too many lines to give each a map that can be moved."""

import math
from html import escape

import numpy as np
import shapely

from kstep_core.arrays import FloatArray
from kstep_core.geometry import metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Line, course_points
from kstep_core.render.maps.drawing import shapes_of
from kstep_core.units import distance

WIDTH = 690
HEIGHT = 340

_MARGIN_PIXELS = 30
_LEAST_METRES_A_PIXEL = 1.0
_SMOOTHING_METRES = 8


def streets_definition(network: Network) -> str:
    """Return the SVG that defines a network's streets once, for every `line_map` of a page to use."""
    starts, points = shapes_of(network)
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    streets = shapely.simplify(shapely.linestrings(_metres(network, points), indices=owners), _SMOOTHING_METRES)
    path = "".join(_path(shapely.get_coordinates(street)) for street in streets)
    definition = f'<path id="streets" d="{path}" vector-effect="non-scaling-stroke"/>'
    return f'<svg width="0" height="0" style="position: absolute" aria-hidden="true"><defs>{definition}</defs></svg>'


def line_map(network: Network, line: Line, colour: str) -> str:
    """Return a line with its stops and turning loops over the streets, with a scale and the data's credit."""
    ways = [pattern.calls.xy if pattern.shape is None else pattern.shape for pattern in line.directions]
    ways = [_metres(network, way[np.isfinite(way[:, 0])]) for way in ways]
    loops = [pattern.turning_loop for pattern in line.directions]
    turning = [_metres(network, course_points(network, loop)) for loop in loops if loop and len(loop.streets)]
    calls = [pattern.calls for pattern in line.directions]
    stops = _metres(network, np.concatenate([each.xy[each.nodes != OFF_NETWORK] for each in calls]))

    framed = np.concatenate([stops, *turning] if line.feed else [*ways, *turning])
    room = np.array([WIDTH, HEIGHT]) - 2 * _MARGIN_PIXELS
    scale = max(float((np.ptp(framed, axis=0) / room).max()), _LEAST_METRES_A_PIXEL)
    left, top = (framed.min(axis=0) + framed.max(axis=0) - scale * np.array([WIDTH, HEIGHT])) / 2

    def stroke(points: list[FloatArray], pixels: float, more: str = "") -> str:
        return f'<path d="{"".join(map(_path, points))}" stroke="{colour}" stroke-width="{pixels * scale:.1f}" {more}/>'

    dots = "".join(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{2.5 * scale:.1f}"/>' for x, y in stops.tolist())
    bar_metres = _round_down(WIDTH * scale / 5)
    return (
        f'<svg class="still" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Map of line {escape(line.name)}">'
        f'<g transform="scale({1 / scale:.6g}) translate({-left:.0f} {-top:.0f})" fill="none" stroke-linejoin="round">'
        '<use href="#streets" stroke="#c3c8cd" stroke-width="0.6"/>'
        + stroke(ways, 3)
        + stroke(turning, 2, f'stroke-dasharray="{3 * scale:.1f}"')
        + f'<g fill="#fff" stroke="#222" stroke-width="{scale:.1f}">{dots}</g></g>'
        f'<path d="M10 {HEIGHT - 16}v6h{bar_metres / scale:.0f}v-6" fill="none" stroke="#555e68"/>'
        f'<text x="14" y="{HEIGHT - 14}">{distance(bar_metres)}</text>'
        f'<text x="{WIDTH - 6}" y="{HEIGHT - 6}" text-anchor="end">{escape(network.credit)}</text></svg>'
    )


def _metres(network: Network, xy: FloatArray) -> FloatArray:
    """Return points in metres east and south, as SVG's axes run."""
    return to_plane(network, xy) * metres_per_unit(network) * (1, -1)


def _path(points: FloatArray) -> str:
    return "M" + " ".join(f"{x:.0f} {y:.0f}" for x, y in points.tolist())


def _round_down(metres: float) -> float:
    power = 10 ** math.floor(math.log10(metres))
    return max(step * power for step in (1, 2, 5) if step * power <= metres)
