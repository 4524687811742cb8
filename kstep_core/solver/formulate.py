"""From a network and settings to a problem in whole numbers."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.errors import InputError, Named, NoRouteError
from kstep_core.network import Network, node_numbers
from kstep_core.settings import Settings, Trait
from kstep_core.solver.graphs import graph_of
from kstep_core.solver.graphs import road_classes as road_classes
from kstep_core.solver.kernels.graph import FAR, shortest_paths
from kstep_core.solver.problem import Problem
from kstep_core.solver.rounding import make_whole
from kstep_core.solver.sites import reach_of as reach_of
from kstep_core.solver.sites import walking, weights_of
from kstep_core.units import to_metres, to_millimetres

_SCORE_BITS = 59
_LONGEST_SPAN = 1 << 36  # Leaves keys 22 bits for gains, enough for the rounding of a million edges.


class Formulation(NamedTuple):
    """A problem, and what turns its answers back. The problem's weights are `scale` times the true `weights`."""

    network: Network
    settings: Settings
    problem: Problem
    weights: FloatArray
    scale: float
    precision: float = 0.0


def formulate(network: Network, settings: Settings) -> Formulation:
    """Return the problem, or raise an error that says why no route can meet the settings."""
    _require_lengths(network, settings)
    roads = graph_of(network, settings.route_by, settings.roads)
    if roads.span > _LONGEST_SPAN:
        raise InputError(f"{network.name} is over 30,000 km across. Check that its lengths are in metres.")
    walk, reach = walking(network, settings)
    weights = weights_of(network, settings)
    whole, scale, precision = make_whole(weights, _SCORE_BITS - roads.span.bit_length())

    ends = np.ones(network.node_count, np.bool_) if settings.roads is None else np.diff(roads.graph.starts) > 0
    pinned = {"source": settings.source, "target": settings.target}
    pins = [_pinned(network, ends, node, option) for option, node in pinned.items() if node is not None]
    if len(pins) == 2:
        ends = np.arange(network.node_count) == pins[1]
    hops = FAR if settings.max_hops is None else min(settings.max_hops, FAR)
    length = FAR if settings.max_length is None else to_millimetres(settings.max_length)
    max_cost, max_toll = (hops, length) if settings.route_by == "hops" else (length, hops)
    problem = Problem(
        roads=roads,
        walk=walk,
        reach=reach,
        weights=whole,
        charges=np.zeros(network.node_count, np.int64) if settings.closed else whole,
        ends=ends,
        source=pins[0] if pins else None,
        min_cost=1 if settings.earlier else 0,  # A lone junction is no extra line.
        max_cost=max_cost,
        max_toll=max_toll,
        doors=None if settings.points is None else settings.points.doors,
    )
    if len(pins) == 2:
        _require_route(problem, settings, pins[1])
    return Formulation(network, settings, problem, weights, scale, precision)


def _require_lengths(network: Network, settings: Settings) -> None:
    if network.lengths is not None:
        return
    needing = [option.name for option, _ in settings.in_force(Trait.NEEDS_LENGTHS)]
    if needing or settings.route_by != "hops":
        raise InputError(
            f"{network.name} has no street lengths, so ",
            Named(needing[0] if needing else "route_by"),
            " cannot measure in metres. Work in hops, or load a file with lengths or coordinates.",
        )


def _pinned(network: Network, ends: BoolArray, node_id: str, option: str) -> int:
    node = node_numbers(network).get(node_id)
    if node is None:
        raise InputError(
            f"{network.name} has no node {node_id!r}. Its ids look like {network.ids[0]!r}.", option=option
        )
    if not ends[node]:
        raise NoRouteError(
            f"Node {node_id} is not on a road of the chosen classes. Move the pin, or allow more classes.",
            option=option,
        )
    return node


def _require_route(problem: Problem, settings: Settings, target: int) -> None:
    assert problem.source is not None
    tree = shortest_paths(problem.roads.graph, [problem.source])
    pins = f"nodes {settings.source} and {settings.target}"
    if tree.distances[target] == FAR:
        streets = "No street joins" if settings.roads is None else "No road of the chosen classes joins"
        raise NoRouteError(
            f"{streets} {pins}: they lie in separate parts of the network. Move one of them.", option="target"
        )
    cost, toll = int(tree.distances[target]), int(tree.tolls[target])
    hops, length = (cost, toll) if settings.route_by == "hops" else (toll, cost)
    if settings.max_hops is not None and hops > settings.max_hops:
        option, needed, limit = "max_hops", f"{hops} hops", f"{settings.max_hops}"
    elif settings.max_length is not None and length > to_millimetres(settings.max_length):
        option, needed, limit = "max_length", f"{to_metres(length):,.10g} m", f"{settings.max_length:,.10g} m"
    else:
        return
    raise NoRouteError(
        f"A direct route between {pins} takes at least {needed}, and the limit is {limit}. "
        "Raise the limit, or move an end.",
        option=option,
    )
