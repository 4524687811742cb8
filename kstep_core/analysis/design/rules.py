"""The limits that a designed line keeps to."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from kstep_core.analysis.design.kernels.tables import Limits
from kstep_core.errors import InputError, Named
from kstep_core.plan import Costs
from kstep_core.routing.lines import USUAL_SPACING
from kstep_core.settings import MOST_BENDS, MOST_DETOUR, amount, whole_number
from kstep_core.units import MS_PER_MINUTE

LONGEST_HEADWAY = 120
_LEAST_GAP_METRES = 50


@dataclass(frozen=True)
class Rules:
    """What makes a line one that a planner would run. The attributes are described at `design`."""

    min_minutes: float = 8.0
    max_minutes: float = 75.0
    min_headway: int = 4
    max_headway: int = 30
    bends: int = 2
    detour: float = 50.0
    max_apart: float = 600.0
    stops: tuple[float, float] = USUAL_SPACING
    roads: Collection[str] | None = None

    def __post_init__(self) -> None:
        for name in (
            "min_minutes",
            "max_minutes",
            "min_headway",
            "max_headway",
            "bends",
            "detour",
            "max_apart",
            "stops",
        ):
            if getattr(self, name) is None:
                object.__setattr__(self, name, getattr(Rules, name))
        amount("The shortest running time", self.min_minutes, option="min_minutes")
        amount("The longest running time", self.max_minutes, option="max_minutes")
        amount("The distance between the directions", self.max_apart, option="max_apart")
        whole_number("The shortest headway", self.min_headway, least=1, option="min_headway")
        whole_number("The longest headway", self.max_headway, least=1, option="max_headway")
        if self.min_minutes > self.max_minutes:
            raise InputError(Named("min_minutes"), f" ({self.min_minutes:g}) is over ", Named("max_minutes"), ".")
        if self.min_headway > self.max_headway:
            raise InputError(Named("min_headway"), f" ({self.min_headway}) is over ", Named("max_headway"), ".")
        if self.max_headway > LONGEST_HEADWAY:
            raise InputError(f"A designed line runs at least every {LONGEST_HEADWAY} minutes.", option="max_headway")
        if (whole_number("The number of bends", self.bends, option="bends") or 0) > MOST_BENDS:
            raise InputError(f"A line has up to {MOST_BENDS} bends, not {self.bends}.", option="bends")
        if (amount("The detour", self.detour, option="detour") or 0) > MOST_DETOUR:
            raise InputError(f"A detour can be up to {MOST_DETOUR}%, not {self.detour:g}%.", option="detour")
        gaps = [amount("The gap between stops", gap, option="stops") or 0 for gap in self.stops]
        if len(gaps) != 2 or not _LEAST_GAP_METRES <= gaps[0] <= gaps[1]:
            raise InputError(
                f"Give the least and the greatest metres between stops, from {_LEAST_GAP_METRES} up, such as 300,600.",
                option="stops",
            )
        if self.roads is not None:
            roads = (self.roads,) if isinstance(self.roads, str) else tuple(sorted(self.roads))
            object.__setattr__(self, "roads", roads)

    def at(self, headway: float | None) -> "Rules":
        """Return the rules with every line at one headway, if one is given."""
        minutes = amount("The headway", headway, option="headway")
        if minutes is None:
            return self
        if (self.min_headway, self.max_headway) != (Rules.min_headway, Rules.max_headway):
            raise InputError(
                Named("headway"),
                " fixes the headway. Leave out ",
                Named("min_headway"),
                " and ",
                Named("max_headway"),
                ".",
            )
        if not (minutes.is_integer() and 1 <= minutes <= LONGEST_HEADWAY):
            raise InputError(
                f"A designed line's headway is whole minutes from 1 to {LONGEST_HEADWAY}.", option="headway"
            )
        return replace(self, min_headway=int(minutes), max_headway=int(minutes))

    def limits(self, costs: Costs) -> Limits:
        """Return the rules as the kernels read them."""
        return Limits(
            least_milliseconds=round(min(self.min_minutes, 24 * 60) * MS_PER_MINUTE),
            most_milliseconds=round(min(self.max_minutes, 24 * 60) * MS_PER_MINUTE),
            least_headway=int(self.min_headway),
            most_headway=int(self.max_headway),
            most_hubs=int(self.bends) + 2,
            detour=1 + self.detour / 100,
            apart=float(self.max_apart),
            least_gap=float(self.stops[0]),
            most_gap=float(self.stops[1]),
            layover=1 + costs.layover / 100,
        )
