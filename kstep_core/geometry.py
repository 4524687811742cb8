"""Distances and a local plane for a network, whether it lies on the globe or is flat."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.arrays import BoolArray, FloatArray, Int32Array
from kstep_core.errors import InputError
from kstep_core.network import Network

if TYPE_CHECKING:
    from pyproj import Proj
    from scipy.spatial import KDTree

EARTH_RADIUS = 6_371_009.0
SMALLEST_WALKABLE_PART = 10

_trees: "WeakKeyDictionary[Network, KDTree]" = WeakKeyDictionary()
_projections: "WeakKeyDictionary[Network, Proj]" = WeakKeyDictionary()


def coordinates(network: Network) -> FloatArray:
    """Return where the nodes are, or say that the network does not tell."""
    if network.xy is None:
        raise InputError(
            f"{network.name} has no coordinates, so nothing can be placed on it by position. "
            "Load it with a node table that has coordinates, or name its nodes by id."
        )
    return network.xy


def great_circle(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the metres between rows of longitude and latitude, on the sphere that OSMnx measures on."""
    return _arc(np.linalg.norm(_in_space(first) - _in_space(second), axis=1))


def nearest_nodes(network: Network, xy: ArrayLike, *, among: BoolArray | None = None) -> tuple[Int32Array, FloatArray]:
    """Return the number of the node nearest to each point, and its distance in metres or flat units.

    `xy` is one point or rows of points, in the network's own coordinates: longitude first on the globe.
    `among` marks the nodes to choose from.
    """
    from scipy.spatial import KDTree

    nodes, points = coordinates(network), _rows(xy)
    if not np.isfinite(points).all():
        raise InputError("A point has a missing or infinite coordinate. Give two numbers for each point.")
    embed = _in_space if network.on_globe else _rows
    if among is None or among.all():
        if network not in _trees:
            _trees[network] = KDTree(embed(nodes))
        distances, found = _trees[network].query(embed(points))
    else:
        distances, found = KDTree(embed(nodes[among])).query(embed(points))
        found = np.flatnonzero(among)[found]
    return found.astype(np.int32), _arc(distances) if network.on_globe else distances


def to_plane(network: Network, xy: ArrayLike) -> FloatArray:
    """Return rows of points as metres east and north of the network's middle. Flat coordinates stay as they are."""
    return _project(network, _rows(xy), inverse=False)


def from_plane(network: Network, xy: ArrayLike) -> FloatArray:
    """Return rows of points on the plane of `to_plane` in the network's own coordinates."""
    return _project(network, _rows(xy), inverse=True)


def walkable_nodes(network: Network) -> BoolArray:
    """Mark the nodes that people can walk from: not those on motorways alone, or in tiny cut-off fragments.

    Without walkways to tell them apart, every node is marked.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if network.walkways is None:
        return np.ones(network.node_count, dtype=bool)
    size, edges, _ = network.walkways
    links = coo_array((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(size, size))
    part = connected_components(links, directed=False)[1][: network.node_count]
    junctions = np.bincount(part)[part]
    return junctions >= min(SMALLEST_WALKABLE_PART, (junctions.max() + 2) // 2)


def _rows(xy: ArrayLike) -> FloatArray:
    return np.asarray(xy, dtype=np.float64).reshape(-1, 2)


def _in_space(xy: FloatArray) -> FloatArray:
    """Return points on the unit sphere, where the nearest by chord is also the nearest along the ground."""
    longitude, latitude = np.radians(xy).T
    across = np.cos(latitude)
    return np.column_stack((across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)))


def _arc(chords: FloatArray) -> FloatArray:
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))


def _project(network: Network, points: FloatArray, *, inverse: bool) -> FloatArray:
    if not network.on_globe:
        return points
    return np.column_stack(_projection(network)(points[:, 0], points[:, 1], inverse=inverse))


def _projection(network: Network) -> "Proj":
    from pyproj import Proj

    if network not in _projections:
        x, y, z = _in_space(coordinates(network)).mean(axis=0)
        longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
        _projections[network] = Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, R=EARTH_RADIUS)
    return _projections[network]
