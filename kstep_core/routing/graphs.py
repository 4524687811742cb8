"""A network's streets as the graphs that routes and walks follow."""

from collections.abc import Callable, Collection, Hashable
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, ref

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.errors import InputError, Named, NoRouteError
from kstep_core.network import Network, all_streets, is_from_osm, traffic_of
from kstep_core.plan import Course
from kstep_core.routing.dijkstra import Tree, build_graph, components, shortest_paths
from kstep_core.settings import Settings, Trait

T = TypeVar("T")

_MOST_KEPT = 10

_KEPT: WeakKeyDictionary[Network, Callable[..., Any]] = WeakKeyDictionary()


class _Unchosen(Enum):
    """A choice of streets that `Settings.roads` cannot make. With no classes there, service roads are left out."""

    EVERY_STREET = "every street"


EVERY_STREET = _Unchosen.EVERY_STREET
Roads = Collection[str] | _Unchosen | None
_RoadsKey = tuple[str, ...] | _Unchosen | None


class PreparedGraph:
    """A graph, and what follows from it alone. It is worth keeping from one question to the next."""

    def __init__(
        self, node_count: int, edges: Int32Array, costs: Int64Array | None, resources: Int64Array | None
    ) -> None:
        self.edges = edges
        self.costs = costs
        self.resources = resources
        self.graph = build_graph(node_count, edges, costs, resources)

    @cached_property
    def components(self) -> Int32Array:
        """The lowest node of each node's component."""
        return components(self.graph)

    @cached_property
    def root_tree(self) -> Tree:
        """The shortest paths from the lowest node of each component."""
        roots = np.flatnonzero(self.components == np.arange(len(self.components)))
        return shortest_paths(self.graph, roots.astype(np.int32))

    @cached_property
    def span(self) -> int:
        """A cost that no shortest path exceeds."""
        return 2 * int(self.root_tree.distances.max())


def kept_with(network: Network, build: Callable[..., T], *arguments: Hashable) -> T:
    """Return ``build(network, *arguments)``. The most recent are kept for as long as the network is."""
    if network not in _KEPT:
        weak = ref(network)
        _KEPT[network] = lru_cache(_MOST_KEPT)(lambda build, *arguments: build(weak(), *arguments))
    return _KEPT[network](build, *arguments)


def graph_of(network: Network, measure: str = "hops", roads: Roads = EVERY_STREET) -> PreparedGraph:
    """Return the network's graph by "hops", by "length", or by length along its "walkways".

    Given the `roads` of some settings, even None, it has only the streets that their routes may use.
    """
    return kept_with(network, _prepare_graph, measure, roads_key(network, roads, bus=False))


def roads_key(network: Network, roads: Roads, *, bus: bool) -> _RoadsKey:
    """Return a choice of streets in a form that can be hashed, and that is `EVERY_STREET` if it leaves none out.

    OpenStreetMap's service roads are loaded only for buses to be drawn along, so no search takes them unasked.
    Those of any other file are part of the graph that was given, and only the search for a bus line avoids them.
    """
    if roads is EVERY_STREET:
        return roads
    if roads is not None:
        return tuple(roads)
    if traffic_of(network).service is not None and (bus or is_from_osm(network)):
        return None
    return EVERY_STREET


def chosen_streets(network: Network, roads: Roads) -> BoolArray:
    """Mark the rows of `all_streets` of some classes, or with None all but the service roads."""
    service = traffic_of(network).service
    if roads is None and service is not None:
        return ~service
    if roads is None or roads is EVERY_STREET:
        return np.ones(len(all_streets(network).ends), np.bool_)
    return streets_of_classes(network, roads)


def possible_ends(network: Network, settings: Settings) -> BoolArray:
    """Mark the junctions on the streets that a search may use."""
    roads = roads_key(network, settings.roads, bus=settings.bus)
    if roads is EVERY_STREET:
        return np.ones(network.node_count, np.bool_)
    ends = all_streets(network).ends[kept_with(network, _usable_streets, roads)[0]]
    return np.bincount(ends.ravel(), minlength=network.node_count) > 0


def _prepare_graph(network: Network, measure: str, roads: _RoadsKey) -> PreparedGraph:
    if measure == "walkways" and network.walkways:
        return PreparedGraph(*network.walkways, None)
    edges = network.edges
    lengths = network.lengths
    if roads is not EVERY_STREET:
        streets = all_streets(network)
        rows = kept_with(network, _usable_streets, roads)[0]
        edges = streets.ends[rows]
        lengths = None if streets.lengths is None else streets.lengths[rows]
    costs, resources = (None, lengths) if measure == "hops" else (lengths, None)
    return PreparedGraph(network.node_count, edges, costs, resources)


def _pair_keys(network: Network, first: Int32Array, second: Int32Array) -> Int64Array:
    return np.minimum(first, second) * np.int64(network.node_count) + np.maximum(first, second)


def _usable_streets(network: Network, roads: Roads) -> tuple[Int64Array, Int64Array]:
    """Return the shortest street of the classes between each pair of nodes, and the keys of those pairs, ascending."""
    if roads is EVERY_STREET:
        return np.arange(network.edge_count), _pair_keys(network, *network.edges.T)
    streets = all_streets(network)
    rows = np.flatnonzero(chosen_streets(network, roads) & (streets.ends[:, 0] != streets.ends[:, 1]))
    if streets.lengths is not None:
        rows = rows[np.argsort(streets.lengths[rows], kind="stable")]
    keys, firsts = np.unique(_pair_keys(network, *streets.ends[rows].T), return_index=True)
    return rows[firsts], keys


def course_along(network: Network, nodes: Int32Array, roads: Roads = EVERY_STREET) -> Course:
    """Return the course through some nodes, each joined to the next by a street of the classes."""
    rows, keys = kept_with(network, _usable_streets, roads_key(network, roads, bus=False))
    nodes = np.asarray(nodes, np.int32)
    return Course(nodes, rows[np.searchsorted(keys, _pair_keys(network, nodes[:-1], nodes[1:]))])


def streets_of_classes(network: Network, roads: Collection[str]) -> BoolArray:
    """Mark the rows of `all_streets` that have one of the classes. A class takes its slip roads with it."""
    known = road_classes(network)
    classes = all_streets(network).classes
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


def require_lengths(network: Network, settings: Settings) -> None:
    """Refuse settings that measure in metres, on a network without lengths."""
    if network.lengths is not None:
        return
    needing = [option.name for option, _ in settings.in_force(Trait.NEEDS_LENGTHS)]
    if needing or settings.route_by != "hops":
        raise InputError(
            f"{network.name} has no street lengths, so ",
            Named(needing[0] if needing else "route_by"),
            " cannot measure in metres. Work in hops, or load a file with lengths or coordinates.",
        )
