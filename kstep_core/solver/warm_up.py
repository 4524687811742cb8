"""Compile the kernels, or load them from the cache, before any clock starts."""

import threading
from collections.abc import Callable

import numpy as np

from kstep_core.solver.problem import PreparedGraph, Problem
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.search import Search

_STAGE = "Compiling the solver (first run only)"

_lock = threading.Lock()
_ready = threading.Event()


def warm_up(report: Callable[[str, float], None] = lambda stage, fraction: None) -> None:
    """Run every kernel once, on a ring of six nodes."""
    if _ready.is_set():
        return
    report(_STAGE, 0.0)
    with _lock, Control(1, None, None) as control:
        if _ready.is_set():
            return
        nodes = np.arange(6, dtype=np.int32)
        ring = PreparedGraph(6, np.stack([nodes, np.roll(nodes, 1)], axis=1), None, None)
        ones = np.ones(6, np.int64)
        search = Search(Problem(ring, ring, 1, ones, ones, ones.astype(bool)), control)
        control.on_tick = lambda: report(_STAGE, min(search.standing().fraction + 0.2, 1.0))
        search.run()
        _ready.set()
