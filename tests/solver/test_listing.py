"""Listing the paths of a shallow network gives what enumeration gives, and the very route that the labels give."""

import random

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.solver.undirected import search
from kstep_core.sources import generators
from tests import oracle
from tests.solver.test_enumeration import random_cases, solve_and_score


@pytest.fixture(params=[0, 10**9], ids=["before the screen", "after the screen"])
def order(request, monkeypatch):
    monkeypatch.setattr(search, "SHORTCUTS_PER_ARC", request.param)


@pytest.fixture
def always_listed(monkeypatch):
    monkeypatch.setattr(search, "LISTING_FROM", 1)
    monkeypatch.setattr(search, "HOPS_PER_DOUBLING", 1000)


def listing_alone(monkeypatch):
    """Leave no other search to find a route or to lower a bound."""
    monkeypatch.setattr(search.DirectSearch, "_try_routes", lambda *_: None)
    monkeypatch.setattr(search.DirectSearch, "_prove", lambda *_: None)


def can_be_listed(options):
    return options.get("route_by") != "length" and not {"source", "target"} & set(options)


@pytest.mark.usefixtures("always_listed", "order")
@pytest.mark.parametrize("seed", range(2))
def test_listing_alone_proves_the_best(seed, monkeypatch):
    cases = [case for case in random_cases(seed, 250) if can_be_listed(case[1])]
    listing_alone(monkeypatch)
    assert len(cases) > 80
    for case in cases:
        assert solve_and_score(*case).optimal


@pytest.mark.usefixtures("always_listed", "order")
def test_cover_sets_of_several_words(monkeypatch):
    listing_alone(monkeypatch)
    rng = random.Random(0)
    for seed in range(5):
        graph = nx.relabel_nodes(nx.barabasi_albert_graph(70, 1 + seed % 2, seed=seed), str)
        options = {"k": rng.randint(1, 2)}
        if seed > 2:
            options["weights"] = {node: rng.randint(1, 50) for node in graph}
        scores = oracle.scored_routes(graph, **options)
        assert solve_and_score(ks.Network.from_networkx(graph), options, scores).optimal


@pytest.mark.usefixtures("always_listed")
def test_a_source_that_runs_out_of_steps_is_left_to_the_labels(monkeypatch):
    monkeypatch.setattr(search, "STEPS_PER_NODE", 1)
    grid = nx.relabel_nodes(nx.grid_2d_graph(5, 6), str)
    case = ks.Network.from_networkx(grid), {"k": 1}, oracle.scored_routes(grid, k=1)
    assert solve_and_score(*case).optimal
    listing_alone(monkeypatch)
    assert not solve_and_score(*case).optimal


@pytest.mark.usefixtures("always_listed", "order")
@pytest.mark.parametrize("steps", [1, 64])
def test_the_whole_search_with_listing_equals_enumeration(steps, monkeypatch):
    monkeypatch.setattr(search, "STEPS_PER_NODE", steps)
    monkeypatch.setattr(search, "_HEURISTIC_FIRST_FROM", 4)
    for case in random_cases(2, 120):
        assert solve_and_score(*case).optimal


@pytest.mark.usefixtures("order")
@pytest.mark.parametrize(
    "network",
    [generators.social(500, 2), generators.barabasi_albert(500, 2), generators.watts_strogatz(500, 0.2, 2)],
    ids=["social", "scale-free", "small world"],
)
def test_the_route_is_the_one_that_the_labels_give(network, monkeypatch):
    listed = ks.sweep(network, [1, 2, 3, 5])
    monkeypatch.setattr(search, "LISTING_FROM", 10**9)
    labelled = ks.sweep(network, [1, 2, 3, 5])
    assert all(result.optimal for result in (*listed, *labelled))
    assert [result.path for result in listed] == [result.path for result in labelled]
