import re

import numpy as np
import pytest
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.sources.download.policies import TILE_POLICY
from tests.browser.driver import kstep

CITY = "la-serena-centre"
RESIDENTS = ("--demand-column", "population")


def assert_drawn(visitor, result, city=CITY):
    """The map shades the route's reach, and its line passes each of the route's junctions in order."""
    visitor.settle()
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
    visitor, sweep = visit("?city=la-serena-centre"), kstep("sweep", CITY)
    visitor.shows(first := kstep("solve", CITY, "-k", 3))
    assert_drawn(visitor, first)
    expect(visitor.figure("Route")).to_contain_text(f"{first['length_m'] / 1000:.1f} km")
    expect(visitor.figure("Walk")).to_contain_text("3 blockstypical walk")
    expect(visitor.main).to_contain_text("“direct” means that it takes the fewest blocks between its ends")
    for part in (".kstep-legend", ".leaflet-control-scale", ".leaflet-control-attribution:has-text('OpenStreetMap')"):
        expect(visitor.map().locator(part)).to_be_visible()

    visitor.map().evaluate("map.setView([-29.92, -71.24], 15, {animate: false}); 0")
    view, fetched = visitor.view(), []
    visitor.page.on("request", lambda request: fetched.append(request.url))
    visitor.page.get_by_role("slider").press("ArrowRight")
    visitor.shows(second := kstep("solve", CITY, "-k", 4))
    assert_drawn(visitor, second)
    assert visitor.view() == pytest.approx(view)
    assert not [url for url in fetched if url.endswith(".data")]

    expect(visitor.chart(2).locator(".scatterlayer .trace").first.locator(".point")).to_have_count(9)
    visitor.settle()
    shares, hops = [100 * result["share"] for result in sweep], [result["hops"] for result in sweep]
    assert [(trace["x"], trace["y"]) for trace in visitor.traces(0)] == [
        (list(range(1, 10)), shares),
        ([4], [shares[3]]),
    ]
    assert visitor.traces(1)[0]["y"] == visitor.traces(2)[0]["y"] == hops
    assert visitor.chart(1).evaluate("plot => plot.layout.yaxis.range[0]") == 0
    visitor.click_point(0, 6)
    visitor.shows(sweep[6])
    for part in (visitor.main, visitor.main.locator(".st-key-beside_map")):
        visitor.page.wait_for_function("part => part.scrollHeight <= part.clientHeight", arg=part.element_handle())


def test_the_basemap_is_the_only_thing_that_needs_the_internet(visit):
    visitor = visit("?city=la-serena-centre")
    visitor.map()
    visitor.settle()
    assert visitor.blocked == []
    visitor.expand("More settings")
    with visitor.page.expect_event("requestfailed"):
        visitor.tick("Basemap")
    expect(visitor.map().locator("img.leaflet-tile").first).to_have_attribute("referrerpolicy", "strict-origin")
    expect(visitor.map().get_by_role("link", name="usage policy")).to_have_attribute("href", TILE_POLICY)
    assert_drawn(visitor, kstep("solve", CITY))
    visitor.page.close()
    assert all("tile.openstreetmap.org" in url for url in visitor.blocked)
    visitor.blocked.clear()


def test_choices_follow_the_visitor_to_other_pages_a_reload_and_a_colleague(visit):
    visitor = visit("?city=la-serena-centre")
    visitor.press("Plan a bus line, counted in people")
    expect(visitor.figure("Covered")).to_contain_text("residents")
    visitor.press("800 m rail")
    expect(visitor.figure("Walk")).to_contain_text("800 m")
    visitor.expand("More settings")
    visitor.type("Longest route (km)", 6)
    expected = kstep("solve", CITY, "--radius", 800, "--max-length", 6000, "--bus", *RESIDENTS)
    visitor.shows(expected, "residents")
    expect(visitor.map().locator("path.kstep-catchment").first).to_be_attached()
    expect(visitor.map().locator("path.kstep-line")).to_have_count(2)
    expect(visitor.main).to_contain_text("A bus every 15 minutes takes")

    visitor.go("Compare")
    expect(visitor.main.locator(".kstep-table")).to_contain_text(f"(800 m){expected['coverage']:,} residents")
    visitor.settle()
    colleague = visit(visitor.page.url.removeprefix(f"{visitor.url}/"))
    expect(colleague.main.locator(".kstep-table")).to_contain_text(f"(800 m){expected['coverage']:,} residents")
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
    expect(visitor.main).to_contain_text("city, source, lines, k, radius, count, spacing could not be used")
    visitor.shows(kstep("solve", "coquimbo-mile"))


def test_chips_remove_a_setting_and_back_undoes_one_change_a_press(visit):
    visitor = visit("?city=nauru&k=2&max_hops=5&closed=1")
    visitor.shows(limited := kstep("solve", "nauru", "-k", 2, "--max-hops", 5, "--closed"))
    visitor.press("At most 5 blocks")
    visitor.shows(free := kstep("solve", "nauru", "-k", 2, "--closed"))
    visitor.settle()
    visitor.go("Method")
    expect(visitor.main).to_contain_text("Phosavanh")
    assert visitor.link() == "method?city=nauru&closed=1&k=2"
    for expected in (free, limited):
        visitor.page.go_back()
        visitor.shows(expected)
        visitor.settle()
    visitor.page.go_forward()
    visitor.shows(free)


def test_a_quick_second_control_does_not_undo_a_button(visit):
    visitor, held = visit("_stcore/health"), None

    def relay(socket):
        socket.connect_to_server().on_message(lambda reply: socket.send(reply) if held is None else held.append(reply))
        sockets.append(socket)

    sockets = []
    visitor.page.route_web_socket(re.compile("_stcore/stream"), relay)
    visitor.open("?city=nauru&unit=metres&max_km=2").map()
    visitor.expand("More settings")
    held = []
    for name in ("800 m rail", "At most 2 km"):
        visitor.press(name)
        visitor.page.wait_for_timeout(700)
    visitor.tick("Place stops")
    visitor.page.wait_for_timeout(700)
    for reply in held:
        sockets[0].send(reply)
    held = None
    expect(visitor.chips()).to_have_text([re.compile("Stops 300 to 600 m apart")])
    assert visitor.link() == "?city=nauru&unit=metres&radius=800&stops=1"
    expect(visitor.page.get_by_label("Longest route (km)", exact=True)).to_have_value("")


def test_a_far_shorter_route_is_offered(visit, tmp_path):
    """One block through the hub covers all but one of what the best route does, in a ninth of its length."""
    path, visitor = tmp_path / "kite.csv", visit("?k=1")
    spokes, tail = [f"hub,spoke{n}" for n in range(60)], [f"t{n},t{n + 1}" for n in range(8)]
    path.write_text(
        "\n".join(["from,to", *spokes, "hub,t0", *tail, "t0,near", "t8,far1", "t8,far2", "t0,near2", "t0,near3"])
    )
    visitor.choose("City or network", "Upload a file…")
    visitor.upload("Network file", path)
    visitor.shows(best := kstep("solve", path, "-k", 1))
    expect(visitor.main).to_contain_text(f"1 block reaches 64 junctions, against {best['coverage']} for 9 blocks")
    visitor.press("Show the shorter route")
    visitor.shows(kstep("solve", path, "-k", 1, "--max-hops", 1))


def test_several_lines_get_a_table_and_a_forced_checkbox_shows_its_value(visit):
    visitor = visit("?unit=metres&count=population")
    visitor.expand("More settings")
    visitor.type("Lines", 2)
    expect(visitor.main).to_contain_text("The set is not proven best as a whole")
    visitor.tick("Place stops")
    lines = kstep("solve", CITY, "--radius", 400, *RESIDENTS, "--lines", 2, "--stops", "300,600")["lines"]
    stops = [len(line["stops"]["nodes"]) for line in lines]
    expect(visitor.map().locator(".kstep-anchor .kstep-stop")).to_have_count(sum(stops))
    assert [row[3:] for row in visitor.rows()[:2]] == [
        [f"{line['coverage']:,}", f"{line['sole_coverage']:,}", str(count), f"{line['stops']['coverage']:,}"]
        for line, count in zip(lines, stops, strict=True)
    ]
    visitor.expand("More settings")
    forced = visitor.page.get_by_role("checkbox", name="Count the route's own junctions")
    expect(forced).to_be_disabled()
    expect(forced).to_be_checked()


def test_play_steps_through_the_walks_and_stops_at_the_last_or_when_paused(visit):
    visitor, sweep = visit(), kstep("sweep", "coquimbo-mile")
    visitor.shows(sweep[2])
    expect(visitor.main).to_contain_text(f"Its length falls from {sweep[0]['hops']} to {sweep[-1]['hops']} blocks")
    visitor.press("Play")
    for result in sweep:
        expect(visitor.figure("Walk").locator("strong")).to_have_text(re.compile(f"^{result['k']} block"))
    expect(visitor.page.get_by_role("button", name="Play")).to_be_visible()
    visitor.shows(sweep[-1])
    visitor.press("Play")
    visitor.press("Pause")
    expect(visitor.page.get_by_role("button", name="Play")).to_be_visible()
    visitor.settle()
    assert int(visitor.page.get_by_role("slider").input_value()) < 9
