"""Footpaths on the Plan page and on Trade-offs."""

import re

from playwright.sync_api import expect

from tests.analysis.footpaths import estate


def row(visitor, name):
    return visitor.main.locator("[class*=st-key-footpath_]").filter(has_text=f"{name}:")


def expect_served(visitor, people):
    expect(visitor.figure("Served")).to_contain_text(f"{people:,.0f} residents")


def figure_in(locator, pattern):
    expect(locator).to_contain_text(re.compile(pattern))
    return int(re.search(pattern, locator.inner_text())[1].replace(",", ""))


def test_las_palmas_rejects_one_path_and_builds_another(visit, reference):
    folder = reference / "las_palmas"
    visitor = visit("plan")
    visitor.upload_network(folder / "streets.osm.pbf")
    visitor.upload("People or jobs", folder / "cells.csv")
    visitor.settle()
    visitor.upload("Existing stops", folder / "gtfs.zip")
    served = figure_in(visitor.figure("Served"), r"(\d{3},\d{3}) residents")
    visitor.main.get_by_role("radio", name="Footpaths").click()
    assert figure_in(visitor.main, r"10 paths of \d+ m in all bring ([\d,]+) more") > 5000
    expect(visitor.map().get_by_role("checkbox", name="Whom they bring in")).to_be_checked()

    runner_up = figure_in(row(visitor, "Path 2"), r"\+([\d,]+) residents")
    row(visitor, "Path 1").get_by_role("button", name="Reject").click()
    expect(row(visitor, "Path 1")).to_contain_text(f"+{runner_up:,} residents")
    visitor.settle()
    expect(row(visitor, "Path 10")).to_be_visible()
    stated = figure_in(row(visitor, "Path 2"), r"\+([\d,]+) residents")
    row(visitor, "Path 2").get_by_role("button", name="Add").click()
    expect_served(visitor, served + stated)
    expect(row(visitor, "In the plan")).to_contain_text(f"+{stated:,} residents")


def test_a_path_is_drawn_zoomed_to_kept_and_removed(visit, tmp_path):
    streets = estate.write(tmp_path, estate.line(0, barrier="wall"))
    visitor = visit("plan?panel=footpaths")
    expect(visitor.main).to_contain_text("Footpaths lead to a plan's stops")
    visitor.upload_network(streets)
    visitor.upload("Existing stops", estate.write_feed(tmp_path))
    visitor.settle()
    visitor.upload("People or jobs", tmp_path / "people.csv")
    expect(visitor.main).to_contain_text("2 paths of 120 m in all bring 300 more residents")
    visitor.settle()

    # The chosen view is drawn under the paths, and beside today's lines.
    from_here = visitor.main.get_by_role("radio", name="From here")
    for panel in ("Today", "Footpaths"):
        visitor.main.get_by_role("radio", name=panel).click()
        visitor.settle()
        expect(from_here).to_be_checked(checked=panel != "Today")
        if panel == "Today":
            from_here.click()
        expect(visitor.map().get_by_role("checkbox", name="Within 30 min in both")).to_be_attached()
    visitor.main.get_by_role("radio", name="Lines").first.click()
    visitor.settle()

    visitor.map().get_by_role("button", name="Draw a footpath").click()
    visitor.page.mouse.click(*visitor.on_screen(estate.place(0, -5)))
    expect(visitor.map().get_by_role("checkbox", name="Start of your path")).to_be_attached()
    visitor.page.mouse.click(*visitor.on_screen(estate.place(0, 50)))
    expect_served(visitor, 300)
    expect(row(visitor, "In the plan")).to_contain_text("+300 residents, 60 m, crosses a wall")
    expect(visitor.map().get_by_role("checkbox", name="Obstacles")).to_be_attached()

    visitor.page.keyboard.press("Escape")
    visitor.map().locator(".kstep-end", has_text="1").dispatch_event("click")
    expect(visitor.main).to_contain_text("This 60 m path brings 200 residents within 400 m of a stop.")
    visitor.settle()
    assert abs(visitor.view()[1] - estate.place(300, 0)[0]) < 1e-4

    # The path and the extract's obstacles both outlast a reload.
    visitor.page.reload()
    expect(row(visitor, "In the plan")).to_contain_text("crosses a wall")
    visitor.settle()
    row(visitor, "In the plan").get_by_role("button", name="Remove").click()
    expect_served(visitor, 0)


def test_the_unit_costs_turn_the_verdict_on_trade_offs(visit):
    visitor = visit("tradeoffs?question=footpaths&radius=300")
    expect(visitor.main).to_contain_text("footpaths go further here")
    expect(visitor.main).to_contain_text("were not checked against buildings")
    (paths,), (routes,) = visitor.traces(0), visitor.traces(1)
    assert len(paths["x"]) == 11
    assert routes["y"] == sorted(routes["y"])
    visitor.press("Unit costs")
    visitor.type("Running a kilometre of route for a year", 100)
    expect(visitor.main).to_contain_text("a longer route goes further here")
    assert "route_cost=100" in visitor.link()
