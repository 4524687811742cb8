"""A scenario is a network plus settings. Its outcome is all that a planner is shown for it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kstep_core.analysis.lines import best_lines
from kstep_core.analysis.own_route import Contest, contest
from kstep_core.analysis.tradeoffs import is_settled
from kstep_core.arrays import Int32Array
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of, rank_of, settings_of, total_of, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings, amount
from kstep_core.solver.formulate import formulate
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.sites import walks_to_route, weights_of
from kstep_core.solver.solve import Solver, solve_settings
from kstep_core.solver.verify import restore

if TYPE_CHECKING:
    from kstep_core.analysis.stops import StopPlan

TURN_ROUND = -1

SERVICE = {
    "headway": ("Minutes between buses", 1, 1440),
    "layover": ("Layover (% of the round trip)", 0, 100),
    "hours": ("Hours of service a day", 1, 24),
    "days": ("Days of service a year", 1, 366),
    "rate": ("Cost of a vehicle-hour", 0, 10**9),
}
"""The fields of a scenario that say how a bus line is run, each with its label and its range."""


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
        An allowed route from a saved file. It is shown unless the search finds a better one. A bus line's way
        back follows a `TURN_ROUND`.
    together
        Whether the lines are chosen as a set.
    headway, layover, hours, days, rate
        How a bus line is run: the minutes between buses, the rest as a percentage of the round trip, the hours of
        service a day, the days a year, and the cost of a vehicle-hour.
    """

    name: str
    network: Network
    settings: Settings
    lines: int = 1
    stop_spacing: tuple[float, float] | None = None
    waypoints: tuple[int, ...] = ()
    known_route: tuple[int, ...] = ()
    together: bool = False
    headway: float = 15.0
    layover: float = 10.0
    hours: float = 16.0
    days: float = 365.0
    rate: float = 100.0

    def __post_init__(self) -> None:
        for name, (label, least, most) in SERVICE.items():
            if not least <= (value := amount(label, getattr(self, name), option=name) or 0) <= most:
                raise InputError(f"{label} must be from {least:,} to {most:,}, not {value:g}.", option=name)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario's routes, each with its stops if they were asked for, and the contest with the person's own.

    Attributes
    ----------
    exhausted
        Whether there are fewer lines than were asked for, and it is proven that no other adds anything.
    set_bound
        For lines that were chosen together, what no set of that many covers more than. None if that is not known.
    finished
        Whether the work ran to its end. It may still have proven nothing, as with most detours.
    """

    scenario: Scenario
    lines: tuple[Result, ...]
    stops: tuple["StopPlan", ...] = ()
    contest: Contest | None = None
    exhausted: bool = False
    set_bound: float | None = None
    finished: bool = True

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
        """What the stops of all the lines cover together, of all that the lines cover.

        It can be more than the plans' sum: a later line may have a stop for those whom an earlier one only passes.
        """
        network, settings = self.best.network, self.scenario.settings
        weights = np.zeros_like(weights_of(network, settings))
        at_a_stop = np.zeros(len(weights), np.bool_)
        for line, plan in zip(self.lines, self.stops, strict=True):
            sites = footprint_of(line).sites
            weights[sites] += weights_of(network, settings_of(line))[sites]
            at_a_stop |= walks_to_route(network, settings, [calls.nodes for calls in plan.directions])[1] < FAR
        return total_of(weights[at_a_stop])

    @property
    def share(self) -> float:
        """`coverage` as a fraction of all that there was to cover."""
        return self.coverage / self.best.total if self.best.total else 0.0

    @property
    def proven(self) -> bool:
        """Whether all that it shows is proven best: each line in turn, or else the set, and the stops and rival."""
        rival = [self.contest.best] if self.contest else []
        complete = self.exhausted or len(self.lines) == self.scenario.lines
        in_turn = complete and all(map(is_settled, self.lines))
        lines = self.set_bound is not None and self.coverage >= self.set_bound if self.scenario.together else in_turn
        return lines and all(map(is_settled, rival)) and all(plan.optimal for plan in self.stops)


def outcome_of(result: Result, name: str) -> Outcome:
    """Return a single route as an outcome."""
    return Outcome(Scenario(name, result.network, settings_of(result)), (result,))


def evaluate(scenario: Scenario, run: Run, solver: Solver = solve_settings) -> Outcome:
    """Return a scenario's outcome."""

    def solve_line(network: Network, settings: Settings, run: Run) -> Result:
        found = solver(network, settings, run)
        is_first = settings is scenario.settings
        if not (is_first and scenario.known_route):
            return found
        better = _better(found, scenario.known_route)
        # A set that grew from the search's own first line comes out the same again only from that line.
        return found if scenario.together and rank_of(better) == rank_of(found) else better

    network, settings = scenario.network, scenario.settings
    lines = best_lines(network, scenario.lines, settings, run, solve_line, together=scenario.together)
    stops: tuple[StopPlan, ...] = ()
    if scenario.stop_spacing:
        from kstep_core.analysis.stops import place_stops

        run.report("Placing stops", 0.9, lines[0])
        stops = tuple(place_stops(line, *scenario.stop_spacing, run) for line in lines)
    rival_run = run.part("Finding a rival for your route", 0, 1)
    rivalry = contest(network, settings, scenario.waypoints, rival_run, solver) if scenario.waypoints else None
    return Outcome(scenario, tuple(lines), stops, rivalry, lines.exhausted, lines.upper_bound, not run.over)


def known_route_of(result: Result) -> tuple[int, ...]:
    """Return a route as a scenario's `known_route`."""
    return tuple(node for course in footprint_of(result).courses for node in (TURN_ROUND, *course.nodes.tolist()))[1:]


def directions_of(known_route: tuple[int, ...]) -> list[Int32Array]:
    """Return the nodes of each direction of a `known_route`."""
    nodes = np.array(known_route, np.int32)
    return [part[part != TURN_ROUND] for part in np.split(nodes, np.flatnonzero(nodes == TURN_ROUND))]


def _better(found: Result, known_route: tuple[int, ...]) -> Result:
    if known_route == known_route_of(found):
        return found
    known = restore(formulate(found.network, settings_of(found)), directions_of(known_route))
    if known is None or rank_of(known) < rank_of(found):
        return found
    return with_proof(replace(known, precision=found.precision), found.upper_bound, found.optimal)
