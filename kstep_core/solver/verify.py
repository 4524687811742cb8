"""Check a route that came from somewhere other than the search."""

from itertools import pairwise

from kstep_core.arrays import Int32Array
from kstep_core.solver.kernels.graph import shortest_paths
from kstep_core.solver.problem import Problem


def is_allowed(problem: Problem, route: Int32Array) -> bool:
    """Return whether a list of nodes is a shortest path that meets the problem's pins and limits."""
    if not len(route):
        return False
    graph, cost, toll = problem.roads.graph, 0, 0
    for node, following in pairwise(route):
        arcs = [arc for arc in range(graph.starts[node], graph.starts[node + 1]) if graph.heads[arc] == following]
        if not arcs:
            return False
        cost, toll = cost + graph.costs[arcs[0]], toll + graph.tolls[arcs[0]]
    ends_fit = any(
        problem.ends[end] and (problem.ends[start] if problem.source is None else start == problem.source)
        for start, end in ((route[0], route[-1]), (route[-1], route[0]))
    )
    is_shortest = cost == shortest_paths(graph, route[:1]).distances[route[-1]]
    return bool(ends_fit and is_shortest and cost <= problem.max_cost and toll <= problem.max_toll)
