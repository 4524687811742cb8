"""Graphs renumbered in elimination order. Each ordering is found once, and kept for as long as its graph is."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, distinct
from kstep_core.routing.dijkstra import Graph, build_graph
from kstep_core.routing.graphs import PreparedGraph
from kstep_core.routing.moves import Moves
from kstep_core.routing.roadmap import Roadmap
from kstep_core.runtime.control import check
from kstep_core.solver.sweeps.districts import Districts, districts_of
from kstep_core.solver.sweeps.elimination import Elimination, eliminate, with_sorted_heads


class Ranked(NamedTuple):
    """A graph with its nodes renumbered to their ranks in an elimination. Rank p holds node ``nodes[p]``."""

    elimination: Elimination
    graph: Graph
    nodes: Int32Array
    districts: Districts


_GRAPHS: WeakKeyDictionary[PreparedGraph, Ranked] = WeakKeyDictionary()
_MOVES: WeakKeyDictionary[Moves, tuple[Elimination, Districts, Roadmap]] = WeakKeyDictionary()


def ranked_graph(roads: PreparedGraph, stop: Int64Array) -> Ranked:
    """Return a graph in elimination order, or raise `StoppedError`."""
    if roads not in _GRAPHS:
        elimination = eliminate(roads.graph, stop)
        ranks = elimination.ranks
        nodes = np.empty_like(ranks)
        nodes[ranks] = np.arange(len(ranks))
        graph = build_graph(len(ranks), ranks[roads.edges], roads.costs, roads.resources)
        _GRAPHS[roads] = Ranked(elimination, graph, nodes, districts_of(elimination))
    return _GRAPHS[roads]


def ranked_moves(moves: Moves, stop: Int64Array) -> tuple[Elimination, Districts, Roadmap]:
    """Return an elimination order of a vehicle's states, its districts, and the roadmap with the states as ranks."""
    if moves not in _MOVES:
        count = len(moves.junctions)
        pairs = np.minimum(moves.tails, moves.heads) * count + np.maximum(moves.tails, moves.heads)
        edges = np.column_stack(np.divmod(distinct(pairs), count)).astype(np.int32)
        check(stop)
        elimination = eliminate(build_graph(count, edges), stop, count // len(moves.origins))
        elimination = with_sorted_heads(elimination)
        districts = districts_of(elimination)
        check(stop)
        _MOVES[moves] = elimination, districts, moves.roadmap(elimination.ranks)
    return _MOVES[moves]
