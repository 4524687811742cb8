"""A search is made once for its question, and what is shown, exported and saved is what it found."""

import csv
import io
import json
import threading
from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

import kstep_core as ks
from kstep_app import state
from kstep_app.choices import from_text, to_text
from kstep_app.jobs import answers, background, store
from kstep_core.analysis import outcome as outcomes
from kstep_core.analysis.bus_budgets import bus_frontier, buses_for, within_buses
from kstep_core.analysis.lines import together
from kstep_core.analysis.outcome import Sweep, solve_scenario, variant
from kstep_core.analysis.saved import dump_file, parse_scenarios
from kstep_core.analysis.scenario import Scenario
from kstep_core.plan import Costs, Headway
from kstep_core.render.charts.planning_charts import sweep_charts
from kstep_core.render.exports import formats, records
from kstep_core.render.text import stories, words
from kstep_core.result import footprint_of, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.sources.generators import grid
from tests import builders
from tests.app.test_unfinished_work import page_text
from tests.bus_oracle import key_of

SET = Scenario("Set", builders.town(), Settings(k=1, closed=True, bus=True, max_hops=3), lines=2, together=True)


@pytest.fixture
def searches(monkeypatch):
    """The scenarios that were searched for, by a visitor who has no jobs yet on a server that has stored nothing."""
    made, jobs, visit = [], background.VisitorJobs(), state.Visit()

    def search(scenario, run, solver):
        made.append(scenario)
        return outcomes.search(scenario, run, solver)

    monkeypatch.setattr(store, "search", search)
    monkeypatch.setattr(answers, "STORE", store.Store())
    monkeypatch.setattr(background, "own_jobs", lambda: jobs)
    monkeypatch.setattr(state, "own_visit", lambda: visit)
    yield made
    jobs.drop(jobs.jobs)


def on_a_page(step):
    returned = []

    def script(step):
        step()

    app = AppTest.from_function(script, args=[lambda: returned.append(step())], default_timeout=120)
    assert not app.run().exception
    return returned[0]


def shown(slot, scenario):
    return answers.pending(slot, scenario, wait=100).outcome


def test_a_new_headway_new_stops_or_compare_do_not_solve_a_set_again(searches):
    first = on_a_page(lambda: shown("route", SET))
    often = on_a_page(lambda: shown("route", replace(SET, service=Headway(1))))
    stopping = on_a_page(lambda: shown("route", replace(SET, stop_spacing=(100, 300))))
    compared = on_a_page(lambda: shown("scenario0", replace(SET, name="Scenario 1")))
    background.own_jobs().drop(background.own_jobs().jobs)
    later = on_a_page(lambda: shown("route", SET))
    assert searches == [SET]
    assert all(each.routes == first.routes for each in (often, stopping, compared, later))
    assert (often.operation.buses > first.operation.buses, len(stopping.stops)) == (True, 2)


def test_a_set_that_was_stopped_is_saved_and_opened_as_it_stood(searches, monkeypatch):
    poor = ks.solve_lines(SET.network, 2, k=1, closed=True, bus=True, max_hops=1)
    unproven = [replace(each, _settings=replace(settings_of(each), max_hops=3), optimal=False) for each in poor]
    stopped = outcomes.Answer(tuple(unproven), finished=False)
    monkeypatch.setattr(store, "search", lambda *_: stopped)
    saved = on_a_page(lambda: (shown("route", SET), answers.to_save(SET))[1])
    background.own_jobs().drop(["route"])
    monkeypatch.setattr(store, "search", None)
    (state.state.kept.opened,) = parse_scenarios(dump_file([saved]), "set.kstep")
    opened = on_a_page(lambda: shown("route", replace(SET, service=Headway(5))))
    assert list(map(key_of, opened.routes)) == list(map(key_of, poor))
    assert opened.coverage < solve_scenario(SET, Run()).coverage
    assert (opened.finished, opened.proven, words.set_proof(opened)[0]) == (False, False, "Best found")


def test_every_export_of_a_variant_or_a_sweep_runs_the_service_on_screen():
    nauru, costs = ks.load("nauru"), Costs(rate=50, currency="AUD")
    scenario = Scenario("", nauru, Settings(radius=400, bus=True), service=Headway(5), costs=costs)
    explore = solve_scenario(scenario, Run())
    assert explore.operation.buses > 2 * solve_scenario(replace(scenario, service=Headway()), Run()).operation.buses
    for exported in ([variant(scenario, explore.best)], None), ([], Sweep(scenario, [explore.best])):
        (row,) = csv.DictReader(io.StringIO(formats.export(".csv", *exported).decode("utf-8-sig")))
        route = json.loads(formats.export(".geojson", *exported))["features"][0]["properties"]
        (saved,) = parse_scenarios(formats.export(".kstep", *exported), "line.kstep")
        assert {int(row["buses"]), route["buses"], saved.outcome.operation.buses} == {explore.operation.buses}
        assert f"{explore.operation.cost:,.0f} AUD" in formats.export(".html", *exported).decode()


def test_one_bus_fewer_is_offered_with_what_it_loses_and_saves():
    city = ks.load("la-serena")
    scenario = Scenario("", city, Settings(radius=400, bus=True, demand=ks.load_demand(city, column="population")))
    best = solve_scenario(scenario, Run())
    cheaper = variant(scenario, within_buses(scenario, best.best, 4, Run()))
    assert (best.operation.buses, cheaper.operation.buses, cheaper.proven) == (5, 4, True)
    assert stories.fewer_buses_finding(best, cheaper) == (
        "99.5% of this with one bus fewer: 109 fewer residents, for $584,000 a year less."
    )


def test_each_line_on_the_curve_of_fleets_fits_its_fleet():
    scenario = Scenario("", ks.load("coquimbo-mile"), Settings(radius=300, bus=True), service=Headway(3))
    points = list(bus_frontier(scenario, [scenario.settings], Run()))
    assert len({point.result.coverage for point in points}) > 3
    assert all(buses_for(scenario, point.result) <= point.budgets[point.step] for point in points)
    assert points[0].result.coverage == ks.solve(scenario.network, radius=300, bus=True).coverage


def test_a_bus_line_has_one_length_on_its_card_in_its_sentence_and_on_its_chart():
    scenario = Scenario("", ks.load("helsinki"), Settings(radius=200, bus=True))
    outcome = solve_scenario(scenario, Run())
    longer = max(outcome.best.length_m, outcome.best.return_length_m)
    assert outcome.best.length_m != outcome.best.return_length_m
    length = words.distance(longer)
    assert words.headline(outcome)[1].value == length
    assert stories.sweep_finding([outcome.best] * 2, scenario.settings).endswith(f"Its longer way stays at {length}.")
    assert sweep_charts([outcome.best], scenario.settings, 100)[1].data[0].y == (longer / 1000,)
    assert "min out" not in words.headline(solve_scenario(replace(scenario, lines=2), Run()))[1].detail


def test_gained_less_lost_is_explained_when_it_is_not_the_difference():
    town = builders.town()
    depot = ks.ExistingStops(town.xy[:1], ("Depot",), footprint_of(ks.solve(town, source="0", max_hops=0)).route)
    pair = [builders.shown(ks.solve(town, k, closed=True, existing=depot), f"k = {k}") for k in (1, 3)]
    row, lead = records.comparison_records(pair)[1], pair[1].coverage - pair[0].coverage
    assert row["gained"] - row["lost"] != lead
    (note,) = words.balance_notes(pair)
    assert f"gained less lost is {row['gained'] - row['lost']}, while the difference in coverage is {lead}." in note
    assert words.balance_notes([pair[0], pair[0]]) == []


def test_a_goal_leaves_out_only_the_walks_that_cannot_serve_the_places():
    ids = grid(6, 6).ids
    text = page_text("tradeoffs", question="goal", goal=20, k=4, serve=(ids[0], ids[5], ids[30], ids[35]))
    assert "Covering 20% of all junctions takes" in text
    assert "No route was found that serves every chosen place at k = 1" in text


def test_ids_with_commas_survive_a_link():
    pins = {"serve": ("a,b", "c\\", "(1, 2)"), "via": ("x\\,y",), "source": "p,q"}
    assert from_text(to_text(pins)) == (pins, [])
    assert from_text({"serve": r"a\b,c"})[0] == {"serve": (r"a\b", "c")}


def test_the_lines_in_turn_are_shown_while_their_set_is_improved(searches, monkeypatch):
    started = threading.Event()
    may_go_on = threading.Event()
    generate = together._ColumnGeneration.generate_columns

    def held(generation):
        started.set()
        assert may_go_on.wait(120)
        generate(generation)

    monkeypatch.setattr(together._ColumnGeneration, "generate_columns", held)
    try:
        on_a_page(lambda: answers.pending("route", SET, wait=0))
        assert started.wait(120)
        early = on_a_page(lambda: answers.pending("route", SET))
    finally:
        may_go_on.set()
    in_turn = solve_scenario(replace(SET, together=False), Run())
    assert early.outcome is None
    assert list(map(key_of, early.so_far.routes)) == list(map(key_of, in_turn.routes))
    assert early.job.finished.wait(120)
    assert on_a_page(lambda: shown("route", SET)).set_bound >= in_turn.coverage
