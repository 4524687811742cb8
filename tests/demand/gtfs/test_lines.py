"""A feed as a plan: its patterns, its times and its days."""

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.demand.gtfs.lines import feed_plan
from kstep_core.plan import OFF_NETWORK
from tests.builders import at, town, zipped
from tests.demand.gtfs.feeds import feed, lines, shapes, timetable, trip

TOWN = town()
HOUR = 3600
BLOCK = 143.4


@pytest.fixture
def plan_of(write):
    return lambda data, *day, **options: feed_plan(read_feeds(TOWN, write(data, "gtfs.zip")), *day, **options)


def test_a_day_s_lines_have_their_patterns_and_times(plan_of):
    plan = plan_of(zipped(feed()))
    assert (plan.name, [line.name for line in plan.lines]) == ("Today", ["A", "Ring"])
    for words in ("Thursday 2025-01-02", "do not run that day: 1.", "never call on the network: 1."):
        assert words in " ".join(plan.notes)
    line = plan.line("A")
    assert [(each.direction, " ".join(each.calls.names)) for each in line.patterns] == [
        (0, "#W M E"),
        (1, "E M #W"),
        (0, "#W M"),
    ]
    pattern, trips = line.runs()[0]
    assert (pattern.calls.nodes.tolist(), pattern.calls.seconds.tolist()) == ([0, 2, 4], [0, 600, 1200])
    assert trips.departures[:, 1].tolist() == [hour * HOUR + 600 for hour in (6, 7, 8, 25)]
    (flight,) = plan_of(zipped(feed()), "sunday").lines
    assert flight.patterns[0].calls.nodes.tolist() == [20, 22, OFF_NETWORK]
    with pytest.raises(ks.InputError, match=r"No line in gtfs\.zip calls on Town that day"):
        plan_of(zipped(feed()), "saturday")


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        ("6:00 - 6:08", [0, 120, 480]),
        ("6:00 6:02 -", [0, 120, 480]),
        ("- 6:02 6:08", [0, 120, 480]),
        ("6:00 6:05 6:04", [0, 300, 300]),
        ("6:00 - -", [0, 29, 115]),
    ],
)
def test_blank_times_are_filled_in_by_distance(plan_of, times, seconds):
    ((pattern, trips),) = plan_of(timetable(trip("r", times, "0,0 1,0 4,0"))).lines[0].runs()
    assert (trips.departures - 6 * HOUR).tolist() == [seconds] == [pattern.calls.seconds.tolist()]


def test_a_clock_that_wraps_at_midnight_runs_on(plan_of):
    ((_, trips),) = plan_of(timetable(trip("r", "23:58 - 0:06", "0,0 1,0 4,0"))).lines[0].runs()
    assert (trips.arrivals - 24 * HOUR).tolist() == [[-120, 0, 360]]


def test_waits_at_stops_and_rules_of_boarding_are_kept(plan_of):
    calls = {"arrival_time": ["5:59", "6:04", "6:20"], "pickup_type": "001", "drop_off_type": "100"}
    ((pattern, trips),) = plan_of(timetable(trip("r", "6:00", "0,0 1,0 4,0", calls))).lines[0].runs()
    assert ((trips.departures - trips.arrivals).tolist(), trips.departures[0, 0]) == ([[60, 360, 0]], 6 * HOUR)
    assert (pattern.calls.pick_up.tolist(), pattern.calls.drop_off.tolist()) == ([1, 1, 0], [0, 1, 1])


def test_frequencies_are_fixed_trips_only_with_exact_times(plan_of):
    header = "trip_id,start_time,end_time,headway_secs,exact_times"
    rows = lines(header, "t0,6:00,6:30,900,1", "t1,7:00,9:00,600,0", "t2,9:00,10:00,1200,")
    templates = (trip("r", times, "0,0 4,0") for times in ("0:00 0:05", "0:00 0:09", "3:00 3:07"))
    peak, later, exact = plan_of(timetable(*templates, frequencies=rows)).lines[0].runs()
    assert (exact[1].departures - 6 * HOUR).tolist() == [[0, 300], [900, 1200]]
    assert (peak[0].calls.seconds[-1], peak[1].periods.tolist()) == (540, [[7 * HOUR, 9 * HOUR, 600]])
    assert (later[0].calls.seconds[-1], later[1].periods.tolist()) == (420, [[9 * HOUR, 10 * HOUR, 1200]])
    assert len(exact[1].periods) == len(peak[1].departures) == 0


@pytest.mark.parametrize(
    ("shape", "stops", "blocks"),
    [
        ([(-3, 0), (9, 0)], "1,0.1 2,0 4,0", [0, 1, 3]),
        ([(9, 0), (-3, 0)], "0,0 2,0 4,0", [0, 2, 4]),
        ([(0, 0), (4, 0), (0, 0)], "0,0 2,0 4,0 1,0 0,0", [0, 2, 4, 7, 8]),
        ([(0, 0), (4, 0), (4, 0.02), (0, 0.02)], "0,0 1,0.02 2,0.02", [0, 1, 2]),
        ([(0, 0), (1, 0)], "0,0 1,0 4,0", [0, 1, 4]),
        ([(50, 50), (60, 50)], "0,0 1,0 4,0", [0, 1, 4]),
    ],
    ids=["longer", "backwards", "out and back", "nearer the way back", "shorter", "another line's"],
)
def test_a_pattern_has_the_part_of_its_shape_that_it_uses(plan_of, shape, stops, blocks):
    (pattern,) = plan_of(timetable(trip("r", "6:00", stops, shape_id="s"), shapes=shapes(s=shape))).lines[0].patterns
    assert pattern.calls.metres / BLOCK == pytest.approx(blocks, abs=0.01)
    assert pattern.shape[[0, -1], 0] == pytest.approx(pattern.calls.xy[[0, -1], 0], abs=1e-6)


@pytest.mark.parametrize("strays", [["0,0"], ["50,10"], ["0,0", "-10,50"], [(2, 20)], [(2, 20), (2.1, 20)]])
def test_stray_points_are_dropped_with_a_warning(plan_of, strays):
    plan = plan_of(timetable(trip("r", "6:00", "0,0 4,0", shape_id="s"), shapes=shapes(s=[(0, 0), *strays, (4, 0)])))
    assert plan.lines[0].patterns[0].shape.tolist() == [list(at(0, 0)), list(at(4, 0))]
    assert f"far from the rest of their line, were left out: {len(strays)}." in " ".join(plan.notes)


def test_a_spur_to_a_stop_is_no_stray(plan_of):
    spur = shapes(s=[(0, 0), (2, 20), (4, 0)])
    plan = plan_of(timetable(trip("r", "6:00", "0,0 2,20 4,0", shape_id="s"), shapes=spur))
    assert (len(plan.lines[0].patterns[0].shape), "stray" in " ".join(plan.notes)) == (3, False)


@pytest.mark.parametrize(
    ("routes", "stated", "junctions"),
    [("r,1,,3,,", "01 ", [0, 1, 2, 4]), ("r,1,,3,,0", "1  ", [0, 2, 3, 4]), ("r,1,,3,,", "2  ", [0, 2, 4])],
)
def test_hail_and_ride_is_calls_along_the_street(plan_of, write, routes, stated, junctions):
    data = timetable(trip("r", "6:00", "0,0 2,0 4,0", {"continuous_pickup": stated}), routes=routes)
    calls = plan_of(data).lines[0].patterns[0].calls
    assert np.unique(calls.nodes).tolist() == junctions
    assert calls.seconds == pytest.approx(calls.metres * 600 / (2 * BLOCK), abs=1)
    assert (calls.pick_up.all(), calls.drop_off.sum()) == (True, 3)
    stops = ks.load_stops(TOWN, write(data, "gtfs.zip"))
    assert sorted(stops.xy.tolist()) == sorted(calls.xy.tolist())


def test_school_and_on_demand_lines_are_there_but_switched_off(plan_of):
    trips = [trip(route, "6:00", f"0,{row} 4,{row}") for row, route in enumerate("abc")]
    data = timetable(*trips, routes="a,1,School Lane,3\nb,2,,712\nc,3,Dial-a-Ride,3")
    assert [line.running for line in plan_of(data).lines] == [True, False, False]
    assert len(plan_of(data, all_routes=True).running_lines) == 3


def test_real_timetables_run_as_many_buses_as_a_separate_count(reference):
    folder = reference / "las_palmas"
    plan = feed_plan(read_feeds(ks.load(folder / "streets.osm.pbf"), folder / "gtfs.zip"), "2023-03-07")
    times = [trips.departures[:, [0, -1]] for line in plan.lines for _, trips in line.runs()]
    running = np.diff(np.clip(np.concatenate(times), 10 * HOUR, 11 * HOUR)).sum() / HOUR
    assert round(1.1 * running) == 154
