"""Check a route that came from somewhere other than the search."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.evaluation.coverage import score_courses
from kstep_core.network import node_named
from kstep_core.plan import Course
from kstep_core.result import Result, footprint_of
from kstep_core.routing.dijkstra import shortest_paths
from kstep_core.routing.graphs import course_along
from kstep_core.solver.formulate import Formulation
from kstep_core.solver.problem import WHOLE, Driving, Problem


def restore(formulation: Formulation, directions: Sequence[Int32Array]) -> Result | None:
    """Return the result of a route given as the nodes of each direction, or None if the settings do not allow it."""
    network, settings, problem = formulation[:3]
    if len(directions) != 1 + settings.bus or not all(map(len, directions)) or not _ends_fit(problem, directions):
        return None
    courses: list[Course] = []
    for nodes in directions:
        if problem.driving is None:
            if not _is_direct(problem, nodes):
                return None
            courses.append(course_along(network, nodes, settings.roads))
        elif (arcs := _legal_arcs(problem.driving, nodes)) is None:
            return None
        else:
            courses.append(Course(nodes, arcs // 2))
    result = score_courses(network, settings, formulation.weights, courses)
    served = [node_named(network, node, "serve") for node in settings.serve or ()]
    return result if np.isin(served, footprint_of(result).reached).all() else None


def _ends_fit(problem: Problem, directions: Sequence[Int32Array]) -> bool:
    first, last = directions[0][[0, -1]]
    if len(directions) > 1 and directions[1][[0, -1]].tolist() != [last, first]:
        return False
    if problem.source is None:
        return bool(problem.ends[first] and problem.ends[last])
    return bool((first == problem.source and problem.ends[last]) or (last == problem.source and problem.ends[first]))


def _is_direct(problem: Problem, route: Int32Array) -> bool:
    """Return whether some nodes are a shortest path within the limits."""
    graph = problem.roads.graph
    cost = 0
    resource = 0
    for node, following in pairwise(route):
        arcs = [arc for arc in range(graph.starts[node], graph.starts[node + 1]) if graph.heads[arc] == following]
        if not arcs:
            return False
        cost += graph.costs[arcs[0]]
        resource += graph.resources[arcs[0]]
    is_shortest = cost == shortest_paths(graph, route[:1]).distances[route[-1]]
    return bool(is_shortest and cost <= problem.max_cost and resource <= problem.max_resource)


def _legal_arcs(driving: Driving, nodes: Int32Array) -> np.ndarray | None:
    """Return the arcs through some nodes, if they are legal, within the limits, and direct or an allowed detour."""
    from kstep_core.routing.driving import follow

    moves = driving.moves
    graph = driving.moves.graph()
    way = follow(moves, nodes)
    if way is None or (way.measures > driving.limits).any():
        return None

    def distances_from(index: int) -> np.ndarray:
        return shortest_paths(graph, [moves.origins[nodes[index]]]).distances[moves.terminals[nodes[index:]]]

    cost = int(way.measures[moves.measure])
    direct = int(distances_from(0)[-1])
    if cost == direct:
        return way.arcs
    if cost * WHOLE > direct * driving.allowance or len(set(nodes.tolist())) < len(nodes):
        return None
    # Each round adds the positions that one more shortest leg can reach, from those of the last round.
    tried: set[int] = set()
    bends = {0}
    for _ in range(driving.bends + 1):
        starts = bends - tried
        tried |= bends
        for start in starts:
            rest = follow(moves, nodes[start:])
            assert rest is not None
            bends.update((start + 1 + np.flatnonzero(rest.spent == distances_from(start)[1:])).tolist())
        if len(nodes) - 1 in bends:
            return way.arcs
    return None
