"""``kstep footpaths``."""

import csv
import json

import pytest

import kstep_core as ks
from kstep_core.cli import main
from tests.analysis.footpaths import estate


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    estate.write(tmp_path, estate.line(300, railway="rail"))

    def run(flags, status=0):
        assert main(f"footpaths estate.osm --demand people.csv --existing stops.csv {flags}".split()) == status
        return capsys.readouterr()

    return run


def test_the_json_has_the_paths_and_what_the_candidates_were(run):
    data = json.loads(run("--count 2 --json").out)
    assert (data["gain"], data["upper_bound"], data["optimal"]) == (400, 400, True)
    best = data["paths"][0]
    assert best["from"] + best["to"] == pytest.approx(estate.place(0, 0) + estate.place(0, 60), abs=1e-6)
    assert (round(best["length_m"]), best["gain"], best["to_street"]) == (60, 300, "Close 0")
    assert data["candidates"]["count"] > 2

    ends = ",".join(map(str, best["from"] + best["to"]))
    assert json.loads(run(f"--count 1 --longest 70 --reject={ends} --json").out)["gain"] == 100


def test_the_text_marks_crossings_and_the_notes_say_what_is_lacking(run):
    printed = run("--count 2 --crossings")
    assert "2 paths of 120 m in all bring 500 more residents" in printed.out
    assert "a railway" in printed.out
    assert "no buildings" in printed.err


def test_the_paths_are_written_with_whom_they_bring_in(run, tmp_path):
    run("--output paths.geojson")
    features = json.loads((tmp_path / "paths.geojson").read_text(encoding="utf-8"))["features"]
    assert [(each["properties"]["layer"], each["properties"]["footpath"]) for each in features] == [
        ("footpaths", 1),
        ("footpaths", 2),
        ("brought_in", 1),
        ("brought_in", 2),
    ]
    run("--output paths.csv")
    rows = csv.DictReader((tmp_path / "paths.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["gain"] for row in rows] == ["300", "100"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--count 0", "at least 1"), ("--max-length 900", "--max-length shapes"), ("--obstacles none.osm", "no file")],
)
def test_bad_flags_are_refused(run, flags, message):
    assert message in run(flags, status=2).err


def test_a_saved_plan_s_stops_are_walked_to_and_the_plan_is_saved_with_the_paths(tmp_path, capsys):
    file, built = str(tmp_path / "line.kstep"), str(tmp_path / "built.kstep")
    assert main(["solve", "coquimbo-mile", "--bus", "--radius", "400", "--max-length", "900", "--output", file]) == 0
    capsys.readouterr()
    assert main(["footpaths", "coquimbo-mile", "--plan", file, "--count", "2", "--json", "--output", built]) == 0
    before, after = (ks.evaluate(ks.load_plan(ks.load("coquimbo-mile"), each)).served for each in (file, built))
    assert json.loads(capsys.readouterr().out)["gain"] == pytest.approx(after - before)
    assert after > before
