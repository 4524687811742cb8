"""What is built on the search equals enumeration for bus lines and detours too."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis import own_route, tradeoffs
from kstep_core.analysis.outcome import solve_scenario
from kstep_core.analysis.planning import line_of
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.stops import place_stops
from kstep_core.result import footprint_of, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from tests import bus_oracle, oracle
from tests.bus_oracle import key_of, scored_lines
from tests.solver.test_enumeration import as_keywords


def towns(seed, count, without=(), **fixed):
    """Random questions that have an answer, each with every allowed line's score."""
    rng = random.Random(seed)
    for _ in range(count):
        graph, network = bus_oracle.random_town(rng)
        options = bus_oracle.random_options(rng, graph, **fixed)
        options = {name: value for name, value in options.items() if name not in without}
        if scores := scored_lines(graph, network, options):
            yield rng, graph, network, options, scores


def reached(graph, network, options, directions):
    """What is within reach of every direction, from the junctions where people can board."""
    boards = dict(zip(network.ids, network.traffic.boarding | (not options.get("bus")), strict=True))
    reach = options.get("k"), options.get("radius")
    return set.intersection(*(oracle.within(graph, list(filter(boards.get, way)), *reach) for way in directions))


def after(graph, network, options, line):
    """The options for the next line, and the score of each line that it could be."""
    served = reached(graph, network, options, key_of(line))
    weights = {node: 0 if node in served else weight for node, weight in options["weights"].items()}
    left = options | {"weights": weights}
    return left, {key: score for key, score in scored_lines(graph, network, left).items() if len(key[0]) > 1}


def weighted(rng, graph, options):
    return options | {"weights": {node: rng.choice([0, 1, 2.5, 7]) for node in graph}}


def test_stops_in_each_direction():
    regular = 0
    for rng, graph, network, options, _ in towns(1, 90, ("weights", "stops"), bus=True, closed=True, k=1, radius=None):
        line, low = ks.solve(network, **as_keywords(network, options)), rng.randint(0, 4)
        high, town = low + rng.randint(1, 8), bus_oracle.Town(network, "length")
        plan, choices = place_stops(line, low, high), []
        stopping = [pattern.calls for pattern in line_of(line, stops=plan).patterns]
        for way, course, calls in zip(key_of(line), footprint_of(line).courses, stopping, strict=True):
            along = [town.measures(tuple(course.arcs[:end].tolist()))[1] / 1000 for end in range(len(way))]
            inner = [step for step in range(1, len(way) - 1) if network.traffic.boarding[course.nodes[step]]]
            subsets = (chosen for size in range(len(way)) for chosen in itertools.combinations(inner, size))
            spaced = [
                steps
                for steps in (sorted({0, *chosen, len(way) - 1}) for chosen in subsets)
                if all(low <= along[b] - along[a] <= high for a, b in itertools.pairwise(steps))
            ]
            steps = list(map(along.index, calls.metres))
            assert calls.nodes.tolist() == course.nodes[steps].tolist()
            assert steps in spaced or not spaced
            choices.append([[way[step] for step in steps] for steps in spaced])
        stops = [[network.ids[node] for node in calls.nodes] for calls in stopping]
        assert (plan.coverage, plan.optimal) == (len(reached(graph, network, options, stops)), True)
        assert bool(plan.irregular_gaps) == (not all(choices))
        if all(choices):
            pairs = itertools.product(*choices)
            assert plan.coverage == max(len(reached(graph, network, options, pair)) for pair in pairs)
            regular += line.hops > 1
    assert regular > 10


@pytest.mark.parametrize("bus", [False, True])
def test_the_stops_of_several_lines_count_everyone_who_has_one(bus):
    # The first line passes near t without stopping. The second, from u to v, stops beside it.
    graph = nx.Graph([*nx.utils.pairwise("abcdefghijk"), "ft", *nx.utils.pairwise("UutvV")])
    nx.set_edge_attributes(graph, 100, "length")
    settings = Settings(k=1, closed=True, bus=bus)
    outcome = solve_scenario(Scenario("", ks.Network.from_networkx(graph), settings, 2, (200, 900)), Run())
    ends_only = solve_scenario(replace(outcome.scenario, stop_spacing=(900, 900)), Run())
    assert (outcome.coverage, outcome.stops_coverage) == (16, 16)
    assert ([plan.coverage for plan in ends_only.stops], ends_only.stops_coverage) == ([6, 4], 11)


def test_each_bus_line_is_the_best_for_what_is_left():
    later = 0
    for rng, graph, network, options, _ in towns(2, 40, bus=True, max_hops=2):
        options = weighted(rng, graph, options)
        lines, scores = (
            ks.solve_lines(network, 3, **as_keywords(network, options)),
            scored_lines(graph, network, options),
        )
        for line in lines:
            assert line.optimal
            assert scores[key_of(line)] == oracle.best_score(scores)
            assert scores[key_of(line)][0] == line.coverage
            options, scores = after(graph, network, options, line)
        assert len(lines) == 3 or not any(coverage for coverage, _ in scores.values())
        later += len(lines) - 1
    assert later > 10


@pytest.mark.slow
def test_a_sweep_of_bus_lines():
    left_out = 0
    for _, graph, network, options, _ in towns(3, 60, bus=True, k=3, radius=None):
        options = {name: value for name, value in options.items() if name not in ("k", "radius")}
        expected = {k: scores for k in range(4) if (scores := scored_lines(graph, network, options | {"k": k}))}
        lines = ks.sweep(network, range(4), **as_keywords(network, options))
        assert [line.k for line in lines] == list(expected)
        for line in lines:
            assert expected[line.k][key_of(line)] == oracle.best_score(expected[line.k])
            assert (line.coverage, line.optimal) == (oracle.best_score(expected[line.k])[0], True)
        left_out += 4 - len(lines)
    assert left_out


def limited(graph, network, options, metres):
    return scored_lines(graph, network, options | {"max_length": min(metres, options.get("max_length", metres))})


@pytest.mark.parametrize("fixed", [{"bus": True}, {"detour": 50, "route_by": "length"}], ids=str)
def test_each_budget_buys_the_best_line(fixed):
    for _, graph, network, options, _ in towns(4, 10, **fixed):
        points = list(tradeoffs.frontier(network, [Settings(**as_keywords(network, options))], Run()))
        found = {point.step: point.result for point in points}
        for step in range(0, tradeoffs.BUDGET_COUNT, 3):
            scores = limited(graph, network, options, points[0].budgets[step] / 1000)
            assert bool(scores) == (step in found)
            if scores:
                assert scores[key_of(found[step])] == oracle.best_score(scores)
                assert (found[step].coverage, found[step].optimal) == (oracle.best_score(scores)[0], True)


@pytest.mark.parametrize("fixed", [{"bus": True}, {"detour": 50, "route_by": "length"}], ids=str)
def test_the_shortest_line_that_reaches_a_share(fixed):
    shortened = 0
    for rng, graph, network, options, scores in towns(5, 40, **fixed):
        best, share = ks.solve(network, **as_keywords(network, options)), rng.choice([0.25, 0.5, 0.75])
        found, goal = tradeoffs.shortest_reaching(best, share, Run()), share * best.total
        assert (found is None) == (best.coverage < goal)
        if found is not None:
            assert scores[key_of(found)][0] == found.coverage >= goal
            assert (found.proven_shortest, found.upper_bound) == (True, best.coverage)
            shorter = limited(graph, network, options, tradeoffs.route_size(found) / 1000 - 0.5)
            assert not any(coverage >= goal for coverage, _ in shorter.values())
            shortened += tradeoffs.route_size(found) < tradeoffs.route_size(best)
    assert shortened > 3


@pytest.mark.slow
def test_what_a_detour_buys():
    for _, graph, network, options, _ in towns(6, 10, route_by="length"):
        curve = list(tradeoffs.detour_curve(network, Settings(**as_keywords(network, options)), Run()))
        assert [settings_of(route).detour for route in curve] == list(tradeoffs.DETOURS)
        for percent, route in zip(tradeoffs.DETOURS, curve, strict=True):
            scores = scored_lines(graph, network, options | {"detour": percent})
            assert (route.coverage, route.optimal) == (oracle.best_score(scores)[0], True)


def test_your_own_bus_line_is_legal_and_meets_the_best_of_its_length():
    driven = refused = 0
    unheld = ("source", "target", "max_length", "max_hops", "max_minutes", "serve", "weights", "stops", "roads")
    for rng, graph, network, options, _ in towns(7, 60, unheld, bus=True, closed=True):
        town = bus_oracle.Town(network, options.get("route_by", "time"), turn_seconds=options["turn_seconds"])
        points = rng.choices(range(network.node_count), k=rng.randint(1, 3))
        try:
            own, rival = own_route.contest(network, Settings(**options), points, Run())
        except ks.NoRouteError:
            assert len(points) == 3 or not all(end in town.direct(start) for start, end in (points, points[::-1]))
            refused += 1
            continue
        (out, back), degrees = footprint_of(own).courses, Counter(tail for tail, *_ in town.arcs)
        for course in (out, back):
            way = tuple(course.arcs.tolist())
            turns = [step for step in range(1, len(way)) if degrees[course.nodes[step]] == 1]
            assert all(town.is_legal(way[a:b]) for a, b in itertools.pairwise([0, *turns, len(way)]))
            assert set(way) <= set(town.usable)
            assert town.nodes(course.nodes[0], way) == tuple(course.nodes)
            assert town.measures(way)[0] / 60_000 == course.minutes
        passed = iter(out.nodes.tolist())
        is_drawn = len(points) == 3 and nx.is_path(graph, [network.ids[point] for point in points])
        assert is_drawn or all(point in passed for point, _ in itertools.groupby(points))
        assert out.nodes[[0, -1]].tolist() == back.nodes[[-1, 0]].tolist() == [points[0], points[-1]]
        if len(points) == 2:
            assert tuple(out.arcs.tolist()) in town.direct(points[0])[points[1]]
        assert own.coverage == len(reached(graph, network, options, key_of(own)))
        scores = limited(graph, network, options, max(own.length_m, own.return_length_m))
        assert (rival.coverage, rival.optimal) == (oracle.best_score(scores)[0], True)
        driven += own.hops > 0
    assert driven > 15
    assert refused


def test_your_own_bus_line_turns_round_only_in_a_dead_end():
    graph = nx.Graph([*nx.utils.pairwise("abcd"), *nx.utils.pairwise("bxyb"), "cz"])
    nx.set_edge_attributes(graph, 100, "length")
    network, settings = ks.Network.from_networkx(graph), Settings(k=0, bus=True)
    spur, loop = (own_route.own_route(network, settings, list(map(network.ids.index, way))) for way in ("azd", "axd"))
    assert (spur.path, spur.return_path) == (list("abczcd"), list("dczcba"))
    assert "".join(loop.path) in ("abxybcd", "abyxbcd")


def test_a_drawn_line_keeps_its_legal_bends_and_changes_to_the_right_carriageway(write):
    one_way = [*nx.utils.pairwise("bpqrc"), *nx.utils.pairwise("cRQPb")]
    two_way = ["ab", "cd", "ce", *nx.utils.pairwise("dxye"), "ef", "pP", "qQ", "rR"]
    rows = [f"{u},{v},100,{way}\n" for way, pairs in (("yes", one_way), ("no", two_way)) for u, v in pairs]
    network = ks.load(write("u,v,length,oneway\n" + "".join(rows)))
    for drawn in ("abpqrcdxyef", "abPQRcdxyef"):
        line = own_route.own_route(network, Settings(k=0, bus=True), list(map(network.ids.index, drawn)))
        assert ("".join(line.path), "".join(line.return_path)) == ("abpqrcdxyef", "feyxdcRQPba")
