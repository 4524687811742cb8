"""A bus line is what exhaustive enumeration gives, with every option and on every path of the search."""

import random
from dataclasses import replace

import pytest

import kstep_core as ks
from kstep_core.result import footprint_of, settings_of
from kstep_core.solver.bus import engine, search
from kstep_core.solver.directed import gains
from kstep_core.solver.formulate import formulate
from kstep_core.solver.kernels.work import Effort
from kstep_core.solver.sweeps import elimination
from kstep_core.solver.verify import restore
from tests import bus_oracle, oracle
from tests.solver.test_enumeration import as_keywords


def random_cases(seed, count, largest=10, **fixed):
    rng = random.Random(seed)
    for _ in range(count):
        graph, network = bus_oracle.random_town(rng, largest)
        options = bus_oracle.random_options(rng, graph, **fixed)
        if scores := bus_oracle.scored_lines(graph, network, options):
            yield network, options, scores
        else:
            with pytest.raises(ks.NoRouteError):
                ks.solve(network, **as_keywords(network, options))


def solve_and_score(network, options, scores, **run):
    result = ks.solve(network, **as_keywords(network, options), **run)
    coverage, cost = scores[bus_oracle.key_of(result)]
    assert result.coverage == coverage
    assert result.upper_bound >= oracle.best_score(scores)[0]
    assert not result.optimal or (coverage, cost) == oracle.best_score(scores)
    again = restore(formulate(network, settings_of(result)), [course.nodes for course in footprint_of(result).courses])
    assert again.coverage == coverage
    return result


@pytest.mark.parametrize("seed", range(3))
def test_random_combinations_of_options(seed):
    for network, options, scores in random_cases(seed, 60, bus=True):
        result = solve_and_score(network, options, scores)
        town = bus_oracle.Town(network, "time", turn_seconds=options["turn_seconds"])
        ways = [town.measures(tuple(course.arcs.tolist())) for course in footprint_of(result).courses]
        assert result.optimal
        assert [(result.minutes, result.length_m), (result.return_minutes, result.return_length_m)] == [
            (time / 60_000, length / 1000) for time, length, _ in ways
        ]


def coarsely(values, bits):
    return int(values.max(initial=0)).bit_length() // 2 + 1


FORCED = {
    "nothing eliminated": [(elimination, "MOST_NEIGHBOURS", 0)],
    "a core": [(elimination, "MOST_NEIGHBOURS", 3)],
    "coarse keys": [(gains, "bits_to_drop", coarsely), (engine, "bits_to_drop", coarsely)],
    "a measured span": [(gains, "MEASURE_SPAN_FROM", 0)],
    "exact shortcuts and the ways out": [(search, "LARGE_FROM", 1)],
}


@pytest.mark.parametrize("name", FORCED)
def test_each_path_of_the_search(name, monkeypatch):
    for patch in FORCED[name]:
        monkeypatch.setattr(*patch)
    for case in random_cases(name, 30, bus=True):
        assert solve_and_score(*case).optimal


def test_too_many_ties_end_in_a_true_gap(monkeypatch):
    monkeypatch.setattr(search, "EFFORTS", (Effort(1, 3),))
    cases = [case for case in random_cases(4, 40, bus=True) if "serve" not in case[1]]
    proofs = [solve_and_score(*case).optimal for case in cases]
    assert not all(proofs)


def test_no_time_at_all_gives_a_legal_line_and_a_true_bound():
    cases = [case for case in random_cases(5, 40, bus=True) if "serve" not in case[1]]
    proofs = [solve_and_score(*case, time_limit=0).optimal for case in cases]
    assert not any(proofs)


def test_threads_do_not_change_the_line():
    city = ks.load("la-serena")
    cases = [(network, as_keywords(network, options)) for network, options, _ in random_cases(6, 15, bus=True)]
    for network, keywords in [*cases, (city, {"bus": True})]:
        assert len({bus_oracle.key_of(ks.solve(network, **keywords, threads=threads)) for threads in (1, 2, 5)}) == 1


def test_without_rules_a_line_covers_what_the_route_does():
    city = replace(ks.load("la-serena"), traffic=None, road_classes=None, spare_streets=None)
    route = ks.solve(city, route_by="length")
    for limit in (None, 1e6):  # A limit on minutes, however loose, takes the directed search.
        line = ks.solve(city, route_by="length", bus=True, max_minutes=limit)
        assert (line.coverage, line.path, line.return_path, line.optimal) == (
            route.coverage,
            route.path,
            route.path[::-1],
            True,
        )
