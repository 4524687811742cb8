"""From a scenario to what a planner is shown, in three steps of very different cost.

`search` finds the routes, which may take minutes. `choose_stops` places their stops, in seconds at most. `outcome_for`
makes the plan, at once. A change of headway or cost repeats only the last step, and a change of spacing the last two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.lines import best_lines
from kstep_core.analysis.own_route import Contest, contest
from kstep_core.analysis.planning import plan_of
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.tradeoffs import is_settled
from kstep_core.evaluation.coverage import StopChoice
from kstep_core.evaluation.fleet import Operation, total_operation
from kstep_core.evaluation.sites import weights_of
from kstep_core.plan import Plan
from kstep_core.result import Result, footprint_of, settings_of, total_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.walks import walks_to_route
from kstep_core.run import Run
from kstep_core.solver.solve import Solver, solve_settings


@dataclass(frozen=True, eq=False)
class Answer:
    """What the search found for a scenario, and what it proved.

    Attributes
    ----------
    routes
        Each line's route, with what it adds to the earlier ones.
    contest
        The person's own route, and its rival.
    exhausted
        Whether there are fewer lines than were asked for, and it is proven that no other adds anything.
    set_bound
        For lines that were chosen together, what no set of that many covers more than. None if that is not known.
    finished
        Whether the work ran to its end. It may still have proven nothing, as with most detours.
    from_file
        Whether it was read from a saved file, so that its proof is the one made before it was saved.
    """

    routes: tuple[Result, ...]
    contest: Contest | None = None
    exhausted: bool = False
    set_bound: float | None = None
    finished: bool = True
    from_file: bool = False

    @property
    def best(self) -> Result:
        """The first line's route."""
        return self.routes[0]

    @property
    def coverage(self) -> float:
        """What the lines cover together."""
        return sum(route.coverage for route in self.routes)

    @property
    def share(self) -> float:
        """`coverage` as a fraction of all that there was to cover."""
        return self.coverage / self.best.total if self.best.total else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Answer):
    """A plan with its evaluation by the paper's model. ``plan.lines[i]`` follows ``routes[i]``.

    Attributes
    ----------
    scenario
        What was asked.
    stops
        What each line's stops cover, when the scenario asks for the best stops.
    """

    scenario: Scenario
    plan: Plan
    stops: tuple[StopChoice, ...] = ()

    @property
    def operation(self) -> Operation:
        """The buses that the lines need, and their cost. Routes of the paper's model need none."""
        return total_operation(self.plan.running_lines, self.plan.costs)

    @property
    def stops_coverage(self) -> float:
        """What the stops of all the lines cover together, of all that the lines cover.

        It can be more than the lines' sum: a later line may have a stop for those whom an earlier one only passes.
        """
        network, settings = self.plan.network, self.scenario.settings
        weights = np.zeros_like(weights_of(network, settings))
        at_a_stop = np.zeros(len(weights), np.bool_)
        for line, route in zip(self.plan.lines, self.routes, strict=True):
            sites = footprint_of(route).sites
            weights[sites] += weights_of(network, settings_of(route))[sites]
            stops = [pattern.calls.nodes for pattern in line.patterns]
            at_a_stop |= walks_to_route(network, settings, stops)[1] < FAR
        return total_of(weights[at_a_stop])

    @property
    def proven(self) -> bool:
        """Whether all that it shows is proven best: each line in turn, or else the set, and the stops and rival."""
        if self.scenario.together:
            lines_proven = self.set_bound is not None and self.coverage >= self.set_bound
        else:
            none_missing = self.exhausted or len(self.routes) == self.scenario.lines
            lines_proven = none_missing and all(map(is_settled, self.routes))
        rival_proven = self.contest is None or is_settled(self.contest.best)
        return lines_proven and rival_proven and all(choice.optimal for choice in self.stops)


def search(scenario: Scenario, run: Run, solver: Solver = solve_settings) -> Answer:
    """Return the routes that a scenario asks for."""
    network, settings = scenario.network, scenario.settings
    routes = best_lines(network, scenario.lines, settings, run, solver, together=scenario.together)
    rivalry = None
    if scenario.waypoints:
        rival_run = run.part("Finding a rival for your route", 0, 1)
        rivalry = contest(network, settings, scenario.waypoints, rival_run, solver)
    return Answer(tuple(routes), rivalry, routes.exhausted, routes.upper_bound, finished=not run.over)


def choose_stops(answer: Answer, spacing: tuple[float, float] | None, run: Run) -> tuple[StopChoice, ...]:
    """Return the best stops of each route within a range of spacings, or none if no range is given."""
    if spacing is None:
        return ()
    from kstep_core.analysis.stops import place_stops  # HiGHS is slow to import.

    run.report("Placing stops", 0.9, answer.best)
    return tuple(place_stops(route, *spacing, run) for route in answer.routes)


def outcome_for(scenario: Scenario, answer: Answer, stops: Sequence[StopChoice] = ()) -> Outcome:
    """Return an answer as a plan that runs the scenario's service."""
    plan = plan_of(answer.routes, stops, scenario.service, scenario.costs).edited(name=scenario.name)
    found = {each.name: getattr(answer, each.name) for each in fields(Answer)}
    return Outcome(**found, scenario=scenario, plan=plan, stops=tuple(stops))


def solve_scenario(scenario: Scenario, run: Run, solver: Solver = solve_settings) -> Outcome:
    """Return a scenario's outcome, by all three steps."""
    answer = search(scenario, run, solver)
    stops = choose_stops(answer, scenario.stop_spacing, run)
    return outcome_for(scenario, replace(answer, finished=not run.over), stops)


def variant(scenario: Scenario, route: Result, name: str | None = None, *, finished: bool = True) -> Outcome:
    """Return the outcome of one route that answers a variant of a scenario, such as another walk or a budget.

    The line is run and paid for as the scenario says.
    """
    asked = Scenario(
        scenario.name if name is None else name,
        route.network,
        settings_of(route),
        service=scenario.service,
        costs=scenario.costs,
    )
    return outcome_for(asked, Answer((route,), finished=finished))


class Sweep(NamedTuple):
    """The best single route of a scenario for each of several walks."""

    scenario: Scenario
    routes: Sequence[Result]

    def outcomes(self) -> list[Outcome]:
        """Return the outcome at each walk, named for it."""
        return [variant(self.scenario, route, settings_of(route).reach_label) for route in self.routes]
