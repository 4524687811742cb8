"""Today's service as a plan: each of a feed's lines, with its patterns and its timetable for one day."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.demand.gtfs.feed import Feed, FeedLine, Feeds
from kstep_core.demand.gtfs.routes import REGULAR, SAME_PLACE_METRES, Route
from kstep_core.demand.gtfs.schedule import FIXED_TIMES, Schedule, StopRun
from kstep_core.demand.gtfs.service import check_placed, check_service, day_notes, service_on
from kstep_core.demand.gtfs.shapes import Way, metres_along, way_of
from kstep_core.demand.gtfs.stop_times import DROP_OFF, PICK_UP
from kstep_core.errors import InputError, KstepError, Named, paragraph
from kstep_core.geometry import metres_per_unit, nearest_nodes, to_space, walkable_nodes
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Calls, Line, Pattern, Plan, Timetable, Trips
from kstep_core.run import Run
from kstep_core.units import SECONDS_PER_HOUR

_DAY_SECONDS = 24 * SECONDS_PER_HOUR
# A city bus's usual pace, 18 km/h, for a trip that gives too few times to tell its own.
_USUAL_SECONDS_PER_METRE = 0.2


def feed_plan(
    feeds: Feeds,
    service_day: str | datetime.date | None = None,
    *,
    all_routes: bool = False,
    run: Run | None = None,
) -> Plan:
    """Return the lines that call on the network on a day, which is a typical weekday unless one is given.

    School and on-demand lines are switched off, unless `all_routes` is set. As in GTFS, the day of service runs on
    past 24:00. The late trips of the day before are not added, since a day's trips and cost would then count twice.
    """
    asked = check_service(service_day, None)
    run = run or Run()
    check_placed(feeds)
    lines = []
    notes: list[str] = []
    for index, feed in enumerate(feeds.feeds):
        notes += feed.notes
        if feed.timetable is None:
            notes.append(f"{feed.name} has no timetable, so it gives no lines.")
            continue
        day, on_day, repeated = service_on(feed, asked, all_routes)
        notes += day_notes(feed, day, on_day, repeated)
        departures = np.flatnonzero(on_day)
        found = []
        for line in _lines_here(feeds.network, feed, departures, all_routes):
            if run.cancelled:
                raise KstepError("Reading the feed was stopped.")
            found.append(line)
            run.report(f"The lines of {feed.name}", (index + len(found) / len(feed.lines)) / len(feeds.feeds))
        notes += _line_notes(feed, found, departures)
        lines += found
    if not lines:
        names = " or ".join(feed.name for feed in feeds.feeds)
        raise InputError(
            paragraph(f"No line in {names} calls on {feeds.network.name} that day.", *notes, "Give another feed or "),
            Named("service_day"),
            ".",
        )
    return Plan(feeds.network, tuple(lines), name="Today", notes=tuple(notes))


def stop_nodes(network: Network, feed: Feed) -> Int32Array:
    """Return the junction nearest to each of a feed's stops, or `OFF_NETWORK`."""
    nodes = np.full(len(feed.xy), OFF_NETWORK, np.int32)
    nodes[feed.near] = nearest_nodes(network, feed.xy[feed.near], among=walkable_nodes(network))[0]
    return nodes


def line_of(
    network: Network, feed: Feed, listed: FeedLine, departures: Int64Array, nodes: Int32Array
) -> tuple[Line, bool]:
    """Return a line with some of its departures, and whether its first pattern follows a shape of the feed's."""
    schedule = feed.timetable
    assert schedule is not None
    runs = schedule.run_of[departures]
    # Trips with no fixed phase take their pattern's usual times, so each timing of theirs needs a pattern of its own.
    is_fixed = schedule.period_of[departures] == FIXED_TIMES
    templates = np.where(is_fixed, FIXED_TIMES, schedule.timing_of[departures])
    uses = Counter(zip(runs.tolist(), templates.tolist(), strict=True))
    order = sorted(uses, key=lambda key: (-uses[key], -len(schedule.runs[key[0]].stops)))
    directions = _directions(network, feed, [schedule.runs[number] for number, _ in order])

    patterns = []
    trips = []
    ways: dict[int, Way] = {}
    for (number, template), direction in zip(order, directions, strict=True):
        stop_run = schedule.runs[number]
        placed = np.isfinite(feed.xy[stop_run.stops, 0])
        stops = stop_run.stops[placed]
        if number not in ways:
            ways[number] = way_of(network, feed.xy[stops], feed.shapes.get(stop_run.shape_id))
        way = ways[number]
        own = departures[(runs == number) & (templates == template)]
        # Blank times go by the straight lines between stops, so a trip's times do not depend on its having a shape.
        seconds, own_trips = _timed(schedule, stop_run, placed, metres_along(network, feed.xy[stops]), own)
        calls = Calls(
            xy=feed.xy[stops],
            names=tuple(feed.names[stop] for stop in stops.tolist()),
            nodes=nodes[stops],
            metres=way.metres,
            seconds=seconds,
            pick_up=stop_run.allows(PICK_UP)[placed],
            drop_off=stop_run.allows(DROP_OFF)[placed],
        )
        patterns.append(Pattern(calls, direction, way.points))
        trips.append(own_trips)

    route = feed.routes.get(schedule.runs[order[0][0]].route_id, Route())
    line = Line(
        name=route.short_name or route.long_name or listed.route_ids[0],
        patterns=tuple(patterns),
        service=Timetable(tuple(trips)),
        colour=route.colour,
        mode=route.mode,
        long_name=route.long_name,
        feed=feed.name,
        route_ids=listed.route_ids,
    )
    return line, ways[order[0][0]].from_shape


def _lines_here(network: Network, feed: Feed, departures: Int64Array, all_routes: bool) -> Iterator[Line]:
    assert feed.timetable is not None
    nodes = stop_nodes(network, feed)
    owners = feed.line_of_run[feed.timetable.run_of[departures]]
    for number, listed in enumerate(feed.lines):
        if listed.calls_here and (owners == number).any():
            line = line_of(network, feed, listed, departures[owners == number], nodes)[0]
            yield replace(line, running=all_routes or listed.kind == REGULAR)


def _line_notes(feed: Feed, lines: list[Line], departures: Int64Array) -> Iterator[str]:
    assert feed.timetable is not None
    if idle := sum(listed.calls_here for listed in feed.lines) - len(lines):
        yield f"Lines in {feed.name} left out because they do not run that day: {idle:,}."
    if elsewhere := sum(not listed.calls_here for listed in feed.lines):
        yield f"Lines in {feed.name} left out because they never call on the network: {elsewhere:,}."
    if off := sum(not line.running for line in lines):
        yield f"School and on-demand lines in {feed.name} that are switched off: {off:,}."
    if timeless := int(np.isnan(feed.timetable.starts[departures]).sum()):
        yield f"Trips in {feed.name} that nobody can ride, because they have no times: {timeless:,}."


def _directions(network: Network, feed: Feed, runs: list[StopRun]) -> list[int]:
    """Return each run's direction. The feed is believed only if every route of the line has both."""
    stated = {(run.route_id, run.direction) for run in runs}
    if stated == {(run.route_id, direction) for run in runs for direction in "01"}:
        return [int(run.direction) for run in runs]

    places = [to_space(network, feed.xy[run.stops]) * metres_per_unit(network) for run in runs]
    places = [points[np.isfinite(points[:, 0])] for points in places]
    main = KDTree(places[0])
    main_direction = int(runs[0].direction == "1")
    directions = [main_direction]
    for points in places[1:]:
        # A run goes the same way as the main one if it passes their common places in the same order.
        gaps, nearest = main.query(points)
        agreement = np.sign(np.diff(nearest[gaps <= SAME_PLACE_METRES])).sum()
        if not agreement:
            agreement = np.dot(points[-1] - points[0], places[0][-1] - places[0][0])
        directions.append(main_direction if agreement >= 0 else 1 - main_direction)
    return directions


def _timed(
    schedule: Schedule, run: StopRun, placed: BoolArray, metres: FloatArray, departures: Int64Array
) -> tuple[FloatArray, Trips]:
    """Return the usual seconds to each of a pattern's calls, and its trips."""
    no_trips = np.empty((0, len(metres)), np.int32)
    no_periods = np.empty((0, 3), np.int32)
    numbers = departures[np.isfinite(schedule.starts[departures])]
    if not len(numbers):
        return np.full(len(metres), np.nan), Trips(no_trips, no_trips, no_periods)
    used, timing_of = np.unique(schedule.timing_of[numbers], return_inverse=True)
    times = np.array([_filled(run.timings[timing][placed], metres) for timing in used.tolist()])[timing_of]

    # A trip is timed from leaving its first stop to reaching its last.
    elapsed = np.column_stack((times[:, :-1, 1], times[:, -1, 0])) - times[:, :1, 1]
    usual = np.median(np.maximum(elapsed, 0), axis=0)
    if schedule.period_of[numbers[0]] != FIXED_TIMES:
        periods = schedule.periods[schedule.period_of[numbers]]
        return usual, Trips(no_trips, no_trips, np.unique(periods, axis=0).astype(np.int32))
    times += schedule.starts[numbers, None, None]
    times = times[np.argsort(times[:, 0, 1], kind="stable")]
    return usual, Trips(times[:, :, 0].astype(np.int32), times[:, :, 1].astype(np.int32), no_periods)


def _filled(timing: np.ndarray, metres: FloatArray) -> FloatArray:
    """Return each call's arrival and departure in whole seconds, with blank ones filled in by distance."""
    times = timing.astype(np.float64)
    if np.isnan(times).all():
        times[0] = 0
    known = np.flatnonzero(np.isfinite(times[:, 0]))
    # Some feeds write 00:05 for 24:05. After that is mended, no time may come before the one before it.
    given = np.unwrap(times[known].ravel(), period=_DAY_SECONDS)
    given -= _DAY_SECONDS * np.rint(given[1] / _DAY_SECONDS)
    times[known] = np.maximum.accumulate(given).reshape(-1, 2)

    # A millimetre a call keeps the distances rising where two stops share a position.
    along = metres + np.arange(len(metres)) / 1000
    first, last = known[[0, -1]]
    pace = _USUAL_SECONDS_PER_METRE
    if times[last, 0] > times[first, 1] and metres[last] > metres[first]:
        pace = (times[last, 0] - times[first, 1]) / (metres[last] - metres[first])
    blank = np.flatnonzero(np.isnan(times[:, 0]))
    beyond = np.minimum(along[blank] - along[first], 0) + np.maximum(along[blank] - along[last], 0)
    times[blank] = (np.interp(along[blank], np.repeat(along[known], 2), times[known].ravel()) + pace * beyond)[:, None]
    return np.rint(times)
