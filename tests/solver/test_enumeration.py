"""Every option and every speed-up gives what exhaustive enumeration gives."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.network import Walkways
from kstep_core.placements import Demand, ExistingStops
from kstep_core.routing.dijkstra import FAR
from kstep_core.solver.kernels import engine
from kstep_core.solver.kernels.work import Effort
from kstep_core.solver.sweeps import elimination
from kstep_core.solver.undirected import batch, search
from tests import oracle


def random_options(rng, graph):
    options = {"k": rng.randint(0, 4)} if rng.random() < 0.6 else {"radius": rng.randint(0, 12)}
    choices = {
        "closed": True,
        "route_by": "length",
        "source": rng.choice(list(graph)),
        "target": rng.choice(list(graph)),
        "max_hops": rng.randint(0, 5),
        "max_length": rng.randint(0, 16),
        "roads": ["primary"],
        "weights": {node: rng.choice([0, 0, 1, 2.5, 7, 1000]) for node in graph},
        "stops": rng.sample(list(graph), 1),
    }
    if not graph.number_of_edges():
        return {"k": rng.randint(0, 2)}
    return options | {name: value for name, value in choices.items() if rng.random() < 0.25}


def as_keywords(network, options):
    keywords = {name: value for name, value in options.items() if name not in ("weights", "stops")}
    if "weights" in options:
        keywords["demand"] = Demand("people", np.array([options["weights"][node] for node in network.ids], float))
    if "stops" in options:
        nodes = np.array([network.ids.index(stop) for stop in options["stops"]], np.int32)
        keywords["existing"] = ExistingStops(np.zeros((len(nodes), 2)), ("",) * len(nodes), nodes)
    return keywords


def solve_and_score(network, options, scores, **run):
    result = ks.solve(network, **as_keywords(network, options), **run)
    coverage, length = scores[tuple(result.path)]
    assert result.coverage == coverage
    assert result.upper_bound >= oracle.best_score(scores)[0]
    assert not result.optimal or (coverage, length) == oracle.best_score(scores)
    return result


def random_cases(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        graph = oracle.random_graph(rng)
        options = random_options(rng, graph)
        network, scores = ks.Network.from_networkx(graph), oracle.scored_routes(graph, **options)
        if scores:
            yield network, options, scores
        else:
            with pytest.raises(ks.NoRouteError):
                ks.solve(network, **as_keywords(network, options))


@pytest.mark.parametrize("seed", range(6))
def test_random_combinations_of_options(seed):
    for case in random_cases(seed, 150):
        assert solve_and_score(*case).optimal


FORCED = {
    "nothing eliminated": [(elimination, "MOST_NEIGHBOURS", 0)],
    "a core of junctions": [(elimination, "MOST_NEIGHBOURS", 2)],
    "coarse keys": [(engine, "bits_to_drop", lambda values, bits: int(values.max(initial=0)).bit_length() // 2 + 1)],
    "an early heuristic": [(search, "_HEURISTIC_FIRST_FROM", 1)],
    "labels alone": [(search, "EFFORTS", (Effort(1, FAR),)), (search.DirectSearch, "_try_routes", lambda *_: None)],
    "a narrow beam": [(search, "EFFORTS", (Effort(1, 1), Effort(2, FAR)))],
    "a long window": [(search, "EFFORTS", (Effort(16, FAR),))],
    "a small memory": [(batch, "STATE_ROOM", 0)],
}


@pytest.mark.parametrize("name", FORCED)
def test_each_path_of_the_solver(name, monkeypatch):
    for patch in FORCED[name]:
        monkeypatch.setattr(*patch)
    for case in random_cases(name, 150):
        assert solve_and_score(*case).optimal


@pytest.mark.parametrize("name", ["labels alone", "a narrow beam", "a core of junctions"])
def test_cover_sets_of_several_words(name, monkeypatch):
    for patch in FORCED[name]:
        monkeypatch.setattr(*patch)
    rng = random.Random(name)
    for _ in range(4):
        graph = nx.grid_2d_graph(4, 7)
        for leaf in range(130):
            graph.add_edge(rng.choice(list(graph)), leaf)
        graph = nx.relabel_nodes(graph, str)
        options = {"k": rng.randint(2, 5), "source": rng.choice(list(graph))}
        if rng.random() < 0.5:
            options["weights"] = {node: rng.randint(1, 50) for node in graph}
        scores = oracle.scored_routes(graph, **options)
        assert solve_and_score(ks.Network.from_networkx(graph), options, scores).optimal


@pytest.mark.parametrize("seed", range(3))
def test_lengths_and_weights_from_tiny_to_huge(seed):
    rng, rounded = random.Random(seed), 0
    for _ in range(120):
        graph = oracle.random_graph(rng)
        if not graph.number_of_edges():
            continue
        digits, scale = rng.choice([0, 3, 9]), rng.choice([1e-30, 1e-9, 1, 1, 1e12])
        millimetres = {edge: rng.randint(1, 9) * 10 ** rng.randint(0, digits) // 9 + 1 for edge in graph.edges}
        weights = {node: rng.randint(0, 999) * 10 ** rng.randint(0, rng.choice([0, 9])) * scale for node in graph}
        nx.set_edge_attributes(graph, {edge: length / 1000 for edge, length in millimetres.items()}, "length")
        network, reach = ks.Network.from_networkx(graph), rng.choice(list(millimetres.values()))
        nx.set_edge_attributes(graph, millimetres, "length")
        options = {"route_by": rng.choice(["hops", "length"]), "weights": weights}
        scores = oracle.scored_routes(graph, radius=reach, **options)
        result = ks.solve(network, radius=reach / 1000, **as_keywords(network, options))
        best = oracle.best_score(scores)[0]
        assert result.optimal
        assert result.coverage == pytest.approx(scores[tuple(result.path)][0], rel=1e-12, abs=0)
        assert best - result.coverage <= result.precision + 1e-12 * result.total
        assert result.precision <= 1e-5 * result.total
        if scale == 1 and not result.precision:
            assert scores[tuple(result.path)] == oracle.best_score(scores)
        rounded += result.precision > 0
    assert rounded


def test_running_out_of_labels_ends_in_a_true_gap(monkeypatch):
    monkeypatch.setattr(batch, "LABEL_ROOM", 3)
    monkeypatch.setattr(search, "EFFORTS", (Effort(1, FAR),))
    proofs = [solve_and_score(*case).optimal for case in random_cases(1, 150)]
    assert not all(proofs)


def test_no_time_at_all_gives_an_allowed_route_and_a_true_bound():
    proofs = [solve_and_score(*case, time_limit=0).optimal for case in random_cases(2, 100)]
    assert not any(proofs)


def test_threads_do_not_change_the_route():
    grid = ks.Network.from_networkx(nx.grid_2d_graph(12, 12))
    cases = [(network, as_keywords(network, options)) for network, options, _ in random_cases(3, 60)]
    for network, keywords in [*cases, *((grid, {"k": k}) for k in (0, 1, 3, 7, 30))]:
        assert len({tuple(ks.solve(network, **keywords, threads=threads).path) for threads in (1, 2, 5)}) == 1


def test_people_walk_on_walkways_that_routes_cannot_use():
    rng = random.Random(4)
    for _ in range(60):
        graph = oracle.random_graph(rng)
        if not graph.number_of_edges():
            continue
        network = ks.Network.from_networkx(graph)
        names = [*network.ids, "path-1", "path-2", "path-3"]
        walk = nx.relabel_nodes(nx.gnm_random_graph(len(names), len(names), seed=rng.randrange(999)), names.__getitem__)
        nx.set_edge_attributes(walk, {edge: rng.randint(1, 4) for edge in walk.edges}, "length")
        edges = np.array([[names.index(u), names.index(v)] for u, v in walk.edges], np.int32)
        lengths = np.array([1000 * length for *_, length in walk.edges(data="length")])
        network = replace(network, walkways=Walkways(len(names), edges, lengths))
        options = {"radius": rng.randint(0, 6)}
        assert solve_and_score(network, options, oracle.scored_routes(graph, walk=walk, **options)).optimal
