"""The city as it is: its people, and today's lines."""

import csv

import networkx as nx
import numpy as np
import pyproj
import shapely
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.demand.grids import ghs_pop
from tests.browser.driver import Visitor, kstep, serve
from tests.builders import at, geojson, zipped
from tests.demand.grids.ghs_mock import GhsMock, tile
from tests.demand.gtfs import feeds


def test_nauru_is_counted_in_people_from_its_raster(visit, reference):
    raster, visitor = reference / "rasters" / "nauru_worldpop.tif", visit("?city=nauru&unit=metres")
    visitor.expand("People, stops")
    visitor.upload("People or jobs", raster)
    visitor.shows(kstep("solve", "nauru", "--radius", 400, "--demand", raster), "residents")
    expect(visitor.map().get_by_role("checkbox", name="Residents")).to_be_checked()


def test_one_click_fetches_people_and_a_failure_says_what_to_do(browser, tmp_path, monkeypatch):
    nauru = ks.load("nauru")
    x, y = pyproj.Transformer.from_crs(4326, ghs_pop.MOLLWEIDE, always_xy=True).transform(*nauru.xy.T)
    (name,), people = ghs_pop.tiles_of(nauru), tile(np.full((80, 80), 2.0), x.min() - 500, y.max() + 500)
    with GhsMock({name: 500}) as mock, serve(tmp_path, {"KSTEP_GHS_POP_URL": mock.url}) as (url, _):
        visitor = Visitor(browser, url).open("?city=nauru")
        visitor.press("Count people")
        expect(visitor.sidebar.get_by_role("alert")).to_contain_text("Then upload the zip")
        visitor.sidebar.get_by_role("button", name="Remove").click()
        mock.tiles[name] = None
        visitor.press("Count people")
        visitor.sidebar.locator(".st-key-stop_demand button").click()
        expect(visitor.sidebar.get_by_role("alert")).to_contain_text("The download was cancelled")
        visitor.sidebar.get_by_role("button", name="Remove").click()
        mock.tiles[name] = people
        visitor.press("Count people")
        monkeypatch.setenv("KSTEP_GHS_POP_URL", mock.url)
        monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path / "own"))
        visitor.shows(kstep("solve", "nauru", "--demand", "ghs-pop"), "residents")
        expect(visitor.sidebar.get_by_text("It is a model's estimate")).to_be_visible()
        expect(visitor.map().locator(".leaflet-control-attribution")).to_contain_text("GHS-POP")
        assert visitor.errors + visitor.blocked == []
        visitor.context.close()


def write_town_and_feed(folder):
    streets, feed = folder / "town.geojson", folder / "feed.zip"
    blocks = [[at(*start), at(*end)] for start, end in nx.grid_2d_graph(5, 5).edges]
    streets.write_text(geojson(*((shapely.LineString(block), {}) for block in blocks)))
    feed.write_bytes(zipped(feeds.feed()))
    return streets, feed


def test_a_second_feed_is_picked_while_the_first_comes_into_force(visit, tmp_path):
    (streets, feed), visitor, held = write_town_and_feed(tmp_path), visit("plan?city=nauru"), []
    rail = tmp_path / "rail.csv"
    rail.write_text("name,lon,lat\nStation,{},{}\n".format(*at(4, 4)))
    visitor.upload_network(streets)
    visitor.settle()
    visitor.page.route("**/upload_file/**", lambda route: held.append(route), times=1)
    with visitor.page.expect_request("**/upload_file/**"):
        visitor.upload("Existing stops", feed)
    box = visitor.page.get_by_test_id("stFileUploader").filter(has_text="Existing stops")
    with visitor.page.expect_file_chooser() as dialog:
        box.get_by_role("button", name="Add files").click()
    held[0].continue_()
    expect(visitor.sidebar).to_contain_text("Service day")
    visitor.settle()
    stops = len(ks.load_stops(ks.load(streets), feed).names)
    expect(visitor.sidebar).to_contain_text(f"{stops} stops on the network")
    dialog.value.set_files(rail)
    expect(visitor.sidebar).to_contain_text(f"{stops + 1} stops on the network")
    for page in ("Explore", "Plan"):
        visitor.go(page)
        visitor.settle()
        expect(visitor.sidebar).to_contain_text(f"{stops + 1} stops on the network")
    box.get_by_role("button", name="Remove feed.zip").click()
    expect(visitor.sidebar).to_contain_text("1 stop on the network")


def test_the_table_is_sorted_before_a_line_is_ticked_and_a_date_is_chosen(visit, tmp_path):
    (streets, feed), visitor = write_town_and_feed(tmp_path), visit("today?radius=150")
    audit = ("audit", streets, "--existing", feed, "--radius", 150, "--closed")
    lines = kstep(*audit)
    visitor.upload_network(streets)
    visitor.upload("Existing stops", feed)
    expect(visitor.main.locator(".kstep-plain")).to_contain_text(f"{lines[0]['unserved']} of all")
    least = min(lines, key=lambda line: line["coverage"])
    visitor.settle()
    grid = visitor.main.get_by_test_id("stDataFrame").bounding_box()
    visitor.page.mouse.click(grid["x"] + 250, grid["y"] + 18, delay=100)  # The heading "Reaches".
    visitor.settle()
    visitor.page.mouse.click(grid["x"] + 16, grid["y"] + 48, delay=100)
    expect(visitor.map().get_by_role("checkbox", name=f"Line {least['name']} today")).to_be_checked()

    visitor.choose("Line to replace", "None: show who is not served")
    visitor.choose("Service day", "A date…")
    visitor.settle()
    visitor.page.get_by_role("spinbutton", name="day, Date").press("ArrowDown")  # The feed's holiday.
    visitor.figure("Served").click()
    holiday = kstep(*audit, "--service-day", "2025-01-01")[0]["unserved"]
    assert holiday > kstep(*audit, "--service-day", "2025-01-02")[0]["unserved"]
    expect(visitor.main.locator(".kstep-plain")).to_contain_text(f"{holiday} of all")


def test_las_palmas_lines_and_a_rival(visit, reference, tmp_path):
    streets, feed = reference / "las_palmas" / "streets.osm.pbf", reference / "las_palmas" / "gtfs.zip"
    audit = ("audit", streets, "--network-type", "bus", "--existing", feed, "--radius", 400, "--closed")
    visitor, lines = visit("today?bus=1&unit=metres"), kstep(*audit)
    expect(visitor.main).to_contain_text("Upload a GTFS feed")
    visitor.upload_network(streets)
    visitor.upload("Existing stops", feed)
    expect(visitor.main.locator(".kstep-plain")).to_contain_text(
        f"{lines[0]['unserved']:,} of all {lines[0]['total']:,}"
    )
    expect(visitor.map().get_by_role("checkbox", name="Today's lines")).to_be_checked()
    visitor.press("Export this table")
    with visitor.download("Table (CSV)", tmp_path).open(encoding="utf-8-sig") as table:
        assert [row["sole_coverage"] for row in csv.DictReader(table)] == [str(line["sole_coverage"]) for line in lines]
    visitor.page.keyboard.press("Escape")

    def shows_rival(line, *flags):
        rival = next(each["rival"] for each in kstep(*audit, "--rival", line["route_id"], *flags) if "rival" in each)
        rows = visitor.main.locator(".kstep-table tr")
        expect(rows.filter(has_text="Change")).to_contain_text(f"+{rival['gained']:,}, −{rival['lost']:,}")
        expect(rows.filter(has_text="Its rival").locator("td").nth(1)).to_have_text(f"{rival['coverage']:,}")
        expect(visitor.map().get_by_role("checkbox", name=f"Line {line['name']} today")).to_be_checked()

    visitor.settle()
    grid = visitor.main.get_by_test_id("stDataFrame").bounding_box()
    visitor.page.mouse.click(grid["x"] + 16, grid["y"] + 48, delay=100)
    shows_rival(widest := max(lines, key=lambda line: line["coverage"]))
    visitor.tick("Let it end anywhere")
    shows_rival(widest, "--free-ends")
    first = min(lines, key=lambda line: (len(line["name"]), line["name"]))
    visitor.choose("Line to replace", f"{first['name']}: {first['long_name']}")
    shows_rival(first, "--free-ends")

    visitor.choose("Line to replace", "None: show who is not served")
    visitor.choose("Service day", "Sunday")
    visitor.type("Minimum trips a day", 30)
    service = ("--service-day", "sunday", "--min-trips", 30)
    unserved = kstep(*audit, *service)[0]["unserved"]
    assert unserved > lines[0]["unserved"]
    expect(visitor.main.locator(".kstep-plain")).to_contain_text(f"{unserved:,} of all")
    visitor.go("Explore")
    visitor.shows(kstep("solve", *audit[1:-1], *service, "--bus"))
    visitor.settle()
    visitor.page.reload()
    visitor.go("Plan")
    expect(visitor.main.locator(".kstep-plain")).to_contain_text(f"{unserved:,} of all")
