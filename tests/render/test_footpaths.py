"""A plan's footpaths in its files, and the sentence on whether paths or a longer route go further."""

import csv
import json

import pytest

import kstep_core as ks
from kstep_core.analysis.footpaths.rules import UnitCosts
from kstep_core.analysis.footpaths.tradeoff import Step, compare
from kstep_core.render.charts.footpath_charts import tradeoff_charts
from kstep_core.render.exports.formats import export_plan
from kstep_core.render.text.footpath_words import tradeoff_finding


@pytest.mark.parametrize("by_junction", [False, True])
def test_a_plan_s_files_give_each_path_s_share_of_served(by_junction):
    city = ks.load("coquimbo-mile")
    people = ks.load_demand(city, column="population")
    if by_junction:
        people = ks.Demand("population", people.weights)
    plan = ks.solve(city, radius=400, bus=True, max_length=900).to_plan()
    found = ks.footpaths(plan, 3, demand=people)
    built = found.added_to(plan)
    evaluation = ks.evaluate(built, demand=people)
    gains = pytest.approx([path.gain for path in found.paths])

    features = [each["properties"] for each in json.loads(export_plan(".geojson", evaluation))["features"]]
    assert [each["gain"] for each in features if each["layer"] == "footpaths"] == gains
    rows = csv.DictReader(export_plan(".csv", evaluation).decode("utf-8-sig").splitlines())
    assert [float(row["gain"]) for row in rows if row["footpath"]] == gains
    report = export_plan(".html", evaluation).decode()
    assert (
        f"The plan builds 3 footpaths, {found.length_m:.0f} m in all, without which {found.gain:,.0f} fewer" in report
    )


@pytest.fixture(scope="module")
def routes():
    city = ks.load("coquimbo-mile")
    people = ks.load_demand(city, column="population")
    return [ks.solve(city, radius=300, demand=people, max_length=metres) for metres in (600, 300, 900, 1200)]


def test_longer_routes_are_measured_from_the_one_that_the_paths_lead_to(routes):
    own, _, *longer = routes
    found = ks.footpaths(own, 3)
    tradeoff = compare(found, routes)
    assert tradeoff.paths[-1] == pytest.approx((found.length_m, found.gain))
    expected = [pytest.approx((each.length_m - own.length_m, each.coverage - own.coverage)) for each in longer]
    assert tradeoff.routes[1:] == expected
    by_paths, by_route = tradeoff_charts(tradeoff, UnitCosts(), "$", 300)
    assert by_paths.layout.yaxis.range == by_route.layout.yaxis.range
    assert by_route.data[0].x[-1] == pytest.approx((longer[-1].length_m - own.length_m) / 1000)


@pytest.mark.parametrize(
    ("paths", "longer", "costs", "sentence"),
    [
        (
            [Step(100, 50)],
            [Step(1000, 1000), Step(2000, 4000)],
            UnitCosts(200, 20, 100_000),
            "For the money, footpaths go further here: 100 m of path adds 50 residents at $20 a year each, "
            "and 2.0 km of extra route adds 4,000 at $50.",
        ),
        ([Step(100, 50)], [Step(2000, 4000)], UnitCosts(600, 20, 100_000), "For the money, a longer route goes"),
        ([Step(100, 50)], [Step(2000, 4000)], UnitCosts(500, 20, 100_000), "For the money, footpaths and a longer"),
        ([Step(100, 50)], [], UnitCosts(), "Footpaths go further here"),
        ([], [Step(2000, 4000)], UnitCosts(), "A longer route goes further here"),
        ([], [], UnitCosts(), "Neither"),
    ],
)
def test_the_unit_costs_decide_which_goes_further(routes, paths, longer, costs, sentence):
    tradeoff = compare(ks.footpaths(routes[0], 1), [])._replace(
        paths=[Step(0, 0), *paths], routes=[Step(0, 0), *longer]
    )
    assert tradeoff_finding(tradeoff, costs, "$").startswith(sentence)
