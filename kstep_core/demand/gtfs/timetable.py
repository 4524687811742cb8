"""A feed's trips, each with all its stops.

A national ``stop_times.txt`` is too large to hold, and need not be in order. So it is read twice: once to find
the trips that call on the network, and once to keep their rows.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.calendar import Calendar, read_calendar
from kstep_core.demand.gtfs.stream import Reader, floats, numbers_in, seconds, trimmed
from kstep_core.errors import InputError

MAX_CALLS = 15_000_000
CITY_FEED_BYTES = 50_000_000

_NO_BOARDING = "1"
_LONGEST_SERVICE_SECONDS = 48 * 3600


class Pattern(NamedTuple):
    """A run of stops that some of a route's trips share. `open` marks those where people may get on or off."""

    route_id: str
    direction: str
    shape_id: str
    stops: Int32Array
    open: BoolArray


class Timetable(NamedTuple):
    """A feed's departures, each with its pattern, its service, and the second at which it sets out, or NaN."""

    patterns: list[Pattern]
    pattern_of: Int64Array
    service_of: Int64Array
    starts: FloatArray
    calendar: Calendar | None


def read_timetable(
    reader: Reader, members: Mapping[str, Member], stop_ids: pa.Array, near: BoolArray
) -> Timetable | None:
    """Return the timetable, or None when there are no trips. A large one keeps those that call at a `near` stop."""
    wanted = stop_ids if members["stop_times.txt"].size <= CITY_FEED_BYTES else stop_ids.filter(near)
    trip_ids = _trips_calling(reader, members["stop_times.txt"], wanted)
    if trip_ids is None:
        return None
    described = _describe_trips(reader, members["trips.txt"], trip_ids)
    trips, stops, is_open, times = _calls(reader, members["stop_times.txt"], trip_ids, stop_ids)
    bounds = np.searchsorted(trips, np.arange(len(trip_ids) + 1, dtype=np.int32)).tolist()
    repeats = _repeats(reader, members.get("frequencies.txt"), trip_ids)

    patterns: list[Pattern] = []
    numbers: dict[tuple, int] = {}
    services: dict[str, int] = {}
    pattern_of, service_of, starts = [], [], []
    for trip, (route_id, service_id, direction, shape_id) in sorted(described.items()):
        rows = slice(bounds[trip], bounds[trip + 1])
        key = (route_id, direction, shape_id, stops[rows].tobytes(), is_open[rows].tobytes())
        if key not in numbers:
            numbers[key] = len(patterns)
            patterns.append(Pattern(route_id, direction, shape_id, stops[rows].copy(), is_open[rows].copy()))
        departures = repeats.get(trip) or [float(times[rows.start])]
        starts += departures
        pattern_of += [numbers[key]] * len(departures)
        service_of += [services.setdefault(service_id, len(services))] * len(departures)
    calendar = read_calendar(reader, members, list(services))
    if calendar is not None:
        dayless = ~np.isin(service_of, np.concatenate((calendar.weekly[:, 0], calendar.exceptions[:, 0])))
        reader.tally(members["trips.txt"], "trips whose service is in no calendar run on no day", dayless.sum())
    return Timetable(
        patterns, np.array(pattern_of, np.int64), np.array(service_of, np.int64), np.array(starts), calendar
    )


def _trips_calling(reader: Reader, member: Member, stop_ids: pa.Array) -> pa.Array | None:
    found, rows, calls = [], 0, 0
    for batch in reader.batches(member, ("trip_id", "stop_id")):
        here = batch["trip_id"].filter(numbers_in(batch["stop_id"], stop_ids) >= 0)
        rows, calls = rows + len(batch), calls + len(here)
        _check_calls(calls, member)
        found.append(pc.unique(trimmed(here)))
    return pc.unique(pa.chunked_array(found, pa.string())) if rows else None


def _describe_trips(reader: Reader, member: Member, trip_ids: pa.Array) -> dict[int, tuple[str, ...]]:
    described: dict[int, tuple[str, ...]] = {}
    shared: dict[tuple[str, ...], tuple[str, ...]] = {}
    for batch in reader.batches(member, ("trip_id", "route_id"), ("service_id", "direction_id", "shape_id")):
        trips = numbers_in(batch["trip_id"], trip_ids)
        columns = (trimmed(column).to_pylist() for column in batch.filter(trips >= 0).columns[1:])
        for trip, cells in zip(trips[trips >= 0].tolist(), zip(*columns, strict=True), strict=True):
            described[trip] = shared.setdefault(cells, cells)
    reader.tally(member, "trips that it lacks were left out of the timetable", len(trip_ids) - len(described))
    return described


def _calls(
    reader: Reader, member: Member, trip_ids: pa.Array, stop_ids: pa.Array
) -> tuple[Int32Array, Int32Array, BoolArray, np.ndarray]:
    """Return the trip, stop, openness and time of each of some trips' calls, in order."""
    optional = ("stop_sequence", "departure_time", "arrival_time", "pickup_type", "drop_off_type")
    columns: list[list[np.ndarray]] = [[], [], [], [], []]
    count = 0
    for batch in reader.batches(member, ("trip_id", "stop_id"), optional):
        trips = numbers_in(batch["trip_id"], trip_ids)
        batch, trips = batch.filter(trips >= 0), trips[trips >= 0]
        _check_calls(count := count + len(trips), member)
        stops = numbers_in(batch["stop_id"], stop_ids)
        shut = [pc.equal(trimmed(batch[kind]), _NO_BOARDING).to_numpy() for kind in ("pickup_type", "drop_off_type")]
        times = np.fmax(seconds(batch["departure_time"]), seconds(batch["arrival_time"])).astype(np.float32)
        places = floats(batch["stop_sequence"])
        strange = (stops < 0) & pc.not_equal(batch["stop_id"], "").to_numpy()
        reader.tally(member, "calls at stops that the feed lacks were left out", strange.sum())
        reader.tally(member, "calls with no stop_sequence were put last in their trips", np.isnan(places).sum())
        parts: tuple[np.ndarray, ...] = (trips, stops, ~(shut[0] & shut[1]), times, places)
        for column, part in zip(columns, parts, strict=True):
            column.append(part[stops >= 0])
    order = np.lexsort((np.concatenate(columns.pop()), np.concatenate(columns[0])))
    trips, stops, is_open, times = (np.concatenate(columns.pop(0))[order] for _ in range(4))
    return trips, stops, is_open, times


def _repeats(reader: Reader, member: Member | None, trip_ids: pa.Array) -> dict[int, list[float]]:
    """Return the departures of each trip that stands for many, at a headway."""
    repeats: dict[int, list[float]] = {}
    if member is None:
        return repeats
    count = 0
    for batch in reader.batches(member, ("trip_id", "start_time", "end_time", "headway_secs")):
        trips = numbers_in(batch["trip_id"], trip_ids)
        periods = np.column_stack(
            (seconds(batch["start_time"]), seconds(batch["end_time"]), floats(batch["headway_secs"]))
        )
        for trip, (start, end, headway) in zip(trips[trips >= 0].tolist(), periods[trips >= 0].tolist(), strict=True):
            if not (headway >= 1 and 0 <= end - start <= _LONGEST_SERVICE_SECONDS):
                raise InputError(
                    f"{member.name}: the trip {trip_ids[trip].as_py()[:80]!r} needs a start_time, a later end_time "
                    "and a headway_secs above 0. Correct it."
                )
            departures = np.arange(start, max(end, start + 1), headway).tolist()
            _check_calls(count := count + len(departures), member)
            repeats.setdefault(trip, []).extend(departures)
    return repeats


def _check_calls(count: int, member: Member) -> None:
    if count > MAX_CALLS:
        raise InputError(
            f"{member.name} has more than the limit of {MAX_CALLS:,} calls by trips that reach the network. "
            "Use a smaller network, or a feed for fewer days."
        )
