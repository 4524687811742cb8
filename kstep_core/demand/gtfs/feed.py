"""Feeds and files of stops, read once and clipped to a network."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import shapely

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.demand.gtfs.archive import FLEX_ZONES_FILE, STOPS_FILE, FeedFiles, Member, open_feeds
from kstep_core.demand.gtfs.hailing import HAIL_NAME, is_hailed, with_hail_calls
from kstep_core.demand.gtfs.routes import ON_DEMAND, Route, group_routes, read_routes
from kstep_core.demand.gtfs.schedule import Schedule, StopRun, read_schedule
from kstep_core.demand.gtfs.shapes import read_shapes
from kstep_core.demand.gtfs.stop_times import BY_PHONE, PICK_UP
from kstep_core.demand.gtfs.stream import Reader, trimmed
from kstep_core.demand.placing.doors import join_streets
from kstep_core.demand.rows import Rows, check_distance, frame_rows, locate, read_rows, table_rows, without_total
from kstep_core.errors import InputError
from kstep_core.geometry import metres_per_unit, to_space
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.sources.frames import is_frame
from kstep_core.sources.raw.limits import check_bytes

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Sources: TypeAlias = "Source | Iterable[Source]"

_NAMES = ("stopname", "name", "stationname", "station", "stop", "label", "nombre", "nome", "nom", "stopid", "id")
_HEADER_MARKS = ("stopid", "stoplat", "lat", "latitude", "y", "geometry", "wkt")
_TIMETABLE_FILES = ("stop_times.txt", "trips.txt")


class FeedLine(NamedTuple):
    """The routes that are one line, its kind as in `Route`, and whether any trip of it calls on the network."""

    route_ids: tuple[str, ...]
    kind: str
    calls_here: bool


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
        Every route, and the shapes of the schedule's runs, by id.
    lines, line_of_run
        Its lines that have trips, and the number of each run's line, or -1 if none of its stops has a position.
    is_on_demand
        Whether it has service on demand (GTFS-Flex), and no other.
    """

    name: str
    xy: FloatArray
    names: list[str]
    near: BoolArray
    boarding: BoolArray
    notes: tuple[str, ...] = ()
    timetable: Schedule | None = None
    routes: dict[str, Route] = field(default_factory=dict)
    shapes: dict[str, FloatArray] = field(default_factory=dict)
    lines: tuple[FeedLine, ...] = ()
    line_of_run: Int64Array = field(default_factory=lambda: np.zeros(0, np.int64))
    is_on_demand: bool = False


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
    """Return the feeds in some zips or folders, and the stops in any other files or in frames."""
    check_distance(max_distance)
    frames, others = _frames_apart(sources)
    paths = source_paths(others) if others or not frames else []
    feeds = []
    for index, path in enumerate(paths):
        with open_feeds(path) as found:
            part = (run or Run()).part(f"Reading {path.name}", index, len(paths))
            reader = Reader(encoding, part, sum(_bytes_to_read(files, with_shapes) for files in found))
            feeds += [_read_feed(network, files, reader, max_distance, with_shapes) for files in found]
        if not found:
            rows = read_rows(path, known=_NAMES, prefer="POINT", encoding=encoding)
            feeds.append(_bare_stops(network, path.name, rows, max_distance))
    feeds += [_bare_stops(network, "the frame", frame_rows(frame, "The frame"), max_distance) for frame in frames]
    names = [feed.name for feed in feeds]
    feeds = [
        replace(feed, name=f"{feed.name} ({n + 1})") if names.count(feed.name) > 1 else feed
        for n, feed in enumerate(feeds)
    ]
    return Feeds(network, tuple(feeds), max_distance)


def _frames_apart(sources: Sources) -> tuple[list["pd.DataFrame"], list[Source]]:
    """Return the frames among some sources, and the rest."""
    if is_frame(sources) or isinstance(sources, str) or not isinstance(sources, Iterable):
        sources = [sources]
    elif hasattr(sources, "to_crs"):  # A GeoSeries.
        sources = [sources.to_frame("geometry")]  # type: ignore[attr-defined]
    listed = list(sources)
    return [each for each in listed if is_frame(each)], [each for each in listed if not is_frame(each)]


def _bare_stops(network: Network, name: str, rows: Rows, max_distance: float) -> Feed:
    rows, notes = without_total(rows)
    feed = _stops(network, name, rows, max_distance)[0]
    return replace(feed, notes=(*notes, *feed.notes))


def source_paths(sources: Sources) -> list[Path]:
    """Return the distinct paths, so that a feed given twice does not double its own frequency."""
    if is_frame(sources):
        raise InputError("A frame has no timetable. Give the path of a GTFS feed, or several.")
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
    if ids is not None and all(name in members for name in _TIMETABLE_FILES):
        routes = read_routes(reader, members.get("routes.txt"))
        if schedule := read_schedule(reader, members, routes, ids, feed.near):
            stops = _stops_by_shape(feed, [run for run in schedule.runs if with_shapes or is_hailed(run)])
            shapes = read_shapes(network, reader, members.get("shapes.txt"), stops) if network.on_globe else {}
            is_on_demand = schedule.has_flex and not schedule.runs
            feed = replace(feed, timetable=schedule, routes=routes, shapes=shapes, is_on_demand=is_on_demand)
            feed = _with_hailing(network, _with_lines(network, feed, schedule), schedule)
    notes = (*reader.take_warnings(), *feed.notes)
    if feed.is_on_demand:
        notes += (f"{feed.name} runs only on demand, with no fixed stops or times, so it counts as no service.",)
    return replace(feed, notes=notes)


def _stops_by_shape(feed: Feed, runs: list[StopRun]) -> dict[str, FloatArray]:
    stops: dict[str, set[int]] = {}
    for run in runs:
        placed = run.stops[np.isfinite(feed.xy[run.stops, 0])]
        stops.setdefault(run.shape_id, set()).update(placed.tolist())
    return {shape_id: feed.xy[sorted(each)] for shape_id, each in stops.items() if shape_id and each}


def _with_lines(network: Network, feed: Feed, schedule: Schedule) -> Feed:
    """Return a feed with its routes gathered into lines."""
    points = to_space(network, feed.xy) * metres_per_unit(network)
    is_placed = np.isfinite(points[:, 0])
    runs: dict[str, list[int]] = {}
    places: dict[str, list[FloatArray]] = {}
    for number, run in enumerate(schedule.runs):
        if len(placed := run.stops[is_placed[run.stops]]):
            runs.setdefault(run.route_id, []).append(number)
            places.setdefault(run.route_id, []).append(points[placed])

    routes = feed.routes | {route_id: Route() for route_id in sorted(runs.keys() - feed.routes.keys())}
    for route_id, numbers in runs.items():
        if all(_is_booked(schedule.runs[number]) for number in numbers):
            routes[route_id] = routes[route_id]._replace(kind=ON_DEMAND)

    lines: list[FeedLine] = []
    line_of_run = np.full(len(schedule.runs), -1, np.int64)
    for route_ids in group_routes(routes, places):
        numbers = [number for route_id in route_ids for number in runs[route_id]]
        line_of_run[numbers] = len(lines)
        calls_here = any(feed.near[schedule.runs[number].stops].any() for number in numbers)
        lines.append(FeedLine(route_ids, routes[route_ids[0]].kind, calls_here))
    return replace(feed, lines=tuple(lines), line_of_run=line_of_run)


def _is_booked(run: StopRun) -> bool:
    """Whether a run picks people up only if they have phoned."""
    by_phone = run.allows(BY_PHONE)[:-1]
    return bool(by_phone.any() and (by_phone == run.allows(PICK_UP)[:-1]).all())


def _with_hailing(network: Network, feed: Feed, schedule: Schedule) -> Feed:
    """Return a feed with stops added along its stretches of hail-and-ride."""
    if not any(map(is_hailed, schedule.runs)):
        return feed
    runs, xy = with_hail_calls(network, schedule.runs, feed.xy, feed.shapes)
    added = np.ones(len(xy), np.bool_)
    return replace(
        feed,
        xy=np.concatenate((feed.xy, xy)),
        names=feed.names + [HAIL_NAME] * len(xy),
        near=np.concatenate((feed.near, added)),
        boarding=np.concatenate((feed.boarding, added)),
        timetable=schedule._replace(runs=runs),
        notes=(*feed.notes, f"Hail-and-ride in {feed.name} is counted as stops along the street: {len(xy):,}."),
    )


def _placed_stops(
    network: Network, files: FeedFiles, reader: Reader, max_distance: float
) -> tuple[Feed, pa.Array | None]:
    """Return a feed's stops and their ids, and let go of the rest of their table."""
    member = files.members.get(STOPS_FILE)
    table = None if member is None else _stops_table(member, reader)
    if table is None:
        if member is not None and FLEX_ZONES_FILE not in files.members:
            raise InputError(f"{member.name} has no rows. Download the feed again.")
        no_marks = np.zeros(0, np.bool_)
        return Feed(files.name, np.empty((0, 2)), [], no_marks, no_marks, is_on_demand=True), None
    feed, rows = _stops(network, files.name, table_rows(table), max_distance)
    column = table.matching(["stopid"])
    # A blank id is no stop's: flexible services leave it blank in their calls.
    ids = pa.array([cell or None for cell in table.columns[column[0]]], pa.string()).take(rows) if column else None
    return feed, ids


def _stops_table(member: Member, reader: Reader) -> Table | None:
    check_bytes(member.size, member.name)
    batches = list(reader.all_columns(member, _HEADER_MARKS))
    if not sum(map(len, batches)):
        return None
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
    if network.on_globe:
        # Feeds write 0, 0 for a position that they do not know.
        xy[~near & (xy == 0).all(axis=1)] = np.nan
    labels = [table.columns[column] for column in table.matching(_NAMES)]
    names = [next((cells[row] for cells in labels if cells[row]), f"Stop {row + 1}") for row in owners.tolist()]
    return Feed(name, xy, names, near, boarding[owners], (*table.warnings, *notes)), owners
