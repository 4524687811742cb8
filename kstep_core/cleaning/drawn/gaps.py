"""The snap that would join a network of lines that is in pieces."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.drawn.snap import in_metres
from kstep_core.streets import Shapes

# A gap wider than a narrow street is likelier to be real than a slip of the hand.
_SNAPS = np.array([0.01, 0.1, 0.5, 1, 2, 5])
_CELLS_A_SIDE = 1000


def joining_snap(draft: Draft, piece: Int64Array) -> tuple[float, int] | None:
    """Return the least snap that closes every small gap between pieces, and how many fewer pieces that leaves."""
    assert draft.xy is not None and draft.shapes is not None
    starts, points = draft.shapes
    plane, nodes = np.split(in_metres(np.concatenate((points, draft.xy)), draft.on_globe), [len(points)])
    # Flat coordinates may be in any unit, so a gap also has to be small beside a usual line.
    span = np.median(np.hypot(*(nodes[draft.edges[:, 0]] - nodes[draft.edges[:, 1]]).T))
    snaps = _SNAPS[span / 4 > _SNAPS]
    ends = np.flatnonzero(np.bincount(draft.edges.ravel(), minlength=len(nodes)) == 1)
    if not len(snaps) or not len(ends):
        return None
    # Of the largest piece's lines, only those near another piece's ends can be across a gap.
    is_apart = piece != np.bincount(piece).argmax()
    near = _may_be_near(Shapes(starts, plane), nodes[ends[is_apart[ends]]], snaps[-1])
    kept = np.flatnonzero(is_apart[draft.edges[:, 0]] | near)
    starts, plane = Shapes(starts, plane).take(kept)
    lines = shapely.linestrings(plane, indices=np.repeat(np.arange(len(kept)), np.diff(starts)))
    tips = shapely.points(nodes[ends])
    tip, line = shapely.STRtree(lines).query(tips, predicate="dwithin", distance=snaps[-1])
    pairs = np.sort([piece[ends[tip]], piece[draft.edges[kept[line], 0]]], axis=0)
    gaps = shapely.distance(tips[tip], lines[line])
    order = np.flatnonzero(pairs[0] != pairs[1])
    # An end that lies right on a line of its own vertex was kept apart on purpose, by its level.
    order = order[shapely.distance(tips[tip[order]], shapely.extract_unique_points(lines[line[order]])) > 0]
    order = order[np.argsort(gaps[order])]
    if not len(order):
        return None
    narrowest = order[np.unique(pairs[:, order], axis=1, return_index=True)[1]]
    size = int(piece.max()) + 1
    # The tree takes a weight of zero for no link, so each gap goes in as the number of its snap, from 1.
    steps = np.minimum(np.searchsorted(snaps, gaps[narrowest]), len(snaps) - 1) + 1
    tree = minimum_spanning_tree(coo_array((steps, tuple(pairs[:, narrowest].astype(np.int32))), shape=(size, size)))
    return float(snaps[int(tree.max()) - 1]), int(tree.nnz)


def _may_be_near(lines: Shapes, points: FloatArray, reach: float) -> BoolArray:
    """Mark the lines whose boxes, widened by `reach`, touch a cell of a coarse grid that holds one of the points."""
    origin = lines.points.min(axis=0) - reach
    side = (np.ptp(lines.points, axis=0).max() + 2 * reach) / _CELLS_A_SIDE

    def cell(xy: FloatArray) -> Int64Array:
        return np.clip((xy - origin) / side, 0, _CELLS_A_SIDE).astype(np.int64).T

    below = np.zeros((_CELLS_A_SIDE + 2,) * 2, np.int64)
    below[tuple(cell(points) + 1)] = 1
    below = below.cumsum(axis=0).cumsum(axis=1)  # How many cells hold a point, south and west of each corner.
    west, south = cell(np.minimum.reduceat(lines.points, lines.starts[:-1]) - reach)
    east, north = cell(np.maximum.reduceat(lines.points, lines.starts[:-1]) + reach) + 1
    return below[east, north] - below[west, north] - below[east, south] + below[west, south] > 0
