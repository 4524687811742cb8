"""Distances and a local plane for a network, whether it lies on the globe or is flat."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.arrays import BoolArray, FloatArray, Int32Array
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.streets import Shapes, Streets
from kstep_core.units import to_metres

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
    if network.walkways is None:
        return np.ones(network.node_count, dtype=bool)
    return in_large_parts(network, network.walkways.node_count, network.walkways.edges)[: network.node_count]


def in_large_parts(network: Network, size: int, edges: Int32Array) -> BoolArray:
    """Mark the nodes that are in no cut-off fragment of a graph whose first nodes are the network's junctions."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(size, size))
    count, part = connected_components(links, directed=False)
    junctions = np.bincount(part[: network.node_count], minlength=count)[part]
    return junctions >= min(SMALLEST_WALKABLE_PART, (junctions.max() + 2) // 2)


def drawn_shapes(network: Network, streets: Streets) -> Shapes:
    """Return the shapes of some of a network's streets, which are straight when they have none."""
    if streets.shapes is not None:
        return streets.shapes
    return Shapes(np.arange(len(streets.ends) + 1) * 2, coordinates(network)[streets.ends.ravel()])


def metres_per_unit(network: Network) -> float:
    """Return the metres in a unit of the network's plane: on a flat one, its usual length over drawn length, or 1."""
    if network.on_globe or network.lengths is None or not network.edge_count:
        return 1.0
    starts, points = drawn_shapes(network, Streets(network.edges, shapes=network.shapes))
    travelled = np.concatenate(([0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))
    drawn = travelled[starts[1:] - 1] - travelled[starts[:-1]]
    return to_metres(float(np.median(network.lengths[drawn > 0] / drawn[drawn > 0]))) if drawn.any() else 1.0


def square_metres_per_unit(network: Network) -> float:
    """Return the true area of a square unit of the network's plane, which is drawn from a sphere."""
    from pyproj import Geod

    if not network.on_globe:
        return metres_per_unit(network) ** 2
    corners = from_plane(network, [(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
    return abs(Geod(ellps="WGS84").polygon_area_perimeter(*corners.T)[0]) / 1000**2


def to_space(network: Network, xy: FloatArray) -> FloatArray:
    """Return points between which distance is a straight line: metres from the globe's centre, or flat as they are."""
    return EARTH_RADIUS * _in_space(xy) if network.on_globe else xy


def from_space(network: Network, points: FloatArray) -> FloatArray:
    """Return points of `to_space` in the network's own coordinates."""
    if not network.on_globe:
        return points
    x, y, z = points.T
    return np.degrees(np.column_stack((np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))))


def ground_distances(network: Network, straight: FloatArray) -> FloatArray:
    """Return distances in the space of `to_space` as distances along the ground."""
    return _arc(straight / EARTH_RADIUS) if network.on_globe else straight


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
        middle = _in_space(coordinates(network)).mean(axis=0, keepdims=True)
        longitude, latitude = from_space(network, middle)[0].tolist()
        _projections[network] = Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, R=EARTH_RADIUS)
    return _projections[network]


def distance_words(network: Network, distance: float) -> str:
    """Return a distance for a message."""
    return f"{distance:,.0f} m" if network.on_globe or network.lengths is not None else f"{distance:,.6g} units"
