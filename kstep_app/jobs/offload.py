"""Run plain-Python experiments in a process of their own.

On a thread they would hold the GIL against every visitor, and the pages' own work would spoil their timings.
"""

from collections.abc import Callable, Iterable, Iterator
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from kstep_core.errors import KstepError
from kstep_core.run import Progress, Run
from kstep_core.runtime.control import StoppedError

T = TypeVar("T")

_POLL_SECONDS = 0.1


def _serve(pipe: Connection, work: Callable[[Run], Iterable[Any]], time_limit: float | None) -> None:
    try:
        for item in work(Run(time_limit, progress=lambda step: pipe.send(step._replace(best=None)))):
            pipe.send(item)
    except KstepError as error:
        pipe.send(error)
    pipe.send(None)


def in_process(work: Callable[[Run], Iterable[T]], run: Run) -> Iterator[T]:
    """Yield what picklable work yields in a child process, which is killed if the run is cancelled."""
    context = get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(theirs, work, run.time_limit), daemon=True)
    child.start()
    theirs.close()
    try:
        while not run.cancelled:
            if not ours.poll(_POLL_SECONDS):
                continue
            if (message := ours.recv()) is None:
                return
            if isinstance(message, KstepError):
                raise message
            if isinstance(message, Progress):
                run.report(*message)
            else:
                yield message
        raise StoppedError
    finally:
        child.kill()
        child.join()
        ours.close()
