"""Each of a feed's routes as it runs: its course, its length and its frequency."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.coordinates import geodesic_metres
from kstep_core.demand.gtfs.feed import Feed, Feeds
from kstep_core.demand.gtfs.routes import Route
from kstep_core.demand.gtfs.service import Running
from kstep_core.demand.gtfs.timetable import Pattern, Timetable
from kstep_core.demand.placing.doors import join_streets
from kstep_core.geometry import metres_per_unit
from kstep_core.network import Network

LOOP_GAP_METRES = 500
LOOP_GAP_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Line:
    """One of today's lines.

    Attributes
    ----------
    feed, route_id, name, long_name, mode, colour
        As its feed has them. `name` is the short one if there is one.
    length_m, inside_m
        The length of its commonest shape, and of the part of that which is on the network.
    has_shape
        Without a shape in the feed, its course is taken to be straight from stop to stop.
    directness
        The straight line between that shape's ends, over its length. None for a loop.
    trips, headway_minutes
        Its trips in the day, in all directions, and the median wait between those of its busiest one.
    loop, leaves_network
        Whether it ends about where it starts, and whether it calls at a stop that is off the network.
    coverage, sole_coverage
        What its stops reach, and what no other line's do.
    others
        Its coverage of each of the demand's other amounts.
    shapes
        Its commonest course in each direction, the commonest of all first, in the network's coordinates.
    ends
        The first and the last of that course's stops that are on the network, if any is.
    stops
        The positions in `Audit.stops` of those of its stops that count.
    """

    feed: str
    route_id: str
    name: str
    long_name: str
    mode: str
    colour: str
    length_m: float
    inside_m: float
    has_shape: bool
    directness: float | None
    trips: int
    headway_minutes: float | None
    loop: bool
    leaves_network: bool
    shapes: tuple[FloatArray, ...] = field(repr=False)
    ends: FloatArray = field(repr=False)
    stops: Int64Array = field(repr=False)
    coverage: float = 0
    sole_coverage: float = 0
    others: Mapping[str, float] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """What tells it from every other line, even of another feed."""
        return f"{self.feed}:{self.route_id}"


def routes_to_list(feed: Feed) -> list[str]:
    """Return the ids of a feed's routes that have trips, in its order.

    Those that never call on the network are listed only if they are no more than the rest, as in a city's own feed.
    """
    patterns = feed.timetable.patterns if feed.timetable else []
    running = {pattern.route_id for pattern in patterns if np.isfinite(feed.xy[pattern.stops]).any()}
    here = {pattern.route_id for pattern in patterns if feed.near[pattern.stops].any()}
    listed = running if len(running) <= 2 * len(here) else here
    return [route_id for route_id in dict.fromkeys((*feed.routes, *sorted(listed))) if route_id in listed]


def lines_of(feeds: Feeds, running: Running, route_ids: list[str]) -> Iterator[Line]:
    """Yield some of a feed's routes, with their coverage not yet counted."""
    timetable = running.feed.timetable
    if timetable is None:
        return
    numbers = {route_id: number for number, route_id in enumerate(route_ids)}
    placed = [np.isfinite(running.feed.xy[pattern.stops]).any() for pattern in timetable.patterns]
    route_of = np.where(placed, [numbers.get(pattern.route_id, -1) for pattern in timetable.patterns], -1)
    for route_id, number in numbers.items():
        yield _line(feeds, running, timetable, route_id, np.flatnonzero(route_of[timetable.pattern_of] == number))


def _line(feeds: Feeds, running: Running, timetable: Timetable, route_id: str, departures: Int64Array) -> Line:
    feed, counted = running.feed, departures[running.counted[departures]]
    # A line that does not run that day is still drawn and measured, by its other days.
    uses = Counter(timetable.pattern_of[counted if len(counted) else departures].tolist())
    patterns = [timetable.patterns[number] for number, _ in uses.most_common()]
    courses: Counter[str | int] = Counter()
    example: dict[str | int, Pattern] = {}
    for number, count in uses.most_common():
        pattern = timetable.patterns[number]
        course = pattern.shape_id if pattern.shape_id in feed.shapes else number
        courses[course] += count
        example.setdefault(course, pattern)
    by_direction: dict[str, Pattern] = {}
    for course, _ in courses.most_common():
        by_direction.setdefault(example[course].direction, example[course])

    def shape_of(pattern: Pattern) -> FloatArray:
        stops = feed.xy[pattern.stops]
        return feed.shapes.get(pattern.shape_id, stops[np.isfinite(stops[:, 0])])

    main, route = next(iter(by_direction.values())), feed.routes.get(route_id, Route())
    shape = shape_of(main)
    steps, inside = _steps(feeds.network, shape), join_streets(feeds.network, shape, feeds.max_distance).near
    length, gap = float(steps.sum()), float(_steps(feeds.network, shape[[0, -1]])[0])
    loop = length > 0 and gap <= min(LOOP_GAP_METRES, LOOP_GAP_SHARE * length)
    called = np.unique(np.concatenate([pattern.stops[pattern.open] for pattern in patterns]))
    stops = running.numbers[called] if len(counted) else called[:0].astype(np.int64)
    on_network = feed.xy[main.stops[feed.near[main.stops]]]
    today = departures[running.on_day[departures]]
    return Line(
        feed=feed.name,
        route_id=route_id,
        name=route.short_name or route.long_name or route_id,
        long_name=route.long_name,
        mode=route.mode,
        colour=route.colour,
        length_m=round(length, 3),
        inside_m=round(float(steps[inside[:-1] & inside[1:]].sum()), 3),
        has_shape=main.shape_id in feed.shapes,
        directness=None if loop or not length else min(gap / length, 1.0),
        trips=len(today),
        headway_minutes=_headway(timetable, today),
        loop=loop,
        leaves_network=bool((~feed.near[called] & np.isfinite(feed.xy[called, 0])).any()),
        shapes=tuple(map(shape_of, by_direction.values())),
        ends=np.concatenate((on_network[:1], on_network[-1:])),
        stops=stops[stops >= 0],
    )


def _steps(network: Network, xy: FloatArray) -> FloatArray:
    """Return the metres from each point to the next."""
    if network.on_globe:
        return geodesic_metres(xy[:-1], xy[1:])
    return np.linalg.norm(np.diff(xy, axis=0), axis=1) * metres_per_unit(network)


def _headway(timetable: Timetable, departures: Int64Array) -> float | None:
    """Where a feed gives no directions, the trips that set out from one stop stand for one."""
    starts: dict[str | int, set[float]] = {}
    for number, start in zip(timetable.pattern_of[departures], timetable.starts[departures].tolist(), strict=True):
        pattern = timetable.patterns[number]
        if not np.isnan(start):
            starts.setdefault(pattern.direction or int(pattern.stops[0]), set()).add(start)
    busiest = max(map(sorted, starts.values()), key=len) if starts else []
    return float(np.median(np.diff(busiest))) / 60 if len(busiest) > 1 else None
