"""What a person asks for, checked once.

Each field of `Settings` carries its own description, and everything that lists the settings reads `OPTIONS`.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from enum import Flag, auto
from numbers import Integral, Real
from typing import Any

from kstep_core.errors import InputError
from kstep_core.placements import Demand, ExistingStops, Points
from kstep_core.units import distance

DEFAULT_K = 3
ROUTE_MEASURES = ("hops", "length")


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


@dataclass(frozen=True)
class Option:
    """The description of one setting.

    Attributes
    ----------
    label, help
        What a report calls it, and what the command line says of it.
    kind
        The type of its value: `bool` is a switch, and `tuple` is a set of names.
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
            return (value,) if isinstance(value, str) else tuple(sorted(set(map(str, value))))
        if self.kind is int:
            return whole_number(self.label, value, option=self.name)
        return amount(self.label, value, option=self.name) if self.kind is float else str(value)


def _option(*description: Any, **more: Any) -> Any:
    option = Option(*description, **more)
    return field(default=option.default, metadata={"option": option})


_LIMIT = Trait.RESTRICTS | Trait.FREED_FOR_RIVAL
_PIN = _LIMIT | Trait.ONE_NETWORK
_DATA = Trait.PLACED | Trait.ONE_NETWORK
_MEASURE_WORDS = {"hops": "fewest blocks between their ends", "length": "least distance between their ends"}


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
        "what routes are shortest by (default: hops)",
        str,
        show=_MEASURE_WORDS.__getitem__,
        choices=ROUTE_MEASURES,
        default="hops",
    )
    source: str | None = _option("Start pinned at", "pin the start", str, "ID", _PIN)
    target: str | None = _option("End pinned at", "pin the end", str, "ID", _PIN)
    max_length: float | None = _option(
        "Longest route", "only routes of at most M metres", float, "M", _LIMIT | Trait.NEEDS_LENGTHS, distance
    )
    max_hops: int | None = _option("Most blocks", "only routes of at most N hops", int, "N", _LIMIT, "{:,}".format)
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
    earlier: tuple[tuple[tuple[int, ...], ...], ...] = ()
    """The lines chosen before this one, each as the node numbers of its directions. What they reach is served."""

    def __post_init__(self) -> None:
        if self.k is not None and self.radius is not None:
            raise InputError("The catchment is set by k or by a radius, not both. Leave one of them out.", option="k")
        if self.route_by not in ROUTE_MEASURES:
            raise InputError(
                f"Routes can be shortest by 'hops' or by 'length', not by {self.route_by!r}.", option="route_by"
            )
        normal = {option.name: option.checked(getattr(self, option.name)) for option in OPTIONS.values()}
        if self.k is None and self.radius is None:
            normal["k"] = DEFAULT_K
        normal["closed"] |= self.demand is not None
        for name, value in normal.items():
            object.__setattr__(self, name, value)

    @property
    def reach(self) -> float:
        """How far people walk: `k` in hops, or `radius` in metres."""
        return self.k if self.k is not None else self.radius or 0.0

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
