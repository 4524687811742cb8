"""The order of work for a bus line: bound the ways out, screen the sources left, and score the survivors' lines."""

from collections.abc import Callable, Iterator

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.control import Control
from kstep_core.solver.branch_and_bound import SCREEN, SCREENING, BranchAndBound
from kstep_core.solver.bus.engine import build_line_engine
from kstep_core.solver.bus.one_way import OneWay, build_one_way
from kstep_core.solver.bus.worker import WAYS_OUT, BusWorker, Engines
from kstep_core.solver.kernels.work import NONE, Batch, BatchResult, Effort
from kstep_core.solver.problem import Problem, driven_ring_problem
from kstep_core.solver.rounding import divide_up
from kstep_core.solver.search import Watcher
from kstep_core.solver.sweeps.districts import districts_with
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.undirected.borders import Borders
from kstep_core.solver.undirected.compiling import compile_for_large_networks

EFFORTS = (Effort(window=1, beam=5_000), Effort(window=1, beam=3_000_000))

LARGE_FROM = 4000
"""With fewer sources, exact shortcuts and bounds through borders cost more than they save."""

DISTRICT_SIZES = (FAR, 8192, 1024)
"""The largest districts, in states, that each round tries to rule out."""

_STATES_PER_BATCH = 4 * LANES
_MOST_IMPROVEMENTS = 3
_FIRST_BAND = LANES
_DOUBLINGS_PER_BAND = 2


class LineSearch(BranchAndBound):
    """The search for a bus line. Sources are positions in the engine's order, and paths are packed."""

    worker_class = BusWorker
    trial_effort = EFFORTS[0]

    _end_districts: BoolArray | None = None

    @staticmethod
    def sample_problem() -> Problem:
        """Return a line on a ring of six nodes."""
        return driven_ring_problem(both_ways=True)

    @classmethod
    def warm_up(cls, watcher: Watcher) -> None:
        """Compile the kernels, with those that only a large network calls for."""
        super().warm_up(watcher)
        compile_for_large_networks()
        with Control(1, None, None) as control:
            build_line_engine(cls.sample_problem(), control, tight=True)

    def _prepare(self, *, large: bool = False) -> Int32Array:
        problem = self._problem
        self._engine = engine = build_line_engine(problem, self._control, self._kept, tight=large)
        self._one_way = build_one_way(engine, self._control) if large else None
        chosen = engine.ends if problem.source is None else engine.order == problem.source
        self._open(Engines(engine, self._one_way), engine.ceilings, np.flatnonzero(chosen).astype(np.int32))
        return np.argsort(engine.order).astype(np.int32)

    def _explore(self) -> None:
        self._positions = self._prepare(large=self._pairs_once and int(self._problem.ends.sum()) >= LARGE_FROM)
        self._stage = SCREENING
        sources = self._sources
        if self._one_way is None:
            self._work(SCREENING, (0.05, 0.5), sources[::-1], SCREEN)
        else:
            # Most sources that survive their ways out would survive the screen too, and proving repeats its sweeps.
            self._improve_incumbent(sources[:: divide_up(len(sources), LANES)].copy())
            self._bound_ways_out(self._one_way)
            self._end_districts = self._districts_of_survivors()
        self._prove(EFFORTS)

    def _improve_incumbent(self, starts: Int32Array) -> None:
        """Run the primal heuristic: find the best line from a few sources, and then from its other end."""

        def improve() -> None:
            sources = starts
            for _ in range(_MOST_IMPROVEMENTS):
                batch = Batch(sources, self._thresholds(sources), EFFORTS[0], False)
                result = self._runners[0](batch)
                self._record(batch, result)
                if not len(result.path):
                    return
                sources = np.array(result.ends[1:], np.int32)

        self._in_pool(improve)

    def _bound_ways_out(self, one_way: OneWay) -> None:
        """Lower the sources' bounds to those of their ways out: by ever smaller districts, and then one by one."""
        assert self._bounds is not None
        line = self._engine
        bounds = self._bounds
        origins = line.roadmap.origins[line.order]
        own = line.objective.own[line.order] << self._problem.unit_bits
        by_state = np.full(len(line.roadmap.junctions), NONE, np.int64)
        borders = Borders(one_way.engine._replace(depths=one_way.ways_out), line.roadmap.junctions)
        for turn, size in enumerate(DISTRICT_SIZES):
            by_state[origins] = bounds
            selection = self._control.aside(borders.select, by_state, self._score, size)
            states, thresholds = borders.to_screen(selection, self._score)
            self._screen_states(states, thresholds, borders.record)
            inside = borders.apply(selection, by_state)[origins]
            with self._lock:
                bounds[inside] = by_state[origins[inside]]
            self._fraction = 0.1 * (turn + 1)
            leaders = self._positions[line.roadmap.junctions[borders.by_promise(states)]]
            self._try_leaders(leaders[line.ends[leaders]])

        def record(batch: Batch, result: BatchResult) -> None:
            sources = self._positions[line.roadmap.junctions[batch.sources]]
            with self._lock:
                bounds[sources] = np.minimum(bounds[sources], result.bounds + own[sources])

        sources = np.sort(self._survivors())
        self._screen_states(origins[sources], self._score - own[sources], record)
        self._try_leaders(self._survivors())

    def _districts_of_survivors(self) -> BoolArray:
        """Mark where the best line may end. Either end's way out bounds a line, so both of its ends survive."""
        assert self._bounds is not None
        roadmap = self._engine.roadmap
        ends = self._engine.order[self._bounds >= self._score]
        return districts_with(self._engine.districts, np.concatenate((roadmap.origins[ends], roadmap.terminals[ends])))

    def _batches(self, sources: Int32Array, effort: Effort, shares: tuple[float, float]) -> Iterator[Batch]:
        for batch in super()._batches(sources, effort, shares):
            yield batch._replace(end_districts=self._end_districts)

    def _try_leaders(self, leaders: Int32Array) -> None:
        if len(leaders):
            self._improve_incumbent(np.unique(leaders[:LANES]))

    def _screen_states(
        self, states: Int32Array, thresholds: Int64Array, record: Callable[[Batch, BatchResult], None]
    ) -> None:
        """Bound what the way from each of some states to a terminal can add to a score."""
        chunks = (slice(first, first + _STATES_PER_BATCH) for first in range(0, len(states), _STATES_PER_BATCH))
        self._drain((Batch(states[chunk], thresholds[chunk], WAYS_OUT, False) for chunk in chunks), record)

    def _queue(self, survivors: Int32Array) -> Int32Array:
        """Keep neighbours together within ever larger bands of promise, since a batch sweeps all that is near any."""
        bands = np.log2(np.arange(len(survivors)) // _FIRST_BAND + 1).astype(int) // _DOUBLINGS_PER_BAND
        # The first band keeps its order of promise. Each later one is sorted by position.
        within_band = np.where(bands, survivors, 0)
        return survivors[np.lexsort((within_band, bands))]
