"""Bus lines, detours, places to serve and sets of lines, against the command line's figures."""

import re

from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.naming import junction_name
from tests.browser.driver import kstep
from tests.browser.test_map import pinned, zoom_to

CITY, RESIDENTS = "la-serena", ("--radius", 400, "--demand-column", "population")


def test_one_click_plans_a_bus_line_on_the_default_city(visit, tmp_path):
    visitor, line = visit("?city=la-serena-centre"), kstep("solve", CITY, *RESIDENTS, "--bus", "--headway", 10)
    expect(visitor.main).to_contain_text("is against one-way streets")
    visitor.press("Plan a bus line, counted in people")
    visitor.shows(line, "residents")
    expect(visitor.map().locator("path.kstep-line")).to_have_count(2)
    expect(visitor.map().locator(".kstep-anchor .kstep-arrow").first).to_be_attached()
    expect(visitor.figure("Covered")).to_contain_text("near both directions")
    expect(visitor.main).to_contain_text("99.5% of this with one bus fewer")
    visitor.settle()
    beside = visitor.main.locator(".st-key-beside_map").element_handle()
    visitor.page.wait_for_function("part => part.scrollHeight <= part.clientHeight", arg=beside)
    visitor.press("Show that line")
    expect(visitor.figure("Buses").locator("strong")).to_have_text("4")
    visitor.chips().filter(has_text="minutes each way").click()
    visitor.shows(line, "residents")
    visitor.type("Minutes between buses", 10)
    expect(visitor.main).to_contain_text(f"A bus every 10 minutes takes {line['operation']['buses']} buses")
    visitor.press("Export")
    assert visitor.download("GTFS feed", tmp_path).name.endswith(".gtfs.zip")
    visit("?bus=1").shows(kstep("solve", CITY, "--bus"))


def test_the_opening_city_s_bus_line_shows_all_three_charts_whole(visit):
    visitor = visit()
    visitor.press("Plan a bus line, counted in people")
    expect(visitor.main).to_contain_text("with one bus fewer")
    expect(visitor.main).to_contain_text("To turn round at")
    visitor.settle()
    expect(visitor.chart(2)).to_be_in_viewport(ratio=0.99)


def test_an_uploaded_extract_is_read_again_for_a_bus_and_keeps_its_people(visit, reference):
    streets, people = (reference / "porto_alegre" / name for name in ("poa_osm.pbf", "poa_hexgrid.csv"))
    visitor = visit("?city=la-serena-centre")
    visitor.upload_network(streets)
    visitor.expand("People, stops")
    visitor.upload("People or jobs", people)
    visitor.shows(by_blocks := kstep("solve", streets, "--demand", people), "residents")
    visitor.page.get_by_role("radio", name="Bus line").click()
    line = kstep("solve", streets, "--radius", 400, "--demand", people, "--bus")
    visitor.shows(line, "residents")
    expect(visitor.sidebar).to_contain_text(f"{line['nodes']:,} junctions")
    expect(visitor.main).to_contain_text(f"{line['demand']['others']['jobs']['share']:.1%} of all jobs")
    visitor.settle()
    visitor.page.reload()
    visitor.shows(line, "residents")
    visitor.page.get_by_role("radio", name="Blocks").click()
    visitor.shows(by_blocks, "residents")
    expect(visitor.sidebar).to_contain_text(f"{by_blocks['nodes']:,} junctions")
    assert by_blocks["nodes"] != line["nodes"]
    visitor.go("Plan")
    expect(visitor.sidebar).to_contain_text(f"{line['nodes']:,} junctions")


def test_the_detour_slider_and_what_a_detour_buys(visit):
    flags = ("solve", CITY, *RESIDENTS, "--route-by", "length", "--max-length", 3000)
    visitor, direct = visit("?unit=metres&count=population&route_by=length&max_km=3"), kstep(*flags)
    visitor.shows(direct, "residents")
    visitor.expand("More settings")
    for percent in (5, 10):
        visitor.page.get_by_role("slider", name="Detour allowed").press("ArrowRight")
        visitor.shows(bent := kstep(*flags, "--detour", percent), "residents")
    expect(visitor.figure("Proof")).to_contain_text("no route with up to 1 bend and a 10% detour covers more")
    visitor.page.get_by_role("slider", name="Maximum bends").press("ArrowRight")
    expect(visitor.map().get_by_role("checkbox", name="Best route found")).to_be_checked()
    expect(visitor.figure("Covered")).to_contain_text(f"{kstep(*flags, '--detour', 10, '--bends', 2)['coverage']:,} of")
    expect(visitor.figure("Proof")).to_contain_text("Best found")
    expect(visitor.main).not_to_contain_text("The search stopped")
    visitor.chips().filter(has_text="Detour").click()
    visitor.shows(direct, "residents")

    visitor.go("Trade-offs")
    visitor.page.get_by_role("radio", name="What a detour buys").click()
    expect(visitor.main.locator(".kstep-finding")).to_contain_text("A detour of up to 20%")
    curve = visitor.traces()[0]
    assert curve["x"] == [0, 5, 10, 20, 30, 40, 50]
    assert (curve["y"][0], curve["y"][2]) == (100 * direct["share"], 100 * bent["share"])
    visitor.click_point(0, 2)
    expect(visitor.main).to_contain_text(f"{bent['coverage'] - direct['coverage']:,} more than the best direct route")
    expect(visitor.map().locator("path.kstep-line")).to_have_count(2)


def test_three_lines_together(visit):
    visitor, flags = visit("?bus=1&unit=metres&count=population"), ("solve", CITY, *RESIDENTS, "--bus", "--together")
    visitor.type("Lines", 3)
    visitor.tick("Choose them together")
    three, two = kstep(*flags, "--lines", 3), kstep(*flags, "--lines", 2)
    expect(visitor.figure("Proof")).to_contain_text(f"no 3 direct bus lines cover over {three['lines_upper_bound']:,}")
    assert [row[3:] for row in visitor.rows()[:3]] == [
        [f"{line['coverage']:,}", f"{line['sole_coverage']:,}", str(line["operation"]["buses"])]
        for line in three["lines"]
    ]
    expect(visitor.chart()).to_contain_text("the best set of each size")
    bounds, covered = visitor.traces()
    assert covered["y"][1:] == [two["lines_coverage"], three["lines_coverage"]]
    assert bounds["y"][1:] == [two["lines_upper_bound"], three["lines_upper_bound"]]


def test_places_to_serve_are_clicked_and_a_conflict_is_named(visit):
    network, visitor = ks.load("helsinki"), visit("?city=helsinki&k=1&max_hops=4")
    west, east = int(network.xy[:, 0].argmin()), int(network.xy[:, 0].argmax())
    for count, node in enumerate((west, east), 1):
        zoom_to(visitor, network.xy[node], 18)
        visitor.map().get_by_role("button", name="Serve a place").click()
        visitor.page.mouse.click(*visitor.on_screen(network.xy[node]))
        pinned(visitor, serve="(,|%2C)".join(network.ids[each] for each in (west, east)[:count]))
        if count == 1:
            visitor.shows(kstep("solve", "helsinki", "-k", 1, "--max-hops", 4, "--serve", network.ids[west]))
    for node in (west, east):
        expect(visitor.main.get_by_role("alert")).to_contain_text(junction_name(network, node))
    expect(visitor.map().locator(".kstep-pin")).to_have_text(["Serve", "Serve"])
    visitor.map().locator("[data-pin=serve0]").evaluate("pin => pin.focus()")
    visitor.page.keyboard.press("Delete")
    expect(visitor.page).to_have_url(re.compile(rf"serve={network.ids[east]}(&|$)"))
