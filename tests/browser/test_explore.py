import re

import numpy as np
import pytest
from playwright.sync_api import expect

import kstep_core as ks
from tests.browser.driver import kstep

CITY = "la-serena-centre"


def assert_drawn(visitor, result, city=CITY):
    """The map shades the route's reach, and its line passes each of the route's junctions in order."""
    network, frame = ks.load(city), visitor.map()
    shaded = result["coverage"] + len(result["path"])
    expect(frame.locator("canvas[data-streets]")).to_have_attribute("data-shaded", str(shaded))
    expect(frame.locator("canvas[data-streets]")).to_have_attribute("data-streets", str(result["edges"]))
    expect(frame.locator("path.kstep-line")).to_have_count(1)
    line = frame.evaluate(
        """Object.values(map._layers).find(layer => layer.options.className === 'kstep-line')
        .getLatLngs().map(point => [point.lng, point.lat])"""
    )
    junctions = network.xy[[network.ids.index(node) for node in result["path"]]]
    apart = np.abs(np.array(line)[None] - junctions[:, None]).max(axis=2)
    assert apart.min(axis=1).max() < 1e-5
    assert (np.diff(apart.argmin(axis=1)) > 0).all()
    assert len(line) > len(junctions)


def test_the_slider_gives_what_the_command_line_gives_and_keeps_the_view(visit):
    visitor, sweep = visit(), kstep("sweep", CITY)
    visitor.shows(first := kstep("solve", CITY, "-k", 3))
    assert_drawn(visitor, first)
    expect(visitor.figure("Route")).to_contain_text(f"{first['length_m'] / 1000:.1f} km")
    expect(visitor.figure("Walk")).to_contain_text("3 blockswithin about 190 m")
    for part in (".kstep-legend", ".leaflet-control-scale", ".leaflet-control-attribution:has-text('OpenStreetMap')"):
        expect(visitor.map().locator(part)).to_be_visible()

    visitor.map().evaluate("map.setView([-29.92, -71.24], 15, {animate: false}); 0")
    view, fetched = visitor.view(), []
    visitor.page.on("request", lambda request: fetched.append(request.url))
    visitor.page.get_by_role("slider").press("ArrowRight")
    visitor.shows(second := kstep("solve", CITY, "-k", 4))
    assert_drawn(visitor, second)
    assert visitor.view() == pytest.approx(view)
    assert not [url for url in fetched if url.endswith(".streets")]

    expect(visitor.chart(2).locator(".scatterlayer .trace").first.locator(".point")).to_have_count(9)
    visitor.settle()
    shares, hops = [100 * result["share"] for result in sweep], [result["hops"] for result in sweep]
    assert [(trace["x"], trace["y"]) for trace in visitor.traces(0)] == [
        (list(range(1, 10)), shares),
        ([4], [shares[3]]),
    ]
    assert visitor.traces(1)[0]["y"] == visitor.traces(2)[0]["y"] == hops
    visitor.click_point(0, 6)
    visitor.shows(sweep[6])
    assert visitor.main.evaluate("main => main.scrollHeight <= main.clientHeight")


def test_the_basemap_is_the_only_thing_that_needs_the_internet(visit):
    visitor = visit()
    visitor.map()
    visitor.settle()
    assert visitor.blocked == []
    with visitor.page.expect_event("requestfailed"):
        visitor.tick("Basemap")
    assert_drawn(visitor, kstep("solve", CITY))
    visitor.page.close()
    assert all("tile.openstreetmap.org" in url for url in visitor.blocked)
    visitor.blocked.clear()


def test_choices_follow_the_visitor_to_other_pages_a_reload_and_a_colleague(visit):
    visitor = visit()
    visitor.choose("City or network", "Coquimbo–La Serena")
    expect(visitor.sidebar).to_contain_text("8,728 junctions")
    visitor.tick("Count residents")
    expect(visitor.figure("Covered")).to_contain_text("residents")
    visitor.expand("Walk and route")
    visitor.tick("Metres")
    visitor.press("800 m rail")
    expect(visitor.figure("Walk")).to_contain_text("800 mabout 10 minutes")
    visitor.type("Longest route (km)", 6)
    expected = kstep("solve", "coquimbo", "--radius", 800, "--max-length", 6000, "--demand-column", "population")
    visitor.shows(expected, "residents")
    expect(visitor.map().locator("path.kstep-catchment").first).to_be_attached()

    visitor.go("Compare")
    expect(visitor.main.locator(".kstep-table")).to_contain_text(f"800 m{expected['coverage']:,} residents")
    visitor.settle()
    colleague = visit(visitor.page.url.removeprefix(f"{visitor.url}/"))
    expect(colleague.main.locator(".kstep-table")).to_contain_text(f"800 m{expected['coverage']:,} residents")
    visitor.go("Explore")
    visitor.shows(expected, "residents")
    visitor.settle()
    visitor.page.reload()
    visitor.shows(expected, "residents")


def test_a_link_survives_widgets_that_load_late(visit):
    visitor, held = visit("_stcore/health"), []
    visitor.page.route(
        re.compile(r"/(Selectbox|Slider|NumberInput|Radio)\.[^/]*\.js"), lambda route: held.append(route)
    )
    visitor.open("tradeoffs?city=coquimbo-la-serena&k=7&max_km=4")
    expect(visitor.chart().locator(".scatterlayer .trace")).to_have_count(10)
    assert held
    for route in held:
        route.continue_()
    expect(visitor.page.get_by_role("combobox", name="City or network")).to_have_value("Coquimbo–La Serena")
    visitor.go("Explore")
    visitor.shows(kstep("solve", "coquimbo", "-k", 7, "--max-length", 4000))


def test_a_malformed_link_falls_back_with_a_message(visit):
    visitor = visit("?city=atlantis&k=-4&radius=nan&source=nobody&spacing=7&count=cats&lines=1e9")
    expect(visitor.main).to_contain_text("city, source, count, k, radius, lines, spacing could not be used")
    visitor.shows(kstep("solve", CITY))


def click_junction(visitor, network, node):
    x, y = network.xy[network.ids.index(node)]
    visitor.settle()
    point = visitor.map().evaluate("place => map.latLngToContainerPoint(place)", [y, x])
    visitor.map().locator(".kstep-map").click(position=point, force=True)


def test_clicks_pin_the_ends_and_draw_a_route(visit, tmp_path):
    network, visitor = ks.load("helsinki"), visit("?city=helsinki&k=1")
    free = kstep("solve", "helsinki", "-k", 1)
    start, end = free["path"][0], free["path"][8]
    visitor.shows(free)
    visitor.expand("Pins and my own route")
    for mode, node, label in (("Pins the start", start, "Start at junction"), ("Pins the end", end, "End at junction")):
        visitor.tick(mode)
        click_junction(visitor, network, node)
        expect(visitor.page.get_by_label(label)).to_have_value(node)
    visitor.shows(kstep("solve", "helsinki", "-k", 1, "--source", start, "--target", end))

    visitor.expand("Walk and route")
    visitor.type("Longest route (km)", 0.1)
    expect(visitor.main.get_by_role("alert")).to_contain_text("and the limit is 100 m")
    visitor.press("Clear the pins")
    for label in ("Start at junction", "End at junction"):
        expect(visitor.page.get_by_label(label)).to_have_value("")
    visitor.tick("Draws my own route")
    for node in (start, end):
        click_junction(visitor, network, node)
    (tmp_path / "mine.txt").write_text(f"{start}\n{end}\n")
    mine = kstep("solve", "helsinki", "-k", 1, "--my-route", tmp_path / "mine.txt")["my_route"]
    expect(visitor.main).to_contain_text(f"covers {mine['coverage']} junctions, and the best direct route")
    expect(visitor.main).to_contain_text(f"The direct route wins by {mine['rival']['coverage'] - mine['coverage']}.")


def test_lines_and_stops(visit):
    visitor = visit("?unit=metres&count=population")
    visitor.expand("Lines and stops")
    visitor.type("Lines", 2)
    expect(visitor.main).to_contain_text("The set is not proven best as a whole")
    visitor.tick("Place stops")
    flags = ["--radius", 400, "--demand-column", "population", "--lines", 2, "--stops", "300,600"]
    lines = kstep("solve", CITY, *flags)["lines"]
    for index, line in enumerate(lines, 1):
        stops = line["stops"]
        expect(visitor.main).to_contain_text(f"{index} adds {line['coverage']:,}")
        expect(visitor.main).to_contain_text(
            f"stops cover {stops['coverage']:,} residents, against {line['coverage']:,}"
        )
    expect(visitor.map().locator(".kstep-anchor .kstep-stop")).to_have_count(
        sum(len(line["stops"]["nodes"]) for line in lines)
    )


def test_porto_alegre_in_metres_and_people(visit, reference):
    folder, visitor = reference / "porto_alegre", visit()
    visitor.choose("City or network", "Upload a file…")
    visitor.upload("Network file", folder / "poa_osm.pbf")
    expect(visitor.sidebar).to_contain_text("On screen: poa_osm.pbf")
    visitor.expand("People and existing service")
    visitor.upload("People or jobs", folder / "poa_hexgrid.csv")
    visitor.choose("Column", "population")
    expect(visitor.figure("Covered")).to_contain_text("residents")
    visitor.upload("Existing stops", folder / "poa_trensurb.zip")
    expect(visitor.figure("Newly covered")).to_be_visible()
    visitor.expand("Walk and route")
    visitor.tick("Metres")
    visitor.press("800 m rail")
    expect(visitor.figure("Walk")).to_contain_text("800 m")
    visitor.type("Longest route (km)", 10)

    demand = ["--demand", folder / "poa_hexgrid.csv", "--demand-column", "population"]
    flags = ["--radius", 800, "--max-length", 10_000, "--existing", folder / "poa_trensurb.zip", *demand]
    result = kstep("solve", folder / "poa_osm.pbf", *flags)
    assert result["length_m"] <= 10_000
    visitor.shows(result, "residents")
    served, unplaced = result["demand"]["already_served"], result["demand"]["unplaced"]
    left = result["total"] - result["coverage"]
    assert result["coverage"] + served + left + unplaced == 812_935
    expect(visitor.main).to_contain_text(
        f"Of 812,935 residents: {result['coverage']:,} newly covered, {served:,.0f} already served, "
        f"{left:,} not covered, {unplaced:,.0f} off the network."
    )
    expect(visitor.map().locator(".kstep-anchor .kstep-existing").first).to_be_attached()
