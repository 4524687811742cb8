"""The bounds for large networks, with their thresholds forced low, against exhaustive enumeration."""

import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.solver import borders, search
from kstep_core.solver.directed import gains
from kstep_core.solver.graphs import graph_of
from kstep_core.solver.kernels import engine, tighten
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import Effort
from kstep_core.solver.runtime.control import StoppedError
from kstep_core.solver.sweeps import districts, elimination
from tests import oracle
from tests.solver import test_enumeration as direct
from tests.solver.bus import test_enumeration as driven
from tests.solver.detours.test_enumeration import PROOF_ALONE

TINY_DISTRICTS = [
    (districts, "DISTRICTS_FROM", 0),
    (districts, "FEWEST_NODES", 2),
    (districts, "NODES_PER_BORDER_NODE", 0),
]
MEASURED_SPAN = (gains, "MEASURE_SPAN_FROM", 0)
BORDERS = [
    *TINY_DISTRICTS,
    (engine, "TIGHT_FROM", 0),
    (tighten, "MOST_PATHS", 3),
    (search, "_SCOUT_FIRST_FROM", 1),
    (search, "MANY_SURVIVORS", 0),
    (search, "DISTRICT_SIZES", (FAR, 8, 3)),
    (borders, "SOURCES_PER_BORDER_NODE", 0),
]
FORCED = {
    "exact shortcuts": [(engine, "TIGHT_FROM", 0)],
    "exact shortcuts of few paths": [(engine, "TIGHT_FROM", 0), (tighten, "MOST_PATHS", 2)],
    "no room for their paths": [(engine, "TIGHT_FROM", 0), (tighten, "WAYS_PER_SHORTCUT", 0)],
    "sweeps that skip": TINY_DISTRICTS,
    "borders": BORDERS,
    "borders with loose shortcuts": [*BORDERS, (engine, "TIGHT_FROM", FAR)],
    "borders round a core": [*BORDERS, (elimination, "MOST_NEIGHBOURS", 2)],
    "borders with coarse keys": [*BORDERS, *direct.FORCED["coarse keys"]],
    "borders with a narrow beam": [*BORDERS, (search, "LONG_EFFORTS", (Effort(1, 1), Effort(2, FAR)))],
}


def force(monkeypatch, patches):
    for patch in patches:
        monkeypatch.setattr(*patch)


def villages(rng):
    """Small graphs joined by a few roads, so that there are districts to rule out."""
    graph = nx.Graph()
    for village in range(rng.randint(3, 6)):
        part = nx.relabel_nodes(oracle.random_graph(rng, 7), f"{village}-{{}}".format)
        roads = [(rng.choice(list(graph)), rng.choice(list(part))) for _ in range(rng.randint(1, 2) if graph else 0)]
        graph.update(part)
        graph.add_edges_from(roads, length=rng.randint(1, 3), highway="primary")
    return graph


@pytest.mark.parametrize("name", FORCED)
def test_small_graphs(name, monkeypatch):
    force(monkeypatch, FORCED[name])
    for case in direct.random_cases(name, 80):
        assert direct.solve_and_score(*case).optimal


@pytest.mark.parametrize("name", FORCED)
def test_villages_and_every_bound_on_the_way(name, monkeypatch):
    force(monkeypatch, FORCED[name])
    rng, seen, bounds = random.Random(name), Counter(), []
    rule_out = search.Search._rule_out

    def watched(self, found, size):
        alive = len(self._survivors())
        inside = rule_out(self, found, size)
        seen.update(ruled_out=alive - len(self._survivors()))
        bounds.append(self.standing())
        return inside

    monkeypatch.setattr(search.Search, "_rule_out", watched)
    for _ in range(20):
        graph = villages(rng)
        options = direct.random_options(rng, graph)
        for pin in ("source", "target", "weights"):
            options.pop(pin, None)
        if scores := oracle.scored_routes(graph, **options):
            bounds.clear()
            assert direct.solve_and_score(ks.Network.from_networkx(graph), options, scores).optimal
            assert all(standing.bound >= oracle.best_score(scores)[0] for standing in bounds)
    assert bool(seen["ruled_out"]) == name.startswith("borders")


@pytest.mark.parametrize(
    "options", [{"k": 2}, {"k": 6, "max_hops": 20}, {"radius": 400, "route_by": "length"}], ids=str
)
def test_the_route_is_the_same_with_districts_and_without(options, monkeypatch):
    plain = ks.solve(ks.load("helsinki"), **options)
    force(monkeypatch, [*BORDERS, (search, "DISTRICT_SIZES", (FAR, 32, 8))])
    assert ks.solve(replace(ks.load("helsinki")), **options).path == plain.path


@pytest.mark.parametrize("limit", [{}, {"max_length": 5}, {"max_hops": 3}], ids=str)
def test_bus_lines(limit, monkeypatch):
    force(monkeypatch, [*TINY_DISTRICTS, MEASURED_SPAN])
    for case in driven.random_cases(str(limit), 25, bus=True, **limit):
        assert driven.solve_and_score(*case).optimal


@pytest.mark.parametrize("limit", [{}, {"max_length": 6, "route_by": "length"}], ids=str)
def test_one_bend(limit, monkeypatch):
    force(monkeypatch, [*TINY_DISTRICTS, MEASURED_SPAN, PROOF_ALONE])
    for case in driven.random_cases(str(limit), 20, detour=60, **limit):
        assert driven.solve_and_score(*case).optimal


def test_the_ordering_stops_when_it_is_told_to_and_keeps_nothing():
    roads = graph_of(replace(ks.load("helsinki")))
    with pytest.raises(StoppedError):
        roads.ranked(np.ones(1, np.int64))
    assert sorted(roads.ranked(np.zeros(1, np.int64)).nodes) == list(range(len(roads.components)))
