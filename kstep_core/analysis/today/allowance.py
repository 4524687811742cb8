"""What today's line spends, and so what its rival may: a round trip, a detour and a spacing of stops."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from kstep_core.analysis.today.lines import AuditedLine, ends_on_network, metres_on_network
from kstep_core.arrays import BoolArray, FloatArray, Int32Array
from kstep_core.geometry import coordinates, metres_per_unit, to_space
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import OFF_NETWORK, Calls
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.driving import moves_of
from kstep_core.routing.graphs import graph_of
from kstep_core.routing.moves import Moves
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.settings import MOST_DETOUR, Settings
from kstep_core.units import MM_PER_METRE

_MOST_TERMINI = 10
_NEAR_AN_END_METRES = 300
# A feed's shape and a map's streets are two drawings of one road, and their lengths differ by about this share.
_MEASURING_ERROR = 0.005


class Allowance(NamedTuple):
    """What a rival is held to.

    Attributes
    ----------
    round_trip_m
        The metres that today's line runs on the network, out and back.
    detour
        The percentage by which that exceeds the shortest legal round trip between its ends.
    spacing_m
        The mean metres between its stops.
    ends
        Two junctions at its ends that a bus can join within the round trip, or None if there are none. A loop's are
        at its start and at the stop farthest from there.
    longer_way_m
        The longer of the shortest ways out and back between those.
    """

    round_trip_m: float
    detour: float
    spacing_m: float
    ends: tuple[int, int] | None
    longer_way_m: float


def allowance_of(network: Network, line: AuditedLine, planning: Settings) -> Allowance:
    """Return the allowance of a line that runs on the network, among the roads that `planning` allows."""
    directions = [pattern.calls for pattern in line.line.directions if metres_on_network(pattern.calls)]
    lengths = [metres_on_network(calls) for calls in directions]
    if not line.has_shape:
        lengths = [max(metres_on_network(calls), _by_the_streets(network, calls)) for calls in directions]
    spacing = sum(lengths) / max(sum(int(_served_here(calls).sum()) - 1 for calls in directions), 1)

    moves = moves_by_length(network, planning)
    termini = _termini(network, moves)
    start, end = _far_ends(network, line, directions[0])
    starts, start_misses = _junctions_near(network, start, termini)
    ends, end_misses = _junctions_near(network, end, termini)
    out = shortest_metres(moves, starts, ends)
    back = shortest_metres(moves, ends, starts).T
    shortest = np.where(starts[:, None] == ends, np.inf, out + back)

    round_trip = sum(lengths)
    if len(directions) == 1 and not line.loop:
        # The feed gives one direction, but the bus has to come back, if only by the shortest way.
        round_trip += back[0, 0] if np.isfinite(back[0, 0]) else round_trip
    if not line.has_shape and np.isfinite(shortest[0, 0]):
        round_trip = max(round_trip, shortest[0, 0])

    # The junction nearest to a terminus may be on the wrong side of a dual carriageway, so several are tried.
    misses = np.where(shortest <= round_trip * (1 + _MEASURING_ERROR), start_misses[:, None] + end_misses, np.inf)
    if not np.isfinite(misses).any():
        return Allowance(float(round_trip), 0.0, spacing, None, 0.0)
    pair = np.unravel_index(np.argmin(misses), misses.shape)
    round_trip = max(round_trip, shortest[pair])
    detour = min(100 * (round_trip / shortest[pair] - 1), MOST_DETOUR)
    junctions = (int(starts[pair[0]]), int(ends[pair[1]]))
    return Allowance(float(round_trip), float(detour), spacing, junctions, float(max(out[pair], back[pair])))


def moves_by_length(network: Network, planning: Settings) -> Moves:
    """Return a bus's moves on the roads that some settings allow, priced by their length."""
    return moves_of(network, Settings(bus=True, route_by="length", roads=planning.roads))


def shortest_metres(moves: Moves, origins: Int32Array, destinations: Int32Array) -> FloatArray:
    """Return the metres of the shortest legal way from each origin to each destination, or infinity."""
    graph = moves.graph()
    trees = (shortest_paths(graph, moves.origins[[origin]].astype(np.int32)) for origin in origins.tolist())
    millimetres = np.array([tree.distances[moves.terminals[destinations]] for tree in trees])
    return np.where(millimetres < FAR, millimetres / MM_PER_METRE, np.inf)


def _served_here(calls: Calls) -> BoolArray:
    return (calls.nodes != OFF_NETWORK) & (calls.pick_up | calls.drop_off)


def _by_the_streets(network: Network, calls: Calls) -> float:
    """Return the metres from stop to stop by the shortest streets, for a feed that does not say which it takes."""
    graph = graph_of(network, "length").graph
    millimetres = 0
    for here, onward in pairwise(calls.nodes.tolist()):
        if OFF_NETWORK not in (here, onward):
            step = int(shortest_paths(graph, [here], goal=onward).distances[onward])
            millimetres += step if step < FAR else 0
    return millimetres / MM_PER_METRE


def _far_ends(network: Network, line: AuditedLine, calls: Calls) -> FloatArray:
    ends = ends_on_network(calls)
    if line.loop:
        stops = calls.xy[_served_here(calls)]
        points = to_space(network, stops)
        ends[1] = stops[np.linalg.norm(points - points[0], axis=1).argmax()]
    return ends


def _termini(network: Network, moves: Moves) -> Int32Array:
    """Return the junctions where people can board, in the largest part that a bus can both reach and leave."""
    ends = all_streets(network).ends.ravel()
    arcs = np.unique(moves.arcs[moves.arcs != NO_ARC])
    links = coo_array((np.ones(len(arcs), dtype=bool), (ends[arcs], ends[arcs ^ 1])), shape=(network.node_count,) * 2)
    parts = connected_components(links, connection="strong")[1]
    boarding = traffic_of(network).boarding
    usable = (parts == np.bincount(parts, boarding).argmax()) & boarding
    if not usable.any():
        # Nobody can board anywhere, so any junction will do as well as another.
        usable[:] = True
    return np.flatnonzero(usable).astype(np.int32)


def _junctions_near(network: Network, xy: FloatArray, among: Int32Array) -> tuple[Int32Array, FloatArray]:
    """Return the junction nearest to a point and a few that are nearly as near, with their metres from it."""
    offsets = to_space(network, coordinates(network)[among]) - to_space(network, xy[None])
    metres = np.linalg.norm(offsets, axis=1) * metres_per_unit(network)
    nearest = np.argsort(metres, kind="stable")[:_MOST_TERMINI]
    nearest = nearest[metres[nearest] <= max(metres.min(), _NEAR_AN_END_METRES)]
    return among[nearest], metres[nearest]
