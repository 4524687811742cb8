"""A click can end a run of the script at any look at the state. No change to a visit is left half made by that."""

import itertools
import threading

import numpy as np
import pytest

import kstep_core as ks
from kstep_app import link, state
from kstep_app.choices import DEMAND_FILE
from kstep_app.disk import Upload
from kstep_app.keeping import kept_work
from kstep_app.sidebar import boxes, feeds, own_data, picker
from kstep_app.state import Box, Visit, uninterrupted
from kstep_app.widgets import forms
from kstep_core.analysis.saved import SavedScenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.settings import Settings
from kstep_core.sources.generators import grid

PEOPLE = (Upload("1", "people.csv", b"id,people"),)


class OvertakenError(Exception):
    pass


class Session(dict):
    """Stands for Streamlit's session state, which ends an overtaken run instead of answering it."""

    looks_left = np.inf

    def __getitem__(self, key):
        self.looks_left -= 1
        if self.looks_left < 0:
            raise OvertakenError
        return super().__getitem__(key)


@pytest.fixture
def begin(monkeypatch):
    """Starts a visit with people and a feed on an uploaded network."""

    def new_session():
        session = Session(visit=Visit())
        monkeypatch.setattr(state.st, "session_state", session)
        kept_work.set_network(grid(4, 5), None)
        state.update({"picker": "upload", "demand": ks.Demand("jobs", np.ones(20)), "count": DEMAND_FILE})
        state.update({"feeds": (Upload("2", "today.zip", b"PK"),)})
        state.state.inputs.boxes["demand"] = Box(handed=PEOPLE, applied="read", files=PEOPLE)
        return session

    return new_session


def seen(session):
    session.looks_left = np.inf
    visit = session["visit"]
    held = {name: (boxes.box(name).emptied, boxes.box(name).handed) for name in kept_work.NETWORK_BOXES}
    parameters = {key: text for key, text in link.parameters_now().items() if key != "own"}
    choices = visit.choices
    return visit.inputs.picker, choices.network.node_count, bool(choices.demand), visit.inputs.feeds, held, parameters


def choosing_a_city(session):
    widget = forms.bound("picker", "upload", picker._pick)
    session[widget["key"]] = "nauru"
    return widget["on_change"]


CHANGES = {
    "a city is chosen": choosing_a_city,
    "a link is followed": lambda _: lambda: picker.follow_link({"city": "nauru", "k": "7"}),
    "an upload has loaded": lambda _: lambda: kept_work.receive_network(grid(4, 6), None),
    "its streets are read again": lambda _: lambda: kept_work.reread_network(grid(4, 6), None),
    "a scenario is shown": lambda _: (
        lambda: kept_work.adopt(SavedScenario(Scenario("Nauru", ks.load("nauru"), Settings(k=7))))
    ),
    "people are removed": lambda _: own_data._remove_demand,
    "a feed is removed": lambda _: lambda: feeds._remove("today.zip"),
    "everything is forgotten": lambda _: kept_work.forget_everything,
}


@pytest.mark.parametrize("prepare", CHANGES.values(), ids=CHANGES)
def test_a_change_is_made_whole_or_not_at_all(begin, prepare):
    before, outcomes = seen(begin()), []
    for looks in itertools.count():
        session = begin()
        change = prepare(session)
        session.looks_left = looks
        try:
            change()
        except OvertakenError:
            outcomes.append(seen(session))
        else:
            break
    after = seen(session)
    assert after != before
    assert [outcome for outcome in outcomes if outcome not in (before, after)] == []


def test_a_newer_run_waits_for_the_change_in_hand(begin):
    begin()
    walks = []
    newer = threading.Thread(target=lambda: walks.append((state.state.choices.k, state.state.choices.radius)))
    with uninterrupted():
        state.update({"k": 7})
        newer.start()
        newer.join(0.2)
        state.update({"radius": 700.0})
    newer.join()
    assert walks == [(7, 700.0)]
