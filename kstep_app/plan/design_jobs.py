"""Designs as background work. They use every core for a while, so those of all the visitors take turns."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from kstep_core.analysis.design.brief import Brief
from kstep_core.analysis.design.choices import Curves, curves_around
from kstep_core.analysis.design.designer import Designer
from kstep_core.analysis.design.found import Design
from kstep_core.errors import KstepError
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.figures import Evaluation
from kstep_core.placements import Demand
from kstep_core.plan import Plan
from kstep_core.render.text.amounts import counted
from kstep_core.run import Run

_POLL_SECONDS = 0.05
_SECONDS_BETWEEN_PLANS = 3.0
"""Each plan that is shown has to be judged and drawn, which takes time from the search."""

_queue: deque[object] = deque()
_queue_lock = threading.Lock()


class Request(NamedTuple):
    """A design that was asked for. `attempt` differs with each click."""

    plan: Plan
    today: Evaluation | None
    demand: Demand | None
    assumptions: Assumptions
    brief: Brief
    attempt: str


class News(NamedTuple):
    """The best plan so far and, once the search has ended, its design."""

    designer: Designer
    plan: Plan
    design: Design | None = None


@contextmanager
def in_turn(run: Run) -> Iterator[None]:
    """Wait until fewer than ``KSTEP_DESIGNS`` earlier searches are left. First come, first served."""
    at_once = max(int(os.environ.get("KSTEP_DESIGNS", "1")), 1)
    ticket = object()
    with _queue_lock:
        _queue.append(ticket)
    try:
        while True:
            with _queue_lock:
                ahead = _queue.index(ticket)
            if ahead < at_once:
                break
            if run.cancelled:
                raise KstepError("Stopped before the search had its turn.")
            run.report(f"Waiting for {counted(ahead - at_once + 1, 'other design')} on this server", 0.0)
            time.sleep(_POLL_SECONDS)
        yield
    finally:
        with _queue_lock:
            _queue.remove(ticket)


def designs(request: Request, run: Run) -> Iterator[News]:
    """Yield the first network at once, a better one now and then, and the finished design, even after a stop."""
    with in_turn(run), ThreadPoolExecutor(1, thread_name_prefix="kstep-design") as pool:
        designer = Designer(request.plan, request.today, request.demand, request.assumptions, request.brief, run)
        newest: deque[Callable[[], Plan]] = deque(maxlen=1)
        search = pool.submit(partial(designer.design, run, show=newest.append))
        due = 0.0
        while not wait([search], _POLL_SECONDS).done:
            if not newest or time.monotonic() < due:
                continue
            plan = newest.pop()()
            due = time.monotonic() + _SECONDS_BETWEEN_PLANS
            if not run.cancelled:  # A job that was stopped takes one more answer, and that has to be the design.
                yield News(designer, plan)
        design = search.result()
    yield News(designer, design.plan, design)


def curves(designer: Designer, design: Design, run: Run) -> Curves:
    """Return the curves through a design."""
    with in_turn(run):
        return curves_around(designer, design, run)
