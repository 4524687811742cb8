"""A feed's trips on all its days, gathered into the runs of stops that they share."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.demand.gtfs import stop_times
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.calendar import Calendar, read_calendar
from kstep_core.demand.gtfs.routes import Route
from kstep_core.demand.gtfs.stream import Reader, codes, floats, numbers_in, seconds, trimmed
from kstep_core.errors import InputError

CITY_FEED_BYTES = 50_000_000
FIXED_TIMES = -1

_LONGEST_SERVICE_SECONDS = 48 * 3600
_NOT_IN_SERVICE = re.compile(
    r"\b(not in service|out of service|dead ?head|leerfahrt|betriebsfahrt|(sin|fuera de) servicio|hors service"
    r"|fuori servizio|fora de serviço|geen dienst|ej i trafik)\b",
    re.IGNORECASE,
)


class StopRun(NamedTuple):
    """A run of stops that some of a route's trips share, as the feed gives it.

    Attributes
    ----------
    stops, rules
        Each call's stop in the feed, and what is allowed there, in the bits of `stop_times`.
    timings
        For each different timing of its trips, each call's arrival and departure in seconds from the trip's start,
        NaN where the feed leaves them blank.
    """

    route_id: str
    direction: str
    shape_id: str
    stops: Int32Array
    rules: NDArray[np.uint8]
    timings: list[NDArray[np.float32]]

    def allows(self, rule: int) -> BoolArray:
        """Mark the calls that have any of some bits."""
        return self.rules & rule > 0

    @property
    def open(self) -> BoolArray:
        """Marks the calls where people may get on or off."""
        return self.allows(stop_times.PICK_UP | stop_times.DROP_OFF)


class Schedule(NamedTuple):
    """A feed's departures on all its days, with ``frequencies.txt`` expanded.

    Attributes
    ----------
    run_of, timing_of, service_of
        Each departure's run of stops, its timing among those of that run, and its service in the calendar.
    period_of, periods
        The row of start, end and headway that a departure with no fixed phase comes from, or else `FIXED_TIMES`.
    starts
        The second at which it sets out, or NaN.
    has_flex
        Whether rows of GTFS-Flex were left out.
    """

    runs: list[StopRun]
    run_of: Int32Array
    timing_of: Int32Array
    service_of: Int32Array
    period_of: Int32Array
    periods: Int64Array
    starts: FloatArray
    calendar: Calendar | None
    has_flex: bool


def read_schedule(
    reader: Reader, members: Mapping[str, Member], routes: Mapping[str, Route], stop_ids: pa.Array, near: BoolArray
) -> Schedule | None:
    """Return the schedule, or None when there are no trips. A large one keeps those that call at a `near` stop."""
    member = members["stop_times.txt"]
    wanted = stop_ids if member.size <= CITY_FEED_BYTES else stop_ids.filter(near)
    trip_ids, flexible_rows = stop_times.trips_calling(reader, member, wanted)
    if trip_ids is None:
        return None
    reader.tally(member, "rows of service on demand (GTFS-Flex) were left out", flexible_rows)
    described = _describe_trips(reader, members["trips.txt"], trip_ids)
    calls = stop_times.read_stop_times(reader, member, trip_ids, stop_ids)
    bounds = np.searchsorted(calls.trips, np.arange(len(trip_ids) + 1, dtype=np.int32)).tolist()
    repeats, periods = _frequencies(reader, members.get("frequencies.txt"), trip_ids)

    runs = _Runs(routes)
    services: dict[str, int] = {}
    departures: list[tuple[int, int, int, int]] = []
    starts: list[float] = []
    for trip, (route_id, service_id, direction, shape_id, in_service) in sorted(described.items()):
        rows = slice(bounds[trip], bounds[trip + 1])
        run = runs.number(route_id, direction, shape_id, calls.stops[rows], calls.rules[rows]) if in_service else None
        if run is None:
            reader.tally(members["trips.txt"], "trips that carry nobody, such as depot runs, were left out", 1)
            continue
        start, timing = runs.timed(run, calls.times[rows])
        service = services.setdefault(service_id, len(services))
        for period, seconds_of_day in repeats.get(trip) or [(FIXED_TIMES, [start])]:
            departures += [(run, timing, service, period)] * len(seconds_of_day)
            starts += seconds_of_day

    run_of, timing_of, service_of, period_of = np.array(departures, np.int32).reshape(-1, 4).T
    calendar = read_calendar(reader, members, list(services))
    if calendar is not None:
        dayless = ~np.isin(service_of, np.concatenate((calendar.weekly[:, 0], calendar.exceptions[:, 0])))
        reader.tally(members["trips.txt"], "trips whose service is in no calendar run on no day", dayless.sum())
    return Schedule(
        runs.found, run_of, timing_of, service_of, period_of, periods, np.array(starts), calendar, flexible_rows > 0
    )


class _Runs:
    """Numbers the runs of stops and their timings. Most trips repeat another's, so each is kept only once."""

    def __init__(self, routes: Mapping[str, Route]) -> None:
        self.found: list[StopRun] = []
        self._routes = routes
        self._numbers: dict[tuple, int | None] = {}
        self._timings: dict[tuple[int, bytes], int] = {}

    def number(
        self, route_id: str, direction: str, shape_id: str, stops: Int32Array, rules: NDArray[np.uint8]
    ) -> int | None:
        """Return the number of a trip's run of stops, or None if nobody can ride it."""
        key = (route_id, direction, shape_id, stops.tobytes(), rules.tobytes())
        if key not in self._numbers:
            rules = _with_route_rules(rules, self._routes.get(route_id, Route()))
            run = StopRun(route_id, direction, shape_id, stops.copy(), rules, [])
            self._numbers[key] = None
            if _carries_people(run):
                self._numbers[key] = len(self.found)
                self.found.append(run)
        return self._numbers[key]

    def timed(self, run: int, times: NDArray[np.float32]) -> tuple[float, int]:
        """Return a trip's first departure that is not blank, and the number of its timing."""
        start = times[np.isnan(times[:, 1]).argmin(), 1]
        timing = (times - start).tobytes()
        timings = self.found[run].timings
        number = self._timings.setdefault((run, timing), len(timings))
        if number == len(timings):
            timings.append(np.frombuffer(timing, np.float32).reshape(-1, 2))
        return float(start), number


def _with_route_rules(rules: NDArray[np.uint8], route: Route) -> NDArray[np.uint8]:
    rules = rules.copy()
    if route.hail:
        rules[rules & stop_times.NO_HAIL == 0] |= stop_times.HAIL
    if route.alight:
        rules[rules & stop_times.NO_ALIGHT == 0] |= stop_times.ALIGHT
    return rules


def _carries_people(run: StopRun) -> bool:
    """Whether anyone can get on, and get off later."""
    if len(run.stops) < 2:
        # The rest of its stops may have been cut from the feed.
        return bool(run.open.any())
    can_be_aboard = np.logical_or.accumulate(run.allows(stop_times.PICK_UP | stop_times.HAIL))[:-1]
    can_get_off = run.allows(stop_times.ALIGHT)[:-1] | run.allows(stop_times.DROP_OFF)[1:]
    return bool((can_be_aboard & can_get_off).any())


def _describe_trips(reader: Reader, member: Member, trip_ids: pa.Array) -> dict[int, tuple[str, str, str, str, bool]]:
    """Return each trip's route, service, direction and shape, and whether its headsign lets it be in service."""
    described = {}
    shared: dict[tuple[str, ...], tuple[str, str, str, str, bool]] = {}
    optional = ("service_id", "direction_id", "shape_id", "trip_headsign")
    for batch in reader.batches(member, ("trip_id", "route_id"), optional):
        trips = numbers_in(batch["trip_id"], trip_ids)
        columns = (trimmed(column).to_pylist() for column in batch.filter(trips >= 0).columns[1:])
        for trip, cells in zip(trips[trips >= 0].tolist(), zip(*columns, strict=True), strict=True):
            if cells not in shared:
                route_id, service_id, direction, shape_id, headsign = cells
                in_service = not _NOT_IN_SERVICE.search(headsign)
                shared[cells] = (route_id, service_id, direction.removesuffix(".0"), shape_id, in_service)
            described[trip] = shared[cells]
    reader.tally(member, "trips that it lacks were left out of the timetable", len(trip_ids) - len(described))
    return described


def _frequencies(
    reader: Reader, member: Member | None, trip_ids: pa.Array
) -> tuple[dict[int, list[tuple[int, list[float]]]], Int64Array]:
    """Return the spells of each trip that stands for many, each as its period and its departures, and the periods."""
    repeats: dict[int, list[tuple[int, list[float]]]] = {}
    periods: list[tuple[float, float, float]] = []
    if member is None:
        return repeats, np.empty((0, 3), np.int64)
    count = 0
    for batch in reader.batches(member, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",)):
        trips = numbers_in(batch["trip_id"], trip_ids)
        times = (seconds(batch["start_time"]), seconds(batch["end_time"]), floats(batch["headway_secs"]))
        rows = np.column_stack((*times, codes(batch["exact_times"])))[trips >= 0].tolist()
        for trip, (start, end, headway, exact_times) in zip(trips[trips >= 0].tolist(), rows, strict=True):
            if not (1 <= headway < np.inf and 0 <= end - start <= _LONGEST_SERVICE_SECONDS):
                raise InputError(
                    f"{member.name}: the trip {trip_ids[trip].as_py()[:80]!r} needs a start_time, a later end_time "
                    "and a headway_secs above 0. Correct it."
                )
            departures = np.arange(start, max(end, start + 1), headway).tolist()
            count += len(departures)
            stop_times.check_calls(count, member)
            period = FIXED_TIMES
            if exact_times != 1 and end > start:
                period = len(periods)
                periods.append((start, end, min(headway, _LONGEST_SERVICE_SECONDS)))
            repeats.setdefault(trip, []).append((period, departures))
    return repeats, np.array(periods, np.int64).reshape(-1, 3)
