"""The rows of an audit: each of today's lines, with its length, its frequency and its reach."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.demand.gtfs.feed import Feed, Feeds
from kstep_core.demand.gtfs.lines import line_of, stop_nodes
from kstep_core.demand.gtfs.routes import REGULAR
from kstep_core.demand.gtfs.service import Running
from kstep_core.demand.gtfs.shapes import step_metres
from kstep_core.evaluation.headways import usual_headway
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Calls, Line, Timetable, Trips

LOOP_GAP_METRES = 500
LOOP_GAP_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class AuditedLine:
    """One of today's lines, and what the audit found of it.

    Attributes
    ----------
    line
        The line itself, with its timetable for the audit's day. Its names, mode and colour are repeated here.
    kind
        "regular", "school" or "on demand".
    length_m, inside_m
        The length of its commonest pattern, and of the steps of that between stops on the network.
    has_shape
        Without a shape in the feed, its course is taken to be straight from stop to stop.
    directness
        The straight line between that pattern's ends, over its length. None for a loop.
    trips, headway_minutes
        Its trips in the day, in all directions, and the usual wait at its busiest stop in one direction, if it has one.
    loop, leaves_network
        Whether it ends about where it starts, and whether it calls at a stop that is off the network.
    stops
        The positions in `Audit.stops` of those of its stops that count.
    left_out
        Whether it counts as no service, because of its kind.
    coverage, sole_coverage
        What its stops reach, and what no other line's do.
    others
        Its coverage of each of the demand's other amounts.
    """

    line: Line
    kind: str
    length_m: float
    inside_m: float
    has_shape: bool
    directness: float | None
    trips: int
    headway_minutes: float | None
    loop: bool
    leaves_network: bool
    stops: Int64Array = field(repr=False)
    left_out: bool = False
    coverage: float = 0
    sole_coverage: float = 0
    others: Mapping[str, float] = field(default_factory=dict)

    @property
    def feed(self) -> str:
        """The feed that it is from."""
        return self.line.feed

    @property
    def route_ids(self) -> tuple[str, ...]:
        """Its ids in that feed."""
        return self.line.route_ids

    @property
    def route_id(self) -> str:
        """The first of its ids."""
        return self.line.route_ids[0]

    @property
    def key(self) -> str:
        """What tells it from every other line, even of another feed."""
        return f"{self.feed}:{self.route_id}"

    @property
    def name(self) -> str:
        """Its short name if it has one, or else its long name or its id."""
        return self.line.name

    @property
    def long_name(self) -> str:
        """Its long name, or nothing."""
        return self.line.long_name

    @property
    def mode(self) -> str:
        """Such as "bus" or "tram", or nothing."""
        return self.line.mode

    @property
    def colour(self) -> str:
        """As ``#rrggbb``, or nothing."""
        return self.line.colour

    @property
    def shapes(self) -> tuple[FloatArray, ...]:
        """Its commonest course in each direction, the commonest of all first, in the network's coordinates."""
        return tuple(pattern.shape for pattern in self.line.directions if pattern.shape is not None)

    @property
    def ends(self) -> FloatArray:
        """The first and the last of the commonest pattern's stops that are on the network, if any is."""
        return ends_on_network(self.line.patterns[0].calls)


def ends_on_network(calls: Calls) -> FloatArray:
    """Return the first and the last stop on the network at which people get on or off, or no rows."""
    xy = calls.xy[(calls.nodes != OFF_NETWORK) & (calls.pick_up | calls.drop_off)]
    return np.concatenate((xy[:1], xy[-1:]))


def metres_on_network(calls: Calls) -> float:
    """Return the length of a pattern's steps in service from one stop on the network to the next."""
    part = _in_service(calls)
    here = calls.nodes[part] != OFF_NETWORK
    return float(np.diff(calls.metres[part])[here[:-1] & here[1:]].sum())


def routes_to_list(feed: Feed) -> list[int]:
    """Return the numbers of the lines of a feed that an audit lists.

    Those that never call on the network are listed only if they are no more than the rest, as in a city's own feed.
    """
    here = [number for number, line in enumerate(feed.lines) if line.calls_here]
    return list(range(len(feed.lines))) if len(feed.lines) <= 2 * len(here) else here


def lines_of(feeds: Feeds, running: Running, numbers: list[int], all_routes: bool = False) -> Iterator[AuditedLine]:
    """Yield some of a feed's lines, with their coverage not yet counted."""
    feed = running.feed
    if feed.timetable is None:
        return
    nodes = stop_nodes(feeds.network, feed)
    owners = feed.line_of_run[feed.timetable.run_of]
    for number in numbers:
        yield _audited(feeds.network, running, number, np.flatnonzero(owners == number), nodes, all_routes)


def _audited(
    network: Network, running: Running, number: int, departures: Int64Array, nodes: Int32Array, all_routes: bool
) -> AuditedLine:
    feed = running.feed
    assert feed.timetable is not None
    listed = feed.lines[number]
    today = departures[running.on_day[departures]]
    # A line that does not run that day is still drawn and measured, by its other days.
    measured = today if len(today) else departures
    line, has_shape = line_of(network, feed, listed, measured, nodes)
    if not len(today):
        no_trips = tuple(Trips._make(rows[:0] for rows in trips) for _, trips in line.runs())
        line = replace(line, service=Timetable(no_trips))
    left_out = listed.kind != REGULAR and not all_routes

    main = line.patterns[0]
    part = _in_service(main.calls)
    length = float(np.ptp(main.calls.metres[part]))
    gap = float(step_metres(network, main.calls.xy[part][[0, -1]])[0])
    loop = length > 0 and gap <= min(LOOP_GAP_METRES, LOOP_GAP_SHARE * length)

    counted = departures[running.counted[departures]]
    runs = [feed.timetable.runs[run] for run in np.unique(feed.timetable.run_of[counted if len(counted) else measured])]
    called = np.unique(np.concatenate([run.stops[run.open] for run in runs]))
    stops = running.numbers[called] if len(counted) else np.zeros(0, np.int64)
    return AuditedLine(
        line=replace(line, running=bool(len(today)) and not left_out),
        kind=listed.kind,
        length_m=round(length, 3),
        inside_m=round(metres_on_network(main.calls), 3),
        has_shape=has_shape,
        directness=None if loop or not length else min(gap / length, 1.0),
        trips=len(today),
        headway_minutes=usual_headway(line),
        loop=loop,
        leaves_network=bool((~feed.near[called] & np.isfinite(feed.xy[called, 0])).any()),
        stops=stops[stops >= 0],
        left_out=left_out,
    )


def _in_service(calls: Calls) -> slice:
    """Return the calls from the first where people get on or off to the last, without any run from or to a depot."""
    used = np.flatnonzero(calls.pick_up | calls.drop_off)
    return slice(used[0], used[-1] + 1) if len(used) else slice(None)
