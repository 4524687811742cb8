"""The order of work: scout for a good route, rule out whole districts, screen the other sources, search the rest."""

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.borders import Borders
from kstep_core.solver.kernels.engine import build_engine
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import NONE, Batch, Effort
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.tournament import PROVING, SCREEN, Tournament, divide_up

SCOUT = Effort(window=1, beam=0)
EFFORTS = (Effort(window=3, beam=64), Effort(window=6, beam=FAR))
LONG_EFFORTS = (Effort(window=6, beam=64), EFFORTS[-1])
"""For large networks. A short window's excess adds up along a long route, and leaves its corridor wide."""

THOROUGH_SCOUT = Effort(window=6, beam=1024)
DISTRICT_SIZES = (FAR, 2048, 256)
"""The largest districts that each round tries to rule out."""

MANY_SURVIVORS = 200
"""With as many as this after the screen, it pays to search the most promising thoroughly first."""

_SCOUT_FIRST_FROM = 6000  # Sources.
_SCOUT_SLACK = 256  # A scout looks at the targets within one part in this many of its bound.
_BORDERS_PER_BATCH = 4 * LANES
_SCREENING = "Screening every start"


class Search(Tournament):
    """The search for a direct route on an undirected graph. Sources and paths are ranks."""

    def _run(self) -> None:
        problem = self._problem
        engine = build_engine(problem, self._control)
        self._ranked = problem.roads.ranked(self._control.stop)
        ranks = self._ranked.elimination.ranks
        sources = np.flatnonzero(engine.ends).astype(np.int32) if problem.source is None else ranks[[problem.source]]
        bounds = self._open(engine, engine.ceilings, sources)

        self._stage = _SCREENING
        is_large = self._pairs_once and len(sources) >= _SCOUT_FIRST_FROM
        if is_large:
            self._in_pool(lambda: self._scout_from(sources[:: divide_up(len(sources), LANES)].copy()))
        if is_large and problem.min_cost <= 1:  # Past that, the part of a route beyond a border may be too short.
            sources = self._screen_by_district(Borders(engine), sources)
        self._work(_SCREENING, (self._fraction, 0.5), sources[::-1], SCREEN)
        leaders = self._survivors()[:LANES]
        self._in_pool(lambda: self._scout(leaders, bounds[leaders], self._pairs_once))
        if is_large and len(survivors := self._survivors()) >= MANY_SURVIVORS:
            self._work(PROVING, (0.5, 0.5), survivors[:2], THOROUGH_SCOUT)
        self._prove(LONG_EFFORTS if is_large else EFFORTS)

    def _decode(self, path: Int32Array) -> Int32Array:
        return self._ranked.nodes[path]

    def _scout(self, sources: Int32Array, bounds: Int64Array, pairs_once: bool, effort: Effort = SCOUT) -> None:
        """Score the route that the first bound likes best from each source. One is often near the optimum."""
        batch = Batch(sources, np.maximum(bounds - np.abs(bounds) // _SCOUT_SLACK, self._score), effort, pairs_once)
        self._record(batch, self._runners[0](batch))

    def _scout_from(self, starts: Int32Array) -> None:
        """Find a good route before a long screen: from some ends, and then from those of the best so far."""
        for _ in range(3):
            known = self._score
            bounds = self._runners[0](Batch(starts, np.full(len(starts), known), SCREEN, False)).bounds
            self._scout(starts, bounds, False)
            if self._path is None or self._score == known:
                return
            starts = self._path[[0, -1]]
        self._scout(starts, np.full(len(starts), NONE), False, EFFORTS[0])

    def _screen_by_district(self, borders: Borders, sources: Int32Array) -> Int32Array:
        """Rule out ever smaller districts by the first bound, and return the sources that are still to be screened."""
        assert self._bounds is not None
        unscreened = np.zeros(len(self._bounds), np.bool_)
        unscreened[sources] = True
        for turn, size in enumerate(DISTRICT_SIZES):
            inside = self._rule_out(borders, size)
            if not turn:  # Every source then has a bound, and so the gap is a useful one.
                self._work(_SCREENING, (0.1, 0.2), np.flatnonzero(unscreened & ~inside)[::-1].astype(np.int32), SCREEN)
                unscreened &= inside
        return np.flatnonzero(unscreened & (self._bounds >= self._score)).astype(np.int32)

    def _rule_out(self, borders: Borders, size: int) -> BoolArray:
        """Bound the districts of up to some size by screening their borders, and mark the sources that got a bound."""
        assert self._bounds is not None
        plan = borders.plan(self._bounds, self._score, size)
        nodes, thresholds = borders.to_screen(plan, self._score)
        chunks = (slice(first, first + _BORDERS_PER_BATCH) for first in range(0, len(nodes), _BORDERS_PER_BATCH))
        self._drain((Batch(nodes[chunk], thresholds[chunk], SCREEN, False) for chunk in chunks), borders.record)
        with self._lock:
            inside = borders.apply(plan, self._bounds)
        if len(leaders := borders.best_ends(nodes, LANES)):
            self._in_pool(lambda: self._scout_from(leaders))
        return inside
