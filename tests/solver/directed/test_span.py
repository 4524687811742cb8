import random

import networkx as nx
import numpy as np

import kstep_core as ks
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.driving import moves_of
from kstep_core.runtime.control import Control
from kstep_core.settings import Settings
from kstep_core.solver.directed.span import measured_span
from kstep_core.solver.sweeps.ranking import ranked_moves
from tests import bus_oracle


def test_no_shortest_path_exceeds_it_whichever_state_comes_first():
    rng = random.Random(0)
    with Control(1, None, None) as control:
        for _ in range(150):
            moves = moves_of(
                bus_oracle.random_town(rng)[1], Settings(bus=True, route_by=rng.choice(["time", "length"]))
            )
            graph = nx.MultiDiGraph()
            graph.add_nodes_from(range(len(moves.junctions)))
            graph.add_weighted_edges_from(zip(moves.tails, moves.heads, moves.measures[:, moves.measure], strict=True))
            longest = max(max(found.values()) for _, found in nx.all_pairs_dijkstra_path_length(graph))
            for _ in range(4):
                numbers = np.array(rng.sample(list(graph), len(graph)), np.int32)
                assert measured_span(moves.roadmap(numbers), control) >= longest


def test_on_a_city_it_is_a_few_times_the_longest_way_and_far_below_the_plain_one():
    moves = moves_of(ks.load("coquimbo"), Settings(bus=True))
    graph = moves.graph()
    ways = np.concatenate([shortest_paths(graph, [origin]).distances for origin in moves.origins[::500]])
    with Control(2, None, None) as control:
        span = measured_span(ranked_moves(moves, control.stop)[2], control)
    assert ways[ways < FAR].max() <= span <= min(6 * ways[ways < FAR].max(), moves.span / 20)
