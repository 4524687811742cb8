"""The paper's reduction from SAT, limits on time and memory, and settings that cannot be met."""

import itertools
import random
import threading
from types import SimpleNamespace

import networkx as nx
import psutil
import pytest

import kstep_core as ks
from kstep_core.solver.kernels import covers


def sat_network(variables, clauses, k):
    """The graph of the paper's Lemma 6."""
    graph = nx.Graph()
    for index in range(1, variables):
        graph.add_edges_from(itertools.product((index, -index), (index + 1, -index - 1)), length=1)
    tails = {"s": (1, -1), "S": (1, -1), "t": (variables, -variables), "T": (variables, -variables)}
    for name, literals in (tails | {f"c{index}": clause for index, clause in enumerate(clauses)}).items():
        nx.add_path(graph, [f"{name}-{step}" for step in range(k)], length=1)
        graph.add_edges_from(((f"{name}-0", literal) for literal in literals), length=1 if name in tails else variables)
    return ks.Network.from_networkx(graph)


def write_sat_table(path, variables, clauses):
    network = sat_network(variables, clauses, 1)
    edges = zip(network.edges, network.lengths, strict=True)
    path.write_text(
        "from,to,length\n" + "".join(f"{network.ids[u]},{network.ids[v]},{mm / 1000}\n" for (u, v), mm in edges)
    )
    return path


def random_clauses(rng, variables, count):
    return [[rng.choice((1, -1)) * name for name in rng.sample(range(1, variables + 1), 3)] for _ in range(count)]


@pytest.mark.parametrize("k", [1, 2])
def test_the_best_route_decides_satisfiability(k):
    rng, answers = random.Random(k), set()
    for _ in range(30):
        variables = rng.randint(4, 7)
        clauses = random_clauses(rng, variables, 5 * variables)
        assignments = itertools.product(*((name, -name) for name in range(1, variables + 1)))
        satisfiable = any(all(set(clause) & set(chosen) for clause in clauses) for chosen in assignments)
        result = ks.solve(sat_network(variables, clauses, k), k=k, route_by="length")
        assert result.optimal
        assert (result.coverage >= k * (len(clauses) + 4) + variables) == satisfiable
        answers.add(satisfiable)
    assert answers == {True, False}


@pytest.fixture(scope="module")
def planted():
    """A formula too hard to finish, which setting every variable true satisfies, and the coverage of doing so."""
    clauses = [clause for clause in random_clauses(random.Random(0), 70, 600) if max(clause) > 0]
    return sat_network(70, clauses, 1), len(clauses) + 4 + 70


def test_a_time_limit_gives_a_true_gap(planted):
    network, optimum = planted
    result = ks.solve(network, k=1, route_by="length", time_limit=0.5)
    assert not result.optimal
    assert result.coverage <= optimum <= result.upper_bound
    assert result.gap == 1 - result.coverage / result.upper_bound


def test_progress_carries_the_best_so_far_and_cancelling_returns_it(planted):
    network, optimum = planted
    cancel, steps = threading.Event(), []

    def progress(step):
        steps.append(step)
        if step.best is not None:
            cancel.set()

    result = ks.solve(network, k=1, route_by="length", progress=progress, cancel=cancel)
    assert not result.optimal
    assert steps[-1].best.coverage <= result.coverage <= optimum <= result.upper_bound <= steps[-1].best.upper_bound
    assert all(0 <= step.fraction <= 1 for step in steps)


def test_cover_sets_that_cannot_fit_are_refused(monkeypatch):
    monkeypatch.setattr(covers, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=300_000))
    grid = ks.Network.from_networkx(nx.grid_2d_graph(40, 40))
    assert ks.solve(grid, k=1).optimal
    with pytest.raises(ks.InputError, match="Lower k or the radius"):
        ks.solve(grid, k=60)


def test_networks_with_hubs():
    assert ks.solve(ks.Network.from_networkx(nx.star_graph(5000)), k=1).path == ["0"]
    result = ks.solve(ks.Network.from_networkx(nx.complete_bipartite_graph(300, 300)), k=1)
    assert (result.coverage, result.hops, result.optimal) == (598, 1, True)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": -1}, ks.InputError, "k must be a whole number"),
        ({"k": 1.5}, ks.InputError, "k must be a whole number"),
        ({"k": 1, "radius": 5}, ks.InputError, "not both"),
        ({"radius": float("nan")}, ks.InputError, "radius must be a finite number"),
        ({"route_by": "time"}, ks.InputError, "'hops' or by 'length'"),
        ({"threads": 0}, ks.InputError, "threads"),
        ({"source": "nowhere"}, ks.InputError, "no node 'nowhere'"),
        ({"roads": ["primary"]}, ks.InputError, "no road classes"),
        ({"source": "0", "target": "9"}, ks.NoRouteError, "separate parts"),
        ({"source": "0", "target": "3", "max_hops": 2}, ks.NoRouteError, "at least 3 hops"),
        ({"source": "0", "target": "3", "max_length": 250}, ks.NoRouteError, "at least 300 m"),
    ],
)
def test_errors_name_the_cause(options, error, words):
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (8, 9)])
    nx.set_edge_attributes(graph, 100, "length")
    with pytest.raises(error, match=words):
        ks.solve(ks.Network.from_networkx(graph), **options)


@pytest.mark.parametrize("options", [{"radius": 400}, {"route_by": "length"}, {"max_length": 1}])
def test_metres_need_lengths(options):
    with pytest.raises(ks.InputError, match="no street lengths"):
        ks.solve(ks.Network.from_networkx(nx.path_graph(3)), **options)


def test_a_reach_past_every_node():
    result = ks.solve(ks.Network.from_networkx(nx.grid_2d_graph(9, 9)), k=10**30)
    assert (result.coverage, result.hops, result.optimal) == (80, 0, True)
