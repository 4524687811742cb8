"""The timetable that the router scans, from the trips that run while the trips analysed are under way."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array, starts_of
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.rows import DEPARTURES, Int16Array, new_rows
from kstep_core.evaluation.transit.stops import Stops, Working, day_shifts, usual_seconds
from kstep_core.evaluation.transit.tables import LONGEST_SERVICE, Services
from kstep_core.plan import OFF_NETWORK

PHASE_SEED = 2015

_NO_TRIP = 1 << 40


class _Service(NamedTuple):
    """Some calls with their seconds from the first, and when each trip leaves that one.

    `starts` has a column for each departure, or one for all of them when the trips have fixed times.
    """

    stops: Int32Array
    pick_up: BoolArray
    drop_off: BoolArray
    arrivals: Int64Array
    departures: Int64Array
    starts: Int64Array


def services_of(stops: Stops, assumptions: Assumptions) -> Services:
    """Return the services that a traveller could use."""
    leaving = assumptions.depart_seconds + 60 * np.arange(assumptions.window)
    limit = assumptions.limit_seconds
    phases = draw_phases(stops.workings, assumptions.window)
    services: list[_Service] = []
    for index, working in enumerate(stops.workings):
        calls = np.flatnonzero(working.stops != OFF_NETWORK)
        if len(calls) < 2:
            continue
        found = list(_with_fixed_times(working, calls, leaving[0], leaving[-1] + limit))
        if index in phases:
            found += _at_headways(working, calls, phases[index], leaving, limit)
        services += [section for service in found for section in _sections(service, limit)]
    return _packed(services, stops.places.size, leaving, limit)


def draw_phases(workings: Sequence[Working], departures: int) -> dict[int, FloatArray]:
    """Return, for each pattern with a headway, the share of it from each departure until a vehicle next starts.

    The draw is stratified: the departures take one share each from equal parts of the headway, in a random order. So
    the waits are as even as they are under a timetable, and no two lines keep step. The seed comes from the pattern's
    stops, so that no other line affects it. Patterns with the very same stops are told apart by their times.
    """
    twins: Counter[int] = Counter()
    phases = {}
    timed = [
        (working.trips.periods.tolist(), usual_seconds(working.pattern).tolist(), index)
        for index, working in enumerate(workings)
        if len(working.trips.periods)
    ]
    for *_, index in sorted(timed):
        checksum = zlib.crc32(workings[index].keys.astype("<c16").tobytes())
        # The legacy generator is the one whose stream NumPy promises never to change.
        random = np.random.RandomState([PHASE_SEED, checksum, twins[checksum]])
        phases[index] = (random.permutation(departures) + random.random_sample(departures)) / departures
        twins[checksum] += 1
    return phases


def _with_fixed_times(working: Working, calls: Int64Array, begin: int, end: int) -> Iterator[_Service]:
    """Yield a service for each set of running times among the trips that are under way between two times."""
    trips = working.trips
    if not len(trips.departures):
        return
    firsts = trips.departures[:, calls[0]].astype(np.int64)
    lasts = trips.arrivals[:, calls[-1]]
    alike: dict[bytes, tuple[Int64Array, list[int]]] = {}
    for shift in day_shifts(firsts.min(), lasts.max(), begin, end):
        rows = np.flatnonzero((firsts <= end - shift) & (lasts >= begin - shift))
        times = np.stack((trips.arrivals[rows][:, calls], trips.departures[rows][:, calls]), axis=1)
        offsets = np.maximum(times - firsts[rows, None, None], 0)
        for running_times, start in zip(offsets, (firsts[rows] + shift).tolist(), strict=True):
            alike.setdefault(running_times.tobytes(), (running_times, []))[1].append(start)
    stopping = _stopping(working, calls)
    for (arrivals, departures), starts in alike.values():
        yield _Service(*stopping, arrivals, departures, np.array(starts)[:, None])


def _at_headways(
    working: Working, calls: Int64Array, phases: FloatArray, leaving: Int64Array, limit: int
) -> Iterator[_Service]:
    """Yield the service of a pattern's trips with no fixed phase, if any of them can be under way."""
    seconds = usual_seconds(working.pattern).astype(np.int64)[calls]
    rows = []
    for opens, closes, headway in working.trips.periods.tolist():
        next_start = leaving + (phases * headway).astype(np.int64)
        steps = np.arange(-(seconds[-1] // headway) - 1, (limit - seconds[0]) // headway + 1)
        starts = next_start + headway * steps[:, None]
        for shift in day_shifts(opens, closes + seconds[-1], leaving[0], leaving[-1] + limit):
            runs = (starts >= opens + shift) & (starts < closes + shift)
            rows.append(np.where(runs, starts + seconds[0], _NO_TRIP))
    if rows:
        offsets = seconds - seconds[0]
        yield _Service(*_stopping(working, calls), offsets, offsets, np.concatenate(rows))


def _stopping(working: Working, calls: Int64Array) -> tuple[Int32Array, BoolArray, BoolArray]:
    return working.stops[calls], working.pattern.calls.pick_up[calls], working.pattern.calls.drop_off[calls]


def _sections(service: _Service, limit: int) -> Iterator[_Service]:
    """Yield a service whole, or in parts if it is too long for 16 bits. They overlap, so that each ride is in one."""
    if service.departures[-1] <= LONGEST_SERVICE:
        yield service
        return
    for begin in range(0, int(service.departures[-1]) + 1, LONGEST_SERVICE - limit):
        kept = (service.departures >= begin) & (service.arrivals <= begin + LONGEST_SERVICE)
        if kept.sum() > 1:
            pick_up = service.pick_up & (service.departures <= begin + LONGEST_SERVICE)
            arrivals = np.maximum(service.arrivals[kept] - begin, 0)
            departures = np.minimum(service.departures[kept] - begin, LONGEST_SERVICE)
            stopping = service.stops[kept], pick_up[kept], service.drop_off[kept]
            yield _Service(*stopping, arrivals, departures, service.starts + begin)


def _packed(services: list[_Service], stop_count: int, leaving: Int64Array, limit: int) -> Services:
    def joined(field: str, kind: type) -> np.ndarray:
        return np.concatenate([np.empty(0, kind), *(getattr(service, field) for service in services)]).astype(kind)

    sizes = np.array([len(service.stops) for service in services], np.int64)
    stops = joined("stops", np.int32)
    pick_up = joined("pick_up", np.bool_)
    boardings = np.flatnonzero(pick_up)
    boardings = boardings[np.argsort(stops[boardings], kind="stable")]
    first_trips, trips = _trip_rows(services, leaving, limit)
    return Services(
        first_calls=starts_of(sizes),
        stops=stops,
        arrivals=joined("arrivals", np.int16),
        departures=joined("departures", np.int16),
        pick_up=pick_up,
        drop_off=joined("drop_off", np.bool_),
        first_trips=first_trips,
        trips=trips,
        first_boardings=starts_of(np.bincount(stops[boardings], minlength=stop_count)),
        boarding_calls=boardings.astype(np.int32),
        boarding_services=np.repeat(np.arange(len(services), dtype=np.int32), sizes)[boardings],
    )


def _trip_rows(services: list[_Service], leaving: Int64Array, limit: int) -> tuple[Int64Array, Int16Array]:
    """Return where each service's trips begin in each batch of departures, and the rows of those that can be caught."""
    counts = np.array([len(service.starts) for service in services], np.int64)
    owners = np.repeat(np.arange(len(services)), counts)
    lengths = np.array([service.departures[-1] for service in services], np.int64)[owners, None]
    bounds = starts_of(counts).tolist()
    first_trips = []
    batches: list[Int16Array] = []
    for first in range(0, len(leaving), DEPARTURES):
        batch = slice(first, first + DEPARTURES)
        width = len(leaving[batch])
        waits = np.full((len(owners), DEPARTURES), _NO_TRIP)
        for service, begin, end in zip(services, bounds, bounds[1:], strict=False):
            waits[begin:end, :width] = service.starts if service.starts.shape[1] == 1 else service.starts[:, batch]
        waits[:, :width] -= leaving[batch]
        useful = (waits >= -lengths) & (waits <= limit)
        kept = useful.any(axis=1)
        first_trips.append(sum(map(len, batches)) + starts_of(np.bincount(owners[kept], minlength=len(services))))
        batches.append(np.where(useful, waits, limit + 1)[kept].astype(np.int16))
    trips = new_rows(sum(map(len, batches)), 0)
    np.concatenate(batches, out=trips)
    return np.array(first_trips), trips
