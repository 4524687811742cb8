"""One thread's work on a bus line, which is of two kinds: on whole lines, and on their ways out alone."""

from typing import NamedTuple

from kstep_core.arrays import Int64Array
from kstep_core.solver.bus.batch import LineWorker
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.bus.one_way import OneWay
from kstep_core.solver.kernels.work import Batch, BatchResult, Effort
from kstep_core.solver.undirected.batch import Worker

WAYS_OUT = Effort(window=0, beam=1)
"""The effort of a batch whose sources are states, and of which only the ways out are screened."""


class Engines(NamedTuple):
    """The engine of a bus line and, on a large network, that of its ways out."""

    line: LineEngine
    one_way: OneWay | None


class BusWorker:
    """Runs batches on the calling thread, in arrays of its own."""

    def __init__(self, engines: Engines, stop: Int64Array) -> None:
        self._engines = engines
        self._stop = stop
        self._lines = LineWorker(engines.line, stop)
        self._ways_out: Worker | None = None

    def __call__(self, batch: Batch) -> BatchResult:
        one_way = self._engines.one_way
        if one_way is None or batch.effort != WAYS_OUT:
            return self._lines(batch)
        self._ways_out = self._ways_out or Worker(one_way.engine, self._stop, one_way.upward)
        return self._ways_out(batch)
