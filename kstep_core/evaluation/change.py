"""Who gains and who loses between today and a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.errors import InputError
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.points import PointFigures, figures_for, mean_over, worst_tenth_of

_ROUNDING = 1e-9


class Judged(Protocol):
    """What a comparison needs of an `Evaluation`."""

    @property
    def assumptions(self) -> Assumptions:
        """The rules that the plan was judged by."""

    @property
    def points(self) -> PointFigures:
        """The figures at each point."""

    @property
    def members(self) -> Mapping[str, FloatArray]:
        """How many of each group are at each point."""

    @property
    def buses(self) -> float:
        """The buses in service."""

    @property
    def cost(self) -> float:
        """What they cost in a year."""


class GroupChange(NamedTuple):
    """What changes for some people.

    Attributes
    ----------
    total
        How many they are.
    before, after
        Their mean access today, and under the plan.
    gainers, losers
        How many of them reach more, and how many reach less.
    mean_gain, mean_loss
        How much more a gainer reaches on average, and how much less a loser does. Neither is negative.
    """

    total: float
    before: float
    after: float
    gainers: float
    losers: float
    mean_gain: float
    mean_loss: float

    @property
    def access(self) -> float:
        """The change in their mean access."""
        return self.after - self.before

    @property
    def share(self) -> float | None:
        """That change as a share of today's access, or None if they reach nothing today."""
        return self.access / self.before if self.before else None


@dataclass(frozen=True, eq=False)
class Change:
    """The difference that a plan makes.

    Attributes
    ----------
    points
        The change in access at each point of demand.
    everyone, groups
        What changes for all the people, and for each group in the demand.
    worst_tenth
        What changes for the tenth of the people who reach least today. They are the same people before and after.
    served, frequent, buses, cost
        The plan's figure less today's.
    """

    points: FloatArray
    everyone: GroupChange
    groups: dict[str, GroupChange]
    worst_tenth: GroupChange
    served: float
    frequent: float
    buses: float
    cost: float

    @property
    def access(self) -> float:
        """The change in the mean access of all the people."""
        return self.everyone.access

    @property
    def gainers(self) -> float:
        """How many people reach more."""
        return self.everyone.gainers

    @property
    def losers(self) -> float:
        """How many people reach less."""
        return self.everyone.losers


def change_between(today: Judged, plan: Judged) -> Change:
    """Return the change from one evaluation to another, of the same people under the same assumptions."""
    same_places = np.array_equal(today.points.xy, plan.points.xy, equal_nan=True)
    if not (same_places and np.array_equal(today.points.people, plan.points.people)):
        raise InputError("Two plans can be compared only for the same people. Evaluate both with one demand.")
    if today.assumptions != plan.assumptions:
        raise InputError("Two plans can be compared only under the same assumptions, and at the same hour.")
    before = today.points.access
    after = plan.points.access
    # The same opportunities, added up in another order, are no change.
    differences = np.where(np.isclose(after, before, rtol=_ROUNDING, atol=0), 0.0, after - before)

    def change_for(people: FloatArray) -> GroupChange:
        gainers = people * (differences > 0)
        losers = people * (differences < 0)
        return GroupChange(
            total=float(people.sum()),
            before=mean_over(people, before),
            after=mean_over(people, before + differences),
            gainers=float(gainers.sum()),
            losers=float(losers.sum()),
            mean_gain=mean_over(gainers, np.abs(differences)),
            mean_loss=mean_over(losers, np.abs(differences)),
        )

    was = figures_for(today.points.people, today.points)
    now = figures_for(plan.points.people, plan.points)
    return Change(
        points=differences,
        everyone=change_for(today.points.people),
        groups={label: change_for(people) for label, people in plan.members.items()},
        worst_tenth=change_for(worst_tenth_of(today.points.people, before)),
        served=now.served - was.served,
        frequent=now.frequent - was.frequent,
        buses=plan.buses - today.buses,
        cost=plan.cost - today.cost,
    )
