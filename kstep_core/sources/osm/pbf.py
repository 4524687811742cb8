"""OpenStreetMap's binary format, through pyosmium."""

from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path

import osmium

from kstep_core.cleaning.traffic.tags import NODE_KEYS, RESTRICTION_KEYS
from kstep_core.sources.osm.tags import PLATFORM_KEYS
from kstep_core.sources.osm.ways import OsmData

LONGEST_HEADER = 64 * 1024
_NODE_KEYS = ("highway", "foot", *NODE_KEYS)


def collect_pbf(path: Path, data: OsmData) -> None:
    """Add a file's useful ways to `data`, with their nodes and turn restrictions.

    Nodes are read in a pass of their own, so they may come after the ways. Osmium's index takes no negative ids,
    so a file that has them costs one more pass.
    """
    source = open_pbf(path)
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(locations)
    for tagged in nodes.with_filter(osmium.filter.KeyFilter(*_NODE_KEYS)):
        data.tag_node(tagged.id, dict(tagged.tags))
    unsaved: set[int] = set()

    def located(way: osmium.osm.Way) -> Iterator[int]:
        for node in way.nodes:
            if (location := node.location).valid():
                data.add_node(node.ref, location.lon, location.lat)
            elif node.ref < 0:
                unsaved.add(node.ref)
            yield node.ref

    useful = osmium.FileProcessor(source, osmium.osm.WAY | osmium.osm.RELATION)
    useful = useful.with_filter(osmium.filter.KeyFilter(*PLATFORM_KEYS, *RESTRICTION_KEYS))
    for item in useful if has_locations_on_ways(source) else useful.with_filter(locations):
        if isinstance(item, osmium.osm.Way) and not item.deleted:
            data.add_way(item.id, located(item), dict(item.tags))
        elif isinstance(item, osmium.osm.Relation) and not item.deleted:
            data.add_restriction(item.id, [(one.type, one.ref, one.role) for one in item.members], dict(item.tags))
    if unsaved:
        for node in osmium.FileProcessor(source, osmium.osm.NODE):
            if isinstance(node, osmium.osm.Node) and node.id in unsaved and node.location.valid():
                data.add_node(node.id, node.lon, node.lat)


def open_pbf(path: Path) -> osmium.io.File | osmium.io.FileBuffer:
    """On Windows, Osmium opens only the names that the system's code page can spell. Python reads the others."""
    name = str(path.resolve())
    return osmium.io.File(name, "pbf") if name.isascii() else osmium.io.FileBuffer(path.read_bytes(), "pbf")


def has_locations_on_ways(source: osmium.io.File | osmium.io.FileBuffer) -> bool:
    """Such a file leaves out most nodes, so looking them up would only erase what its ways say."""
    with osmium.io.Reader(source, osmium.osm.NOTHING) as reader:
        header = reader.header()
    features = takewhile(bool, (header.get(f"pbf_optional_feature_{number}") for number in count()))
    return "LocationsOnWays" in features


def unpacked_size(path: Path) -> int:
    """Return how many bytes the file's blocks say that they unpack to, without unpacking them."""
    total = 0
    with path.open("rb") as file:
        while prefix := file.read(4):
            length = int.from_bytes(prefix, "big")
            if not 0 < length <= LONGEST_HEADER:
                raise ValueError("it is not in the PBF format")
            stored = _number(file.read(length), field=3)
            if stored > path.stat().st_size - file.tell():
                raise ValueError("it is cut short")
            total += max(stored, _number(file.read(stored), field=2))
    return total


def _number(message: bytes, field: int) -> int:
    """Return a whole-number field of a protocol buffer that holds only numbers and bytes, or 0 without it."""
    found = position = 0
    while position < len(message):
        key, position = _varint(message, position)
        value, position = _varint(message, position)
        if key & 7:
            position += value
        elif key >> 3 == field:
            found = value
    return found


def _varint(message: bytes, position: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(message[position : position + 10]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, position + place + 1
    raise ValueError("it is cut short or damaged")
