"""What stands in a footpath's way, as OpenStreetMap has it: buildings, water, railways, motorways, cliffs and walls."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, TextArray
from kstep_core.cleaning.shapes import Geometries
from kstep_core.sources.osm.restrictions import Member
from kstep_core.sources.osm.tags import is_walkable
from kstep_core.sources.osm.ways import OsmData, Way

BUILDING = "building"
CROSSINGS = ("water", "railway", "motorway", "cliff", "wall")
"""What a path may cross when crossings are allowed."""
OTHER_LEVEL = "bridge or tunnel"
"""A street above or below the ground. A path may pass it, but cannot end on it."""

AREA_TAGS = {
    "natural": ("water",),
    "waterway": ("riverbank", "dock"),
    "landuse": ("reservoir", "basin"),
    "leisure": ("swimming_pool",),
}
"""The tags of areas of water."""
LINE_TAGS = {
    "waterway": dict.fromkeys(("river", "stream", "canal", "drain", "ditch", "tidal_channel"), "water"),
    "natural": {"coastline": "water", "cliff": "cliff"},
    # Trams run in the street, and are crossed anywhere.
    "railway": dict.fromkeys(("rail", "light_rail", "subway", "narrow_gauge", "funicular", "preserved"), "railway"),
    "barrier": dict.fromkeys(("wall", "retaining_wall", "city_wall", "fence"), "wall"),
    "highway": dict.fromkeys(("motorway", "motorway_link"), "motorway"),
}
"""The kind of obstacle that each tag makes of a line."""
TRUNK_ROADS = ("trunk", "trunk_link")

OBSTACLE_KEYS = ("building", "bridge", "tunnel")
OBSTACLE_TAGS = (
    *((key, value) for tags in (AREA_TAGS, LINE_TAGS) for key, values in tags.items() for value in values),
    *(("highway", road) for road in TRUNK_ROADS),
)
"""Every obstacle has one of these tags, or one of `OBSTACLE_KEYS`."""

_FEWEST_RING_POINTS = 4
_GATE_DEGREES = 5e-5  # About 5 m each side.


class Obstacles(NamedTuple):
    """Shapes in longitude and latitude, and the kind of each."""

    shapes: Geometries
    kinds: TextArray


class Kind(NamedTuple):
    """A kind of obstacle, and whether the inside of a closed outline belongs to it."""

    name: str
    is_area: bool = False


def kind_of(tags: Mapping[str, str]) -> Kind | None:
    """Return the kind of obstacle that a way or a relation is, if it is one."""
    underground = tags.get("tunnel", "no") != "no" or tags.get("location") == "underground"
    if not underground:
        if tags.get("building", "no") != "no":
            return Kind(BUILDING, is_area=True)
        if any(tags.get(key) in values for key, values in AREA_TAGS.items()):
            return Kind("water", is_area=True)
        for key, kinds in LINE_TAGS.items():
            if tags.get(key) in kinds:
                return Kind(kinds[tags[key]])
        if tags.get("highway") in TRUNK_ROADS and _is_like_a_motorway(tags):
            return Kind("motorway")
    if "highway" in tags and (underground or tags.get("bridge", "no") != "no"):
        return Kind(OTHER_LEVEL)
    return None


def _is_like_a_motorway(tags: Mapping[str, str]) -> bool:
    """Say whether a trunk road is closed to walkers, or is a carriageway with no sign that they are expected."""
    has_sidewalk = tags.get("sidewalk", "no") not in ("no", "none") or "foot" in tags
    return not is_walkable(tags) or (tags.get("oneway") == "yes" and not has_sidewalk)


class ObstacleData(OsmData):
    """Takes the place of `OsmData` in a reader. It keeps every way, since any may outline a building or a lake."""

    def __init__(self) -> None:
        super().__init__("walk")
        self._kinds: dict[int, Kind] = {}
        self._areas: dict[int, tuple[Kind, list[int]]] = {}

    def add_way(self, way: int, nodes: Iterable[int], tags: Mapping[str, str]) -> None:
        """Record a way, and the kind of obstacle that it is."""
        self.ways[way] = Way(array("q", nodes), "", "", street=False, walkable=False)
        if kind := kind_of(tags):
            self._kinds[way] = kind

    def add_restriction(self, relation: int, members: Iterable[Member], tags: Mapping[str, str]) -> None:
        """Record a relation if it is an area that is an obstacle."""
        if kind := area_kind(tags):
            self._areas[relation] = kind, [way for member_type, way, _ in members if member_type.startswith("w")]

    def obstacles(self) -> Obstacles:
        """Return all that has been recorded."""
        outlines = {way for _, members in self._areas.values() for way in members}
        wanted = sorted((self._kinds.keys() | outlines) & self.ways.keys())
        nodes = np.frombuffer(b"".join(self.ways[way].nodes.tobytes() for way in wanted), np.int64)
        owners = np.repeat(wanted, [len(self.ways[way].nodes) for way in wanted])
        xy = self.locate(nodes)
        # A way is cut where it names a node that the extract lacks.
        known = ~np.isnan(xy[:, 0])
        runs = np.cumsum(~known | (np.diff(owners, prepend=0) != 0))
        kept = known & (np.bincount(runs, known)[runs] > 1)
        _, firsts, line_of_point = np.unique(runs[kept], return_index=True, return_inverse=True)
        lines = shapely.linestrings(xy[kept], indices=line_of_point) if kept.any() else np.empty(0, object)
        gates = self.locate(np.array(sorted(self.walk_barriers), np.int64))
        outlined = assemble(owners[kept][firsts].tolist(), lines, self._kinds, self._areas.values())
        return merged([outlined, closed_gates(gates[~np.isnan(gates[:, 0])])])


def area_kind(tags: Mapping[str, str]) -> Kind | None:
    """Return the kind of obstacle that a relation is, if it is an area."""
    kind = kind_of(tags) if tags.get("type") == "multipolygon" else None
    return kind if kind is not None and kind.is_area else None


def assemble(
    ways: Sequence[int], lines: Geometries, kinds: Mapping[int, Kind], areas: Iterable[tuple[Kind, list[int]]]
) -> Obstacles:
    """Return obstacles from the lines of some ways, the kinds of those ways, and the ways that outline each area."""
    tagged = [row for row, way in enumerate(ways) if way in kinds]
    shapes = lines[tagged]
    names = [kinds[ways[row]].name for row in tagged]
    filled = np.array([kinds[ways[row]].is_area for row in tagged], np.bool_)
    filled &= shapely.is_closed(shapes) & (shapely.get_num_points(shapes) >= _FEWEST_RING_POINTS)
    if filled.any():
        corners, rings = shapely.get_coordinates(shapes[filled], return_index=True)
        shapes[filled] = shapely.polygons(shapely.linearrings(corners, indices=rings))

    rows_of: dict[int, list[int]] = {}
    for row, way in enumerate(ways):
        rows_of.setdefault(way, []).append(row)
    more = []
    for kind, members in areas:
        # Nobody enters a building without crossing its outline, but two piers may both lie inside a lake.
        outline = [lines[row] for way in members for row in rows_of.get(way, ())]
        if kind.name != BUILDING:
            outline.append(shapely.build_area(shapely.MultiLineString(outline)))
        more += outline
        names += [kind.name] * len(outline)
    return Obstacles(np.concatenate((shapes, np.array(more, object))), np.array(names, object))


def closed_gates(xy: FloatArray) -> Obstacles:
    """Return a short wall at each gate that stops walkers, since a path would otherwise step straight through it."""
    shapes = shapely.buffer(shapely.points(xy.reshape(-1, 2)), _GATE_DEGREES, quad_segs=2)
    return Obstacles(shapes, np.full(len(shapes), "wall", object))


def merged(parts: Sequence[Obstacles]) -> Obstacles:
    """Return some sets of obstacles as one."""
    empty = np.empty(0, object)
    return Obstacles(
        np.concatenate([empty, *(part.shapes for part in parts)]),
        np.concatenate([empty, *(part.kinds for part in parts)]),
    )
