"""The map: pins, hover, layers, labels, the dark theme and the picture."""

import json
import re

import pytest
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.naming import junction_name
from tests.browser.driver import kstep


def zoom_to(visitor, place, zoom):
    visitor.settle()
    visitor.map().evaluate("([at, zoom]) => void map.setView(at, zoom, {animate: false})", [place[::-1].tolist(), zoom])


def pinned(visitor, **pins):
    for name, node in pins.items():
        expect(visitor.page).to_have_url(re.compile(rf"[?&]{name}={node}(&|$)"))
    visitor.settle()


@pytest.mark.parametrize("height", [768, 560], ids=["laptop", "map cut off"])
def test_the_first_click_lands_where_it_was_made(visit, height):
    network, visitor = ks.load("nauru"), visit("?city=nauru", viewport={"width": 1366, "height": height})
    zoom_to(visitor, network.xy[30], 16)
    visitor.map().get_by_role("button", name="Pin the start").dispatch_event("click")
    expect(visitor.map().get_by_role("status")).to_contain_text("Click where the route must start")
    visitor.page.get_by_role("slider").focus()
    visitor.page.mouse.click(*visitor.on_screen(network.xy[30]), delay=200)
    pinned(visitor, source=network.ids[30])
    assert visitor.main.evaluate("main => main.scrollTop") == 0


def test_pins_and_an_own_route_are_set_dragged_and_removed(visit, tmp_path):
    network, visitor = ks.load("helsinki"), visit("?city=helsinki&k=1")
    path = kstep("solve", "helsinki", "-k", 1)["path"]
    start, middle, end = (network.ids.index(path[at]) for at in (0, 5, 8))
    zoom_to(visitor, network.xy[[start, middle, end]].mean(axis=0), 15)
    frame, mouse = visitor.map(), visitor.page.mouse
    for tool, node in (("Pin the start", start), ("Pin the end", middle)):
        frame.get_by_role("button", name=tool).click()
        mouse.click(*visitor.on_screen(network.xy[node]))
    pinned(visitor, source=path[0], target=path[5])

    x, y = visitor.on_screen(network.xy[middle])
    to_x, to_y = visitor.on_screen(network.xy[end])
    mouse.move(x, y - 20)
    mouse.down()
    mouse.move(to_x, to_y - 20, steps=4)
    mouse.up()
    visitor.shows(kstep("solve", "helsinki", "-k", 1, "--source", path[0], "--target", path[8]))

    visitor.expand("More settings")
    visitor.type("Longest route (km)", 0.1)
    expect(visitor.main.get_by_role("alert")).to_contain_text("and the limit is 100 m")
    expect(frame.locator(".kstep-pin")).to_have_text(["Start", "End"])
    frame.locator(".kstep-pin").first.click()
    frame.get_by_role("button", name="Remove", exact=True).click()
    frame.locator("[data-pin=target]").evaluate("pin => pin.focus()")
    visitor.page.keyboard.press("Delete")
    expect(visitor.chips()).to_have_count(1)

    frame.get_by_role("button", name="Draw my route").click()
    for place in [visitor.on_screen(network.xy[node]) for node in (start, end)]:
        mouse.click(*place)
    (tmp_path / "mine.txt").write_text(f"{path[0]}\n{path[8]}\n")
    mine = kstep("solve", "helsinki", "-k", 1, "--my-route", tmp_path / "mine.txt")["my_route"]
    expect(visitor.main).to_contain_text(f"covers {mine['coverage']} junctions, and the best direct route")
    expect(visitor.main).to_contain_text(f"The direct route wins by {mine['rival']['coverage'] - mine['coverage']}.")


def test_a_pin_is_set_and_moved_by_keyboard(visit):
    network, visitor = ks.load("nauru"), visit("?city=nauru")
    zoom_to(visitor, network.xy[30], 16)
    visitor.map().get_by_role("button", name="Pin the end").press("Enter")
    visitor.page.keyboard.press("Enter")
    pinned(visitor, target=network.ids[30])
    visitor.map().locator("[data-pin=target]").evaluate("pin => pin.focus()")
    for key in ("ArrowUp", "ArrowLeft"):
        visitor.page.keyboard.press(key)
    expect(visitor.page).to_have_url(re.compile(rf"target=(?!{network.ids[30]}$)"))


def test_hover_labels_layers_and_the_picture_on_a_dark_map(visit):
    network, visitor = ks.load("la-serena"), visit("?count=population", color_scheme="dark")
    result, people = ks.solve(network, demand=ks.load_demand(network, column="population")), network.attributes
    frame = visitor.map()
    canvas = frame.locator("canvas[data-streets]")
    expect(canvas).to_have_attribute("data-dots", re.compile("^[1-9]"))
    expect(frame.locator(".kstep-frame")).to_have_css("background-color", "rgb(23, 27, 34)")
    visitor.settle()
    labels = json.loads(canvas.get_attribute("data-labels"))
    assert len(labels) >= 5
    assert set(labels) <= set(network.street_names)
    legend, streets = (frame.locator(part).bounding_box() for part in (".kstep-legend", ".kstep-map"))
    assert streets["y"] + streets["height"] <= legend["y"] < legend["y"] + legend["height"] <= 768

    with visitor.page.expect_download() as picture:
        frame.get_by_role("button", name="Save picture").click()
    assert picture.value.suggested_filename == "la-serena-centre-k-3.png"
    assert picture.value.path().read_bytes().startswith(b"\x89PNG")

    route = [network.ids.index(node) for node in result.path]
    beside = sorted({node for edge in network.edges.tolist() if set(edge) & set(route) for node in edge} - set(route))
    node = next(node for node in beside if " & " in junction_name(network, node) and people["population"][node] > 10)
    zoom_to(visitor, network.xy[node], 18)
    visitor.page.mouse.move(*visitor.on_screen(network.xy[node]), steps=2)
    tip = frame.locator(".kstep-tip")
    expect(tip).to_contain_text(junction_name(network, node))
    expect(tip).to_contain_text(f"{people['population'][node]:,.0f} residents1 block from the route")

    for layer, attribute in (("Within", "data-shaded"), ("Residents", "data-dots")):
        frame.get_by_role("checkbox", name=layer).click()
        expect(canvas).to_have_attribute(attribute, "0")
    visitor.page.get_by_role("slider").press("ArrowRight")
    expect(frame.get_by_role("checkbox", name="Within 4 blocks")).not_to_be_checked()
