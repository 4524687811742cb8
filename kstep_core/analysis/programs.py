"""Linear and whole-number programs, solved by HiGHS within a run's time."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from kstep_core.arrays import FloatArray
from kstep_core.run import Run


class Program(NamedTuple):
    """Maximise ``gains @ x`` with ``low <= rows @ x <= high`` and x from 0 to 1. The first `whole` are 0 or 1."""

    gains: FloatArray
    rows: sparse.sparray
    low: FloatArray
    high: FloatArray
    whole: int = 0


class Solution(NamedTuple):
    """The best x found, if any, and, when some are whole, a value that no x exceeds."""

    x: FloatArray | None
    bound: float


def new_highs(run: Run) -> Any:
    """Return a quiet solver that gives up when the run is over."""

    def check(event: Any) -> None:
        if run.over:
            event.interrupt()

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.cbMipInterrupt += check
    highs.cbSimplexInterrupt += check
    return highs


def maximise(program: Program, run: Run, **options: float | str) -> Solution:
    """Solve a program to the end, or for as long as the run allows. `options` are HiGHS's."""
    if run.over:
        return Solution(None, np.inf)
    highs, count, columns = new_highs(run), len(program.gains), sparse.csc_array(program.rows)
    limits = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9, "time_limit": run.time_left() or np.inf}
    for name, value in (limits | options).items():
        highs.setOptionValue(name, value)
    highs.addRows(len(program.low), program.low, program.high, 0, [], [], [])
    highs.addCols(
        count,
        program.gains,
        np.zeros(count),
        np.ones(count),
        columns.nnz,
        columns.indptr,
        columns.indices,
        columns.data,
    )
    highs.changeColsIntegrality(program.whole, np.arange(program.whole), np.ones(program.whole, np.uint8))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.run()
    solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound
    if not solution.value_valid:
        return Solution(None, np.inf)
    return Solution(np.array(solution.col_value), bound)
