import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.editing import lines
from kstep_core.analysis.editing.baseline import on_todays_service
from kstep_core.analysis.editing.closures import close_street
from kstep_core.analysis.editing.stops import add_stop, remove_stop
from kstep_core.plan import Timetable
from tests.analysis.editing.towns import node, street, todays_plan
from tests.builders import at

PLAN = todays_plan()
LINE = PLAN.lines[0]


def assert_in_order(line):
    for pattern, trips in line.runs():
        assert trips.arrivals.shape == trips.departures.shape == (24, len(pattern.calls.names))
        assert (trips.arrivals[:, 1:] >= trips.departures[:, :-1]).all()
        assert (np.diff(pattern.calls.seconds) > 0).all()
        assert (np.diff(pattern.calls.metres) > 0).all()


def test_a_dragged_line_keeps_its_stops_and_times_outside_the_stretch():
    assert lines.waypoints_of(PLAN.network, LINE)[::2] == (node(0, 4), node(14, 4))
    dragged = lines.drag_line(PLAN, LINE, at(3, 4), at(3, 8))
    assert_in_order(dragged)
    for (pattern, trips), (old, old_trips), order in zip(dragged.runs(), LINE.runs(), (1, -1), strict=True):
        assert pattern.calls.names[::order][-5:] == ("Stop 8", "Stop 10", "Stop 12", "Stop 14", "Stop 60")
        assert pattern.shape[:, 1].max() == pytest.approx(at(0, 8)[1])
        assert pattern.shape[[0, -1]] == pytest.approx(old.shape[[0, -1]])
        assert (trips.departures[:, 0] == old_trips.departures[:, 0]).all()
        assert (np.abs(np.diff(trips.arrivals[:, ::order][:, -5:])) == 100).all()
        # Eight more blocks of 222 m, at the timetable's 286 m in 100 s, which is slower than the plan's pace.
        assert trips.arrivals[0, -1] - old_trips.arrivals[0, -1] == pytest.approx(8 * 222 / 2.86, abs=15)


def test_an_end_is_moved_or_dropped_unless_the_line_runs_on():
    moved = lines.move_waypoint(PLAN, LINE, 0, at(8, 12))
    assert_in_order(moved)
    assert moved.patterns[0].calls.nodes[0] == moved.patterns[1].calls.nodes[-1] == node(8, 12)
    assert (moved.service.trips[0].arrivals[:, -5:] == LINE.service.trips[0].arrivals[:, -5:]).all()
    shorter = lines.remove_waypoint(PLAN, LINE, 0)
    assert_in_order(shorter)
    assert shorter.patterns[0].calls.names == shorter.patterns[1].calls.names[::-1] == LINE.patterns[0].calls.names[4:]
    with pytest.raises(ks.InputError, match="runs on from there"):
        lines.move_waypoint(PLAN, LINE, 2, at(8, 12))


def test_a_stop_is_added_or_removed_without_changing_the_other_times():
    added = add_stop(PLAN, LINE, at(3, 4.1))
    assert_in_order(added)
    assert added.patterns[0].calls.xy[2] == pytest.approx(at(3, 4), abs=1e-5)
    assert added.patterns[0].calls.seconds[:4] == pytest.approx([0, 100, 150, 200], abs=1)
    again = remove_stop(PLAN, added, at(3, 4))
    for (pattern, trips), (old, old_trips) in zip(again.runs(), LINE.runs(), strict=True):
        assert pattern.calls.names == old.calls.names
        assert (trips.departures == old_trips.departures).all()


def test_a_closure_names_todays_lines_on_the_street():
    assert close_street(PLAN, street(PLAN.network, node(2, 4), node(3, 4))).still_using == (LINE,)
    assert close_street(PLAN, street(PLAN.network, node(2, 4), node(2, 5))).still_using == ()


def test_edits_are_carried_over_to_another_day():
    other = LINE.edited(name="8", route_ids=("8",))
    own = lines.draw_line(PLAN, [0, 5])
    plan = PLAN.edited(lines=[LINE.edited(running=False), other.edited(headway=5), own])
    sunday = PLAN.edited(lines=[LINE.edited(service=Timetable(LINE.service.trips)), other, LINE.edited(feed="rail")])
    off, often, rail, kept = on_todays_service(plan, sunday).lines
    assert (off.running, off.service) == (False, sunday.lines[0].service)
    assert (often.service.minutes, rail, kept) == (5, sunday.lines[2], own)
    assert on_todays_service(plan, None).lines == (own,)
