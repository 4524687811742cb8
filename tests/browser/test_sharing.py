"""Exports, saved scenarios, and many visitors on one server."""

import itertools
import json
import random

import psutil
import pytest
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.naming import end_names
from kstep_core.render.text.words import itinerary
from kstep_core.result import footprint_of
from tests.browser.driver import Visitor, kstep
from tests.samples import AWKWARD, write_town
from tests.solver.test_hard_cases import random_clauses, write_sat_table


def open_report(browser, path):
    reader = Visitor(browser, path.parent.as_uri(), offline=True).open(path.name)
    expect(reader.page.locator(".map").first).to_be_visible()
    expect(reader.page.locator("canvas[data-streets]")).to_have_count(reader.page.locator(".map").count())
    return reader


def test_a_download_waits_for_a_slow_browser_while_pages_run(visit):
    visitor = visit("?city=nauru")
    visitor.settle()
    visitor.page.evaluate("""() => {
      const click = HTMLElement.prototype.click;
      HTMLAnchorElement.prototype.click = function () { window.fetchFile = () => click.call(this); };
    }""")
    visitor.press("Export")
    visitor.press("GeoJSON")
    visitor.page.wait_for_function("() => 'fetchFile' in window")
    for title in ("One", "Two", "Three"):
        visitor.type("Title", title)
        visitor.settle()
    with visitor.page.expect_download() as download:
        visitor.page.evaluate("fetchFile()")
    route = json.loads(download.value.path().read_text())["features"][0]
    assert route["properties"]["coverage"] == kstep("solve", "nauru")["coverage"]


def test_downloads_and_the_report_offline_and_on_paper(visit, browser, tmp_path):
    visitor, result = visit("?city=la-serena-centre"), ks.solve(ks.load("la-serena"))
    expect(visitor.chart().locator(".scatterlayer .point")).to_have_count(10)
    visitor.settle()
    visitor.chart().hover()
    with visitor.page.expect_download() as image:
        visitor.chart().locator(".modebar-btn[data-title*='Download']").click()
    assert image.value.path().read_bytes().startswith(b"\x89PNG")
    visitor.press("Export")
    lines = visitor.download("GeoJSON", tmp_path)
    assert lines.name == "la-serena-centre-k-3.geojson"
    route = json.loads(lines.read_text())["features"][0]
    assert route["properties"]["coverage"] == result.coverage
    assert len(visitor.download("Table (CSV)", tmp_path).read_text().splitlines()) == 10

    visitor.type("Title", "Línea <i>1</i>")
    visitor.settle()
    report = visitor.download("Report (HTML)", tmp_path)
    assert report.name == "línea-i-1-i.html"
    reader = open_report(browser, report)
    page = reader.page
    expect(page.locator("h1")).to_have_text("Línea <i>1</i>")
    expect(page.locator(".summary")).to_contain_text("from {} to {}.".format(*end_names(result)))
    expect(page.locator(".figures")).to_contain_text(f"{result.coverage} of 2,517 junctions")
    expect(page.locator(".figures")).to_contain_text("Proven best")
    expect(page.locator("footer")).to_contain_text("OpenStreetMap")
    streets = page.locator("ol li").evaluate_all("items => items.map(item => item.firstChild.data.trim())")
    assert streets == [street for street, *_ in itinerary(result.network, footprint_of(result).courses[0])]
    expect(page.locator(".js-plotly-plot .scatterlayer .point")).to_have_count(30)
    assert "rgb(31, 131, 196)" in page.locator(".js-line").first.get_attribute("style")
    scale = page.locator(".leaflet-control-scale-line").first
    before = scale.inner_text()
    page.get_by_role("button", name="Zoom in").first.click()
    expect(scale).not_to_have_text(before)

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1030})  # A4 inside its margins.
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(page.locator(".leaflet-control-zoom").first).to_be_hidden()
    assert 2 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 3
    assert reader.errors + reader.blocked == []
    reader.context.close()


def test_a_comparison_report_shows_names_as_typed(browser, tmp_path):
    kstep("compare", write_town(tmp_path / "town.geojson"), "-k", "1,2", "--output", tmp_path / "both.html")
    reader = open_report(browser, tmp_path / "both.html")
    expect(reader.page.locator(".map")).to_have_count(3)
    expect(reader.page.locator(".finding")).to_contain_text("k = 2 covers")
    expect(reader.page.locator("ol").first).to_contain_text(AWKWARD)
    assert reader.errors + reader.blocked == []
    reader.context.close()


def test_saved_scenarios_carry_an_upload_and_its_demand_to_another_visitor(visit, tmp_path):
    town, jobs, owner = write_town(tmp_path / "town.geojson"), tmp_path / "jobs.csv", visit("?k=1")
    jobs.write_text("lon,lat,jobs\n" + "".join(f"10.00{n},50.00{n * n % 7},{10 + n}\n" for n in range(7)))
    expected = kstep("solve", town, "-k", 1, "--demand", jobs)
    owner.upload_network(town)
    owner.expand("People, stops")
    owner.upload("People or jobs", jobs)
    owner.shows(expected, "jobs")
    owner.expand("Saved scenarios")
    owner.type("Name for these settings", "Jobs line")
    saved = owner.download("Download all as one file", tmp_path)

    other = visit("?city=la-serena-centre")
    other.expand("Saved scenarios")
    (tmp_path / "cut.kstep").write_bytes(saved.read_bytes()[:-40])
    other.upload("Open a file of scenarios", tmp_path / "cut.kstep")
    expect(other.main.get_by_role("alert")).to_contain_text("cut.kstep is damaged")
    other.upload("Open a file of scenarios", saved)
    other.shows(expected, "jobs")
    assert kstep("compare", saved)[0]["result"]["path"] == expected["path"]


def test_an_upload_stays_with_its_visitor(visit, server, tmp_path):
    owner, served = visit("?k=1"), []
    owner.map()
    owner.page.on("request", lambda request: served.append(request.url))
    owner.choose("City or network", "Upload a file…")
    owner.upload("Network file", write_town(tmp_path / "secret-plan.geojson"))
    expect(owner.main.locator("iframe").last.content_frame.locator("canvas")).to_have_attribute("data-streets", "84")
    owner.settle()
    assert "secret" not in owner.page.url

    other = visit(owner.page.url.removeprefix(f"{owner.url}/"))
    expect(other.main).to_contain_text("a network that its sender uploaded, which this browser does not have")
    other.shows(kstep("solve", "coquimbo-mile"))
    other.page.get_by_role("combobox", name="City or network").click()
    assert "secret" not in other.page.content()
    folder = next(url for url in served if url.endswith(".data")).rpartition("/")[0]
    assert [other.context.request.get(url).status for url in (folder, f"{folder}/")] == [404, 404]
    assert not list(server[2].rglob("secret*"))


def test_eight_visitors_get_their_own_answers(visit):
    asked = list(zip(itertools.cycle(["la-serena-centre", "nauru", "coquimbo-la-serena", "helsinki"]), range(1, 9)))
    visitors = [visit(f"?city={city}&k={k}") for city, k in asked]
    for visitor, (city, k) in zip(visitors, asked, strict=True):
        result = kstep("solve", city, "-k", k)
        visitor.shows(result)
        expect(visitor.map().locator("canvas")).to_have_attribute("data-streets", str(result["edges"]))


@pytest.fixture
def endless(tmp_path):
    """An edge table whose routes by length cannot be proven in any test's time."""
    return write_sat_table(tmp_path / "formula.csv", 70, random_clauses(random.Random(0), 70, 600))


def start_endless_search(visitor, path):
    visitor.choose("City or network", "Upload a file…")
    visitor.upload("Network file", path)
    expect(visitor.figure("Proof")).to_contain_text("gap")
    expect(visitor.main.locator("iframe").last.content_frame.locator(".kstep-legend")).to_contain_text(
        "Best route so far"
    )
    expect(visitor.main.get_by_role("progressbar")).to_be_visible()


def falls_idle(process):
    return any(psutil.Process(process.pid).cpu_percent(1.0) < 10 for _ in range(60))


def test_a_long_search_spares_others_outlasts_its_page_and_ends_with_stop_a_change_or_leaving(visit, server, endless):
    busy = visit("?k=1&route_by=length")
    start_endless_search(busy, endless)
    other = visit("?city=nauru&k=11")
    other.shows(kstep("solve", "nauru", "-k", 11))
    other.context.close()
    expect(busy.figure("Proof")).to_contain_text("gap")

    busy.main.get_by_role("button", name="Stop").click()
    expect(busy.main).to_contain_text("The search stopped before its proof was complete")
    assert falls_idle(server[1])
    busy.go("Method")
    expect(busy.main).to_contain_text("Phosavanh")
    busy.go("Explore")
    busy.press("Search again")  # It would have begun afresh, had leaving the page thrown it away.
    expect(busy.main.get_by_role("progressbar")).to_be_visible()
    busy.choose("City or network", "Nauru")
    expect(busy.figure("Proof")).to_contain_text("Proven best")
    assert falls_idle(server[1])

    start_endless_search(busy, endless)
    busy.context.close()
    assert falls_idle(server[1])
