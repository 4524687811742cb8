"""Nodes and edges with free-form attributes, as graph files and NetworkX hold them."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kstep_core.cleaning.advice import advise
from kstep_core.cleaning.assemble import Listing, assemble
from kstep_core.cleaning.choices import Choices
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.tabular.cells import cell_text
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[str, Any]


class GraphRecords:
    """Collects a graph's nodes and edges as a reader meets them.

    `directed` is what the source says of its edges at large, or None when it does not say. Each of the `bans`
    is two edges, by the order in which they were added, that a bus may not drive one after the other.
    """

    def __init__(self, name: str, format: str) -> None:
        self.name = name
        self.format = format
        self.crs: object = None
        self.directed: bool | None = None
        self.bans: tuple[tuple[int, int], ...] = ()
        self._arcs: list[bool | None] = []
        self._ids: list[str] = []
        self._nodes: list[Attributes] = []
        self._first: list[str] = []
        self._second: list[str] = []
        self._edges: list[Attributes] = []

    def add_node(self, node: str | None, attributes: Attributes) -> None:
        """Add a node. NetworkX's ``pos`` stands in for ``x`` and ``y``."""
        if not node:
            raise InputError(f"{self.name}, node {len(self._ids) + 1}: it has no id. Give every node one.")
        position = attributes.get("pos")
        if isinstance(position, list | tuple | np.ndarray) and len(position) > 1:
            attributes = {"x": position[0], "y": position[1], **attributes}
        self._ids.append(node)
        self._nodes.append(attributes)

    def add_edge(
        self, first: str | None, second: str | None, attributes: Attributes, directed: bool | None = None
    ) -> None:
        """Add an edge between two node ids. `directed` overrules what is said of the whole graph."""
        if not first or not second:
            raise InputError(f"{self.name}, edge {len(self._edges) + 1}: it lacks a source or a target. Give it both.")
        self._first.append(first)
        self._second.append(second)
        self._edges.append(attributes)
        self._arcs.append(directed)

    def drop_unused(self, nodes: Collection[str]) -> None:
        """Drop those of `nodes` that no edge names, such as the boxes round groups in a drawing."""
        unused = set(nodes).difference(self._first, self._second)
        self._nodes = [found for node, found in zip(self._ids, self._nodes, strict=True) if node not in unused]
        self._ids = [node for node in self._ids if node not in unused]

    def name_nodes_by(self, attribute: str) -> None:
        """Make an attribute the nodes' ids, if every node has one of its own."""
        names = [cell_text(found.get(attribute)) for found in self._nodes]
        name_of = dict(zip(self._ids, names, strict=True))
        if len(set(names) - {""}) == len(name_of) == len(names) and name_of.keys() >= {*self._first, *self._second}:
            self._ids = names
            self._first, self._second = ([name_of[node] for node in side] for side in (self._first, self._second))

    def to_draft(self, choices: Choices) -> Draft:
        """Return the draft of all that was added."""
        edges = Table.from_records(self.name, self._edges, "edge")
        nodes = Table.from_records(self.name, self._nodes, "node")
        arcs = np.array([self.directed if arc is None else arc for arc in self._arcs], dtype=bool)
        listing = Listing(self.format, edges, self._first, self._second, nodes, self._ids, crs=self.crs, arcs=arcs)
        bans = tuple((2 * first, 2 * second) for first, second in self.bans)
        return assemble(replace(listing, bans=bans, oriented=self.directed is not False or bool(arcs.any())), choices)


def draft_from_networkx(graph: "nx.Graph", name: str) -> Draft:
    """Return the draft of a NetworkX graph of any class."""
    ids = {node: str(node) for node in graph}
    if len(set(ids.values())) < len(ids):
        shared = Counter(ids.values()).most_common(1)[0][0]
        raise InputError(f"{name} has two nodes that are both spelled {shared!r}. Relabel one of them.")
    records = GraphRecords(name, "NetworkX graph")
    records.crs = graph.graph.get("crs")
    records.directed = graph.is_directed()
    for node, attributes in graph.nodes(data=True):
        records.add_node(ids[node], attributes)
    for first, second, attributes in graph.edges(data=True):
        records.add_edge(ids[first], ids[second], attributes)
    return advise(records.to_draft(Choices()), merged=graph.graph.get("simplified") is True)
