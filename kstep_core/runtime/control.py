"""The threads of one solve, and what stops them."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.runtime.free_memory import free_address_space

T = TypeVar("T")

_TICK_SECONDS = 0.05
_ADDRESS_SPACE_PER_THREAD = 640 << 20
"""What a thread may reserve, though it touches little of it: its stack, an arena of the allocator, and a workspace."""


class StoppedError(Exception):
    """The time ran out, or the solve was cancelled."""


def check(stop: Int64Array) -> None:
    """Raise `StoppedError` if the flag is set. It goes between steps that are long and cannot poll it themselves."""
    if stop[0]:
        raise StoppedError


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _threads_that_fit(wanted: int) -> int:
    """Return how many of some threads a limit on the address space, such as ``ulimit -v``, leaves room for."""
    free = free_address_space()
    if free is None:
        return wanted
    return min(wanted, max(free // _ADDRESS_SPACE_PER_THREAD, 1))


def _do_nothing() -> None:
    pass


class Control:
    """Runs work on a thread pool, while the calling thread watches the clock and reports progress.

    Kernels poll `stop[0]`, so they end promptly. The pool is ours rather than numba's, whose default
    threading layer aborts the process when two visitors solve at once.
    """

    def __init__(self, threads: int | None, time_limit: float | None, cancel: threading.Event | None) -> None:
        self.threads = _threads_that_fit(threads or core_count())
        self.stop = np.zeros(1, np.int64)
        self.on_tick: Callable[[], None] = _do_nothing
        self._deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)
        self._next_tick = 0.0
        self._cancel = cancel or threading.Event()
        self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="kstep-solver")
        self._awaited: set[Future[Any]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)
        wait(self._awaited.copy())
        # The caller holds this control, so its callback closes a cycle that would keep all its arrays in memory.
        self.on_tick = _do_nothing

    def start(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a task on the pool. A stop waits for it, so it has to poll the flag."""
        future = self._pool.submit(task, *arguments)
        self._awaited.add(future)
        future.add_done_callback(self._awaited.discard)
        return future

    def start_aside(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a task that a stop leaves to end by itself, as on a large network one call of NumPy takes seconds.

        It must change nothing that is read after a stop.
        """
        return self._pool.submit(task, *arguments)

    def aside(self, task: Callable[..., T], *arguments: Any) -> T:
        """Return the result of such a task, or raise `StoppedError`."""
        return self.finish([self.start_aside(task, *arguments)])[0]

    def finish(self, futures: Sequence[Future[Any]]) -> list[Any]:
        """Wait for tasks and return their results, or raise `StoppedError` if they were cut short."""
        while True:
            now = time.monotonic()
            if now >= self._next_tick:
                self._next_tick = now + _TICK_SECONDS
                self.on_tick()
            if now >= self._deadline or self._cancel.is_set():
                self.stop[0] = 1
            done, waiting = wait(futures, _TICK_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not waiting or (self.stop[0] and waiting.isdisjoint(self._awaited)):
                break
        check(self.stop)
        return [future.result() for future in futures]
