"""Single legal ways, found or checked one at a time."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import Course, Pace
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.graphs import EVERY_STREET, Roads, chosen_streets, kept_with, roads_key
from kstep_core.routing.moves import Moves, build_moves
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.routing.timing import pace_of, timing_of
from kstep_core.settings import Settings
from kstep_core.units import MS_PER_MINUTE


class Drive(NamedTuple):
    """The arcs of a legal way, its cost after each of them, and its milliseconds, millimetres and hops."""

    arcs: Int64Array
    spent: Int64Array
    measures: Int64Array


def chosen_arcs(network: Network, roads: Roads) -> BoolArray:
    """Mark the arcs that a search for a bus line may use: those of some classes, or all but the service roads."""
    return np.repeat(chosen_streets(network, roads), 2)


def moves_of(network: Network, settings: Settings) -> Moves:
    """Return the moves that some settings allow a search. Only a bus has rules to obey."""
    return _kept_moves(network, settings, settings.roads)


def _kept_moves(network: Network, settings: Settings, roads: Roads) -> Moves:
    timed = settings.route_by == "time" or settings.max_minutes is not None
    key = roads_key(network, roads, bus=settings.bus)
    return kept_with(network, _moves, settings.bus, settings.route_by, key, pace_of(settings) if timed else None)


def _moves(network: Network, bus: bool, measure: str, roads: Roads, pace: Pace | None) -> Moves:
    usable, traffic = chosen_arcs(network, roads), traffic_of(network)
    if not bus:
        return build_moves(network, usable, measure)
    return build_moves(network, usable & traffic.allowed, measure, traffic.bans, pace and timing_of(network, pace))


def turning_moves(network: Network, settings: Settings) -> Moves:
    """Return a bus's moves on every street, service roads included, with none straight back.

    A shortest way needs no such rule, but a way through several points does.
    """
    moves = _kept_moves(network, settings, EVERY_STREET)
    traffic = traffic_of(network)
    two_way = np.flatnonzero(traffic.allowed.reshape(-1, 2).all(axis=1))
    if moves.has_turns or not len(two_way):
        return moves
    # One ban makes the states arcs, and between arcs there is no U-turn anywhere.
    u_turn = (2 * int(two_way[0]), 2 * int(two_way[0]) + 1)
    return build_moves(network, traffic.allowed, settings.route_by, [u_turn], timing_of(network, pace_of(settings)))


def course_of(network: Network, settings: Settings, start: int, arcs: Int64Array) -> Course:
    """Return the course that drives some arcs from a node."""
    arcs = np.asarray(arcs, np.int64)
    nodes = np.concatenate(([start], all_streets(network).ends.ravel()[arcs ^ 1])).astype(np.int32)
    minutes = timing_of(network, pace_of(settings)).along(arcs) / MS_PER_MINUTE if settings.bus else None
    return Course(nodes, arcs // 2, minutes)


def drive(moves: Moves, waypoints: Sequence[int], resource: int = 1, costs: Int64Array | None = None) -> Drive | int:
    """Return the cheapest legal way through some junctions in order, or the index of the first that it cannot reach.

    Of equally cheap ways it takes the one with least of the measure `resource`. `costs` replaces those of the moves.
    """
    graph, trees = moves.graph(resource=resource, costs=costs), []
    states, spent = moves.origins[[waypoints[0]]], np.zeros(1, np.int64)
    for index, junction in enumerate(waypoints[1:], 1):
        # Before the last junction, a dearer way in may lead on more cheaply, so all of them are needed.
        goal = int(moves.terminals[junction]) if index == len(waypoints) - 1 else -1
        tree = shortest_paths(graph, states.astype(np.int32), head_starts=spent, goal=goal)
        states = np.flatnonzero((moves.junctions == junction) & (tree.distances < FAR))
        if not len(states):
            return index
        spent = tree.distances[states]
        trees.append(tree)
    path = [int(moves.terminals[waypoints[-1]])] if trees else []
    for tree in reversed(trees):
        path[:1] = tree.path_to(path[0]).tolist()
    ahead = moves.ahead
    taken = [
        ahead.moves[
            ahead.starts[state] + np.argmax(ahead.others[ahead.starts[state] : ahead.starts[state + 1]] == onward)
        ]
        for state, onward in pairwise(path)
    ]
    return _drive_of(moves, taken)


def follow(moves: Moves, nodes: Int32Array) -> Drive | None:
    """Return the cheapest legal way that passes exactly these junctions, or None if there is none."""
    roadmap = moves.plain
    starts, others, numbers = roadmap.ahead
    ways: dict[int, tuple[tuple[int, int], tuple[int, ...]]] = {roadmap.origins[nodes[0]]: ((0, 0), ())}
    for junction in nodes[1:]:
        offers = [
            (others[link], ((cost + roadmap.costs[move], length + roadmap.measures[move, 1]), (*taken, move)))
            for state, ((cost, length), taken) in ways.items()
            for link in range(starts[state], starts[state + 1])
            if roadmap.junctions[others[link]] == junction and roadmap.arcs[move := numbers[link]] != NO_ARC
        ]
        ways = dict(sorted(offers, key=lambda offer: offer[1], reverse=True))  # The last of a state's offers stays.
    return _drive_of(moves, min(ways.values())[1]) if ways else None


def _drive_of(moves: Moves, taken: Sequence[int]) -> Drive:
    numbers = np.array(taken, np.int64)
    arcs = moves.arcs[numbers]
    spent = np.cumsum(moves.measures[numbers[arcs != NO_ARC], moves.measure])
    return Drive(arcs[arcs != NO_ARC], spent, moves.measures[numbers].sum(axis=0))


def pack(start: int, directions: Sequence[Int64Array]) -> Int32Array:
    """Return a route as the kernels write it: its first junction, how many arcs lead out, and then all its arcs."""
    return np.concatenate(([start, len(directions[0])], *directions)).astype(np.int32)


def unpack(network: Network, settings: Settings, path: Int32Array, both_ways: bool) -> list[Course]:
    """Return the courses of a packed route."""
    out = course_of(network, settings, path[0], path[2 : 2 + path[1]].astype(np.int64))
    if not both_ways:
        return [out]
    return [out, course_of(network, settings, out.nodes[-1], path[2 + path[1] :].astype(np.int64))]
