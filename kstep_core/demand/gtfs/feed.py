"""Feeds and files of stops, read once and clipped to a network."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.demand.gtfs.archive import STOPS_FILE, FeedFiles, Member, open_feeds
from kstep_core.demand.gtfs.routes import Route, read_routes, read_shapes
from kstep_core.demand.gtfs.stream import Reader, trimmed
from kstep_core.demand.gtfs.timetable import Timetable, read_timetable
from kstep_core.demand.placing.doors import join_streets
from kstep_core.demand.rows import Rows, check_distance, locate, read_rows, table_rows, without_total
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.sources.raw.limits import check_bytes

Sources = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_NAMES = ("stopname", "name", "stationname", "station", "stop", "label", "nombre", "nome", "nom", "stopid", "id")
_HEADER_MARKS = ("stopid", "stoplat", "lat", "latitude", "y", "geometry", "wkt")
_TIMETABLE_FILES = ("stop_times.txt", "trips.txt")


@dataclass(frozen=True, eq=False)
class Feed:
    """One feed, or one file of stops, which has no timetable.

    Attributes
    ----------
    xy, names, near
        Each stop's position, NaN if it has none; its name; and whether it is on the network.
    boarding
        Whether it is a place to board, rather than a station, an entrance or another part of one.
    routes, shapes
        Every route, and the shapes of the timetable's patterns, by id.
    """

    name: str
    xy: FloatArray
    names: list[str]
    near: BoolArray
    boarding: BoolArray
    notes: tuple[str, ...] = ()
    timetable: Timetable | None = None
    routes: dict[str, Route] = field(default_factory=dict)
    shapes: dict[str, FloatArray] = field(default_factory=dict)


class Feeds(NamedTuple):
    """All of today's service on one network, on every day. Choosing a day from it reads nothing again."""

    network: Network
    feeds: tuple[Feed, ...]
    max_distance: float


def read_feeds(
    network: Network,
    sources: Sources,
    *,
    max_distance: float = 500,
    encoding: str | None = None,
    with_shapes: bool = True,
    run: Run | None = None,
) -> Feeds:
    """Return the feeds in some zips or folders, and the stops in any other files."""
    check_distance(max_distance)
    paths = _paths(sources)
    feeds = []
    for index, path in enumerate(paths):
        with open_feeds(path) as found:
            part = (run or Run()).part(f"Reading {path.name}", index, len(paths))
            reader = Reader(encoding, part, sum(_bytes_to_read(files, with_shapes) for files in found))
            feeds += [_read_feed(network, files, reader, max_distance, with_shapes) for files in found]
        if not found:
            rows, notes = without_total(read_rows(path, known=_NAMES, prefer="POINT", encoding=encoding))
            feed = _stops(network, path.name, rows, max_distance)[0]
            feeds.append(replace(feed, notes=(*notes, *feed.notes)))
    names = [feed.name for feed in feeds]
    feeds = [
        replace(feed, name=f"{feed.name} ({n + 1})") if names.count(feed.name) > 1 else feed
        for n, feed in enumerate(feeds)
    ]
    return Feeds(network, tuple(feeds), max_distance)


def _paths(sources: Sources) -> list[Path]:
    """Return the distinct paths, so that a feed given twice does not double its own frequency."""
    try:
        paths = [Path(sources)] if isinstance(sources, str | os.PathLike) else [Path(source) for source in sources]
    except TypeError:
        paths = []
    if not paths:
        raise InputError("Today's service is read from files. Give the path of a feed, or several.", option="existing")
    return list({path.resolve(): path for path in paths}.values())


def _bytes_to_read(files: FeedFiles, with_shapes: bool) -> int:
    names = (STOPS_FILE, "stop_times.txt", *_TIMETABLE_FILES, "shapes.txt" if with_shapes else "")
    return sum(files.members[name].size for name in names if name in files.members)


def _read_feed(network: Network, files: FeedFiles, reader: Reader, max_distance: float, with_shapes: bool) -> Feed:
    members = files.members
    feed, ids = _placed_stops(network, files, reader, max_distance)
    timetable = None
    if ids is not None and all(name in members for name in _TIMETABLE_FILES):
        timetable = read_timetable(reader, members, ids, feed.near)
    if timetable is not None:
        wanted = {pattern.shape_id for pattern in timetable.patterns if with_shapes and network.on_globe} - {""}
        routes, shapes = (
            read_routes(reader, members.get("routes.txt")),
            read_shapes(reader, members.get("shapes.txt"), wanted),
        )
        feed = replace(feed, timetable=timetable, routes=routes, shapes=shapes)
    return replace(feed, notes=(*reader.take_warnings(), *feed.notes))


def _placed_stops(
    network: Network, files: FeedFiles, reader: Reader, max_distance: float
) -> tuple[Feed, pa.Array | None]:
    """Return a feed's stops and their ids, and let go of the rest of their table."""
    table = _stops_table(files.members[STOPS_FILE], reader)
    feed, rows = _stops(network, files.name, table_rows(table), max_distance)
    column = table.matching(["stopid"])
    # A blank id is no stop's: flexible services leave it blank in their calls.
    ids = pa.array([cell or None for cell in table.columns[column[0]]], pa.string()).take(rows) if column else None
    return feed, ids


def _stops_table(member: Member, reader: Reader) -> Table:
    check_bytes(member.size, member.name)
    batches = list(reader.all_columns(member, _HEADER_MARKS))
    if not sum(map(len, batches)):
        raise InputError(f"{member.name} has no rows. Download the feed again.")
    whole = pa.concat_tables(batches)
    columns = LazyColumns(whole.column_names, lambda column: trimmed(whole[column]).to_pylist())
    return Table(member.name, columns, range(2, len(whole) + 2))


def _stops(network: Network, name: str, rows: Rows, max_distance: float) -> tuple[Feed, Int64Array]:
    """Return the stops of some rows, and the row of each."""
    table = rows.table
    if rows.geometries is None:
        raise InputError(f"{table.name} does not say where its stops are. Give it columns named lon and lat.")
    geometries, notes = locate(network, rows)
    boarding = np.ones(len(table), dtype=bool)
    if kind := table.matching(["locationtype"]):
        boarding = np.array([cell[:1] not in ("1", "2", "3", "4") for cell in table.columns[kind[0]]])
    dimensions = shapely.get_dimensions(geometries)
    if not (boarding & (dimensions == 0)).any():
        raise InputError(f"{table.name} has no points where people board. Give a GTFS feed or a file of points.")
    if others := int((dimensions > 0).sum()):
        notes += (f"Lines and areas passed over in {table.name}: {others:,}.",)
    points, nowhere = np.flatnonzero(dimensions == 0), np.flatnonzero(dimensions < 0)
    xy, which = shapely.get_coordinates(geometries[points], return_index=True)
    owners = np.concatenate((points[which], nowhere))
    near = np.pad(join_streets(network, xy, max_distance).near, (0, len(nowhere)))
    xy = np.pad(xy, ((0, len(nowhere)), (0, 0)), constant_values=np.nan)
    labels = [table.columns[column] for column in table.matching(_NAMES)]
    names = [next((cells[row] for cells in labels if cells[row]), f"Stop {row + 1}") for row in owners.tolist()]
    return Feed(name, xy, names, near, boarding[owners], (*table.warnings, *notes)), owners
