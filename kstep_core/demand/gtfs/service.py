"""The service that counts: the trips of a chosen day, and the stops that enough of them call at."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.demand.gtfs.calendar import WEEKDAYS, WORKING_DAYS, Day, parse_day
from kstep_core.demand.gtfs.feed import Feed, Feeds
from kstep_core.demand.gtfs.routes import REGULAR
from kstep_core.demand.gtfs.schedule import Schedule
from kstep_core.demand.placing.doors import join_streets, take_doors
from kstep_core.errors import InputError, Named, paragraph
from kstep_core.geometry import distance_words, nearest_nodes, walkable_nodes
from kstep_core.network import Network, layout_digest
from kstep_core.placements import ExistingStops
from kstep_core.settings import whole_number


class Running(NamedTuple):
    """What counts of one feed.

    Attributes
    ----------
    day, on_day
        The day for which frequencies are given, if the feed has a calendar, and the departures that run on it.
    counted
        The departures that count as service: those, or all of them when neither a day nor a frequency was asked for.
        Those of school and on-demand lines count only if all routes were asked for.
    numbers
        Each of the feed's stops' position in `Service.stops`, or -1 when it does not count.
    """

    feed: Feed
    day: datetime.date | None
    on_day: BoolArray
    counted: BoolArray
    numbers: Int64Array


class Service(NamedTuple):
    """The stops that count, and what runs in each feed."""

    stops: ExistingStops
    running: tuple[Running, ...]


class ServiceDay(NamedTuple):
    """A feed's day, if it has a calendar; the departures that run on it; and how many more only repeat one of them."""

    day: datetime.date | None
    departures: BoolArray
    repeated: int


def check_service(service_day: str | datetime.date | None, min_trips: int | None) -> Day | None:
    """Return the day that is asked for, or refuse either choice."""
    whole_number("The least number of trips", min_trips, option="min_trips")
    return None if service_day is None else parse_day(service_day)


def check_placed(feeds: Feeds) -> None:
    """Refuse feeds that are for another place."""
    fixed = [feed for feed in feeds.feeds if not feed.is_on_demand]
    if fixed and not any((feed.near & feed.boarding).any() for feed in fixed):
        names = " or ".join(feed.name for feed in fixed)
        limit = distance_words(feeds.network, feeds.max_distance)
        raise InputError(
            f"No stop in {names} lies within {limit} of {feeds.network.name}. Check that it is for this place."
        )


def choose_service(
    feeds: Feeds,
    service_day: str | datetime.date | None = None,
    min_trips: int | None = None,
    *,
    all_routes: bool = False,
    may_be_empty: bool = False,
) -> Service:
    """Return the service on a day, at the stops with at least `min_trips` trips in it.

    School and on-demand lines count only with `all_routes`. Feeds that have nothing else are refused, unless the
    answer `may_be_empty`.
    """
    asked = check_service(service_day, min_trips)
    check_placed(feeds)
    running: list[Running] = []
    notes: list[str] = []
    first = 0
    for feed in feeds.feeds:
        each, remarks = _running(feed, asked, min_trips, all_routes, first)
        running.append(each)
        notes += (*feed.notes, *remarks)
        first += int((each.numbers >= 0).sum())

    network = feeds.network
    limit = distance_words(network, feeds.max_distance)
    names = " or ".join(feed.name for feed in feeds.feeds)
    if not first and all(_has_no_regular_service(feed, all_routes) for feed in feeds.feeds):
        if not may_be_empty:
            raise InputError(paragraph(f"There is no regular service in {names}.", *notes), option="existing")
    elif not first and (asked is not None or min_trips):
        option = "min_trips" if any(each.counted.any() for each in running) else "service_day"
        raise InputError(paragraph(f"No stop in {names} has that much service.", *notes, "Change "), Named(option), ".")
    elif not first:
        raise InputError(f"No trip in {names} calls at a stop on {network.name}. Check that the feed is whole.")
    placed = sum(int((feed.boarding & np.isfinite(feed.xy[:, 0])).sum()) for feed in feeds.feeds)
    nowhere = sum(int(feed.boarding.sum()) for feed in feeds.feeds) - placed
    if far := placed - sum(int((feed.boarding & feed.near).sum()) for feed in feeds.feeds):
        notes.append(f"Stops left out for lying over {limit} from every street: {far:,} of {placed:,}.")
    if nowhere:
        notes.append(f"Stops left out for having no position: {nowhere:,}.")

    xy = np.concatenate([each.feed.xy[each.numbers >= 0] for each in running])
    labels = tuple(each.feed.names[stop] for each in running for stop in np.flatnonzero(each.numbers >= 0).tolist())
    stops = replace(stops_at(network, xy, labels), unplaced=far + nowhere, notes=tuple(notes))
    return Service(stops, tuple(running))


def stops_at(network: Network, xy: FloatArray, names: tuple[str, ...]) -> ExistingStops:
    """Return stops at some points on a network, each joined to the nearest street."""
    nodes = nearest_nodes(network, xy, among=walkable_nodes(network))[0]
    doors = join_streets(network, xy, np.inf).doors
    return ExistingStops(xy, names, nodes, doors=doors, placed_on=layout_digest(network))


def some_stops(stops: ExistingStops, kept: BoolArray) -> ExistingStops:
    """Return the stops that `kept` marks."""
    names = tuple(stops.names[stop] for stop in np.flatnonzero(kept).tolist())
    doors = stops.doors and take_doors(stops.doors, kept)
    return ExistingStops(stops.xy[kept], names, stops.nodes[kept], doors=doors, placed_on=stops.placed_on)


def day_words(day: datetime.date) -> str:
    """Return a day as ``Tuesday 2025-03-18``."""
    return f"{WEEKDAYS[day.weekday()].capitalize()} {day.isoformat()}"


def service_on(feed: Feed, asked: Day | None, all_routes: bool) -> ServiceDay:
    """Return what runs in a feed with a schedule on the day that is asked for, or else on a typical weekday."""
    schedule = feed.timetable
    assert schedule is not None
    calendar = schedule.calendar
    if calendar is None:
        return ServiceDay(None, *_departures_on(feed, None))
    if isinstance(asked, datetime.date):
        return ServiceDay(asked, *_departures_on(feed, asked))

    # Only the lines that count have a say in what is typical, if there are any.
    lines = feed.line_of_run[schedule.run_of]
    has_say = np.isin(lines, [n for n, line in enumerate(feed.lines) if line.calls_here]) & _is_wanted(feed, all_routes)
    if not has_say.any():
        has_say = lines >= 0
    entries = (np.ones(has_say.sum(), np.int64), (lines[has_say], schedule.service_of[has_say]))
    trips = coo_array(entries, shape=(len(feed.lines), calendar.service_count)).tocsr()
    day = calendar.typical(asked or WORKING_DAYS, trips)
    if day is None and asked is None:
        day = calendar.typical(range(7), trips)
    if day is None:
        return ServiceDay(None, np.zeros(len(lines), np.bool_), 0)
    return ServiceDay(day, *_departures_on(feed, day))


def _departures_on(feed: Feed, day: datetime.date | None) -> tuple[BoolArray, int]:
    """Mark the departures that run on a day, or with None on any, and count those that are left out as repeats.

    A trip repeats another if it is of the same line, and leaves at the same second for the same stops.
    """
    schedule = feed.timetable
    assert schedule is not None
    runs = np.ones(len(schedule.starts), np.bool_)
    if day is not None and schedule.calendar is not None:
        runs = schedule.calendar.running(day.toordinal())[schedule.service_of]
    numbers: dict[tuple, int] = {}
    keys = zip(feed.line_of_run.tolist(), (run.stops.tobytes() for run in schedule.runs), strict=True)
    same_stops = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
    timed = np.flatnonzero(runs & np.isfinite(schedule.starts))
    stops = same_stops[schedule.run_of[timed]]
    order = np.lexsort((schedule.starts[timed], stops))
    repeats = timed[order[1:]][(np.diff(stops[order]) == 0) & (np.diff(schedule.starts[timed[order]]) == 0)]
    runs[repeats] = False
    return runs, len(repeats)


def day_notes(feed: Feed, day: datetime.date | None, on_day: BoolArray, repeated: int) -> list[str]:
    """Return which day a feed is read for, or why nothing runs, and how many trips were repeats."""
    assert feed.timetable is not None
    calendar = feed.timetable.calendar
    if not len(on_day):
        return []
    if calendar is None:
        note = f"{feed.name} has no calendar, so every trip is taken to run that day."
    elif day is not None and on_day.any():
        note = f"{feed.name} is read for {day_words(day)}."
    else:
        days = np.concatenate((calendar.weekly[:, 1:3].ravel(), calendar.exceptions[:, 1]))
        start, end = (datetime.date.fromordinal(int(extreme)) for extreme in (days.min(), days.max()))
        note = f"Nothing in {feed.name} runs that day. Its calendar goes from {start} to {end}."
    return [note, *_repeat_notes(feed, repeated)]


def _repeat_notes(feed: Feed, repeated: int) -> list[str]:
    return [f"Trips that {feed.name} lists twice for one day are counted once: {repeated:,}."] if repeated else []


def _is_wanted(feed: Feed, all_routes: bool) -> BoolArray:
    """Mark the departures of the kinds of line that count."""
    assert feed.timetable is not None
    unwanted = [number for number, line in enumerate(feed.lines) if line.kind != REGULAR and not all_routes]
    return ~np.isin(feed.line_of_run, unwanted)[feed.timetable.run_of]


def _has_no_regular_service(feed: Feed, all_routes: bool) -> bool:
    kinds = {line.kind for line in feed.lines if line.calls_here}
    return feed.is_on_demand or (bool(kinds) and REGULAR not in kinds and not all_routes)


def _running(
    feed: Feed, asked: Day | None, min_trips: int | None, all_routes: bool, first: int
) -> tuple[Running, list[str]]:
    is_choosy = asked is not None or bool(min_trips)
    least = min_trips or 1
    notes = []
    if feed.timetable is None:
        day = None
        on_day = counted = np.zeros(0, dtype=bool)
        serving = feed.near & feed.boarding
        if is_choosy and not feed.is_on_demand:
            notes.append(f"{feed.name} has no timetable, so all its stops count, whatever the day and the frequency.")
    else:
        day, on_day, repeated = service_on(feed, asked, all_routes)
        wanted = _is_wanted(feed, all_routes)
        counted = wanted & on_day if is_choosy else wanted
        ever = _trips_at_stops(feed, feed.timetable, np.ones_like(on_day)) > 0
        serving = feed.near & (_trips_at_stops(feed, feed.timetable, counted) >= least)
        if (unused := int((feed.near & feed.boarding & ~ever).sum())) and not feed.is_on_demand:
            notes.append(f"Stops in {feed.name} left out because no trip calls there: {unused:,}.")
        notes += day_notes(feed, day, on_day, repeated) if is_choosy else _repeat_notes(feed, repeated)
        if not all_routes and (special := sum(line.calls_here and line.kind != REGULAR for line in feed.lines)):
            notes.append(f"School and on-demand lines in {feed.name} that do not count as service: {special:,}.")
        if seldom := int((feed.near & (_trips_at_stops(feed, feed.timetable, wanted) > 0) & ~serving).sum()):
            few = f"fewer than {least:,} trips" if least > 1 else "no trip"
            notes.append(f"Stops in {feed.name} left out for having {few} that day: {seldom:,}.")
    return Running(feed, day, on_day, counted, np.where(serving, first + np.cumsum(serving) - 1, -1)), notes


def _trips_at_stops(feed: Feed, schedule: Schedule, departures: BoolArray) -> Int64Array:
    trips = np.zeros(len(feed.xy), dtype=np.int64)
    counts = np.bincount(schedule.run_of[departures], minlength=len(schedule.runs))
    for run, count in zip(schedule.runs, counts.tolist(), strict=True):
        # A stop that a run calls at twice is added to only once, since the assignment is buffered.
        trips[run.stops[run.open]] += count
    return trips
