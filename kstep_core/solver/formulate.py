"""From a network and settings to a problem in whole numbers."""

import math
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.errors import InputError, Named, NoRouteError
from kstep_core.network import Network, node_numbers
from kstep_core.settings import Settings, Trait
from kstep_core.solver.kernels.graph import FAR, shortest_paths
from kstep_core.solver.problem import PreparedGraph, Problem
from kstep_core.units import to_metres, to_millimetres

_SCORE_BITS = 59
_WEIGHT_BITS = 36
_LONGEST_SPAN = 1 << 36  # Leaves keys 22 bits for gains, enough for the rounding of a million edges.

_GRAPHS: WeakKeyDictionary[Network, Callable[..., PreparedGraph]] = WeakKeyDictionary()


class Formulation(NamedTuple):
    """A problem, and what turns its answers back. The problem's weights are `scale` times the true `weights`."""

    network: Network
    settings: Settings
    problem: Problem
    weights: FloatArray
    scale: float


def graph_of(network: Network, measure: str = "hops", roads: Collection[str] | None = None) -> PreparedGraph:
    """Return the network's graph by "hops", by "length", or by length along its "walkways". Recent ones are kept."""
    if network not in _GRAPHS:
        weak = ref(network)
        _GRAPHS[network] = lru_cache(maxsize=6)(lambda measure, roads: _prepare_graph(weak(), measure, roads))
    return _GRAPHS[network](measure, roads)


def _prepare_graph(network: Network | None, measure: str, roads: Collection[str] | None) -> PreparedGraph:
    assert network is not None
    if measure == "walkways" and network.walkways:
        return PreparedGraph(*network.walkways, None)
    kept = slice(None) if roads is None else _edges_of_classes(network, roads)
    lengths = None if network.lengths is None else network.lengths[kept]
    costs, tolls = (None, lengths) if measure == "hops" else (lengths, None)
    return PreparedGraph(network.node_count, network.edges[kept], costs, tolls)


def _edges_of_classes(network: Network, roads: Collection[str]) -> BoolArray:
    """Return which edges have one of the classes. A class takes its slip roads with it."""
    known = road_classes(network)
    if network.road_classes is None or not known:
        raise InputError(
            f"{network.name} has no road classes. Let routes use every street, or load OpenStreetMap data.",
            option="roads",
        )
    wanted = {*roads, *(f"{road}_link" for road in roads)}
    kept = np.fromiter((road in wanted for road in network.road_classes), np.bool_, network.edge_count)
    if not kept.any():
        raise NoRouteError(
            f"No street is of the chosen classes ({', '.join(roads)}). Choose from: {', '.join(known)}.", option="roads"
        )
    return kept


def road_classes(network: Network) -> list[str]:
    """Return the classes of road that the network has."""
    found = set() if network.road_classes is None else set(network.road_classes.tolist())
    return sorted({road.removesuffix("_link") for road in found} - {""})


def walking(network: Network, settings: Settings) -> tuple[PreparedGraph, int]:
    """Return the graph that catchments follow, and the reach in its units."""
    if settings.radius is None:
        return graph_of(network), min(int(settings.reach), network.node_count)
    return graph_of(network, "walkways" if network.walkways else "length"), _millimetres(settings.radius)


def reach_of(network: Network, settings: Settings, origins: Int32Array) -> tuple[Int32Array, Int64Array]:
    """Return the nodes within reach of `origins`, and how far each is, in hops or millimetres."""
    walk, reach = walking(network, settings)
    distances = shortest_paths(walk.graph, origins, reach).distances[: network.node_count]
    reached = np.flatnonzero(distances < FAR).astype(np.int32)
    return reached, distances[reached]


def weights_of(network: Network, settings: Settings) -> FloatArray:
    """Return what covering each node is worth. Nodes that existing stops reach are worth nothing."""
    weights = np.ones(network.node_count) if settings.demand is None else np.array(settings.demand.weights, float)
    if weights.shape != (network.node_count,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"The demand does not give each node of {network.name} a number of at least 0. Load it again.")
    if settings.existing is not None:
        stops = settings.existing.nodes
        if len(stops) and not 0 <= stops.min() <= stops.max() < network.node_count:
            raise InputError(f"The existing stops belong to another network. Load them again for {network.name}.")
        weights[reach_of(network, settings, stops)[0]] = 0
    return weights


def formulate(network: Network, settings: Settings) -> Formulation:
    """Return the problem, or raise an error that says why no route can meet the settings."""
    _require_lengths(network, settings)
    roads = graph_of(network, settings.route_by, settings.roads)
    if roads.span > _LONGEST_SPAN:
        raise InputError(f"{network.name} is over 30,000 km across. Check that its lengths are in metres.")
    walk, reach = walking(network, settings)
    weights = weights_of(network, settings)
    scale = _scale(weights, min(_WEIGHT_BITS, _SCORE_BITS - roads.span.bit_length()))
    whole = np.rint(weights * scale).astype(np.int64)

    ends = np.ones(network.node_count, np.bool_) if settings.roads is None else np.diff(roads.graph.starts) > 0
    pinned = {"source": settings.source, "target": settings.target}
    pins = [_pinned(network, ends, node, option) for option, node in pinned.items() if node is not None]
    if len(pins) == 2:
        ends = np.arange(network.node_count) == pins[1]
    hops = FAR if settings.max_hops is None else min(settings.max_hops, FAR)
    length = FAR if settings.max_length is None else _millimetres(settings.max_length)
    max_cost, max_toll = (hops, length) if settings.route_by == "hops" else (length, hops)
    problem = Problem(
        roads=roads,
        walk=walk,
        reach=reach,
        weights=whole,
        charges=np.zeros_like(whole) if settings.closed else whole,
        ends=ends,
        source=pins[0] if pins else None,
        max_cost=max_cost,
        max_toll=max_toll,
    )
    if len(pins) == 2:
        _require_route(problem, settings, pins[1])
    return Formulation(network, settings, problem, weights, scale)


def _millimetres(metres: float) -> int:
    return to_millimetres(min(metres, 1e12))


def _scale(weights: FloatArray, bits: int) -> float:
    """Return the power of ten that keeps most of the weights' digits while their total fits `bits` bits."""
    total = float(weights.sum())
    if total < 2**bits and (weights == np.rint(weights)).all():
        return 1.0
    return 10.0 ** min(math.floor(math.log10(2**bits) - math.log10(total)), 300)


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
    elif settings.max_length is not None and length > _millimetres(settings.max_length):
        option, needed, limit = "max_length", f"{to_metres(length):,.10g} m", f"{settings.max_length:,.10g} m"
    else:
        return
    raise NoRouteError(
        f"A direct route between {pins} takes at least {needed}, and the limit is {limit}. "
        "Raise the limit, or move an end.",
        option=option,
    )
