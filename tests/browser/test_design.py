"""Designing a whole network on the Plan page."""

import re

from playwright.sync_api import expect

FOUND = "Best found, not proven"


def buses_shown(visitor):
    return int(visitor.figure("Buses").locator("strong").inner_text().split()[0])


def test_one_click_designs_a_network_and_stop_keeps_it(visit):
    visitor = visit("plan?city=nauru")
    expect(visitor.main).to_contain_text("This plan has no lines yet")
    visitor.press("Design a network")
    expect(visitor.map().locator("canvas")).to_have_attribute("data-lines", re.compile(r"[1-9]\d*"))
    expect(visitor.main).to_contain_text(FOUND)
    expect(visitor.main).to_contain_text("Crowding and trips from beyond the map are not modelled")
    visitor.press("Undo")
    expect(visitor.map().locator("canvas")).to_have_attribute("data-lines", "0")

    visitor.choose("Search", "Quick")
    visitor.type("Buses for the new lines", 4)
    visitor.settle()
    visitor.press("Design with these settings")
    visitor.press("Show the choices")
    expect(visitor.main).to_contain_text("Click a point to open its plan")
    assert visitor.traces(1)[0]["x"] == [2, 3, 4, 5, 6]
    visitor.chart(1).scroll_into_view_if_needed()
    visitor.click_point(1, 0)
    expect(visitor.main).to_contain_text("with 2 buses")
    visitor.settle()
    assert buses_shown(visitor) == 2

    visitor.choose("Search", "Thorough")
    visitor.type("Buses for the new lines", 30)
    visitor.settle()
    visitor.press("Design with these settings")
    expect(visitor.figure("Buses")).to_contain_text("of 30")
    visitor.main.get_by_role("button", name="Stop").last.click()
    expect(visitor.main).to_contain_text(FOUND)
    visitor.settle()
    assert 6 < buses_shown(visitor) <= 30


def test_las_palmas_is_redesigned_with_todays_fleet_and_then_edited(visit, reference):
    folder = reference / "las_palmas"
    visitor = visit("plan?panel=design&depart=10:00&window=15&to=places")
    visitor.upload_network(folder / "streets.osm.pbf")
    visitor.upload("People", folder / "cells.csv")
    expect(visitor.figure("Served")).to_contain_text("residents")
    visitor.upload("Existing stops", folder / "gtfs.zip")
    visitor.choose("Bus lines to keep", "None")
    visitor.choose("Search", "Quick")
    visitor.settle()
    today = buses_shown(visitor)
    fleet = int(visitor.page.get_by_label("Buses for the new lines").input_value())
    assert 100 < today - 1 <= fleet <= today

    visitor.press("Design with these settings")
    expect(visitor.main).to_contain_text(re.compile(r"reach [\d.]+% more places than today"))
    expect(visitor.main).to_contain_text("If the new lines take 15% longer")
    expect(visitor.main).to_contain_text("no longer have a stop")
    visitor.settle()
    designed = buses_shown(visitor)
    assert designed <= fleet

    visitor.page.get_by_role("radio", name="Lines").last.click()
    visitor.page.get_by_role("button", name="Line N1", exact=True).click()
    before = visitor.figure("Access").inner_text()
    visitor.type("Minutes between buses", 30)
    expect(visitor.figure("Access")).not_to_have_text(before, use_inner_text=True)
    visitor.settle()
    assert buses_shown(visitor) < designed
