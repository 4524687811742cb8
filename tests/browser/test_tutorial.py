"""The tutorial's steps, with the controls that it names and the figures that it quotes, and Python's maps."""

import re
from pathlib import Path

import folium
from playwright.sync_api import expect

import kstep_core as ks

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"
SOUTH_EAST_AND_NORTH = [(-71.3445, -29.9635), (-71.3390, -29.9595), (-71.3421, -29.9528)]


def follow(visitor, folder, picture=lambda name: None):
    """Take the steps. `picture` is called at each place where the tutorial has one."""
    page, text = visitor.page, " ".join(TUTORIAL.read_text(encoding="utf-8").split())

    def named(control):
        assert re.search(rf"\*\*{re.escape(control)}\??\*\*", text), control
        return control

    def figure_is(label, quoted):
        assert quoted in text
        expect(visitor.figure(label)).to_contain_text(quoted)
        visitor.settle()

    def close_menu():
        visitor.settle()
        page.keyboard.press("Escape")

    figure_is("Covered", "149 of 335 junctions")
    picture("explore")
    for blocks in (4, 5):
        page.get_by_role("slider", name=named("How many blocks will people walk")).press("ArrowRight")
        expect(visitor.figure("Walk")).to_contain_text(f"{blocks} blocks")
    figure_is("Covered", "236 of 335 junctions")

    visitor.press(named("Plan a bus line, counted in people"))
    figure_is("Covered", "9,952 of 14,450 residents")
    picture("bus-line")

    visitor.press(named("Edit as a plan"))
    figure_is("Served", "9,912 residents")
    visitor.type(named("The longest trip (minutes)"), 15)
    expect(visitor.figure("Access")).to_contain_text("in 15 min")
    visitor.settle()

    visitor.press(named("Export"))
    feed = visitor.download(named("GTFS feed"), folder)
    close_menu()
    visitor.upload(named("Existing stops"), feed)
    expect(visitor.figure("Buses")).to_contain_text("Today:")
    visitor.settle()
    visitor.press(named("Plans"))
    visitor.press(named("Today's lines"))
    expect(visitor.main).to_contain_text("This plan starts from today")
    close_menu()

    visitor.press(named("Draw a line"))
    expect(visitor.map().locator(".kstep-prompt")).to_contain_text("Click each corner")
    for place in SOUTH_EAST_AND_NORTH:
        page.mouse.click(*visitor.on_screen(place))
        visitor.settle()
    page.keyboard.press("Escape")
    expect(visitor.main).to_contain_text("Lines: 2 of 2 on")
    for label, value in (("Name", "Harbour"), ("Minutes between buses", 8)):
        visitor.type(label, value)
        visitor.settle()
    picture("plan")
    visitor.press(named("Best next line"))
    expect(visitor.main).to_contain_text("Lines: 3 of 3 on")
    visitor.settle()

    cost = visitor.figure("Buses").text_content()
    visitor.press(named("Fleet"))
    visitor.type(named("Cost of a vehicle-hour"), 80)
    expect(visitor.figure("Buses")).not_to_have_text(cost)
    close_menu()
    for choice in ("Change", "Who gains"):
        page.get_by_role("radio", name=named(choice)).click()
        visitor.settle()
    expect(visitor.main).to_contain_text("Nobody loses")
    picture("change")

    visitor.press(named("Plans"))
    page.get_by_label(named("Name for this plan")).fill("Three lines")
    visitor.press(named("Save plan"))
    expect(visitor.main).to_contain_text("The plan is saved")
    close_menu()
    visitor.press(named("Export"))
    return visitor.download(named("Report (HTML)"), folder).read_text(encoding="utf-8")


def test_the_tutorial_ends_in_a_report(visit, tmp_path):
    report = follow(visit(), tmp_path)
    assert "Three lines" in report and "Harbour" in report


def test_a_map_from_python_works_offline_as_a_page_and_in_a_notebook(visit, tmp_path):
    result = ks.solve(ks.load("coquimbo-mile"))
    drawing = result.explore()
    folium.CircleMarker(drawing.location, popup=folium.Popup("My own note", show=True)).add_to(drawing)
    drawing.save(tmp_path / "saved.html")
    (tmp_path / "cell.html").write_text(drawing._repr_html_(), encoding="utf-8")
    page = visit().page
    for name, frame in (("saved.html", page), ("cell.html", page.frame_locator("iframe"))):
        page.goto((tmp_path / name).as_uri())
        expect(frame.locator("canvas[data-streets]")).to_be_attached()
        expect(frame.locator("path.kstep-line")).to_be_in_viewport()
        expect(frame.get_by_text("My own note")).to_be_visible()
