"""The legal way that a bus takes through the points of a drawing, and the way back that keeps to it.

A point is a *gate*: a few junctions, any one of which the bus has to pass, each at a fine. So a click on the wrong
side of a dual carriageway, or a way back beside a one-way street, does not send the bus round a block. The way is the
cheapest through all the gates in order, found with one run of Dijkstra's algorithm for each leg.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.geometry import metres_per_unit, to_space
from kstep_core.network import Network, all_streets
from kstep_core.plan import Course
from kstep_core.routing.dijkstra import FAR, Graph, Tree, shortest_paths
from kstep_core.routing.moves import Moves
from kstep_core.routing.roadmap import MEASURES, NO_ARC
from kstep_core.units import MM_PER_METRE

_BARRED = 1 << 50
_DEARER_OFF_THE_WAY_OUT = 2
_DEARER_OFF_THE_CORRIDOR = 8
_CHEAPER_ON_THE_OLD_WAY = 1000
_FINE_PER_METRE = 3
"""Missing a point by a metre costs as much as driving this many."""

_ROUND_A_BLOCK = 1000
"""A way into a gate that is longer than the cheapest by this many metres is followed only when all others fail."""


class Gate(NamedTuple):
    """Junctions of which a way has to pass one, the nearest first, and the metres by which each misses the point."""

    junctions: Int32Array
    misses: Int64Array


class Way(NamedTuple):
    """A legal course, and the position among its nodes at which it passes each gate."""

    course: Course
    passes: list[int]


def gate_at(junction: int) -> Gate:
    """Return the gate of one junction alone."""
    return Gate(np.array([junction], np.int32), np.zeros(1, np.int64))


def gate_near(network: Network, junction: int, metres: float) -> Gate:
    """Return the gate of a junction and all those within some metres of it."""
    if network.xy is None:
        return gate_at(junction)
    # A box first, since measuring to every junction of a region would take longer than the drawing.
    latitude = np.radians(network.xy[junction, 1])
    reach = metres / 111_000 / np.cos(latitude) if network.on_globe else metres / metres_per_unit(network)
    near = np.flatnonzero(np.abs(network.xy[:, 0] - network.xy[junction, 0]) <= reach)
    near = np.concatenate(([junction], near[near != junction]))
    points = to_space(network, network.xy[near])
    misses = np.linalg.norm(points - points[0], axis=1) * metres_per_unit(network)
    order = np.argsort(misses, kind="stable")
    order = order[misses[order] <= metres]
    return Gate(near[order].astype(np.int32), np.rint(misses[order]).astype(np.int64))


def gate_with_escape(network: Network, junction: int, metres: float, escape: float) -> Gate:
    """Return the gate of `gate_near`, with the junctions as far as `escape` too, at a far higher fine.

    Those are passed only where the nearer ones need a long way round, as a point on a flyover does.
    """
    junctions, misses = gate_near(network, junction, max(metres, escape))
    return Gate(junctions, misses + np.where(misses > metres, _ROUND_A_BLOCK // _FINE_PER_METRE, 0))


class Roads:
    """The moves open to a bus, priced for each kind of leg. A closed street is barred in all of them."""

    def __init__(self, network: Network, moves: Moves, closed_streets: Sequence[int] = ()) -> None:
        self.network = network
        self.moves = moves
        self._closed = self._moves_along(np.array([2 * street + side for street in closed_streets for side in (0, 1)]))
        self._costs = moves.measures[:, moves.measure]
        millimetres = moves.measures[:, MEASURES.index("length")].sum()
        self.cost_per_metre = MM_PER_METRE * float(self._costs.sum() / max(millimetres, 1))

    def plain(self) -> Graph:
        """Return the moves at their own costs."""
        return self._priced(self._costs)

    def back_along(self, way_out: Course, corridor: BoolArray | None = None) -> Graph:
        """Return the moves, dearer wherever they leave the streets of the way out.

        Beyond the junctions of a `corridor` they are dearer still, or a motorway far from the way out would win.
        """
        factors = np.where(self._moves_along(way_out.arcs ^ 1), 1, _DEARER_OFF_THE_WAY_OUT)
        if corridor is not None:
            factors[~corridor[self.moves.junctions[self.moves.heads]]] = _DEARER_OFF_THE_CORRIDOR
        return self._priced(self._costs * factors)

    def keeping_to(self, old: Course) -> Graph:
        """Return the moves, so cheap along an earlier course that a leg leaves it only where it has to."""
        cheap = -(-self._costs // _CHEAPER_ON_THE_OLD_WAY)
        return self._priced(np.where(self._moves_along(old.arcs), cheap, self._costs))

    def _moves_along(self, arcs: Int64Array) -> BoolArray:
        marked = np.zeros(all_streets(self.network).ends.size + 1, np.bool_)  # The last is for moves with no arc.
        marked[arcs.astype(np.int64)] = True
        return marked[self.moves.arcs]

    def _priced(self, costs: Int64Array) -> Graph:
        return self.moves.graph(costs=np.where(self._closed, _BARRED, costs))


def way_through(roads: Roads, gates: Sequence[Gate], legs: Sequence[Graph]) -> Way | int:
    """Return the cheapest legal way through some gates in order, or the index of the first that it cannot reach.

    `legs` has the prices from each gate to the next. The bus may turn round at a gate that is in a dead end.
    """
    way = _way_through(roads, gates, legs, round(_ROUND_A_BLOCK * roads.cost_per_metre))
    if isinstance(way, Way):
        return way
    return _way_through(roads, gates, legs, _BARRED)


def _way_through(roads: Roads, gates: Sequence[Gate], legs: Sequence[Graph], slack: int) -> Way | int:
    moves = roads.moves
    degrees = np.bincount(all_streets(roads.network).ends.ravel(), minlength=roads.network.node_count)
    states = moves.origins[gates[0].junctions]
    spent = _fines(roads, gates[0])
    trees = []
    turned_from: list[dict[int, int]] = []
    for index, (gate, graph) in enumerate(zip(gates[1:], legs, strict=True), 1):
        tree = _reach(graph, states, spent, int(moves.terminals[gate.junctions[0]]), slack)
        fines = np.full(roads.network.node_count, FAR, np.int64)
        fines[gate.junctions] = _fines(roads, gate)
        states = np.flatnonzero(tree.distances < FAR)
        states = states[fines[moves.junctions[states]] < FAR]
        if not len(states):
            return index
        spent = tree.distances[states] + fines[moves.junctions[states]]
        trees.append(tree)
        turned_from.append({})
        tip = gate.junctions[0]
        can_turn = degrees[tip] == 1 and index < len(legs) and tree.distances[moves.terminals[tip]] < FAR
        if can_turn and moves.origins[tip] not in states:
            turned_from[-1][int(moves.origins[tip])] = int(moves.terminals[tip])
            states = np.append(states, moves.origins[tip])
            spent = np.append(spent, tree.distances[moves.terminals[tip]])

    finishes = np.isin(states, moves.terminals[gates[-1].junctions]) | (not trees)
    state = int(states[finishes][np.argmin(spent[finishes])])
    parts: list[list[int]] = []
    for tree, turned in zip(reversed(trees), reversed(turned_from), strict=True):
        path = tree.path_to(turned.get(state, state)).tolist()
        parts.insert(0, _arcs_along(moves, path))
        state = path[0]
    arcs = np.array([arc for part in parts for arc in part], np.int64)
    nodes = np.concatenate(([moves.junctions[state]], all_streets(roads.network).ends.ravel()[arcs ^ 1]))
    return Way(Course(nodes.astype(np.int32), arcs // 2), np.cumsum([0, *map(len, parts)]).tolist())


def _fines(roads: Roads, gate: Gate) -> Int64Array:
    return np.rint(gate.misses * _FINE_PER_METRE * roads.cost_per_metre).astype(np.int64)


def _reach(graph: Graph, states: Int64Array, spent: Int64Array, goal: int, slack: int) -> Tree:
    """Return the cheapest ways as far as a goal and `slack` beyond, since a dearer way in may lead on more cheaply."""
    origins = states.astype(np.int32)
    first = shortest_paths(graph, origins, _BARRED - 1, spent, goal=goal)
    if first.distances[goal] == FAR:
        return first
    return shortest_paths(graph, origins, min(int(first.distances[goal]) + slack, _BARRED - 1), spent)


def _arcs_along(moves: Moves, path: Sequence[int]) -> list[int]:
    starts, others, numbers = moves.ahead
    arcs = []
    for state, onward in pairwise(path):
        link = starts[state] + others[starts[state] : starts[state + 1]].tolist().index(onward)
        arcs.append(int(moves.arcs[numbers[link]]))
    return [arc for arc in arcs if arc != NO_ARC]
