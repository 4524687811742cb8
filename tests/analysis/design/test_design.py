"""`ks.design`: its rules, what it leaves alone, and what it says."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.design.brief import Brief
from kstep_core.analysis.design.choices import curves_around, if_slower
from kstep_core.analysis.design.designer import Designer
from kstep_core.analysis.design.preparing.sample import in_metres
from kstep_core.analysis.design.rules import Rules
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.plan import OFF_NETWORK
from kstep_core.render.charts import design_charts
from kstep_core.render.text import design_words
from kstep_core.routing.driving import drive, follow, moves_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests.analysis.design.towns import QUICK, SHORT_TRIPS, SIZE, one_way_town, people
from tests.builders import town
from tests.evaluation.timetables import planned, timetabled

TOWN = town(SIZE)
PEOPLE = people(TOWN)


def designed(source=TOWN, buses=8, **options):
    return ks.design(source, buses, **{"demand": PEOPLE} | QUICK | options)


def judged(plan):
    return ks.evaluate(plan, demand=PEOPLE, **SHORT_TRIPS)


def summary(plan):
    return [(line.name, line.service, [each.calls.nodes.tolist() for each in line.patterns]) for line in plan.lines]


@pytest.fixture(scope="module")
def today():
    starts = np.arange(11 * 3600, 14 * 3600, 300)
    return ks.Plan(
        TOWN,
        [
            timetabled("1", [(0, 2), (4, 2), (8, 2), (11, 2)], [0, 300, 600, 900], starts),
            timetabled("2", [(3, 0), (3, 5), (3, 11)], [0, 450, 900], starts),
            timetabled("X", [(8, 8), (11, 8), (60, 8)], [0, 200, 900], starts, nodes=[0, 0, OFF_NETWORK]),
            timetabled("T", [(0, 11), (11, 0)], [0, 200], starts, mode="tram"),
        ],
    )


def quickest_paths_in(moves, nodes):
    """Return the fewest quickest paths that some junctions can be cut into."""
    count = start = 0
    while start < len(nodes) - 1:
        ends = range(len(nodes) - 1, start, -1)
        times = ((end, follow(moves, nodes[start : end + 1]), drive(moves, nodes[[start, end]])) for end in ends)
        start = next(end for end, own, quickest in times if own.measures[0] == quickest.measures[0])
        count += 1
    return count


@pytest.mark.parametrize("seed", range(3))
def test_every_line_keeps_to_the_rules(seed):
    network = one_way_town(seed)
    demand = people(network, seed)
    plan = designed(network, 12, demand=demand, min_served=70, max_apart=300, max_minutes=11, stops=(250, 700))
    moves = moves_of(network, Settings(bus=True))
    assert len(plan.lines) > 1
    assert 11 <= ks.evaluate(plan, demand=demand, **SHORT_TRIPS).buses <= 12
    for line in plan.lines:
        assert line.service.minutes in range(4, 31)
        for pattern, other in itertools.permutations(line.patterns):
            nodes = pattern.course.nodes
            assert len(set(nodes.tolist())) == len(nodes)
            assert nodes[-1] == other.course.nodes[0]
            assert follow(moves, nodes) is not None
            assert pattern.turning_loop is not None
            assert quickest_paths_in(moves, nodes) <= 3
            assert 4 <= pattern.course.minutes <= 11
            assert np.diff(pattern.calls.metres).min() >= 250
            stops, others = (in_metres(network, each.calls.xy) for each in (pattern, other))
            assert np.linalg.norm(stops[:, None] - others, axis=2).min(axis=1).max() <= 300


def test_a_seed_gives_one_plan_on_any_number_of_threads():
    first = summary(designed(threads=1, chains=3))
    assert summary(designed(threads=3, chains=3)) == first
    assert summary(designed(threads=1, chains=3, seed=1)) != first


def test_closed_streets_are_not_driven():
    used = {street for line in designed().lines for each in line.patterns for street in each.course.streets.tolist()}
    closed = tuple(sorted(used)[::3])
    plan = designed(ks.Plan(TOWN, closed_streets=closed))
    assert plan.closed_streets == closed
    assert plan.lines
    assert not any(np.isin(each.course.streets, closed).any() for line in plan.lines for each in line.patterns)


@pytest.mark.parametrize(
    ("keep", "staying"), [(None, "XT"), ("none", "T"), ("all", "12XT"), ("2", "2T"), (["1", "X"], "1XT")]
)
def test_the_lines_that_stay(today, keep, staying):
    plan = designed(buses=4, existing=today, keep=keep, effort=0.005)
    assert plan.lines[: len(staying)] == tuple(map(today.line, staying))
    assert [line.name for line in plan.lines[len(staying) :]][:1] == ["N1"]
    assert not any(line.feed for line in plan.lines[len(staying) :])


def test_todays_fleet_and_share_are_the_defaults(today):
    before = judged(today)
    plan = designed(buses="today", existing=today)
    after = judged(plan)
    new_buses = sum(each.buses for each in after.lines if not each.line.feed)
    assert new_buses == int(before.lines[0].buses + before.lines[1].buses) == 6
    assert after.served >= before.served
    assert after.access > before.access
    assert any("Crowding" in note for note in plan.notes)


def test_a_locked_line_stays_and_the_others_fit_round_it():
    locked = planned("Spine", [(5, row) for row in range(0, 12, 2)], range(0, 300, 50), 2).edited(locked=True)
    loose = planned("Old", [(0, 0), (1, 1)], [0, 60])
    plan = designed(ks.Plan(TOWN, [locked, loose]), min_served=0, effort=0.05)
    assert plan.lines[0] is locked
    assert loose not in plan.lines
    blind = designed(effort=0.05).with_line(locked)
    assert judged(plan).access > judged(blind).access


def test_a_fleet_that_is_too_small_serves_as_many_as_it_can():
    plan = designed(buses=1, min_served=99)
    found = judged(plan)
    assert found.buses == 1
    assert found.served > judged(designed(buses=1)).served
    (note,) = [note for note in plan.notes if "too small" in note]
    assert f"{found.served_share:.1%}" in note


def test_the_lines_run_in_the_hour_analysed():
    for depart in ("00:10", "05:30", "23:30"):
        plan = designed(depart=depart, effort=0.002)
        then = ks.evaluate(plan, demand=PEOPLE, **SHORT_TRIPS | {"depart": depart})
        by_day = plan.edited(lines=[line.edited(service=replace(line.service, start=6)) for line in plan.lines])
        assert then.access == pytest.approx(judged(by_day).access)


def test_a_stop_or_a_time_limit_keeps_the_best_so_far():
    cancel = threading.Event()

    def stop_once_searching(step):
        if step.stage == "Designing the network":
            cancel.set()

    on_foot = judged(ks.Plan(TOWN)).access
    for ending in ({"cancel": cancel, "progress": stop_once_searching}, {"time_limit": 0}):
        found = judged(designed(effort=1000, **ending))
        assert found.buses <= 8
        assert found.access > on_foot
    with pytest.raises(ks.KstepError, match="Stopped before"):
        designed(cancel=cancel)


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ({"buses": 0}, "buses"),
        ({"buses": "many"}, "buses"),
        ({"buses": 10**6}, "buses"),
        ({"buses": "today"}, "existing"),
        ({"min_served": 101}, "min_served"),
        ({"keep": "7"}, "keep"),
        ({"keep": ["all", "7"]}, "keep"),
        ({"start": "today"}, "start"),
        ({"min_headway": 40}, "min_headway"),
        ({"headway": 7.5}, "headway"),
        ({"stops": (600, 300)}, "stops"),
        ({"max_rides": 0}, "max_rides"),
        ({"service_day": "monday"}, "service_day"),
        ({"min_minutes": 60}, "min_minutes"),
    ],
)
def test_what_cannot_be_designed_is_refused_by_name(options, option):
    with pytest.raises(ks.KstepError) as refusal:
        designed(**options)
    assert option in refusal.value.options


def test_the_curves_and_slower_buses(today):
    brief = Brief(8, keep="none", rules=Rules(min_minutes=4), effort=0.02, chains=1)
    designer = Designer(today, today, PEOPLE, Assumptions(**SHORT_TRIPS), brief, Run())
    design = designer.design(Run())
    slower = if_slower(designer, design, Run())
    assert slower.buses == design.evaluation.buses
    assert slower.today.access < slower.access < design.evaluation.access
    assert design_words.slower_finding(design, slower).endswith("The gain survives.")
    assert design_words.slower_finding(design, judged_against(today, design)).endswith("does not survive.")

    curves = curves_around(designer, design, Run())
    served = [each.evaluation.served for each in curves.by_served]
    assert len(served) > 2
    assert served == sorted(served)
    assert curves.by_served[-1].evaluation.access < max(each.evaluation.access for each in curves.by_served)
    assert [each.fleet for each in curves.by_fleet] == [4, 6, 8, 10, 12]
    assert all(each.buses <= each.fleet for each in (*curves.by_served, *curves.by_fleet))
    assert curves.by_fleet[0].evaluation.access < curves.by_fleet[-1].evaluation.access
    points = design_charts.access_against_fleet(curves, design).data[0]
    assert list(points.y) == [getattr(curves, name)[index].evaluation.access for name, index in points.customdata]


def judged_against(today, design):
    """Return the figures of a design that has lost all its new lines."""
    return ks.evaluate(design.plan.edited(lines=today.lines[-1:]), today=today, demand=PEOPLE, **SHORT_TRIPS)


@pytest.mark.parametrize(("trips", "is_warned"), [({}, False), ({"minutes": 90}, True)])
def test_a_design_says_when_access_cannot_judge_it(trips, is_warned):
    assert any("hardly tells one design from another" in note for note in designed(**trips).notes) == is_warned


def test_where_everyone_can_walk_everywhere_no_line_is_needed_and_none_is_called_impossible():
    plan = designed(minutes=90, max_walk=90)
    assert (plan.lines, "People reach nearly everything" in plan.notes[0]) == ((), True)
