"""A person's own route, scored against the best direct route of no greater length."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.errors import InputError, NoRouteError
from kstep_core.network import Network
from kstep_core.result import Result
from kstep_core.run import Run
from kstep_core.settings import Settings, Trait
from kstep_core.solver.graphs import course_along, graph_of
from kstep_core.solver.kernels.graph import FAR, shortest_paths
from kstep_core.solver.scoring import score_courses
from kstep_core.solver.sites import weights_of
from kstep_core.solver.solve import Solver, solve_settings


class Contest(NamedTuple):
    """The person's route, and the best shortest path that is no longer."""

    own: Result
    best: Result


def own_route(network: Network, settings: Settings, waypoints: Sequence[int]) -> Result:
    """Return the score of the route that joins the waypoints in order, each to the next by the shortest way."""
    if not waypoints:
        raise InputError("Your route has no points. Give at least one.")
    graph = graph_of(network, "hops" if network.lengths is None else "length").graph
    route = [waypoints[0]]
    for index, (start, end) in enumerate(pairwise(waypoints), 1):
        tree = shortest_paths(graph, [start])
        if tree.distances[end] == FAR:
            raise NoRouteError(f"No street joins points {index} and {index + 1} of your route. Move one of them.")
        route.extend(tree.path_to(end)[1:].tolist())
    course = course_along(network, np.array(route, np.int32))
    return score_courses(network, settings, weights_of(network, settings), [course])


def _rival_settings(own: Result, settings: Settings) -> Settings:
    """Return the settings of the rival: the same catchment and demand, free ends, and no greater length."""
    free = settings.without(Trait.FREED_FOR_RIVAL)
    return replace(free, max_hops=own.hops) if own.length_m is None else replace(free, max_length=own.length_m)


def contest(
    network: Network, settings: Settings, waypoints: Sequence[int], run: Run, solver: Solver = solve_settings
) -> Contest:
    """Score a person's route against its rival. Theirs need not be a shortest path, so it may win."""
    own = own_route(network, settings, waypoints)
    return Contest(own, solver(network, _rival_settings(own, settings), run))
