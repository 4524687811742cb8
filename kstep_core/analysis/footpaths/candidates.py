"""The paths that are worth trying.

Let d(a) be the walk from point a to the nearest stop, and e(b) the walk from point b to the nearest site that has no
stop. A path from a *near end* a to a *far end* b brings someone in exactly when ``d(a) + |ab| + e(b)`` is within the
reach. Whom it brings in depends only on b and on the walk ``d(a) + |ab|`` that it takes to get there, so of all the
allowed paths to b, the one with the least such walk brings in everybody that any other does. The *candidate* for b is
the shortest allowed path that brings in those same people.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from kstep_core.analysis.footpaths.catchment import Catchment, from_doors
from kstep_core.analysis.footpaths.covers import Homes, covers_from, homes_at
from kstep_core.analysis.footpaths.points import spacing_for, street_points
from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.demand.placing.doors import take_doors
from kstep_core.demand.placing.shares import rank_within
from kstep_core.evaluation.footpaths import Walking, doors_of_ends, metres_between, split_streets, walking_on
from kstep_core.geometry import metres_per_unit, to_space
from kstep_core.placements import Doors
from kstep_core.routing.graphs import kept_with
from kstep_core.units import edge_millimetres

_FAR_ENDS_AT_ONCE = 4000

Allowed = Callable[[FloatArray, FloatArray], BoolArray]
"""Marks which of the straight lines between pairs of points may be built."""


class Pairs(NamedTuple):
    """Paths between points. `costs` are their millimetres, and `walks` the walk from a stop to each far end."""

    near: Int64Array
    far: Int64Array
    costs: Int64Array
    walks: Int64Array

    def take(self, rows: Int64Array | BoolArray) -> "Pairs":
        """Return some of the paths."""
        return Pairs._make(column[rows] for column in self)


class Gaps(NamedTuple):
    """All the paths that would bring someone in, whatever is in their way, on a graph with a node at every point.

    Attributes
    ----------
    xy, nodes, spacing
        Where each point is, its node, and the most metres between points.
    to_stops
        Each node's walk to the nearest stop.
    sites, doors, homes, weights
        The catchment's sites that have no stop and are worth something: their numbers, their doors on this graph, the
        same by node, and what they are worth.
    pairs
        The paths, sorted by far end and then by the walk there.
    """

    walking: Walking
    reach: int
    xy: FloatArray
    nodes: Int32Array
    spacing: float
    to_stops: Int64Array
    sites: Int64Array
    doors: Doors
    homes: Homes
    weights: FloatArray
    pairs: Pairs


class Candidates(NamedTuple):
    """One allowed path for each far end, and a row for each that marks the sites of `Gaps` which it brings in."""

    pairs: Pairs
    covers: sparse.csr_array


def find_gaps(catchment: Catchment, longest: float) -> Gaps:
    """Return every path of at most `longest` metres between two points that would bring someone in."""
    network = catchment.network
    points = kept_with(network, street_points, spacing_for(longest))
    built_ends = np.array(catchment.built, float).reshape(-1, 2)
    xy = np.concatenate((points.xy, built_ends))
    columns: Iterable[Sequence[Any]] = zip(points.doors, doors_of_ends(network, built_ends), strict=True)
    doors = Doors._make(map(np.concatenate, columns))
    parts, nodes = split_streets(network, doors)

    def costs_of(near: Int64Array, far: Int64Array) -> tuple[FloatArray, Int64Array]:
        metres = metres_between(network, xy[near], xy[far])
        return metres, edge_millimetres(metres) + doors.offsets[near] + doors.offsets[far]

    built = np.arange(len(points.xy), len(xy)).reshape(-1, 2)
    walking = walking_on(network, parts, nodes[built], costs_of(*built.T)[1])
    waiting = ~catchment.served & (catchment.weights > 0)
    homes = walking.moved(take_doors(catchment.homes, waiting))
    to_stops = from_doors(walking, walking.moved(catchment.stops), catchment.reach)
    to_homes = from_doors(walking, homes, catchment.reach)

    near_ends = np.flatnonzero(to_stops[nodes] < catchment.reach)
    far_ends = np.flatnonzero(to_homes[nodes] < catchment.reach)
    space = to_space(network, xy) * metres_per_unit(network)
    near_tree = KDTree(space[near_ends], balanced_tree=False)
    found = []
    for batch in np.array_split(far_ends, 1 + len(far_ends) // _FAR_ENDS_AT_ONCE):
        close = KDTree(space[batch]).sparse_distance_matrix(near_tree, longest + 0.001, output_type="ndarray")
        near = near_ends[close["j"]]
        far = batch[close["i"]]
        left = catchment.reach - to_stops[nodes[near]] - to_homes[nodes[far]]
        # The tree's distances rule most pairs out, and only the rest are measured exactly.
        hopeful = edge_millimetres(close["v"]) <= left + 1
        near = near[hopeful]
        far = far[hopeful]
        metres, costs = costs_of(near, far)
        pairs = Pairs(near, far, costs, to_stops[nodes[near]] + costs)
        found.append(pairs.take((costs <= left[hopeful]) & (metres <= longest)))
    pairs = Pairs._make(map(np.concatenate, zip(*found, strict=True)))
    pairs = pairs.take(np.lexsort((pairs.near, pairs.walks, pairs.far)))
    return Gaps(
        walking,
        catchment.reach,
        xy,
        nodes,
        points.spacing,
        to_stops,
        sites=np.flatnonzero(waiting),
        doors=homes,
        homes=homes_at(homes, to_homes),
        weights=catchment.weights[waiting],
        pairs=pairs,
    )


def find_candidates(gaps: Gaps, allowed: Allowed) -> Candidates:
    """Return the candidate for each far end that an allowed path leads to."""
    pairs = gaps.pairs
    best_rows = _first_allowed(gaps, pairs, allowed)
    best = pairs.take(best_rows)
    covers = covers_from(gaps.walking.walk.graph, gaps.homes, gaps.nodes[best.far], gaps.reach - best.walks)

    longest_walk = np.full(len(gaps.xy), -1)
    longest_walk[best.far] = best.walks + covers.slack
    best_row = np.zeros(len(gaps.xy), np.int64)
    best_row[best.far] = best_rows
    # The rows before the best are known not to be allowed.
    as_good = pairs.take((pairs.walks <= longest_walk[pairs.far]) & (np.arange(len(pairs.far)) >= best_row[pairs.far]))
    as_good = as_good.take(np.lexsort((as_good.costs, as_good.far)))
    shortest = as_good.take(_first_allowed(gaps, as_good, allowed))
    return Candidates(shortest, covers.matrix(len(gaps.weights)))


def _first_allowed(gaps: Gaps, pairs: Pairs, allowed: Allowed) -> Int64Array:
    """Return the first allowed row of each far end. Checking is dear, so later rows wait until the earlier fail."""
    ranks = rank_within(pairs.far)
    is_settled = np.zeros(len(gaps.xy), np.bool_)
    found = [np.empty(0, np.int64)]
    waiting = np.arange(len(ranks))
    checked_ranks = 1
    while len(waiting):
        rows = waiting[ranks[waiting] < checked_ranks]
        rows = rows[allowed(gaps.xy[pairs.near[rows]], gaps.xy[pairs.far[rows]])]
        found.append(rows[np.diff(pairs.far[rows], prepend=-1) > 0])
        is_settled[pairs.far[rows]] = True
        waiting = waiting[(ranks[waiting] >= checked_ranks) & ~is_settled[pairs.far[waiting]]]
        checked_ranks *= 2
    return np.sort(np.concatenate(found))
