"""The figures of an evaluated plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from kstep_core.arrays import FloatArray
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.change import Change, change_between
from kstep_core.evaluation.points import GroupFigures, PointFigures, figures_for
from kstep_core.evaluation.transit.buses import LineFigures
from kstep_core.methods import Shown
from kstep_core.placements import Demand
from kstep_core.plan import Plan

if TYPE_CHECKING:
    from kstep_core.evaluation.speed_fit import SpeedFit


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Shown):
    """What a plan does for people. `evaluate` returns it.

    Attributes
    ----------
    plan
        The plan that was judged.
    assumptions
        The rules that it was judged by, with `depart` and `to` settled.
    label
        What the people are called in the demand.
    opportunities
        How many opportunities there are in all.
    points
        The arrays `xy`, `nodes`, `people`, `served`, `frequent` and `access`, with an entry for each point of demand.
    members
        How many of each group in the demand, such as low-income households, are at each point.
    lines
        The `buses`, `vehicle_hours` and `cost` of each `line` of the plan, in its order.
    notes
        What was assumed, in words.
    today
        The evaluation that it is compared with, if there is one.
    speeds
        The speeds that were fitted to today's timetable for its planned lines, with their `error`, if any were.
    demand
        The people and opportunities that it was judged for, or None if junctions stood in for them.

    Examples
    --------
    >>> import kstep_core as ks
    >>> found = ks.evaluate(ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan())
    >>> found.assumptions.depart, 0 < found.served <= found.total
    ('12:00', True)
    """

    plan: Plan
    assumptions: Assumptions
    label: str
    opportunities: float
    points: PointFigures
    members: Mapping[str, FloatArray]
    lines: tuple[LineFigures, ...]
    notes: tuple[str, ...] = ()
    today: "Evaluation | None" = None
    speeds: "SpeedFit | None" = None
    demand: Demand | None = None

    def __repr__(self) -> str:
        return f"<Evaluation: {self.served_share:.0%} served, access {self.access:,.0f}, {self.buses:,.0f} buses>"

    @property
    def to(self) -> str:
        """What the opportunities are called in the demand."""
        return str(self.assumptions.to)

    @cached_property
    def everyone(self) -> GroupFigures:
        """The `total`, `served`, `frequent`, `access` and `worst_tenth` of all the people."""
        return figures_for(self.points.people, self.points)

    @cached_property
    def groups(self) -> dict[str, GroupFigures]:
        """The same for each group in the demand."""
        return {label: figures_for(people, self.points) for label, people in self.members.items()}

    @property
    def total(self) -> float:
        """All the people on the network."""
        return self.everyone.total

    @property
    def served(self) -> float:
        """The people within the radius of a stop that a running line calls at."""
        return self.everyone.served

    @property
    def frequent(self) -> float:
        """The people within the radius of a stop that four vehicles an hour leave for the same next stop."""
        return self.everyone.frequent

    @property
    def served_share(self) -> float:
        """The share of the people who are served, from 0 to 1."""
        return self.served / self.total

    @property
    def frequent_share(self) -> float:
        """The share of the people who are near frequent service, from 0 to 1."""
        return self.frequent / self.total

    @property
    def access(self) -> float:
        """The opportunities that a person reaches in time, averaged over all the people."""
        return self.everyone.access

    @property
    def worst_tenth(self) -> float:
        """The same average over the tenth of the people who reach least."""
        return self.everyone.worst_tenth

    @property
    def buses(self) -> float:
        """The buses in service. A timetable's are a mean over the hour analysed, so they need not be whole."""
        return sum(line.buses for line in self.lines)

    @property
    def cost(self) -> float:
        """What the buses cost in a year."""
        return sum(line.cost for line in self.lines)

    @cached_property
    def change(self) -> Change | None:
        """Who gains and who loses against `today`, or None without it."""
        return None if self.today is None else change_between(self.today, self)
