"""Every answer gives a table, geometry, a map, files and a summary, and they agree with the command line."""

import json
import zipfile
from dataclasses import replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.notebook.showing import view_of
from kstep_core.render.exports.formats import MEDIA_TYPES
from tests.analysis.footpaths import estate
from tests.builders import at, town
from tests.demand.gtfs.feeds import timetable, trip

TOWN = town(7)
HOSTILE = "<img src=x onerror=alert(1)> {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    path = tmp_path_factory.mktemp("feed") / "today.zip"
    trips = [trip("r", f"{hour}:00", "0,0 3,0 6,0") for hour in range(10, 15)]
    path.write_bytes(timetable(*trips))
    return path


@pytest.fixture(scope="module")
def answers(feed):
    line = ks.solve(TOWN, radius=250, bus=True)
    closes = ks.load(estate.write(feed.parent))
    audit = ks.audit(TOWN, feed, radius=250)
    today = ks.load_plan(TOWN, feed)
    plan = today.draw_line([at(0, 6), at(6, 3)], name=HOSTILE)
    return {
        "route": ks.solve(TOWN, 1),
        "line": line,
        "lines": ks.solve_lines(TOWN, 2, k=1, together=True),
        "sweep": ks.sweep(TOWN, [1, 2]),
        "comparison": ks.Comparison([line, ks.solve(TOWN, radius=450, bus=True)], ["Near", HOSTILE]),
        "closeness": ks.closeness_central_path(TOWN),
        "audit": audit,
        "rival": audit.rival("1"),
        "paper's plan": ks.solve(TOWN, 1).to_plan(),
        "plan": plan,
        "evaluation": ks.evaluate(plan),
        "change": ks.evaluate(plan, today=today, keep_speeds=True),
        "footpaths": ks.footpaths(closes, 1, **estate.question(closes, feed.parent)),
    }


def test_every_answer_can_be_shown(answers):
    for name, answer in answers.items():
        assert len(answer.to_frame()), name
        assert len(answer.to_gdf()), name
        for layer in view_of(answer).layers:
            frame = answer.to_gdf(layer)
            assert frame.crs == "EPSG:4326" and frame.geometry.is_valid.all(), (name, layer)
        summary = answer._repr_html_()
        assert "<table>" in summary and "<img" not in summary, name
        page = answer.explore().get_root().render()
        assert 'src="http' not in page and 'href="http' not in page and "<img" not in page, name


@pytest.mark.parametrize("name", ["line", "plan", "change"])
def test_every_format_is_written(answers, name, tmp_path):
    answer = answers[name]
    for ending in MEDIA_TYPES:
        answer.to_file(tmp_path / f"a{ending}")
    assert gpd.read_file(tmp_path / "a.gpkg", layer="route").geometry.equals(answer.to_gdf().geometry)
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + len(answer.to_frame())
    assert "stop_times.txt" in zipfile.ZipFile(tmp_path / "a.gtfs.zip").namelist()
    assert len(ks.Plan.from_file(tmp_path / "a.kstep").lines) == len(answer.to_frame())


def test_a_file_is_the_one_that_the_command_writes(tmp_path):
    flags = ["solve", "nauru", "--bus", "--radius", "400", "--lines", "2", "--stops", "200,500", "--output"]
    lines = ks.solve_lines(ks.load("nauru"), 2, radius=400, bus=True).with_stops(200, 500)
    for ending in (".csv", ".geojson"):
        assert main([*flags, str(tmp_path / f"command{ending}")]) == 0
        lines.to_file(tmp_path / f"python{ending}")
        assert (tmp_path / f"python{ending}").read_bytes() == (tmp_path / f"command{ending}").read_bytes()


def test_the_geometry_is_the_route_and_its_catchment(answers):
    route = answers["route"]
    np.testing.assert_allclose(route.to_gdf().get_coordinates(), TOWN.xy[list(map(int, route.path))])
    assert set(route.to_gdf("catchment").node) == route.catchment


def test_a_plan_s_buses_are_those_of_its_evaluation(answers):
    frame, evaluation = answers["plan"].to_frame(), answers["evaluation"]
    assert (frame.buses.sum(), frame.cost.sum()) == pytest.approx((evaluation.buses, evaluation.cost))


def test_a_later_line_s_share_is_not_called_a_share_of_all(answers):
    first, second = (line._repr_html_() for line in answers["lines"])
    assert "% of all junctions" in first and "% of all junctions" not in second


def test_a_plan_gives_its_footpaths(answers):
    found = answers["footpaths"]
    built = found.added_to(ks.Plan(found.network))
    assert built.to_gdf("footpaths").geometry.equals(found.to_gdf().geometry)


def test_a_saved_comparison_opens_with_its_names_routes_and_stops(answers, tmp_path):
    line = answers["line"].with_stops(200, 500)
    saved = ks.Comparison([line, answers["lines"]], ["One", "Two"])
    saved.to_file(tmp_path / "both.kstep")
    opened = ks.Comparison.from_file(tmp_path / "both.kstep")
    assert opened.to_frame().equals(saved.to_frame())
    assert (opened[0].path, opened[0].stops.coverage) == (line.path, line.stops.coverage)
    assert (opened[1].upper_bound, opened[1].together) == (answers["lines"].upper_bound, True)
    assert len(ks.Plan.from_file(tmp_path / "both.kstep", "Two").lines) == 2
    with pytest.raises(ks.InputError, match="one of: One, Two"):
        ks.Plan.from_file(tmp_path / "both.kstep", "Three")


def test_an_audit_is_written_as_the_command_writes_it(answers, tmp_path):
    answers["audit"].to_file(tmp_path / "today.geojson")
    (feature,) = json.loads((tmp_path / "today.geojson").read_text())["features"]
    assert feature["properties"]["trips"] == 5


def test_what_cannot_be_given_is_refused_with_the_reason(answers, tmp_path):
    abstract = ks.solve(ks.Network.from_networkx(nx.path_graph(5)), 1)
    assert abstract.to_frame().coverage.tolist() == [abstract.coverage]
    assert "<table>" in abstract._repr_html_() and abstract.explore() is not None
    flat = ks.solve(replace(TOWN, on_globe=False), 1)
    for attempt, reason in (
        (abstract.to_gdf, "not on the globe"),
        (flat.to_gdf, "with its CRS"),
        (lambda: answers["route"].to_gdf("routes"), "one of: route, stops"),
        (lambda: answers["route"].to_file(tmp_path / "a.shp"), r"Use \.geojson"),
        (lambda: answers["route"].to_file(tmp_path / "missing" / "a.csv"), "no folder"),
        (lambda: answers["route"].to_file(tmp_path / "a.gtfs.zip"), "`bus`"),
        (lambda: answers["audit"].to_file(tmp_path / "a.html"), "An audit is written as"),
        (lambda: answers["paper's plan"].to_file(tmp_path / "a.html"), "lines that run"),
        (lambda: answers["route"].score_route([0, 6, 7])[0].to_file(tmp_path / "a.kstep"), "not your own"),
        (lambda: ks.Comparison([answers["plan"]]), "`today`"),
        (ks.Comparison([answers["route"]] * 3).explore, "just two"),
    ):
        with pytest.raises(ks.InputError, match=reason):
            attempt()
    assert not list(tmp_path.iterdir())
