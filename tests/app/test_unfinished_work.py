"""A page says when its work failed or was stopped, and claims no more than was proven."""

import threading
from dataclasses import replace
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from kstep_app.jobs import store
from kstep_core.analysis.paper import measures
from kstep_core.errors import InputError
from kstep_core.runtime.control import StoppedError
from kstep_core.solver.solve import solve_settings

PAGES = Path(__file__).parents[2] / "pages"


def script(path, choices):
    import runpy

    from kstep_app import state
    from kstep_app.jobs import background
    from kstep_app.keeping import kept_work
    from kstep_core.sources.generators import grid

    if state.start():
        background.own_jobs.clear()  # Every AppTest has the same session id.
        kept_work.set_network(grid(6, 6), None)
        state.update(choices)
    background.begin_page()
    runpy.run_path(path)["show"]()


def page_text(page, **choices):
    """A page's own HTML on a 6 by 6 grid, once every job has ended."""
    app = AppTest.from_function(script, args=(str(PAGES / f"{page}.py"), choices), default_timeout=120)
    for _ in range(3):
        app.run()
        for thread in threading.enumerate():
            if thread.name == "kstep-job":
                thread.join()
    assert not app.exception
    return " ".join(element.proto.body for element in app.main.get("html"))


@pytest.fixture
def at_k(monkeypatch):
    """Has `change` alter the run of every solve at one k."""

    def install(k, change):
        def solve(network, settings, run):
            return solve_settings(network, settings, change(run) if settings.k == k else run)

        monkeypatch.setattr(store.STORE, "solve", solve)

    return install


def refuse(run):
    raise InputError("These catchments are too large.")


def stop(run):
    run.cancel.set()
    return run


def test_explore_says_why_its_sweep_ended(at_k):
    at_k(7, refuse)
    text = page_text("explore")
    assert "Proven best" in text
    assert "The charts are incomplete. These catchments are too large." in text


def test_method_shows_a_refused_solve(at_k):
    at_k(3, refuse)
    assert "These catchments are too large." in page_text("method", topic="measures", k=3)


def test_method_shows_a_stopped_count(monkeypatch):
    def stopped(network, run):
        raise StoppedError

    monkeypatch.setattr(measures, "shortest_path_ratio", stopped)
    assert "stopped before it had an answer" in page_text("method", topic="measures")


def test_a_goal_is_out_of_reach_only_when_that_is_proven(at_k):
    assert "This walk cannot reach that share" in page_text("tradeoffs", question="goal", goal=90, k=1)
    at_k(1, lambda run: replace(run, time_limit=0))
    assert "The search for this walk was not finished" in page_text("tradeoffs", question="goal", goal=90, k=1)


def test_a_stopped_goal_claims_nothing_of_later_walks(at_k):
    at_k(2, stop)
    text = page_text("tradeoffs", question="goal", goal=5, k=8)
    assert "The search for this walk was not finished" in text
    assert ", and at most " in text


def test_stopped_budgets_do_not_ask_for_a_longer_route(at_k):
    at_k(9, stop)
    text = page_text("tradeoffs", question="budgets", k=5)
    assert "stopped before it came to this walk and length" in text
    assert "Allow a longer one" not in text
