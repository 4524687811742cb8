"""Walks on streets to which footpaths have been added."""

import itertools

import networkx as nx
import numpy as np
import pytest

from kstep_core.demand.placing.doors import join_streets
from kstep_core.errors import InputError
from kstep_core.evaluation.footpaths import metres_between, plain_walk, walking_with
from kstep_core.plan import Footpath
from kstep_core.routing.dijkstra import shortest_paths
from tests.builders import at, town


def walks_between(walking, doors):
    doors = walking.moved(doors)
    rows = []
    for street, ends, along in zip(doors.streets, doors.ends, doors.along, strict=True):
        distances = shortest_paths(walking.walk.graph, ends, head_starts=along).distances
        walks = (distances[doors.ends] + doors.along).min(axis=1)
        direct = np.abs(doors.along[:, 0] - along[0])
        rows.append(np.where(doors.streets == street, np.minimum(walks, direct), walks))
    return np.array(rows)


def test_without_footpaths_nothing_changes():
    network = town(3)
    walking = walking_with(network, ())
    doors = join_streets(network, np.array([at(0.5, 0)]), 10).doors
    assert walking.walk is plain_walk(network)
    assert walking.moved(doors) is doors


@pytest.mark.parametrize("seed", range(8))
def test_walks_equal_those_on_a_graph_with_a_node_at_every_door(seed):
    network = town(3)
    random = np.random.default_rng(seed)
    # Few places, so that ends and doors often share a street, a point or a junction.
    places = [(step / 4, line) for step in range(9) for line in range(3)]
    places += [place[::-1] for place in places]
    xy = np.array([at(*places[index]) for index in random.integers(len(places), size=30)])
    paths = [Footpath(tuple(xy[first]), tuple(xy[first + 1])) for first in range(0, 10, 2)]
    doors = join_streets(network, xy, 10).doors

    graph = nx.MultiGraph()
    for street, ((first, second), length) in enumerate(zip(network.edges.tolist(), network.lengths, strict=True)):
        on_it = sorted((doors.along[door, 0], f"door {door}") for door in np.flatnonzero(doors.streets == street))
        for (before, tail), (after, head) in itertools.pairwise([(0, first), *on_it, (length, second)]):
            graph.add_edge(tail, head, weight=after - before)
    for first in range(0, 10, 2):
        length = max(round(1000 * metres_between(network, xy[[first]], xy[[first + 1]])[0]), 1)
        graph.add_edge(f"door {first}", f"door {first + 1}", weight=length + doors.offsets[first : first + 2].sum())
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [[lengths[f"door {first}"][f"door {second}"] for second in range(30)] for first in range(30)]
    assert walks_between(walking_with(network, paths), doors).tolist() == expected


@pytest.mark.parametrize(("end", "message"), [(at(9, 9), "from every walkable street"), ((np.nan, 50), "missing")])
def test_an_end_off_the_streets_is_refused(end, message):
    with pytest.raises(InputError, match=message):
        walking_with(town(3), [Footpath(at(0, 0), end)])
