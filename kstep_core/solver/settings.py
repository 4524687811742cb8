"""What a person asks for, checked once."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from numbers import Integral, Real

from kstep_core.demand import Demand, ExistingStops
from kstep_core.errors import InputError

DEFAULT_K = 3
ROUTE_MEASURES = ("hops", "length")


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve` that define the question. Exactly one of `k` and `radius` ends up set."""

    k: int | None = None
    radius: float | None = None
    closed: bool = False
    route_by: str = "hops"
    source: str | None = None
    target: str | None = None
    max_length: float | None = None
    max_hops: int | None = None
    roads: Collection[str] | None = None
    demand: Demand | None = None
    existing: ExistingStops | None = None

    def __post_init__(self) -> None:
        if self.k is not None and self.radius is not None:
            raise InputError("The catchment is set by k or by a radius, not both. Leave one of them out.")
        if self.route_by not in ROUTE_MEASURES:
            raise InputError(f"Routes can be shortest by 'hops' or by 'length', not by {self.route_by!r}.")
        roads = (self.roads,) if isinstance(self.roads, str) else self.roads
        normal = {
            "k": whole_number("k", DEFAULT_K if self.k is None and self.radius is None else self.k),
            "max_hops": whole_number("The maximum number of hops", self.max_hops),
            "radius": amount("The radius", self.radius),
            "max_length": amount("The maximum length", self.max_length),
            "closed": bool(self.closed) or self.demand is not None,
            "source": None if self.source is None else str(self.source),
            "target": None if self.target is None else str(self.target),
            "roads": None if roads is None else tuple(sorted(set(roads))),
        }
        for name, value in normal.items():
            object.__setattr__(self, name, value)

    @property
    def reach(self) -> float:
        """How far people walk: `k` in hops, or `radius` in metres."""
        return self.k if self.k is not None else self.radius or 0.0

    def with_reach(self, reach: float) -> "Settings":
        """Return the settings with another reach, in the unit that they already use."""
        return replace(self, k=int(reach)) if self.radius is None else replace(self, radius=reach)


def whole_number(label: str, value: object, least: int = 0) -> int | None:
    """Return a whole number of at least `least`, or None for None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{label} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def amount(label: str, value: object) -> float | None:
    """Return a finite number of at least 0, or None for None."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{label} must be a finite number of at least 0, not {value!r}.")
    return float(value)
