import networkx as nx
import numpy as np
import pytest

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.cleaning.simplify import merge_pass_through
from kstep_core.network import Walkways
from kstep_core.streets import Shapes
from tests.builders import named_edges, pairs


def draft_of(text, **fields):
    ends = [pair.split("-") for pair in text.split()]
    ids = sorted({node for pair in ends for node in pair})
    return Draft(ids, np.array([[ids.index(u), ids.index(v)] for u, v in ends]), **fields)


@pytest.mark.parametrize(
    ("given", "expected", "merged"),
    [
        ("a-b c-b c-d", "a-d", 2),
        ("a-b b-a b-c c-b c-d d-c", "a-d", 2),
        ("a-b b-c b-d d-e", "a-b b-c b-e", 1),
        ("e-d d-c c-b b-a a-e", "a-b b-c c-a", 2),
        ("a-b b-c c-d d-b", "a-b", 2),
        ("a-b b-b b-c", "a-b b-c", 0),
        ("a-a", "", 0),
    ],
    ids=["line", "two-way", "junction", "ring", "loop", "self-loop", "nothing else"],
)
def test_only_junctions_and_dead_ends_remain(given, expected, merged):
    network = finish(merge_pass_through(draft_of(given)), "Test")
    assert named_edges(network) == pairs(expected)
    assert network.report.merged_nodes == merged
    assert network.report.edges_read == len(given.split())


def test_a_merged_edge_keeps_its_shape_length_and_labels():
    bends = [[1, 0], [0.5, 1], [0, 0], [1, 0], [2, 0], [3, 0], [2.5, -1], [2, 0]]
    draft = draft_of(
        "b-a b-c d-c",
        metres=np.array([10.0, 50.0, 20.0]),
        xy=np.array([[0.0, 0], [1, 0], [2, 0], [3, 0]]),
        shapes=Shapes(np.array([0, 3, 5, 8]), np.array(bends)),
        street_names=np.array(["Short", "", "Long"], dtype=object),
        road_classes=np.array(["residential", "primary", "tertiary"], dtype=object),
        attributes={"people": np.array([1, 2, 4, np.nan]), "unknown": np.full(4, np.nan)},
    )
    network = finish(merge_pass_through(draft), "Test")
    assert network.lengths.tolist() == [80_000]
    assert network.shapes.points.tolist() == [[0, 0], [0.5, 1], [1, 0], [2, 0], [2.5, -1], [3, 0]]
    assert (network.street_names[0], network.road_classes[0]) == ("Long", "primary")
    assert network.attributes["people"].tolist() == [3, 4]
    assert np.isnan(network.attributes["unknown"]).all()


def test_people_still_walk_through_a_merged_node():
    walkways = Walkways(4, np.array([[0, 1], [1, 2], [1, 3]], dtype=np.int32), np.array([1, 2, 3]))
    merged = merge_pass_through(draft_of("a-b b-c", walkways=walkways))
    assert merged.ids == ["a", "c"]
    assert merged.walkways.edges.tolist() == [[0, 2], [2, 1], [2, 3]]


@pytest.mark.parametrize("seed", range(20))
def test_distances_and_totals_survive_on_random_graphs(seed):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(60, 62, seed=seed)
    nx.set_edge_attributes(graph, {edge: int(random.integers(1, 99)) for edge in graph.edges}, "weight")
    rows = random.permutation([row for u, v, w in graph.edges(data="weight") for row in ((u, v, w), (v, u, w))])
    people, xy = random.integers(0, 9, 60).astype(float), random.random((60, 2))
    draft = Draft([str(n) for n in graph], rows[:, :2], rows[:, 2].astype(float), xy, attributes={"people": people})
    network = finish(merge_pass_through(draft), "Test")

    kept = [int(node) for node in network.ids]
    assert {n for n, degree in graph.degree if degree != 2} <= set(kept)
    assert all(
        graph.degree[n] != 2 or nx.is_regular(graph.subgraph(nx.node_connected_component(graph, n))) for n in kept
    )
    assert network.attributes["people"].sum() == people.sum()
    assert (network.shapes.points[network.shapes.starts[:-1]] == network.xy[network.edges[:, 0]]).all()
    assert (network.shapes.points[network.shapes.starts[1:] - 1] == network.xy[network.edges[:, 1]]).all()
    merged = nx.empty_graph(kept)
    merged.add_weighted_edges_from(
        (kept[u], kept[v], mm / 1000) for (u, v), mm in zip(network.edges, network.lengths, strict=True)
    )
    for node, distances in nx.all_pairs_dijkstra_path_length(merged):
        before = nx.single_source_dijkstra_path_length(graph, node)
        assert distances == {other: before[other] for other in kept if other in before}
