"""A plan comes back whole from its saved file, and as the same service from its GTFS feed."""

import csv
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import kstep_core as ks
from kstep_core.analysis.editing.lines import draw_line
from kstep_core.analysis.saved import dump_plans, parse_file, parse_plans
from kstep_core.plan import Costs, Footpath, Headway, Pace
from kstep_core.render.exports.formats import export_plan
from tests import builders
from tests.analysis.test_saved import plain
from tests.demand.gtfs.feeds import feed
from tests.render.test_gtfs import valid_tables
from tests.samples import AWKWARD

VERSION_3 = Path(__file__).parents[1] / "data" / "version-3.kstep"
RULES = {"depart": "06:00", "minutes": 15, "radius": 250}


def edited_plan(today):
    """Between them, its lines have a timetable, frequencies, a headway on a feed's stops, and streets of their own."""
    plan = today.edited(name=AWKWARD, costs=Costs(5, 300, 80, "€"), pace=Pace((("other", 20.0),), 9), fleet=12)
    plan = plan.edited(closed_streets=(0,), footpaths=(Footpath(builders.at(0.5, 1), builders.at(0.5, 2)),))
    drawn = draw_line(plan, [5, 12, 24], AWKWARD).edited(service=Headway(7.5, 12, 5.5), colour="#123abc", locked=True)
    spare = draw_line(plan, [20, 22], "Spare").edited(running=False)
    return plan.edited(lines=(*plan.lines, drawn, spare, plan.line("A").edited(name="A2", route_ids=(), headway=20)))


@pytest.fixture
def today(write):
    return ks.load_plan(builders.town(), write(builders.zipped(feed()), "feed.zip"))


@pytest.fixture
def judged(today):
    return ks.evaluate(edited_plan(today), today=today, **RULES)


def assert_same_service(plan, path, **rules):
    again = ks.load_plan(plan.network, path).edited(footpaths=plan.footpaths)
    before, after = (ks.evaluate(each, **rules) for each in (plan, again))
    assert len(again.running_lines) == len(plan.running_lines)
    assert 0 < before.frequent <= before.served
    for figure in ("served", "frequent", "access"):
        assert np.array_equal(getattr(after.points, figure), getattr(before.points, figure)), figure


def test_a_plan_s_feed_is_valid_and_gives_the_same_people_the_same_access(judged, write):
    path = write(export_plan(".gtfs.zip", judged), "plan.gtfs.zip")
    assert {row["route_type"] for row in valid_tables(path)["routes"]} == {"0", "3"}
    assert_same_service(judged.plan, path, **RULES)


def test_a_real_city_s_edited_plan_is_the_same_service_as_its_feed(reference, write):
    city = ks.load(reference / "las_palmas" / "streets.osm.pbf", network_type="bus")
    plan = ks.load_plan(city, reference / "las_palmas" / "gtfs.zip", "2023-03-07")
    found = ks.solve(city, radius=400, bus=True, max_minutes=15).to_plan().lines[0].edited(name="New", headway=6)
    plan = plan.with_line(found).with_line(plan.lines[0].edited(headway=8), replacing=plan.lines[0])
    judged = ks.evaluate(plan, depart="10:00")
    path = write(export_plan(".gtfs.zip", judged), "plan.gtfs.zip")
    valid_tables(path)
    assert_same_service(plan, path, depart="10:00")


def test_every_field_of_a_plan_comes_back_from_its_file(judged, write):
    path = write(export_plan(".kstep", judged), "plan.kstep")
    assert plain(ks.load_plan(judged.plan.network, path)) == plain(judged.plan)


def test_a_plan_s_file_holds_the_demand_that_it_was_judged_for():
    city = ks.load("coquimbo-mile")
    people = ks.load_demand(city, column="population")
    judged = ks.evaluate(ks.solve(city, radius=400, bus=True).to_plan(), demand=people, **RULES)
    _, ((_, demand),) = parse_file(export_plan(".kstep", judged), "plan.kstep")
    assert (demand.label, demand.weights.sum()) == (people.label, people.weights.sum())


def test_format_version_3_keeps_opening():
    """The sample must never be rewritten: it stands for the files that people have saved."""
    scenarios, ((plan, demand),) = parse_file(VERSION_3.read_bytes(), VERSION_3.name)
    assert [each.outcome and each.outcome.coverage for each in scenarios] == [39, 95, 20, None]
    bus, _, both = (each.outcome for each in scenarios[:3])
    assert (bus.proven, bus.plan.costs.currency, len(bus.stops), len(both.plan.lines)) == (True, "CLP", 1, 2)
    assert [line.name for line in plan.lines[-3:]] == [AWKWARD, "Spare", "A2"]
    assert (plan.lines[-3].service, plan.closed_streets, len(plan.footpaths)) == (Headway(7.5, 12, 5.5), (0,), 1)
    assert (plan.line("A").hours_of_service(), demand.label, plan.fleet) == ((6, 25), "population", 12)


def edited_sample(change):
    with zipfile.ZipFile(VERSION_3) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["scenarios.json"])
    change(manifest["scenarios"], manifest["plans"][0]["plan"]["lines"])
    return builders.zipped(members | {"scenarios.json": json.dumps(manifest)})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda saved, _: saved[2]["answer"].update(set_bound=1), "does not check out"),
        (lambda saved, _: saved[1]["answer"]["routes"][0].update(upper_bound=95.5), "does not check out"),
        (lambda saved, _: saved[0]["settings"].update(max_minutes=60), "does not check out"),
        (lambda _, lines: lines[-3].update(colour='"><b>'), "damaged"),
        (lambda _, lines: lines[-3]["patterns"][0]["course"]["streets"].reverse(), "damaged"),
        (lambda _, lines: lines[-3]["patterns"][0]["calls"]["names"].pop(), "damaged"),
        (lambda _, lines: lines[0]["timetable"][0][0].__setitem__(1, 10**9), "damaged"),
        (lambda _, lines: lines.extend(lines * 20), "damaged"),
        (lambda _, lines: lines[-3]["headway"].update(minutes=0), "Minutes between buses"),
    ],
)
def test_an_edited_file_claims_no_proof_and_reaches_no_kernel(change, words):
    assert parse_file(edited_sample(lambda *_: None), "plan.kstep").plans
    with pytest.raises(ks.InputError, match=words):
        parse_file(edited_sample(change), "plan.kstep")


def test_a_manifest_that_unpacks_beyond_all_reason_is_refused_unread(monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("scenarios.json", b"[" + b"[]," * 5_000_000 + b"[]]")
    monkeypatch.setattr(json, "loads", None)
    with pytest.raises(ks.InputError, match="unpacks to 15 MB, which is far more than its networks could need"):
        parse_file(packed.getvalue(), "plan.kstep")


def test_a_plan_made_on_another_reading_of_the_streets_keeps_its_stops_times_and_buses(judged, write):
    plan = judged.plan.edited(closed_streets=(), footpaths=())
    town = plan.network
    other = replace(town, lengths=town.lengths + 1)
    moved = ks.load_plan(other, write(dump_plans([plan]), "plan.kstep"))
    before, after = (ks.evaluate(each, **RULES) for each in (plan, moved))
    assert (after.served, after.buses, "another network" in moved.notes[-1]) == (before.served, before.buses, True)
    with pytest.raises(ks.InputError, match="none of its stops is on Nauru"):
        ks.load_plan(ks.load("nauru"), write(dump_plans([plan]), "plan.kstep"))
    assert len(parse_plans(dump_plans([plan, moved]), "two.kstep")) == 2


def test_the_tables_and_layers_hold_every_line_and_edit(judged, write):
    rows = list(csv.DictReader(io.StringIO(export_plan(".csv", judged).decode("utf-8-sig"))))
    assert rows.pop()["footpath"] == "1"
    assert [row["running"] for row in rows] == [str(line.running) for line in judged.plan.lines]
    assert sum(float(row["buses"]) for row in rows) == pytest.approx(judged.buses)
    path = write(export_plan(".gpkg", judged), "plan.gpkg")
    assert {"route", "stops", "closed_streets", "footpaths", "access"} <= set(pyogrio.list_layers(path)[:, 0])
    assert set(pyogrio.read_dataframe(path, layer="route").line) == {line.name for line in judged.plan.running_lines}
    features = json.loads(export_plan(".geojson", judged))["features"]
    assert sum(feature["properties"]["layer"] == "access" for feature in features) == 25


def test_the_report_leads_with_today_against_the_plan_and_shows_names_as_typed(judged):
    report = export_plan(".html", judged).decode().partition("<body>")[2]
    order = ["<h3>Today</h3>", "<h3>The plan</h3>", "Worst-served tenth", "Who gains and who loses", "Line A2"]
    assert sorted(order, key=report.index) == order
    assert report.count('<svg class="still"') == 2
    assert "Data and assumptions" in report
    assert AWKWARD not in report


def test_the_report_lists_lines_in_the_order_of_their_numbers(today):
    plan = today.edited(lines=[today.line("A").edited(name=name) for name in ("T10", "10", "t9", "9")])
    report = export_plan(".html", ks.evaluate(plan, **RULES)).decode()
    cells = [f"<td>{name}</td><td>" for name in ("9", "10", "t9", "T10")]
    assert sorted(cells, key=report.index) == cells
