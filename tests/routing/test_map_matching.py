"""Shapes matched to streets, and the Viterbi search against exhaustive enumeration."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

from kstep_core.arrays import starts_of
from kstep_core.routing.graphs import course_along
from kstep_core.routing.map_matching import match_shape
from kstep_core.routing.viterbi import NO_CANDIDATE, ArcGraph, Candidates, cheapest_arcs
from tests.builders import at, town

TOWN = town(9)


def driven(match):
    """The arcs of which more than a half is driven."""
    return match.arcs[match.shares > 0.5].tolist()


def random_walk(rng, steps):
    graph = nx.Graph(TOWN.edges.tolist())
    nodes = [rng.choice(list(graph))]
    while len(nodes) <= steps:
        nodes.append(rng.choice([node for node in graph[nodes[-1]] if node not in nodes[-2:]]))
    return np.array(nodes, np.int32)


@pytest.mark.parametrize("seed", range(8))
def test_a_noisy_shape_gives_back_its_streets_loops_and_all(seed):
    nodes = random_walk(random.Random(seed), 30)
    steps = np.arange(0, 30.01, 0.25)
    shape = np.column_stack([np.interp(steps, np.arange(31), column) for column in TOWN.xy[nodes].T])
    shape += np.random.default_rng(seed).uniform(-8e-5, 8e-5, shape.shape)
    (match,) = match_shape(TOWN, shape)
    assert driven(match) == course_along(TOWN, nodes).arcs.tolist()
    assert (match.start, match.end) == (0, 1)


def test_stops_alone_are_joined_along_the_streets():
    (match,) = match_shape(TOWN, np.array([at(0.5, 0), at(3.5, 0), at(4, 2.5)]))
    assert match.arcs.tolist() == course_along(TOWN, np.array([0, 1, 2, 3, 4, 13, 22, 31])).arcs.tolist()
    assert match.shares[[0, -1]] == pytest.approx([0.5, 0.5], abs=0.1)


def test_only_the_parts_on_the_network_are_matched():
    corners = [*((column, 0) for column in range(9)), (14, 0), (14, 3), *((column, 3) for column in range(8, -1, -1))]
    out, back = match_shape(TOWN, np.array([at(*corner) for corner in corners]))
    assert driven(out) == course_along(TOWN, np.arange(9)).arcs.tolist()
    assert driven(back) == course_along(TOWN, np.arange(35, 26, -1)).arcs.tolist()
    assert out.end == pytest.approx(8 * 143 / (28 * 143 + 3 * 222), abs=0.01)
    assert back.start == pytest.approx(1 - out.end, abs=0.01)


@pytest.mark.parametrize("shape", [[at(50, 50), at(60, 50)], [at(1, 1)], [at(1, 1), at(1, 1)]])
def test_a_shape_that_follows_no_street_has_no_match(shape):
    assert match_shape(TOWN, np.array(shape)) == []


def test_a_shape_may_go_round_more_often_than_the_network_has_arcs():
    block = town(2)
    nodes = np.array([0, 1, 3, 2] * 6 + [0])
    (match,) = match_shape(block, block.xy[nodes])
    assert driven(match) == course_along(block, nodes).arcs.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_the_way_is_the_cheapest_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    tails = np.array(nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed).edges, np.int64).ravel()
    costs = rng.integers(10**6, 10**7, len(tails))
    graph = ArcGraph(starts_of(np.bincount(tails)), np.argsort(tails, kind="stable"), tails, costs)
    arcs = rng.integers(0, 8, (5, 3))
    offsets = rng.integers(0, costs[arcs])
    penalties = rng.integers(0, 10**7, arcs.shape)
    arcs[rng.integers(5), 0] = NO_CANDIDATE
    streets = nx.DiGraph((tails[arc], tails[arc ^ 1], {"weight": cost}) for arc, cost in enumerate(costs.tolist()))
    between = dict(nx.all_pairs_dijkstra_path_length(streets))

    def travel(before, after):
        onward = offsets[after] - offsets[before]
        if arcs[before] == arcs[after] and onward >= 0:
            return onward
        return costs[arcs[before]] + between[tails[arcs[before] ^ 1]][tails[arcs[after]]] + onward

    choices = itertools.product(*([(point, c) for c in range(3) if arcs[point, c] >= 0] for point in range(5)))
    best = min(choices, key=lambda way: sum(penalties[spot] for spot in way) + sum(map(travel, way, way[1:])))
    (found,) = cheapest_arcs(graph, Candidates(arcs, offsets, penalties), np.full(4, 10**12))
    assert (found.entry, found.leaving) == (offsets[best[0]], offsets[best[-1]])
    assert costs[found.arcs[:-1]].sum() + found.leaving - found.entry == sum(map(travel, best, best[1:]))
    assert (tails[found.arcs[:-1] ^ 1] == tails[found.arcs[1:]]).all()
