"""Linear and whole-number programs, solved by HiGHS within a run's time."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from kstep_core.arrays import FloatArray
from kstep_core.errors import KstepError
from kstep_core.run import Run
from kstep_core.runtime.control import Control

_STOPPED = (
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
    highspy.HighsModelStatus.kSolutionLimit,
)


class Program(NamedTuple):
    """Maximise ``gains @ x`` with ``low <= rows @ x <= high`` and x from 0 to 1. The first `whole` are 0 or 1."""

    gains: FloatArray
    rows: sparse.sparray
    low: FloatArray
    high: FloatArray
    whole: int = 0


class Solution(NamedTuple):
    """The best x found, and a value that no x exceeds. Only a run that is over, or a limit, can leave x None."""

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
    """Solve a program to the end, or for as long as the run allows. `options` are HiGHS's.

    Any other ending, such as a program with no solution, raises a `KstepError`.
    """
    if run.over:
        return Solution(None, np.inf)
    if not len(program.gains):
        return Solution(np.empty(0), 0.0)
    highs = new_highs(run)
    limits = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9}
    if (seconds := run.time_left()) is not None:
        limits["time_limit"] = seconds
    for name, value in (limits | options).items():
        _require(highs.setOptionValue(name, value), f"refused its option {name}")
    _add_program(highs, program)

    status = _run_on_a_new_thread(highs)
    ending = highs.getModelStatus()
    is_optimal = ending == highspy.HighsModelStatus.kOptimal
    if status == highspy.HighsStatus.kError or not (is_optimal or ending in _STOPPED):
        raise KstepError(f"The solver HiGHS failed, with the status {highs.modelStatusToString(ending)!r}.")
    info = highs.getInfo()
    if not is_optimal and info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solution(None, np.inf)
    x = np.array(highs.getSolution().col_value)
    if program.whole:
        return Solution(x, info.mip_dual_bound)
    return Solution(x, info.objective_function_value if is_optimal else np.inf)


def _run_on_a_new_thread(highs: Any) -> Any:
    """Solve, and return the status.

    HiGHS keeps a pool of workers for each thread that calls it, and refuses any later call there that asks for another
    number of them. On a new thread, we neither meet the pool of other code in this process nor leave one in its way.
    """
    with Control(1, None, None) as control:

        def check(event: Any) -> None:
            if control.stop[0]:  # The caller has gone, as after Ctrl+C.
                event.interrupt()

        highs.cbMipInterrupt += check
        highs.cbSimplexInterrupt += check
        (status,) = control.finish([control.start(highs.run)])
    return status


def _add_program(highs: Any, program: Program) -> None:
    count = len(program.gains)
    columns = sparse.csc_array(program.rows)
    _require(highs.addRows(len(program.low), program.low, program.high, 0, [], [], []), "refused the constraints")
    entries = (columns.nnz, columns.indptr, columns.indices, columns.data)
    _require(highs.addCols(count, program.gains, np.zeros(count), np.ones(count), *entries), "refused the variables")
    if program.whole:
        status = highs.changeColsIntegrality(program.whole, np.arange(program.whole), np.ones(program.whole, np.uint8))
        _require(status, "refused the whole-number variables")
    _require(highs.changeObjectiveSense(highspy.ObjSense.kMaximize), "refused to maximise")


def _require(status: Any, failure: str) -> None:
    """Raise an error if a call failed. HiGHS only returns a status, and carries on without what it refused."""
    if status == highspy.HighsStatus.kError:
        raise KstepError(f"The solver HiGHS {failure}.")
