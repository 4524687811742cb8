"""Choosing a place and uploading files, through the real readers."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import kstep
from tests.samples import AWKWARD, write_town
from tests.sources.download.osm_mock import FAILURES


def find(visitor, query, radius=""):
    visitor.page.get_by_label("Place, address").fill(query)
    visitor.page.get_by_label("Radius round it (m)").fill(str(radius))
    visitor.press("Find")


def test_a_place_by_name_survives_each_failure_and_then_works_offline(visit, osm, tmp_path, monkeypatch):
    visitor, default = visit("?city=la-serena-centre"), kstep("solve", "la-serena")
    visitor.choose("City or network", "Any place, by name…")
    for failure in ("offline", "429", "504", "empty", "cut-off", "remark"):
        osm.failure = failure
        find(visitor, osm.query)
        expect(visitor.sidebar.get_by_role("alert")).to_contain_text(FAILURES[failure])
        expect(visitor.sidebar).to_contain_text(f"Matched {osm.matches[0]['display_name']}")
        visitor.shows(default)

    osm.failure = None
    for name, value in osm.environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    expected = kstep("solve", "--place", osm.query)
    find(visitor, osm.query)
    visitor.shows(expected)
    visitor.settle()
    expect(visitor.sidebar).to_contain_text(f"Matched {osm.matches[0]['display_name']}")

    requests = osm.requests.total()
    visit(visitor.page.url.removeprefix(f"{visitor.url}/")).shows(expected)
    assert osm.requests.total() == requests


def test_a_large_area_waits_for_a_yes(visit, osm):
    visitor, asked = visit("?city=la-serena-centre"), osm.requests["overpass"]
    visitor.choose("City or network", "Any place, by name…")
    find(visitor, f"{osm.matches[0]['lat']}, {osm.matches[0]['lon']}", 8000)
    expect(visitor.sidebar).to_contain_text("201.1 km²")
    visitor.settle()
    assert osm.requests["overpass"] == asked
    visitor.press("Download this large area")
    expect(visitor.sidebar).not_to_contain_text("On screen: La Serena")


def test_another_match_is_chosen_and_downloaded_again_for_a_bus(visit, osm, tmp_path, monkeypatch):
    town, visitor = osm.matches[0], visit("?city=la-serena-centre")
    sea = {"display_name": "Namesake", "lat": "1", "lon": "1", "geojson": {"type": "Point", "coordinates": [1, 1]}}
    monkeypatch.setattr(osm, "matches", [sea, town])
    for name, value in osm.environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    place = ("solve", "--place", "Two places", "--match", 2)
    visitor.choose("City or network", "Any place, by name…")
    find(visitor, "Two places")
    expect(visitor.sidebar.get_by_role("alert")).to_contain_text("no streets")
    visitor.page.get_by_role("combobox", name="2 places match").click()
    visitor.page.get_by_role("option", name=town["display_name"]).click()
    visitor.shows(by_car := kstep(*place))
    visitor.expand("More settings")
    visitor.type("Start junction id", start := by_car["path"][0])
    visitor.page.get_by_role("radio", name="Bus line").click()
    visitor.press("Download a bus's streets")
    expect(visitor.sidebar).not_to_contain_text("bus-only roads are missing")
    visitor.shows(line := kstep(*place, "--radius", 400, "--bus", "--source", start))
    visit(visitor.link()).shows(line)


def upload(visitor, *paths):
    visitor.choose("City or network", "Upload a file…")
    visitor.upload("Network file", *paths)


def test_names_show_as_typed(visit, tmp_path):
    path, visitor = write_town(tmp_path / "<b>x<b> {{7}} `a` **b** :smile:.geojson"), visit("?city=la-serena-centre")
    upload(visitor, path)
    visitor.shows(result := kstep("solve", path))
    expect(visitor.sidebar).to_contain_text(f"On screen: {path.name}.")
    expect(visitor.map().locator(".leaflet-control-attribution")).to_contain_text(path.name)
    visitor.settle()
    visitor.map().locator(".kstep-end").first.hover()
    expect(visitor.map().locator(".leaflet-tooltip")).to_contain_text(AWKWARD)
    visitor.expand("More settings")
    visitor.type("Start junction id", result["path"][0])
    expect(visitor.chips()).to_contain_text("From")
    assert AWKWARD in visitor.chips().text_content().replace("\u2060", "")
    assert visitor.view()[:2] == pytest.approx([50.003, 10.003], abs=1e-3)

    visitor.expand("Saved scenarios")
    visitor.type("Name for these settings", AWKWARD)
    visitor.go("Compare")
    visitor.choose("Scenario 1", AWKWARD)
    expect(visitor.main.locator(".kstep-finding")).to_contain_text(AWKWARD)
    expect(visitor.main.locator(".kstep-table")).to_contain_text(AWKWARD)
    expect(visitor.chart()).to_contain_text(AWKWARD)


def test_ambiguous_columns_are_chosen_and_options_without_lengths_say_why(visit, tmp_path):
    path, visitor = tmp_path / "links.csv", visit("?city=la-serena-centre")
    path.write_text("code,left,right,kind\n" + "".join(f"e{n},p{n},p{n + 1},road\n" for n in range(9)))
    upload(visitor, path)
    expect(visitor.sidebar.get_by_role("alert")).to_be_visible()
    visitor.shows(kstep("solve", "la-serena"))
    visitor.choose("From column", "left")
    visitor.settle()
    visitor.choose("To column", "right")
    visitor.shows(kstep("solve", path, "--from-column", "left", "--to-column", "right"))
    expect(visitor.map().get_by_text("Not to scale")).to_be_visible()
    expect(visitor.sidebar).to_contain_text("no street lengths, so the options in metres are off")
    expect(visitor.page.get_by_role("radio", name="Bus line")).to_be_disabled()


@pytest.mark.parametrize(
    ("pattern", "coverage", "latitude", "longitude"),
    [
        ("piedmont_shapefile/*", 161, 37.82, -122.23),
        ("Manhattan_*.csv", 496, 40.75, -73.99),
        ("campolide*", 125, 38.73, -9.17),
    ],
)
def test_real_files_land_in_the_right_place(visit, reference, pattern, coverage, latitude, longitude):
    visitor = visit("?city=la-serena-centre")
    upload(visitor, *sorted((reference / "uploads").glob(pattern)))
    expect(visitor.figure("Covered")).to_contain_text(f"%{coverage} of")
    visitor.settle()
    assert visitor.view()[:2] == pytest.approx([latitude, longitude], abs=0.02)


def test_a_second_network_takes_the_place_of_the_first_and_a_node_table_joins_it(visit, tmp_path):
    first, second, nodes = (tmp_path / name for name in ("first.csv", "second.csv", "nodes.csv"))
    first.write_text("from,to\na,b\nb,c\n")
    second.write_text("from,to\n" + "".join(f"p{n},p{n + 1}\n" for n in range(9)))
    nodes.write_text("id,lon,lat\n" + "".join(f"p{n},10.00{n},50.00{n % 2}\n" for n in range(10)))
    visitor = visit()
    visitor.upload_network(first)
    visitor.upload("Network file", second)
    visitor.shows(kstep("solve", second))
    expect(visitor.sidebar).not_to_contain_text("first.csv")
    visitor.settle()
    visitor.upload("Network file", nodes)
    expect(visitor.figure("Route")).to_contain_text("m long")
    visitor.shows(kstep("solve", second, "--nodes", nodes))
