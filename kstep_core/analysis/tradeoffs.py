"""A longer route, or better access? Coverage for each budget of length, and the least length for a goal."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.sweep import solve_each
from kstep_core.errors import InputError, NoRouteError
from kstep_core.network import Network, all_streets
from kstep_core.result import Result, footprint_of, rank_of, settings_of, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.finding import find_route
from kstep_core.solver.formulate import formulate
from kstep_core.solver.solve import Solver, solve_settings
from kstep_core.units import to_metres

BUDGET_COUNT = 12
_ROUGHLY = 20
DETOURS = (0, 5, 10, 20, 30, 40, 50)


@dataclass(frozen=True, eq=False)
class ShortestResult(Result):
    """The shortest route found that covers a `goal`, as a share of the total.

    `optimal` and `upper_bound` still speak of coverage, so they compare it with the best route of any length.
    """

    goal: float
    proven_shortest: bool


def is_settled(result: Result) -> bool:
    """Return whether the question that a result answers is proven."""
    return result.proven_shortest if isinstance(result, ShortestResult) else result.optimal


def in_metres(settings: Settings) -> bool:
    """Return whether a route's length is best told, and budgeted, in metres rather than hops."""
    return settings.radius is not None or settings.route_by != "hops"


def route_size(result: Result) -> int:
    """Return a route's length in the measure of its budgets: millimetres or hops. A bus line's is its longer way's."""
    lengths, courses = all_streets(result.network).lengths, footprint_of(result).courses
    if in_metres(settings_of(result)) and lengths is not None:
        return max(int(lengths[course.streets].sum()) for course in courses)
    return result.hops


def within_budget(settings: Settings, budget: int) -> Settings:
    """Return the settings with a budget in millimetres or hops, on top of any limit that they already have."""
    if in_metres(settings):
        return replace(
            settings,
            max_length=min(to_metres(budget), math.inf if settings.max_length is None else settings.max_length),
        )
    return replace(settings, max_hops=budget if settings.max_hops is None else min(budget, settings.max_hops))


def budgets(longest: int, metres: bool) -> list[int]:
    """Return `BUDGET_COUNT` evenly spaced budgets, in millimetres or hops, that end at or just past `longest`."""
    step = 10 ** max(len(str(longest)) - 3, 0) if metres else 1
    top = max(-(-longest // step), BUDGET_COUNT)
    return [step * -(-top * index // BUDGET_COUNT) for index in range(1, BUDGET_COUNT + 1)]


class Point(NamedTuple):
    """The best route at one reach, within ``budgets[step]``."""

    reach: float
    budgets: list[int]
    step: int
    result: Result


def frontier(
    network: Network, questions: Sequence[Settings], run: Run, solver: Solver = solve_settings
) -> Iterator[Point]:
    """Yield the best route for each of some settings within each of one list of budgets.

    Budgets go from the largest down, because a route that fits a smaller one is the best for that too.
    Those too small for pinned ends or for the places to serve are left out.
    """
    unlimited = list(solve_each(network, questions, run.part("Sizing the budgets", 0, 2), solver))
    asked, steps = {each.reach: each for each in questions}, 2 * len(unlimited)
    limits = budgets(max(map(route_size, unlimited)), in_metres(questions[0]))
    for index, best in enumerate(unlimited, len(unlimited)):
        settings = asked[settings_of(best).reach]
        with suppress(NoRouteError):
            for step in reversed(range(BUDGET_COUNT)):
                if route_size(best) > limits[step] or not (best.optimal or settings.detour):
                    best = solver(
                        network, within_budget(settings, limits[step]), run.part("Spending each budget", index, steps)
                    )
                yield Point(settings.reach, limits, step, best)


def detour_curve(network: Network, settings: Settings, run: Run, solver: Solver = solve_settings) -> Iterator[Result]:
    """Yield the best route for each of `DETOURS` and for the allowance in the settings, from the least up.

    A route that is allowed stays so under a greater allowance, so the coverage never falls.
    """
    allowances, best = sorted({*DETOURS, settings.detour or 0}), None
    for index, percent in enumerate(allowances):
        asked, step = replace(settings, detour=percent), run.part(f"Detours of {percent:g}%", index, len(allowances))
        with suppress(NoRouteError):  # Pins and places to serve may need more of a detour.
            found = solver(network, asked, step)
            if best is not None and rank_of(best) > rank_of(found):
                found = with_proof(replace(best, _settings=asked), found.upper_bound, False)
            yield (best := found)
        if run.over:
            return


def shortest_reaching(best: Result, share: float, run: Run) -> ShortestResult | None:
    """Return the shortest route that covers `share` of the total, or None if even the best route does not.

    `best` is the answer with no budget. Coverage never falls as the budget grows, so this bisects on
    the budget, in whole hops or millimetres. It is proven shortest only if every step was proven.
    """
    if not 0 < share <= 1:
        raise InputError(f"The share to reach must be above 0 and at most 1, not {share!r}.")
    settings = settings_of(best)
    formulation = formulate(best.network, settings)
    floor = math.ceil(Fraction(str(share)) * (int(formulation.problem.weights.sum()) - formulation.premiums))
    if np.rint(best.coverage * formulation.scale) < floor and best.share < share:
        return None
    shortest, too_short, step, proven = best, -1, 0, best.optimal
    # Where nothing is proven, as with most detours, a rough answer will do.
    while not run.over and too_short + 1 + (0 if proven else route_size(shortest) // _ROUGHLY) < route_size(shortest):
        step += 1
        # In millimetres, halving alone would spend twenty steps closing in on a route already found.
        budget = route_size(shortest) - 1 if proven and step % 3 == 0 else (too_short + route_size(shortest)) // 2
        try:
            capped = formulate(best.network, within_budget(settings, budget), formulation.weights).at_least(floor)
        except NoRouteError:  # Too short to join the pins.
            too_short = budget
            continue
        found, standing = find_route(capped, replace(run, progress=None))
        proven &= standing.proven
        if found is None:
            too_short = budget
        else:
            shortest = found
    proven &= too_short + 1 >= route_size(shortest)
    is_best = best.optimal and rank_of(shortest) == rank_of(best)
    shortest = with_proof(replace(shortest, _settings=settings), best.upper_bound, is_best)
    return ShortestResult(**vars(shortest), goal=share, proven_shortest=proven)
