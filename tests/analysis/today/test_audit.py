import csv
import io
import json
import threading
import zipfile
from collections import Counter

import numpy as np
import pytest
from pyproj import Geod

import kstep_core as ks
from kstep_core.analysis.today.audit import audit
from kstep_core.cli import main
from kstep_core.demand.gtfs import schedule
from kstep_core.geometry import great_circle
from tests.builders import at, cell, town, zipped
from tests.demand.gtfs.feeds import BENT, feed

TOWN = town()


def metres(*places):
    return pytest.approx(Geod(ellps="WGS84").line_length(*np.transpose([at(*place) for place in places])), abs=0.01)


def column(found, name):
    return [getattr(line, name) for line in found]


def test_each_line_is_measured(gtfs):
    main_line, ring, flight, rural = found = audit(TOWN, gtfs, 0)
    assert column(found, "name") == ["A", "Ring", "=Air", "Rural"]
    assert (main_line.long_name, main_line.colour, ring.colour, ring.mode) == (
        "Café, by\nthe river",
        "#ff0000",
        "",
        "tram",
    )
    assert (main_line.length_m, main_line.has_shape) == (metres(*BENT), True)
    assert main_line.directness * main_line.length_m == metres((0, 0), (4, 0))
    assert [shape.tolist() for shape in main_line.shapes] == [
        [list(at(*place)) for place in course] for course in (BENT, [(4, 0), (2, 0), (0, 0)])
    ]
    assert (ring.length_m, ring.has_shape, ring.directness) == (metres((4, 0), (4, 4), (2, 4), (4, 0)), False, None)
    assert (flight.length_m, flight.inside_m) == (metres((0, 4), (2, 4), (40, 4)), metres((0, 4), (2, 4)))
    assert (column(found, "trips"), column(found, "headway_minutes")) == ([6, 12, 0, 1], [60, 15, None, None])
    assert column(found, "loop") == [False, True, False, False]
    assert column(found, "leaves_network") == [False, False, True, True]
    assert (rural.inside_m, rural.coverage) == (0, 0)


def test_a_regional_feed_lists_only_the_lines_that_call_here(gtfs, monkeypatch):
    monkeypatch.setattr(schedule, "CITY_FEED_BYTES", 0)
    found = audit(TOWN, gtfs)
    assert column(found, "route_id") == ["1", "2", "3"]
    assert found.notes[-1].endswith("calls on the network: 1.")
    assert found[2].length_m == metres((0, 4), (2, 4), (40, 4))


@pytest.mark.parametrize(
    ("options", "coverage", "sole", "served"),
    [
        ({"k": 0}, [3, 3, 2, 0], [2, 1, 1, 0], 6),
        ({"k": 1}, [8, 9, 6, 0], [5, 2, 2, 0], 16),
        ({"radius": 150}, [5, 6, 4, 0], [3, 1, 1, 0], 10),
        ({"k": 0, "service_day": "monday"}, [3, 3, 0, 0], [2, 2, 0, 0], 5),
        ({"k": 0, "min_trips": 7}, [1, 3, 0, 0], [0, 2, 0, 0], 3),
    ],
)
def test_what_each_line_reaches_and_only_it_reaches(gtfs, options, coverage, sole, served):
    found = audit(TOWN, gtfs, **options)
    assert (column(found, "coverage"), column(found, "sole_coverage")) == (coverage, sole)
    assert (found.served, found.unserved, found.total) == (served, 25 - served, 25)


def test_people_are_counted_from_the_door_with_their_other_amounts(gtfs, write):
    homes = f"lon,lat,population,jobs\n{cell(0.5, 0.1)},10,1\n{cell(0.6, 0.1)},20,2\n{cell(4, 0.3)},40,4\n"
    demand = ks.load_demand(TOWN, write(homes))
    found = audit(TOWN, gtfs, radius=100, demand=demand)
    assert (column(found, "coverage"), column(found, "sole_coverage")) == ([50, 40, 0, 0], [10, 0, 0, 0])
    assert (found[0].others, found.unserved, found.accounts[1].already_served) == ({"jobs": 5}, 20, 5)
    assert ks.solve(TOWN, radius=100, demand=demand, existing=ks.load_stops(TOWN, gtfs)).total == found.unserved


def test_other_feeds_and_plain_stops_are_service_too(gtfs, write):
    found = audit(TOWN, [gtfs, write(f"lon,lat\n{cell(0, 0)}\n{cell(1, 1)}\n")], 0)
    assert (found[0].sole_coverage, found.served) == (1, 7)
    twice = audit(TOWN, [gtfs, write(zipped(feed()), "copy.zip")], 0)
    assert (len(twice), max(column(twice, "sole_coverage"))) == (8, 0)
    assert (twice.line("copy.zip:2"), found.line("A")) == (twice[5], found[0])
    with pytest.raises(ks.InputError, match=r"gtfs.zip:2, copy.zip:2"):
        twice.line("2")


def test_an_audit_needs_routes_and_can_be_stopped(gtfs, write):
    with pytest.raises(ks.InputError, match="no routes"):
        audit(TOWN, write(zipped(feed(stop_times=None)), "stops.zip"))
    with pytest.raises(ks.InputError, match="path of a feed"):
        audit(TOWN, ks.load_stops(TOWN, gtfs))
    cancel = threading.Event()
    with pytest.raises(ks.KstepError, match="audit was stopped"):
        audit(TOWN, gtfs, progress=lambda step: step.fraction > 0.5 and cancel.set(), cancel=cancel)


def test_the_command_prints_and_writes_the_table(gtfs, streets, tmp_path, capsys):
    command = ["audit", str(streets), "-k", "0", "--existing", str(gtfs)]
    assert main([*command, "--output", str(tmp_path / "lines.csv")]) == 0
    text = capsys.readouterr().out
    for words in ("19 of all 25 junctions (76.0%) have no stop", "loop", "leaves the network", "Thursday 2025-01-02"):
        assert words in text
    assert "'=Air" in (tmp_path / "lines.csv").read_text("utf-8")
    assert main([*command, "--json", "--output", str(tmp_path / "lines.geojson")]) == 0
    rows = json.loads(capsys.readouterr().out)
    first = {name: rows[0][name] for name in ("route_id", "name", "length_m", "coverage", "sole_coverage", "unserved")}
    assert list(first.values()) == ["1", "A", metres(*BENT), 3, 2, 19]
    assert [each["properties"] for each in json.loads((tmp_path / "lines.geojson").read_text())["features"]] == rows
    for wrong in (command[:-2], [*command, "--output", str(tmp_path / "a.kstep")], [*command, "--max-hops", "3"]):
        assert main(wrong) == 2


def table(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("streets", "name"),
    [
        ("porto_alegre/poa_osm.pbf", "poa_eptc.zip"),
        ("porto_alegre/poa_osm.pbf", "poa_trensurb.zip"),
        ("las_palmas/streets.osm.pbf", "gtfs.zip"),
    ],
)
def test_real_lines_follow_their_shapes_from_the_first_stop_to_the_last(reference, streets, name):
    path = (reference / streets).with_name(name)
    points, uses = {}, {}
    for row in sorted(table(path, "shapes.txt"), key=lambda row: int(row["shape_pt_sequence"])):
        points.setdefault(row["shape_id"], []).append((float(row["shape_pt_lon"]), float(row["shape_pt_lat"])))
    for row in table(path, "trips.txt"):
        uses.setdefault(row["route_id"], Counter())[row["shape_id"]] += 1
    found = audit(ks.load(reference / streets), path, radius=400)
    assert set(column(found, "route_id")) == set(uses)
    for line in found:
        course, stops = line.shapes[0], line.line.patterns[0].calls.xy
        assert line.length_m == pytest.approx(Geod(ellps="WGS84").line_length(*course.T), abs=0.01)
        assert great_circle(course[[0, -1]], stops[[0, -1]]).max() <= 300
        corners = set(map(tuple, course.tolist())) - set(map(tuple, stops.tolist()))
        assert line.has_shape
        assert min(len(corners - set(points[shape])) for shape in uses[line.route_id]) <= 2  # The two cuts.
    assert sum(column(found, "sole_coverage")) <= found.served <= sum(column(found, "coverage"))
