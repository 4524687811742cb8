"""Run a search's batches on a Dask cluster, in place of local threads.

The search itself stays here, so the best route so far reaches the workers as each batch's thresholds.
Dask runs a batch again when its worker dies.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.errors import InputError, KstepError
from kstep_core.solver.batch import Batch, Findings, Worker
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.screen import NONE
from kstep_core.solver.search import Runner, RunnerFactory

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.25


class _Site:
    """An engine on a worker process, with arrays for each of its threads. Only the engine travels."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.stop = np.zeros(1, np.int64)
        self.workers: dict[int, Worker] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Site, (self.engine,)


def _writable(value: Any) -> Any:
    """Copy arrays off the network's read-only buffers, for which numba would compile every kernel again."""
    if isinstance(value, tuple):
        return type(value)(*map(_writable, value))
    return np.array(value) if isinstance(value, np.ndarray) else value


_RUNNING: dict[str, Int64Array] = {}


def _run_batch(site: _Site, batch: Batch, name: str) -> Findings:
    thread = threading.get_ident()
    if thread not in site.workers:
        site.workers[thread] = Worker(_writable(site.engine), site.stop)
    key = f"{name}-{thread}"
    _RUNNING[key] = site.stop
    try:
        return site.workers[thread](_writable(batch))
    finally:
        del _RUNNING[key]


def _stop_batches(name: str) -> None:
    for key, stop in list(_RUNNING.items()):
        if key.startswith(name):
            stop[0] = 1


@contextmanager
def cluster_runners(address: str) -> Iterator[tuple[RunnerFactory, int]]:
    """Connect to a scheduler, and yield what makes runners on it, with how many of them keep it busy."""
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install kstep with its 'dask' extra.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or check the address.") from error
    name = uuid.uuid4().hex
    sites: list[Any] = []

    def new_runner(engine: Engine, stop: Int64Array) -> Runner:
        if not sites:  # A task rather than scattered data, so that the scheduler can make it again.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                sites.append(client.submit(_Site, engine, pure=False))

        def run(batch: Batch) -> Findings:
            future = client.submit(_run_batch, sites[0], batch, name, pure=False)
            # Not `result(timeout)`: a time-out that falls while Dask is fetching the result breaks the future.
            done, staffed = threading.Event(), time.monotonic()
            future.add_done_callback(lambda _: done.set())
            while not done.wait(_POLL_SECONDS):
                if stop[0]:
                    return Findings(np.full(len(batch.sources), FAR, np.int64), NONE, np.empty(0, np.int32))
                if client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _CONNECT_SECONDS:
                    raise KstepError(f"Every worker has left {address}. Start some, and try again.")
            return future.result()

        return run

    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(f"The scheduler at {address} has no workers. Start some with 'dask worker {address}'.")
        try:
            yield new_runner, 2 * threads
        finally:
            client.run(_stop_batches, name, on_error="ignore")
