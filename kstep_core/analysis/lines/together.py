"""Routes chosen as a set, with a bound on any set of that many.

Give each site a *price* between 0 and its weight. A set of N routes covers at most all the weight above the prices,
plus N times the dearest route, which the solver finds exactly. Any prices give a true bound, and good ones come
from a linear program over the routes met so far. The set is chosen among those routes, and then each of its routes
is solved again against the rest.
"""

import math
from dataclasses import replace

import numpy as np

from kstep_core.analysis.lines.in_turn import Lines, after_line, lines_in_turn
from kstep_core.analysis.lines.pool import Pool
from kstep_core.arrays import FloatArray
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of, rank_of, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.finding import find_route
from kstep_core.solver.formulate import formulate
from kstep_core.solver.scoring import score_courses
from kstep_core.solver.sites import weights_of
from kstep_core.solver.solve import Solver

PRICINGS_PER_LINE = 14
_CLOSE_ENOUGH = 0.002  # Of the bound: more routes could then lower it by no more.
_STEADINESS = 0.8  # The share of the best prices so far in the next, which keeps them from swinging.
_PRICE_BITS = 22
_MOST_POLISHES = 3


class _Choice:
    """The routes met so far, the best set of them, and the least bound."""

    def __init__(self, network: Network, count: int, settings: Settings, first: Lines, run: Run) -> None:
        self._network, self._count, self._settings, self._run = network, count, settings, run
        self.pool = Pool(weights_of(network, settings))
        self.chosen = [self.pool.add(self._alone(line)) for line in first]
        self.bound = min(float(self.pool.weights.sum()), count * (first[0].upper_bound + first[0].precision))
        self._best_prices = self.pool.weights

    def _alone(self, line: Result) -> Result:
        return score_courses(self._network, self._settings, self.pool.weights, footprint_of(line).courses)

    def dearest(self, prices: FloatArray, stage: str, fraction: float) -> int | None:
        """Add the route of greatest price to the pool, return its number, and lower the bound if these prices do."""
        self._run.report(stage, fraction)
        # Rounded down to whole units, the prices are still prices, and the solver has nothing to round.
        unit = 2.0 ** (math.floor(math.log2(self.pool.weights.sum())) - _PRICE_BITS)
        units = np.floor(prices / unit)
        found, _ = find_route(formulate(self._network, self._settings, units), replace(self._run, progress=None))
        if found is None:
            return None
        dearest = unit * (found.upper_bound + found.precision)
        bound = float((self.pool.weights - unit * units).sum() + self._count * dearest)
        if bound < self.bound:
            self.bound, self._best_prices = bound, prices
        return self.pool.add(self._alone(found))

    def price(self) -> None:
        """Lower the bound, and fill the pool with the routes that doing so brings up."""
        turns, steadiness = PRICINGS_PER_LINE * self._count, _STEADINESS
        for turn in range(turns):
            solved = self.pool.prices(self._count, self._run)
            if solved is None or self.bound - solved[1] <= _CLOSE_ENOUGH * self.bound:
                return
            known = len(self.pool.routes)
            prices = steadiness * self._best_prices + (1 - steadiness) * solved[0]
            self.dearest(prices, "Bounding the set", 0.2 + 0.6 * turn / turns)
            steadiness = _STEADINESS if len(self.pool.routes) > known else steadiness / 2

    def polish(self) -> None:
        """Choose the best set in the pool, and solve each of its routes again against the rest, until none improves."""
        for _ in range(_MOST_POLISHES):
            self.chosen = self.pool.best(self._count, self.chosen, self._run)
            before = self.pool.coverage(self.chosen)
            for slot in range(len(self.chosen)):
                if self._run.over or self.pool.coverage(self.chosen) >= self.bound:
                    return
                rest = self.chosen[:slot] + self.chosen[slot + 1 :]
                route = self.dearest(self.pool.left_by(rest), "Improving each line", 0.8 + 0.2 * slot / self._count)
                if route is not None and self.pool.coverage([*rest, route]) > self.pool.coverage(self.chosen):
                    self.chosen[slot] = route
            if self.pool.coverage(self.chosen) <= before:
                return


def lines_together(network: Network, count: int, settings: Settings, run: Run, solver: Solver) -> Lines:
    """Return up to `count` routes that cover no less than those chosen in turn."""
    in_turn = lines_in_turn(network, count, settings, run.part("Choosing one line at a time", 0, 5), solver)
    single = in_turn[0]
    if not single.total or not single.coverage:
        return Lines(in_turn, exhausted=in_turn.exhausted, upper_bound=min(count * single.upper_bound, single.total))
    choice = _Choice(network, count, settings, in_turn, run)
    if not settings.detour:  # Each search for a detour takes seconds, and a bound takes a hundred searches.
        choice.price()
    choice.polish()

    as_a_set = _in_order(network, settings, [choice.pool.routes[number] for number in choice.chosen], single)
    lines = max(in_turn, as_a_set, key=lambda lines: sum(line.coverage for line in lines))
    coverage, weights = sum(line.coverage for line in lines), choice.pool.weights
    bound = math.floor(choice.bound + 1e-6) if (weights == np.rint(weights)).all() else choice.bound
    is_known = single.optimal or not settings.detour
    return Lines(lines, exhausted=coverage >= single.total, upper_bound=max(bound, coverage) if is_known else None)


def _in_order(network: Network, settings: Settings, routes: list[Result], single: Result) -> Lines:
    """Return the routes with the one that adds most first. None is claimed to be the best alone, unless it is."""
    lines: list[Result] = []
    while routes:
        weights = weights_of(network, settings)
        scored = [score_courses(network, settings, weights, footprint_of(route).courses) for route in routes]
        best = max(range(len(routes)), key=lambda index: rank_of(scored[index]))
        line = scored[best]
        del routes[best]
        if line.coverage and (line.hops or not lines):
            is_best = not lines and single.optimal and rank_of(line) == rank_of(single)
            lines.append(with_proof(replace(line, precision=single.precision), single.upper_bound, is_best))
            settings = after_line(settings, line)
    return Lines(lines)
