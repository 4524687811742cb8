"""Pinned ends: which nodes they are, and why no route can join them."""

from kstep_core.arrays import BoolArray
from kstep_core.errors import NoRouteError
from kstep_core.network import Network, node_named, traffic_of
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.settings import Settings
from kstep_core.solver.problem import Problem
from kstep_core.units import to_metres, to_millimetres


def pinned_nodes(network: Network, settings: Settings, ends: BoolArray) -> list[int]:
    """Return the pinned start and end, as far as they are given. Each has to be one of `ends`."""
    pins = []
    for option, node_id in (("source", settings.source), ("target", settings.target)):
        if node_id is None:
            continue
        pins.append(node_named(network, node_id, option))
        if not ends[pins[-1]]:
            where = "not on a road of the chosen classes"
            if settings.roads is None:
                where = "on a service road, which a search takes only if that class is chosen"
            raise NoRouteError(f"Node {node_id} is {where}. Move the pin, or allow more classes.", option=option)
    return pins


def require_route(network: Network, settings: Settings, problem: Problem, target: int) -> None:
    """Refuse two pinned ends that no route can join, with the reason."""
    assert problem.source is not None
    tree = shortest_paths(problem.roads.graph, [problem.source])
    pins = f"nodes {settings.source} and {settings.target}"
    if tree.distances[target] == FAR:
        streets = "No street" if settings.roads is None else "No road of the chosen classes"
        if settings.roads is None and traffic_of(network).service is not None:
            streets += ", service roads aside,"
        streets += " that is open to buses joins" if settings.bus else " joins"
        raise NoRouteError(
            f"{streets} {pins}: they lie in separate parts of the network. Move one of them.", option="target"
        )
    if problem.driving is not None:
        from kstep_core.solver.directed.obstacles import require_line

        require_line(network, settings, problem.driving, [problem.source, target])
        return
    cost = int(tree.distances[target])
    resource = int(tree.resources[target])
    if settings.route_by == "hops":
        hops = cost
        length = resource
    else:
        hops = resource
        length = cost
    if settings.max_hops is not None and hops > settings.max_hops:
        option = "max_hops"
        needed = f"{hops} hops"
        limit = f"{settings.max_hops}"
    elif settings.max_length is not None and length > to_millimetres(settings.max_length):
        option = "max_length"
        needed = f"{to_metres(length):,.10g} m"
        limit = f"{settings.max_length:,.10g} m"
    else:
        return
    raise NoRouteError(
        f"A direct route between {pins} takes at least {needed}, and the limit is {limit}. "
        "Raise the limit, or move an end.",
        option=option,
    )
