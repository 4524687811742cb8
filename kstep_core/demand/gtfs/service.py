"""The service that counts: the trips of a chosen day, and the stops that enough of them call at."""

import datetime
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.demand.gtfs.calendar import WEEKDAYS, WORKING_DAYS, Day, parse_day
from kstep_core.demand.gtfs.feed import Feed, Feeds
from kstep_core.demand.gtfs.timetable import Timetable
from kstep_core.demand.placing.doors import join_streets, take_doors
from kstep_core.demand.rows import distance_words
from kstep_core.errors import InputError, Named
from kstep_core.geometry import nearest_nodes, walkable_nodes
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


def check_service(service_day: str | datetime.date | None, min_trips: int | None) -> Day | None:
    """Return the day that is asked for, or refuse either choice."""
    whole_number("The least number of trips", min_trips, option="min_trips")
    return None if service_day is None else parse_day(service_day)


def choose_service(
    feeds: Feeds, service_day: str | datetime.date | None = None, min_trips: int | None = None
) -> Service:
    """Return the service on a day, at the stops with at least `min_trips` trips in it."""
    asked = check_service(service_day, min_trips)
    choosy = asked is not None or bool(min_trips)
    running: list[Running] = []
    notes: list[str] = []
    first = 0
    for feed in feeds.feeds:
        each, remarks = _running(feed, asked, min_trips or 1, choosy, first)
        running.append(each)
        notes += (*feed.notes, *remarks)
        first += int((each.numbers >= 0).sum())

    network, limit = feeds.network, distance_words(feeds.network, feeds.max_distance)
    names = " or ".join(feed.name for feed in feeds.feeds)
    if not any((feed.near & feed.boarding).any() for feed in feeds.feeds):
        raise InputError(f"No stop in {names} lies within {limit} of {network.name}. Check that it is for this place.")
    if not first and choosy:
        option = "min_trips" if any(each.on_day.any() for each in running) else "service_day"
        raise InputError(f"No stop in {names} has that much service. {' '.join(notes)} Change ", Named(option), ".")
    if not first:
        raise InputError(f"No trip in {names} calls at a stop on {network.name}. Check that the feed is whole.")
    placed = sum(int((feed.boarding & np.isfinite(feed.xy[:, 0])).sum()) for feed in feeds.feeds)
    nowhere = sum(int(feed.boarding.sum()) for feed in feeds.feeds) - placed
    if far := placed - sum(int((feed.boarding & feed.near).sum()) for feed in feeds.feeds):
        notes.append(f"Stops left out for lying over {limit} from every street: {far:,} of {placed:,}.")
    if nowhere:
        notes.append(f"Stops left out for having no position: {nowhere:,}.")

    xy = np.concatenate([each.feed.xy[each.numbers >= 0] for each in running])
    labels = tuple(each.feed.names[stop] for each in running for stop in np.flatnonzero(each.numbers >= 0).tolist())
    nodes = nearest_nodes(network, xy, among=walkable_nodes(network))[0]
    doors = join_streets(network, xy, feeds.max_distance).doors
    return Service(ExistingStops(xy, labels, nodes, far + nowhere, tuple(notes), doors), tuple(running))


def some_stops(stops: ExistingStops, kept: BoolArray) -> ExistingStops:
    """Return the stops that `kept` marks."""
    names = tuple(stops.names[stop] for stop in np.flatnonzero(kept).tolist())
    return ExistingStops(stops.xy[kept], names, stops.nodes[kept], doors=stops.doors and take_doors(stops.doors, kept))


def day_words(day: datetime.date) -> str:
    """Return a day as ``Tuesday 2025-03-18``."""
    return f"{WEEKDAYS[day.weekday()].capitalize()} {day.isoformat()}"


def _running(feed: Feed, asked: Day | None, least: int, choosy: bool, first: int) -> tuple[Running, list[str]]:
    timetable, notes, day = feed.timetable, [], None
    if timetable is None:
        on_day = counted = np.zeros(0, dtype=bool)
        serving = feed.near & feed.boarding
        if choosy:
            notes.append(f"{feed.name} has no timetable, so all its stops count, whatever the day and the frequency.")
    else:
        day, on_day = _departures_on(timetable, asked)
        counted = on_day if choosy else np.ones_like(on_day)
        ever, calls = (_trips_at_stops(feed, timetable, trips) for trips in (np.ones_like(on_day), counted))
        serving = feed.near & (calls >= least)
        if unused := int((feed.near & feed.boarding & (ever == 0)).sum()):
            notes.append(f"Stops in {feed.name} left out because no trip calls there: {unused:,}.")
        if choosy and len(on_day):
            notes.append(_day_note(feed.name, timetable, day, on_day))
        if seldom := int((feed.near & (ever > 0) & ~serving).sum()):
            few = f"fewer than {least:,} trips" if least > 1 else "no trip"
            notes.append(f"Stops in {feed.name} left out for having {few} that day: {seldom:,}.")
    return Running(feed, day, on_day, counted, np.where(serving, first + np.cumsum(serving) - 1, -1)), notes


def _departures_on(timetable: Timetable, asked: Day | None) -> tuple[datetime.date | None, BoolArray]:
    calendar, services = timetable.calendar, timetable.service_of
    if calendar is None:
        return None, np.ones(len(services), dtype=bool)
    trips = np.bincount(services, minlength=calendar.service_count)
    day = asked if isinstance(asked, datetime.date) else calendar.typical(asked or WORKING_DAYS, trips)
    if day is None and asked is None:
        day = calendar.typical(range(7), trips)
    return day, np.zeros(len(services), dtype=bool) if day is None else calendar.running(day.toordinal())[services]


def _trips_at_stops(feed: Feed, timetable: Timetable, departures: BoolArray) -> Int64Array:
    trips = np.zeros(len(feed.xy), dtype=np.int64)
    counts = np.bincount(timetable.pattern_of[departures], minlength=len(timetable.patterns))
    for pattern, count in zip(timetable.patterns, counts.tolist(), strict=True):
        trips[np.unique(pattern.stops[pattern.open])] += count
    return trips


def _day_note(name: str, timetable: Timetable, day: datetime.date | None, on_day: BoolArray) -> str:
    if timetable.calendar is None:
        return f"{name} has no calendar, so every trip is taken to run that day."
    if day is not None and on_day.any():
        return f"{name} is read for {day_words(day)}."
    days = np.concatenate((timetable.calendar.weekly[:, 1:3].ravel(), timetable.calendar.exceptions[:, 1]))
    start, end = (datetime.date.fromordinal(int(extreme)) for extreme in (days.min(), days.max()))
    return f"Nothing in {name} runs that day. Its calendar goes from {start} to {end}."
