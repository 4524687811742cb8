"""Compile the kernels of the design, or load them from the cache, before any clock starts."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from kstep_core.analysis.design.chains import no_outlines
from kstep_core.analysis.design.kernels.anneal import Goal
from kstep_core.analysis.design.outlines import lines_of
from kstep_core.analysis.design.preparing import prepare
from kstep_core.analysis.design.rules import Rules
from kstep_core.analysis.design.search import Task, search
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit import router
from kstep_core.evaluation.transit.people import people_of
from kstep_core.network import Network
from kstep_core.plan import Headway, Plan
from kstep_core.run import Run
from kstep_core.runtime.control import Control

_compiling = threading.Lock()


def warm_up(report: Callable[[str, float], None] = lambda stage, fraction: None) -> None:
    """Design a line on one street, unless that has been done already."""
    router.warm_up(report)
    if not _run_each_kernel.cache_info().currsize:
        report("Starting the search (its first run compiles it)", 0.0)
        with _compiling:
            _run_each_kernel()


@cache
def _run_each_kernel() -> None:
    ends = np.array([[0.0, 0.0], [1000.0, 0.0]])
    plan = Plan(Network("Street", ("a", "b"), np.array([[0, 1]], np.int32), np.array([1_000_000]), ends))
    people = people_of(plan.network, None, None)
    with Control(1, None, None) as control:
        tables = prepare(plan, plan, people, Assumptions(depart="12:00"), Rules(min_minutes=0), 0, control).tables
    task = Task(Goal(1, np.ones(2, np.int64)), no_outlines(), "nothing", seed=0, effort=1, chains=1, seconds=0)
    finalists = search(tables, task, Run(threads=1), lambda fraction, better: None)
    lines_of(tables, finalists[0].outlines, plan, Headway(), 1)
