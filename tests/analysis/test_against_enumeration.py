"""What is built on the solver equals enumeration too."""

import itertools
import random

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis import own_route, tradeoffs
from kstep_core.analysis.paper import measures
from kstep_core.analysis.paper.algorithm1 import Algorithm1, TooManyPathsError
from kstep_core.analysis.stops import place_stops
from kstep_core.evaluation import comparison
from kstep_core.result import settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import solve_settings
from tests import oracle
from tests.solver.test_enumeration import as_keywords, random_cases


def graphs(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        graph = oracle.random_graph(rng)
        if graph.number_of_edges():
            yield rng, graph, ks.Network.from_networkx(graph)


def test_closeness():
    seen = set()
    for _, graph, network in graphs(1, 120):
        result = ks.closeness_central_path(network)
        part = graph.subgraph(nx.node_connected_component(graph, result.path[0]))
        assert len(part) == max(map(len, nx.connected_components(graph))) == len(graph) - result.left_out

        def away(path, part=part):
            return nx.multi_source_dijkstra_path_length(part, set(path), weight=lambda *_: 1)

        best = min((max(away(path).values()), len(path) - 1) for path in oracle.routes(part))
        assert (result.eccentricity, result.hops, result.optimal) == (*best, True)
        assert set(result.farthest) == {node for node, hops in away(result.path).items() if hops == best[0] > 0}
        oracle.check_route(part, result, closed=True)
        seen.add(result.eccentricity)
    assert {0, 1, 2} <= seen


def test_closeness_out_of_time_brackets_the_answer():
    network = ks.Network.from_networkx(nx.grid_2d_graph(9, 9))
    hurried, exact = ks.closeness_central_path(network, time_limit=0), ks.closeness_central_path(network)
    assert not hurried.optimal
    assert hurried.lower_bound <= exact.eccentricity <= hurried.eccentricity


def test_measures():
    for rng, graph, network in graphs(2, 120):
        longest = max(max(row.values()) for _, row in nx.all_pairs_shortest_path_length(graph))
        assert measures.diameter(network) == longest
        assert measures.shortest_path_ratio(network, Run()) == pytest.approx(oracle.paths_per_pair(graph))
        k = rng.randint(0, 3)
        diametral = [score for score in oracle.scored_routes(graph, k).values() if score[1] == longest]
        result = measures.best_diametral_route(network, k, Run())
        assert (result.coverage, result.hops) == max(diametral)


def test_path_counts_past_64_bits():
    graph = nx.grid_2d_graph(36, 36)
    expected = oracle.paths_per_pair(graph)
    assert expected * len(graph) ** 2 > 2**64
    assert measures.shortest_path_ratio(ks.Network.from_networkx(graph), Run()) == pytest.approx(expected)


@pytest.mark.parametrize("prune", [True, False])
def test_algorithm_1(prune):
    for rng, graph, _ in graphs(3, 80):
        k = rng.randint(0, 3)
        scores, found = oracle.scored_routes(graph, k), Algorithm1(graph, k, prune=prune).best()
        assert scores[found.path] == oracle.best_score(scores) == (found.coverage, len(found.path) - 1)


def test_pruning_keeps_algorithm_1_within_its_guard():
    grid, corners = nx.grid_2d_graph(8, 8), ((0, 0), (7, 7))
    assert Algorithm1(grid, 1, max_held=2500).between(*corners).most_paths < 100
    with pytest.raises(TooManyPathsError, match="to spare memory"):
        Algorithm1(grid, 1, prune=False, max_held=2500).between(*corners)


def test_shortest_route_that_reaches_a_share():
    rng, reached = random.Random(4), 0
    for network, options, scores in random_cases(4, 200):
        best, share = ks.solve(network, **as_keywords(network, options)), rng.choice([0.2, 0.5, 0.75, 1])
        graph, metres = oracle.to_graph(network), tradeoffs.in_metres(settings_of(best))
        sizes = [
            1000 * oracle.metres(graph, path) if metres else len(path) - 1
            for path, (coverage, _) in scores.items()
            if coverage >= share * best.total - 1e-9
        ]
        found = tradeoffs.shortest_reaching(best, share, Run())
        if sizes:
            assert (tradeoffs.route_size(found), found.proven_shortest) == (min(sizes), True)
            assert found.upper_bound == best.coverage
            assert not found.optimal or found.coverage == best.coverage
            assert scores[tuple(found.path)][0] >= share * best.total - 1e-9
            reached += 1
        else:
            assert found is None
    assert reached > 50


@pytest.mark.parametrize(("longest", "metres"), [(0, False), (5, False), (13, False), (342, False), (8_765_432, True)])
def test_there_are_twelve_budgets_and_the_last_buys_the_best_route(longest, metres):
    budgets = tradeoffs.budgets(longest, metres)
    assert len(set(budgets)) == 12
    assert budgets == sorted(budgets)
    assert budgets[-1] >= longest


def left(graph, served, options):
    """The scores of the next line. After the first, it has to have a length."""
    scores = oracle.scored_routes(graph, stops=served, **options)
    return {path: score for path, score in scores.items() if len(path) > 1 or not served}


def test_each_line_is_the_best_for_what_is_left():
    for rng, graph, network in graphs(5, 60):
        options = {"k": rng.randint(0, 2), "closed": rng.random() < 0.5}
        served = []
        lines = ks.solve_lines(network, 3, **options)
        for line in lines:
            scores = left(graph, served, options)
            assert scores[tuple(line.path)] == oracle.best_score(scores) == (line.coverage, line.hops)
            served += line.path
        assert len(lines) == 3 or oracle.best_score(left(graph, served, options))[0] == 0


def test_stops():
    regular = 0
    for rng, graph, network in graphs(6, 150):
        radius, low = rng.randint(1, 8), rng.randint(0, 6)
        high = low + rng.randint(0, 8)
        result = ks.solve(network, radius=radius, closed=True)
        path, plan = result.path, place_stops(result, low, high)
        along = {node: oracle.metres(graph, path[: index + 1]) for index, node in enumerate(path)}

        def allowed(stops, along=along, low=low, high=high):
            return [low <= along[b] - along[a] <= high for a, b in itertools.pairwise(stops)]

        inner = (chosen for size in range(len(path)) for chosen in itertools.combinations(path[1:-1], size))
        plans = [stops for chosen in inner if all(allowed(stops := [*dict.fromkeys([path[0], *chosen, path[-1]])]))]
        stops = [path[position] for position in plan.positions[0]]
        assert (stops[0], stops[-1], plan.optimal) == (path[0], path[-1], True)
        assert plan.coverage == len(oracle.within(graph, stops, radius=radius))
        assert plan.irregular_gaps == allowed(stops).count(False)
        assert bool(plan.irregular_gaps) == (not plans)
        if plans:
            assert plan.coverage == max(len(oracle.within(graph, stops, radius=radius)) for stops in plans)
            regular += 1
    assert regular > 40


def test_an_own_route_that_is_no_shortest_path_can_win():
    # The direct way from 0 to 6 misses the leaves at 0, 3 or 6, whichever two a shortest path joins.
    graph = nx.cycle_graph(9)
    graph.add_edges_from((hub, f"{hub}-{leaf}") for hub in (0, 3, 6) for leaf in range(5))
    nx.set_edge_attributes(graph, 100, "length")
    network = ks.Network.from_networkx(graph)
    contest = own_route.contest(network, Settings(k=1), [network.ids.index(node) for node in "036"], Run())
    assert (contest.own.path, contest.own.length_m, contest.own.coverage) == (list("0123456"), 600, 17)
    scores = oracle.scored_routes(nx.relabel_nodes(graph, str), k=1, max_length=600)
    assert contest.best.coverage == oracle.best_score(scores)[0] < contest.own.coverage


def test_gains_less_losses_are_the_change_in_coverage():
    for rng, _, network in graphs(7, 40):
        first, second = (solve_settings(network, Settings(k=rng.randint(0, 3)), Run()) for _ in range(2))
        change = comparison.difference([first], [second])
        assert {network.ids[node] for node in change.gained} == second.catchment - first.catchment
        assert {network.ids[node] for node in change.lost} == first.catchment - second.catchment
        assert change.amounts[1] - change.amounts[2] == second.coverage - first.coverage
        blocks = [set(map(frozenset, itertools.pairwise(result.path))) for result in (first, second)]
        if second.hops:
            assert comparison.route_overlap([first], [second]) == len(blocks[0] & blocks[1]) / second.hops
