import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest
from streamlit.errors import StreamlitInvalidLayoutContextError
from streamlit.testing.v1 import AppTest

import kstep_core as ks
from kstep_app.jobs import background
from kstep_app.jobs.background import Job
from kstep_core.sources.generators import grid


def test_a_narrower_gap_is_news_even_when_the_route_is_the_same():
    best = ks.solve(grid(5, 5), 1)
    ready, redraws = threading.Event(), []

    def work(run):
        ready.wait()
        for factor in (10, 10, 2):
            run.report("Proving", 0.5, replace(best, upper_bound=factor * best.coverage, optimal=False))
            redraws.append(job.version)
        return []

    job = Job("key", work)
    ready.set()
    job.finished.wait()
    assert redraws == [1, 1, 2]


@pytest.fixture
def own(monkeypatch):
    """A visitor's jobs, where the newest run has asked for one job, and is waiting for it."""
    own = background.VisitorJobs()
    monkeypatch.setattr(background, "own_jobs", lambda: own)
    own.jobs["route"] = Job("new", lambda run: [run.cancel.wait()])
    own.drawn["sweep"], own.jobs["sweep"] = (0, True), Job("new", lambda run: [run.cancel.wait()])
    yield own
    own.drop(own.jobs)


def run_script(step):
    """Call `step` in a script run, with the function by which Streamlit tells that run that another has begun."""

    def script(step):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        step(get_script_run_ctx().script_requests.request_stop)

    assert not AppTest.from_function(script, args=[step], default_timeout=60).run().exception


@pytest.mark.parametrize(
    "step",
    [
        background.begin_page,
        lambda: background.stream("route", "old", lambda run: []),
        lambda: background.end_page("Explore", "old"),
    ],
    ids=["begin_page", "stream", "end_page"],
)
def test_an_overtaken_run_leaves_the_newer_runs_jobs_alone(own, step):
    jobs = dict(own.jobs)
    run_script(lambda overtake: (overtake(), step()))
    assert (own.jobs, own.drawn) == (jobs, {"sweep": (0, True)})
    assert not any(job.cancel.is_set() for job in jobs.values())


def test_a_run_overtaken_while_it_waits_does_not_mark_its_job_as_drawn(own):
    run_script(lambda overtake: background.single("other", "old", lambda run: overtake(), wait=60))
    assert "other" in own.jobs
    assert own.drawn == {"sweep": (0, True)}


@pytest.mark.parametrize("overtaken", [True, False])
def test_losing_a_progress_bar_is_a_fault_only_in_the_newest_run(own, overtaken):
    faults = []

    def step(overtake):
        def progress(*_):
            if overtaken:
                overtake()
            raise StreamlitInvalidLayoutContextError("The bar has no place on the page")

        try:
            background._move_bars([(SimpleNamespace(progress=progress), own.jobs["route"])])
        except StreamlitInvalidLayoutContextError as fault:
            faults.append(fault)

    run_script(step)
    assert len(faults) == (not overtaken)


def test_a_page_is_drawn_again_if_a_job_ends_between_two_of_its_looks(own):
    release = threading.Event()

    def step(_):
        job = background.single("other", "key", lambda run: release.wait(), wait=0)
        release.set()
        job.finished.wait()
        background.single("other", "key", lambda run: None)

    run_script(step)
    assert own.drawn["other"] == (0, True)
