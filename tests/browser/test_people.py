"""People and jobs from several files."""

import shapely
from playwright.sync_api import expect

from tests.browser.driver import kstep
from tests.builders import geojson


def test_a_table_its_boundaries_and_a_file_of_jobs_go_in_one_box(visit, write):
    west, east = shapely.box(-71.35, -29.962, -71.345, -29.955), shapely.box(-71.346, -29.962, -71.34, -29.955)
    files = [
        write("code,population\n4102011,300\n4102012,500\n", "census.csv"),
        write(geojson((west, {"ZONE": "04102011"}), (east, {"ZONE": "04102012"})), "zones.geojson"),
        write("lon,lat,jobs\n-71.344,-29.958,45\n", "work.csv"),
    ]
    visitor = visit("?city=coquimbo-mile&unit=metres")
    visitor.expand("People, stops")
    visitor.upload("People or jobs", *files)
    flags = [part for file in files for part in ("--demand", file)]
    visitor.shows(kstep("solve", "coquimbo-mile", "--radius", 400, *flags), "residents")
    expect(visitor.main).to_contain_text("of all jobs")
    expect(visitor.sidebar.locator(".kstep-warning")).to_contain_text("The zones overlap")
