"""Designs on a shared server take turns, and one that is stopped still ends with its design."""

import threading

import pytest

import kstep_core as ks
from kstep_app.plan import design_jobs
from kstep_core.analysis.design.brief import Brief
from kstep_core.analysis.design.rules import Rules
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.run import Run
from tests.analysis.design.test_design import PEOPLE, TOWN
from tests.analysis.design.towns import SHORT_TRIPS


def test_a_later_search_waits_and_can_give_up():
    cancel = threading.Event()
    stages = []

    def give_up(step):
        stages.append(step.stage)
        cancel.set()

    waiting = Run(progress=give_up, cancel=cancel)
    with design_jobs.in_turn(Run()), pytest.raises(ks.KstepError, match="its turn"), design_jobs.in_turn(waiting):
        pass
    with design_jobs.in_turn(waiting):  # Both have left the queue, so this has no wait to give up.
        assert stages == ["Waiting for 1 other design on this server"]


def test_a_network_comes_first_and_a_stop_ends_with_the_design():
    brief = Brief(8, rules=Rules(min_minutes=4), effort=1000)
    request = design_jobs.Request(ks.Plan(TOWN), None, PEOPLE, Assumptions(**SHORT_TRIPS), brief, "first")
    cancel = threading.Event()
    news = design_jobs.designs(request, Run(cancel=cancel))
    first = next(news)
    assert first.plan.lines
    assert first.design is None
    cancel.set()
    (last,) = news
    assert last.design.buses <= 8
    assert last.design.evaluation.plan is last.plan
