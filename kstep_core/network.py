"""The one graph type."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array, TextArray
from kstep_core.cleaning.draft import Draft, LoadReport, Shapes, Walkways
from kstep_core.cleaning.graphs import draft_from_networkx
from kstep_core.cleaning.tidy import make_simple, sort_nodes
from kstep_core.errors import InputError
from kstep_core.units import edge_millimetres

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable simple undirected graph, with what is known of its streets.

    Get one from `load` or `Network.from_networkx`. Nodes are numbered by their place in `ids`.

    Attributes
    ----------
    edges
        One row of two node numbers an edge, the lower first, with the rows sorted.
    lengths
        Millimetres an edge, at least 1.
    xy
        Longitude and latitude when `on_globe`; otherwise flat coordinates, as the source gives them.
    shapes
        Each edge's true shape, in the coordinates of `xy`. Without them, edges are straight.
    street_names, road_classes
        Text an edge, empty where unknown. A road class is an OpenStreetMap ``highway`` value.
    attributes
        Numbers a node, such as population, that can serve as demand. NaN where unknown.
    walkways
        The ways that catchments in metres follow, when these are not the network's own edges.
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

    def __post_init__(self) -> None:
        own = (self.edges, self.lengths, self.xy, self.street_names, self.road_classes)
        for array in (*own, *self.attributes.values(), *(self.shapes or ()), *(self.walkways or ())):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {self.node_count} nodes, {self.edge_count} edges>"

    @staticmethod
    def from_networkx(graph: "nx.Graph", *, name: str | None = None) -> "Network":
        """Return the network of any NetworkX graph, OSMnx's included.

        Node ids become text. ``x``, ``y``, ``length``, ``geometry``, ``name``, ``highway`` and the
        graph's ``crs`` are used where present.
        """
        name = name or str(graph.name) or "Network"
        return finish(draft_from_networkx(graph, name), name)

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
    def _fingerprint(self) -> str:
        """A digest of all that the network holds, for use as a cache key."""
        digest = hashlib.sha256(repr((self.name, self.ids, self.on_globe, self.credit, list(self.attributes))).encode())
        for labels in (self.street_names, self.road_classes):
            digest.update(repr(None if labels is None else labels.tolist()).encode())
        for part in (self.edges, self.lengths, self.xy, *self.attributes.values()):
            digest.update(b"-" if part is None else part.tobytes())
        for array in (*(self.shapes or ()), *(self.walkways or ())):
            digest.update(np.asarray(array).tobytes())
        return digest.hexdigest()


def finish(draft: Draft, name: str) -> Network:
    """Return the network that a draft describes."""
    if not draft.ids:
        raise InputError(f"{name} has no nodes. Check that it is the right file and is not empty.")
    draft = make_simple(sort_nodes(draft))
    return Network(
        name=name,
        ids=tuple(draft.ids),
        edges=np.ascontiguousarray(draft.edges, dtype=np.int32),
        lengths=None if draft.metres is None else edge_millimetres(draft.metres),
        xy=draft.xy,
        on_globe=draft.on_globe,
        shapes=draft.shapes,
        street_names=draft.street_names,
        road_classes=draft.road_classes,
        attributes=draft.attributes,
        walkways=draft.walkways,
        credit=draft.credit,
        report=draft.report,
    )


def node_numbers(network: Network) -> Mapping[str, int]:
    """Return each node id's number."""
    return network._numbers


def fingerprint(network: Network) -> str:
    """Return a digest that two networks share only when they hold the same data."""
    return network._fingerprint


def edges_between(network: Network, first: Int32Array, second: Int32Array) -> Int64Array:
    """Return the number of the edge that joins each pair of neighbouring nodes."""
    size = np.int64(network.node_count)
    pairs = network.edges[:, 0] * size + network.edges[:, 1]
    return np.searchsorted(pairs, np.minimum(first, second) * size + np.maximum(first, second))
