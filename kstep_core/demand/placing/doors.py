"""Where points join the walkable streets."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.demand.placing.shares import rank_within
from kstep_core.geometry import (
    drawn_shapes,
    ground_distances,
    in_large_parts,
    metres_per_unit,
    to_space,
    walkable_nodes,
)
from kstep_core.network import Network, all_streets
from kstep_core.placements import Doors
from kstep_core.streets import Streets, on_motorway
from kstep_core.units import MM_PER_METRE

if TYPE_CHECKING:
    from scipy.spatial import KDTree

PIECE_METRES = 25.0
MOST_CUTS = 1_000_000

_FIRST_CANDIDATES = 6
_PAIRS_AT_ONCE = 200_000
_NOISE_MM = 1e-3


class Pieces(NamedTuple):
    """The walkable streets, cut into short straight pieces in the space of `to_space`.

    Piece p runs from ``starts[p]`` by ``steps[p]``, and takes street ``owners[p]`` from the share ``before[p]`` of
    its drawn length to ``before[p] + shares[p]``. `tree` holds their middles, each within `reach` of all its piece.
    """

    streets: Streets
    owners: Int64Array
    starts: FloatArray
    steps: FloatArray
    before: FloatArray
    shares: FloatArray
    tree: "KDTree"
    reach: float


class Joined(NamedTuple):
    """Which points are near a street and, for those alone, how far off they are and where they join it.

    Distances are in metres, or in flat units on a flat network without lengths. Without lengths there are no doors.
    """

    near: BoolArray
    distances: FloatArray
    doors: Doors | None


_pieces: "WeakKeyDictionary[Network, Pieces]" = WeakKeyDictionary()


def join_streets(network: Network, xy: FloatArray, max_distance: float) -> Joined:
    """Join each point within `max_distance` of a walkable street to the nearest point of the nearest one."""
    pieces, scale = street_pieces(network), metres_per_unit(network)
    found, fractions, gaps = _nearest_pieces(pieces, to_space(network, xy), max_distance / scale)
    distances = ground_distances(network, gaps) * scale
    near = np.isfinite(gaps) & (distances <= max_distance)
    found, fractions, distances = found[near], fractions[near], distances[near]
    if pieces.streets.lengths is None or not network.edge_count:
        return Joined(near, distances, None)
    streets = pieces.owners[found]
    lengths = pieces.streets.lengths[streets]
    exact = lengths * np.clip(pieces.before[found] + fractions * pieces.shares[found], 0, 1)
    along = np.rint(exact).astype(np.int64)
    # The offset takes up the rounding of the way along, so that rounding never shortens a walk to either end.
    offsets = np.ceil(distances * MM_PER_METRE + np.abs(exact - along) - _NOISE_MM).astype(np.int64)
    doors = Doors(streets, pieces.streets.ends[streets], np.column_stack((along, lengths - along)), offsets)
    return Joined(near, distances, doors)


def take_doors(doors: Doors, kept: BoolArray) -> Doors:
    """Return the doors that `kept` marks."""
    return Doors._make(part[kept] for part in doors)


def walkable_streets(network: Network) -> tuple[Streets, Int64Array]:
    """Return a table of streets with shapes, and the numbers of those that a door may be on."""
    if network.walkways is not None and network.walk_shapes is not None:
        size, ends, lengths = network.walkways
        streets, usable = Streets(ends, lengths, network.walk_shapes), in_large_parts(network, size, ends)[ends[:, 0]]
        if usable.any():
            return streets, np.flatnonzero(usable)
    streets = all_streets(network)
    if not len(streets.ends):
        streets = Streets(np.repeat(np.arange(network.node_count, dtype=np.int32), 2).reshape(-1, 2))
    usable = ~on_motorway(streets)
    if network.walkways is None:
        usable &= in_large_parts(network, network.node_count, streets.ends[usable])[streets.ends[:, 0]]
    else:
        usable &= walkable_nodes(network)[streets.ends].all(axis=1)
    # A network of nothing but motorways still has to take its demand somewhere.
    usable |= not usable.any()
    return streets._replace(shapes=drawn_shapes(network, streets)), np.flatnonzero(usable)


def street_pieces(network: Network) -> Pieces:
    """Return the pieces of a network's walkable streets, which are cut once."""
    if network not in _pieces:
        _pieces[network] = _cut(network)
    return _pieces[network]


def _cut(network: Network) -> Pieces:
    from scipy.spatial import KDTree

    streets, usable = walkable_streets(network)
    assert streets.shapes is not None
    first_corners, corners = streets.shapes.take(usable)
    corners = to_space(network, corners)
    tails = np.delete(np.arange(len(corners)), first_corners[1:] - 1)
    spans = np.linalg.norm(corners[tails + 1] - corners[tails], axis=1)
    longest = max(PIECE_METRES / metres_per_unit(network), spans.sum() / MOST_CUTS)
    cuts = np.maximum(np.ceil(spans / longest), 1).astype(np.int64)

    sides = np.repeat(np.arange(len(tails)), cuts)
    steps = ((corners[tails + 1] - corners[tails]) / cuts[:, None])[sides]
    starts = corners[tails[sides]] + rank_within(sides)[:, None] * steps
    if network.on_globe:
        # A long side is a chord, which runs under the ground, so its pieces are lifted to the surface.
        radius = np.linalg.norm(corners[0])
        starts, ends = (radius * at / np.linalg.norm(at, axis=1)[:, None] for at in (starts, starts + steps))
        steps = ends - starts

    owners = np.repeat(np.arange(len(usable)), np.diff(first_corners) - 1)[sides]
    sizes = np.linalg.norm(steps, axis=1)
    drawn = np.bincount(owners, sizes)[owners]
    shares = np.divide(sizes, drawn, out=np.zeros_like(sizes), where=drawn > 0)
    before = np.cumsum(shares) - shares
    before -= before[np.searchsorted(owners, owners)]
    tree = KDTree(starts + steps / 2, balanced_tree=False)
    return Pieces(streets, usable[owners], starts, steps, before, shares, tree, float(sizes.max()) / 2)


def _nearest_pieces(pieces: Pieces, points: FloatArray, limit: float) -> tuple[Int64Array, FloatArray, FloatArray]:
    """Return each point's nearest piece, the fraction of the way along it, and the gap, which may be inf past `limit`.

    The pieces with the nearest middles are measured. No other piece can be nearer than the last of those middles
    less `reach`, so a point whose gap is within that is settled. The others try again with more pieces.
    """
    found = np.zeros(len(points), dtype=np.int64)
    fractions = np.zeros(len(points))
    gaps = np.full(len(points), np.inf)
    waiting, count = np.arange(len(points)), _FIRST_CANDIDATES
    while len(waiting):
        unsettled = []
        for batch in np.array_split(waiting, 1 + len(waiting) * count // _PAIRS_AT_ONCE):
            middles, tried = pieces.tree.query(points[batch], count, distance_upper_bound=limit + 2 * pieces.reach + 1)
            some = np.isfinite(middles[:, 0])
            batch, middles, tried = batch[some], middles[some], tried[some]
            tried = np.where(np.isfinite(middles), tried, tried[:, :1])
            steps, to_points = pieces.steps[tried], points[batch, None] - pieces.starts[tried]
            along = np.clip(_dot(to_points, steps) / np.maximum(_dot(steps, steps), 1e-300), 0, 1)
            misses = to_points - along[..., None] * steps
            squares = _dot(misses, misses)
            best = np.arange(len(batch)), squares.argmin(axis=1)
            found[batch], fractions[batch], gaps[batch] = tried[best], along[best], np.sqrt(squares[best])
            unsettled.append(batch[gaps[batch] > middles[:, -1] - pieces.reach])
        waiting, count = np.concatenate(unsettled), 3 * count
    return found, fractions, gaps


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...i,...i", first, second)
