"""Every figure in a sentence means what it says."""

import json
import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.outcome import solve_scenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.stops import place_stops
from kstep_core.analysis.tradeoffs import shortest_reaching
from kstep_core.evaluation.comparison import difference
from kstep_core.render.exports import formats, records
from kstep_core.render.text import words
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import solve_settings
from tests import oracle
from tests.builders import shown


@pytest.fixture(scope="module")
def city():
    return ks.load("la-serena")


@pytest.fixture(scope="module")
def people(city):
    return ks.load_demand(city, column="population")


def test_the_shortest_route_for_a_share_is_not_called_the_best(city):
    outcome = shown(shortest_reaching(ks.solve(city, 5), 0.15, Run()), "Goal")
    assert words.headline(outcome)[-1][1:] == ("Proven shortest", "to cover 15%; the best route covers up to 731")
    route = json.loads(formats.export(".geojson", [outcome]))["features"][0]["properties"]
    assert [route[name] for name in ("coverage", "upper_bound", "optimal", "proven_shortest")] == [
        381,
        731,
        False,
        True,
    ]
    assert outcome.proven


def test_a_stopped_search_does_not_say_that_the_next_line_adds_nothing(city):
    cancel = threading.Event()

    def stop_after_one(network, settings, run):
        found = solve_settings(network, settings, run)
        cancel.set()
        return found

    outcome = solve_scenario(Scenario("Two", city, Settings(k=3), lines=2), Run(cancel=cancel), stop_after_one)
    assert (len(outcome.routes), outcome.best.optimal, outcome.proven) == (1, True, False)
    assert words.findings(outcome)[0].text == "The search ended before it found line 2, which may add more."
    assert ks.solve_lines(city, 2, k=3)[1].coverage == 301
    star = solve_scenario(Scenario("Star", ks.Network.from_networkx(nx.star_graph(4)), Settings(k=1), lines=2), Run())
    assert (words.findings(star), star.proven) == ([(words.Topic.MISSING_LINE, "Line 2 would add nothing.")], True)


def test_a_lone_junction_is_no_extra_line():
    graph = nx.disjoint_union_all([nx.path_graph(9), nx.star_graph(3), nx.empty_graph(1)])
    lines = ks.solve_lines(ks.Network.from_networkx(graph), 4, k=1, closed=True)
    assert [(line.coverage, line.hops) for line in lines] == [(9, 6), (4, 1)]


@pytest.mark.parametrize("factor", [1, 1e-9, 1e9])
def test_the_best_stops_do_not_depend_on_the_unit(factor, city, people):
    demand = replace(people, weights=people.weights * factor)
    plan = place_stops(ks.solve(city, radius=400, route_by="length", max_length=5000, demand=demand), 300, 600)
    assert (plan.coverage / factor, plan.optimal) == (pytest.approx(18436), True)


def test_one_time_limit_covers_lines_stops_and_the_bisection(city, people):
    run = Run(time_limit=1000)
    best = solve_settings(city, Settings(radius=400, demand=people), run)
    run._clock.start -= 1000
    plan = place_stops(best, 300, 600, run)
    assert (best.optimal, plan.optimal, shortest_reaching(best, 0.1, run).proven_shortest) == (True, False, False)
    assert plan.coverage <= place_stops(best, 300, 600).coverage <= plan.upper_bound
    assert len(solve_scenario(Scenario("Three", city, Settings(), lines=3), run).routes) == 1


def test_rounding_is_stated_and_whole_numbers_are_kept_whole():
    network = ks.Network.from_networkx(nx.empty_graph(3))
    result = ks.solve(network, 0, demand=ks.Demand("euros", np.array([2e11, 2e11 + 1, 7])))
    assert (result.path, result.coverage, result.precision) == (["1"], 2e11 + 1, 0)
    result = ks.solve(network, 0, demand=ks.Demand("euros", np.array([2e15, 2e15 + 1, 7])))
    assert 1 <= result.precision == records.result_record(result)["precision"]
    assert "to within" in words.headline(shown(result, ""))[-1].detail


def test_the_walks_are_measured(city):
    result, graph = ks.solve(city, 3), oracle.to_graph(city)
    metres = nx.multi_source_dijkstra_path_length(graph, set(result.path), weight="length")
    walks = sorted(metres[node] for node in result.catchment)
    assert round(walks[-1]) == 1147
    assert words.headline(shown(result, ""))[2].detail == f"typical walk {walks[198]:.0f} m, longest 1.1 km"
    assert words.headline(shown(ks.closeness_central_path(city), ""))[0].detail.endswith("longest 5.8 km")


def test_a_comparison_has_one_base_and_nobody_with_a_bus_is_lost(city, people):
    nodes = np.arange(0, city.node_count, 25, dtype=np.int32)
    today, graph = ks.ExistingStops(city.xy[nodes], ("",) * len(nodes), nodes), oracle.to_graph(city)
    near, far = (
        solve_scenario(Scenario(f"{metres} m", city, Settings(radius=metres, demand=people, existing=today)), Run())
        for metres in (400, 800)
    )
    assert near.coverage > far.coverage and near.share < far.share
    rows = records.comparison_records([near, far])
    assert [row["share"] for row in rows] == [near.coverage / 117_207, far.coverage / 117_207]
    assert f"({rows[0]['share']:.1%} against {rows[1]['share']:.1%} of all 117,207)" in words.comparison_finding(
        [near, far]
    )
    stops = [city.ids[node] for node in nodes]
    before = near.best.catchment - oracle.within(graph, stops, radius=400)
    lost = before - oracle.within(graph, stops + far.best.path, radius=800)
    assert difference(near.routes, far.routes).amounts[2] == sum(people.weights[city.ids.index(node)] for node in lost)


def test_the_headline_names_the_limits_and_tells_stops_from_the_line(city, people):
    settings = Settings(radius=400, route_by="length", max_length=5000, max_hops=90, demand=people)
    covered, _, _, proof = words.headline(solve_scenario(Scenario("", city, settings, stop_spacing=(300, 600)), Run()))
    assert covered.detail == "19,955 of 117,207 residents, from the whole line; 18,436 from the stops"
    assert proof.detail == "no direct route covers more, with longest route 5.0 km, at most 90 blocks"
