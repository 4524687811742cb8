"""A person's own route, scored against the best direct route of no greater length."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.errors import InputError, NoRouteError
from kstep_core.evaluation.coverage import score_courses
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import Network, traffic_of
from kstep_core.plan import Course
from kstep_core.result import Result
from kstep_core.routing.dijkstra import FAR, Graph, shortest_paths
from kstep_core.routing.graphs import course_along, graph_of, require_lengths
from kstep_core.run import Run
from kstep_core.settings import Settings, Trait
from kstep_core.solver.solve import Solver, solve_settings


class Contest(NamedTuple):
    """The person's route, and the best shortest path that is no longer."""

    own: Result
    best: Result


def own_route(network: Network, settings: Settings, waypoints: Sequence[int]) -> Result:
    """Return the score of the route that joins the waypoints in order, each to the next by the shortest way."""
    if not waypoints:
        raise InputError("Your route has no points. Give at least one.")
    if settings.bus:
        return score_courses(network, settings, weights_of(network, settings), _own_line(network, settings, waypoints))
    graph = graph_of(network, "hops" if network.lengths is None else "length").graph
    route = [waypoints[0]]
    for index, (start, end) in enumerate(pairwise(waypoints), 1):
        tree = shortest_paths(graph, [start])
        if tree.distances[end] == FAR:
            raise NoRouteError(f"No street joins points {index} and {index + 1} of your route. Move one of them.")
        route.extend(tree.path_to(end)[1:].tolist())
    course = course_along(network, np.array(route, np.int32))
    return score_courses(network, settings, weights_of(network, settings), [course])


def _own_line(network: Network, settings: Settings, waypoints: Sequence[int]) -> list[Course]:
    """Return the legal way through the waypoints, and a legal way back that keeps to it wherever it may.

    The way back passes those waypoints that the way out runs through on two-way streets. Sent to any other, it
    would have to go round a block.
    """
    from kstep_core.routing.drawing import Roads, gate_at, way_through
    from kstep_core.routing.driving import course_of, turning_moves
    from kstep_core.routing.retracing import held_to

    require_lengths(network, settings)
    moves = turning_moves(network, settings)
    kept = held_to(network, moves, waypoints)
    waypoints = [waypoints[position] for position in kept]
    roads = Roads(network, moves)

    def drive(points: Sequence[int], prices: Graph) -> Course | int:
        way = way_through(roads, list(map(gate_at, points)), [prices] * (len(points) - 1))
        return way if isinstance(way, int) else course_of(network, settings, points[0], way.course.arcs)

    out = drive(waypoints, roads.plain())
    if isinstance(out, int):
        start, end = (network.ids[node] for node in waypoints[out - 1 : out + 1])
        raise NoRouteError(
            f"A bus cannot legally drive from point {kept[out - 1] + 1} of your route (node {start}) "
            f"to point {kept[out] + 1} (node {end}). Move one of them."
        )
    reversible = traffic_of(network).allowed[out.arcs ^ 1]
    two_way = set(out.nodes[1:-1][reversible[:-1] & reversible[1:]].tolist())
    for inner in ([node for node in waypoints[-2:0:-1] if node in two_way], []):
        points = [waypoints[-1], *inner, waypoints[0]]
        points = [points[position] for position in held_to(network, moves, points)]
        if not isinstance(back := drive(points, roads.back_along(out)), int):
            return [out, back]
    raise NoRouteError("A bus has no legal way back from the last point of your route to the first. Move one of them.")


def rival_settings(own: Result, settings: Settings) -> Settings:
    """Return the settings of the rival: the same catchment and demand, free ends, and no greater length."""
    free = settings.without(Trait.FREED_FOR_RIVAL)
    if own.length_m is None:
        return replace(free, max_hops=own.hops)
    return replace(free, max_length=max(own.length_m, own.return_length_m or 0))


def contest(
    network: Network, settings: Settings, waypoints: Sequence[int], run: Run, solver: Solver = solve_settings
) -> Contest:
    """Score a person's route against its rival. Theirs need not be a shortest path, so it may win."""
    own = replace(own_route(network, settings, waypoints), _is_own=True)
    return Contest(own, solver(network, rival_settings(own, settings), run))
