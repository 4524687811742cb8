"""Routes chosen as a set, with a bound on any set of that many.

This is the maximal covering problem (Church and ReVelle, 1974), with a column for every route. Give each site a
Lagrangian multiplier m between 0 and its weight w. A set of N routes then covers at most

    sum(w - m) + N * (the greatest sum of m over the sites of one route).

Finding that route is the pricing problem, which the search solves exactly, so any multipliers give a true bound. Good
ones come from column generation: the routes found so far give multipliers, and pricing at those adds routes. Any good
routes will do for that, so most rounds only search near the known ones, and the exact search is kept for the bound.
"""

import math
from dataclasses import replace

import numpy as np

from kstep_core.analysis.lines.in_turn import Lines, after_line, lines_in_turn
from kstep_core.analysis.lines.picking import by_program, by_swaps
from kstep_core.analysis.lines.pool import Pool
from kstep_core.arrays import FloatArray
from kstep_core.evaluation.coverage import score_courses
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of, rank_of, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.pricing import Lead, Pricing, column_of
from kstep_core.solver.solve import Solver

_MOST_PASSES = 4
_ROUNDS_PER_PASS = 8
_CLOSE_ENOUGH = 0.01  # Of the bound: more routes could then lower it by no more.
_STRIDE = 0.6
_STRIDE_DECAY = 0.92
_LEADS_PER_LINE = 3
_RANDOM_LEADS = 4
_WORTH_HAVING = 0.8  # The share of the best value that a route from random junctions has to reach.
_MOST_CANDIDATES = 400
_SETS_POLISHED = 2
_MOST_POLISHES = 3


class _ColumnGeneration:
    """The routes found so far, the best set of them, and the least bound."""

    def __init__(self, network: Network, count: int, settings: Settings, first: Lines, run: Run) -> None:
        self._count = count
        self._run = run
        self.pool = Pool(weights_of(network, settings))
        self.pricing = Pricing(network, settings, self.pool.weights, run)
        self.chosen = self.pool.add(map(column_of, first))
        self.chosen += self.chosen[:1] * (count - len(first))
        self.bound = min(float(self.pool.weights.sum()), count * (first[0].upper_bound + first[0].precision))
        self._best_multipliers = self.pool.weights
        self._polished: set[frozenset[int]] = set()

    @property
    def _is_over(self) -> bool:
        return self._run.over or self.pool.coverage(self.chosen) >= self.bound

    def _bound_at(self, multipliers: FloatArray, greatest_value: float) -> float:
        return float((self.pool.weights - multipliers).sum() + self._count * greatest_value)

    def price_exactly(self, multipliers: FloatArray) -> None:
        """Add the route of most value at some multipliers, and keep their bound if it is lower."""
        multipliers = self.pricing.rounded(multipliers)
        routes, greatest_value = self.pricing.best(multipliers, self.pool.values(multipliers).max())
        self.pool.add(routes)
        if (bound := self._bound_at(multipliers, greatest_value)) < self.bound:
            self.bound = bound
            self._best_multipliers = multipliers

    def _price_quickly(self, multipliers: FloatArray, leads: int) -> None:
        """Add better routes than the most valuable ones that differ from each other, and some from anywhere."""
        values = self.pool.values(multipliers)
        order = np.argsort(-values, kind="stable")
        # The relaxed set spreads over the network, where the most valuable routes may all be much the same.
        in_the_mix = np.argsort(-self.pool.mix, kind="stable")[:leads]
        numbers = list(dict.fromkeys([*order[: leads // 2].tolist(), *in_the_mix.tolist()]))
        near = [Lead(self.pool.routes[number], values[number]) for number in numbers]
        anywhere = [Lead(None, _WORTH_HAVING * values.max())] * _RANDOM_LEADS
        self.pool.add(self.pricing.good(multipliers, near + anywhere))

    def generate_columns(self) -> None:
        """Fill the pool, and lower the bound. Each pass prices exactly once, at the multipliers that promise most."""
        pool = self.pool
        fractions = np.ones(len(pool.weights))
        stride = _STRIDE
        for turn in range(_MOST_PASSES):
            tried = []
            for step in range(_ROUNDS_PER_PASS):
                if self._is_over:
                    return
                self._run.report("Bounding the set", 0.2 + 0.5 * (turn + step / _ROUNDS_PER_PASS) / _MOST_PASSES)
                fractions, relaxed = pool.step(self._count, fractions, stride)
                stride *= _STRIDE_DECAY
                tried.append(pool.weights * fractions)
                self._price_quickly(tried[-1], _LEADS_PER_LINE * self._count)
            self.price_exactly(min(tried, key=lambda each: self._bound_at(each, pool.values(each).max())))
            if self.bound - relaxed <= _CLOSE_ENOUGH * self.bound:
                return

    def _good_sets(self) -> list[list[int]]:
        """Return good sets, best first. They are of the routes that are worth most at the best multipliers."""
        values = self.pool.values(self._best_multipliers)
        # A set covers no more than the bound, less what each of its routes falls short of the best by.
        slack = self.bound - self.pool.coverage(self.chosen)
        order = np.argsort(-values, kind="stable")[:_MOST_CANDIDATES]
        numbers = np.union1d(order[values[order] >= values.max() - slack], self.chosen)
        return by_swaps(self.pool, numbers, self.chosen, self._run)

    def _polish(self, chosen: list[int]) -> None:
        """Search again for each route of a set, against what the others leave."""
        for slot in range(self._count):
            rest = frozenset(chosen[:slot] + chosen[slot + 1 :])
            if rest in self._polished or self._is_over:
                continue
            self._polished.add(rest)
            left = self.pool.left_by(rest)
            self._price_quickly(left, 2 * _LEADS_PER_LINE)
            chosen[slot] = int(self.pool.values(left).argmax())
            self.chosen = max(self.chosen, chosen.copy(), key=self.pool.coverage)

    def choose(self, sets_polished: int) -> None:
        """Pick good sets from the pool and polish them, until that finds no better one. HiGHS has the last word."""
        for turn in range(_MOST_POLISHES + 1):
            self._run.report("Improving each line", 0.7 + 0.3 * turn / (_MOST_POLISHES + 1))
            before = self.pool.coverage(self.chosen)
            sets = self._good_sets()
            self.chosen = max(self.chosen, sets[0].copy(), key=self.pool.coverage)
            if turn == _MOST_POLISHES or self._is_over:
                break
            # So near the bound, a worse set has little to gain.
            is_close = self.pool.coverage(self.chosen) >= (1 - _CLOSE_ENOUGH) * self.bound
            for each in sets[: 1 if is_close else sets_polished]:
                self._polish(each.copy())
            if turn and self.pool.coverage(self.chosen) <= before:
                break
        if not self._is_over:
            self.chosen = by_program(self.pool, [self.chosen, *sets], self._run)


def lines_together(network: Network, count: int, settings: Settings, run: Run, solver: Solver) -> Lines:
    """Return up to `count` routes that cover no less than those chosen in turn."""
    in_turn = lines_in_turn(network, count, settings, run.part("Choosing one line at a time", 0, 5), solver)
    single = in_turn[0]
    is_bounded = single.optimal or not settings.detour  # A detour that is not proven gives no useful bound on several.
    if not single.total or not single.coverage or run.over:
        bound = min(count * (single.upper_bound + single.precision), single.total)
        return Lines(in_turn, exhausted=in_turn.exhausted, upper_bound=bound if is_bounded else None)
    generation = _ColumnGeneration(network, count, settings, in_turn, run)
    if settings.detour:  # Each search for a detour takes seconds, and a bound takes dozens of searches.
        generation.choose(1)
    else:
        generation.generate_columns()
        generation.choose(_SETS_POLISHED)

    routes = [generation.pricing.result_of(generation.pool.routes[number]) for number in generation.chosen]
    as_a_set = _in_order(network, settings, routes, single)
    lines = max(in_turn, as_a_set, key=lambda lines: sum(line.coverage for line in lines))
    coverage = sum(line.coverage for line in lines)
    weights = generation.pool.weights
    exhausted = coverage >= single.total
    if not is_bounded:
        return Lines(lines, exhausted=exhausted)
    bound = generation.bound
    if (weights == np.rint(weights)).all():  # Coverage is then a whole number too.
        bound = math.floor(bound + 1e-6)
    return Lines(lines, exhausted=exhausted, upper_bound=max(bound, coverage))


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
