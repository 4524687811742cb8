"""Lines and plans: what a planner proposes, apart from how it was found and from what it achieves.

A line is the same type whether it came from a search, a drawing or a feed. It is made of *patterns*, as in GTFS and
in transit routers: a run of stops that some of its trips share. A planned line has one pattern each way.
"""

import os
from dataclasses import dataclass, field, fields, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.errors import InputError, check_keywords
from kstep_core.methods import PlanEdits, Shown, notebook
from kstep_core.network import Network, all_streets
from kstep_core.settings import amount
from kstep_core.units import SECONDS_PER_HOUR, to_metres

BUS_MODES = ("bus", "trolleybus", "coach", "")
"""The modes that count towards a fleet of buses. A feed that names no mode is taken to be of buses."""

OFF_NETWORK = -1
"""The junction of a stop that lies beyond the network."""

DEFAULT_TURN_SECONDS = 15.0
MOST_CURRENCY_LETTERS = 8

SERVICE = {
    "headway": ("Minutes between buses", 1, 1440),
    "layover": ("Layover (% of the round trip)", 0, 100),
    "hours": ("Hours of service a day", 1, 24),
    "days": ("Days of service a year", 1, 366),
    "rate": ("Cost of a vehicle-hour", 0, 10**9),
}
"""The options that say how a bus line is run and paid for, each with its label and its range."""

_USUAL_FIRST_HOUR = 6


def _check_service(name: str, value: object) -> None:
    label, least, most = SERVICE[name]
    number = amount(label, value, option=name) or 0
    if not least <= number <= most:
        raise InputError(f"{label} must be from {least:,} to {most:,}, not {number:g}.", option=name)


def _hold_plainly(frozen: object, names: tuple[str, ...]) -> None:
    """Turn NumPy's numbers, as a frame gives them, into Python's, which a saved file can hold."""
    for name in names:
        if isinstance(value := getattr(frozen, name), np.generic):
            object.__setattr__(frozen, name, value.item())


def _hold_as_tuples(frozen: object, names: tuple[str, ...]) -> None:
    """Copy any lists, which whoever gave them could still change."""
    for name in names:
        object.__setattr__(frozen, name, tuple(getattr(frozen, name)))


def _sealed(value: Any) -> Any:
    """Return a value whose arrays cannot be written to. Figures are cached by line, and edits share their patterns."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, Calls | Course | Trips):
        parts = [_sealed(part) for part in value]
        if any(new is not old for new, old in zip(parts, value, strict=True)):
            return type(value)(*parts)
    return value


class Course(NamedTuple):
    """One direction of a route: its node numbers, and the row of `all_streets` that it takes from each to the next.

    A bus line's has its running time too.
    """

    nodes: Int32Array
    streets: Int64Array
    minutes: float | None = None

    @property
    def arcs(self) -> Int64Array:
        """Its streets with their directions, numbered as in `Traffic`."""
        return 2 * self.streets + (self.nodes[:-1] > self.nodes[1:])


def course_metres(network: Network, course: Course) -> float | None:
    """Return the length of a course, or None when the network has no lengths."""
    lengths = all_streets(network).lengths
    return None if lengths is None else to_metres(lengths[course.streets].sum())


def course_points(network: Network, course: Course) -> FloatArray:
    """Return the true shape of a course, on a network that has coordinates."""
    shapes = all_streets(network).shapes
    assert network.xy is not None
    if shapes is None or not len(course.streets):
        return network.xy[course.nodes]
    starts, points = shapes.take(course.streets, course.nodes[:-1] > course.nodes[1:])
    return np.delete(points, starts[1:-1], axis=0)


class Calls(NamedTuple):
    """The stops of a pattern, in order. Calls at the same position are at the same stop, whatever their line.

    Attributes
    ----------
    xy, names
        Where each stop is, in the network's coordinates or NaN where that is unknown, and what it is called.
    nodes
        The junction at it or nearest to it, or `OFF_NETWORK`.
    metres, seconds
        How far it is from the first stop, and the usual running time from there. Unknown values are NaN.
    pick_up, drop_off
        Whether people may get on there, and off.
    """

    xy: FloatArray
    names: tuple[str, ...]
    nodes: Int32Array
    metres: FloatArray
    seconds: FloatArray
    pick_up: BoolArray
    drop_off: BoolArray


@dataclass(frozen=True, eq=False)
class Pattern:
    """A run of stops that some of a line's trips share.

    Attributes
    ----------
    calls
        Its stops. A route that has not been given any has none.
    direction
        0 for the way out, and 1 for the way back.
    shape
        The way that it takes from its first stop to its last, or None on a network without coordinates.
    course
        The streets that it follows. A feed's line has none until it is rerouted.
    turning_loop
        What a bus drives after the last stop to face the way back. It has no streets where the bus can turn on the
        spot, and is None where there is no legal way round or no `course`.
    """

    calls: Calls
    direction: int = 0
    shape: FloatArray | None = None
    course: Course | None = None
    turning_loop: Course | None = None

    def __post_init__(self) -> None:
        for name in ("calls", "shape", "course", "turning_loop"):
            object.__setattr__(self, name, _sealed(getattr(self, name)))


class Trips(NamedTuple):
    """When a pattern runs, in seconds after the midnight that starts the day of service.

    Attributes
    ----------
    arrivals, departures
        A row for each trip with fixed times, and a column for each call.
    periods
        A row of start, end and headway for each spell in which it runs with no fixed phase. The start and the end are
        at the first stop, and such trips take the usual running times of its `Calls`.
    """

    arrivals: Int32Array
    departures: Int32Array
    periods: Int32Array


@dataclass(frozen=True)
class Headway:
    """Service at a regular interval: a vehicle each way every `minutes`, for `hours` a day from the hour `start`.

    Attributes
    ----------
    minutes, hours
        The time between vehicles, and the length of the day.
    start
        The hour at which service begins. By default it is six, or as much earlier as it must be to end by midnight.

    Examples
    --------
    >>> import kstep_core as ks
    >>> ks.Headway(10, hours=20).first_hour
    4
    """

    minutes: float = 15.0
    hours: float = 16.0
    start: float | None = None

    def __post_init__(self) -> None:
        _check_service("headway", self.minutes)
        _check_service("hours", self.hours)
        if (amount("The first hour of service", self.start) or 0) >= 24:
            raise InputError(f"Service must start before 24:00, not at hour {self.start:g}.")
        _hold_plainly(self, ("minutes", "hours", "start"))

    @property
    def first_hour(self) -> float:
        """The hour of the day at which service starts."""
        if self.start is not None:
            return self.start
        return min(_USUAL_FIRST_HOUR, 24 - self.hours)


@dataclass(frozen=True, eq=False)
class Timetable:
    """A feed's service on one day: the `Trips` of each of a line's patterns."""

    trips: tuple[Trips, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "trips", tuple(map(_sealed, self.trips)))


@dataclass(frozen=True, eq=False, repr=False)
class Line:
    """One line of a plan, from a search, a drawing or a feed. It is immutable, and `edited` returns a new one.

    Attributes
    ----------
    name, long_name
        What it is called on the vehicle, and at more length.
    patterns
        Its runs of stops with their times. The commonest of each direction comes before the others of it.
    service
        A `Headway` or a feed's `Timetable`. It is None for a route of the paper's model, which no vehicle runs.
    colour
        As ``#rrggbb``, or empty to leave the choice to the map.
    mode
        Such as "bus", "tram" or "rail".
    running, locked
        Whether it is switched on, and whether a search has to leave it as it is.
    feed, route_ids
        The feed that it was read from, and its ids there. A planned line has neither.
    waypoints
        The junctions that a drawn line was led through, from one end to the other.

    Examples
    --------
    >>> import kstep_core as ks
    >>> line = ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan().lines[0]
    >>> line.service.minutes, line.edited(headway=10).service.minutes
    (15.0, 10)
    """

    name: str
    patterns: tuple[Pattern, ...]
    service: Headway | Timetable | None = Headway()
    colour: str = ""
    mode: str = "bus"
    long_name: str = ""
    running: bool = True
    locked: bool = False
    feed: str = ""
    route_ids: tuple[str, ...] = ()
    waypoints: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        _hold_as_tuples(self, ("patterns", "route_ids", "waypoints"))

    def __repr__(self) -> str:
        return f"<Line {self.name!r}: {sum(len(pattern.calls.names) for pattern in self.directions)} stops>"

    @property
    def is_bus(self) -> bool:
        """Whether buses run it."""
        return self.service is not None and self.mode in BUS_MODES

    @property
    def directions(self) -> tuple[Pattern, ...]:
        """The commonest pattern of each direction."""
        first: dict[int, Pattern] = {}
        for pattern in self.patterns:
            first.setdefault(pattern.direction, pattern)
        return tuple(first.values())

    def runs(self) -> list[tuple[Pattern, Trips]]:
        """Return each pattern that is run, with its trips. At a headway, those are the commonest of each direction."""
        if self.service is None:
            return []
        if isinstance(self.service, Timetable):
            return list(zip(self.patterns, self.service.trips, strict=True))
        start = round(self.service.first_hour * SECONDS_PER_HOUR)
        end = start + round(self.service.hours * SECONDS_PER_HOUR)
        periods = np.array([[start, end, round(60 * self.service.minutes)]], np.int32)
        runs = []
        for pattern in self.directions:
            no_fixed_trips = np.empty((0, len(pattern.calls.names)), np.int32)
            runs.append((pattern, Trips(no_fixed_trips, no_fixed_trips, periods)))
        return runs

    def edited(self, *, headway: float | None = None, **changes: Any) -> "Line":
        """Return the line with some attributes changed. A `headway` replaces a timetable, for as many hours a day."""
        check_keywords("edited", changes, ["headway", *(each.name for each in fields(self))])
        if headway is not None:
            changes["service"] = replace(self._as_headway(), minutes=headway)
        return replace(self, **changes)

    def hours_of_service(self) -> tuple[float, float] | None:
        """Return the hours of the day at which its first trip and its last set out, or None if it has no trips."""
        starts = [trips.departures[:, :1].ravel() for _, trips in self.runs()]
        starts += [trips.periods[:, :2].ravel() for _, trips in self.runs()]
        if not any(map(len, starts)):
            return None
        hours = np.concatenate(starts) / SECONDS_PER_HOUR
        return float(hours.min()), float(hours.max())

    def _as_headway(self) -> Headway:
        if isinstance(self.service, Headway):
            return self.service
        # Looked up by name when it is called, because reading a timetable's rhythm is built on this module.
        return import_module("kstep_core.evaluation.headways").unbroken_day(self)


@dataclass(frozen=True)
class Costs:
    """How service is paid for.

    Attributes
    ----------
    layover
        The rest at the ends of a line, as a percentage of its round trip.
    days, rate, currency
        The days of service a year, and what an hour of one vehicle costs.

    Examples
    --------
    >>> import kstep_core as ks
    >>> plan = ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan()
    >>> weekdays = plan.edited(costs=ks.Costs(days=260, rate=80, currency="€"))
    >>> ks.evaluate(weekdays).cost < ks.evaluate(plan).cost
    True
    """

    layover: float = 10.0
    days: float = 365.0
    rate: float = 100.0
    currency: str = "$"

    def __post_init__(self) -> None:
        for name in ("layover", "days", "rate"):
            _check_service(name, getattr(self, name))
        if not isinstance(self.currency, str) or len(self.currency) > MOST_CURRENCY_LETTERS:
            raise InputError(f"A currency is a sign or up to {MOST_CURRENCY_LETTERS} letters.", option="currency")
        _hold_plainly(self, ("layover", "days", "rate"))


class Pace(NamedTuple):
    """What a planned line's running times rest on: the km/h of some road classes, and the seconds lost at a turn."""

    speeds: tuple[tuple[str, float], ...] = ()
    turn_seconds: float = DEFAULT_TURN_SECONDS


class Footpath(NamedTuple):
    """A new straight path between two points of walkable streets, in the network's coordinates."""

    start: tuple[float, float]
    end: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown, PlanEdits):
    """A network, its lines, and edits to its streets. It is immutable, and each edit returns a new one.

    Attributes
    ----------
    network
        The streets.
    lines
        Every line, running or switched off.
    name
        What to call it.
    closed_streets
        The numbers of the streets that the plan closes to buses.
    footpaths
        The paths that the plan builds.
    costs, pace
        How its service is paid for, and the speeds of its planned lines.
    fleet
        How many buses there are to run it, if that has been set.
    notes
        What was left out or assumed in making it, in words.

    Examples
    --------
    >>> import kstep_core as ks
    >>> plan = ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan()
    >>> twice = plan.with_line(plan.lines[0].edited(name="Express"))
    >>> [line.name for line in twice.lines], len(plan.lines)
    (['1', 'Express'], 1)
    """

    network: Network
    lines: tuple[Line, ...] = ()
    name: str = ""
    closed_streets: tuple[int, ...] = ()
    footpaths: tuple[Footpath, ...] = ()
    costs: Costs = field(default_factory=Costs)
    pace: Pace = field(default_factory=Pace)
    fleet: int | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _hold_as_tuples(self, ("lines", "closed_streets", "footpaths", "notes"))

    def __repr__(self) -> str:
        return f"<Plan {self.name!r} on {self.network.name!r}: {len(self.running_lines)} running lines>"

    @staticmethod
    def from_file(path: str | os.PathLike[str], name: str | None = None) -> "Plan":
        """Return the first plan of a `.kstep` file, or the one with a name, on the network that was saved with it."""
        return notebook("edits").open_plan(path, name)

    @property
    def running_lines(self) -> tuple[Line, ...]:
        """The lines that are switched on and have a service."""
        return tuple(line for line in self.lines if line.running and line.service is not None)

    def line(self, name: str) -> Line:
        """Return the line with a name, or else with a route id in its feed."""
        found = [line for line in self.lines if line.name == str(name)]
        found = found or [line for line in self.lines if str(name) in line.route_ids]
        if len(found) > 1:
            raise InputError(f"Several lines are called {name!r}. Take the one that you mean from the plan's lines.")
        if not found:
            raise InputError(f"The plan has no line {name!r}.")
        return found[0]

    def edited(self, **changes: Any) -> "Plan":
        """Return the plan with some attributes changed."""
        check_keywords("edited", changes, [each.name for each in fields(self)])
        return replace(self, **changes)

    def with_line(self, line: Line, replacing: Line | None = None) -> "Plan":
        """Return the plan with a line added, or put in the place of another."""
        if replacing is None:
            return replace(self, lines=(*self.lines, line))
        self._require(replacing)
        return replace(self, lines=tuple(line if each is replacing else each for each in self.lines))

    def without_line(self, line: Line) -> "Plan":
        """Return the plan with one of its lines deleted."""
        self._require(line)
        return replace(self, lines=tuple(each for each in self.lines if each is not line))

    def _require(self, line: Line) -> None:
        if line not in self.lines:
            raise InputError(f"Line {line.name} is not in this plan.")
