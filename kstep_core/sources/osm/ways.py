"""From OpenStreetMap's nodes and ways, in any order, to blocks between junctions."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.parallel import make_simple
from kstep_core.cleaning.simplify import keep_nodes, merge_pass_through
from kstep_core.cleaning.tidy import keep_edges
from kstep_core.cleaning.traffic.arcs import boarding_nodes
from kstep_core.cleaning.traffic.tags import bus_directions, bus_restriction, in_tunnel, stops_buses
from kstep_core.geometry import great_circle
from kstep_core.network import LoadReport, Walkways
from kstep_core.sources.options import FOR_BUSES
from kstep_core.sources.osm.junctions import Member, Restriction, TurnFinder, direction_changes, signalled_nodes
from kstep_core.sources.osm.tags import CREDIT, MOTOR_TYPES, check_network_type, is_street, is_walkable
from kstep_core.streets import MOTORWAY_CLASSES, Shapes, Traffic
from kstep_core.units import MM_PER_METRE, edge_millimetres


class Way(NamedTuple):
    """A way that is part of the network, of its walkways, or of both.

    `directions` say whether a bus may drive along it and against it. Nobody boards where it is `barred`.
    """

    nodes: "array[int]"
    road_class: str
    name: str
    street: bool
    walkable: bool
    directions: tuple[bool, bool] = (False, False)
    barred: bool = False


class OsmData:
    """The nodes, useful ways and turn restrictions of an extract. One given twice counts once, as given last."""

    def __init__(self, network_type: str) -> None:
        check_network_type(network_type)
        self.network_type = network_type
        self.ways: dict[int, Way] = {}
        self.for_vehicles = network_type in MOTOR_TYPES
        self.restrictions: dict[int, Restriction] = {}
        self.signals: set[int] = set()
        self.barriers: set[int] = set()
        self._node_ids = array("q")
        self._node_xy = array("d")

    def add_node(self, node: int, longitude: float, latitude: float, tags: Mapping[str, str] | None = None) -> None:
        """Record where a node is, and what its tags mean for a bus."""
        if not (-180 <= longitude <= 180 and -90 <= latitude <= 90):
            raise ValueError(f"node {node} is off the globe, at latitude {latitude} and longitude {longitude}")
        self._node_ids.append(node)
        self._node_xy.extend((longitude, latitude))
        if tags:
            self.tag_node(node, tags)

    def tag_node(self, node: int, tags: Mapping[str, str]) -> None:
        """Record that a node has traffic signals, or a barrier to buses, if its tags say so."""
        if tags.get("highway") == "traffic_signals":
            self.signals.add(node)
        if stops_buses(tags):
            self.barriers.add(node)

    def add_restriction(self, relation: int, members: Iterable[Member], tags: Mapping[str, str]) -> None:
        """Record a relation if it is a turn restriction that binds a bus.

        Each member is its type ("node" or "way", or the first letter), its id and its role.
        """
        if self.for_vehicles and (kind := bus_restriction(tags)):
            self.restrictions[relation] = Restriction.from_members(members, only=kind == "only")

    def add_way(self, way: int, nodes: Iterable[int], tags: Mapping[str, str]) -> None:
        """Record a way if it is of use. `nodes` is only gone through when it is."""
        street = is_street(tags, self.network_type)
        walkable = self.for_vehicles and is_walkable(tags)
        if street or walkable:
            name = str(tags.get("name") or tags.get("ref") or "")
            directions = bus_directions(tags) if street and self.for_vehicles else (False, False)
            barred = tags["highway"] in MOTORWAY_CLASSES or in_tunnel(tags)
            self.ways[way] = Way(array("q", nodes), tags["highway"], name, street, walkable, directions, barred)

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
    """Return the streets with pass-through nodes merged; for vehicles, with walkways and a bus's rules too.

    A way is cut where it names a node that the extract lacks. The draft has no nodes when no street is left.
    """
    ways = [data.ways[way] for way in sorted(data.ways)]
    pieces, owners, missing, blocked = _split(data, ways)
    street = np.array([way.street for way in ways], dtype=bool)[owners]
    notes = [f"Kept the {data.network_type} network: {sum(way.street for way in ways):,} ways."]
    if missing:
        notes.append(f"The extract is clipped: ways were cut at {missing:,} nodes that it lacks.")
    if data.for_vehicles:
        traffic, unplaced = _traffic(data, ways, pieces, owners, blocked)
        pieces = replace(pieces, traffic=traffic)
        if unplaced:
            notes.append(f"Turn restrictions left out because their ways do not meet: {unplaced:,}.")
    draft = replace(
        keep_edges(pieces, np.flatnonzero(street)),
        street_names=np.array([way.name for way in ways], dtype=object)[owners[street]],
        road_classes=np.array([way.road_class for way in ways], dtype=object)[owners[street]],
        credit=CREDIT,
    )
    assert pieces.metres is not None and pieces.shapes is not None and draft.shapes is not None
    bends = len(draft.shapes.points) - 2 * len(draft.edges)
    source_format += FOR_BUSES if data.network_type == "bus" else ""
    draft = replace(draft, report=LoadReport(source_format, "EPSG:4326", merged_nodes=bends, notes=tuple(notes)))
    if data.for_vehicles:
        walkable = np.array([way.walkable for way in ways], dtype=bool)[owners]
        edges, lengths = pieces.edges[walkable].astype(np.int32), edge_millimetres(pieces.metres[walkable])
        walk_shapes = pieces.shapes.take(np.flatnonzero(walkable))
        draft = replace(draft, walkways=Walkways(len(pieces.ids), edges, lengths), walk_shapes=walk_shapes)
    draft = drop_lone_nodes(draft)
    draft = merge_pass_through(draft, keep=direction_changes(draft) if data.network_type == "bus" else None)
    if draft.traffic is not None and data.signals:
        signals = signalled_nodes(draft, data.locate(np.fromiter(data.signals, np.int64)))
        draft = replace(draft, traffic=draft.traffic._replace(signals=signals))
    return simplify_walkways(draft)


def _traffic(
    data: OsmData, ways: list[Way], pieces: Draft, owners: Int64Array, blocked: BoolArray
) -> tuple[Traffic, int]:
    """Return the rules on the pieces of every way, and how many restrictions make no sense."""
    allowed = np.array([way.directions for way in ways], dtype=bool).reshape(-1, 2)[owners] & ~blocked[:, None]
    street = np.array([way.street for way in ways], dtype=bool)[owners]
    barred = np.array([way.barred for way in ways], dtype=bool)[owners]
    boarding = boarding_nodes(pieces.edges[street], barred[street], len(pieces.ids))
    finder = TurnFinder(pieces, np.array(sorted(data.ways), dtype=np.int64)[owners], allowed.ravel())
    found = [finder.banned_by(restriction) for restriction in data.restrictions.values()]
    found += [finder.through(barrier) for barrier in data.barriers]
    bans = tuple(ban for bans in found for ban in bans or ())
    return Traffic(allowed.ravel(), boarding, bans), found.count(None)


def drop_lone_nodes(draft: Draft) -> Draft:
    """Return the draft without the nodes that no street joins to another."""
    joining = draft.edges[draft.edges[:, 0] != draft.edges[:, 1]]
    return keep_nodes(draft, np.bincount(joining.ravel(), minlength=len(draft.ids)) > 0)


def simplify_walkways(draft: Draft) -> Draft:
    """Merge the walkways' own pass-through nodes. The walk between any two junctions stays as long as it was."""
    if draft.walkways is None or not draft.ids:
        return draft
    size, edges, lengths = draft.walkways
    paths = Draft(ids=[""] * size, edges=edges, metres=lengths / MM_PER_METRE, shapes=draft.walk_shapes)
    paths, _ = make_simple(merge_pass_through(paths, keep=np.arange(size) < len(draft.ids)))
    assert paths.metres is not None
    walkways = Walkways(len(paths.ids), paths.edges.astype(np.int32), edge_millimetres(paths.metres))
    return replace(draft, walkways=walkways, walk_shapes=paths.shapes)


def _nodes_of(ways: Iterable[Way]) -> Int64Array:
    return np.frombuffer(b"".join(way.nodes.tobytes() for way in ways), dtype=np.int64)


def _split(data: OsmData, ways: list[Way]) -> tuple[Draft, Int64Array, int, BoolArray]:
    """Cut the ways wherever they meet.

    Return the pieces, each piece's way, how many nodes are missing, and which pieces have a barrier inside them.
    """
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
    barriers_so_far = np.cumsum(np.isin(ids, list(data.barriers))[numbers])
    return pieces, owners[firsts], int((~known).sum()), barriers_so_far[lasts - 1] > barriers_so_far[firsts]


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
