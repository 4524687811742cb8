"""The exported feed passes an outside validator, and holds the line that was planned."""

import csv
import io
import json
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.outcome import solve_scenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.cli import main
from kstep_core.network import traffic_of
from kstep_core.render.exports.gtfs import to_gtfs
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests import builders
from tests.samples import write_town


def valid_tables(path):
    assert [(error.code, error.message) for error in gtfs_guru.validate(str(path)).errors()] == []
    with zipfile.ZipFile(path) as feed:
        return {name[:-4]: list(csv.DictReader(io.StringIO(feed.read(name).decode()))) for name in feed.namelist()}


def test_a_city_s_lines_with_their_stops_and_service(tmp_path, capsys):
    flags = "--bus --lines 2 --stops 200,400 --headway 7.5 --hours 20.5 --days 260 --json --output"
    path = tmp_path / "plan.gtfs.zip"
    assert main(["solve", "helsinki", *flags.split(), str(path)]) == 0
    lines, tables = json.loads(capsys.readouterr().out)["lines"], valid_tables(path)
    stops = [len(line["stops"][side]) for line in lines for side in ("nodes", "return_nodes")]
    assert [
        sum(call["trip_id"] == trip["trip_id"] for call in tables["stop_times"]) for trip in tables["trips"]
    ] == stops
    assert {tuple(row.values())[1:] for row in tables["frequencies"]} == {("03:30:00", "24:00:00", "450")}
    assert [tables["calendar"][0][day] for day in ("friday", "saturday")] == ["1", "0"]
    assert tables["agency"][0]["agency_timezone"] == "Europe/Helsinki"
    assert "OpenStreetMap" in tables["attributions"][0]["organization_name"]
    junctions = {node for line in lines for side in ("nodes", "return_nodes") for node in line["stops"][side]}
    assert len(ks.load_stops(ks.load("helsinki"), path).names) == len(junctions)
    assert {call["timepoint"] for call in tables["stop_times"]} == {"0"}


@pytest.mark.parametrize("command", ["solve --detour 20", "sweep --k-max 2", "compare -k 1,2"])
def test_each_command_writes_a_valid_feed_from_awkward_names(command, tmp_path, capsys):
    name, *flags = command.split()
    town, path = write_town(tmp_path / "town.geojson"), tmp_path / "plan.gtfs.zip"
    assert main([name, str(town), "--bus", "--closed", *flags, "--output", str(path)]) == 0
    assert len(valid_tables(path)["routes"]) == (1 if name == "solve" else 2)
    assert name != "solve" or "from the stops" in capsys.readouterr().out


@pytest.mark.parametrize("name", ['Rue "A", B', "two\r\nlines\t", "Straße 大通り", " ", "-1", "x" * 500])
def test_any_street_name_and_an_end_where_nobody_boards(name, tmp_path):
    town = builders.town()
    traffic = traffic_of(town)._replace(boarding=np.arange(25) > 0)
    town = replace(town, street_names=np.full(town.edge_count, name, object), traffic=traffic)
    outcome = solve_scenario(Scenario(name, town, Settings(k=1, bus=True, source="0", target="24")), Run())
    (path := tmp_path / "plan.gtfs.zip").write_bytes(to_gtfs([outcome.plan]))
    tables = valid_tables(path)
    assert all(" ".join(name.split()) in stop["stop_name"] for stop in tables["stops"])
    boarding = [call["pickup_type"] for call in tables["stop_times"]]
    assert boarding == ["1", *"0" * (len(boarding) - 2), "1"]


def test_the_validator_would_notice_a_broken_feed(tmp_path):
    outcome = solve_scenario(Scenario("Plan", builders.town(), Settings(k=1, bus=True)), Run())
    with zipfile.ZipFile(io.BytesIO(to_gtfs([outcome.plan]))) as feed:
        members = {name: feed.read(name).replace(b"\n1,", b"\ngone,", name == "stops.txt") for name in feed.namelist()}
    (tmp_path / "broken.zip").write_bytes(builders.zipped(members))
    assert gtfs_guru.validate(str(tmp_path / "broken.zip")).errors()
