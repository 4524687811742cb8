"""Junctions' names, the findings in words, and what charts and maps are given to draw."""

import base64
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.outcome import solve_scenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.naming import junction_name
from kstep_core.plan import Headway
from kstep_core.render.charts import planning_charts, tradeoff_charts
from kstep_core.render.exports.report import to_report
from kstep_core.render.maps.overlays import outcome_overlay
from kstep_core.render.text import stories, words
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests.builders import shown

STREETS = ["High Street", "High Street", "Mill Lane", "", "", "", "", ""]


@pytest.fixture(scope="module")
def road():
    """Nine junctions in a row, 100 m apart."""
    graph = nx.Graph()
    graph.add_nodes_from((node, {"x": 1000.0 + 100 * node, "y": 0.0}) for node in range(9))
    graph.add_edges_from((node, node + 1, {"name": name, "length": 100.0}) for node, name in enumerate(STREETS))
    return ks.Network.from_networkx(graph, name="Town")


def test_a_junction_is_named_by_its_streets_or_those_near_it(road):
    assert [junction_name(road, road.ids.index(node)) for node in "02358"] == [
        "High Street near Mill Lane",
        "High Street & Mill Lane",
        "Mill Lane near High Street",
        "Near Mill Lane",
        "Junction 8",
    ]


def test_the_report_has_its_title_its_finding_and_the_stops_in_order(road):
    outcome = solve_scenario(
        Scenario("", road, Settings(k=1, closed=True, source="0", target="2"), 1, (100, 100)), Run()
    )
    assert stories.summary(outcome).startswith(
        "The route runs 200 m from High Street near Mill Lane to High Street & Mill Lane. It puts 4 junctions within "
        "a walk of 1 block, which is 44.4% of all junctions. Counting only the walk to the 3 stops, the figure is 4."
    )
    report = to_report([outcome], title="A <new> line").decode()
    assert "<h1>A &lt;new&gt; line</h1>" in report
    assert '100 m</span></li><li>High Street &amp; Mill Lane <span class="quiet">200 m</span></li></ol>' in report


def test_the_map_marks_as_unserved_only_those_whom_nothing_reaches(road):
    depot = ks.ExistingStops(road.xy[[road.ids.index("8")]], ("Depot",), np.array([road.ids.index("8")]))
    people = outcome_overlay(shown(ks.solve(road, 1, source="0", target="2", existing=depot), "")).people
    unserved = np.unpackbits(np.frombuffer(base64.b64decode(people["unserved"]), np.uint8), bitorder="little")
    assert sorted(road.ids[node] for node in np.flatnonzero(unserved)) == ["4", "5", "6"]


def test_the_bar_of_the_scenario_that_newly_covers_more_is_the_longer(road):
    depot = ks.ExistingStops(road.xy[[road.ids.index("8")]], ("Depot",), np.array([road.ids.index("8")]))
    pair = [shown(ks.solve(road, k, closed=True, max_hops=1, existing=depot), "") for k in (1, 5)]
    assert [(each.coverage, each.best.total) for each in pair] == [(4, 7), (3, 3)]
    bars = planning_charts.comparison_charts(pair, [1, 1])[0]
    assert (bars.layout.title.text, bars.data[0].x) == ("New (% of all junctions)", pytest.approx((400 / 9, 300 / 9)))


def test_a_sweep_s_axes_start_at_zero_and_its_labels_do_not_collide(road):
    results = ks.sweep(road, [1, 2, 3])
    crowded = [replace(result, coverage=coverage) for result, coverage in zip(results, (2, 8.9, 9), strict=True)]
    charts = planning_charts.sweep_charts(
        [crowded[0], *(replace(each, _footprint=results[0]._footprint) for each in crowded[1:])], Settings(k=1), 150
    )
    assert [chart.layout.yaxis.range[0] for chart in charts] == [0, 0, 0]
    assert [trace.text for trace in charts[2].data] == [("", "", "3"), ("1",)]


@pytest.mark.parametrize(
    ("title", "stem"), [("São Paulo, k = 3", "são-paulo-k-3"), ("../<>", "kstep"), ("a" * 99, "a" * 80)]
)
def test_an_export_is_named_for_its_title(title, stem):
    assert stories.file_stem(title) == stem


def test_the_table_of_lines_tells_what_each_reaches_adds_and_has_alone(road):
    settings = Settings(k=1, closed=True, max_length=200, bus=True)
    outcome = solve_scenario(Scenario("", road, settings, 2, together=True, service=Headway(1)), Run())
    assert stories.lines_table(outcome) == [
        ["Line", "Length", "Reaches", "Adds", "Alone", "Buses"],
        ["1", "200 m", "5", "5", "5", "2"],
        ["2", "100 m", "4", "4", "4", "1"],
        ["All", "300 m", "9", "9", "", "3"],
    ]
    wide = solve_scenario(Scenario("", road, Settings(k=2, closed=True, max_hops=1, source="3"), 2), Run())
    assert [row[2:] for row in stories.lines_table(wide)[1:3]] == [["6", "6", "1"], ["6", "1", "1"]]


def test_pins_and_places_in_conflict_are_named_by_their_streets(road):
    scenario = Scenario("", road, Settings(source="2", serve=["3"]))
    assert dict(words.described_settings(scenario))["Start pinned at"] == "High Street & Mill Lane"
    assert words.limits(road, scenario.settings) == "the start pinned, 1 chosen place within the walk"
    with pytest.raises(ks.NoRouteError, match=r"both nodes 2 \(High Street & Mill Lane\) and 5 \(Near Mill Lane\)"):
        ks.solve(road, 0, serve=["2", "5"], max_hops=1)


def test_a_result_has_the_new_share_of_each_other_amount(road):
    jobs = ks.Demand("jobs", np.array([10.0 * int(node) for node in road.ids]))
    people = ks.Demand("population", np.ones(9), others=(jobs,))
    depot = ks.ExistingStops(road.xy[[road.ids.index("4")]], ("Depot",), np.array([road.ids.index("4")]))
    question = {"k": 1, "source": "0", "target": "2", "demand": people}
    assert ks.solve(road, **question).other_shares == {"jobs": 60 / 360}
    assert ks.solve(road, **question, existing=depot).other_shares == {"jobs": 30 / 360}


def test_a_detour_s_gain_is_only_ever_over_the_direct_route(road):
    direct = ks.solve(road, 1, detour=0)
    bent = [replace(direct, coverage=direct.coverage * n, _settings=Settings(1, detour=10 * n)) for n in (2, 3)]
    assert tradeoff_charts.detour_chart([direct, *bent], 20, 300).data[0].text == ("", "+100%", "+200%")
    assert tradeoff_charts.detour_chart(bent, 20, 300).data[0].text == ("", "")


def test_only_all_is_a_hundred_percent(road):
    people = ks.Demand("population", np.array([1, 0, 0, 0, 998, 0, 0, 0, 1.0]))
    results = ks.sweep(road, [3, 4], demand=people, max_hops=0)
    finding = stories.sweep_finding(results, Settings(demand=people))
    assert "covers over 99% of all residents, and with 4 blocks, 100%." in finding
