"""The order of work: scout for a good route, screen every source, then bound and search those that survive."""

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.kernels.engine import build_engine
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.lanes import LANES
from kstep_core.solver.kernels.work import Batch, Effort
from kstep_core.solver.tournament import SCREEN, Tournament, divide_up

SCOUT = Effort(window=1, beam=0)
EFFORTS = (Effort(window=3, beam=64), Effort(window=6, beam=FAR))

_SCOUT_FIRST_FROM = 30_000  # Sources.
_SCOUT_SLACK = 256  # A scout looks at the targets within one part in this many of its bound.


class Search(Tournament):
    """The search for a direct route on an undirected graph. Sources and paths are ranks."""

    def _run(self) -> None:
        problem = self._problem
        engine = build_engine(problem, self._control)
        ranks = problem.roads.ranked.elimination.ranks
        sources = np.flatnonzero(engine.ends).astype(np.int32) if problem.source is None else ranks[[problem.source]]
        self._open(engine, engine.ceilings, sources)
        bounds = self._bounds
        assert bounds is not None

        if self._pairs_once and len(sources) >= _SCOUT_FIRST_FROM:
            self._scout_early(sources)
        self._work("Screening every start", (0.05, 0.5), sources[::-1], SCREEN)
        leaders = self._survivors()[:LANES]
        self._in_pool(lambda: self._scout(leaders, bounds[leaders], self._pairs_once))
        self._prove(EFFORTS)

    def _decode(self, path: Int32Array) -> Int32Array:
        return self._problem.roads.ranked.nodes[path]

    def _scout(self, sources: Int32Array, bounds: Int64Array, pairs_once: bool) -> None:
        """Score the route that the first bound likes best from each source. One is often near the optimum."""
        batch = Batch(sources, np.maximum(bounds - np.abs(bounds) // _SCOUT_SLACK, self._score), SCOUT, pairs_once)
        self._record(batch, self._runners[0](batch))

    def _scout_early(self, sources: Int32Array) -> None:
        """Find a good route before a long screen: from scattered sources, then from the ends of the best."""

        def scout(starts: Int32Array) -> None:
            bounds = self._runners[0](Batch(starts, np.empty(0, np.int64), SCREEN, False)).bounds
            self._scout(starts, bounds, False)

        self._in_pool(lambda: scout(sources[:: divide_up(len(sources), LANES)].copy()))
        for _ in range(2):
            if self._path is not None:
                self._in_pool(lambda: scout(np.asarray(self._path)[[0, -1]]))
