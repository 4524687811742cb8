"""The one problem that every option comes down to.

Over the shortest paths of a graph, maximise the weight of the union of the nodes' cover sets, less a charge
for each node of the path. Between equals, take the shorter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.placements import Doors
from kstep_core.solver.kernels.graph import FAR, Graph, Tree, build_graph, components, shortest_paths
from kstep_core.solver.sweeps.districts import Districts, districts_of
from kstep_core.solver.sweeps.elimination import Elimination, eliminate

if TYPE_CHECKING:
    from kstep_core.solver.directed.moves import Moves

WHOLE = 1_000_000


class Ranked(NamedTuple):
    """A graph with its nodes renumbered to their ranks in an elimination. Rank p holds node ``nodes[p]``."""

    elimination: Elimination
    graph: Graph
    nodes: Int32Array
    districts: Districts


class PreparedGraph:
    """A graph, and what the solver derives from it alone. It is worth keeping from one solve to the next."""

    def __init__(self, node_count: int, edges: Int32Array, costs: Int64Array | None, tolls: Int64Array | None) -> None:
        self._edges, self._costs, self._tolls = edges, costs, tolls
        self.graph = build_graph(node_count, edges, costs, tolls)
        self._ranked: Ranked | None = None

    @cached_property
    def components(self) -> Int32Array:
        """The lowest node of each node's component."""
        return components(self.graph)

    @cached_property
    def root_tree(self) -> Tree:
        """The shortest paths from the lowest node of each component."""
        roots = np.flatnonzero(self.components == np.arange(len(self.components)))
        return shortest_paths(self.graph, roots.astype(np.int32))

    @cached_property
    def span(self) -> int:
        """A cost that no shortest path exceeds."""
        return 2 * int(self.root_tree.distances.max())

    def ranked(self, stop: Int64Array) -> Ranked:
        """Return the graph in elimination order, or raise `StoppedError`."""
        if self._ranked is None:
            elimination = eliminate(self.graph, stop)
            ranks = elimination.ranks
            nodes = np.empty_like(ranks)
            nodes[ranks] = np.arange(len(ranks))
            graph = build_graph(len(ranks), ranks[self._edges], self._costs, self._tolls)
            self._ranked = Ranked(elimination, graph, nodes, districts_of(elimination))
        return self._ranked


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

    moves: "Moves"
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
    min_cost, max_cost, max_toll
        Limits on a route's two measures of length.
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
    max_toll: int = FAR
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
        pairs = np.unique(self.roads.components.astype(np.int64) * count + walkable)
        return np.bincount(pairs // count, totals[pairs % count], count).astype(np.int64)[self.roads.components]


def unit_bits(roads: PreparedGraph, driving: Driving | None) -> int:
    """Return how many bits hold the cost of any route."""
    if driving is None:
        return roads.span.bit_length()
    longest = 2 * driving.moves.span if driving.both_ways else roads.span
    return (longest * driving.allowance // WHOLE).bit_length()
