"""Lines chosen as a set: never worse than one at a time, and never bounded below the best set."""

import itertools
import random

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.evaluation.comparison import sole_coverages
from tests import bus_oracle, oracle
from tests.solver.test_enumeration import as_keywords


@pytest.mark.parametrize("fixed", [{}, {"bus": True}, {"detour": 40, "route_by": "length"}], ids=str)
def test_the_bound_holds_for_every_set(fixed):
    rng, met, tried = random.Random(str(fixed)), 0, 0
    for _ in range(20):
        graph, network = bus_oracle.random_town(rng)
        weights, count = {node: rng.choice([0, 1, 2.5, 7]) for node in graph}, rng.randint(2, 3)
        options = bus_oracle.random_options(rng, graph, weights=weights, max_hops=2, stops=(), serve=(), **fixed)
        options = {name: value for name, value in options.items() if name not in ("stops", "source", "target")}
        boards = dict(zip(network.ids, network.traffic.boarding | ("bus" not in fixed), strict=True))

        def catchment(line, graph=graph, options=options, boards=boards):
            reach = options.get("k"), options.get("radius")
            return frozenset.intersection(
                *(frozenset(oracle.within(graph, list(filter(boards.get, way)), *reach)) for way in line)
            )

        allowed = bus_oracle.scored_lines(graph, network, options)
        sets = itertools.combinations_with_replacement(
            {catchment(line) for line in allowed if len(line[0]) > 1} | {frozenset()}, count
        )
        best = max(sum(weights[node] for node in frozenset.union(*each)) for each in sets)
        keywords = as_keywords(network, options)
        lines, in_turn = (ks.solve_lines(network, count, together=together, **keywords) for together in (True, False))
        coverage = sum(line.coverage for line in lines)
        assert all(bus_oracle.key_of(line) in allowed for line in lines)
        assert coverage == sum(
            weights[node] for node in frozenset.union(*(catchment(bus_oracle.key_of(line)) for line in lines))
        )
        assert sum(line.coverage for line in in_turn) <= coverage <= lines.upper_bound
        assert best <= lines.upper_bound
        met, tried = met + (coverage >= best), tried + 1
    assert met >= 0.9 * tried


def test_a_set_beats_the_greedy_choice_and_proves_it():
    street = ks.Network.from_networkx(nx.path_graph(6))
    options = {"k": 0, "max_hops": 2, "demand": ks.Demand("people", [4.0, 4.0, 5.0, 5.0, 5.0, 4.0])}
    assert [line.coverage for line in ks.solve_lines(street, 2, **options)] == [15, 8]
    lines = ks.solve_lines(street, 2, together=True, **options)
    assert ([line.coverage for line in lines], lines.upper_bound, sole_coverages(lines)) == ([14, 13], 27, [14, 13])
    assert [(line.optimal, line.upper_bound) for line in lines] == [(False, 15), (False, 13)]


def test_no_bound_rests_on_detours_that_are_not_proven():
    assert ks.solve_lines(ks.load("helsinki"), 2, k=1, together=True, detour=20, bends=2).upper_bound is None


def test_too_many_lines_are_refused():
    with pytest.raises(ks.InputError, match="Up to 12 lines"):
        ks.solve_lines(ks.load("nauru"), 13, together=True)
