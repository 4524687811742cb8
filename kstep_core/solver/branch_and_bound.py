"""Branch and bound over the sources (Land and Doig, 1960).

The routes are split by their source. Each source has an upper bound, which rounds of growing effort lower, and a source
is pruned once its bound falls below the incumbent, the best route so far. Threads take the sources in batches.
"""

import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.run import Run
from kstep_core.runtime.control import Control, StoppedError
from kstep_core.runtime.free_memory import give_back
from kstep_core.solver.kernels.kept_covers import KeptCovers
from kstep_core.solver.kernels.work import NONE, Batch, BatchResult, Effort, score_to_beat
from kstep_core.solver.problem import Problem
from kstep_core.solver.rounding import divide_up
from kstep_core.solver.search import Incumbent, Search, Watcher
from kstep_core.solver.sweeps.lanes import LANES

Runner = Callable[[Batch], BatchResult]
RunnerFactory = Callable[[Any, Int64Array], Runner]

SCREEN = Effort(window=0, beam=0)
SCREENING = "Screening every start"
PROVING = "Proving the best"

_BATCHES_PER_THREAD = 16
_NODE_VISITS_PER_BATCH = 200_000_000
_GIVE_BACK_FROM = 200_000  # Nodes.


class Trial(NamedTuple):
    """Some junctions to search from, and the least coverage of interest."""

    starts: Int32Array
    floor: int


class BranchAndBound(Search):
    """One exact search. A subclass names its `worker_class`, and sets the order of work in `_explore`.

    Among routes of equal score, the answer belongs to the source of lowest rank that has one, and is the
    one that a last search from that source alone finds. So threads and timing never change it.
    """

    worker_class: ClassVar[Any]
    """A `RunnerFactory`. Each thread has a worker, here or on a cluster, which runs batches in its own workspace."""

    trial_effort: ClassVar[Effort]

    _control: Control
    _new_runner: RunnerFactory
    _sources: Int32Array

    def __init__(
        self, problem: Problem, run: Run, watcher: Watcher | None = None, kept: KeptCovers | None = None
    ) -> None:
        super().__init__(problem, run, watcher)
        self._kept = kept
        self._pairs_once = problem.source is None
        self._lock = threading.Lock()
        self._stage = "Finding catchments"
        self._fraction = 0.0
        # Until there is a route, this is the least score whose coverage reaches the floor, and any source may match it.
        self._score = ((problem.floor - 1) << problem.unit_bits) + 1
        self._owner = FAR
        self._runners: list[Runner] = []
        self._path: Int32Array | None = None
        self._bounds: Int64Array | None = None

    def incumbent(self) -> Incumbent:
        """Return the best route so far, and what is proven."""
        unit = 1 << self._problem.unit_bits
        with self._lock:
            if self._bounds is None:
                return Incumbent(self._stage, self._fraction, None, int(self._problem.ceilings.max()), proven=False)
            highest = int(self._bounds.max())
            # A score is its coverage in units less a cost of under one unit, so rounding up gives the coverage.
            bound = divide_up(max(highest, self._score), unit)
            if self._path is None:  # What can be proven is then that no route reaches the floor.
                return Incumbent(self._stage, self._fraction, None, bound, proven=highest < self._score)
            coverage = divide_up(self._score, unit)
            return Incumbent(
                stage=self._stage,
                fraction=self._fraction,
                path=self._decode(self._path),
                bound=bound,
                proven=highest <= self._score,
                coverage=coverage,
                cost=coverage * unit - self._score,
            )

    def try_from(self, trials: Sequence[Trial]) -> list[Int32Array]:
        """Return a good route for each trial that has one, in place of a whole search. It proves nothing."""
        paths: dict[int, Int32Array] = {}

        def record(batch: Batch, result: BatchResult) -> None:
            if len(result.path):
                paths[id(batch)] = self._decode(result.path)

        def work() -> None:
            source_at = self._prepare()
            for starts, floor in trials:
                thresholds = np.full(len(starts), ((floor - 1) << self._problem.unit_bits) + 1)
                batches.append(Batch(source_at[starts], thresholds, self.trial_effort, False))
            self._drain(iter(batches), record)

        batches: list[Batch] = []
        self._with_workers(work)
        return [paths[id(batch)] for batch in batches if id(batch) in paths]

    def _search(self) -> None:
        self._with_workers(self._explore)

    def _with_workers(self, work: Callable[[], None]) -> None:
        try:
            with (
                self._workers() as (self._new_runner, threads),
                self._new_control(threads) as self._control,
                suppress(StoppedError),  # Here, so that a cluster that was lost ends in order and says so.
            ):
                work()
        finally:
            # Each workspace reserves hundreds of megabytes. A traceback may keep this search alive long after its end.
            self._runners.clear()

    def _workers(self) -> AbstractContextManager[tuple[RunnerFactory, int | None]]:
        """Return what makes the runners, and how many there should be."""
        if self._run.scheduler is None:
            return nullcontext((self.worker_class, self._run.threads))
        from kstep_core.runtime.cluster import cluster_runners

        return cluster_runners(self._run.scheduler, self.worker_class)

    @abstractmethod
    def _prepare(self) -> Int32Array:
        """Build the engine, call `_open`, and return each junction's number as a source."""

    @abstractmethod
    def _explore(self) -> None:
        """Call `_prepare`, and work through the sources."""

    def _decode(self, path: Int32Array) -> Int32Array:
        """Return a path that the kernels found in the problem's own numbers."""
        return path

    def _queue(self, survivors: Int32Array) -> Int32Array:
        """Return the order in which to search some sources, which come with the most promising first."""
        return survivors

    def _open(self, engine: Any, ceilings: Int64Array, sources: Int32Array) -> None:
        """Make the runners, and bound each of the sources by its ceiling."""
        if len(ceilings) >= _GIVE_BACK_FROM:
            give_back()
        control = self._control
        # Filling a large network's arrays is slow, so all threads do it and the clock is watched.
        self._runners = control.finish(
            [control.start(self._new_runner, engine, control.stop) for _ in range(control.threads)]
        )
        bounds = np.full(len(ceilings), NONE, np.int64)
        bounds[sources] = ceilings[sources] << self._problem.unit_bits
        self._sources = sources
        self._bounds = bounds

    def _prove(self, efforts: Sequence[Effort]) -> None:
        """Search the sources that survive with each effort in turn, and then settle any tie."""
        shares = np.linspace(max(self._fraction, 0.5), 1, len(efforts) + 1)
        for index, effort in enumerate(efforts):
            self._work(PROVING, (shares[index], shares[index + 1]), self._queue(self._survivors()), effort)
        if self._path is not None and self.incumbent().proven:
            self._in_pool(lambda: self._settle_tie(efforts[-1]))

    def _in_pool(self, task: Callable[[], None]) -> None:
        self._control.finish([self._control.start(task)])

    def _thresholds(self, sources: Int32Array) -> Int64Array:
        return score_to_beat(np.int64(self._score), self._owner, sources)

    def _survivors(self) -> Int32Array:
        """Return the sources that could still hold the answer, the most promising first."""
        assert self._bounds is not None
        sources = np.flatnonzero(self._bounds >= self._score).astype(np.int32)
        sources = sources[self._bounds[sources] >= self._thresholds(sources)]
        return sources[np.argsort(-self._bounds[sources], kind="stable")]

    def _record(self, batch: Batch, result: BatchResult) -> None:
        """Lower the bounds of a batch's sources, and make its route the incumbent if that is better."""
        assert self._bounds is not None
        with self._lock:
            if batch.pairs_once == self._pairs_once:  # An early heuristic's bounds are over other targets.
                self._bounds[batch.sources] = np.minimum(self._bounds[batch.sources], result.bounds)
            if not len(result.path):
                return
            owner = max(result.ends) if self._pairs_once else int(batch.sources[0])
            if result.score >= score_to_beat(self._score, self._owner, owner):
                self._score = result.score
                self._owner = owner
                self._path = result.path

    def _batches(self, sources: Int32Array, effort: Effort, shares: tuple[float, float]) -> Iterator[Batch]:
        """Yield batches of the sources that the incumbent has not pruned. Advance it under the lock."""
        assert self._bounds is not None
        threads = self._control.threads
        taken = 0
        most = min(len(sources) // (_BATCHES_PER_THREAD * threads), _NODE_VISITS_PER_BATCH // len(self._bounds))
        while taken < len(sources):
            # The first searches raise the threshold most, and the last ones should end together.
            size = min(most, taken) if effort.window or effort.listed else most
            size = max(size // LANES, 1) * LANES
            if effort.beam:
                size = min(size, max(taken, 1), divide_up(len(sources) - taken, 2 * threads))
            chunk = sources[taken : taken + size]
            self._fraction = shares[0] + (shares[1] - shares[0]) * taken / len(sources)
            taken += size
            chunk = chunk[self._bounds[chunk] >= self._thresholds(chunk)]
            if len(chunk):
                yield Batch(chunk, self._thresholds(chunk), effort, self._pairs_once)

    def _work(self, stage: str, shares: tuple[float, float], sources: Int32Array, effort: Effort) -> None:
        self._stage = stage
        if len(sources):
            self._drain(self._batches(sources, effort, shares), self._record)

    def _drain(self, batches: Iterator[Batch], record: Callable[[Batch, BatchResult], None]) -> None:
        """Run batches on all the runners."""

        def drain(runner: Runner) -> None:
            while not self._control.stop[0]:
                with self._lock:
                    batch = next(batches, None)
                if batch is None:
                    return
                record(batch, runner(batch))

        self._control.finish([self._control.start(drain, runner) for runner in self._runners])

    def _settle_tie(self, effort: Effort) -> None:
        """Search the owner alone, so that the choice among its equal routes does not depend on what ran before."""
        batch = Batch(np.array([self._owner], np.int32), np.array([self._score], np.int64), effort, self._pairs_once)
        result = self._runners[0](batch)
        if result.score == self._score:
            with self._lock:
                self._path = result.path
