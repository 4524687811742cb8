"""The bounds for large networks, with their thresholds forced low, against exhaustive enumeration."""

import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.graphs import graph_of
from kstep_core.runtime.control import StoppedError
from kstep_core.solver.bus import search as bus_search
from kstep_core.solver.directed import gains
from kstep_core.solver.kernels import engine, tighten
from kstep_core.solver.kernels.work import Effort
from kstep_core.solver.sweeps import districts, elimination
from kstep_core.solver.sweeps.ranking import ranked_graph
from kstep_core.solver.undirected import borders, search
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
    (search, "_HEURISTIC_FIRST_FROM", 1),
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
    rule_out = search.DirectSearch._rule_out

    def watched(self, found, size):
        alive = len(self._survivors())
        inside = rule_out(self, found, size)
        seen.update(ruled_out=alive - len(self._survivors()))
        bounds.append(self.incumbent())
        return inside

    monkeypatch.setattr(search.DirectSearch, "_rule_out", watched)
    for _ in range(20):
        graph = villages(rng)
        options = direct.random_options(rng, graph)
        for pin in ("source", "target", "weights"):
            options.pop(pin, None)
        if scores := oracle.scored_routes(graph, **options):
            bounds.clear()
            assert direct.solve_and_score(ks.Network.from_networkx(graph), options, scores).optimal
            assert all(incumbent.bound >= oracle.best_score(scores)[0] for incumbent in bounds)
    assert bool(seen["ruled_out"]) == name.startswith("borders")


def test_a_shortcut_lists_no_way_through_one_that_has_no_path(monkeypatch):
    """Round a core, some shortcuts outlast their halves. Following such a way would read rows that were never set."""
    force(monkeypatch, [(engine, "TIGHT_FROM", 0), (elimination, "MOST_NEIGHBOURS", 12)])
    listings = []
    monkeypatch.setattr(tighten, "_count_exactly", lambda hierarchy, paths, *_: listings.append(paths))
    for seed in range(10):
        rng, graph = random.Random(seed), nx.barabasi_albert_graph(300, 2, seed)
        nx.set_edge_attributes(graph, {edge: rng.randint(1, 4) for edge in graph.edges}, "length")
        ks.solve(ks.Network.from_networkx(graph), 1, route_by="length", threads=1)
    assert any((paths.counts == 0).any() for paths in listings)
    for paths in listings:
        for way in paths.latest:
            while way >= 0:
                middle, first, second, way = paths.ways[way]
                assert middle < 0 or paths.counts[[first, second]].all()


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


WAYS_OUT = [
    *TINY_DISTRICTS,
    (bus_search, "LARGE_FROM", 1),
    (bus_search, "DISTRICT_SIZES", (FAR, 16, 5)),
    (borders, "SOURCES_PER_BORDER_NODE", 0),
]


@pytest.mark.parametrize("name", ["a measured span", "a core", "coarse keys"])
def test_bus_lines_that_are_bounded_by_their_ways_out(name, monkeypatch):
    force(monkeypatch, [*WAYS_OUT, *driven.FORCED[name]])
    bound_ways_out = bus_search.LineSearch._bound_ways_out
    incumbents = []

    def watched(self, one_way):
        bound_ways_out(self, one_way)
        incumbents.append(self.incumbent())

    monkeypatch.setattr(bus_search.LineSearch, "_bound_ways_out", watched)
    for case in driven.random_cases(name, 40, bus=True):
        assert driven.solve_and_score(*case).optimal
    # With no heuristic to find the best line first, a bound that is too low would lose it.
    monkeypatch.setattr(bus_search.LineSearch, "_improve_incumbent", lambda *_: None)
    for case in driven.random_cases(name, 40, bus=True):
        assert driven.solve_and_score(*case).optimal
    assert len(incumbents) > 20


@pytest.mark.parametrize(
    "options", [{"k": 2}, {"radius": 200, "max_length": 900}, {"radius": 400, "route_by": "length"}], ids=str
)
def test_no_source_s_bound_by_the_ways_out_is_below_its_best_line(options, monkeypatch):
    network = replace(ks.load("helsinki"))
    plain = ks.solve(network, bus=True, **options)
    exact = {junction: ks.solve(network, bus=True, source=junction, **options).coverage for junction in plain.path[::2]}
    force(monkeypatch, [*WAYS_OUT, (bus_search, "DISTRICT_SIZES", (FAR, 64, 16))])
    bound_ways_out = bus_search.LineSearch._bound_ways_out
    bounds = {}

    def watched(self, one_way):
        bound_ways_out(self, one_way)
        coverages = -(-self._bounds[self._positions] >> self._problem.unit_bits)
        bounds.update(zip(network.ids, coverages.tolist(), strict=True))

    monkeypatch.setattr(bus_search.LineSearch, "_bound_ways_out", watched)
    line = ks.solve(replace(network), bus=True, **options)
    assert (line.path, line.return_path, line.optimal) == (plain.path, plain.return_path, True)
    assert all(bounds[junction] >= coverage for junction, coverage in exact.items())
    assert min(bounds.values()) < plain.coverage  # Some sources are ruled out.


@pytest.mark.parametrize("limit", [{}, {"max_length": 5}, {"max_hops": 3}], ids=str)
def test_bus_lines_whose_sweeps_leave_out_the_districts_with_no_surviving_end(limit, monkeypatch):
    force(monkeypatch, WAYS_OUT)
    districts_of_survivors = bus_search.LineSearch._districts_of_survivors
    left_out = []

    def watched(self):
        marks = districts_of_survivors(self)
        left_out.append(not marks.all())
        self._score -= 1  # The line is then found again, by the sweeps that leave districts out.
        self._path = None
        return marks

    monkeypatch.setattr(bus_search.LineSearch, "_districts_of_survivors", watched)
    monkeypatch.setattr(bus_search.LineSearch, "_settle_tie", lambda *_: None)  # It would sweep every district.
    for case in driven.random_cases(str(limit), 60, bus=True, **limit):
        assert driven.solve_and_score(*case).optimal
    assert sum(left_out) > 10


@pytest.mark.parametrize("limit", [{}, {"max_length": 6, "route_by": "length"}], ids=str)
def test_one_bend(limit, monkeypatch):
    force(monkeypatch, [*TINY_DISTRICTS, MEASURED_SPAN, PROOF_ALONE])
    for case in driven.random_cases(str(limit), 20, detour=60, **limit):
        assert driven.solve_and_score(*case).optimal


def test_the_ordering_stops_when_it_is_told_to_and_keeps_nothing():
    roads = graph_of(replace(ks.load("helsinki")))
    with pytest.raises(StoppedError):
        ranked_graph(roads, np.ones(1, np.int64))
    assert sorted(ranked_graph(roads, np.zeros(1, np.int64)).nodes) == list(range(len(roads.components)))
