"""The part of the demand that the search sees.

Demand on a grid stands for people all over its cells. A search would bend its lines to pass the cells' centres, so
each point that is drawn from a grid is moved to a random place in its cell.
"""

import numpy as np
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.evaluation.transit.places import Places, at_positions
from kstep_core.geometry import from_plane, metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.placements import Doors

_ON_A_STREET_MM = 2000
_FEWEST_CELLS = 30
_SMALLEST_CELL_METRES = 100.0
_GRID_TOLERANCE = 0.1
_CELL_RADIUS = 0.55
"""A disc as large as a cell, in units of the distance between centres: 0.53 for hexagons and 0.56 for squares."""
_CURVE_BITS = 12


def in_metres(network: Network, xy: FloatArray) -> FloatArray:
    """Return points on the network's plane, in metres."""
    return to_plane(network, xy) * metres_per_unit(network)


def joined(*parts: Places) -> Places:
    """Return several groups of places as one."""
    doors = Doors._make(map(np.concatenate, zip(*(part.doors for part in parts), strict=True)))
    return Places(np.concatenate([part.xy for part in parts]), doors)


class Sampler:
    """Draws places in proportion to their amounts. `cell_metres` is 0 unless they are the centres of a coarse grid."""

    def __init__(self, network: Network, places: Places, amounts: FloatArray) -> None:
        self._network = network
        self._places = places
        self._plane = in_metres(network, places.xy)
        self._order = np.argsort(_along_curve(self._plane), kind="stable")
        self._cumulative = np.cumsum(amounts[self._order])
        is_on_streets = np.median(places.doors.offsets) < _ON_A_STREET_MM  # As on the junctions of a gridiron.
        self.cell_metres = 0.0 if is_on_streets else _between_centres(self._plane)

    def draw(self, groups: int, size: int, random: np.random.Generator) -> Places:
        """Return some groups of places, one after another, each of which stands evenly for the whole amount.

        This is stratified sampling along a curve that fills the plane, so no district is left out by chance.
        """
        slices = random.permuted(np.tile(np.arange(groups)[:, None], size), axis=0)
        marks = (np.arange(size) + (slices + random.random((groups, size))) / groups).ravel() / size
        found = np.searchsorted(self._cumulative, marks * self._cumulative[-1], "right")
        drawn = self._order[np.minimum(found, len(self._order) - 1)]
        if not self.cell_metres:
            return self._places.take(drawn)
        reach = _CELL_RADIUS * self.cell_metres * np.sqrt(random.random(len(drawn)))
        angles = 2 * np.pi * random.random(len(drawn))
        plane = self._plane[drawn] + reach[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))
        is_near, moved = at_positions(self._network, from_plane(self._network, plane / metres_per_unit(self._network)))
        # A point that lands far from every street stays at its centre.
        rows = np.where(is_near, np.cumsum(is_near) - 1, moved.size + drawn)
        return joined(moved, self._places).take(rows)


def _between_centres(plane: FloatArray) -> float:
    if len(plane) < _FEWEST_CELLS:
        return 0.0
    some = plane[:: 1 + len(plane) // 2000]
    to_nearest = KDTree(plane, balanced_tree=False).query(some, 2)[0][:, 1]
    lower, usual, upper = np.percentile(to_nearest, (20, 50, 70))
    if usual < _SMALLEST_CELL_METRES or upper - lower > _GRID_TOLERANCE * usual:
        return 0.0
    return float(usual)


def _along_curve(plane: FloatArray) -> Int64Array:
    """Return each point's position along Morton's Z-order curve."""
    span = max(float(np.ptp(plane, axis=0).max()), 1.0)
    east, north = ((plane - plane.min(axis=0)) / span * ((1 << _CURVE_BITS) - 1)).astype(np.int64).T
    positions = np.zeros(len(plane), np.int64)
    for bit in range(_CURVE_BITS):
        positions |= (east >> bit & 1) << 2 * bit | (north >> bit & 1) << 2 * bit + 1
    return positions
