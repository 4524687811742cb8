"""Run a search's batches on a Dask cluster, in place of local threads.

The search itself stays here, so the incumbent reaches the workers as each batch's thresholds, and outlives
the cluster. Dask runs a batch again when its worker dies. When the scheduler or every worker is lost, the search
stops as it does at a time limit, and a warning is logged.
"""

import asyncio
import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import closing, contextmanager, suppress
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.errors import InputError
from kstep_core.runtime.control import StoppedError

WorkerClass = Callable[[Any, Int64Array], Callable[[Any], Any]]
"""Built from an engine and a stop flag, and then called with batches. Engines and batches are NamedTuples of arrays."""

_CONNECT_SECONDS = 10.0
_POLL_SECONDS = 0.25
_SERIES_SECONDS = 30.0
"""A search that starts this soon after another on the same cluster counts as the next of a series, as in a sweep."""

_log = logging.getLogger("kstep")


class _LastSearch(NamedTuple):
    ended: float
    was_lost: bool


_last_searches: dict[str, _LastSearch] = {}


class _RemoteEngine:
    """An engine on a worker process, with a worker for each of its threads. Only the engine and the class travel."""

    def __init__(self, worker_class: WorkerClass, engine: Any) -> None:
        self.worker_class = worker_class
        self.engine = engine
        self.stop = np.zeros(1, np.int64)
        self.workers: dict[int, Callable[[Any], Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _RemoteEngine, (self.worker_class, self.engine)


def _writable(value: Any) -> Any:
    """Copy arrays off the network's read-only buffers, for which numba would compile every kernel again."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_writable, value))
    return np.array(value) if isinstance(value, np.ndarray) else value


_RUNNING: dict[str, Int64Array] = {}


def _run_batch(remote: _RemoteEngine, batch: Any, name: str) -> Any:
    thread = threading.get_ident()
    if thread not in remote.workers:
        remote.workers[thread] = remote.worker_class(_writable(remote.engine), remote.stop)
    key = f"{name}-{thread}"
    _RUNNING[key] = remote.stop
    try:
        return remote.workers[thread](_writable(batch))
    finally:
        del _RUNNING[key]


def _stop_batches(name: str) -> None:
    for key, stop in list(_RUNNING.items()):
        if key.startswith(name):
            stop[0] = 1


@contextmanager
def _without_tracebacks(logger: logging.Logger) -> Iterator[None]:
    """Drop a logger's tracebacks. Dask logs one when a client is closed while it tries to reconnect."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger.addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


class _LostError(Exception):
    """The cluster can do no more."""


class _Cluster:
    """One search's use of a cluster. Once `loss` says what went wrong, every runner raises `StoppedError`."""

    def __init__(self, address: str, worker_class: WorkerClass) -> None:
        self.loss: str | None = None
        self._address = address
        self._worker_class = worker_class
        self._client: Any = None
        self._name = uuid.uuid4().hex
        self._lock = threading.Lock()
        self._remotes: list[tuple[Any, Any]] = []

    def connect(self, seconds: float) -> int:
        """Return how many threads the workers have, which is at least one."""
        import distributed

        try:
            self._client = distributed.Client(self._address, timeout=seconds, set_as_default=False)
            threads = self._threads()
        except (OSError, ValueError, _LostError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address}. Start one, or check the address."
            ) from error
        if not threads:
            raise InputError(
                f"The scheduler at {self._address} has no workers. Start some with 'dask worker {self._address}'."
            )
        return threads

    def close(self) -> None:
        """End the batches that are still running, and hang up."""
        if self._client is None:
            return
        if self.loss is None:
            with suppress(_LostError), self._watching_the_scheduler():
                self._client.sync(self._stop_workers, callback_timeout=_CONNECT_SECONDS)
        with suppress(OSError), _without_tracebacks(logging.getLogger("distributed.client")):
            self._client.close(timeout=_CONNECT_SECONDS / 5)

    async def _stop_workers(self) -> None:
        await self._client.run(_stop_batches, self._name, on_error="ignore")

    def new_runner(self, engine: Any, stop: Int64Array) -> Callable[[Any], Any]:
        """Return a function that runs a batch on the cluster."""

        def run(batch: Any) -> Any:
            try:
                if self.loss is None:
                    with self._watching_the_scheduler():
                        future = self._client.submit(_run_batch, self._remote(engine), batch, self._name, pure=False)
                    return self._result(future, stop)
            except _LostError as error:
                self.loss = self.loss or str(error)
            stop[0] = 1
            raise StoppedError

        return run

    def _remote(self, engine: Any) -> Any:
        """Return the engine on the cluster. It is a task rather than scattered data, so that Dask can make it again."""
        import dask

        with self._lock:
            for sent, remote in self._remotes:
                if sent is engine:
                    return remote
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                self._remotes.append(
                    (engine, self._client.submit(_RemoteEngine, self._worker_class, engine, pure=False))
                )
            return self._remotes[-1][1]

    def _result(self, future: Any, stop: Int64Array) -> Any:
        from distributed import KilledWorker

        async def fetch() -> Any:
            return await future

        # Not `result()`, which waits for ever if the last worker dies holding the result, nor `result(timeout)`,
        # since a time-out that falls while Dask is fetching the result breaks the future.
        fetched = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        staffed = time.monotonic()
        while not wait([fetched], _POLL_SECONDS).done and not fetched.cancelled():
            if stop[0]:
                raise StoppedError
            if self._threads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _CONNECT_SECONDS:
                raise _LostError(f"Every worker has left {self._address}.")
        try:
            return fetched.result()
        except KilledWorker as error:
            raise _LostError(f"The workers at {self._address} keep dying, perhaps for lack of memory.") from error
        except (OSError, CancelledError) as error:
            if future.status == "error":  # The batch itself failed.
                raise
            raise _LostError(self._hung_up) from error

    def _threads(self) -> int:
        with self._watching_the_scheduler():
            return sum(self._client.nthreads(callback_timeout=_CONNECT_SECONDS).values())

    @property
    def _hung_up(self) -> str:
        return f"The connection to the Dask cluster at {self._address} was lost."

    @contextmanager
    def _watching_the_scheduler(self) -> Iterator[None]:
        """Turn the errors of a broken connection into a loss. A client that has lost its scheduler raises any kind."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise _LostError(self._hung_up) from error
            raise


@contextmanager
def cluster_runners(address: str, worker_class: WorkerClass) -> Iterator[tuple[WorkerClass, int]]:
    """Connect to a scheduler, and yield a stand-in for `worker_class` that runs there, and how many keep it busy.

    A stand-in raises `StoppedError` when the search is stopped or the cluster is lost. A cluster that is missing from
    the start is an `InputError`, unless it served a search a moment ago: an error would lose that one's result too.
    """
    if find_spec("distributed") is None:
        raise InputError("A scheduler needs Dask. Install kstep with its 'dask' extra.")
    last = _last_searches.get(address)
    if last is not None and time.monotonic() - last.ended > _SERIES_SECONDS:
        last = None
    patience = _CONNECT_SECONDS
    if last is not None and last.was_lost:  # Or each step of a sweep would wait as long again.
        patience /= 10
    cluster = _Cluster(address, worker_class)
    with closing(cluster):
        try:
            threads = cluster.connect(patience)
        except InputError as error:
            if last is None:
                raise
            cluster.loss = str(error)
            threads = 1
        yield cluster.new_runner, 2 * threads
    _last_searches[address] = _LastSearch(time.monotonic(), cluster.loss is not None)
    if cluster.loss is not None:
        _log.warning("%s The search stopped early, with the best route so far and its gap.", cluster.loss)
