"""The figures of today's lines and of the plan in hand, worked out in the background after each edit."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from kstep_app.choices import Choices, people_of, scenario_of
from kstep_app.jobs import background
from kstep_app.plan import plans
from kstep_app.state import state
from kstep_app.workspace import Workspace
from kstep_core.evaluation.assumptions import KEYWORDS, Assumptions
from kstep_core.evaluation.evaluate import evaluate_against, evaluate_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.speed_fit import SpeedFit, fit_speeds
from kstep_core.placements import Demand
from kstep_core.plan import Costs, Pace, Plan
from kstep_core.run import Run

_SECONDS_FOR_AN_EDIT = 2.0
"""How long a page waits for the figures of an edit. Drawing it once with them is quicker than drawing it twice."""


class Judged(NamedTuple):
    """All that the panels and the map of the Plan page work from.

    Attributes
    ----------
    work
        The plan in hand, today's lines, and the chosen line.
    demand, assumptions
        Who is counted, and how. The hour is settled once there are figures.
    evaluation
        The figures of the plan in hand, with today's in them. None while they are being worked out.
    fit
        The speeds fitted to today's timetable, if there are enough lines for that.
    job
        The work that is awaited or has failed, if any.
    """

    work: Workspace
    demand: Demand | None
    assumptions: Assumptions
    evaluation: Evaluation | None = None
    fit: SpeedFit | None = None
    job: background.Job[Any] | None = None

    @property
    def plan(self) -> Plan:
        """The plan in hand."""
        return self.work.plan


def demand_in_force() -> Demand | None:
    """Return the people that plans are judged for. Junctions stand in for them only when nobody is known."""
    choices = state.choices
    count = choices.count or people_of(choices)
    return scenario_of(Choices(network=choices.network, demand=choices.demand, count=count)).settings.demand


def assumptions_in_force(demand: Demand | None) -> Assumptions:
    """Return the visitor's assumptions. Opportunities that the demand does not have are left to the default."""
    chosen = {name: getattr(state.plan, name) for name in KEYWORDS if name != "radius"}
    if demand is None or chosen["to"] not in [each.label for each in (demand, *demand.others)]:
        chosen["to"] = None
    return Assumptions(radius=state.choices.radius, **chosen)


def judge() -> Judged:
    """Return the figures of the plan in hand, or the job that they wait for."""
    work, demand = plans.workspace(), demand_in_force()
    asked = assumptions_in_force(demand)
    reading = plans.reading_today()
    if reading and reading.running:
        return Judged(work, demand, asked, job=reading)

    fit = None
    judge_plan = partial(evaluate_plan, demand=demand, assumptions=asked)
    today = None
    if work.today is not None:
        key = work.today, work.plan.costs, demand, asked
        job = background.single("today's figures", key, partial(_judge_today, *key), _SECONDS_FOR_AN_EDIT)
        if (today := job.value) is None:
            return Judged(work, demand, asked, job=job)
        hour = today.assumptions.depart_seconds, today.assumptions.window
        fitting = background.single("speeds", (work.today, hour), partial(_fit, work.today, *hour))
        if fitting.running:
            return Judged(work, demand, today.assumptions, job=fitting)
        if fit := fitting.value:
            work.set_pace(fit.pace if state.plan.fitted_speeds else Pace())
        judge_plan = partial(evaluate_against, today, demand=demand)

    plan = work.plan
    figures = background.single(
        "plan's figures", (plan, today, demand, asked), lambda run: judge_plan(plan, run=run), _SECONDS_FOR_AN_EDIT
    )
    if figures.value is None:
        return Judged(work, demand, today.assumptions if today else asked, fit=fit, job=figures)
    work.shown = figures.value
    return Judged(work, demand, figures.value.assumptions, figures.value, fit, reading)


def _judge_today(today: Plan, costs: Costs, demand: Demand | None, assumptions: Assumptions, run: Run) -> Evaluation:
    return evaluate_plan(replace(today, costs=costs), demand, assumptions, run)


def _fit(today: Plan, depart_seconds: int, window: int, run: Run) -> SpeedFit | None:
    run.report("Fitting bus speeds to today's timetable", 0.5)
    return fit_speeds(today, depart_seconds, window)
