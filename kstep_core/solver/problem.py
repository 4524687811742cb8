"""The one problem that every option comes down to.

Over the shortest paths of a graph, maximise the weight of the union of the nodes' cover sets, less a charge
for each node of the path. Between equals, take the shorter. With the cover set C(v), the weights w and the charges c,

    coverage(P) = w(union of C(v) for v in P) - sum(c(v) for v in P)
    score(P) = coverage(P) * 2 ** unit_bits - cost(P)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.network import Network
from kstep_core.placements import Doors
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.graphs import PreparedGraph
from kstep_core.routing.moves import Moves, build_moves

WHOLE = 1_000_000
"""An allowance is in millionths, so this one allows no detour."""

_RING = np.array([[0, 1], [0, 5], [1, 2], [2, 3], [3, 4], [4, 5]], np.int32)


class Driving(NamedTuple):
    """What a bus line or a detour adds to a problem.

    Attributes
    ----------
    limits
        The most milliseconds, millimetres and hops of each direction.
    both_ways
        Whether a route has a way back of its own, and covers only what is in reach of both.
    boarding
        The nodes that cover anything.
    allowance, bends
        A direction may cost `allowance` parts in `WHOLE` of the shortest way, with that many bends.
    """

    moves: Moves
    limits: tuple[int, int, int]
    both_ways: bool
    boarding: BoolArray
    allowance: int = WHOLE
    bends: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    """What to solve, in whole numbers.

    Attributes
    ----------
    roads
        Where routes run.
    walk, reach
        A node covers the nodes within `reach` of it in `walk`, whose first nodes are those of `roads`.
    weights, charges
        What covering each site gains, and what having each node on the route costs.
    doors
        Where the sites join `walk`, or None when the sites are the nodes.
    ends
        The nodes where a route may end.
    source
        The node where routes start, or None for any of `ends`.
    min_cost, max_cost, max_resource
        Limits on the measure that routes are shortest by, and on the other one.
    floor
        Routes of less coverage are of no interest.
    driving
        The rules of a bus line or a detour. A bus line then runs on its moves, which lie within `roads`.
    premium
        What `weights` adds for each node that has to be served: more than all the rest together.
    """

    roads: PreparedGraph
    walk: PreparedGraph
    reach: int
    weights: Int64Array
    charges: Int64Array
    ends: BoolArray
    source: int | None = None
    min_cost: int = 0
    max_cost: int = FAR
    max_resource: int = FAR
    floor: int = 0
    doors: Doors | None = None
    driving: Driving | None = None
    premium: int = 0

    @property
    def unit_bits(self) -> int:
        """A route's score is ``(coverage << unit_bits) - cost``, so any coverage outweighs any length."""
        return unit_bits(self.roads, self.driving)

    @cached_property
    def ceilings(self) -> Int64Array:
        """The most that a route through each node could cover: all that can be walked to from its component."""
        count = len(self.charges)
        walkable = self.walk.components[:count]
        homes = walkable if self.doors is None else self.walk.components[self.doors.ends[:, 0]]
        totals = np.bincount(homes, self.weights, count).astype(np.int64)
        if self.walk is self.roads:
            return totals[walkable]
        # A component of the roads may touch several of the walks, and each of those counts once.
        pairs = np.unique(self.roads.components.astype(np.int64) * count + walkable)
        road_parts, walk_parts = np.divmod(pairs, count)
        return np.bincount(road_parts, totals[walk_parts], count).astype(np.int64)[self.roads.components]


def unit_bits(roads: PreparedGraph, driving: Driving | None) -> int:
    """Return how many bits hold the cost of any route."""
    if driving is None:
        return roads.span.bit_length()
    longest = 2 * driving.moves.span if driving.both_ways else roads.span
    return (longest * driving.allowance // WHOLE).bit_length()


def ring_problem() -> Problem:
    """Return a problem on a ring of six nodes, which is enough to compile a search."""
    ring = PreparedGraph(len(_RING), _RING, None, None)
    ones = np.ones(len(_RING), np.int64)
    return Problem(roads=ring, walk=ring, reach=1, weights=ones, charges=ones, ends=ones.astype(bool))


def driven_ring_problem(*, both_ways: bool, allowance: int = WHOLE, bends: int = 0) -> Problem:
    """Return the same problem for a vehicle."""
    network = Network("Ring", tuple(map(str, range(len(_RING)))), _RING)
    moves = build_moves(network, np.ones(2 * len(_RING), np.bool_), "hops")
    boarding = np.ones(len(_RING), np.bool_)
    return replace(ring_problem(), driving=Driving(moves, (FAR, FAR, FAR), both_ways, boarding, allowance, bends))
