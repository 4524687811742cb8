"""Detours and places to serve against exhaustive enumeration."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.result import footprint_of
from kstep_core.solver.detours import one_bend, search
from kstep_core.solver.detours.one_bend import Budgets
from kstep_core.solver.directed import gains
from kstep_core.solver.sweeps import elimination
from tests import bus_oracle, oracle
from tests.solver.bus.test_enumeration import coarsely, random_cases, solve_and_score
from tests.solver.test_enumeration import as_keywords

PROOF_ALONE = (search.DetourSearch, "_anneal", lambda *_: None)
FORCED = {
    "as it is": [],
    "the proof alone": [PROOF_ALONE],
    "a core": [PROOF_ALONE, (elimination, "MOST_NEIGHBOURS", 2)],
    "coarse keys": [PROOF_ALONE, (gains, "bits_to_drop", coarsely)],
    "small waves": [PROOF_ALONE, (search, "_BENDS_PER_TASK", 2), (search, "_TASKS_PER_WAVE", 2)],
}


@pytest.mark.parametrize("name", FORCED)
def test_one_bend_is_proven(name, monkeypatch):
    for patch in FORCED[name]:
        monkeypatch.setattr(*patch)
    bent = 0
    for detour in (15, 50, 200):
        for network, options, scores in random_cases(f"{name}{detour}", 12, detour=detour):
            result = solve_and_score(network, options, scores)
            assert result.optimal
            graph = oracle.to_graph(network)
            bent += result.hops > nx.shortest_path_length(graph, result.path[0], result.path[-1])
    assert bent


def test_a_stopped_proof_sweeps_no_more_and_keeps_a_true_bound(monkeypatch):
    network = ks.Network.from_networkx(nx.relabel_nodes(nx.grid_2d_graph(7, 7), str))
    options = {"k": 1, "detour": 50, "threads": 1}
    best = ks.solve(network, **options)
    check, batches = one_bend._check, []

    def check_then_stop(*arguments):
        batches.append(check(*arguments))
        arguments[-1][0] = 1
        return batches[-1]

    monkeypatch.setattr(*PROOF_ALONE)
    monkeypatch.setattr(one_bend, "_check", check_then_stop)
    stopped = ks.solve(network, **options)
    assert len(batches) == 1
    assert not stopped.optimal
    assert stopped.coverage <= best.coverage <= stopped.upper_bound


@pytest.mark.parametrize("budgets", [Budgets(5, 10**6), Budgets(10**6, 4)])
def test_running_out_of_budget_ends_in_a_true_gap(budgets, monkeypatch):
    monkeypatch.setattr(*PROOF_ALONE)
    monkeypatch.setattr(search, "BY_LENGTH", budgets)
    cases = [case for case in random_cases(1, 25, detour=100, route_by="length") if "serve" not in case[1]]
    proofs = [solve_and_score(*case).optimal for case in cases]
    assert not all(proofs)


@pytest.mark.parametrize("fixed", [{"bends": 3}, {"bus": True}, {"bus": True, "bends": 2}], ids=str)
def test_other_detours_are_allowed_nearly_always_best_and_never_worse_than_fewer_bends(fixed):
    best = total = 0
    for network, options, scores in random_cases(str(fixed), 14, largest=7, detour=60, **fixed):
        result = solve_and_score(network, options, scores)
        best, total = best + (result.coverage == oracle.best_score(scores)[0]), total + 1
        if "serve" not in options and not ("source" in options and "target" in options):
            for fewer in ({"bends": 1}, {"bends": 1, "detour": None}):
                assert result.coverage >= ks.solve(network, **as_keywords(network, options | fewer)).coverage
    assert best >= 0.9 * total


def test_more_bends_match_the_best_of_one_even_if_annealing_finds_nothing(monkeypatch):
    monkeypatch.setattr(*PROOF_ALONE)
    for network, options, scores in random_cases("after annealing", 20, largest=7, detour=60, bends=1):
        result = ks.solve(network, **as_keywords(network, options | {"bends": 3}))
        assert result.coverage == oracle.best_score(scores)[0]


@pytest.mark.parametrize("bends", [1, 2])
def test_a_bus_by_length_on_streets_without_directions_is_timed_both_ways(bends):
    rng = random.Random(bends)
    solved = 0
    for _ in range(30):
        graph, network = bus_oracle.random_town(rng, 7)
        traffic = network.traffic
        no_rules = traffic._replace(allowed=np.ones_like(traffic.allowed), boarding=np.ones_like(traffic.boarding))
        network = replace(network, traffic=no_rules._replace(bans=()))
        options = bus_oracle.random_options(rng, graph, bus=True, route_by="length", detour=60, bends=bends)
        options.pop("max_minutes", None)
        if not (scores := bus_oracle.scored_lines(graph, network, options)):
            continue
        result = solve_and_score(network, options, scores)
        town = bus_oracle.Town(network, "length", turn_seconds=options["turn_seconds"])
        times = [town.measures(tuple(course.arcs.tolist()))[0] for course in footprint_of(result).courses]
        assert [result.minutes, result.return_minutes] == [time / 60_000 for time in times]
        assert result.optimal or bends > 1
        solved += 1
    assert solved > 15


def test_the_command_counts_the_buses_of_such_a_line(write, capsys):
    streets = write("u,v,length\nnorth,market,1800\nmarket,south,4200\n")
    options = "-k 1 --bus --route-by length --detour 25 --source south --target north"
    assert main(["solve", str(streets), *options.split()]) == 0
    printed = capsys.readouterr().out
    assert "20 min out, 20 min back" in printed
    assert "3 buses" in printed


def test_no_time_at_all_gives_an_allowed_route_and_a_true_bound():
    cases = [case for case in random_cases(2, 25, detour=50) if not {"serve", "target"} & set(case[1])]
    proofs = [solve_and_score(*case, time_limit=0).optimal for case in cases]
    assert not any(proofs)


@pytest.mark.parametrize("options", [{"bends": 2}, {"bus": True}], ids=str)
def test_threads_do_not_change_the_best_found(options):
    results = [ks.solve(ks.load("helsinki"), 2, detour=30, threads=threads, **options) for threads in (1, 3)]
    assert len(set(map(bus_oracle.key_of, results))) == 1
    assert not results[0].optimal
    assert results[0].coverage > ks.solve(ks.load("helsinki"), 2, bus="bus" in options).coverage


def test_serving_places_is_exact():
    rng = random.Random(3)
    for _ in range(80):
        graph, network = bus_oracle.random_town(rng)
        options = bus_oracle.random_options(rng, graph, serve=rng.sample(list(graph), min(3, len(graph))))
        if scores := bus_oracle.scored_lines(graph, network, options):
            assert solve_and_score(network, options, scores).optimal


def test_the_places_that_conflict_are_named():
    spider = nx.Graph([*nx.utils.pairwise("oab"), *nx.utils.pairwise("ocd"), *nx.utils.pairwise("oef")])
    network = ks.Network.from_networkx(spider)
    with pytest.raises(ks.NoRouteError, match="No allowed route has all of nodes b, d and f within the walk") as raised:
        ks.solve(network, 1, serve=["a", "b", "d", "f", "o"])
    assert raised.value.options == ("serve",)
    with pytest.raises(ks.NoRouteError, match="has both nodes b and d within"):
        ks.solve(network, 1, serve=["b", "d", "o"], max_hops=1)
