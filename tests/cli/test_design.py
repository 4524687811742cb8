"""``kstep design``, on a bundled city."""

import json

import pytest

import kstep_core as ks
from kstep_core.cli import main

QUICK = ["--effort", "0.01", "--chains", "1", "--window", "10"]


@pytest.fixture
def run(capsys):
    def command(name, *flags, status=0):
        capsys.readouterr()
        assert main([name, "nauru", *map(str, flags)]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in flags else printed.out + printed.err

    return command


def test_the_json_is_that_of_access_with_the_lines(run, tmp_path):
    saved = tmp_path / "plan.kstep"
    found = run("design", "--buses", 7, "--layover", 20, *QUICK, "--json", "--output", saved)
    judged = run("access", "--plan", saved, "--window", 10, "--json")
    assert {name: found[name] for name in judged if name != "notes"} | {"notes": judged["notes"]} == judged
    assert sum(line["buses"] for line in found["lines"]) == found["buses"] <= 7
    assert found["slower"]["access"] < found["access"]

    plan = ks.design(ks.load("nauru"), 7, layover=20, effort=0.01, chains=1, window=10)
    for line, record in zip(plan.lines, found["lines"], strict=True):
        assert (line.name, line.service.minutes) == (record["name"], record["headway"])
        for prefix, pattern in zip(("", "return_"), line.patterns, strict=True):
            assert [plan.network.ids[node] for node in pattern.course.nodes] == record[f"{prefix}path"]
            assert pattern.calls.metres[-1] == pytest.approx(record[f"{prefix}length_m"])


def test_more_buses_beside_todays_lines(run, tmp_path):
    today, both = tmp_path / "today.gtfs.zip", tmp_path / "both.gtfs.zip"
    first = run("design", "--buses", 3, "--headway", 20, *QUICK, "--json", "--output", today)
    assert {line["headway"] for line in first["lines"]} == {20}
    more = ["--buses", 4, "--existing", today, "--keep", "all", *QUICK]
    found = run("design", *more, "--json", "--output", both)
    assert found["kept"] == [line["name"] for line in first["lines"]]
    assert found["change"]["losers"] == 0 < found["change"]["gainers"]
    written = ks.load_plan(ks.load("nauru"), both)
    assert len(written.lines) == len(found["kept"]) + len(found["lines"])

    text = run("design", *more, "--curves")
    for words in ("Best found, not proven", "15% longer", "Crowding", "Other fleets"):
        assert words in text


def test_todays_fleet_needs_a_feed(run):
    assert "--existing" in run("design", "--buses", "today", status=2)
