"""The Plan page, from today's lines to a report."""

import numpy as np
import pytest
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.analysis.editing.ground import bus_junction
from kstep_core.analysis.editing.lines import draw_line
from kstep_core.render.exports.formats import export_plan
from kstep_core.sources.bundled import CITIES
from tests.browser.driver import kstep

CITY = "la-serena-centre"


def place(east, north):
    """A position in the city, by its share of the way across the junctions."""
    xy = ks.load(CITY).xy
    return float(np.quantile(xy[:, 0], east)), float(np.quantile(xy[:, 1], north))


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    plan = ks.Plan(ks.load(CITY))
    for ends in ([(0.1, 0.8), (0.9, 0.8)], [(0.3, 0.1), (0.3, 0.9)], [(0.6, 0.5), (0.9, 0.6)]):
        plan = plan.with_line(draw_line(plan, [bus_junction(plan, place(*end)) for end in ends]))
    path = tmp_path_factory.mktemp("feed") / "today.zip"
    path.write_bytes(export_plan(".gtfs.zip", ks.evaluate(plan, minutes=1, window=1)))
    return path


def figures(visitor):
    visitor.settle()
    return visitor.page.locator(".kstep-figures").inner_text()


def changes(visitor, act):
    """Do something, and wait for the headline figures to follow."""
    before = visitor.page.locator(".kstep-figures").text_content()
    act()
    expect(visitor.page.locator(".kstep-figures")).not_to_have_text(before)
    visitor.settle()


def pull(visitor, start, end):
    visitor.page.mouse.move(*visitor.on_screen(start))
    visitor.page.mouse.down()
    visitor.page.mouse.move(*visitor.on_screen(end), steps=4)
    visitor.page.mouse.up()


def test_today_is_edited_compared_reported_and_kept(visit, feed, tmp_path):
    visitor = visit(f"plan?city={CITY}")
    page = visitor.page
    expect(visitor.main).to_contain_text("This plan has no lines yet")
    visitor.upload("Existing stops", feed)
    today = kstep("access", CITY, "--existing", feed)
    expect(visitor.figure("Served")).to_contain_text(f"{today['served']:,.0f} residents")
    expect(visitor.map().locator("canvas")).to_have_attribute("data-lines", "3")

    # Two clicks before the first reply, and then three more.
    for box in page.get_by_label("Run line").all()[:2]:
        box.uncheck()
    visitor.press("Draw a line")
    expect(visitor.map().locator(".kstep-prompt")).to_contain_text("Click each corner")
    for point in [visitor.on_screen(place(*at)) for at in ((0.2, 0.2), (0.5, 0.3), (0.9, 0.25))]:
        page.mouse.click(*point)
    page.keyboard.press("Escape")
    expect(visitor.map().locator("[data-handle^=point]")).to_have_count(3)
    expect(visitor.main).to_contain_text("Lines: 2 of 4 on")
    visitor.settle()

    track = visitor.map().evaluate("map.kstep.editor.tracks[0]")
    changes(visitor, lambda: pull(visitor, track[len(track) // 5][::-1], place(0.3, 0.55)))
    expect(visitor.map().locator("[data-handle^=point]")).to_have_count(4)
    changes(visitor, lambda: visitor.type("Minutes between buses", 6))
    changes(visitor, lambda: visitor.press("Best next line"))
    expect(visitor.main).to_contain_text("It is proven that no direct bus line")
    edited = figures(visitor)
    changes(visitor, lambda: visitor.press("Undo"))
    changes(visitor, lambda: visitor.press("Redo"))
    assert figures(visitor) == edited
    page.get_by_role("radio", name="Change").click()
    expect(visitor.map().get_by_role("checkbox", name="Gains")).to_be_checked()

    visitor.press("Export")
    report = visitor.download("Report (HTML)", tmp_path).read_text(encoding="utf-8")
    found = kstep("access", CITY, "--existing", feed, "--plan", visitor.download("Plan file", tmp_path))
    assert (found["today"]["access"], found["served"] != today["served"]) == (today["access"], True)
    for figure in (f"{found['served']:,.0f}", f"{found['access']:,.0f}"):
        assert figure in edited
        assert figure in report
    page.keyboard.press("Escape")

    visitor.settle()
    page.reload()
    expect(visitor.main).to_contain_text("Lines: 3 of 5 on")
    expect(visitor.figure("Access")).to_contain_text(f"{found['access']:,.0f}")
    assert figures(visitor) == edited
    visitor.press("Compare")
    expect(visitor.main.locator(".kstep-table")).to_contain_text(f"{found['access']:,.0f}")


def test_explores_route_is_edited_by_keyboard_and_saved(visit):
    visitor = visit(f"?city={CITY}&k=3")
    page = visitor.page
    expect(visitor.figure("Proof")).to_contain_text("Proven best")
    visitor.press("Edit as a plan")
    expect(visitor.main).to_contain_text("redrawn along the streets that a bus may take")
    visitor.type("Name", "<i>Hill</i>")
    expect(page.get_by_role("button", name="Line <i>Hill</i>")).to_be_visible()
    visitor.settle()

    handles = visitor.map().locator("[data-handle^=point]")
    count = handles.count()
    changes(visitor, lambda: handles.first.press("Delete"))
    expect(handles).to_have_count(count - 1)
    expect(handles.first).to_be_focused()
    visitor.map().get_by_role("button", name="Close a street").press("Enter")
    page.keyboard.press("Enter")
    expect(visitor.main).to_contain_text("is closed to buses")
    page.keyboard.press("Escape")
    saved = figures(visitor)

    visitor.press("Plans")
    visitor.type("Name for this plan", "First try")
    changes(visitor, lambda: visitor.press("No lines"))
    page.reload()
    expect(visitor.main).to_contain_text("This plan has no lines yet")
    visitor.press("Plans")
    changes(visitor, lambda: visitor.press("Open First try"))
    assert figures(visitor) == saved
    expect(visitor.map().get_by_role("checkbox", name="Closed to buses")).to_be_checked()

    # The list stays on the page through a change of network, and must not bring its old edits along.
    page.keyboard.press("Escape")
    changes(visitor, lambda: page.get_by_label("Run line").uncheck())
    visitor.choose("City or network", CITIES["nauru"].title)
    expect(visitor.main).to_contain_text("This plan has no lines yet")
