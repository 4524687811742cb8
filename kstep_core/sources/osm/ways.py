"""From OpenStreetMap's nodes and ways, in any order, to blocks between junctions."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.simplify import keep_nodes, merge_pass_through
from kstep_core.cleaning.tidy import keep_edges, make_simple
from kstep_core.geometry import great_circle
from kstep_core.network import LoadReport, Walkways
from kstep_core.sources.osm.tags import CREDIT, check_network_type, is_street, is_walkable
from kstep_core.streets import Shapes
from kstep_core.units import MM_PER_METRE, edge_millimetres


class Way(NamedTuple):
    """A way that is part of the network, of its walkways, or of both."""

    nodes: "array[int]"
    road_class: str
    name: str
    street: bool
    walkable: bool


class OsmData:
    """The nodes and useful ways of an extract. A node or way given twice counts once, as given last."""

    def __init__(self, network_type: str) -> None:
        check_network_type(network_type)
        self.network_type = network_type
        self.ways: dict[int, Way] = {}
        self._node_ids = array("q")
        self._node_xy = array("d")

    def add_node(self, node: int, longitude: float, latitude: float) -> None:
        """Record where a node is."""
        if not (-180 <= longitude <= 180 and -90 <= latitude <= 90):
            raise ValueError(f"node {node} is off the globe, at latitude {latitude} and longitude {longitude}")
        self._node_ids.append(node)
        self._node_xy.extend((longitude, latitude))

    def add_way(self, way: int, nodes: Iterable[int], tags: Mapping[str, str]) -> None:
        """Record a way if it is of use. `nodes` is only gone through when it is."""
        street = is_street(tags, self.network_type)
        walkable = self.network_type == "drive" and is_walkable(tags)
        if street or walkable:
            name = str(tags.get("name") or tags.get("ref") or "")
            self.ways[way] = Way(array("q", nodes), tags["highway"], name, street, walkable)

    def lacks_nodes(self) -> bool:
        """Say whether a way names a node that was never recorded."""
        return bool(np.isnan(self.locate(_nodes_of(self.ways.values()))).any())

    def locate(self, nodes: Int64Array) -> FloatArray:
        """Return each node's longitude and latitude, or NaN where the extract lacks it."""
        xy = np.full((len(nodes), 2), np.nan)
        if self._node_ids:
            ids = np.array(self._node_ids, dtype=np.int64)
            order = np.argsort(ids, kind="stable")
            rows = order[np.searchsorted(ids[order], nodes, side="right") - 1]
            found = ids[rows] == nodes
            xy[found] = np.frombuffer(self._node_xy).reshape(-1, 2)[rows[found]]
        return xy


def draft_streets(data: OsmData, source_format: str) -> Draft:
    """Return the streets with pass-through nodes merged; for a drive network, with walkways too.

    A way is cut where it names a node that the extract lacks. The draft has no nodes when no street is left.
    """
    ways = [data.ways[way] for way in sorted(data.ways)]
    pieces, owners, missing = _split(data, ways)
    street = np.array([way.street for way in ways], dtype=bool)[owners]
    notes = [f"Kept the {data.network_type} network: {sum(way.street for way in ways):,} ways."]
    if missing:
        notes.append(f"The extract is clipped: ways were cut at {missing:,} nodes that it lacks.")
    draft = replace(
        keep_edges(pieces, np.flatnonzero(street)),
        street_names=np.array([way.name for way in ways], dtype=object)[owners[street]],
        road_classes=np.array([way.road_class for way in ways], dtype=object)[owners[street]],
        credit=CREDIT,
    )
    assert pieces.metres is not None and draft.shapes is not None
    bends = len(draft.shapes.points) - 2 * len(draft.edges)
    draft = replace(draft, report=LoadReport(source_format, "EPSG:4326", merged_nodes=bends, notes=tuple(notes)))
    if data.network_type == "drive":
        walkable = np.array([way.walkable for way in ways], dtype=bool)[owners]
        edges, lengths = pieces.edges[walkable].astype(np.int32), edge_millimetres(pieces.metres[walkable])
        draft = replace(draft, walkways=Walkways(len(pieces.ids), edges, lengths))
    return simplify_walkways(merge_pass_through(drop_lone_nodes(draft)))


def drop_lone_nodes(draft: Draft) -> Draft:
    """Return the draft without the nodes that no street joins to another."""
    joining = draft.edges[draft.edges[:, 0] != draft.edges[:, 1]]
    return keep_nodes(draft, np.bincount(joining.ravel(), minlength=len(draft.ids)) > 0)


def simplify_walkways(draft: Draft) -> Draft:
    """Merge the walkways' own pass-through nodes. The walk between any two junctions stays as long as it was."""
    if draft.walkways is None or not draft.ids:
        return draft
    size, edges, lengths = draft.walkways
    paths = Draft(ids=[""] * size, edges=edges, metres=lengths / MM_PER_METRE)
    paths = make_simple(merge_pass_through(paths, keep=np.arange(size) < len(draft.ids)))
    assert paths.metres is not None
    walkways = Walkways(len(paths.ids), paths.edges.astype(np.int32), edge_millimetres(paths.metres))
    return replace(draft, walkways=walkways)


def _nodes_of(ways: Iterable[Way]) -> Int64Array:
    return np.frombuffer(b"".join(way.nodes.tobytes() for way in ways), dtype=np.int64)


def _split(data: OsmData, ways: list[Way]) -> tuple[Draft, Int64Array, int]:
    """Cut the ways wherever they meet. Return the pieces, each piece's way, and how many nodes are missing."""
    nodes = _nodes_of(ways)
    owners = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    fresh = np.ones(len(nodes), dtype=bool)
    fresh[1:] = (nodes[1:] != nodes[:-1]) | (owners[1:] != owners[:-1])
    nodes, owners = nodes[fresh], owners[fresh]
    ids, numbers, uses = np.unique(nodes, return_inverse=True, return_counts=True)
    positions = data.locate(ids)
    known = ~np.isnan(positions[:, 0])

    goes_on = np.zeros(len(nodes), dtype=bool)
    goes_on[:-1] = (owners[1:] == owners[:-1]) & known[numbers[1:]] & known[numbers[:-1]]
    arrives = np.roll(goes_on, 1)
    is_cut = uses > 1
    is_cut[numbers[goes_on != arrives]] = True
    is_cut[_loop_corners(numbers, goes_on, is_cut)] = True
    is_cut &= known
    firsts, lasts = np.flatnonzero(is_cut[numbers] & goes_on), np.flatnonzero(is_cut[numbers] & arrives)

    counts = lasts - firsts + 1
    starts = starts_of(counts)
    points = positions[numbers[np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)]]
    steps = great_circle(points, np.roll(points, -1, axis=0))
    steps[starts[1:] - 1] = 0
    pieces = Draft(
        ids=[str(node) for node in ids[is_cut].tolist()],
        edges=(np.cumsum(is_cut) - 1)[np.column_stack((numbers[firsts], numbers[lasts]))],
        metres=np.add.reduceat(steps, starts[:-1]),
        xy=positions[is_cut],
        on_globe=True,
        shapes=Shapes(starts, points),
    )
    return pieces, owners[firsts], int((~known).sum())


def _loop_corners(numbers: Int64Array, goes_on: BoolArray, is_cut: BoolArray) -> Int64Array:
    """Return inner nodes of each piece that closes a loop, alone or with one other piece.

    Cut there too, the node at which a closed way happens to start is seen to be pass-through, and a lone ring survives.
    """
    firsts = np.flatnonzero(is_cut[numbers] & goes_on)
    lasts = np.flatnonzero(is_cut[numbers] & np.roll(goes_on, 1))
    low, high = np.sort([numbers[firsts], numbers[lasts]], axis=0)
    _, pair, pieces = np.unique(low * len(is_cut) + high, return_inverse=True, return_counts=True)
    closed = (low == high) | (pieces[pair] > 1)
    third = (lasts[closed] - firsts[closed] + 1) // 3
    return numbers[np.concatenate((firsts[closed] + third, lasts[closed] - third))]
