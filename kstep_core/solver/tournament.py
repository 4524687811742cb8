"""How sources compete for the best route: the bounds on each, the best so far, and the batches that threads take."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import NONE, Batch, Effort, Findings, score_to_beat
from kstep_core.solver.problem import Problem
from kstep_core.solver.runtime.control import Control, StoppedError
from kstep_core.solver.runtime.free_memory import give_back
from kstep_core.solver.sweeps.lanes import LANES

Runner = Callable[[Batch], Findings]
RunnerFactory = Callable[[Any, Int64Array], Runner]

SCREEN = Effort(window=0, beam=0)
PROVING = "Proving the best"

_BATCHES_PER_THREAD = 16
_NODE_VISITS_PER_BATCH = 200_000_000
_GIVE_BACK_FROM = 200_000  # Nodes.


class Standing(NamedTuple):
    """How far a search has come. `path` is the best route so far, and no route has more coverage than `bound`.

    `coverage` and `cost` are those of the path.
    """

    stage: str
    fraction: float
    path: Int32Array | None
    bound: int
    proven: bool
    coverage: int = -1
    cost: int = 0


def divide_up(amount: int, divisor: int) -> int:
    """Return a quotient, rounded up."""
    return -(-amount // divisor)


class Tournament(ABC):
    """One exact search, whose `standing` is true at every moment.

    Among routes of equal score, the answer belongs to the source of lowest rank that has one, and is the
    one that a last search from that source alone finds. So threads and timing never change it.
    """

    def __init__(self, problem: Problem, control: Control, new_runner: RunnerFactory) -> None:
        self._problem, self._control, self._new_runner = problem, control, new_runner
        self._pairs_once = problem.source is None
        self._lock = threading.Lock()
        self._stage, self._fraction = "Finding catchments", 0.0
        # Until there is a route, this is the least score whose coverage reaches the floor, and any source may match it.
        self._score = ((problem.floor - 1) << problem.unit_bits) + 1
        self._owner = FAR
        self._runners: list[Runner] = []
        self._path: Int32Array | None = None
        self._bounds: Int64Array | None = None

    def standing(self) -> Standing:
        """Return the best route so far, and what is proven."""
        problem = self._problem
        with self._lock:
            path = None if self._path is None else self._decode(self._path)
            if self._bounds is None:
                return Standing(self._stage, self._fraction, path, int(problem.ceilings.max()), False)
            highest = int(self._bounds.max())
            # With no route in hand, what can be proven is that none reaches the floor.
            proven = highest < self._score if path is None else highest <= self._score
            # A score is its coverage in units less a cost of under one unit, so rounding up gives the coverage.
            bound = divide_up(max(highest, self._score), 1 << problem.unit_bits)
            coverage = -1 if path is None else divide_up(self._score, 1 << problem.unit_bits)
            cost = (coverage << problem.unit_bits) - self._score
            return Standing(self._stage, self._fraction, path, bound, proven, coverage, cost)

    def run(self) -> Standing:
        """Search until the proof is complete, or until it is stopped."""
        with suppress(StoppedError):
            self._run()
        return self.standing()

    @abstractmethod
    def _run(self) -> None:
        """Build the engine, call `_open`, and work through the sources."""

    def _decode(self, path: Int32Array) -> Int32Array:
        """Return a path that the kernels found in the problem's own numbers."""
        return path

    def _queue(self, survivors: Int32Array) -> Int32Array:
        """Return the order in which to search some sources, which come with the most promising first."""
        return survivors

    def _open(self, engine: Any, ceilings: Int64Array, sources: Int32Array) -> Int64Array:
        """Make the runners, bound each of the sources by its ceiling, and return the bounds."""
        if len(ceilings) >= _GIVE_BACK_FROM:
            give_back()
        for _ in range(self._control.threads):  # Filling a large network's arrays is slow, so the clock is watched.
            self._in_pool(lambda: self._runners.append(self._new_runner(engine, self._control.stop)))
        bounds = np.full(len(ceilings), NONE, np.int64)
        bounds[sources] = ceilings[sources] << self._problem.unit_bits
        self._bounds = bounds
        return bounds

    def _prove(self, efforts: Sequence[Effort]) -> None:
        """Search the sources that survive with each effort in turn, and then settle any tie."""
        shares = np.linspace(0.5, 1, len(efforts) + 1)
        for index, effort in enumerate(efforts):
            self._work(PROVING, (shares[index], shares[index + 1]), self._queue(self._survivors()), effort)
        if self._path is not None and self.standing().proven:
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

    def _record(self, batch: Batch, findings: Findings) -> None:
        assert self._bounds is not None
        with self._lock:
            if batch.pairs_once == self._pairs_once:  # An early scout's bounds are over other targets.
                self._bounds[batch.sources] = np.minimum(self._bounds[batch.sources], findings.bounds)
            if not len(findings.path):
                return
            owner = max(findings.ends) if self._pairs_once else int(batch.sources[0])
            if findings.score >= score_to_beat(self._score, self._owner, owner):
                self._score, self._owner, self._path = findings.score, owner, findings.path

    def _batches(self, sources: Int32Array, effort: Effort, shares: tuple[float, float]) -> Iterator[Batch]:
        """Yield batches of the sources that the best route so far has not ruled out. Advance it under the lock."""
        assert self._bounds is not None
        threads = self._control.threads
        taken = 0
        most = min(len(sources) // (_BATCHES_PER_THREAD * threads), _NODE_VISITS_PER_BATCH // len(self._bounds))
        while taken < len(sources):
            # The first searches raise the threshold most, and the last ones should end together.
            size = min(most, taken) if effort.window else most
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

    def _drain(self, batches: Iterator[Batch], record: Callable[[Batch, Findings], None]) -> None:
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
        findings = self._runners[0](batch)
        if findings.score == self._score:
            with self._lock:
                self._path = findings.path
