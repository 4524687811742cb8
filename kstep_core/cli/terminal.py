"""Progress, Ctrl-C and tables in a terminal."""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kstep_core.cli.notes import say
from kstep_core.render.text import words
from kstep_core.run import Progress, Run

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0
_ERASE = "\r\033[K"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class _ProgressLine:
    """Shows progress once work has gone on for a second: in place on a terminal, and now and then in a log."""

    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _QUIET_SECONDS, False

    def __call__(self, step: Progress) -> None:
        if time.monotonic() < self._due:
            return
        best = f", best so far {words.number(step.best.coverage)} (gap {words.gap(step.best)})" if step.best else ""
        text = f"{step.stage}: {step.fraction:.0%}{best}"
        if sys.stderr.isatty():
            print(_ERASE + text, end="", file=sys.stderr, flush=True)
            self._shown = True
        else:
            say(text)
            self._due = time.monotonic() + _LOG_SECONDS

    def clear(self) -> None:
        if self._shown:
            print(_ERASE, end="", file=sys.stderr, flush=True)


@contextmanager
def interruptible(options: argparse.Namespace) -> Iterator[Run]:
    """Yield the run that the flags describe. Ctrl-C cancels it, and a second one gives up."""
    cancel, line = threading.Event(), _ProgressLine()

    def interrupt(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield Run(options.time_limit, options.threads, line, cancel, getattr(options, "scheduler", None))
    finally:
        signal.signal(signal.SIGINT, previous)
        line.clear()
    if cancel.is_set():
        say("Stopped. This is the best so far.")
