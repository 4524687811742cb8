"""The best bus line that a number of buses can run.

The search limits the minutes of each direction, while buses go by the whole round trip with its turning loops. So a
fleet is turned into a limit on each way, which is lowered until the line that it gives fits. That line is proven best
for its limit. It is only the best found for the fleet, since a line with one slow way and one quick may fit too.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kstep_core.analysis.planning import line_of
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.sweep import solve_each
from kstep_core.analysis.tradeoffs import BUDGET_COUNT, Point
from kstep_core.errors import NoRouteError
from kstep_core.evaluation.fleet import operation_of, round_trip_minutes
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver, solve_settings

_SHARE_OF_EXCESS = 0.1
_STEPS_PER_MINUTE = 10  # Limits are in tenths of a minute, so that a person can read them.


def buses_for(scenario: Scenario, route: Result) -> int:
    """Return the buses that a line needs at a scenario's headway."""
    return operation_of(line_of(route).edited(service=scenario.service), scenario.costs).buses


def within_buses(
    scenario: Scenario, best: Result, buses: int, run: Run, solver: Solver = solve_settings
) -> Result | None:
    """Return the best line found that some buses can run, or None. `best` is the answer with more buses to spare."""
    round_trip = buses * scenario.service.minutes / (1 + scenario.costs.layover / 100)
    route = best
    while buses_for(scenario, route) > buses:
        longer_way = max(route.minutes or 0, route.return_minutes or 0)
        excess = round_trip_minutes(line_of(route)) - round_trip
        # Any line that fits with equal ways is within half of the round trip. Below that, it is this line's loops
        # that do not fit. Another may have shorter ones, so the limit falls by only a part of the excess.
        limit = min(round_trip / 2, longer_way - _SHARE_OF_EXCESS * excess)
        steps = min(math.floor(limit * _STEPS_PER_MINUTE), math.ceil(longer_way * _STEPS_PER_MINUTE) - 1)
        if steps < 0 or run.over:
            return None
        try:
            route = solver(best.network, replace(settings_of(best), max_minutes=steps / _STEPS_PER_MINUTE), run)
        except NoRouteError:
            return None
    return route if route.hops else None


def bus_frontier(
    scenario: Scenario, questions: Sequence[Settings], run: Run, solver: Solver = solve_settings
) -> Iterator[Point]:
    """Yield the best line found for each of some settings with each of one list of fleets, from the largest down."""
    unlimited = list(solve_each(scenario.network, questions, run.part("Sizing the fleets", 0, 2), solver))
    most = max(1, *(buses_for(scenario, route) for route in unlimited))
    fleets = sorted({math.ceil(most * step / BUDGET_COUNT) for step in range(1, BUDGET_COUNT + 1)})
    for index, best in enumerate(unlimited, len(unlimited)):
        spending = run.part("Spending each fleet", index, 2 * len(unlimited))
        route: Result | None = best
        for step in reversed(range(len(fleets))):
            if route is None or (route := within_buses(scenario, route, fleets[step], spending, solver)) is None:
                break
            yield Point(settings_of(best).reach, fleets, step, route)
