"""From OpenStreetMap's nodes and ways, in any order, to blocks between junctions."""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.simplify import keep_nodes, merge_pass_through
from kstep_core.cleaning.tidy import keep_edges
from kstep_core.cleaning.traffic.arcs import Roadway, street_traffic
from kstep_core.cleaning.traffic.tags import bus_restriction, restriction_sign, roadway_of, stops_buses
from kstep_core.geometry import great_circle
from kstep_core.network import LoadReport
from kstep_core.sources.options import FOR_BUSES
from kstep_core.sources.osm.junctions import direction_changes, service_entrances, signalled_nodes
from kstep_core.sources.osm.restrictions import Fault, Member, Restriction, TurnFinder
from kstep_core.sources.osm.tags import (
    CREDIT,
    MOTOR_TYPES,
    check_network_type,
    is_platform_or_pier,
    is_street,
    is_walkable,
    stops_walkers,
)
from kstep_core.sources.osm.walkways import simplify_walkways, with_walkways
from kstep_core.streets import Shapes, Traffic


class Way(NamedTuple):
    """A way that is part of the network, of its walkways, or of both. Only a street has a `roadway`."""

    nodes: "array[int]"
    road_class: str
    name: str
    street: bool
    walkable: bool
    roadway: Roadway = Roadway()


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
        self.walk_barriers: set[int] = set()
        self._node_ids = array("q")
        self._node_xy = array("d")

    def add_node(self, node: int, longitude: float, latitude: float, tags: Mapping[str, str] | None = None) -> None:
        """Record where a node is, and what its tags mean for a bus and for walkers."""
        if not (-180 <= longitude <= 180 and -90 <= latitude <= 90):
            raise ValueError(f"node {node} is off the globe, at latitude {latitude} and longitude {longitude}")
        self._node_ids.append(node)
        self._node_xy.extend((longitude, latitude))
        if tags:
            self.tag_node(node, tags)

    def tag_node(self, node: int, tags: Mapping[str, str]) -> None:
        """Record that a node has traffic signals, or a barrier to buses or to walkers, if its tags say so."""
        if tags.get("highway") == "traffic_signals":
            self.signals.add(node)
        if stops_buses(tags):
            self.barriers.add(node)
        if stops_walkers(tags):
            self.walk_barriers.add(node)

    def add_restriction(self, relation: int, members: Iterable[Member], tags: Mapping[str, str]) -> None:
        """Record a relation if it is a turn restriction that binds a bus.

        Each member is its type ("node" or "way", or the first letter), its id and its role.
        """
        if self.for_vehicles and bus_restriction(tags):
            self.restrictions[relation] = Restriction.from_members(members, restriction_sign(tags))

    def add_way(self, way: int, nodes: Iterable[int], tags: Mapping[str, str]) -> None:
        """Record a way if it is of use. `nodes` is only gone through when it is."""
        street = is_street(tags, self.network_type)
        walkable = self.for_vehicles and is_walkable(tags)
        if self.network_type == "walk":
            walkable = street or (is_platform_or_pier(tags) and is_walkable(tags))
        if not (street or walkable):
            return
        name = str(tags.get("name") or tags.get("ref") or "")
        roadway = roadway_of(tags) if street and self.for_vehicles else Roadway()
        self.ways[way] = Way(array("q", nodes), tags.get("highway", ""), name, street, walkable, roadway)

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
        traffic, faults = _traffic(data, ways, pieces, owners, blocked)
        pieces = replace(pieces, traffic=traffic)
        notes += [
            f"Turn restrictions left out because {fault.value}: {faults[fault]:,}." for fault in Fault if faults[fault]
        ]
    draft = replace(
        keep_edges(pieces, np.flatnonzero(street)),
        street_names=np.array([way.name for way in ways], dtype=object)[owners[street]],
        road_classes=np.array([way.road_class for way in ways], dtype=object)[owners[street]],
        credit=CREDIT,
    )
    assert draft.shapes is not None
    bends = len(draft.shapes.points) - 2 * len(draft.edges)
    source_format += FOR_BUSES if data.network_type == "bus" else ""
    draft = replace(draft, report=LoadReport(source_format, "EPSG:4326", merged_nodes=bends, notes=tuple(notes)))
    walkable = np.array([way.walkable for way in ways], dtype=bool)[owners]
    gates = np.isin(np.array(pieces.ids, dtype=np.int64), list(data.walk_barriers))
    # The walk network is its own walkways, unless gates or platforms make them differ.
    if data.for_vehicles or (data.network_type == "walk" and (gates.any() or not street.all())):
        minor = np.array([not way.street or way.roadway.service for way in ways], dtype=bool)[owners]
        draft = with_walkways(draft, pieces, walkable, gates, minor)
    draft = drop_lone_nodes(draft)
    keep = direction_changes(draft) | service_entrances(draft) if data.network_type == "bus" else None
    draft = merge_pass_through(draft, keep=keep)
    if draft.traffic is not None and data.signals:
        signals = signalled_nodes(draft, data.locate(np.fromiter(data.signals, np.int64)))
        draft = replace(draft, traffic=draft.traffic._replace(signals=signals))
    return simplify_walkways(draft)


def _traffic(
    data: OsmData, ways: list[Way], pieces: Draft, owners: Int64Array, blocked: BoolArray
) -> tuple[Traffic, Counter[Fault]]:
    """Return the rules on the pieces of every way, and how many restrictions make no sense for each reason."""
    roadways = np.array([way.roadway for way in ways], dtype=bool).reshape(-1, len(Roadway._fields))[owners]
    street = np.array([way.street for way in ways], dtype=bool)[owners]
    traffic = street_traffic(roadways, pieces.edges, len(pieces.ids), street)
    allowed = traffic.allowed & ~np.repeat(blocked, 2)
    finder = TurnFinder(pieces, np.array(sorted(data.ways), dtype=np.int64)[owners], allowed)
    found = [finder.banned_by(restriction) for restriction in data.restrictions.values()]
    found += [finder.through(barrier) for barrier in data.barriers]
    bans = tuple(ban for bans in found if not isinstance(bans, Fault) for ban in bans)
    return traffic._replace(allowed=allowed, bans=bans), Counter(each for each in found if isinstance(each, Fault))


def drop_lone_nodes(draft: Draft) -> Draft:
    """Return the draft without the nodes that no street joins to another."""
    joining = draft.edges[draft.edges[:, 0] != draft.edges[:, 1]]
    return keep_nodes(draft, np.bincount(joining.ravel(), minlength=len(draft.ids)) > 0)


def _nodes_of(ways: Iterable[Way]) -> Int64Array:
    return np.frombuffer(b"".join(way.nodes.tobytes() for way in ways), dtype=np.int64)


def _split(data: OsmData, ways: list[Way]) -> tuple[Draft, Int64Array, int, BoolArray]:
    """Cut the ways wherever they meet, and wherever walkers are stopped.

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
    if data.network_type != "bike":
        is_cut |= np.isin(ids, list(data.walk_barriers))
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
