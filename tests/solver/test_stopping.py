"""What is left when a search is stopped: while a detour is sought, and while a bus's turns are listed."""

import threading

import pytest

import kstep_core as ks
from kstep_core.solver import turns
from kstep_core.solver.detours.search import DetourSearch
from kstep_core.solver.warm_up import warm_up
from tests import builders


@pytest.mark.parametrize("options", [{}, {"route_by": "length"}, {"bus": True}, {"bends": 2}], ids=str)
@pytest.mark.parametrize("step", ["_scratch", "_anneal", "_wave"])
def test_a_stopped_detour_is_no_worse_than_the_direct_route(options, step, monkeypatch):
    network = ks.load("helsinki")
    direct = ks.solve(network, 2, **options | {"bends": 1})
    cancel = threading.Event()
    warm_up()  # It searches too.
    original = getattr(DetourSearch, step)

    def stop_first(*arguments):
        cancel.set()
        return original(*arguments)

    monkeypatch.setattr(DetourSearch, step, stop_first)
    stopped = ks.solve(network, 2, detour=30, cancel=cancel, **options)
    assert not stopped.optimal
    assert direct.coverage <= stopped.coverage <= stopped.upper_bound


def test_more_bends_are_tried_before_the_proof_of_one(monkeypatch):
    seen = []
    prove = DetourSearch._prove_one_bend

    def watched(search, engine):
        seen.append(search.incumbent().coverage)
        prove(search, engine)

    network = ks.load("helsinki")
    options = {"k": 1, "route_by": "length", "detour": 60}
    one_bend = ks.solve(network, **options)
    monkeypatch.setattr(DetourSearch, "_prove_one_bend", watched)
    assert ks.solve(network, bends=3, **options).coverage >= seen[0] > one_bend.coverage


@pytest.fixture
def stopped_while_listing(monkeypatch):
    """An event that is set as soon as the listing of turns begins. That listing does not end during the test."""
    cancel = threading.Event()
    ended = threading.Event()

    def never_ends(*_):
        cancel.set()
        assert ended.wait(120)

    monkeypatch.setattr(turns, "STOPPABLE_FROM", 0)
    monkeypatch.setattr(turns, "driving_of", never_ends)
    yield cancel
    ended.set()


def test_listing_the_turns_can_be_stopped(stopped_while_listing):
    town = builders.town()
    line = ks.solve(town, 1, bus=True, source=town.ids[2], cancel=stopped_while_listing)
    assert (line.path, line.minutes, line.optimal) == ([town.ids[2]], 0, False)
    assert line.upper_bound == town.node_count


def test_two_pins_then_have_no_line_yet(stopped_while_listing):
    town = builders.town()
    with pytest.raises(ks.NoRouteError, match="Allow it more time"):
        ks.solve(town, 1, bus=True, source=town.ids[0], target=town.ids[2], cancel=stopped_while_listing)


def test_turns_that_are_listed_aside_give_the_same_line(monkeypatch):
    expected = ks.solve(builders.town(), 1, bus=True)
    monkeypatch.setattr(turns, "STOPPABLE_FROM", 0)
    line = ks.solve(builders.town(), 1, bus=True)
    assert (line.path, line.optimal) == (expected.path, True)
