"""On towns with few possible lines, every plan within the fleet is judged by the real router."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.evaluation.fleet import operation_of
from kstep_core.plan import Pace
from kstep_core.routing.graphs import course_along
from kstep_core.routing.lines import bus_line

ASSUMPTIONS = {"minutes": 25, "max_walk": 9, "window": 60, "depart": "12:00"}
FLEET = 3


def star(seed):
    """Four roads from a centre, with people along them. Only from one tip to another does a bus take 9 minutes."""
    random = np.random.default_rng(seed)
    graph = nx.Graph()
    graph.add_node("centre", x=0.0, y=0.0, population=50, jobs=200)
    for arm, (east, north) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        before = "centre"
        people, jobs = random.integers(1, 10, 2) ** 2
        for step in range(1, 4):
            node = f"{arm}-{step}"
            amounts = {"population": people * random.integers(1, 9), "jobs": jobs * random.integers(1, 9)}
            graph.add_node(node, x=480.0 * step * east, y=480.0 * step * north, **amounts)
            graph.add_edge(before, node, length=480.0)
            before = node
    return graph, ks.Network.from_networkx(graph)


def every_plan(graph, network):
    """Yield each way to share the fleet among lines from tip to tip, which stop at every junction."""
    choices = []
    for first, second in itertools.combinations(range(4), 2):
        nodes = np.array([network.ids.index(node) for node in nx.shortest_path(graph, f"{first}-3", f"{second}-3")])
        courses = [course_along(network, nodes), course_along(network, nodes[::-1])]
        line = bus_line(network, f"{first}{second}", courses, [np.arange(len(nodes))] * 2, Pace())
        cycle = operation_of(line, ks.Plan(network).costs).cycle_minutes
        choices += [(buses, line.edited(headway=math.ceil(cycle / buses))) for buses in range(1, FLEET + 1)]
    for count in range(1, FLEET + 1):
        for chosen in itertools.combinations_with_replacement(choices, count):
            if sum(buses for buses, _ in chosen) == FLEET:
                yield ks.Plan(network, [line.edited() for _, line in chosen])


@pytest.mark.parametrize("seed", range(3))
def test_the_design_is_within_two_percent_of_the_best_plan(seed):
    graph, network = star(seed)
    demand = ks.load_demand(network, column="population")
    judged = [ks.evaluate(plan, demand=demand, threads=1, **ASSUMPTIONS) for plan in every_plan(graph, network)]
    assert len(judged) == 56 + 36 + 6
    for min_served in (0, 100):
        best = max(each.access for each in judged if each.served_share >= min_served / 100)
        plan = ks.design(
            network, FLEET, demand=demand, min_served=min_served, min_minutes=9, effort=0.02, **ASSUMPTIONS
        )
        found = ks.evaluate(plan, demand=demand, **ASSUMPTIONS)
        assert found.buses <= FLEET
        assert found.served_share >= min_served / 100
        # With so few places, the waits that the router happens to draw move access by a percent or two.
        assert 0.98 * best <= found.access <= best * (1 + 1e-9)
    assert np.median([each.access for each in judged]) < 0.97 * max(each.access for each in judged)
