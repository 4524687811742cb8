"""What every engine promises through the interface that they share."""

import threading

import pytest

from kstep_core.run import Run
from kstep_core.solver.engines import ENGINES, engine_for


@pytest.mark.parametrize("name", ENGINES)
def test_an_engine_proves_its_own_sample_and_is_true_on_the_way(name):
    engine = ENGINES[name]()
    problem = engine.sample_problem()
    assert engine_for(problem) is engine
    seen = []
    search = engine(problem, Run(), seen.append)
    seen.append(search.incumbent())
    last = search.run()
    # On a ring of six, any arc of up to four nodes has two neighbours, and the shortest is a lone node.
    assert (last.coverage, last.cost, last.bound, last.proven) == (2, 0, 2, True)
    assert len(seen) > 1
    assert all(incumbent.coverage <= 2 <= incumbent.bound for incumbent in seen)


@pytest.mark.parametrize("name", ENGINES)
def test_an_engine_that_is_stopped_claims_no_proof(name):
    engine = ENGINES[name]()
    cancel = threading.Event()
    cancel.set()
    last = engine(engine.sample_problem(), Run(cancel=cancel)).run()
    assert not last.proven
    assert last.bound >= 2
