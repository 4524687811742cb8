"""The points of the walkable streets at which a footpath may end."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.demand.placing.doors import Pieces, street_pieces
from kstep_core.demand.placing.shares import rank_within
from kstep_core.evaluation.footpaths import doors_of_ends
from kstep_core.geometry import from_space
from kstep_core.network import Network
from kstep_core.placements import Doors
from kstep_core.units import MM_PER_METRE

USUAL_SPACING_METRES = 25.0
LEAST_SPACING_METRES = 10.0
MOST_POINTS = 2_000_000

_DEGREE_DECIMALS = 7  # About a centimetre, so that a path is the same once it has been written to a file.


class StreetPoints(NamedTuple):
    """Points at most `spacing` metres apart along every walkable street, with one at each junction and dead end."""

    xy: FloatArray
    doors: Doors
    spacing: float


def spacing_for(longest: float) -> float:
    """Return the metres between points: closer for very short paths, and wider for long ones, which have many pairs."""
    if longest <= 4 * USUAL_SPACING_METRES:
        return max(longest / 4, LEAST_SPACING_METRES)
    return max(longest / 8, USUAL_SPACING_METRES)


def street_points(network: Network, spacing: float) -> StreetPoints:
    """Return the points of a network. Their doors are found from their positions, as those of any path's ends are."""
    pieces = street_pieces(network)
    assert pieces.streets.lengths is not None
    streets, first_pieces, piece_counts = np.unique(pieces.owners, return_index=True, return_counts=True)
    metres = pieces.streets.lengths[streets] / MM_PER_METRE
    spacing = max(spacing, float(metres.sum()) / MOST_POINTS)
    steps = np.ceil(metres / spacing).astype(np.int64)

    owners = np.repeat(np.arange(len(streets)), steps - 1)
    shares = (rank_within(owners) + 1) / steps[owners]
    inner = _positions(pieces, streets[owners], shares)

    last_pieces = first_pieces + piece_counts - 1
    tips = np.concatenate((pieces.starts[first_pieces], pieces.starts[last_pieces] + pieces.steps[last_pieces]))
    _, one_a_node = np.unique(pieces.streets.ends[streets].T, return_index=True)
    xy = _coordinates(network, np.concatenate((tips[one_a_node], inner)))
    return StreetPoints(xy, doors_of_ends(network, xy), spacing)


def snapped(network: Network, xy: FloatArray) -> FloatArray:
    """Return the nearest point of the walkable streets to each of some points."""
    doors = doors_of_ends(network, xy)
    shares = doors.along[:, 0] / doors.along.sum(axis=1)
    return _coordinates(network, _positions(street_pieces(network), doors.streets, shares))


def _positions(pieces: Pieces, streets: Int64Array, shares: FloatArray) -> FloatArray:
    """Return the points that lie some shares of the way along some streets, in the space of the pieces."""
    # A street's number plus the share of the way along it rises from piece to piece.
    piece = np.searchsorted(pieces.owners + pieces.before, streets + shares, "right") - 1
    piece = piece.clip(np.searchsorted(pieces.owners, streets), np.searchsorted(pieces.owners, streets, "right") - 1)
    fractions = np.clip((shares - pieces.before[piece]) / np.maximum(pieces.shares[piece], 1e-12), 0, 1)
    return pieces.starts[piece] + fractions[:, None] * pieces.steps[piece]


def _coordinates(network: Network, positions: FloatArray) -> FloatArray:
    xy = from_space(network, positions)
    return xy.round(_DEGREE_DECIMALS) if network.on_globe else xy
