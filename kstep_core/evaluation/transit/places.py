"""Places that trips start from, end at or change at, each with its door on the walkable streets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.evaluation.transit.kept import digest_of
from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.placements import Doors

FARTHEST_METRES = 500.0
"""A stop or a point that is farther than this from every walkable street is off the network."""


class Places(NamedTuple):
    """Some positions, which are NaN on a network without coordinates, and their doors."""

    xy: FloatArray
    doors: Doors

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.xy)

    @property
    def digest(self) -> bytes:
        """A key that stands for them."""
        return digest_of(self.xy, *self.doors)

    def take(self, chosen: NDArray[np.integer] | BoolArray) -> "Places":
        """Return some of them."""
        return Places(self.xy[chosen], Doors._make(part[chosen] for part in self.doors))


def at_junctions(network: Network, nodes: NDArray[np.integer]) -> Places:
    """Return some junctions as places. Each has a street of its own, with no length."""
    xy = np.full((len(nodes), 2), np.nan) if network.xy is None else network.xy[nodes]
    ends = np.column_stack((nodes, nodes)).astype(np.int32)
    no_way = np.zeros((len(nodes), 2), np.int64)
    return Places(xy, Doors(-1 - nodes.astype(np.int64), ends, no_way, np.zeros(len(nodes), np.int64)))


def at_positions(network: Network, xy: FloatArray) -> tuple[BoolArray, Places]:
    """Return which of some positions are on the network, and those as places."""
    from kstep_core.demand.placing.doors import join_streets

    coordinates(network)
    near = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    if not near.any():
        return near, at_junctions(network, np.empty(0, np.int32))
    joined = join_streets(network, xy[near], FARTHEST_METRES)
    assert joined.doors is not None
    near[near] = joined.near
    return near, Places(xy[near], joined.doors)
