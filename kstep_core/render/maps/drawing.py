"""A network's shapes in map coordinates: degrees on the globe, and otherwise metres or layout units."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.geometry import coordinates, nearest_nodes
from kstep_core.network import Network, all_streets
from kstep_core.render.maps.layout import layout
from kstep_core.streets import Shapes
from kstep_core.units import MM_PER_METRE


class _Flat(NamedTuple):
    network: Network
    origin: FloatArray
    scale: float


_FLAT: WeakKeyDictionary[Network, _Flat] = WeakKeyDictionary()


def _flat(network: Network) -> _Flat:
    if network not in _FLAT:
        xy = layout(network) if network.xy is None else network.xy
        origin, scale = xy.min(axis=0), 1000 / (np.ptp(xy, axis=0).max() or 1)
        apart = np.linalg.norm(xy[network.edges[:, 0]] - xy[network.edges[:, 1]], axis=1)
        if is_to_scale(network) and network.lengths is not None and apart.any():
            scale = np.median(network.lengths[apart > 0] / apart[apart > 0]) / MM_PER_METRE

        def moved(shapes: Shapes | None) -> Shapes | None:
            return shapes and shapes._replace(points=(shapes.points - origin) * scale)

        spare = network.spare_streets and network.spare_streets._replace(shapes=moved(network.spare_streets.shapes))
        flat = replace(network, xy=(xy - origin) * scale, shapes=moved(network.shapes), spare_streets=spare)
        _FLAT[network] = _Flat(flat, origin, float(scale))
    return _FLAT[network]


def drawn(network: Network) -> Network:
    """Return the network in map coordinates, laid out if it had none."""
    return network if network.on_globe else _flat(network).network


def to_map(network: Network, xy: FloatArray) -> FloatArray:
    """Return points in the network's own coordinates in those of its map."""
    return xy if network.on_globe else (xy - _flat(network).origin) * _flat(network).scale


def from_map(network: Network, xy: ArrayLike) -> FloatArray:
    """Return points of a network's map in its own coordinates."""
    points = np.asarray(xy, np.float64)
    return points if network.on_globe else points / _flat(network).scale + _flat(network).origin


def is_to_scale(network: Network) -> bool:
    """Return whether distances on its map are metres."""
    return network.on_globe or (network.xy is not None and network.lengths is not None)


def node_at(network: Network, x: float, y: float) -> int:
    """Return the node nearest to a point on the map."""
    return int(nearest_nodes(drawn(network), [x, y])[0][0])


def shapes_of(network: Network) -> Shapes:
    """Return the shape of each of `all_streets`, straight where the network has none."""
    streets = all_streets(network)
    return streets.shapes or Shapes(np.arange(0, streets.ends.size + 1, 2), coordinates(network)[streets.ends.ravel()])


def edges_among(network: Network, levels: Int64Array) -> tuple[Int64Array, Int64Array]:
    """Return the streets whose nodes both have a level of 0 or more, and the higher level of each."""
    ends = levels[all_streets(network).ends]
    edges = np.flatnonzero(ends.min(axis=1) >= 0)
    return edges, ends[edges].max(axis=1)
