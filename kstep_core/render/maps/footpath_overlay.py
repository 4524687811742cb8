"""Footpaths on a map, each with the ground round the people that it brings in."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from kstep_core.analysis.footpaths.catchment import Catchment
from kstep_core.analysis.footpaths.found import NewPath
from kstep_core.analysis.footpaths.survey import Survey
from kstep_core.arrays import FloatArray
from kstep_core.geometry import from_plane, metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.render import palette
from kstep_core.render.maps.drawing import to_map
from kstep_core.render.maps.layers import Item, Overlay, lat_lngs
from kstep_core.render.text import footpath_words, words
from kstep_core.sources.osm.obstacles import BUILDING, OTHER_LEVEL

SUGGESTED = "Suggested footpaths"
BUILT = "New footpaths"
BROUGHT_IN = "Whom they bring in"
WALKWAYS = "Ways to walk"
OBSTACLES = "Obstacles"

_NOT_SERVED = "Not served"
_MOST_SHAPES = 1000
_ROUND_PEOPLE_METRES = 40
_FRAME_MARGIN_METRES = 160
_BADGE_OFFSET_METRES = 14


def add_suggestions(overlay: Overlay, catchment: Catchment, paths: Sequence[NewPath], noun: str) -> None:
    """Draw some paths, each with its number and the ground round the people that it brings in."""
    colour = palette.OWN  # No line has it.
    for number, path in enumerate(paths, 1):
        tip = f"Path {number}: {footpath_words.path_sentence(path, noun, catchment.reach / 1000)}"
        _add_path(overlay, path, {"layer": SUGGESTED, "colour": colour, "tip": tip}, str(number))
        _add_people(overlay, catchment, path, noun, f"Path {number}")
    if paths:
        overlay.add_key(SUGGESTED, "route", colour, SUGGESTED, dash="solid")


def add_built(overlay: Overlay, catchment: Catchment, paths: Sequence[NewPath], noun: str) -> None:
    """Shade whom a plan's own paths bring in, and mark them, since at a city's scale they are too short to see."""
    for path in paths:
        tip = f"In the plan: {footpath_words.path_sentence(path, noun, catchment.reach / 1000)}"
        _add_path(overlay, path, {"layer": BUILT, "colour": palette.GAINED, "tip": tip}, "✓")
        _add_people(overlay, catchment, path, noun, "A path in the plan")


def add_numbers(overlay: Overlay, paths: Sequence[NewPath]) -> None:
    """Number a plan's own paths as the table in its report does."""
    for number, path in enumerate(paths, 1):
        style = {"layer": BUILT, "colour": palette.GAINED, "tip": f"Path {number}: {footpath_words.ends_of(path)}"}
        _add_path(overlay, path, style, str(number))


def _add_path(overlay: Overlay, path: NewPath, style: Item, badge: str) -> None:
    network = overlay.network
    ends = np.array(path.footpath)
    overlay.routes.append(style | {"points": lat_lngs(to_map(network, ends)), "dash": "solid", "lane": 0, "width": 5})
    (behind,) = lat_lngs(to_map(network, _behind(network, ends)))
    chosen = ["choose_footpath", {"ends": ends.tolist()}]
    overlay.marks.append(style | {"at": behind, "kind": "end", "text": badge, "edit": chosen})


def _add_people(overlay: Overlay, catchment: Catchment, path: NewPath, noun: str, name: str) -> None:
    """Shade the ground round the people whom one path brings in."""
    network = overlay.network
    if not len(path.sites):
        return
    radius = _ROUND_PEOPLE_METRES / metres_per_unit(network)
    area = shapely.multipoints(to_plane(network, catchment.xy[path.sites])).buffer(radius, quad_segs=4)
    tip = f"{name} brings in {words.number(path.gain_alone)} {noun}"
    for part in shapely.get_parts(area):
        ring = lat_lngs(to_map(network, from_plane(network, part.exterior.coords)))
        overlay.areas.append({"layer": BROUGHT_IN, "colour": palette.GAINED, "rings": [ring], "fill": 0.3, "tip": tip})
    overlay.add_key(BROUGHT_IN, "shade", palette.GAINED, BROUGHT_IN)


def zoom_to(overlay: Overlay, catchment: Catchment, path: NewPath, survey: Survey) -> None:
    """Frame a path and its people, and draw what is needed to judge it: the footways and the obstacles round it."""
    network = overlay.network
    points = to_plane(network, np.concatenate((np.array(path.footpath), catchment.xy[path.sites])))
    margin = _FRAME_MARGIN_METRES / metres_per_unit(network)
    corners = from_plane(network, [points.min(axis=0) - margin, points.max(axis=0) + margin])
    # Under the shade of the people brought in, that of all the unserved would make a third colour.
    overlay.legend = [entry | {"off": True} if entry["layer"] == _NOT_SERVED else entry for entry in overlay.legend]
    overlay.frame = lat_lngs(to_map(network, corners))
    close_by = from_plane(network, [points[:2].min(axis=0) - margin, points[:2].max(axis=0) + margin])

    def add_lines(layer: str, colour: str, lines: Iterable[FloatArray], tip: str) -> None:
        for line in lines:
            style = {"layer": layer, "colour": colour, "dash": "solid", "lane": 0, "width": 1.5, "tip": tip}
            overlay.routes.insert(0, style | {"points": lat_lngs(to_map(network, line))})
            overlay.add_key(layer, "thin", colour, layer)

    if network.walk_shapes is not None:
        starts, corners_of_ways = network.walk_shapes
        inside = ((corners[0] <= corners_of_ways) & (corners_of_ways <= corners[1])).all(axis=1)
        ways = np.flatnonzero(np.add.reduceat(inside, starts[:-1]))[:_MOST_SHAPES]
        lines = (corners_of_ways[starts[way] : starts[way + 1]] for way in ways)
        add_lines(WALKWAYS, palette.NEUTRAL, lines, "A way to walk")
    shapes, kinds = survey.within(close_by.ravel())
    for shape, kind in zip(shapes[:_MOST_SHAPES], kinds, strict=False):
        if kind == BUILDING and shape.geom_type == "Polygon":
            ring = lat_lngs(to_map(network, shapely.get_coordinates(shape)))
            overlay.areas.insert(0, {"layer": OBSTACLES, "colour": palette.RIVAL, "rings": [ring], "fill": 0.25})
            overlay.add_key(OBSTACLES, "thin", palette.RIVAL, OBSTACLES)
        elif kind != OTHER_LEVEL:
            outline = shape.boundary if shapely.get_dimensions(shape) == 2 else shape
            parts = shapely.get_parts(shapely.clip_by_rect(outline, *close_by.ravel()))
            add_lines(OBSTACLES, palette.RIVAL, map(shapely.get_coordinates, parts), kind.capitalize())


def _behind(network: Network, ends: FloatArray) -> FloatArray:
    """Return a point just short of a path's start, where its badge does not hide it."""
    start, end = to_plane(network, ends)
    step = (start - end) / (np.linalg.norm(start - end) or 1)
    return from_plane(network, start + step * _BADGE_OFFSET_METRES / metres_per_unit(network))
