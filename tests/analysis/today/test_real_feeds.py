"""Feeds as agencies really write them, and what an audit makes of each."""

import datetime
import json

import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.headways import headway_of
from kstep_core.render.text.today_words import line_records
from tests.builders import town, zipped
from tests.demand.gtfs.feeds import calendar, feed, lines, timetable, trip

TOWN = town(9)
OUT = "0,0 4,0 8,0"
BACK = "8,0 4,0 0,0"


@pytest.fixture
def audited(write):
    return lambda *trips, **files: ks.audit(TOWN, write(timetable(*trips, **files), "gtfs.zip"), 0)


def every(minutes, first, count, stops=OUT, route="r", **columns):
    starts = (divmod(round(60 * first) + minutes * n, 60) for n in range(count))
    return [trip(route, f"{hour}:{minute:02}", stops, **columns) for hour, minute in starts]


@pytest.mark.parametrize(
    ("routes", "stops", "count"),
    [
        ("a,7,East,3\nb,7,West,3", BACK, 1),
        ("a,,Pier - Hill,3\nb,,Hill - Pier,3", "8,0.1 4,0.1 0,0.1", 1),
        ("a,7,,3\nb,7,,3", "0,0 4,0 4,4 4,8", 1),
        ("a,7,,3\nb,7,,3", "8,0 8,4 6,4 4,4 2,4 0,4 0,0", 1),
        ("a,7,,3\nb,7,,3", "0,8 4,8 8,8", 2),
        ("a,7,,3\nb,7,,3", "4,0 4,4 4,8", 2),
        ("a,7,,3\nb,7A,,3", OUT, 2),
        ("a,7,,3\nb,7,,0", OUT, 2),
        ("a,7,,3,Red\nb,7,,3,Blue", OUT, 2),
        ("a,,,3\nb,,,3", OUT, 2),
    ],
    ids=["back", "no number", "branch", "other streets", "elsewhere", "meeting", "name", "mode", "agency", "nameless"],
)
def test_routes_are_one_line_if_they_share_a_name_and_a_place(audited, routes, stops, count):
    found = audited(trip("a", "6:00", OUT), trip("b", "7:00", stops), routes=routes)
    assert len(found) == count
    if count == 1:
        assert (found[0].route_ids, found[0].trips, found[0].sole_coverage) == (("a", "b"), 2, found.served)
        assert found.line("b") is found.line("gtfs.zip:b") is found[0]


@pytest.mark.parametrize(
    ("trips", "headway", "hours"),
    [
        (every(30, 6, 8, direction_id=0) + every(30, 6.25, 8, BACK, direction_id=0), 30, "06:00-09:45"),
        (every(40, 6, 6, "0,0 4,0 8,0") + every(40, 6 + 1 / 3, 6, "4,4 4,0 8,0"), 20, "06:00-09:40"),
        (every(60, 6, 4, "0,0 4,0") + every(60, 6.2, 4, "4,0 8,0"), 60, "06:00-09:12"),
        (every(60, 6, 4, "0,0 4,0 8,0 4,0 0,0"), 60, "06:00-09:00"),
        (every(60, 6, 8) + every(60, 6.05, 8), 57, "06:00-13:03"),
        (every(10, 7, 3) + every(10, 16, 3), None, "07:00-07:20, 16:00-16:20"),
        (every(15, 6, 13) + every(15, 15, 13), 15, "06:00-09:00, 15:00-18:00"),
        (every(480, 8, 2), None, "08:00, 16:00"),
        (every(180, 6, 5), 180, "06:00-18:00"),
    ],
    ids=["no directions", "trunk", "cut trips", "out and back", "bunched", "peaks", "break", "twice", "rural"],
)
def test_a_headway_is_measured_at_a_stop_in_one_direction(audited, trips, headway, hours):
    (record,) = line_records(audited(*trips))
    assert (record["trips"], record["headway_minutes"], record["hours"]) == (len(trips), headway, hours)


@pytest.mark.parametrize(
    ("trips", "depart", "headway"),
    [
        (every(60, 12.9, 1), "12:00", None),
        (every(5, 7.5, 2) + every(5, 15.5, 2), "07:00", None),
        (every(10, 12.75, 12), "12:00", 10),
        (every(90, 6, 8), "12:15", 90),
        (every(10, 6, 18) + every(30, 9, 12), "07:00", 10),
        (every(10, 6, 18) + every(30, 9, 12), "12:00", 30),
        (every(15, 6, 13) + every(15, 15, 13), "12:00", None),
        (every(60, 11, 4, "0,0 4,0") + every(60, 11.2, 4, "4,0 8,0"), "12:00", 60),
        (every(40, 11, 6, "0,0 4,0 8,0") + every(40, 11 + 1 / 3, 6, "4,4 4,0 8,0"), "12:00", 20),
        (every(30, 11, 8, direction_id=0) + every(30, 11.25, 8, BACK, direction_id=0), "12:00", 30),
        (every(20, 23, 9), "00:30", 20),
    ],
    ids=["once", "peaks", "late", "rare", "peak", "noon", "break", "cut trips", "trunk", "no directions", "night"],
)
def test_a_plan_s_headway_is_measured_in_the_same_way_in_the_hour_analysed(write, trips, depart, headway):
    (line,) = ks.load_plan(TOWN, write(timetable(*trips), "gtfs.zip")).lines
    assert headway_of(line, Assumptions(depart=depart)) == headway


def test_depot_runs_and_repeated_trips_are_not_service(audited):
    closed = dict.fromkeys(("pickup_type", "drop_off_type"), "11")
    from_the_depot = dict.fromkeys(closed, "1000")
    found = audited(
        *(trip("r", time, f"0,8 {OUT}", from_the_depot) for time in ("6:00", "6:30", "6:30")),
        *(trip("r", time, "0,8 0,0", closed) for time in ("6:05", "6:10", "6:15")),
        trip("r", "9:00", "8,0 8,8", {"pickup_type": "11"}),
        trip("r", "9:30", "8,0 4,4", trip_headsign="Sorry, not in service"),
    )
    assert (found[0].trips, found[0].headway_minutes, found.served) == (2, 30, 3)
    assert found[0].length_m == pytest.approx(8 * 143.4, abs=1)
    for words in ("depot runs, were left out: 5.", "counted once: 1."):
        assert words in " ".join(found.notes)


@pytest.mark.parametrize(
    ("periods", "trips", "day"),
    [
        (["a,20250106,20250131", "b,20250203,20251128", "c,20251201,20251219"], (5, 9, 6), "2025-02-03"),
        (["a,20250106,20251031", "b,20251103,20251128"], (3, 9), "2025-01-06"),
        (["a,20260101,20261231"], (3,), "2026-01-02"),
        (["a,20250106,99991231", "b,20250106,20250110"], (3, 2), "2025-01-13"),
    ],
)
def test_the_typical_day_is_what_most_of_the_calendar_looks_like(audited, periods, trips, day):
    all_trips = [row for n, count in enumerate(trips) for row in every(30, 6 + n / 10, count, service_id="abc"[n])]
    assert audited(*all_trips, calendar=calendar(*periods)).days == {"gtfs.zip": datetime.date.fromisoformat(day)}


def test_the_long_tail_of_a_calendar_is_not_typical(audited):
    trips = [trip(route, "6:00", OUT, service_id="tail" if route == "a" else "s") for route in "abc"]
    found = audited(*trips, calendar=calendar("tail,20200101,20301231", "s,20250303,20250314"))
    assert found.days == {"gtfs.zip": datetime.date(2025, 3, 3)}


def test_school_and_on_demand_lines_are_marked_and_count_only_when_asked(write, streets, capsys):
    trips = (
        trip("a", "6:00", "0,0 4,0"),
        trip("b", "6:00", "0,0 4,4"),
        trip("c", "6:00", "1,1 2,2", {"pickup_type": "21"}),
    )
    path = write(timetable(*trips, routes="a,1,,3\nb,2,,712\nc,3,,3"), "gtfs.zip")
    for flags, served, sole in (([], 2, [2, 0, 0]), (["--all-routes"], 5, [1, 1, 2])):
        assert main(["audit", str(streets), "-k", "0", "--existing", str(path), "--json", *flags]) == 0
        rows = json.loads(capsys.readouterr().out)
        assert [row["kind"] for row in rows] == ["regular", "school", "on demand"]
        assert ([row["sole_coverage"] for row in rows], rows[0]["served"]) == (sole, served)
        assert len(ks.load_stops(TOWN, path, all_routes=bool(flags)).names) == served
    assert main(["audit", str(streets), "--existing", str(path), "--rival", "2"]) == 2
    assert "--all-routes" in capsys.readouterr().err


ZONES = {"locations.geojson": "{}", "trips.txt": "trip_id,route_id\nt,r\n"}
ZONES |= {"stop_times.txt": "trip_id,location_id,start_pickup_drop_off_window\nt,zone,7:00\n"}


@pytest.mark.parametrize(
    "flex",
    [
        zipped(ZONES),
        zipped(ZONES | {"stops.txt": "stop_id,stop_lon,stop_lat\n"}),
        zipped(ZONES | {"stops.txt": feed()["stops.txt"]}),
        timetable(trip("r", "- -", "1,1 3,3", {"start_pickup_drop_off_window": ["7:00", "7:00"]})),
    ],
    ids=["no stops", "empty stops", "unused stops", "windows at stops"],
)
def test_flexible_service_is_left_out_and_stops_nothing(write, gtfs, flex):
    path = write(flex, "flex.zip")
    together = ks.audit(TOWN, [path, gtfs], 0)
    assert (len(together), together.served) == (4, ks.audit(TOWN, gtfs, 0).served)
    alone = ks.audit(TOWN, path, radius=100)
    assert (len(alone), alone.served) == (0, 0)
    assert "flex.zip runs only on demand" in " ".join(alone.notes)
    with pytest.raises(ks.InputError, match="on demand"):
        ks.load_stops(TOWN, path)


def test_a_line_that_also_serves_a_zone_keeps_its_fixed_stops(audited):
    zone = {"stop_id": ["0,0", "", "8,0"], "location_id": ["", "zone", ""]}
    found = audited(trip("r", "6:00", OUT, zone))
    assert (found.served, "(GTFS-Flex) were left out: 1." in " ".join(found.notes)) == (2, True)


@pytest.mark.parametrize("name", ['The "Loop"', '"A" to "B"', '"Quoted"'])
@pytest.mark.parametrize("space", ["", " "])
def test_quotes_in_names_are_kept(audited, name, space):
    routes = lines('r,,{}"{}",3,,'.format(space, name.replace('"', '""')))
    assert audited(trip("r", "6:00", OUT), routes=routes)[0].name == name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("route_per_direction", {"trips": 24, "sole_coverage": 65}),
        ("two_periods", {"sole_coverage": 65}),
        ("twin_services", {"trips": 24}),
        ("avenue/deadhead", {"trips": 2, "headway_minutes": 60, "length_m": 4000}),
        ("avenue/branches", {"headway_minutes": 30}),
        ("split_trips", {"headway_minutes": 60}),
        ("zero_direction", {"headway_minutes": 30}),
        ("peak_pairs", {"trips": 4, "headway_minutes": None}),
        ("avenue/typical_day", {"trips": 20}),
        ("long_shape", {"length_m": 800}),
        ("shape_zero_point", {"length_m": 2000}),
        ("hail_and_ride", {"coverage": 105}),
        ("avenue/quotes", {"name": 'Depot "North"'}),
    ],
)
def test_the_reference_feeds(reference, name, expected):
    streets, _, name = name.rpartition("/")
    network = ks.load(reference / "town" / (streets or "town.geojson"))
    (record,) = line_records(ks.audit(network, reference / "town" / f"{name}.zip", radius=250))
    assert {field: record[field] for field in expected} == pytest.approx(expected, abs=0.1)
