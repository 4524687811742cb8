"""What to answer when a search ends with no route: any allowed one, or the reason that there is none."""

from dataclasses import replace

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.errors import NoRouteError
from kstep_core.naming import name_of_id
from kstep_core.network import Network
from kstep_core.plan import Course
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.graphs import course_along
from kstep_core.run import Run
from kstep_core.solver.finding import find_route
from kstep_core.solver.formulate import Formulation, formulate
from kstep_core.solver.problem import Driving
from kstep_core.solver.search import Incumbent

_SHORTENINGS = 12


def any_route(formulation: Formulation) -> list[Course]:
    """Return a long route that meets the limits, for a search that was stopped before it found one."""
    network, settings, problem = formulation[:3]
    longest = min(problem.max_cost, FAR - 1)
    if problem.source is None:  # This tree is at hand, and on a large network a new one would hold up a Stop.
        tree = problem.roads.root_tree
        usable = problem.ends & (problem.ceilings == problem.ceilings[problem.ends].max())
    else:
        tree = shortest_paths(problem.roads.graph, [problem.source], longest)
        usable = problem.ends
    allowed = usable & (tree.distances <= longest) & (tree.resources <= problem.max_resource)
    path = tree.path_to(int(np.argmax(np.where(allowed, tree.distances, -1))))
    if problem.driving is None:
        return [course_along(network, path, settings.roads)]
    from kstep_core.routing.driving import course_of

    first = int(path[0])
    # A legal way is longer than that path, so try ever nearer points of it. The last is the start itself.
    nearer = path[np.linspace(len(path) - 1, 0, _SHORTENINGS).astype(int)].tolist()
    if problem.ends.sum() <= 1:  # The other end is pinned.
        nearer = np.flatnonzero(problem.ends).tolist()
    for last in dict.fromkeys(nearer):
        courses = []
        for ends in ([first, last], [last, first]):
            if (arcs := _fitting_way(problem.driving, ends)) is None:
                break
            courses.append(course_of(network, settings, ends[0], arcs))
        else:
            return courses
    raise NoRouteError(
        "No route was found between the pinned ends that keeps to all the limits at once. Raise one, or move an end.",
        option="target",
    )


def _fitting_way(driving: Driving, ends: list[int]) -> Int64Array | None:
    """Return the arcs of a cheapest way that keeps to the limits, trying the least of each measure that is limited."""
    from kstep_core.routing.driving import Drive, drive

    moves = driving.moves
    resources = [resource for resource, limit in enumerate(driving.limits) if limit < FAR and resource != moves.measure]
    for resource in resources or [moves.measure]:
        way = drive(moves, ends, resource)
        if isinstance(way, Drive) and (way.measures <= driving.limits).all():
            return way.arcs
    return None


def unserved(formulation: Formulation, incumbent: Incumbent, run: Run) -> NoRouteError:
    """Return the error for nodes that no route serves together. It names a set from which none can be dropped."""
    network, settings = formulation[:2]
    conflict = list(settings.serve or ())
    proven = incumbent.proven
    if not proven and run.over:
        return NoRouteError(
            f"The search ended before it found a route that serves {_nodes(network, conflict)}. Allow it more time.",
            option="time_limit",
        )
    # A deletion filter (Chinneck and Dravnieks, 1991): drop each node without which there is still no route.
    for node in list(conflict):
        rest = [other for other in conflict if other != node]
        if rest:
            without = formulate(network, replace(settings, serve=rest), np.zeros_like(formulation.weights))
            found, outcome = find_route(without, replace(run, progress=None))
            if found is None and (outcome.proven or not (proven or run.over)):
                conflict = rest
    verdict = "No allowed route has" if proven else "No route was found that has"
    remedy = "Lengthen the walk, ease the limits or allow a detour" + (", or drop one." if len(conflict) > 1 else ".")
    return NoRouteError(f"{verdict} {_nodes(network, conflict)} within the walk. {remedy}", option="serve")


def _nodes(network: Network, conflict: list[str]) -> str:
    ids = [node if (name := name_of_id(network, node)) == node else f"{node} ({name})" for node in conflict]
    if len(ids) == 1:
        return f"node {ids[0]}"
    return f"{'both' if len(ids) == 2 else 'all of'} nodes {', '.join(ids[:-1])} and {ids[-1]}"
