"""The reference inputs that once counted people wrongly."""

import json
from dataclasses import replace

import pytest

import kstep_core as ks
from kstep_core.cli import main
from tests import builders


@pytest.fixture(scope="module")
def street(reference):
    return ks.load(reference / "faults" / "street.geojson")


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("density.geojson", {}, pytest.approx(250, abs=0.1)),
        ("long_format.geojson", {}, 1000),
        ("people_cp932.csv", {"encoding": "cp932"}, 4152),
        ("laea_xy.csv", {"crs": "EPSG:3035"}, 30),
        ("inspire_id.csv", {}, 30),
        ("grid.asc", {}, 30),
        ("nodata.csv", {}, 20),
    ],
)
def test_everyone_is_counted_once(reference, street, name, options, total):
    assert ks.load_demand(street, reference / "faults" / name, **options).weights.sum() == total


@pytest.mark.parametrize(
    ("name", "message"), [("tract_code.geojson", "is a code, not an amount"), ("h3_only.csv", "placed by the H3 ids")]
)
def test_codes_and_a_cell_elsewhere_are_refused(reference, street, name, message):
    with pytest.raises(ks.InputError, match=message):
        ks.load_demand(street, reference / "faults" / name)


@pytest.mark.parametrize(
    ("command", "field", "value"),
    [
        ("street.geojson --radius 100 --demand far_home.csv", "coverage", 0),
        ("rural_road.geojson --radius 800 --demand roadside_home.csv", "coverage", 101),
        ("street.geojson --radius 100 --demand people_cp932.csv --encoding cp932", "total", 4152),
        ("street.geojson --radius 100 --demand laea_xy.csv --demand-crs EPSG:3035", "total", 30),
    ],
)
def test_the_command_counts_from_the_door(reference, monkeypatch, capsys, command, field, value):
    monkeypatch.chdir(reference / "faults")
    assert main(["solve", *command.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[field] == value


@pytest.mark.parametrize("feeds", [["bus.zip", "tram.zip"], ["nested.zip"]])
def test_no_feed_is_dropped(reference, monkeypatch, capsys, feeds):
    monkeypatch.chdir(reference / "faults")
    flags = [word for feed in feeds for word in ("--existing", feed)]
    assert main(["solve", "long_street.geojson", "--radius", "100", "--closed", *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["total"] == ks.load("long_street.geojson").node_count - 2


def test_a_hash_starts_an_id(reference, street):
    assert ks.load_stops(street, reference / "faults" / "hash_ids.zip").names == ("West", "East")


@pytest.mark.parametrize("reach", [{"k": 1}, {"radius": 200}])
def test_demand_and_stops_from_another_network_of_the_same_size_are_refused(reach, write):
    here, points = builders.town(), write(f"lon,lat,population\n{builders.cell(1, 1)},5\n")
    placed = {"demand": ks.load_demand(here, points), "existing": ks.load_stops(here, points)}
    elsewhere = builders.town(xy=here.xy[::-1])
    for option, value in placed.items():
        assert ks.solve(replace(builders.town(), name="The same streets"), **reach, **{option: value}).optimal
        with pytest.raises(ks.InputError, match="to another network") as refusal:
            ks.solve(elsewhere, **reach, **{option: value})
        assert refusal.value.options == (option,)
