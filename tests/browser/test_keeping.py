"""Nothing is lost: to another city, a reload or a restart. And nobody else sees it."""

import re
import shutil

from playwright.sync_api import expect

from tests.browser.driver import Visitor, kstep, serve
from tests.samples import write_town


def test_work_outlasts_another_city_and_a_restart_for_its_own_browser_alone(browser, tmp_path):
    town, jobs = write_town(tmp_path / "town.geojson"), tmp_path / "jobs.csv"
    jobs.write_text("lon,lat,jobs\n" + "".join(f"10.00{n},50.00{n * n % 7},{10 + n}\n" for n in range(7)))
    start = kstep("solve", town, "-k", 1)["path"][1]
    expected = kstep("solve", town, "-k", 1, "--demand", jobs, "--source", start)
    with serve(tmp_path) as (url, _):
        owner = Visitor(browser, url).open("?k=1")
        owner.upload_network(town)
        owner.expand("People, stops")
        owner.upload("Existing stops", jobs)
        expect(owner.main).to_contain_text("jobs.csv went to “People or jobs”")
        owner.expand("More settings")
        owner.type("Start junction id", start)
        owner.shows(expected, "jobs")
        owner.expand("Saved scenarios")
        owner.type("Name for these settings", "Jobs line")
        link = owner.link()
        owner.choose("City or network", "Nauru")
        owner.shows(kstep("solve", "nauru", "-k", 1))
        owner.choose("City or network", "town.geojson")
        owner.shows(expected, "jobs")
        owner.page.reload()
        owner.shows(expected, "jobs")

    with serve(tmp_path) as (owner.url, _):
        stranger = Visitor(browser, owner.url).open(link)
        expect(stranger.main).to_contain_text("which this browser does not have")
        stranger.shows(kstep("solve", "coquimbo-mile"))
        stranger.expand("Saved scenarios")
        stranger.page.get_by_role("combobox", name="City or network").click()
        assert not any(word in stranger.page.content() for word in ("town.geojson", "Jobs line"))
        stranger.context.close()

        owner.open(link).shows(expected, "jobs")
        for folder in tmp_path.glob("kstep-*"):  # As the system does when it cleans its temporary folder.
            shutil.rmtree(folder)
        owner.open("?city=nauru").expand("Saved scenarios")
        expect(owner.map().locator("path.kstep-line")).to_have_count(1)
        owner.sidebar.get_by_role("button", name="Show", exact=True).click()
        owner.shows(expected, "jobs")
        owner.press("Clear my data")
        owner.press("Delete my uploads and saved scenarios")
        owner.shows(kstep("solve", "coquimbo-mile"))
        owner.settle()
        assert not list((tmp_path / "cache" / "work").iterdir())
        owner.context.close()


def test_a_planner_s_whole_job_on_porto_alegre(visit, reference, tmp_path):
    folder, visitor = reference / "porto_alegre", visit()
    streets, people = folder / "poa_osm.pbf", folder / "poa_hexgrid.csv"
    feeds = [folder / "poa_eptc.zip", folder / "poa_trensurb.zip"]
    visitor.expand("People, stops")
    visitor.upload("People or jobs", streets)
    expect(visitor.sidebar).to_contain_text("On screen: poa_osm.pbf")
    visitor.expand("People, stops")
    visitor.upload("People or jobs", people)
    expect(visitor.figure("Covered")).to_contain_text("residents")
    for feed in feeds:
        visitor.expand("People, stops")
        visitor.upload("Existing stops", feed)
        expect(visitor.map().locator("canvas")).to_have_attribute("data-today", re.compile("^[1-9]"))
        visitor.settle()
        visitor.page.reload()
        expect(visitor.sidebar.locator(".kstep-plain").last).to_have_text(feed.name)
    visitor.press("Plan a bus line")

    flags = ["--demand", people, "--demand-column", "population", "--existing", feeds[0], "--existing", feeds[1]]
    result = kstep("solve", streets, "--radius", 400, "--bus", *flags)
    visitor.shows(result, "residents")
    expect(visitor.main).to_contain_text(f"Of 812,935 residents: {result['coverage']:,} newly covered")
    for layer in ("Unserved", "Today's lines"):
        expect(visitor.map().get_by_role("checkbox", name=layer)).to_be_checked()
    visitor.type("Lines", 3)
    expect(visitor.main.locator(".kstep-table tr")).to_have_count(5)
    rows = visitor.rows()
    assert rows[0][3] == f"{result['coverage']:,}"

    visitor.open(f"compare{visitor.link()}&compared=2&changes0=-&changes1=lines%3D1")
    expect(visitor.main.locator(".kstep-table")).to_contain_text(f"{rows[3][2]} residents")
    visitor.page.reload()
    expect(visitor.main.locator(".kstep-table")).to_contain_text(f"{rows[3][2]} residents")
    visitor.press("Export")
    assert f"They put {rows[3][2]} residents" in visitor.download("Report (HTML)", tmp_path).read_text(encoding="utf-8")
