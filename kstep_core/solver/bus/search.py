"""The order of work for a bus line: screen every source, then score the lines of those that survive."""

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.solver.bus.engine import build_line_engine
from kstep_core.solver.kernels.work import Batch, Effort
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.tournament import SCREEN, Tournament, divide_up

EFFORTS = (Effort(window=1, beam=5_000), Effort(window=1, beam=3_000_000))

_SCOUT_FIRST_FROM = 15_000  # Sources.
_FIRST_BAND, _DOUBLINGS_PER_BAND = LANES, 2


class LineSearch(Tournament):
    """The search for a bus line. Sources are positions in the engine's order, and paths are packed."""

    def _run(self) -> None:
        problem = self._problem
        engine = build_line_engine(problem, self._control)
        chosen = engine.ends if problem.source is None else engine.order == problem.source
        sources = np.flatnonzero(chosen).astype(np.int32)
        self._open(engine, engine.ceilings, sources)
        if len(sources) >= _SCOUT_FIRST_FROM:
            scattered = sources[:: divide_up(len(sources), LANES)].copy()
            batch = Batch(scattered, self._thresholds(scattered), EFFORTS[0], False)
            self._in_pool(lambda: self._record(batch, self._runners[0](batch)))
        self._work("Screening every start", (0.05, 0.5), sources[::-1], SCREEN)
        self._prove(EFFORTS)

    def _queue(self, survivors: Int32Array) -> Int32Array:
        """Keep neighbours together within ever larger bands of promise, since a batch sweeps all that is near any."""
        bands = np.log2(np.arange(len(survivors)) // _FIRST_BAND + 1).astype(int) // _DOUBLINGS_PER_BAND
        return survivors[np.lexsort((np.where(bands, survivors, 0), bands))]
