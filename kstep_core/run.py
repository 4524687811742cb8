"""How a question is run: its time, its threads, and who is told of its progress."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from kstep_core.result import Result
from kstep_core.settings import amount, whole_number


class Progress(NamedTuple):
    """What a long task tells the function given as `progress`.

    Parameters
    ----------
    stage
        What it is doing, in words.
    fraction
        About how much of it is done, from 0 to 1.
    best
        The best route so far, with a true bound, if there is one yet.

    Examples
    --------
    >>> import kstep_core as ks
    >>> steps = []
    >>> result = ks.solve(ks.load("nauru"), progress=steps.append)
    >>> all(0 <= step.fraction <= 1 for step in steps)
    True
    """

    stage: str
    fraction: float
    best: Result | None = None


@dataclass
class _Clock:
    start: float | None = None


@dataclass(frozen=True)
class Run:
    """The keywords of `solve` that say how to run. None of them changes a proven answer.

    Every copy of a run shares its clock, so one time limit covers all the steps of a request.
    """

    time_limit: float | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None
    scheduler: str | None = None
    _clock: _Clock = field(default_factory=_Clock, repr=False, compare=False)

    def __post_init__(self) -> None:
        amount("The time limit", self.time_limit, option="time_limit")
        whole_number("The number of threads", self.threads, least=1, option="threads")

    @property
    def cancelled(self) -> bool:
        """Whether the person has asked to stop."""
        return self.cancel is not None and self.cancel.is_set()

    @property
    def over(self) -> bool:
        """Whether it was stopped, or its time has run out."""
        return self.cancelled or self.time_left() == 0

    def report(self, stage: str, fraction: float, best: Result | None = None) -> None:
        """Pass progress on, if anyone is listening."""
        if self.progress is not None:
            self.progress(Progress(stage, fraction, best))

    def part(self, stage: str, index: int, count: int) -> "Run":
        """Return the run for one of `count` equal steps, whose progress is reported as that of the whole."""
        if self.progress is None:
            return self
        return replace(self, progress=lambda step: self.report(stage, (index + step.fraction) / count))

    def time_left(self) -> float | None:
        """Return the seconds that remain, or None without a limit. The first call starts the clock."""
        if self._clock.start is None:
            self._clock.start = time.monotonic()
        return None if self.time_limit is None else max(self.time_limit - (time.monotonic() - self._clock.start), 0.0)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Leave some work, such as compiling, out of the time limit."""
        before = time.monotonic()
        yield
        if self._clock.start is not None:
            self._clock.start += time.monotonic() - before
