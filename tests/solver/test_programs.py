"""HiGHS either solves a program, or we say that it did not."""

import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy import sparse

import kstep_core as ks
from kstep_core.analysis.programs import Program, maximise
from kstep_core.run import Run


def knapsack(whole, least=-np.inf):
    return Program(np.array([5.0, 4, 3]), sparse.csr_array([[4.0, 2, 2]]), np.array([least]), np.array([5.0]), whole)


def solves_with_threads(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize(("whole", "x", "bound"), [(3, [0, 1, 1], 7), (0, [0.25, 1, 1], 8.25)])
def test_it_works_between_callers_with_another_thread_count(whole, x, bound):
    def take_turns():
        assert solves_with_threads(2)
        solution = maximise(knapsack(whole), Run())
        assert solves_with_threads(2)
        return solution

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps the count for each thread, so other tests are not affected.
        solution = pool.submit(take_turns).result()
    assert solution.x == pytest.approx(x)
    assert solution.bound == pytest.approx(bound)


@pytest.mark.parametrize(
    ("program", "options", "words"),
    [
        (knapsack(3, least=4.5), {}, "Infeasible"),
        (knapsack(0), {"no_such_option": 1}, "option no_such_option"),
        (knapsack(0)._replace(rows=sparse.csr_array([[np.inf, 2, 2]])), {}, "variables"),
    ],
)
def test_a_failure_is_an_error(program, options, words):
    with pytest.raises(ks.KstepError, match=words):
        maximise(program, Run(), **options)


def test_running_out_of_time_is_no_failure():
    rng = np.random.default_rng(0)
    rows = sparse.csr_array(rng.random((30, 60)))
    program = Program(rng.random(60), rows, np.full(30, -np.inf), np.full(30, 5.0))
    assert maximise(program, Run(), time_limit=0.0).bound == np.inf
    cancel = threading.Event()
    cancel.set()
    assert maximise(program, Run(cancel=cancel)) == (None, np.inf)
