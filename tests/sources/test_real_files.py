import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from kstep_core.sources.files import load

PIEDMONT = (-122.23, 37.82)
UPLOADS = [
    ("campolide_projected.graphml", None, 360, 497, (-9.165, 38.73)),
    ("piedmont_osmnx0.14.graphml", None, 628, 856, PIEDMONT),
    ("turkoglu_osmnx2.1.graphml", None, 1307, 1902, (36.85, 37.38)),
    ("Manhattan_edges.csv", "Manhattan_nodes.csv", 4128, 7169, (-73.98, 40.75)),
    ("Manhattan_edges.csv", None, 4128, 7169, (-73.98, 40.75)),
    ("piedmont_shapefile", None, 346, 479, PIEDMONT),
    ("edinburgh_road_network.geojson", None, 625, 721, (-3.19, 55.95)),
]


def assert_lies_around(network, place):
    west, south, east, north = network.bounds
    assert west < place[0] < east < west + 1 and south < place[1] < north < south + 1


@pytest.mark.parametrize(("name", "node_table", "nodes", "edges", "place"), UPLOADS)
def test_uploads_have_their_counts_and_place(reference, name, node_table, nodes, edges, place):
    folder = reference / "uploads"
    network = load(folder / name, nodes=node_table and folder / node_table)
    assert (network.node_count, network.edge_count) == (nodes, edges)
    assert_lies_around(network, place)
    assert not network.report.warnings and not network.attributes and "OpenStreetMap" in network.credit
    assert not any(name.startswith("[") for name in (*network.street_names, *network.road_classes))


def test_aleppo(reference):
    network = load(reference / "uploads" / "aleppo.parquet")
    assert network.node_count == pytest.approx(64_400, abs=100)
    assert_lies_around(network, (37.16, 36.2))


def test_edinburgh_is_joined_at_mid_line_vertices(reference):
    network = load(reference / "uploads" / "edinburgh_road_network.geojson")
    matrix = coo_array((np.ones(network.edge_count), network.edges.T), shape=(network.node_count,) * 2)
    assert connected_components(matrix, directed=False)[0] == 3


def test_both_files_of_each_city_give_one_graph(reference):
    cities = sorted((reference / "urban_streets").glob("*.net"))
    assert len(cities) == 20
    for path in cities:
        plain, measured = load(path), load(path.with_name(f"{path.stem}_edge_info.txt"))
        assert plain.ids == measured.ids
        np.testing.assert_array_equal(plain.edges, measured.edges)
        assert measured.xy is not None and measured.lengths is not None and not measured.on_globe


def test_synthetic_lists_keep_their_first_row(reference):
    for path in sorted((reference / "synthetic").glob("*-100/*.csv")):
        assert load(path).report.edges_read == len(path.read_text().split())
