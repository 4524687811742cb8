"""How a question is run: its time, its threads, and who is told of its progress."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from kstep_core.result import Result
from kstep_core.settings import amount, whole_number


class Progress(NamedTuple):
    """What a long task is doing, about how much of it is done, and the best route so far if there is one."""

    stage: str
    fraction: float
    best: Result | None = None


@dataclass(frozen=True)
class Run:
    """The keywords of `solve` that say how to run. None of them changes a proven answer."""

    time_limit: float | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        amount("The time limit", self.time_limit, option="time_limit")
        whole_number("The number of threads", self.threads, least=1, option="threads")

    @property
    def cancelled(self) -> bool:
        """Whether the person has asked to stop."""
        return self.cancel is not None and self.cancel.is_set()

    def report(self, stage: str, fraction: float, best: Result | None = None) -> None:
        """Pass progress on, if anyone is listening."""
        if self.progress is not None:
            self.progress(Progress(stage, fraction, best))

    def part(self, stage: str, index: int, count: int) -> "Run":
        """Return the run for one of `count` equal steps, whose progress is reported as that of the whole."""
        if self.progress is None:
            return self
        return replace(self, progress=lambda step: self.report(stage, (index + step.fraction) / count))

    def since(self, start: float) -> "Run":
        """Return the run with the time left, if its limit began at `start` on the monotonic clock."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - (time.monotonic() - start), 0.0))
