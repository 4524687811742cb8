"""The figures of small plans, worked out by hand. In the town, a column is 143 m wide and a row 222 m tall."""

import gc
import threading
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import kstep_core as ks
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.change import change_between
from kstep_core.evaluation.transit import kept, zones
from kstep_core.evaluation.transit.services import draw_phases
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.evaluation.travel_times import isochrone
from kstep_core.plan import OFF_NETWORK, Costs, Footpath, Headway, Line, Pace, Plan, Timetable, Trips
from kstep_core.render.text import access_words
from kstep_core.render.text.access_words import figure_cells
from kstep_core.render.text.plan_figures import headline
from tests.builders import at, town
from tests.evaluation import test_speed_fit as fitting
from tests.evaluation.timetables import demand_at, pattern, planned, random_points, timetabled

HOUR = 3600
TOWN = town(21)
ENDS = [(0, 0), (20, 0)]
HOMES = [at(0, 0), at(20, 0), at(0, 20)]
DEMAND = demand_at(TOWN, HOMES, population=[60, 30, 10], jobs=[1, 100, 0], low_income=[5, 0, 5], schools=[0, 0, 1])
EVERY_TEN = planned("1", ENDS, [0, 600])


def judged(*lines, demand=DEMAND, **assumptions):
    return ks.evaluate(Plan(TOWN, lines), demand=demand, **assumptions)


def frame(*cells):
    return pd.DataFrame([at(*cell) for cell in cells], columns=["lon", "lat"]).assign(id=list("abc")[: len(cells)])


def test_a_line_takes_people_to_the_jobs_at_its_other_end():
    found = judged(EVERY_TEN)
    assert (found.total, found.served, found.frequent, found.served_share) == (100, 90, 90, 0.9)
    assert found.points.access.tolist() == [101, 101, 0]
    assert (found.access, found.worst_tenth, found.opportunities) == (90.9, 0, 101)
    assert (found.label, found.to, found.assumptions.depart, found.notes) == ("population", "jobs", "12:00", ())
    assert (found.buses, found.cost) == (3, 3 * 16 * 365 * 100)
    assert found.groups == {"low_income": (10, 5, 5, 50.5, 0)}


@pytest.mark.parametrize(("headway", "minutes"), [(4, 13), (10, 16), (30, 26)])
def test_the_median_trip_waits_half_a_headway_after_the_boarding_minute(headway, minutes):
    times = ks.travel_times(Plan(TOWN, [planned("1", ENDS, [0, 600], headway)]), frame(*ENDS))
    assert times.minutes.tolist() == pytest.approx([0, minutes, minutes, 0], abs=headway / 30)


def test_with_no_line_access_is_on_foot_within_the_longest_walk():
    off = EVERY_TEN.edited(running=False)
    assert judged(off).points.access.tolist() == [1, 100, 0]
    assert judged(off, minutes=36, max_walk=36).points.access.tolist() == [101, 101, 0]  # 2,860 m take 35.75 minutes.
    assert judged(off, minutes=36, max_walk=35).access == judged(off, minutes=35, max_walk=36).access == 30.6
    assert (judged(off).served, judged(off).buses, judged(EVERY_TEN, max_rides=0).access) == (0, 0, 30.6)
    assert "on foot alone" in judged().notes[0]


def test_frequent_stops_add_up_the_lines_that_share_a_next_stop():
    def frequent(*lines):
        return judged(*lines).frequent

    half_hourly = planned("1", ENDS, [0, 600], 30)
    assert [frequent(planned("1", ENDS, [0, 600], headway)) for headway in (15, 16)] == [90, 0]
    assert frequent(half_hourly, half_hourly.edited(name="2")) == 90
    assert frequent(half_hourly, planned("2", [(0, 0), (10, 10)], [0, 600], 30)) == 0
    quarters = 12 * HOUR + 900 * np.arange(4)
    assert frequent(timetabled("3", ENDS, [0, 600], quarters)) == 60
    assert frequent(timetabled("3", ENDS, [0, 600], quarters + 900)) == 0
    assert frequent(EVERY_TEN.edited(headway=30), timetabled("3", ENDS, [0, 600], quarters, pick_up=[0, 0])) == 0


def test_a_timetable_s_buses_are_the_mean_running_on_the_network_with_layover():
    cells = [(-40, 0), *ENDS]
    starts = np.arange(10 * HOUR, 14 * HOUR, 600)
    line = timetabled("1", cells, [0, 900, 2100], starts, nodes=[OFF_NETWORK, 0, 20])
    none = np.empty((0, 3), np.int32)
    periods = Timetable((Trips(none, none, np.array([[10 * HOUR, 14 * HOUR, 600]], np.int32)),))
    for each in (line, line.edited(service=periods)):
        found = judged(each, each.edited(mode="rail"))
        assert [figures.buses for figures in found.lines] == pytest.approx([2.2, 0])
        assert found.cost == pytest.approx(24 / 3 * 1.1 * 365 * 100)


def test_the_hour_is_noon_unless_little_runs_then():
    mornings = np.arange(7 * HOUR, 8 * HOUR, 300)
    assert judged(timetabled("1", ENDS, [0, 600], [*mornings, 12 * HOUR])).assumptions.depart == "07:00"
    noons = np.arange(12 * HOUR, 13 * HOUR, 900)
    assert judged(timetabled("1", ENDS, [0, 600], [*mornings, *noons])).assumptions.depart == "12:00"
    assert judged(planned("N", ENDS, [0, 600], hours=4, start=22)).assumptions.depart == "00:00"


def test_service_that_costs_something_is_never_shown_as_no_buses():
    found = judged(timetabled("1", ENDS, [0, 600], [12 * HOUR]))
    assert 0 < found.buses < 0.5
    assert headline(found)[3].value == figure_cells(found)[4] == "1"
    assert headline(judged())[3].value == "0"


def test_an_hour_without_service_is_refused_with_the_hours_that_have_it():
    peaks = timetabled("1", ENDS, [0, 600], [7 * HOUR, 7.5 * HOUR, 23.75 * HOUR, 24.5 * HOUR])
    with pytest.raises(ks.InputError, match="from 03:00 to 04:00") as refused:
        judged(peaks, depart="3:00")
    assert "from 07:00 to 07:30" in str(refused.value)
    assert "from 23:45 to 00:30" in str(refused.value)
    assert refused.value.options == ("depart",)
    (note,) = judged(peaks, EVERY_TEN, depart="12:00").notes
    assert "feed.zip" in note
    assert "from 07:00 to 07:30" in note
    assert judged(peaks, depart="00:20", window=1).access == judged(peaks, depart="24:20", window=1).access == 90.6


def test_who_gains_and_who_loses():
    today = Plan(TOWN, [EVERY_TEN])
    plan = Plan(TOWN, [planned("2", [(0, 20), (20, 0)], [0, 600], 5)], costs=Costs(rate=50))
    found = ks.evaluate(plan, today=today, demand=DEMAND)
    change = found.change
    assert change.points.tolist() == [-100, -1, 100]
    assert change.everyone == pytest.approx((100, 90.9, 40.6, 10, 90, 100, 67))
    assert change.access == pytest.approx(found.access - found.today.access)
    assert change.worst_tenth == pytest.approx((10, 0, 100, 10, 0, 100, 0))
    assert found.worst_tenth < 100
    assert "follows the same people" in " ".join(access_words.findings(found))
    assert change.groups["low_income"] == pytest.approx((10, 50.5, 50.5, 5, 5, 100, 100))
    assert (change.served, change.buses, change.cost) == (-50, 2, 2 * 16 * 365 * 50)
    with pytest.raises(ks.InputError, match="same assumptions"):
        change_between(found.today, judged(EVERY_TEN, minutes=45))
    with pytest.raises(ks.InputError, match="same people"):
        change_between(found.today, judged(EVERY_TEN, demand=None))


def test_a_plan_is_judged_at_today_s_hour():
    today = Plan(TOWN, [timetabled("1", ENDS, [0, 600], np.arange(7 * HOUR, 8 * HOUR, 300))])
    assert ks.evaluate(Plan(TOWN, [EVERY_TEN]), today=today, demand=DEMAND).assumptions.depart == "07:00"


def test_planned_lines_take_the_speeds_of_today_s_timetable_unless_they_have_their_own():
    today = fitting.today(10, hours={12: 2})
    line = fitting.planned(100, Pace())
    plan = Plan(today.network, [line])
    found = ks.evaluate(plan, today=today)
    assert found.plan.lines[0].patterns[0].course.minutes == pytest.approx(
        2 * fitting.minutes(fitting.TRUE)[0], rel=0.15
    )
    assert found.speeds.error < 0.15
    assert found.buses > ks.evaluate(plan).buses
    assert ks.evaluate(plan, today=today, keep_speeds=True).plan is plan
    assert ks.evaluate(plan.edited(pace=Pace(turn_seconds=5)), today=today).speeds is None


def test_a_footpath_shortens_walks_to_stops_and_to_jobs():
    demand = demand_at(TOWN, [at(1, 1), at(20, 0)], population=[1, 0], jobs=[0, 1])
    plan = Plan(TOWN, [EVERY_TEN])
    built = plan.edited(footpaths=(Footpath(at(0, 0), at(1, 1)),))  # 264 m, in place of 365.
    figures = [ks.evaluate(each, demand=demand, radius=300, max_walk=4) for each in (plan, built, plan)]
    assert [(each.served, each.access) for each in figures] == [(0, 0), (1, 1), (0, 0)]


def test_a_line_s_phases_depend_on_no_other_line():
    def phases(*lines):
        return list(draw_phases(stops_of(TOWN, lines).workings, 60).items())

    other = planned("2", [(0, 0), (5, 5)], [0, 300])
    alone = dict(phases(EVERY_TEN))
    assert np.array_equal(dict(phases(other, EVERY_TEN.edited(headway=7)))[2], alone[0])
    assert not np.array_equal(alone[0], alone[1])
    assert not np.array_equal(dict(phases(EVERY_TEN, EVERY_TEN))[2], alone[0])
    assert sorted((60 * alone[0]).astype(int)) == list(range(60))


def test_what_is_counted_without_jobs_or_without_demand():
    residents = demand_at(TOWN, HOMES, residents=[60, 30, 10])
    found = judged(EVERY_TEN, demand=residents)
    assert (found.to, found.access) == ("residents", 82)
    assert found.notes == ("The demand has no jobs, so access counts the residents reached.",)
    assert judged(EVERY_TEN, to="Schools").access == 0.1
    with pytest.raises(ks.ColumnChoiceError, match="population, jobs"):
        judged(EVERY_TEN, to="parks")
    assert (judged(demand=None).label, judged(demand=None).total) == ("junctions", 441)
    peopled = town(3, attributes={"height": np.ones(9), "population": np.arange(9.0)})
    assert ks.evaluate(Plan(peopled)).access == 36
    assert ks.evaluate(Plan(town(3, attributes={"height": np.full(9, 2.0)}))).access == 9


def test_a_network_without_coordinates_has_its_stops_at_junctions():
    graph = nx.path_graph(4)
    nx.set_edge_attributes(graph, 2000, "length")
    line = Line("1", (pattern(np.full((2, 2), np.nan), [0, 300], nodes=[0, 3]),), Headway(2))
    plan = Plan(ks.Network.from_networkx(graph), [line])
    assert (ks.evaluate(plan).served, ks.evaluate(plan).points.access.tolist()) == (2, [2, 1, 1, 1])
    times = ks.travel_times(plan, pd.DataFrame({"id": [0]}), pd.DataFrame({"id": [3]}))
    assert times.minutes.tolist() == pytest.approx([7], abs=0.1)
    with pytest.raises(ks.InputError, match="no street lengths"):
        ks.evaluate(Plan(ks.Network.from_networkx(nx.path_graph(4))))


def test_zones_keep_the_mean_and_count_served_people_exactly(monkeypatch):
    random = np.random.default_rng(0)
    xy = random_points(random, 21, 5001)
    demand = demand_at(TOWN, xy, population=random.exponential(size=5001), jobs=random.pareto(2, 5001))
    line = planned("1", [(step, step) for step in range(0, 21, 2)], 60 * np.arange(11))
    merged = judged(line, demand=demand, minutes=15, max_walk=5)
    monkeypatch.setattr(zones, "MOST_POINTS", 5001)
    exact = judged(line, demand=demand, minutes=15, max_walk=5)
    assert "5,001 points are merged" in merged.notes[0]
    assert not exact.notes
    assert merged.access == pytest.approx(exact.access, rel=0.02)
    assert (merged.served, merged.frequent, merged.opportunities) == (exact.served, exact.frequent, exact.opportunities)


def test_an_isochrone_agrees_with_travel_times():
    plan = Plan(TOWN, [EVERY_TEN])
    found = isochrone(plan, at(1.5, 0), Assumptions(), DEMAND)
    junctions = pd.DataFrame(TOWN.xy, columns=["lon", "lat"])
    assert found.junctions == pytest.approx(
        ks.travel_times(plan, frame((1.5, 0)), junctions).minutes, nan_ok=True, abs=0.02
    )
    assert found.points == pytest.approx(found.junctions[[0, 20, 420]], nan_ok=True, abs=0.02)
    assert (found.opportunities, np.isnan(found.points).tolist()) == (101, [False, False, True])
    with pytest.raises(ks.InputError, match="from every street"):
        isochrone(plan, at(-30, 0), Assumptions())


def test_travel_times_take_any_frame_of_points():
    import geopandas

    plan = Plan(TOWN, [EVERY_TEN])
    points = frame((0, 0), (20, 0), (-30, 0))
    times = ks.travel_times(plan, points)
    assert (times.from_id + times.to_id).tolist() == ["aa", "ab", "ac", "ba", "bb", "bc", "ca", "cb", "cc"]
    assert times.minutes.notna().tolist() == [True, True, False] * 2 + [False] * 3
    assert "1 of the origins" in times.attrs["notes"][0]
    shapes = geopandas.GeoDataFrame(
        index=points.id, geometry=geopandas.points_from_xy(points.lon, points.lat), crs=4326
    )
    assert ks.travel_times(plan, shapes.to_crs(3035)).minutes.tolist() == pytest.approx(
        times.minutes.tolist(),
        nan_ok=True,
        abs=1 / 3,  # A second more of walking can move the median by a departure or two.
    )
    assert ks.travel_times(plan, points[:0], points).empty
    assert ks.travel_times(plan, points, points[:0]).empty


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (frame(*ENDS).assign(id="a"), "repeat the id 'a'"),
        (frame(*ENDS).drop(columns="lat"), "no positions"),
        (frame(*ENDS).assign(lat=[50, None]), "'b' in the origins is missing"),
        (frame(*ENDS).rename(columns={"lon": "lat", "lat": "lon"}), "swapped"),
        (frame(*ENDS).assign(lon=5e5), "not in degrees"),
        ([at(0, 0)], "not a list"),
        (pd.DataFrame({"lon": np.zeros(8000), "lat": 0}), "pairs"),
    ],
)
def test_bad_points_are_refused(points, cause):
    with pytest.raises(ks.InputError, match=cause):
        ks.travel_times(Plan(TOWN), points)


@pytest.mark.parametrize(
    "wrong",
    [
        {"minutes": 0},
        {"minutes": 241},
        {"window": 1.5},
        {"walk_speed": float("nan")},
        {"max_rides": -1},
        {"max_walk": None},
        {"depart": "8"},
        {"depart": "12:60"},
        {"to": 3},
    ],
)
def test_bad_assumptions_are_refused_by_name(wrong):
    with pytest.raises(ks.InputError) as refused:
        judged(**wrong)
    assert refused.value.options == tuple(wrong)


def test_progress_stop_and_the_time_limit():
    steps = []
    assert judged(EVERY_TEN, progress=steps.append, threads=1).access == judged(EVERY_TEN, threads=3).access
    assert steps
    assert all(0 <= step.fraction <= 1 for step in steps)
    cancel = threading.Event()
    with pytest.raises(ks.KstepError, match="Stopped"):
        judged(EVERY_TEN, cancel=cancel, progress=lambda step: cancel.set())
    with pytest.raises(ks.KstepError, match="time ran out") as refused:
        judged(EVERY_TEN, time_limit=0)
    assert "time_limit" in refused.value.options


def test_what_is_kept_has_a_budget_and_goes_with_its_network(monkeypatch):
    monkeypatch.setattr(kept, "MOST_BYTES", 2500)
    network = town(7)
    for number in range(3):
        kept.keep(network, number, (np.zeros(1000, np.uint8),))
    assert [kept.recall(network, number) is None for number in range(3)] == [True, False, False]
    monkeypatch.undo()
    ks.evaluate(Plan(network, [planned("1", [(0, 0), (6, 0)], [0, 200])]))
    gone = weakref.ref(network)
    del network
    gc.collect()
    assert gone() is None
