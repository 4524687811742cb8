"""The one graph type."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array, TextArray
from kstep_core.errors import InputError
from kstep_core.streets import Shapes, Streets, Traffic, joined, two_way_traffic

if TYPE_CHECKING:
    import networkx as nx

# Work is stored under a network's fingerprint, so a network that lacks these has the one from before they existed.
_LATER_TRAFFIC_FIELDS = ("stopping", "unpaved", "service")


class Walkways(NamedTuple):
    """Every way that people may walk, for catchments in metres. Lengths are in millimetres.

    Its first nodes are the network's own, under the same numbers. The rest lie only on paths.
    Two ways may join the same nodes, and a way may be a loop.
    """

    node_count: int
    edges: Int32Array
    lengths: Int64Array


@dataclass(frozen=True)
class LoadReport:
    """What was read, repaired and dropped. `notes` state facts, and `warnings` ask for a second look."""

    format: str = ""
    crs: str | None = None
    edges_read: int = 0
    parallel_edges: int = 0
    self_loops: int = 0
    empty_shapes: int = 0
    merged_nodes: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable simple undirected graph, with what is known of its streets.

    Get one from `load` or `Network.from_networkx`. Nodes are numbered by their position in `ids`.

    Attributes
    ----------
    name
        What to call it: the city, the place or the file.
    ids
        Each node's id, as text.
    edges
        One row of two node numbers an edge, the lower first, with the rows sorted.
    lengths
        Millimetres an edge, at least 1.
    xy, on_globe
        Longitude and latitude when `on_globe`; otherwise flat coordinates, as the source gives them.
    shapes
        Each edge's true shape, in the coordinates of `xy`. Without them, edges are straight.
    street_names, road_classes
        Text an edge, empty where unknown. A road class is an OpenStreetMap ``highway`` value.
    attributes
        Numbers a node, such as population, that can serve as demand. NaN where unknown.
    walkways
        The ways that catchments in metres follow, when these are not the network's own edges.
    walk_shapes
        The shape of each of the walkways' edges.
    spare_streets
        The streets that a simple graph has no room for: the longer of parallel ones, and loops.
    traffic
        The rules for a bus, or None when the source gives no directions, speeds, tunnels or the like.
    credit
        Whom a map or an export has to credit for the data.
    report
        What was read, repaired and dropped.
    extract
        The path, or the named uploads, of the OpenStreetMap extract that it was read from. Buildings and other
        obstacles are read from there when footpaths are sought. It is no part of the network's data, and is not saved.

    Examples
    --------
    >>> import networkx as nx
    >>> network = Network.from_networkx(nx.Graph([("a", "b"), ("b", "c")]), name="Lane")
    >>> network, network.ids, network.edges.tolist()
    (<Network 'Lane': 3 nodes, 2 edges>, ('a', 'b', 'c'), [[0, 1], [1, 2]])
    """

    name: str
    ids: tuple[str, ...]
    edges: Int32Array
    lengths: Int64Array | None = None
    xy: FloatArray | None = None
    on_globe: bool = False
    shapes: Shapes | None = None
    street_names: TextArray | None = None
    road_classes: TextArray | None = None
    attributes: Mapping[str, FloatArray] = field(default_factory=dict)
    walkways: Walkways | None = None
    credit: str = ""
    report: LoadReport = field(default_factory=LoadReport)
    walk_shapes: Shapes | None = None
    spare_streets: Streets | None = None
    traffic: Traffic | None = None
    extract: Path | tuple[tuple[str, bytes], ...] | None = None

    def __post_init__(self) -> None:
        for part in self._parts():
            if isinstance(part, np.ndarray):
                part.flags.writeable = False

    def _parts(self) -> Iterator[object]:
        own = (self.edges, self.lengths, self.xy, self.street_names, self.road_classes, *self.attributes.values())
        return _leaves((*own, self.shapes, self.walkways, self.walk_shapes, self.spare_streets, self.traffic))

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {self.node_count} nodes, {self.edge_count} edges>"

    @staticmethod
    def from_networkx(graph: "nx.Graph", *, name: str | None = None) -> "Network":
        """Return the network of any NetworkX graph, OSMnx's included.

        Node ids become text. ``x``, ``y``, ``length``, ``geometry``, ``name``, ``highway`` and the
        graph's ``crs`` are used where present.
        """
        # Looked up by name when it is called, because cleaning is built on this module.
        return import_module("kstep_core.cleaning.finish").from_networkx(graph, name or str(graph.name) or "Network")

    @property
    def node_count(self) -> int:
        """How many nodes there are."""
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        """How many edges there are."""
        return len(self.edges)

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """West, south, east and north in degrees, or None when the network is not on the globe."""
        if self.xy is None or not self.on_globe:
            return None
        (west, south), (east, north) = self.xy.min(axis=0).tolist(), self.xy.max(axis=0).tolist()
        return west, south, east, north

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node_id: number for number, node_id in enumerate(self.ids)}

    @cached_property
    def _streets(self) -> Streets:
        own = Streets(self.edges, self.lengths, self.shapes, self.street_names, self.road_classes)
        return own if self.spare_streets is None else joined(own, self.spare_streets)

    @cached_property
    def _traffic(self) -> Traffic:
        return self.traffic or two_way_traffic(self._streets, self.node_count)

    @cached_property
    def _fingerprint(self) -> str:
        """A digest of all that the network holds, for use as a cache key."""
        return _digest((self.name, self.ids, self.on_globe, self.credit, list(self.attributes)), self._parts())

    @cached_property
    def _layout_digest(self) -> str:
        return _digest(self.node_count, _leaves((self.edges, self.lengths, self.xy, self.walkways)))


def _digest(heading: object, parts: Iterable[object]) -> str:
    digest = hashlib.sha256(repr(heading).encode())
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(b"%d:" % part.size + part.tobytes())
        else:
            digest.update(repr(part.tolist() if isinstance(part, np.ndarray | np.generic) else part).encode())
    return digest.hexdigest()


def _leaves(parts: Iterable[object]) -> Iterator[object]:
    """Yield each part, with the fields of a named tuple in its place."""
    for part in parts:
        if isinstance(part, Traffic):
            for name, value in part._asdict().items():
                if name not in _LATER_TRAFFIC_FIELDS:
                    yield value
                elif value is not None:
                    yield from (name, value)
        elif isinstance(part, Shapes | Walkways | Streets):
            yield from _leaves(part)
        else:
            yield part


def node_numbers(network: Network) -> Mapping[str, int]:
    """Return each node id's number."""
    return network._numbers


def all_streets(network: Network) -> Streets:
    """Return every street: the network's edges under their own numbers, and then its spare streets."""
    return network._streets


def traffic_of(network: Network) -> Traffic:
    """Return the rules for a bus. Without directions, every street is two-way."""
    return network._traffic


def is_from_osm(network: Network) -> bool:
    """Return whether `network_type` chose a network's streets."""
    return network.report.format.startswith("OpenStreetMap")


def has_directions(network: Network) -> bool:
    """Say whether the source tells which way its streets run. If not, they are only assumed to be two-way."""
    traffic = network.traffic
    if traffic is None:
        return False
    has_one_ways = (traffic.allowed[::2] != traffic.allowed[1::2]).any()
    # In OpenStreetMap, a street with no tag is known to be two-way.
    return bool(has_one_ways or traffic.bans) or is_from_osm(network)


def fingerprint(network: Network) -> str:
    """Return a digest that two networks share only when they hold the same data."""
    return network._fingerprint


def layout_digest(network: Network) -> str:
    """Return a digest of the junctions and streets alone, which is all that placed demand and stops depend on."""
    return network._layout_digest


def edges_between(network: Network, first: Int32Array, second: Int32Array) -> Int64Array:
    """Return the number of the edge that joins each pair of neighbouring nodes."""
    size = np.int64(network.node_count)
    pairs = network.edges[:, 0] * size + network.edges[:, 1]
    return np.searchsorted(pairs, np.minimum(first, second) * size + np.maximum(first, second))


def node_named(network: Network, node_id: str, option: str) -> int:
    """Return the number of the node that an option names."""
    node = network._numbers.get(node_id)
    if node is None:
        raise InputError(
            f"{network.name} has no node {node_id!r}. Its ids look like {network.ids[0]!r}.", option=option
        )
    return node
