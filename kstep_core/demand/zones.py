"""Spread what zones hold over the nodes inside them, for a network that carries its people as an attribute."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray
from kstep_core.demand.placing.shares import all_whole, split_equally
from kstep_core.demand.placing.spread import zones_on_plane
from kstep_core.geometry import coordinates, to_plane, walkable_nodes
from kstep_core.network import Network

SAMPLES_ACROSS = (12, 400)


def spread_zones(
    network: Network, zones: NDArray[np.object_], amounts: FloatArray, max_distance: float
) -> tuple[FloatArray, float]:
    """Return the amount on each node, and the amount left unplaced. Zones are in the network's coordinates.

    A zone's amount is taken to be even over its area. The part within `max_distance` of a node is shared equally
    by the nodes inside the zone, or goes to the nearest node when there is none. When all amounts are whole, so are
    all shares.
    """
    usable = np.flatnonzero(walkable_nodes(network))
    xy = to_plane(network, coordinates(network)[usable])
    zones = shapely.make_valid(zones_on_plane(network, zones))
    placed = amounts * _near_shares(zones, xy, max_distance)
    if all_whole(amounts):
        placed = np.rint(placed)

    tree = shapely.STRtree(shapely.points(xy))
    inside = tree.query(zones, predicate="intersects")
    empty = np.setdiff1d(np.flatnonzero(placed > 0), inside[0])
    which, nearest = tree.query_nearest(zones[empty], all_matches=False)
    zone, node = np.concatenate((inside, [empty[which], nearest]), axis=1)
    order = np.lexsort((node, zone))
    zone, node = zone[order], node[order]

    shares = split_equally(placed, zone, whole=all_whole(placed))
    weights = np.bincount(usable[node], weights=shares, minlength=network.node_count).astype(np.float64)
    return weights, math.fsum(amounts - placed)


def _near_shares(zones: NDArray[np.object_], xy: FloatArray, max_distance: float) -> FloatArray:
    """Return the share of each zone's area that lies within `max_distance` of a node."""
    tree, bounds = KDTree(xy), shapely.bounds(zones)
    to_middle = tree.query((bounds[:, :2] + bounds[:, 2:]) / 2)[0]
    to_corner = np.linalg.norm(bounds[:, 2:] - bounds[:, :2], axis=1) / 2
    shares = (to_middle + to_corner <= max_distance).astype(np.float64)
    for zone in np.flatnonzero((shares == 0) & (to_middle - to_corner <= max_distance)):
        shares[zone] = _sampled_share(zones[zone], tree, max_distance)
    return shares


def _sampled_share(zone: shapely.Geometry, tree: KDTree, max_distance: float) -> float:
    """Measure the share on a grid of points, laid only where the zone overlaps the network's surroundings."""
    window = shapely.box(*(tree.mins - max_distance), *(tree.maxes + max_distance))
    part = zone if window.covers(zone) else zone.intersection(window)
    if part.is_empty:
        return 0.0
    west, south, east, north = part.bounds
    across = int(np.clip(8 * max(east - west, north - south) / max_distance, *SAMPLES_ACROSS))
    middles = (np.arange(across) + 0.5) / across
    x, y = np.meshgrid(west + middles * (east - west), south + middles * (north - south))
    shapely.prepare(part)
    inside = shapely.contains_xy(part, x, y)
    samples = np.column_stack((x[inside], y[inside])) if inside.any() else shapely.get_coordinates(part)
    near = float(np.mean(tree.query(samples)[0] <= max_distance))
    return near * part.area / zone.area if zone.area else near
