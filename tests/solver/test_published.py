"""The paper's tables, and answers from independent solvers."""

import csv
import statistics

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis.paper import measures
from kstep_core.run import Run
from tests import oracle


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def read_graph(path, delimiter=None):
    return nx.read_edgelist(path, delimiter=delimiter)


def test_all_city_results(reference):
    published = rows(reference / "urban_streets/published.csv")
    assert len(published) == 100
    for city in sorted({row["city"] for row in published}):
        path = reference / f"urban_streets/{city}.net"
        network, graph = ks.load(path), read_graph(path)
        expected = [row for row in published if row["city"] == city]
        for row, result in zip(expected, ks.sweep(network, [int(row["k"]) for row in expected]), strict=True):
            assert (result.coverage, result.hops, result.optimal) == (int(row["coverage"]), int(row["hops"]), True), row
            oracle.check_route(graph, result)
            diametral = measures.best_diametral_route(network, result.k, Run())
            assert (diametral.coverage, diametral.hops) == (int(row["diametral_coverage"]), int(row["diameter"])), row
            oracle.check_route(graph, diametral)
        assert (network.node_count, network.edge_count) == (int(row["nodes"]), int(row["edges"]))
        assert measures.diameter(network) == int(row["diameter"])
        ratio = measures.shortest_path_ratio(network, Run())
        if city == "venice":  # The paper prints 36.66. Counting in whole numbers gives 35.66.
            assert row["shortest_path_ratio"] == "36.66"
            assert ratio == pytest.approx(oracle.paths_per_pair(graph), rel=1e-12)
            assert round(ratio, 2) == 35.66
        else:
            assert round(ratio, 2) == float(row["shortest_path_ratio"])


def test_all_synthetic_means(reference):
    published = rows(reference / "synthetic/published.csv")
    assert len(published) == 12
    for row in published:
        results = []
        for path in (reference / "synthetic" / row["family"]).iterdir():
            results.append(ks.solve(ks.load(path), k=int(row["k"])))
            oracle.check_route(read_graph(path, ","), results[-1])
        assert len(results) == 30
        assert all(result.optimal for result in results)
        assert round(statistics.mean(result.coverage for result in results), 2) == float(row["mean_coverage"]), row
        assert round(statistics.mean(result.hops for result in results), 2) == float(row["mean_hops"]), row


@pytest.mark.parametrize(
    ("name", "k", "coverage", "hops"),
    [("coquimbo", 2, 539, 260), ("coquimbo", 5, 1499, 256), ("coquimbo", 9, 2916, 250), ("aleppo", 5, 1873, 342)],
)
def test_whole_cities(reference, name, k, coverage, hops):
    path = reference / f"large/{name}.txt"
    result = ks.solve(ks.load(path), k=k)
    assert (result.coverage, result.hops, result.optimal) == (coverage, hops, True)
    oracle.check_route(read_graph(path), result)


def test_the_full_grid():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    result = ks.solve(ks.Network.from_networkx(graph), k=9)
    assert (result.coverage, result.hops, result.optimal) == (693, 40, True)
    oracle.check_route(nx.relabel_nodes(graph, str), result)


ECCENTRICITIES = {
    "irvine1": 3,
    "san-francisco": 6,
    "barcelona": 7,
    "los-angeles": 7,
    "irvine2": 8,
    "walnut-creek": 8,
    "washington": 8,
    "new-york": 9,
    "paris": 9,
    "savannah": 11,
    "venice": 31,
}


@pytest.mark.parametrize("city", ECCENTRICITIES)
def test_least_eccentricity(reference, city):
    path = reference / f"urban_streets/{city}.net"
    result = ks.closeness_central_path(ks.load(path))
    assert (result.eccentricity, result.optimal) == (ECCENTRICITIES[city], True)
    assert (result.left_out > 0) == (city == "irvine2")
    oracle.check_route(read_graph(path), result, closed=True)
    assert result.coverage == result.network.node_count - result.left_out


@pytest.mark.parametrize(
    ("name", "nodes", "coverage"),
    [
        ("campolide_projected.graphml", None, 125),
        ("piedmont_osmnx0.14.graphml", None, 186),
        ("turkoglu_osmnx2.1.graphml", None, 240),
        ("Manhattan_edges.csv", "Manhattan_nodes.csv", 496),
        ("piedmont_shapefile/edges.shp", None, 161),
    ],
)
def test_uploaded_files(reference, name, nodes, coverage):
    network = ks.load(reference / "uploads" / name, nodes=nodes and reference / "uploads" / nodes)
    result = ks.solve(network, k=3)
    assert (result.coverage, result.optimal) == (coverage, True)
    oracle.check_route(oracle.to_graph(network), result)
