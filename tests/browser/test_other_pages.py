import re

import networkx as nx
import pytest
from playwright.sync_api import expect

import kstep_core as ks
from kstep_core.sources import generators
from tests import oracle
from tests.browser.driver import kstep

CITY = "la-serena-centre"


def test_one_click_from_a_fresh_start_compares_three_proven_routes_and_any_setting_can_change(visit):
    visitor, network = visit(), ks.load("coquimbo-mile")
    visitor.go("Compare")
    low, _, high = routes = ks.sweep(network, [3, 6, 9])
    expect(visitor.main.locator(".kstep-finding")).to_contain_text(
        f"(k = 9) covers {high.coverage - low.coverage} more junctions than Scenario 1 (k = 3)"
    )
    expect(visitor.main.locator(".kstep-finding")).to_contain_text(f"{low.hops - high.hops} blocks shorter")
    assert [(row[0], row[1], row[-1]) for row in visitor.rows()] == [
        (f"Scenario {number} (k = {route.k})", f"{route.coverage} junctions", "Proven best")
        for number, route in enumerate(routes, 1)
    ]
    expect(visitor.chips()).to_have_count(0)
    for index in range(3):
        expect(visitor.map(index).locator("path.kstep-line")).to_have_count(1)

    visitor.press("Change 2")
    visitor.page.get_by_test_id("stPopoverBody").get_by_role("combobox", name="A direct route takes").click()
    visitor.page.get_by_role("option", name="Least distance").click()
    row = f"Scenario 2 (k = 6, least distance){ks.solve(network, 6, route_by='length').coverage} junctions"
    for each in (visitor, visit(visitor.link())):
        expect(each.main.locator(".kstep-table")).to_contain_text(row)


def test_a_released_link_compares_two_walks_on_maps_that_move_together(visit):
    visitor, network = visit("compare?k0=2"), ks.load(CITY)
    low, high = ks.sweep(network, [2, 5])
    gained, lost = len(high.catchment - low.catchment), len(low.catchment - high.catchment)
    expect(visitor.main).to_contain_text(f"(k = 5) covers {high.coverage - low.coverage} more junctions than")
    first, second = visitor.rows()
    assert first[:3] == ["Scenario 1 (k = 2)", f"{low.coverage} junctions", f"{low.share:.1%}"]
    assert second[-3:] == [str(gained), str(lost), "Proven best"]
    assert visitor.traces(0)[0]["x"] == [100 * low.share, 100 * high.share]

    for _ in range(2):
        visitor.press("Add scenario")
        visitor.settle()
    expect(visitor.main.locator("iframe")).to_have_count(4)
    before = visitor.view(3)
    visitor.map(1).get_by_role("button", name="Zoom in").click()
    visitor.map(3).wait_for_function("zoom => map.getZoom() === zoom + 1", arg=before[2])
    visitor.map(2).evaluate("map.panBy([80, 40], {animate: false}); 0")
    visitor.settle()
    assert visitor.view(2)[:2] != pytest.approx(before[:2], abs=1e-3)
    for index in (0, 1, 3):
        assert visitor.view(index) == pytest.approx(visitor.view(2), abs=2e-4)

    visitor.tick("Gained and lost")
    for label, count in (("Served by both", len(low.catchment & high.catchment)), ("Gained", gained), ("Lost", lost)):
        expect(visitor.figure(label).locator("strong")).to_have_text(str(count))
    visitor.settle()
    expect(visitor.map().locator("canvas")).to_have_attribute("data-shaded", str(len(low.catchment | high.catchment)))
    visitor.choose("Scenario 2", "Nauru")
    expect(visitor.main).to_contain_text("need both scenarios on one network")


def test_compare_a_sweep_and_several_cities(visit):
    visitor, sweep = visit("compare?compare=sweep&city=nauru"), kstep("sweep", "nauru")
    expect(visitor.map().locator("path.kstep-line")).to_have_count(9)
    assert [row[1] for row in visitor.rows()] == [str(result["coverage"]) for result in sweep]
    visitor.tick("Across cities")
    expect(visitor.main).to_contain_text("Figure 9")
    expect(visitor.chart().locator(".scatterlayer .point")).to_have_count(18)
    nauru, helsinki = visitor.traces()
    diameter = kstep("info", "nauru")["diameter"]
    assert (nauru["name"], helsinki["name"]) == ("Nauru", "Central Helsinki")
    assert nauru["x"] == [result["coverage"] / result["nodes"] for result in sweep]
    assert nauru["y"] == [result["hops"] / diameter for result in sweep]


def test_trade_offs(visit):
    visitor, network = visit("tradeoffs?city=helsinki"), ks.load("helsinki")
    expect(visitor.chart().locator(".scatterlayer .point")).to_have_count(9 * 12 + 1)
    lines = visitor.traces()[:9]
    for k, line in enumerate(lines, 1):
        assert line["y"] == [100 * ks.solve(network, k, max_hops=int(budget)).share for budget in line["x"]]
    visitor.click_point(0, 3, trace=4)
    visitor.shows(kstep("solve", "helsinki", "-k", 5, "--max-hops", int(lines[4]["x"][3])))

    visitor.tick("To reach a share of the city")
    visitor.page.get_by_role("slider", name="Share of the city").press("PageUp")
    expect(visitor.main.locator(".kstep-finding")).to_contain_text("Covering 25%")
    visitor.settle()
    previous = None
    for k, (_, route, _, saves) in enumerate(visitor.rows(), 1):
        hops = next((hops for hops in range(25) if ks.solve(network, k, max_hops=hops).share >= 0.25), None)
        assert route.startswith("Out of reach" if hops is None else f"{hops} block")
        assert saves.startswith("–" if previous is None else f"{previous - hops} block")
        previous = hops

    visitor.tick("Leave nobody far away")
    central = kstep("closeness", "helsinki")
    expect(visitor.figure("Longest walk")).to_contain_text(f"{central['eccentricity']} blocks")
    expect(visitor.figure("Largest component only")).to_contain_text(f"{central['left_out']} in other parts")
    expect(visitor.map().locator(".kstep-anchor .kstep-farthest")).to_have_count(len(central["farthest"]))


def test_method(visit):
    visitor = visit("method?generate=watts-strogatz&nodes=40&seed=3&k=1")
    expect(visitor.main).to_contain_text("Phosavanh and Dmytro Matsypura")
    expect(visitor.main).to_contain_text(f"cover {ks.solve(generators.grid(7, 10), 2).coverage} of 70")

    graph = oracle.to_graph(generators.watts_strogatz(40, 0.1, 3))
    scores, diameter = oracle.scored_routes(graph, 1), nx.diameter(graph)
    coverage, hops = oracle.best_score(scores)
    visitor.tick("This network")
    expected = {
        "Diameter": f"{diameter} blocks",
        "Shortest paths a pair": f"{oracle.paths_per_pair(graph):.2f}",
        "Best diametral route covers": str(max(score for score, length in scores.values() if length == diameter)),
        "Best of all routes covers": str(coverage),
    }
    for label, value in expected.items():
        expect(visitor.figure(label).locator("strong")).to_have_text(value)
    expect(visitor.map().locator("canvas")).to_have_attribute("data-streets", "80")

    visitor.tick("Algorithm 1")
    visitor.press("Run both")
    expect(visitor.main.locator(".kstep-table tr")).to_have_count(3)
    assert [row[:3] for row in visitor.rows()] == [
        [name, str(coverage), str(hops)] for name in ("kstep", "Algorithm 1")
    ]

    visitor.tick("The pruning experiment")
    visitor.press("Run the experiment")
    expect(visitor.main.locator(".kstep-table tr")).to_have_count(7)
    rows = visitor.rows()
    assert rows[-1][1] == "Stopped by the memory guard"
    for row in rows:
        coverages = [found[1] for cell in row[1:] if (found := re.match(r"(\d+) in", cell))]
        assert len(coverages) >= 2
        assert len(set(coverages)) == 1


@pytest.mark.parametrize("path", ["", "compare", "tradeoffs?city=helsinki", "method"])
def test_every_control_has_a_name_and_a_small_screen_needs_no_sideways_scroll(visit, path):
    visitor = visit(path, viewport={"width": 820, "height": 1180}, color_scheme="dark")
    expect(visitor.chart()).to_be_visible()
    for summary in visitor.sidebar.locator("summary").all():
        summary.press("Enter")
    visitor.settle()
    roles = "button|checkbox|combobox|radio|slider|spinbutton|switch|textbox"
    controls = re.findall(rf"- '?({roles})\b( \")?", visitor.page.locator("body").aria_snapshot())
    assert len(controls) > 20
    assert [role for role, named in controls if not named] == []
    for width in (820, 390):
        visitor.page.set_viewport_size({"width": width, "height": 844})
        for part in (visitor.main, *visitor.main.locator(".kstep-stacks").all()):
            visitor.page.wait_for_function("part => part.scrollWidth <= part.clientWidth", arg=part.element_handle())
