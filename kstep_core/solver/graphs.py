"""A network's streets as the graphs that routes and walks follow."""

from collections.abc import Callable, Collection, Hashable
from functools import lru_cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, ref

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.errors import InputError, NoRouteError
from kstep_core.network import Network, all_streets
from kstep_core.result import Course
from kstep_core.solver.problem import PreparedGraph

T = TypeVar("T")

_MOST_KEPT = 10

_KEPT: WeakKeyDictionary[Network, Callable[..., Any]] = WeakKeyDictionary()


def kept_with(network: Network, build: Callable[..., T], *arguments: Hashable) -> T:
    """Return ``build(network, *arguments)``. The most recent are kept for as long as the network is."""
    if network not in _KEPT:
        weak = ref(network)
        _KEPT[network] = lru_cache(_MOST_KEPT)(lambda build, *arguments: build(weak(), *arguments))
    return _KEPT[network](build, *arguments)


def graph_of(network: Network, measure: str = "hops", roads: Collection[str] | None = None) -> PreparedGraph:
    """Return the network's graph by "hops", by "length", or by length along its "walkways"."""
    return kept_with(network, _prepare_graph, measure, None if roads is None else tuple(roads))


def _prepare_graph(network: Network, measure: str, roads: tuple[str, ...] | None) -> PreparedGraph:
    if measure == "walkways" and network.walkways:
        return PreparedGraph(*network.walkways, None)
    edges, lengths = network.edges, network.lengths
    if roads is not None:
        streets, rows = all_streets(network), kept_with(network, _usable_streets, roads)[0]
        edges, lengths = streets.ends[rows], None if streets.lengths is None else streets.lengths[rows]
    costs, tolls = (None, lengths) if measure == "hops" else (lengths, None)
    return PreparedGraph(network.node_count, edges, costs, tolls)


def _pair_keys(network: Network, first: Int32Array, second: Int32Array) -> Int64Array:
    return np.minimum(first, second) * np.int64(network.node_count) + np.maximum(first, second)


def _usable_streets(network: Network, roads: Collection[str] | None) -> tuple[Int64Array, Int64Array]:
    """Return the shortest street of the classes between each pair of nodes, and the keys of those pairs, ascending."""
    if roads is None:
        return np.arange(network.edge_count), _pair_keys(network, *network.edges.T)
    streets = all_streets(network)
    rows = np.flatnonzero(streets_of_classes(network, roads) & (streets.ends[:, 0] != streets.ends[:, 1]))
    if streets.lengths is not None:
        rows = rows[np.argsort(streets.lengths[rows], kind="stable")]
    keys, firsts = np.unique(_pair_keys(network, *streets.ends[rows].T), return_index=True)
    return rows[firsts], keys


def course_along(network: Network, nodes: Int32Array, roads: Collection[str] | None = None) -> Course:
    """Return the course through some nodes, each joined to the next by a street of the classes."""
    rows, keys = kept_with(network, _usable_streets, None if roads is None else tuple(roads))
    nodes = np.asarray(nodes, np.int32)
    return Course(nodes, rows[np.searchsorted(keys, _pair_keys(network, nodes[:-1], nodes[1:]))])


def streets_of_classes(network: Network, roads: Collection[str]) -> BoolArray:
    """Mark the rows of `all_streets` that have one of the classes. A class takes its slip roads with it."""
    known, classes = road_classes(network), all_streets(network).classes
    if classes is None or not known:
        raise InputError(
            f"{network.name} has no road classes. Let routes use every street, or load OpenStreetMap data.",
            option="roads",
        )
    wanted = {*roads, *(f"{road}_link" for road in roads)}
    kept = np.fromiter((road in wanted for road in classes), np.bool_, len(classes))
    if not kept.any():
        raise NoRouteError(
            f"No street is of the chosen classes ({', '.join(roads)}). Choose from: {', '.join(known)}.", option="roads"
        )
    return kept


def road_classes(network: Network) -> list[str]:
    """Return the classes of road that the network has."""
    classes = all_streets(network).classes
    found = set() if classes is None else set(classes.tolist())
    return sorted({road.removesuffix("_link") for road in found} - {""})
