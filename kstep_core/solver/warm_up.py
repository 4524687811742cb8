"""Compile the kernels, or load them from the cache, before any clock starts. Each family waits until it is needed."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kstep_core.network import Network
from kstep_core.solver.batch import Worker
from kstep_core.solver.kernels.depths import measure_depths, weigh_districts
from kstep_core.solver.kernels.engine import build_engine
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.tally import new_tally
from kstep_core.solver.kernels.tighten import Worths, tighten
from kstep_core.solver.problem import WHOLE, Driving, PreparedGraph, Problem
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.search import Search
from kstep_core.solver.sweeps.lanes import aligned_rows
from kstep_core.solver.tournament import Standing

_STAGE = "Compiling the solver (first run only)"
_RING = np.array([[0, 1], [0, 5], [1, 2], [2, 3], [3, 4], [4, 5]], np.int32)

_lock = threading.Lock()
_ready: set[Callable[..., Any]] = set()


def warm_up(
    report: Callable[[str, float], None] = lambda stage, fraction: None, *, bus: bool = True, detours: bool = True
) -> None:
    """Run each kernel of the families that are wanted once, on a ring of six nodes."""
    for family, wanted in ((_direct, True), (_bus, bus), (_detours, detours)):
        if not wanted or family in _ready:
            continue
        report(_STAGE, 0.0)
        with _lock, Control(1, None, None) as control:
            if family not in _ready:
                search = family(control)
                control.on_tick = lambda: report(_STAGE, min(search.standing().fraction + 0.2, 1.0))  # noqa: B023
                search.run()
                _ready.add(family)


def _ring() -> Problem:
    ring, ones = PreparedGraph(6, _RING, None, None), np.ones(6, np.int64)
    return Problem(ring, ring, 1, ones, ones, ones.astype(bool))


def _driven(**rules: Any) -> Problem:
    from kstep_core.solver.directed.moves import build_moves

    moves = build_moves(Network("Ring", tuple("012345"), _RING), np.ones(12, np.bool_), "hops")
    return replace(_ring(), driving=Driving(moves, (FAR, FAR, FAR), boarding=np.ones(6, np.bool_), **rules))


def _direct(control: Control) -> Any:
    """Also run the kernels that only a large network calls for, with nothing to do."""
    engine, none = build_engine(_ring(), control), np.empty(0, np.int32)
    tally, worths = new_tally(engine.covers), Worths(engine.covers, engine.charges, engine.own, 1, 0)
    tighten(engine.gains, engine.graph, engine.graph.costs, worths, control)
    weigh_districts(engine.covers, engine.districts, none, tally, engine.depths)
    measure_depths(
        engine.gains,
        engine.districts,
        none,
        engine.own,
        engine.ends,
        (1, 0),
        aligned_rows(1),
        none,
        engine.depths,
        control.stop,
    )
    return Search(_ring(), control, Worker)


def _bus(control: Control) -> Any:
    from kstep_core.solver.bus.batch import LineWorker
    from kstep_core.solver.bus.search import LineSearch

    return LineSearch(_driven(both_ways=True), control, LineWorker)


def _detours(control: Control) -> Any:
    from kstep_core.solver.detours.search import DetourSearch

    return DetourSearch(
        _driven(both_ways=False, allowance=2 * WHOLE, bends=1), control, Standing("", 0, None, 6, False)
    )
