"""A scenario is a network plus settings. Its outcome is all that a planner is shown for it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kstep_core.analysis.lines import best_lines
from kstep_core.analysis.own_route import Contest, contest
from kstep_core.analysis.tradeoffs import is_settled
from kstep_core.arrays import Int32Array
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of, settings_of, total_of, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.scoring import score_route
from kstep_core.solver.sites import weights_of
from kstep_core.solver.solve import Solver, solve_settings

if TYPE_CHECKING:
    from kstep_core.analysis.stops import StopPlan


@dataclass(frozen=True)
class Scenario:
    """One question about one network.

    Attributes
    ----------
    stop_spacing
        The least and greatest metres between stops, when stops are wanted.
    waypoints
        The person's own route, as node numbers.
    known_route
        An allowed route from a saved file. It is shown unless the search finds a better one.
    """

    name: str
    network: Network
    settings: Settings
    lines: int = 1
    stop_spacing: tuple[float, float] | None = None
    waypoints: tuple[int, ...] = ()
    known_route: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario's routes, each with its stops if they were asked for, and the contest with the person's own.

    `exhausted` says that there are fewer lines than were asked for, and that it is proven that no other adds anything.
    """

    scenario: Scenario
    lines: tuple[Result, ...]
    stops: tuple["StopPlan", ...] = ()
    contest: Contest | None = None
    exhausted: bool = False

    @property
    def best(self) -> Result:
        """The first line."""
        return self.lines[0]

    @property
    def coverage(self) -> float:
        """What the lines cover together."""
        return sum(line.coverage for line in self.lines)

    @property
    def stops_coverage(self) -> float:
        """What the stops of all the lines cover together."""
        sites = np.unique(np.concatenate([plan.sites for plan in self.stops]))
        return total_of(weights_of(self.best.network, self.scenario.settings)[sites])

    @property
    def share(self) -> float:
        """`coverage` as a fraction of all that there was to cover."""
        return self.coverage / self.best.total if self.best.total else 0.0

    @property
    def proven(self) -> bool:
        """Whether every search behind it ran to the end."""
        rival = [self.contest.best] if self.contest else []
        complete = self.exhausted or len(self.lines) == self.scenario.lines
        return complete and all(map(is_settled, [*self.lines, *rival])) and all(plan.optimal for plan in self.stops)


def outcome_of(result: Result, name: str) -> Outcome:
    """Return a single route as an outcome."""
    return Outcome(Scenario(name, result.network, settings_of(result)), (result,))


def evaluate(scenario: Scenario, run: Run, solver: Solver = solve_settings) -> Outcome:
    """Return a scenario's outcome."""

    def solve_line(network: Network, settings: Settings, run: Run) -> Result:
        found = solver(network, settings, run)
        is_first = settings is scenario.settings
        return _better(found, np.array(scenario.known_route, np.int32)) if is_first and scenario.known_route else found

    network, settings = scenario.network, scenario.settings
    lines, exhausted = best_lines(network, scenario.lines, settings, run, solve_line)
    stops: tuple[StopPlan, ...] = ()
    if scenario.stop_spacing:
        from kstep_core.analysis.stops import place_stops

        run.report("Placing stops", 0.9, lines[0])
        stops = tuple(place_stops(line, *scenario.stop_spacing, run) for line in lines)
    rival_run = run.part("Finding a rival for your route", 0, 1)
    rivalry = contest(network, settings, scenario.waypoints, rival_run, solver) if scenario.waypoints else None
    return Outcome(scenario, tuple(lines), stops, rivalry, exhausted)


def _better(found: Result, route: Int32Array) -> Result:
    settings = settings_of(found)
    if np.array_equal(route, footprint_of(found).route):
        return found
    known = score_route(found.network, settings, weights_of(found.network, settings), route)

    def rank(result: Result) -> tuple[float, float]:
        return result.coverage, -(result.hops if settings.route_by == "hops" else result.length_m or 0)

    known = replace(known, precision=found.precision)
    return with_proof(known, found.upper_bound, found.optimal) if rank(known) >= rank(found) else found
