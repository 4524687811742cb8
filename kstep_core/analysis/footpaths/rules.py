"""How many footpaths are wanted, which may be built, and what they cost."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kstep_core.errors import InputError
from kstep_core.plan import Footpath
from kstep_core.settings import amount, whole_number

USUAL_COUNT = 10
MOST_PATHS = 200
USUAL_LONGEST = 100.0
MOST_LONGEST = 500.0
USUAL_RADIUS = 400.0

DOWNLOAD = "download"
NO_OBSTACLES = "none"

ObstacleChoice = str | os.PathLike[str] | tuple[tuple[str, bytes], ...] | None
"""An OpenStreetMap file or uploads, `DOWNLOAD`, `NO_OBSTACLES`, or None for the network's own source."""


@dataclass(frozen=True)
class Rules:
    """How many paths are wanted, and which may be built. `footpaths` says what each means."""

    count: int = USUAL_COUNT
    longest: float = USUAL_LONGEST
    crossings: bool = False
    obstacles: ObstacleChoice = None
    rejected: tuple[Footpath, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= (whole_number("The number of footpaths", self.count, 1, option="count") or 0) <= MOST_PATHS:
            raise InputError(f"Ask for 1 to {MOST_PATHS} footpaths, not {self.count}.", option="count")
        if not 1 <= (amount("The longest footpath", self.longest, option="longest") or 0) <= MOST_LONGEST:
            raise InputError(
                f"The longest footpath must be from 1 to {MOST_LONGEST:.0f} m, not {self.longest}.", option="longest"
            )


class UnitCosts(NamedTuple):
    """What a metre of path costs to build, the years that it lasts, and what a kilometre of route costs a year.

    The usual cost of a route is about that of a bus each way every 15 minutes, at the usual hours, speeds and rate.
    """

    path_metre: float = 400.0
    path_years: float = 25.0
    route_kilometre: float = 250_000.0

    def of_paths(self, metres: float) -> float:
        """Return what some metres of path cost a year."""
        return metres * self.path_metre / self.path_years

    def of_route(self, metres: float) -> float:
        """Return what some metres of route cost a year."""
        return metres / 1000 * self.route_kilometre


def as_footpath(given: Any) -> Footpath:
    """Return the ends of a path that is to be rejected: one that was found, or a pair of points."""
    try:
        start, end = np.asarray_chkfinite(getattr(given, "footpath", given), float).reshape(2, 2).tolist()
    except (TypeError, ValueError):
        raise InputError(f"A rejected path is two points, not {given!r}.", option="rejected") from None
    return Footpath(tuple(start), tuple(end))
