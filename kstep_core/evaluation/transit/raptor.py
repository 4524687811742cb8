"""RAPTOR (Delling, Pajor and Werneck, "Round-based public transit routing", 2015), for 64 departures at once.

Every label is a row with a lane for each departure minute, and holds the seconds since that departure. The lanes do
not depend on each other, so each may see a line at a phase of its own, which range RAPTOR would not allow.

Round k finds the trips with k rides. It scans the *services* that call at a stop that the round before made quicker
to reach. All the trips of a service have the same running times, so none overtakes another, and the first that can be
caught is the best. A stop has two labels: when a ride arrives there, and when a traveller is ready to board there.
Walks start only from the first, so two walks never follow each other and each keeps to its own limit.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.evaluation.assumptions import BOARDING_SECONDS
from kstep_core.evaluation.transit.marks import Marks, drain, list_members, no_marks, pour
from kstep_core.evaluation.transit.rows import (
    DEPARTURES,
    Int16Array,
    Row,
    count_by,
    earlier,
    earliest,
    filled,
    if_by,
    later,
    minus,
    new_rows,
    plus,
    put_row,
    row_at,
)
from kstep_core.evaluation.transit.tables import NEVER, Journeys, Services, Walks
from kstep_core.runtime.compiler import inlined, kernel, subkernel

_NO_CALL = np.iinfo(np.int32).max
_LEAST = np.iinfo(np.int16).min


class Workspace(NamedTuple):
    """One thread's labels. Between origins, every label is unreached and every set is empty.

    Attributes
    ----------
    arrivals, ready
        A row for each stop: the earliest arrival by a ride, and the earliest time at which one may board.
    at_doors
        A row for each destination and batch of departures.
    first_calls, last_calls
        The first and the last call of each service at a stop in `to_board`.
    to_board, to_leave
        The stops whose `ready`, and whose `arrivals`, have improved and are still to be followed up.
    to_scan, visited, doors
        The services of this round, the stops with any label, and the destinations with any.
    """

    arrivals: Int16Array
    ready: Int16Array
    at_doors: Int16Array
    first_calls: Int32Array
    last_calls: Int32Array
    to_board: Marks
    to_leave: Marks
    to_scan: Marks
    visited: Marks
    doors: Marks


def new_workspace(journeys: Journeys, destinations: int) -> Workspace:
    """Return the labels for searches to some number of destinations."""
    stops = len(journeys.transfers.starts) - 1
    services = len(journeys.services.first_calls) - 1
    return Workspace(
        arrivals=new_rows(stops, journeys.limit + 1),
        ready=new_rows(stops, NEVER),
        at_doors=new_rows(destinations * len(journeys.services.first_trips), NEVER),
        first_calls=np.full(services, _NO_CALL, np.int32),
        last_calls=np.zeros(services, np.int32),
        to_board=no_marks(stops),
        to_leave=no_marks(stops),
        to_scan=no_marks(services),
        visited=no_marks(stops),
        doors=no_marks(destinations),
    )


@kernel
def sum_opportunities(
    journeys: Journeys, origins: Int64Array, amounts: FloatArray, work: Workspace, sums: FloatArray, stop: Int64Array
) -> None:
    """Add up, for each origin, the amounts at the destinations whose median time is within the limit.

    The lower median is within the limit exactly when at least half of the departures are, so none is worked out.
    """
    for origin in origins:
        if stop[0]:
            return
        _search(journeys, origin, work)
        total = 0.0
        for door in work.doors.listed[: drain(work.doors)]:
            total += amounts[door] * _half_arrive_by(journeys, door, journeys.limit, work)
            _forget_door(journeys, door, work)
        sums[origin] = total


@kernel
def find_medians(journeys: Journeys, origins: Int64Array, work: Workspace, times: Int16Array, stop: Int64Array) -> None:
    """Write the lower median of the seconds from each origin to each destination, where it is within the limit.

    The median is the least time by which half of the departures arrive. It is found by bisection, with one step for
    every destination in turn, since the processor can then work on several at once.
    """
    for origin in origins:
        if stop[0]:
            return
        _search(journeys, origin, work)
        doors = work.doors.listed[: drain(work.doors)]
        medians = times[origin]
        count = 0
        for door in doors:
            if _half_arrive_by(journeys, door, journeys.limit, work):
                medians[door] = journeys.limit
                doors[count] = door
                count += 1
            else:
                _forget_door(journeys, door, work)
        step = journeys.limit + 1
        while step > 1:
            step = (step + 1) >> 1
            for door in doors[:count]:
                medians[door] -= step * _half_arrive_by(journeys, door, medians[door] - step, work)
        for door in doors[:count]:
            _forget_door(journeys, door, work)


@inlined
def _half_arrive_by(journeys: Journeys, door: int, seconds: int, work: Workspace) -> bool:
    batches = len(journeys.services.first_trips)
    in_time = count_by(row_at(work.at_doors, door * batches), seconds)
    for batch in range(1, batches):
        in_time += count_by(row_at(work.at_doors, door * batches + batch), seconds)
    return 2 * in_time >= journeys.departures


@inlined
def _forget_door(journeys: Journeys, door: int, work: Workspace) -> None:
    batches = len(journeys.services.first_trips)
    for batch in range(batches):
        put_row(work.at_doors, door * batches + batch, NEVER)


@subkernel
def _search(journeys: Journeys, origin: int, work: Workspace) -> None:
    """Fill `at_doors` with the times of the trips from one origin."""
    first_walks = journeys.first_walks
    for batch in range(len(journeys.services.first_trips)):
        for walk in _span(first_walks.starts, origin):
            put_row(work.ready, first_walks.targets[walk], first_walks.seconds[walk] + BOARDING_SECONDS)
            work.to_board.flags[first_walks.targets[walk]] = True
        for ride in range(journeys.rides):
            if ride:
                _transfer(journeys.transfers, journeys.limit, work)
            _ride(journeys.services, batch, journeys.limit, work)
        pour(work.to_board, work.visited)
        pour(work.to_leave, work.visited)
        for stop in work.visited.listed[: drain(work.visited)]:
            _walk_to_doors(journeys, journeys.last_walks, stop, row_at(work.arrivals, stop), batch, work)
            put_row(work.arrivals, stop, journeys.limit + 1)
            put_row(work.ready, stop, NEVER)
        setting_out = row_at(journeys.setting_out, batch)
        _walk_to_doors(journeys, journeys.on_foot, origin, setting_out, batch, work)


@subkernel
def _ride(services: Services, batch: int, limit: int, work: Workspace) -> None:
    """Scan every service that can be boarded at a marked stop."""
    for stop in work.to_board.listed[: list_members(work.to_board)]:
        for index in _span(services.first_boardings, stop):
            call = services.boarding_calls[index]
            service = np.uint32(services.boarding_services[index])
            work.first_calls[service] = min(work.first_calls[service], call)
            work.last_calls[service] = max(work.last_calls[service], call)
            work.to_scan.flags[service] = True
    for service in work.to_scan.listed[: drain(work.to_scan)]:
        _scan(services, service, batch, limit, work)
        work.first_calls[service] = _NO_CALL
        work.last_calls[service] = 0
    pour(work.to_board, work.visited)


@inlined
def _scan(services: Services, service: int, batch: int, limit: int, work: Workspace) -> None:
    """Ride a service from its first marked stop. A trip is known by the time at which it left the first call."""
    last_boarding = np.uint64(work.last_calls[service])
    aboard = filled(limit + 1)
    just_missed = filled(limit)
    soonest = limit + 1
    for call in range(np.uint64(work.first_calls[service]), np.uint64(services.first_calls[service + 1])):
        stop = np.uint32(services.stops[call])
        if soonest + services.arrivals[call] <= limit:
            if services.drop_off[call]:
                _improve(work.arrivals, stop, plus(aboard, services.arrivals[call]), work.to_leave)
        elif call > last_boarding:
            break
        # The test that is easiest to predict comes first: seldom can an earlier trip be caught.
        ready = plus(row_at(work.ready, stop), -services.departures[call])
        if count_by(ready, just_missed) and work.to_board.flags[stop] and services.pick_up[call]:
            aboard, just_missed = _catch(services, service, batch, earlier(ready, aboard), limit)
            soonest = earliest(aboard)


@inlined
def _catch(services: Services, service: int, batch: int, ready: Row, limit: int) -> tuple[Row, Row]:
    """Return, lane by lane, the first trip that starts at `ready` or later, and the last that starts before it.

    Times are shifted round the 16-bit circle until `ready` is the least number. The trips that can be caught are then
    negative, and those that have left are not. So the two are the least and the greatest, and no trip needs a test.
    """
    shift = minus(_LEAST, ready)
    least = filled(-1 - _LEAST)
    greatest = filled(_LEAST)
    for trip in range(services.first_trips[batch, service], services.first_trips[batch, service + 1]):
        start = plus(row_at(services.trips, trip), shift)
        least = earlier(least, start)
        greatest = later(greatest, start)
    return if_by(least, -1, minus(least, shift), limit + 1), if_by(0, greatest, minus(greatest, shift), -NEVER)


@subkernel
def _transfer(transfers: Walks, limit: int, work: Workspace) -> None:
    for stop in work.to_leave.listed[: list_members(work.to_leave)]:
        arrival = row_at(work.arrivals, stop)
        to_spare = limit - earliest(arrival) - BOARDING_SECONDS
        arrival = if_by(arrival, limit, plus(arrival, BOARDING_SECONDS), NEVER)
        for walk in _span(transfers.starts, stop):
            if transfers.seconds[walk] > to_spare:
                break
            target = np.uint32(transfers.targets[walk])
            _improve(work.ready, target, plus(arrival, transfers.seconds[walk]), work.to_board)
    pour(work.to_leave, work.visited)


@inlined
def _walk_to_doors(journeys: Journeys, walks: Walks, source: int, start: Row, batch: int, work: Workspace) -> None:
    batches = len(journeys.services.first_trips)
    to_spare = journeys.limit - earliest(start)
    for walk in _span(walks.starts, source):
        if walks.seconds[walk] > to_spare:
            break
        door = np.uint32(walks.targets[walk])
        row = door * batches + batch
        put_row(work.at_doors, row, earlier(row_at(work.at_doors, row), plus(start, walks.seconds[walk])))
        work.doors.flags[door] = True


@inlined
def _improve(labels: Int16Array, stop: np.uint32, times: Row, improved: Marks) -> None:
    """Lower a stop's label, and mark it if any lane is better. There is no branch, as none could be predicted."""
    known = row_at(labels, stop)
    put_row(labels, stop, earlier(known, times))
    improved.flags[stop] |= count_by(known, times) < DEPARTURES


@inlined
def _span(starts: Int64Array, owner: int) -> range:
    """Return the entries that belong to one owner. Unsigned, they spare numba its test for a negative index."""
    return range(np.uint64(starts[owner]), np.uint64(starts[owner + 1]))
