"""What a planner asks of a design, and which of today's lines it leaves alone."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from kstep_core.analysis.design.rules import Rules
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.plan import OFF_NETWORK, Headway, Line, Plan
from kstep_core.settings import amount, whole_number
from kstep_core.units import SECONDS_PER_HOUR

TODAY = "today"
ALL, NONE = "all", "none"
STARTS = ("both", TODAY, "nothing")
MOST_BUSES = 5000
MOST_EFFORT = 1000
MOST_CHAINS = 256


@dataclass(frozen=True)
class Brief:
    """The question that a design answers, and how hard to search. The attributes are described at `design`."""

    buses: int | str
    min_served: float | None = None
    keep: str | Collection[str] | None = None
    start: str = STARTS[0]
    rules: Rules = field(default_factory=Rules)
    hours: float = Headway.hours
    keep_speeds: bool = False
    seed: int = 0
    effort: float = 1.0
    chains: int = 4

    def __post_init__(self) -> None:
        if self.buses != TODAY:
            if self.buses is None or isinstance(self.buses, str):
                raise InputError(Named("buses"), f" is a number of buses or 'today', not {self.buses!r}.")
            if (whole_number("The number of buses", self.buses, least=1, option="buses") or 0) > MOST_BUSES:
                raise InputError(f"A design can have up to {MOST_BUSES:,} buses, not {self.buses:,}.", option="buses")
        if (amount("The share to serve", self.min_served, option="min_served") or 0) > 100:
            raise InputError(Named("min_served"), f" is a percentage from 0 to 100, not {self.min_served:g}.")
        if self.start not in STARTS:
            raise InputError(Named("start"), f" is one of {', '.join(STARTS)}, not {self.start!r}.")
        if not 0 < (amount("The effort", self.effort, option="effort") or 0) <= MOST_EFFORT:
            raise InputError(Named("effort"), f" must be over 0 and at most {MOST_EFFORT:,}, not {self.effort}.")
        if not 1 <= (whole_number("The number of chains", self.chains, least=1, option="chains") or 0) <= MOST_CHAINS:
            raise InputError(f"A search has from 1 to {MOST_CHAINS} chains, not {self.chains}.", option="chains")
        if whole_number("The seed", self.seed, option="seed") is None or self.seed >= 2**32:
            raise InputError(f"The seed is a whole number below {2**32:,}.", option="seed")
        Headway(hours=self.hours)
        if self.keep is not None:
            keep = [self.keep] if isinstance(self.keep, str | int) else self.keep
            object.__setattr__(self, "keep", tuple(map(str, keep)))

    def replaced_lines(self, plan: Plan) -> tuple[Line, ...]:
        """Return the running bus lines of a plan that are neither locked nor kept."""
        buses = [line for line in plan.running_lines if line.is_bus and not line.locked]
        if self.keep is None:
            return tuple(line for line in buses if not leaves_the_network(line))
        if {ALL, NONE} & set(self.keep):
            if len(set(self.keep)) > 1:
                raise InputError(Named("keep"), " takes 'all', 'none' or some lines, and not a mixture of them.")
            return () if ALL in self.keep else tuple(buses)
        kept = [line for name in self.keep for line in _lines_called(plan, name)]
        return tuple(line for line in buses if line not in kept)

    def service(self, assumptions: Assumptions) -> Headway:
        """Return the hours of the new lines: the usual ones, moved if need be so that they run in the hour analysed."""
        usual = Headway(hours=self.hours)
        begin, end = assumptions.hour_analysed
        # The first bus has to have reached the far end of its line by then, and the last trips have to be finished.
        latest = math.floor((begin - 60 * self.rules.max_minutes) / SECONDS_PER_HOUR)
        earliest = math.ceil((end + assumptions.limit_seconds) / SECONDS_PER_HOUR - self.hours)
        if earliest <= usual.first_hour <= latest:
            return usual
        start = min(max(usual.first_hour, earliest), latest)
        if earliest > latest:  # So few hours cannot cover it all, so they are centred on it.
            start = (begin + end) / 2 / SECONDS_PER_HOUR - self.hours / 2
        return replace(usual, start=start % 24)


def leaves_the_network(line: Line) -> bool:
    """Say whether a line calls beyond the map, where a design knows nothing of the people whom it carries."""
    return any((pattern.calls.nodes == OFF_NETWORK).any() for pattern, _ in line.runs())


def _lines_called(plan: Plan, name: str) -> list[Line]:
    found = [line for line in plan.lines if line.name == name] or [
        line for line in plan.lines if name in line.route_ids
    ]
    if found:
        return found
    if not plan.lines:
        raise InputError(Named("keep"), " names some of today's lines. Give them with ", Named("existing"), ".")
    some = ", ".join(line.name for line in plan.lines[:8])
    raise InputError(f"There is no line {name!r} to keep. The lines have names such as {some}.", option="keep")
