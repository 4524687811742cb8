"""Every kind of result, through every export, says what enumeration finds: its coverage, its bound and its proof."""

import csv
import html
import io
import itertools
import json
import re
import zipfile
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyogrio
import pytest

import kstep_core as ks
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.outcome import Sweep, solve_scenario
from kstep_core.analysis.saved import parse_scenarios
from kstep_core.analysis.scenario import Scenario
from kstep_core.render.exports import formats, records
from kstep_core.render.text.words import number
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests import oracle
from tests.analysis.test_bus_lines import after, limited, reached, towns, weighted
from tests.builders import shown
from tests.bus_oracle import key_of, scored_lines
from tests.solver.test_enumeration import as_keywords

FREE = ("source", "target", "max_hops", "max_length", "max_minutes", "serve", "roads", "stops")
SCENARIOS = {
    "several lines": {"lines": 3},
    "together": {"lines": 2, "together": True},
    "stops": {"stop_spacing": (2, 6)},
    "own route": {},
}
KINDS = ("plain", "limited", "stopped", "sweep", *SCENARIOS, "goal", "budget", "serve", "detour", "two bends")
CASES = [("closeness", False), *itertools.product(KINDS, (False, True))]


class Case(NamedTuple):
    """What is exported, and for each of its lines in order, the score of every line that was allowed in its place."""

    graph: object
    options: dict
    outcomes: list
    sweep: object
    scores: list

    @property
    def lines(self):
        return self.sweep.routes if self.sweep else self.outcomes[0].routes


def on_the_globe(rng, network):
    """At the equator, where turns have the angles that enumeration takes them to have."""
    xy = np.array([[rng.random(), rng.random()] for _ in network.ids])
    return replace(network, xy=xy / 1000 + (30, 0), on_globe=True)


def ask(kind, rng, graph, network, options):
    options = weighted(rng, graph, options) if kind in ("several lines", "together", "stops", "own route") else options
    options |= {
        "limited": {"max_length": 9, "source": rng.choice(network.ids)},
        "several lines": {"max_hops": 2},
        "together": {"max_hops": 2},
        "serve": {"serve": rng.sample(network.ids, 2)},
        "detour": {"detour": 60},
        "two bends": {"detour": 60, "bends": 2},
    }.get(kind, {})
    settings, scores = Settings(**as_keywords(network, options)), [scored_lines(graph, network, options)]
    if kind == "sweep":
        options = {name: value for name, value in options.items() if name not in ("k", "radius")}
        scores = [scored_lines(graph, network, options | {"k": k}) for k in (0, 1)]
        routes = ks.sweep(network, (0, 1), **as_keywords(network, options))
        return Case(graph, options, [], Sweep(Scenario(kind, network, settings), routes), scores)
    if kind == "closeness":
        route = ks.closeness_central_path(network)
        options = {"k": route.eccentricity, "closed": True}
        return Case(graph, options, [shown(route, kind)], None, [scored_lines(graph, network, options)])
    if kind == "budget":
        point = list(tradeoffs.frontier(network, [settings], Run()))[3]
        scores = [limited(graph, network, options, point.budgets[point.step] / 1000)]
        return Case(graph, options, [shown(point.result, kind)], None, scores)
    waypoints = tuple(rng.sample(range(network.node_count), 2)) if kind == "own route" else ()
    scenario = Scenario(kind, network, settings, waypoints=waypoints, **SCENARIOS.get(kind, {}))
    outcome = solve_scenario(scenario, Run(time_limit=0 if kind == "stopped" else None))
    if kind == "goal" and outcome.coverage:
        outcome = shown(tradeoffs.shortest_reaching(outcome.best, 0.7 * outcome.share, Run()), kind)
    left = options
    for line in outcome.routes[:-1]:
        left, following = after(graph, network, left, line)
        scores.append(following)
    return Case(graph, options, [outcome], None, scores)


def cases(kind, bus):
    fixed = {"bus": True} if bus else {"route_by": "length"}
    for rng, graph, network, options, _ in towns(f"{kind} {bus}", 200, FREE, k=1, radius=None, **fixed):
        try:
            case = ask(kind, rng, graph, on_the_globe(rng, network), options)
        except ks.NoRouteError:
            continue
        wanted = SCENARIOS.get(kind, {}).get("lines", 1)
        if len(case.lines) >= wanted and all(line.hops and line.coverage for line in case.lines):
            yield case


def rows_of(data):
    def value(text):
        return {"True": True, "False": False, "": None}.get(
            text, float(text) if re.fullmatch(r"[\d.]+", text) else text
        )

    rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))
    return [{name: value(text) for name, text in row.items()} for row in rows]


def tables_of(case, tmp_path):
    """Each format's row for each line."""
    if case.sweep:
        printed = records.sweep_records(case.sweep)
    else:
        record = json.loads(json.dumps(records.outcome_record(case.outcomes[0])))
        together = {"lines_upper_bound": record.get("lines_upper_bound")}
        printed = [line | together for line in record.get("lines", [record])]
    features = json.loads(formats.export(".geojson", case.outcomes, case.sweep))["features"]
    (tmp_path / "plan.gpkg").write_bytes(formats.export(".gpkg", case.outcomes, case.sweep))
    layers = {
        ".geojson": [feature["properties"] for feature in features if feature["properties"]["layer"] == "route"],
        ".gpkg": pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="route").to_dict("records"),
    }
    for routes in layers.values():
        ends = [(way[0], way[-1], len(way) - 1) for line in case.lines for way in key_of(line)]
        assert [(route["from_node"], route["to_node"], route["hops"]) for route in routes] == ends
    counted = [feature["properties"].get("counts_for", 0) for feature in features]
    assert sum(counted) == sum(line.coverage for line in case.lines)
    assert [tuple(tuple(row[way]) for way in ("path", "return_path") if way in row) for row in printed] == [
        key_of(line) for line in case.lines
    ]
    outward = {name: [row for row in rows if row.get("direction") != "back"] for name, rows in layers.items()}
    return {"json": printed, ".csv": rows_of(formats.export(".csv", case.outcomes, case.sweep)), **outward}


def check_row(row, line, scores):
    score, best = scores[key_of(line)], oracle.best_score(scores)
    assert row["coverage"] == score[0]
    assert row["upper_bound"] >= best[0]
    assert not row["optimal"] or (score == best and row["upper_bound"] == best[0])


def check_extras(kind, case, name, rows):
    """What only some kinds of result claim."""
    network, row = case.lines[0].network, rows[0]

    def worth(*lines):
        covered = set().union(*(reached(case.graph, network, case.options, line) for line in lines))
        return sum(case.options["weights"][node] for node in covered)

    if kind == "together":
        best = max(itertools.starmap(worth, itertools.combinations([key for key in case.scores[0] if key[0][1:]], 2)))
        assert all(each["lines_upper_bound"] >= best for each in rows)
    if kind == "stops":
        stops = [[network.ids[node] for node in way.calls.nodes] for way in case.outcomes[0].plan.lines[0].patterns]
        assert (row["stops"]["coverage"] if name == "json" else row["stops_coverage"]) == worth(stops)
    if kind == "goal":
        shorter = limited(case.graph, network, case.options, tradeoffs.route_size(case.lines[0]) / 1000 - 0.5)
        assert row["proven_shortest"]
        assert row["coverage"] >= row["goal_share"] * case.lines[0].total > max(shorter.values())[0]
    if kind == "closeness":
        nearer = scored_lines(case.graph, network, {"k": max(row["eccentricity"] - 1, 0), "closed": True})
        assert not row["eccentricity"] or max(nearer.values())[0] < row["coverage"]
    if kind == "own route" and name == "json":
        own = case.outcomes[0].contest.own
        rivals = limited(case.graph, network, case.options, max(own.length_m, own.return_length_m or 0))
        assert row["my_route"]["coverage"] == worth(key_of(own))
        check_row(row["my_route"]["rival"], case.outcomes[0].contest.best, rivals)


def check_report(kind, case):
    page = re.sub(
        r"<(script|style|footer).*?</\1>", "", formats.export(".html", case.outcomes, case.sweep).decode(), flags=re.S
    )
    text, lines = html.unescape(re.sub(r"<[^>]*>", " ", page)), case.lines[-1:] if case.sweep else case.lines
    coverage = sum(scores[key_of(line)][0] for line, scores in zip(lines[::-1], case.scores[::-1], strict=False))
    assert kind == "closeness" or f"{number(coverage)} of {number(lines[0].total)}" in text
    said = {
        verdict for verdict in ("Proven best", "Proven shortest", "Each line proven", "Best found") if verdict in text
    }
    if kind == "together":
        bound = case.outcomes[0].set_bound
        assert said == ({"Proven best"} if coverage >= bound else set())
        assert coverage >= bound or f"cover over {number(np.ceil(bound))}" in text
    elif kind in ("goal", "several lines"):
        assert said == {"Proven shortest" if kind == "goal" else "Each line proven"}
    else:
        assert said == {"Proven best" if lines[0].optimal else "Best found"}
        assert lines[0].optimal or f"at most {number(lines[0].upper_bound)}" in text


def check_saved(kind, case):
    scenarios = parse_scenarios(formats.export(".kstep", case.outcomes, case.sweep), "plan.kstep")
    lines = [line for each in scenarios for line in each.outcome.routes]
    assert list(map(key_of, lines)) == list(map(key_of, case.lines))
    for line, scores in zip(lines, case.scores, strict=True):
        if kind == "goal":  # It opens as the best route of its own length.
            scores = limited(case.graph, line.network, case.options, tradeoffs.route_size(line) / 1000)
        check_row(records.result_record(line), line, scores)
        assert line.optimal or kind != "goal"


def check_feed(case):
    with zipfile.ZipFile(io.BytesIO(formats.export(".gtfs.zip", case.outcomes, case.sweep))) as feed:
        shapes, calls = (rows_of(feed.read(name)) for name in ("shapes.txt", "stop_times.txt"))
    for route, line in enumerate(case.lines, 1):
        for side, way, minutes in zip(("out", "back"), key_of(line), (line.minutes, line.return_minutes), strict=True):
            trip, xy = f"{route}-{side}", line.network.xy[list(map(line.network.ids.index, way))]
            drawn = [(row["shape_pt_lon"], float(row["shape_pt_lat"])) for row in shapes if row["shape_id"] == trip]
            assert np.array(drawn) == pytest.approx(xy, abs=1e-7)
            *_, last = (row["arrival_time"].split(":") for row in calls if row["trip_id"] == trip)
            assert np.dot(list(map(int, last)), (3600, 60, 1)) == pytest.approx(6 * 3600 + 60 * minutes, abs=0.501)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "bus"), CASES)
def test_coverage_bound_and_proof(kind, bus, tmp_path):
    first, second = itertools.islice(cases(kind, bus), 2)
    is_exact = kind not in ("stopped", "together", "goal", "two bends") and (kind, bus) != ("detour", True)
    for case in (first, second):
        for name, rows in tables_of(case, tmp_path).items():
            for row, line, scores in zip(rows, case.lines, case.scores, strict=True):
                check_row(row, line, scores)
                assert row["optimal"] or not is_exact
            check_extras(kind, case, name, rows)
        check_saved(kind, case)
        if bus:
            check_feed(case)
        else:
            with pytest.raises(ks.InputError, match="needs a line that a bus can drive"):
                formats.export(".gtfs.zip", case.outcomes, case.sweep)
    check_report(kind, first)
