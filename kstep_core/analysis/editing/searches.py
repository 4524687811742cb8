"""Searches within a plan: the best line to add, and a better course for one that it has.

The solver counts those whom a line passes in both directions, and it is for that count that a line is proven best.
Every figure that is reported is the plan's own, from the stops, so a line is judged here as any other edit is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.editing.ground import bus_settings, require_drawable
from kstep_core.analysis.editing.lines import free_name
from kstep_core.analysis.editing.planned import is_planned
from kstep_core.analysis.editing.spacing import courses_of, with_shared_stops, with_stops
from kstep_core.analysis.stops import place_stops
from kstep_core.demand.people import load_demand
from kstep_core.errors import InputError, NoRouteError
from kstep_core.evaluation.evaluate import evaluate_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import operation_of, turning_minutes
from kstep_core.evaluation.transit.hours import called_at
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.geometry import nearest_nodes
from kstep_core.network import Network, traffic_of
from kstep_core.placements import Demand, ExistingStops
from kstep_core.plan import Headway, Line, Plan
from kstep_core.result import Result, footprint_of
from kstep_core.routing.graphs import kept_with
from kstep_core.routing.lines import USUAL_SPACING
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver, solve_settings

USUAL_MINUTES = 40
"""The longest that a new line may take each way, unless the fleet allows less."""

_TRIES = 3
_GOALS = ("served", "frequent", "access")


class Proposal(NamedTuple):
    """A line that a search found, the plan's figures without it and with it, and the search's own result."""

    line: Line
    before: Evaluation
    after: Evaluation
    result: Result

    @property
    def is_better(self) -> bool:
        """Whether it raises `served`, `frequent` or `access`, lowers none of them, and needs no more buses."""
        gains = [round(getattr(self.after, name) - getattr(self.before, name), 6) for name in _GOALS]
        return min(gains) >= 0 and max(gains) > 0 and round(self.after.buses - self.before.buses, 6) <= 0


def best_next_line(before: Evaluation, demand: Demand | None, run: Run, solver: Solver = solve_settings) -> Proposal:
    """Return the direct line that passes the most of those whom a plan's stops do not serve, within its fleet."""
    plan = before.plan
    require_drawable(plan.network)
    if before.served_share >= 1:
        raise InputError("The plan's stops serve everyone already. Shorten the walk to find those furthest off.")
    blank = Line(free_name(plan), ())
    buses = None if plan.fleet is None else int(round(plan.fleet - before.buses, 6))
    if buses is not None and buses < 1:
        raise InputError("The fleet has no bus left for another line. Raise it, or run other lines less often.")
    minutes = USUAL_MINUTES if buses is None else min(USUAL_MINUTES, _minutes_each_way(plan, blank, buses))
    settings = replace(_unserved(before, plan, demand), max_minutes=minutes)
    line, result = _within_buses(plan, blank, settings, buses, run.part("Searching for the best line", 0, 1), solver)
    # Figures are still wanted for the best line found by the time that the search was stopped.
    after = evaluate_plan(plan.with_line(line), demand, before.assumptions, Run(threads=run.threads))
    if after.served <= before.served:
        raise NoRouteError(f"No line of up to {minutes:g} minutes each way was found that serves anyone new.")
    return Proposal(line, before, after, result)


def improved_line(
    before: Evaluation, line: Line, demand: Demand | None, run: Run, solver: Solver = solve_settings
) -> Proposal:
    """Return the best course for a line with its buses and the others fixed. Use it only if it `is_better`.

    One search is free to go anywhere and one keeps the line's ends, which more often keeps its connections too.
    """
    plan = before.plan
    if not is_planned(line) or not isinstance(line.service, Headway):
        raise InputError(f"Line {line.name} comes from a feed. Look for its rival among today's lines instead.")
    if line.locked or not line.running:
        raise InputError(f"Line {line.name} is {'locked' if line.locked else 'switched off'}, so it is left as it is.")
    others = plan.without_line(line)
    buses = operation_of(line, plan.costs).buses
    free = replace(_unserved(before, others, demand), max_minutes=_minutes_each_way(plan, line, buses))
    source, target = (plan.network.ids[node] for node in courses_of(line)[0].nodes[[0, -1]])
    searches = {"Searching anywhere": free, "Searching between its ends": replace(free, source=source, target=target)}
    proposals: list[Proposal] = []
    for index, (stage, settings) in enumerate(searches.items()):
        if proposals and run.over:
            break
        try:
            found, result = _within_buses(others, line, settings, buses, run.part(stage, index, 2), solver)
        except NoRouteError:
            continue
        after = evaluate_plan(plan.with_line(found, line), demand, before.assumptions, Run(threads=run.threads))
        proposals.append(Proposal(found, before, after, result))
    if not proposals:
        raise NoRouteError(f"No other course was found for line {line.name} that serves anyone with its buses.")
    return max(proposals, key=lambda proposal: (proposal.is_better, proposal.after.served, proposal.after.access))


def _unserved(evaluation: Evaluation, plan: Plan, demand: Demand | None) -> Settings:
    """Return the settings of a bus line that counts only the people whom the stops of a plan do not serve."""
    network = plan.network
    if demand is None and evaluation.label in network.attributes:
        demand = load_demand(network, column=evaluation.label)
    stops = stops_of(network, plan.running_lines)
    existing = None
    if (places := stops.places.take(called_at(stops))).size:
        existing = ExistingStops(
            places.xy, ("",) * places.size, nearest_nodes(network, places.xy)[0], doors=places.doors
        )
    radius = evaluation.assumptions.radius
    return replace(bus_settings(plan), k=None, radius=radius, closed=True, demand=demand, existing=existing)


def _minutes_each_way(plan: Plan, line: Line, buses: int) -> float:
    """Return the running time that some buses allow a line at its headway, to a tenth of a minute."""
    assert isinstance(line.service, Headway)
    round_trip = buses * line.service.minutes / (1 + plan.costs.layover / 100) - turning_minutes(line)
    return max(float(np.floor(10 * round_trip / 2)) / 10, 0)


def _within_buses(
    plan: Plan, line: Line, settings: Settings, buses: int | None, run: Run, solver: Solver
) -> tuple[Line, Result]:
    """Return a line on the best course. Its turning loops are known only then, so it may have to be sought again."""
    network = kept_with(plan.network, _with_closures, plan.closed_streets) if plan.closed_streets else plan.network
    for _ in range(_TRIES):
        result = solver(network, settings, run)
        if not result.hops:
            break
        stops = place_stops(result, *USUAL_SPACING, run).positions
        found = with_shared_stops(plan, with_stops(plan, line, footprint_of(result).courses, stops))
        if buses is None or operation_of(found, plan.costs).buses <= buses:
            return replace(found, waypoints=()), result
        settings = replace(settings, max_minutes=_minutes_each_way(plan, found, buses))
    raise NoRouteError("No line was found that serves anyone new with the buses that there are.")


def _with_closures(network: Network, closed_streets: tuple[int, ...]) -> Network:
    """Return the same streets under the same numbers, with some closed to buses."""
    traffic = traffic_of(network)
    allowed = traffic.allowed.copy()
    allowed.reshape(-1, 2)[list(closed_streets)] = False
    return replace(network, traffic=traffic._replace(allowed=allowed))
