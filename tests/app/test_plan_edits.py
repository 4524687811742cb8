"""The edits that the map and the list send, applied to a workspace with no page."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import kstep_core as ks
from kstep_app.plan.edits import apply_to
from kstep_app.workspace import Workspace
from kstep_core.analysis.editing.lines import draw_line
from kstep_core.plan import Headway, Plan, Timetable
from kstep_core.render.maps.drawing import to_map
from tests.analysis.editing.towns import SIZE, node, todays_plan
from tests.builders import at, town

IDS = itertools.count()


def edit(action, line=None, **details):
    return {"id": str(next(IDS)), "action": action, "line": line, **details}


def drawing(*places, **details):
    stroke = next(IDS)
    return [edit("draw", at=at(*place), stroke=stroke, **details) for place in places]


def apply(work, *edits):
    apply_to(work, "map", edits)
    return work.plan


@pytest.fixture
def work():
    today = todays_plan()
    made = Workspace(Plan(today.network))
    made.set_today(today, "weekday")
    return made


def test_edits_that_are_sent_again_are_applied_once_and_can_be_undone(work):
    clicks = drawing((0, 0), (6, 0), (6, 9))
    apply(work, *clicks[:2])
    plan = apply(work, *clicks)
    assert [line.name for line in plan.lines] == ["7", "New 1"]
    assert plan.lines[1].waypoints == (node(0, 0), node(6, 0), node(6, 9))
    assert apply(work, *clicks) is plan
    assert apply(work, edit("undo"), edit("undo"), edit("undo")).lines == work.today.lines
    assert apply(work, edit("redo"), edit("redo")) is plan
    assert work.line_with(work.chosen) is plan.lines[1]


def test_quick_edits_reach_the_line_that_was_meant(work):
    apply(work, *drawing((0, 0), (6, 0)), *drawing((0, 9), (6, 9)))
    _, first, second = map(work.key_of, work.plan.lines)
    plan = apply(
        work,
        edit("name", second, value="  <b>Hill</b> "),
        edit("delete", first),
        edit("headway", second, value=7.5),
        edit("start", second, value="05:30"),
        edit("copy", second),
    )
    assert [line.name for line in plan.lines] == ["7", "<b>Hill</b>", "<b>Hill</b> copy"]
    assert plan.lines[1].service == Headway(7.5, 16, 5.5)
    assert plan.lines[1].colour != plan.lines[2].colour


@pytest.mark.parametrize(
    ("action", "details", "reason"),
    [
        ("headway", {"value": 0}, "from 1 to 1,440"),
        ("hours", {"value": None}, "from 1 to 24"),
        ("name", {"value": " "}, "needs a name"),
        ("colour", {"value": "red;"}, "#rrggbb"),
        ("bend", {"held": at(3, 4), "at": at(3, 8)}, "is locked"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why_and_changes_nothing(work, action, details, reason):
    key = work.key_of(work.plan.lines[0])
    plan = apply(work, edit("lock", key))
    assert apply(work, edit(action, key, **details)) is plan
    assert reason in str(work.message[0])


def test_todays_line_is_run_more_often_put_back_and_follows_another_day(work):
    key = work.key_of(work.plan.lines[0])
    work.shown = ks.evaluate(work.plan, window=1, minutes=5)
    service = apply(work, edit("hours", key, value=4)).lines[0].service
    assert (service.minutes, service.hours, service.start) == pytest.approx((20, 4, 8), abs=0.01)
    assert apply(work, edit("restore", key)).lines[0].service is work.today.lines[0].service
    apply(work, edit("run", key, on=False), *drawing((0, 0), (6, 0)))

    sunday = work.today.edited(lines=[work.today.lines[0].edited(service=Timetable(work.today.lines[0].service.trips))])
    work.set_today(sunday, "sunday")
    assert [(line.name, line.running) for line in work.plan.lines] == [("7", False), ("New 1", True)]
    assert work.plan.lines[0].service is apply(work, edit("undo")).lines[0].service is sunday.lines[0].service
    work.set_today(None, "")
    assert len(work.plan.lines) == 1


def test_a_rough_click_prefers_a_main_road():
    network = town(SIZE)
    classes = np.where(network.edges[:, 1] < SIZE, "primary", "residential").astype(object)
    work = Workspace(Plan(replace(network, road_classes=classes)))
    assert apply(work, *drawing((0, 0.6), (9, 5), leeway=200)).lines[0].waypoints == (node(0, 0), node(9, 5))
    assert apply(work, *drawing((0, 0.6), (9, 5), leeway=20)).lines[1].waypoints == (node(0, 1), node(9, 5))


def test_a_click_on_a_flat_map_means_the_junction_under_it():
    flat = town(
        SIZE, on_globe=False, xy=np.array([(500 + 3 * (n % SIZE), -4 * (n // SIZE)) for n in range(SIZE**2)], float)
    )
    work = Workspace(Plan(flat))
    clicks = [edit("draw", at=place, stroke="one") for place in to_map(flat, flat.xy[[3, 200]]).tolist()]
    (line,) = apply(work, *clicks).lines
    assert line.waypoints == draw_line(Plan(flat), [3, 200]).waypoints == (3, 200)
