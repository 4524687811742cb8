"""A catchment as an area: the land beside the streets that it reaches."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from kstep_core.geometry import coordinates, from_plane, to_plane
from kstep_core.network import all_streets
from kstep_core.render.maps.drawing import edges_among, shapes_of
from kstep_core.result import Result, footprint_of

_MARGIN_IN_BLOCKS = 0.7
_HOLES_FILLED_IN_BLOCKS = 6

_AREAS: WeakKeyDictionary[Result, shapely.Geometry] = WeakKeyDictionary()


def catchment_area(result: Result) -> shapely.Geometry:
    """Return a multi-polygon in the network's own coordinates. It illustrates; coverage counts nodes."""
    if result not in _AREAS:
        network, reached = result.network, footprint_of(result).reached
        levels = np.full(network.node_count, -1)
        levels[reached] = 0
        edges = edges_among(network, levels)[0]
        nodes = to_plane(network, coordinates(network))
        blocks = np.linalg.norm(nodes[network.edges[:, 0]] - nodes[network.edges[:, 1]], axis=1)
        block = float(np.median(blocks[blocks > 0])) if blocks.any() else 1.0
        starts, points = shapes_of(network).take(edges)
        streets = (
            shapely.linestrings(to_plane(network, points), indices=np.repeat(np.arange(len(edges)), np.diff(starts)))
            if len(edges)
            else []
        )
        lone = shapely.points(nodes[np.setdiff1d(reached, all_streets(network).ends[edges])])
        pieces = shapely.buffer(
            shapely.simplify(np.concatenate([streets, lone]), block / 8), _MARGIN_IN_BLOCKS * block, quad_segs=3
        )
        smallest_hole = _HOLES_FILLED_IN_BLOCKS * block**2
        filled = [
            shapely.Polygon(
                part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area > smallest_hole]
            )
            for part in shapely.get_parts(shapely.union_all(pieces))
        ]
        area = shapely.multipolygons(shapely.get_parts(shapely.union_all(filled).simplify(block / 20)))
        _AREAS[result] = shapely.transform(area, lambda xy: from_plane(network, xy))
    return _AREAS[result]
