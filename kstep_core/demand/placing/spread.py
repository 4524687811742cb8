"""Points that stand evenly for zones."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.shapes import Geometries
from kstep_core.demand.placing.area import street_window
from kstep_core.demand.placing.shares import rank_within
from kstep_core.geometry import coordinates, from_plane, metres_per_unit, to_plane, walkable_nodes
from kstep_core.network import Network

SPACING_METRES = 50.0
MOST_POINTS = 400_000
LONGEST_SIDE_DEGREES = 0.1

_WORTH_PREPARING = 16
# The steps of Roberts's R2 sequence, and the golden ratio's.
_SCATTER = (0.7548776662466927, 0.5698402909980532, 0.6180339887498949)


class Spread(NamedTuple):
    """Points for the rows of a source, in the network's coordinates.

    Attributes
    ----------
    owners
        Each point's row, in rising order. A row's points stand for equal parts of it.
    shares
        The share of each row that its points stand for. The rest is far from the network.
    areal
        Whether each row is an area, whose part outside the network's own area is left out.
    inside
        The pairs of a zone's row and a junction in it, as two sorted rows.
    """

    xy: FloatArray
    owners: Int64Array
    shares: FloatArray
    areal: BoolArray
    inside: Int64Array = np.empty((2, 0), dtype=np.int64)


def spread_rows(network: Network, geometries: Geometries, max_distance: float) -> Spread:
    """Return points for rows that are points or zones. Any other row gets none."""
    kinds = shapely.get_dimensions(geometries)
    xy, owners = shapely.get_coordinates(geometries[kinds == 0], return_index=True)
    owners = np.flatnonzero(kinds == 0)[owners]
    shares = np.ones(len(geometries))
    zones = np.flatnonzero(kinds == 2)
    if not len(zones):
        return Spread(xy, owners, shares, kinds == 2)
    parts, shares[zones] = _clipped(network, geometries[zones], max_distance)
    parts, zones = parts[shares[zones] > 0], zones[shares[zones] > 0]
    inner, which = _points_in(parts, SPACING_METRES / metres_per_unit(network))
    owners = np.concatenate((owners, zones[which]))
    order = np.argsort(owners, kind="stable")
    xy = np.concatenate((xy, from_plane(network, inner)))
    junctions = np.flatnonzero(walkable_nodes(network))
    tree = shapely.STRtree(shapely.points(to_plane(network, coordinates(network)[junctions])))
    which, found = tree.query(parts, predicate="intersects")
    inside = np.stack((zones[which], junctions[found]))[:, np.lexsort((found, which))]
    return Spread(xy[order], owners[order], shares, kinds == 2, inside)


def zones_on_plane(network: Network, zones: Geometries) -> Geometries:
    """Return zones on the plane of `to_plane`."""
    if network.on_globe:
        # A long side is straight in degrees, and so curved on the plane.
        zones, large = zones.copy(), shapely.length(zones) > LONGEST_SIDE_DEGREES
        zones[large] = shapely.segmentize(zones[large], LONGEST_SIDE_DEGREES)
    return shapely.transform(zones, lambda points: to_plane(network, points))


def lay_grids(corners: FloatArray, sizes: FloatArray, spacing: ArrayLike, most: int) -> tuple[FloatArray, Int64Array]:
    """Return the points of a grid over each box, and the box of each. The spacing grows to keep to `most` points.

    Every box gets one. Its first points get the remainder of a whole amount, so they are scattered all over it.
    """
    wanted = sizes / np.asarray(spacing)
    while (across := np.maximum(np.rint(wanted), 1)).prod(axis=1).sum() > max(most, len(sizes)):
        wanted = wanted / 1.1
    counts = across.astype(np.int64)
    owners = np.repeat(np.arange(len(sizes)), counts.prod(axis=1))
    rows, columns = np.divmod(rank_within(owners), counts[owners, 0])
    xy = corners[owners] + (np.column_stack((columns, rows)) + 0.5) * (sizes / across)[owners]
    return xy[np.lexsort(((columns * _SCATTER[0] + rows * _SCATTER[1] + owners * _SCATTER[2]) % 1, owners))], owners


def _points_in(parts: Geometries, spacing: float) -> tuple[FloatArray, Int64Array]:
    """Return the points of a grid in each part, and the part of each. A part that its grid misses gets one point."""
    bounds = shapely.bounds(parts)
    xy, owners = lay_grids(bounds[:, :2], bounds[:, 2:] - bounds[:, :2], spacing, MOST_POINTS)
    shapely.prepare(parts[np.bincount(owners, minlength=len(parts)) > _WORTH_PREPARING])
    inside = shapely.contains_xy(parts[owners], *xy.T)
    missed = np.setdiff1d(np.arange(len(parts)), owners[inside])
    xy = np.concatenate((xy[inside], shapely.get_coordinates(shapely.point_on_surface(parts[missed]))))
    return xy, np.concatenate((owners[inside], missed))


def _clipped(network: Network, zones: Geometries, max_distance: float) -> tuple[Geometries, FloatArray]:
    """Return the part of each zone that is round the network, on the plane, and its share of the zone's area."""
    zones = zones_on_plane(network, zones)
    window = shapely.box(*street_window(network, max_distance))
    shapely.prepare(window)
    boxes = shapely.envelope(zones)
    shares = shapely.intersects(window, boxes).astype(np.float64)
    zones[shares > 0] = shapely.make_valid(zones[shares > 0])
    crossing = np.flatnonzero((shares > 0) & ~shapely.covers(window, boxes))
    areas = shapely.area(zones[crossing])
    zones[crossing] = shapely.intersection(zones[crossing], window)
    present = (~shapely.is_empty(zones[crossing])).astype(np.float64)
    shares[crossing] = np.minimum(np.divide(shapely.area(zones[crossing]), areas, out=present, where=areas > 0), 1)
    return zones, shares
