"""The area that a network stands for. People outside it walk on streets that the network does not have."""

import numpy as np
import shapely

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.demand.placing.doors import street_pieces
from kstep_core.geometry import from_space, metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.units import to_metres

LEAST_FRINGE_METRES = 100.0
WIDEST_BAY_METRES = 1000.0

_OUTLINE_METRES = 150.0
_OUTLINE_ACROSS = 200
_PETERING_OUT = 0.1


def street_window(network: Network, margin: float) -> tuple[float, float, float, float]:
    """Return the box on the plane of `to_plane` that holds all that `in_area` looks at within `margin` of a street."""
    pieces = street_pieces(network)
    xy = to_plane(network, from_space(network, pieces.tree.data))
    margin = min(margin, 3 * fringe(network)) / metres_per_unit(network) + pieces.reach
    (west, south), (east, north) = (xy.min(axis=0) - margin).tolist(), (xy.max(axis=0) + margin).tolist()
    return west, south, east, north


def fringe(network: Network) -> float:
    """Return how far the area runs past the outermost streets: half a block, as between any two streets."""
    if network.lengths is None or not network.edge_count:
        return LEAST_FRINGE_METRES
    return max(LEAST_FRINGE_METRES, to_metres(float(np.median(network.lengths))) / 2)


def in_area(network: Network, xy: FloatArray, distances: FloatArray, amounts: FloatArray) -> BoolArray:
    """Mark the points in the network's area, given their `distances` from a walkable street, which may be infinite.

    `amounts` has a row for each kind. Where they all peter out in a second fringe, as on an island's shore, there is
    no town beyond whose streets those people could be using, so the area takes them in.
    """
    width = fringe(network)
    inside = distances <= width
    if inside.all():
        return inside
    inside[~inside] = shapely.intersects_xy(_outline(network), *to_plane(network, xy[~inside]).T)
    shore = ~inside & (distances <= 2 * width)
    ends_here = amounts[:, ~inside & ~shore].sum(axis=1) <= _PETERING_OUT * amounts[:, shore].sum(axis=1)
    return inside | (shore & ends_here.all())


def _outline(network: Network) -> shapely.Geometry:
    """Return the streets' hull on the plane, without holes, and drawn in wherever it would span a wide bay."""
    middles, scale = street_pieces(network).tree.data, metres_per_unit(network)
    step = max(_OUTLINE_METRES / scale, float(np.ptp(middles, axis=0).max()) / _OUTLINE_ACROSS)
    boxes = ((middles - middles.min(axis=0)) // step).astype(np.int64)
    one_a_box = np.unique(np.ravel_multi_index(tuple(boxes.T), boxes.max(axis=0) + 1), return_index=True)[1]
    marks = shapely.multipoints(to_plane(network, from_space(network, middles[one_a_box])))
    sides = np.linalg.norm(np.diff(shapely.get_coordinates(marks.convex_hull), axis=0), axis=1)
    bay = max(WIDEST_BAY_METRES / scale, 3 * step)
    outline = shapely.concave_hull(marks, ratio=bay / sides.max(initial=bay))
    shapely.prepare(outline)
    return outline
