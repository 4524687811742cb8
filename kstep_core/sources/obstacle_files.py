"""The obstacles in an OpenStreetMap file, which are read only when footpaths are sought."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import osmium
import shapely

from kstep_core.errors import InputError
from kstep_core.sources.formats import is_osm
from kstep_core.sources.gather import unpacked
from kstep_core.sources.osm.extract import is_packed, is_pbf, read_xml
from kstep_core.sources.osm.obstacles import (
    AREA_TAGS,
    OBSTACLE_KEYS,
    OBSTACLE_TAGS,
    ObstacleData,
    Obstacles,
    area_kind,
    assemble,
    closed_gates,
    kind_of,
    merged,
)
from kstep_core.sources.osm.pbf import has_locations_on_ways, open_pbf, unpacked_size
from kstep_core.sources.osm.tags import stops_walkers
from kstep_core.sources.raw.limits import check_bytes, check_file, unpack_stream
from kstep_core.sources.raw.uploads import saved_uploads

Source = Path | tuple[tuple[str, bytes], ...]


def read_obstacles(source: Source, prefer: str = "") -> Obstacles:
    """Return the obstacles in an OpenStreetMap file, or in those of a zip, a folder or some uploads.

    Among several files, one that is called `prefer` is read alone.
    """
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="kstep-")))
        if isinstance(source, tuple):
            paths = stack.enter_context(saved_uploads(source))
        elif source.is_dir():
            paths = sorted(path for path in source.iterdir() if path.is_file() and is_osm(path))
        else:
            check_file(source)
            paths = [source]
        extracts = [path for path in unpacked(paths, scratch) if is_osm(path)]
        if not extracts:
            name = source[0][0] if isinstance(source, tuple) else source.name
            raise InputError(f"{name} is not an OpenStreetMap extract. Give a .osm or .pbf file.", option="obstacles")
        extracts = [path for path in extracts if path.name == prefer][:1] or extracts
        return merged([_read_file(path, scratch) for path in extracts])


def _read_file(path: Path, scratch: Path) -> Obstacles:
    name = path.name
    if is_packed(path):
        path = unpack_stream(path, scratch)
    if not is_pbf(path):
        return read_xml(path, name, None, ObstacleData)[0].obstacles()
    try:
        return _read_pbf(path, name)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"{name} cannot be read as PBF: {str(error)[:200]}. Download or export it again.") from error


def _read_pbf(path: Path, name: str) -> Obstacles:
    """Let Osmium sift the ways and draw them, which is far quicker than going through tags and nodes in Python."""
    check_bytes(unpacked_size(path), name, "unpacks to")
    source = open_pbf(path)
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes: Any = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(locations)
    barriers = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    gates = [(node.lon, node.lat) for node in barriers if node.location.valid() and stops_walkers(dict(node.tags))]

    def objects(entities: Any, wanted: Any) -> Iterable[Any]:
        found = osmium.FileProcessor(source, entities).with_filter(wanted)
        return found if has_locations_on_ways(source) else found.with_filter(locations)

    factory = osmium.geom.WKBFactory()
    drawn: dict[int, list[str]] = {}
    kinds = {}
    areas = []
    for wanted in (osmium.filter.KeyFilter(*OBSTACLE_KEYS), osmium.filter.TagFilter(*OBSTACLE_TAGS)):
        for way in objects(osmium.osm.WAY, wanted):
            if kind := kind_of(way.tags):
                number = way.id
                kinds[number] = kind
                drawn[number] = _draw(way, factory)
    for relation in objects(osmium.osm.RELATION, osmium.filter.KeyFilter("building", *AREA_TAGS)):
        if kind := area_kind(relation.tags):
            areas.append((kind, [member.ref for member in relation.members if member.type == "w"]))
    if outlines := {way for _, members in areas for way in members if way > 0} - drawn.keys():
        drawn |= {way.id: _draw(way, factory) for way in objects(osmium.osm.WAY, osmium.filter.IdFilter(outlines))}
    ways = [way for way, lines in drawn.items() for _ in lines]
    lines = np.array([bytes.fromhex(line) for each in drawn.values() for line in each], object)
    return merged([assemble(ways, shapely.from_wkb(lines), kinds, areas), closed_gates(np.array(gates))])


def _draw(way: Any, factory: Any) -> list[str]:
    """Return a way's lines as hexadecimal WKB. It is cut where it names a node that the extract lacks."""
    try:
        return [factory.create_linestring(way)]
    except (osmium.InvalidLocationError, RuntimeError):
        runs: list[list[tuple[float, float]]] = [[]]
        for node in way.nodes:
            if node.location.valid():
                runs[-1].append((node.lon, node.lat))
            else:
                runs.append([])
        return [shapely.LineString(run).wkb_hex for run in runs if len(run) > 1]
