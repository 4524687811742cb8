"""``kstep access``, on a bundled city."""

import csv
import json

import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.travel_times import isochrone
from kstep_core.render.exports.access import export_isochrone
from kstep_core.sources import files as files_module

CITY = "la-serena-centre"
FIGURES = ("total", "served", "frequent", "access", "buses")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One line as a saved file and as a feed, and a shorter one as a saved file."""
    folder = tmp_path_factory.mktemp("plans")
    paths = [folder / name for name in ("line.kstep", "line.gtfs.zip", "short.kstep")]
    for path, more in zip(paths, ([], [], ["--max-length", "1200"]), strict=True):
        flags = ["--bus", "--radius", "300", "--headway", "6", "--stops", "200,400", "--output", str(path), *more]
        assert main(["solve", CITY, *flags]) == 0
    return paths


@pytest.fixture
def access(capsys):
    def run(*flags, status=0):
        capsys.readouterr()
        assert main(["access", CITY, "--minutes", "12", *map(str, flags)]) == status
        printed = capsys.readouterr()
        if status:
            return printed.err
        return json.loads(printed.out) if "--json" in flags else printed.out

    return run


def test_a_plan_gives_the_same_figures_as_its_own_feed(files, access):
    saved, feed, _ = files
    record = access("--existing", feed, "--plan", saved, "--json")
    assert [record[name] for name in FIGURES[:4]] == [record["today"][name] for name in FIGURES[:4]]
    assert (record["change"]["gainers"], record["change"]["losers"]) == (0, 0)
    assert record["access"] > access("--json")["access"]
    found = ks.evaluate(ks.load_plan(ks.load(CITY), saved), minutes=12)
    assert [record[name] for name in FIGURES] == [getattr(found, name) for name in FIGURES]


def test_today_plus_one_line(files, access):
    _, feed, short = files
    added = access("--existing", feed, "--add", short, "--json")
    assert added == access("--existing", feed, "--plan", feed, "--plan", short, "--json")
    assert added["today"]["access"] == access("--existing", feed, "--json")["access"] < added["access"]
    assert added["change"]["losers"] == 0 < added["change"]["gainers"]
    assert access("--existing", feed, "--plan", short, "--json")["change"]["losers"] > 0
    text = access("--existing", feed, "--add", short)
    assert f"{added['access']:,.0f}" in text
    assert "Nobody loses." in text
    assert "from 12:00 to 12:59" in text


def test_the_points_are_exported_with_their_change(files, access, tmp_path):
    _, feed, short = files
    record = access("--existing", feed, "--add", short, "--json", "--output", tmp_path / "points.csv")
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text("utf-8-sig").splitlines()))
    change = sum(float(row["people"]) * float(row["access_change"]) for row in rows)
    assert change / record["total"] == pytest.approx(record["change"]["access"])
    access("--existing", feed, "--add", short, "--output", tmp_path / "points.geojson")
    features = json.loads((tmp_path / "points.geojson").read_text("utf-8"))["features"]
    points = [each["geometry"]["coordinates"] for each in features if each["properties"]["layer"] == "access"]
    assert points == [[float(row["lon"]), float(row["lat"])] for row in rows]
    access("--existing", feed, "--add", short, "--output", tmp_path / "both.gtfs.zip")
    assert access("--plan", tmp_path / "both.gtfs.zip", "--json")["access"] == record["access"]


def test_an_isochrone_is_exported(files):
    network = ks.load(CITY)
    found = isochrone(ks.load_plan(network, files[0]), network.xy[0], Assumptions(minutes=10))
    rows = list(csv.DictReader(export_isochrone(".csv", found).decode("utf-8-sig").splitlines()))
    assert 1 < len(rows) == (found.junctions <= 10).sum() < network.node_count
    origin, *junctions = json.loads(export_isochrone(".geojson", found, found))["features"]
    assert origin["properties"]["depart"] == "12:00"
    assert [each["properties"]["minutes_today"] for each in junctions] == [float(row["minutes"]) for row in rows]


def test_flags_that_cannot_apply_are_refused(files, access):
    saved, feed, _ = files
    assert "--existing" in access("--add", saved, status=2)
    assert "Use one of them" in access("--existing", feed, "--add", saved, "--plan", saved, status=2)
    assert "--min-trips" in access("--existing", feed, "--min-trips", 3, status=2)
    assert "--service-day needs a feed" in access("--service-day", "sunday", status=2)
    assert "service from 06:00" in access("--existing", feed, "--depart", "03:00", status=2)
    assert "overwritten" in access("--plan", saved, "--output", saved, status=2)
    assert "--time-limit" in access("--time-limit", 0, status=2)


def test_the_streets_are_read_as_they_are_for_a_bus_line(monkeypatch, access):
    kinds = []
    load = files_module.load
    monkeypatch.setattr(files_module, "load", lambda name, **how: kinds.append(how["network_type"]) or load(name))
    access()
    access("--network-type", "drive")
    assert kinds == ["bus", "drive"]
