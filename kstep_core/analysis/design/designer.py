"""From a plan and a brief to designed plans, with their figures from the real router."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kstep_core.analysis.design.brief import TODAY, Brief
from kstep_core.analysis.design.chains import no_outlines
from kstep_core.analysis.design.found import ROUNDING, Design, no_line_error, remarks_on, warnings_on
from kstep_core.analysis.design.kernels.anneal import Goal
from kstep_core.analysis.design.kernels.tables import HEADWAY, WHOLE_SHARE, Outlines
from kstep_core.analysis.design.outlines import lines_of, outlines_like
from kstep_core.analysis.design.preparing import Prepared, prepare
from kstep_core.analysis.design.search import Finalist, Task, search
from kstep_core.analysis.design.warm_up import warm_up
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.evaluate import evaluate_against, evaluate_plan, require_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import round_trip_minutes
from kstep_core.evaluation.speed_fit import fit_speeds
from kstep_core.evaluation.transit.buses import figures_of
from kstep_core.evaluation.transit.hours import with_hour
from kstep_core.evaluation.transit.people import people_of
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.placements import Demand
from kstep_core.plan import Pace, Plan
from kstep_core.routing.retiming import with_pace
from kstep_core.run import Run
from kstep_core.runtime.control import Control, StoppedError

NAME = "Designed (best found)"
LONGEST_RADIUS = 2000

_PAIRS_TO_JUDGE = 20_000
_MOST_FINALISTS = 24
_SHARE_TO_PREPARE, _SHARE_TO_JUDGE = 0.1, 0.05


class Designer:
    """Designs networks in place of a plan's bus lines. What does not depend on the fleet is worked out once.

    Designs are compared with `today`, which may have been evaluated already, under these assumptions.
    """

    def __init__(
        self,
        plan: Plan,
        today: Plan | Evaluation | None,
        demand: Demand | None,
        assumptions: Assumptions,
        brief: Brief,
        run: Run,
    ) -> None:
        require_plan(plan)
        _check_question(plan, assumptions)
        self.brief = brief
        self.demand = demand
        self.replaced = brief.replaced_lines(plan)
        if plan.name == NAME:  # An earlier design's notes will not be true of this one.
            plan = plan.edited(notes=())
        self.source = plan
        self._people = people_of(plan.network, demand, assumptions.to)
        if not self._people.opportunities.any():
            raise InputError(f"There are no {self._people.to} on {plan.network.name} to reach.", option="to")
        run.time_left()  # This starts the clock.
        if isinstance(today, Plan):
            judging = replace(run, time_limit=None).part("Judging today's lines", 0, 20)
            today = evaluate_plan(today, demand, assumptions, judging) if today.running_lines else None
        self.today = today
        self.assumptions = today.assumptions if today else assumptions
        if self.assumptions.depart is None:
            self.assumptions = with_hour(stops_of(plan.network, plan.running_lines), assumptions)
        self._buses_before = {line: figures_of(line, plan.costs, self.assumptions).buses for line in plan.lines}
        self.fleet = self._fleet()
        self._notes: list[str] = []
        self._staying = self._paced(plan.edited(lines=[line for line in plan.lines if line not in self.replaced]))
        self._prepared: Prepared | None = None

    def design(
        self,
        run: Run,
        *,
        brief: Brief | None = None,
        after: Design | None = None,
        show: Callable[[Callable[[], Plan]], None] | None = None,
    ) -> Design:
        """Return the best plan found. A `brief` may ask for another fleet, share served or effort than the first did.

        The search starts from the lines of the design that it comes `after`, if any. Each time that it has a better
        network, `show` is given a function that makes its plan.
        """
        brief = brief or self.brief
        fleet = self.fleet if brief.buses == TODAY else int(brief.buses)
        began = time.monotonic()
        prepared = self._prepare(run)
        goal, min_served = self._goal(prepared, fleet, brief.min_served)
        seconds = run.time_left()
        if seconds is not None:  # Judging the plan takes about as long as preparing did.
            seconds -= min(time.monotonic() - began, seconds / 4)
        todays = self._starting_lines(prepared, fleet, after)
        task = Task(goal, todays, TODAY if after else brief.start, brief.seed, brief.effort, brief.chains, seconds)

        def report(fraction: float, better: Outlines | None) -> None:
            run.report(
                "Designing the network", _SHARE_TO_PREPARE + fraction * (1 - _SHARE_TO_PREPARE - _SHARE_TO_JUDGE)
            )
            if show is not None and better is not None:
                show(partial(self._plan_of, better, fleet))

        finalists = search(prepared.tables, task, run, report)
        if not finalists:
            raise no_line_error(self.source.network, brief.rules, fleet, run)
        run.report("Judging the design", 1 - _SHARE_TO_JUDGE)
        outlines, evaluation = self._winner(finalists, fleet, run)
        plan = evaluation.plan
        design = Design(evaluation, plan.lines[len(self._staying.lines) :], self.replaced, fleet, min_served, outlines)
        warnings = tuple(warnings_on(design, run))
        notes = (*warnings, *remarks_on(design, brief), *self._notes)
        noted = plan.edited(notes=tuple(dict.fromkeys((*plan.notes, *notes))))
        return replace(design, evaluation=replace(evaluation, plan=noted), warnings=warnings, notes=notes)

    def evaluate(self, plan: Plan, run: Run) -> Evaluation:
        """Return a plan's figures, beside today's."""
        if self.today is None:
            return evaluate_plan(plan, self.demand, self.assumptions, run)
        return evaluate_against(self.today, plan, self.demand, run)

    def _winner(self, finalists: list[Finalist], fleet: int, run: Run) -> tuple[Outlines, Evaluation]:
        """Return the lines that the real router prefers, with their figures. Even a stopped search gets those.

        With few points of demand the search's score is at its roughest, and the router is quick enough to try several.
        """
        pairs = self._people.homes.size * self._people.destinations.size
        count = min(max(_PAIRS_TO_JUDGE // pairs, 1), _MOST_FINALISTS)
        judged = [
            (each, self.evaluate(self._plan_of(each.outlines, fleet), Run(threads=run.threads)))
            for each in finalists[:count]
        ]
        winner, evaluation = max(judged, key=lambda pair: pair[1].access * math.exp(-pair[0].charge))
        return winner.outlines, evaluation

    def _fleet(self) -> int:
        if self.brief.buses != TODAY:
            return int(self.brief.buses)
        if not self.source.running_lines:
            raise InputError("Today's fleet is that of today's lines. Give them with ", Named("existing"), ".")
        fleet = math.floor(sum(self._buses_before[line] for line in self.replaced) + ROUNDING)
        if not fleet:
            raise InputError(
                f"The lines to be replaced have less than one bus at {self.assumptions.depart}. ",
                "Give a number for ",
                Named("buses"),
                ", or replace more lines with ",
                Named("keep"),
                ".",
            )
        return fleet

    def _paced(self, staying: Plan) -> Plan:
        """Return the lines that stay, with the speeds of today's timetable unless the planner has others in use."""
        has_planned = any(pattern.course is not None for line in staying.lines for pattern in line.patterns)
        if self.brief.keep_speeds or staying.pace != Pace() or has_planned:
            return staying
        fit = fit_speeds(self.source, self.assumptions.depart_seconds, self.assumptions.window)
        if fit is None:
            return staying
        self._notes.append(f"The new lines run at speeds fitted to the timetables of {fit.lines} of today's lines.")
        return with_pace(staying, fit.pace)

    def _prepare(self, run: Run) -> Prepared:
        if self._prepared is None:
            with run.off_the_clock():
                warm_up(run.report)
            today = self.today.plan if self.today else Plan(self.source.network)
            question = (self._people, self.assumptions, self.brief.rules, self.brief.seed)
            try:
                with Control(run.threads, None, run.cancel) as control:
                    control.on_tick = lambda: run.report("Finding the ways between hubs", _SHARE_TO_PREPARE / 2)
                    self._prepared = prepare(self._staying, today, *question, control)
            except StoppedError:
                raise no_line_error(self.source.network, self.brief.rules, self.fleet, run) from None
        return self._prepared

    def _goal(self, prepared: Prepared, fleet: int, min_served: float | None) -> tuple[Goal, float]:
        """Return what the chains aim for, and the percentage to be served. By default it is today's."""
        if min_served is None:
            shares = prepared.served_today
            min_served = 0.0 if self.today is None else 100 * self.today.served_share
        else:
            shares = np.array([1, prepared.has_cells]) * min_served / 100
        return Goal(fleet, ((shares - ROUNDING / 2) * WHOLE_SHARE).astype(np.int64)), min_served

    def _starting_lines(self, prepared: Prepared, fleet: int, after: Design | None) -> Outlines:
        """Return the lines of an earlier design, or those nearest to today's, with headways that suit a fleet."""
        if after is not None:
            outlines = after.outlines.copy()
            limits = prepared.tables.limits
            headways = np.rint(outlines[:, HEADWAY] * after.fleet / fleet)
            outlines[:, HEADWAY] = np.clip(headways, limits.least_headway, limits.most_headway)
            return outlines
        in_service = [line for line in self.replaced if self._buses_before[line]]
        if self.brief.start == "nothing" or not in_service:
            if self.brief.start == TODAY:
                raise InputError(
                    Named("start"), " today needs lines to replace. Give them with ", Named("existing"), "."
                )
            return no_outlines()
        buses = np.array([self._buses_before[line] for line in in_service])
        headways = np.array([round_trip_minutes(line) for line in in_service]) / (buses * fleet / buses.sum())
        return outlines_like(prepared.tables, list(zip(in_service, headways.tolist(), strict=True)))

    def _plan_of(self, outlines: Outlines, fleet: int) -> Plan:
        assert self._prepared is not None
        staying = self._staying
        service = self.brief.service(self.assumptions)
        lines = lines_of(self._prepared.tables, outlines, staying, service, fleet)
        # New lines must not be taken for today's of the same number, whether those stay or not.
        taken = {line.name for line in (*staying.lines, *self.replaced) if line.feed or line not in self.replaced}
        numbers = (f"{'N' if taken else ''}{number}" for number in range(1, len(lines) + len(taken) + 1))
        names = [name for name in numbers if name not in taken]
        named = [line.edited(name=name) for line, name in zip(lines, names, strict=False)]
        buses_staying = sum(buses for line, buses in self._buses_before.items() if line not in self.replaced)
        whole_fleet = fleet + math.ceil(buses_staying - ROUNDING)
        return staying.edited(name=NAME, lines=(*staying.lines, *named), fleet=whole_fleet)


def _check_question(plan: Plan, assumptions: Assumptions) -> None:
    network = plan.network
    if network.lengths is None or network.xy is None or not network.edge_count:
        raise InputError(f"A design needs streets with lengths and coordinates, which {network.name} lacks.")
    if assumptions.radius > LONGEST_RADIUS:
        raise InputError(f"A design serves people within up to {LONGEST_RADIUS:,} m of a stop.", option="radius")
    if not assumptions.max_rides:
        raise InputError("Lines are of no use to trips without a ride. Raise ", Named("max_rides"), ".")
