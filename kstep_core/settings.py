"""What a person asks for, checked once.

Each field of `Settings` carries its own description, and everything that lists the settings reads `OPTIONS`.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Flag, auto
from numbers import Integral, Real
from typing import Any

from kstep_core.errors import InputError, Named
from kstep_core.placements import Demand, ExistingStops, Points
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH
from kstep_core.units import distance

Speeds = Mapping[str, float] | Collection[tuple[str, float]]

DEFAULT_K = 3
ROUTE_MEASURES = ("hops", "length", "time")
MOST_BENDS = 6
MOST_DETOUR = 500
MOST_SERVED = 30

_MOST_TURN_SECONDS = 600


class Trait(Flag):
    """What the rest of kstep needs to know about an option."""

    NONE = 0
    REACH = auto()
    """It says how far people walk. Sweeps and comparisons take a list of these."""
    RESTRICTS = auto()
    """It rules routes out, so a proof names it."""
    FREED_FOR_RIVAL = auto()
    """The rival of a person's own route is not held to it."""
    ONE_NETWORK = auto()
    """It names something of one network, and is left behind when the settings move to another."""
    PLACED = auto()
    """It holds data that was read from a file, rather than a plain value."""
    NEEDS_LENGTHS = auto()
    """It cannot be used on a network without street lengths."""
    NEEDS_BUS = auto()
    """It has a meaning only for a bus line."""


@dataclass(frozen=True)
class Option:
    """The description of one setting.

    Attributes
    ----------
    label, help
        What a report calls it, and what the command line says of it.
    kind
        The type of its value: `bool` is a switch, `tuple` is a set of names, and `dict` gives names numbers.
    show
        Its value in words.
    name
        Its keyword, which is also its key in a saved file and, with dashes, its flag.
    """

    label: str
    help: str
    kind: type
    metavar: str | None = None
    traits: Trait = Trait.NONE
    show: Callable[[Any], str] = str
    choices: tuple[str, ...] | None = None
    default: Any = None
    name: str = ""

    def checked(self, value: Any) -> Any:
        """Return a value in its normal form, or refuse it."""
        if self.kind is bool:
            return bool(value)
        if value is None or Trait.PLACED in self.traits:
            return value
        if self.kind is tuple:
            return (str(value),) if isinstance(value, str | Integral) else tuple(sorted(set(map(str, value))))
        if self.kind is dict:
            pairs = dict(value).items()
            return tuple(sorted((str(key), amount(self.label, each, option=self.name)) for key, each in pairs)) or None
        if self.kind is int:
            return whole_number(self.label, value, option=self.name)
        return amount(self.label, value, option=self.name) if self.kind is float else str(value)


def _option(*description: Any, **more: Any) -> Any:
    option = Option(*description, **more)
    return field(default=option.default, metadata={"option": option})


_LIMIT = Trait.RESTRICTS | Trait.FREED_FOR_RIVAL
_PIN = _LIMIT | Trait.ONE_NETWORK
_DATA = Trait.PLACED | Trait.ONE_NETWORK
_MEASURE_WORDS = {
    "hops": "fewest blocks between their ends",
    "length": "least distance between their ends",
    "time": "quickest between their ends, turns included",
}


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve` that define the question. Exactly one of `k` and `radius` ends up set."""

    k: int | None = _option("k", "the catchment in hops (default: 3)", int, "N", Trait.REACH)
    radius: float | None = _option(
        "The radius", "the catchment in metres along the streets instead", float, "M", Trait.REACH | Trait.NEEDS_LENGTHS
    )
    closed: bool = _option("Counting", "count the route's own nodes too", bool, default=False)
    route_by: str = _option(
        "Routes",
        "what routes are shortest by (default: hops, or time for a bus line)",
        str,
        show=_MEASURE_WORDS.__getitem__,
        choices=ROUTE_MEASURES,
    )
    source: str | None = _option("Start pinned at", "pin the start", str, "ID", _PIN)
    target: str | None = _option("End pinned at", "pin the end", str, "ID", _PIN)
    max_length: float | None = _option(
        "Longest route", "only routes of at most M metres", float, "M", _LIMIT | Trait.NEEDS_LENGTHS, distance
    )
    max_hops: int | None = _option("Maximum blocks", "only routes of at most N hops", int, "N", _LIMIT, "{:,}".format)
    roads: Collection[str] | None = _option(
        "Road classes",
        "the road classes that routes may use, or 'drivable'",
        tuple,
        "CLASS,CLASS",
        Trait.RESTRICTS | Trait.ONE_NETWORK,
        ", ".join,
    )
    demand: Demand | None = _option(
        "Demand", "count people or jobs from a table, points or zones", Demand, "FILE", _DATA, lambda given: given.label
    )
    existing: ExistingStops | None = _option(
        "Existing service",
        "today's stops, as GTFS or points: count only what is new",
        ExistingStops,
        "FILE",
        _DATA,
        lambda given: f"{len(given.names):,} stop{'' if len(given.names) == 1 else 's'}",
    )
    bus: bool = _option(
        "Bus line",
        "plan a line that a bus can drive, out and back",
        bool,
        traits=Trait.NEEDS_LENGTHS,
        show=lambda _: "legal for a bus, out and back",
        default=False,
    )
    max_minutes: float | None = _option(
        "Running time",
        "only lines of at most N minutes each way",
        float,
        "N",
        _LIMIT | Trait.NEEDS_BUS,
        "up to {:g} minutes".format,
    )
    speeds: Speeds | None = _option(
        "Speeds",
        "a bus's km/h on some road classes, its stops included; 'other' is the rest",
        dict,
        "CLASS=KMH,...",
        Trait.NEEDS_BUS,
        lambda given: ", ".join(f"{road} {speed:g} km/h" for road, speed in given),
    )
    turn_seconds: float | None = _option(
        "Each turn",
        "the seconds that a bus loses at a turn (default: 15)",
        float,
        "S",
        Trait.NEEDS_BUS,
        "{:g} s".format,
    )
    detour: float | None = _option(
        "Detour", "let a route cost up to P percent more than the direct way", float, "P", show="up to {:g}%".format
    )
    bends: int = _option(
        "Bends", f"how many bends a detour may have (default: 1; at most {MOST_BENDS})", int, "N", default=1
    )
    serve: Collection[str] | None = _option(
        "Serving", "a node that must be within the walk; repeat it for several", tuple, "ID", _PIN, ", ".join
    )
    earlier: tuple[tuple[tuple[int, ...], ...], ...] = ()
    """The lines chosen before this one, each as the node numbers of its directions. What they reach is served."""

    def __post_init__(self) -> None:
        if self.k is not None and self.radius is not None:
            raise InputError("The catchment is set by k or by a radius, not both. Leave one of them out.", option="k")
        normal = {option.name: option.checked(getattr(self, option.name)) for option in OPTIONS.values()}
        if self.k is None and self.radius is None:
            normal["k"] = DEFAULT_K
        normal["closed"] |= self.demand is not None
        normal["route_by"] = normal["route_by"] or ("time" if self.bus else "hops")
        normal["serve"] = normal["serve"] or None
        for name, value in normal.items():
            object.__setattr__(self, name, value)
        self._check_bus()
        self._check_detour()

    def _check_bus(self) -> None:
        if self.bus and self.route_by not in ("time", "length"):
            raise InputError(f"A bus line goes by 'time' or by 'length', not by {self.route_by!r}.", option="route_by")
        if not self.bus and self.route_by not in ("hops", "length"):
            raise InputError(
                f"Routes can be shortest by 'hops' or by 'length', not by {self.route_by!r}. ",
                Named("bus"),
                " plans a line by time.",
                option="route_by",
            )
        if not self.bus and (unused := self.in_force(Trait.NEEDS_BUS)):
            raise InputError(Named(unused[0][0].name), " applies to a bus line alone. Add ", Named("bus"), ".")
        if not all(speed and SLOWEST_KMH <= speed <= FASTEST_KMH for speed in dict(self.speeds or ()).values()):
            raise InputError(f"Each speed must be from {SLOWEST_KMH} to {FASTEST_KMH} km/h.", option="speeds")
        if (self.turn_seconds or 0) > _MOST_TURN_SECONDS:
            raise InputError(f"A turn can take up to {_MOST_TURN_SECONDS} seconds.", option="turn_seconds")

    def _check_detour(self) -> None:
        if not 1 <= (self.bends or 0) <= MOST_BENDS:
            raise InputError(f"A detour has from 1 to {MOST_BENDS} bends, not {self.bends}.", option="bends")
        if self.detour is None and self.bends != 1:
            raise InputError(Named("bends"), " shapes a detour. Allow one with ", Named("detour"), ".")
        if (self.detour or 0) > MOST_DETOUR:
            raise InputError(f"A detour can be up to {MOST_DETOUR}%, not {self.detour:g}%.", option="detour")
        if len(self.serve or ()) > MOST_SERVED:
            raise InputError(f"A route can be made to serve up to {MOST_SERVED} nodes.", option="serve")

    @property
    def reach(self) -> float:
        """How far people walk: `k` in hops, or `radius` in metres."""
        return self.k if self.k is not None else self.radius or 0.0

    @property
    def reach_label(self) -> str:
        """The reach as "k = 3" or "400 m"."""
        return f"k = {self.k}" if self.radius is None else f"{self.radius:,.10g} m"

    @property
    def points(self) -> Points | None:
        """The points of demand, when it is they that are counted rather than nodes."""
        return None if self.demand is None or self.radius is None else self.demand.points

    def with_reach(self, reach: float) -> "Settings":
        """Return the settings with another reach, in the unit that they already use."""
        return replace(self, k=int(reach)) if self.radius is None else replace(self, radius=reach)

    def in_force(self, trait: Trait) -> list[tuple[Option, Any]]:
        """Return the options with a trait that are not at their defaults, each with its value."""
        values = ((option, getattr(self, option.name)) for option in OPTIONS.values() if trait in option.traits)
        return [(option, value) for option, value in values if value != option.default]

    def without(self, trait: Trait) -> "Settings":
        """Return the settings with the options that have a trait back at their defaults."""
        return replace(self, **{option.name: option.default for option, _ in self.in_force(trait)})

    def plain(self) -> dict[str, Any]:
        """Return the values that JSON can hold, by keyword."""
        values = {name: getattr(self, name) for name, option in OPTIONS.items() if Trait.PLACED not in option.traits}
        return values | {"earlier": self.earlier} if self.earlier else values


OPTIONS = {each.name: replace(each.metadata["option"], name=each.name) for each in fields(Settings) if each.metadata}


def whole_number(label: str, value: object, least: int = 0, *, option: str | None = None) -> int | None:
    """Return a whole number of at least `least`, or None for None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{label} must be a whole number of at least {least}, not {value!r}.", option=option)
    return int(value)


def amount(label: str, value: object, *, option: str | None = None) -> float | None:
    """Return a finite number of at least 0, or None for None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{label} must be a finite number of at least 0, not {value!r}.", option=option)
    return float(value)
