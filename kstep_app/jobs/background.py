"""Long work on background threads, so that a page is drawn at once and fills in.

A page asks for each piece of work under a slot's name, with a key. A new key cancels the slot's old job, and
so does closing the browser. A job whose page was left runs on until the sidebar's settings change.
"""

import itertools
import logging
import os
import sys
import threading
import uuid
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import streamlit as st
from streamlit.errors import StreamlitInvalidLayoutContextError

from kstep_core.errors import KstepError
from kstep_core.result import Result
from kstep_core.run import Progress, Run
from kstep_core.runtime.control import StoppedError

T = TypeVar("T")

DEFAULT_TIME_LIMIT = 300.0
_POLL_SECONDS = 0.4
_NICENESS = 10

_log = logging.getLogger(__name__)
_this_thread = threading.local()


def _news(best: Result) -> tuple[float, int]:
    """Return what is worth a redraw when it changes: the coverage, and the gap to the nearest point."""
    return best.coverage, round(100 * best.gap)


class Job(Generic[T]):
    """Work that yields its answers one by one. `version` moves whenever there is something new to draw."""

    def __init__(self, key: Hashable, work: Callable[[Run], Iterable[T]]) -> None:
        self.key = key
        self.items: list[T] = []
        self.preview: T | None = None
        self.error: KstepError | None = None
        self.progress = Progress("Starting", 0.0)
        self.version = 0
        self.cancel = threading.Event()
        self.finished = threading.Event()
        threading.Thread(target=self._run, args=(work,), name="kstep-job", daemon=True).start()

    @property
    def running(self) -> bool:
        """Whether more may come."""
        return not self.finished.is_set()

    @property
    def value(self) -> T | None:
        """The latest answer, if there is one yet."""
        return self.items[-1] if self.items else None

    def _report(self, step: Progress) -> None:
        known = self.progress.best
        if step.best is not None and (known is None or _news(known) != _news(step.best)):
            self.version += 1
        self.progress = Progress(step.stage, min(max(float(step.fraction), 0.0), 1.0), step.best or known)

    def _run(self, work: Callable[[Run], Iterable[T]]) -> None:
        _this_thread.job = self
        if sys.platform == "linux":  # There a thread has its own priority, which the solver's threads inherit.
            with suppress(OSError):
                os.nice(_NICENESS)
        try:
            limit = float(os.environ.get("KSTEP_TIME_LIMIT", DEFAULT_TIME_LIMIT))
            for item in work(Run(time_limit=limit, progress=self._report, cancel=self.cancel)):
                self.items.append(item)
                self.version += 1
                if self.cancel.is_set():
                    break
        except KstepError as error:
            self.error = error.with_traceback(None)
        except StoppedError:
            self.error = KstepError("This was stopped before it had an answer. Change a setting to try again.")
        except MemoryError:
            self.error = KstepError("The server ran out of memory. Lower the walk, or use a smaller area.")
        except Exception:
            _log.exception("A job failed")
            self.error = KstepError("Something went wrong inside kstep. The server's log has the details.")
        finally:
            self.finished.set()
            self.version += 1


def preview(value: object) -> None:
    """From within a job's work, give its page something to show until there is an answer."""
    job = _this_thread.job
    job.preview = value
    job.version += 1


class VisitorJobs:
    """One visitor's jobs, with the version of each that the page in hand has drawn, and its progress bars.

    `asked` has the page that last asked for each, and the settings at the time.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.jobs: dict[str, Job[Any]] = {}
        self.drawn: dict[str, tuple[int, bool]] = {}
        self.bars: list[tuple[Any, Job[Any]]] = []
        self.asked: dict[str, tuple[str, Hashable]] = {}

    def drop(self, slots: Iterable[str]) -> None:
        """Forget some slots' jobs, and cancel those that no other slot shares."""
        with self.lock:
            for slot in list(slots):
                self.asked.pop(slot, None)
                job = self.jobs.pop(slot, None)
                if job is not None and job not in self.jobs.values():
                    job.cancel.set()

    def with_key(self, key: Hashable) -> Job[Any] | None:
        """Return the job for a key, in whichever slot it is."""
        with self.lock:
            return next((job for job in self.jobs.values() if job.key == key), None)


@st.cache_resource(scope="session", on_release=lambda own: own.drop(own.jobs), show_spinner=False)
def own_jobs() -> VisitorJobs:
    """Return this visitor's jobs."""
    return VisitorJobs()


def _end_if_overtaken() -> None:
    """End this run of the script if a newer one has begun. Streamlit does that at any look at the session's state."""
    st.session_state.get("visit")


@contextmanager
def _held_jobs() -> Iterator[VisitorJobs]:
    """Hold the jobs for a change. An overtaken run goes on beside the newer one, and must not touch its jobs."""
    own = own_jobs()
    with own.lock:
        _end_if_overtaken()
        yield own


def stream(
    slot: str, key: Hashable, work: Callable[[Run], Iterable[T]], wait: float = 0.0, *, shared: bool = False
) -> Job[T]:
    """Return the slot's job for `key`. If it has to be started, wait up to `wait` seconds for it to end.

    A `shared` key means the same work in every slot, so a job that another slot has for it is used as it stands.
    """
    with _held_jobs() as own:
        if is_new := not holds(slot, key):
            own.drop([slot])
            own.jobs[slot] = (own.with_key(key) if shared else None) or Job(key, work)
        job = own.jobs[slot]
    if is_new:
        job.finished.wait(wait)
    with _held_jobs() as own:
        if is_new or slot not in own.drawn:  # What was drawn after an earlier look in this run may be out of date.
            own.drawn[slot] = job.version, job.running
    return job


def holds(slot: str, key: Hashable) -> bool:
    """Return whether the slot already has the job for `key`."""
    job = own_jobs().jobs.get(slot)
    return job is not None and job.key == key


def single(slot: str, key: Hashable, work: Callable[[Run], T], wait: float = 0.7, *, shared: bool = False) -> Job[T]:
    """Return the slot's job for work with one answer."""
    return stream(slot, key, lambda run: [work(run)], wait, shared=shared)


def begin_page() -> None:
    """Start counting which slots the page asks for."""
    with _held_jobs() as own:
        own.drawn, own.bars = {}, []


def is_idle() -> bool:
    """Return whether all this visitor's jobs have ended."""
    return not any(job.running for job in list(own_jobs().jobs.values()))


def _stop_all() -> None:
    for job in list(own_jobs().jobs.values()):
        if job.running:
            job.cancel.set()


def show_progress(job: Job[Any], key: str) -> None:
    """Show a running job's progress, with a button that stops it and whatever else is running."""
    with st.container(horizontal=True, vertical_alignment="center"):
        bar = st.empty()
        bar.progress(job.progress.fraction, job.progress.stage)
        st.button("Stop", key=f"stop_{key}", icon=":material/stop_circle:", on_click=_stop_all)
    with _held_jobs() as own:
        own.bars.append((bar, job))


def _move_bars(bars: Iterable[tuple[Any, Job[Any]]]) -> None:
    try:
        for bar, job in bars:
            bar.progress(job.progress.fraction, job.progress.stage)
    except StreamlitInvalidLayoutContextError:
        _end_if_overtaken()  # A newer run takes the bars' places away before this one hears of it.
        raise


def end_page(page: str, settings: Hashable) -> None:
    """Cancel the jobs that nothing waits for, and draw the page again when any that it asked for has news.

    Streamlit can lose a run's output if a timer fires just as that run ends. So there is one timer, set last,
    and it has a new name in each run, which makes Streamlit ignore the ticks of earlier ones.
    """
    with _held_jobs() as own:
        own.asked |= dict.fromkeys(own.drawn, (page, settings))
        left_behind = {slot for slot, (where, then) in own.asked.items() if where != page and then == settings}
        own.drop(own.jobs.keys() - own.drawn.keys() - left_behind)
        drawn = [(own.jobs[slot], version) for slot, (version, running) in own.drawn.items() if running]
        bars, calls = own.bars, itertools.count()

    def watch() -> None:
        if next(calls) and any(job.version != version for job, version in drawn):
            st.rerun()
        _move_bars(bars)

    if drawn:
        watch.__qualname__ = f"watch_{uuid.uuid4().hex}"
        st.fragment(watch, run_every=_POLL_SECONDS)()
