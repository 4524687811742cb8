import geopandas as gpd
import networkx as nx
import osmnx as ox
import pandas as pd
import pytest
import shapely

import kstep_core as ks
from tests.builders import at

CORNERS = {11: at(0, 0), 12: at(1, 0), 13: at(1, 1), 14: at(2, 1)}


@pytest.fixture
def graph():
    """As OSMnx makes one: a two-way street is two edges, and merged ways have lists of names."""
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in CORNERS.items())
    for u, v, length in ((11, 12, 143.0), (12, 13, 222.0)):
        graph.add_edge(u, v, osmid=[1, 2], name=["High St", "Low St"], oneway=False, reversed=False, length=length)
        graph.add_edge(v, u, osmid=[1, 2], name=["High St", "Low St"], oneway=False, reversed=True, length=length)
    graph.add_edge(13, 14, osmid=3, name="Mill Lane", oneway=True, reversed=False, length=143.0)
    return graph


@pytest.mark.parametrize("crs", [4326, 32632])
def test_an_osmnx_graph_and_its_frames_give_one_network(graph, crs):
    graph = ox.project_graph(graph, to_crs=crs)
    nodes, edges = ox.graph_to_gdfs(graph)
    before = edges.copy()
    for network in (ks.load(graph), ks.load(edges), ks.load(edges.drop(columns="geometry"), nodes=nodes)):
        assert network.ids == ("11", "12", "13", "14")
        assert network.xy.ravel() == pytest.approx([value for corner in CORNERS.values() for value in corner])
        assert network.lengths.tolist() == [143_000, 222_000, 143_000]
        assert network.street_names.tolist() == ["High St / Low St", "High St / Low St", "Mill Lane"]
        assert network.traffic.allowed.tolist() == [True] * 5 + [False]
    assert edges.equals(before)


def test_bare_lines_are_joined_as_in_a_file(tmp_path):
    lines = [shapely.LineString([at(0, 0), at(1, 0), at(2, 0)]), shapely.LineString([at(1, 0), at(1, 1)]), None]
    frame = gpd.GeoDataFrame({"name": ["A", None, "C"]}, geometry=lines, crs=4326).to_crs(3857)
    frame.to_parquet(tmp_path / "a.parquet")
    network, from_file = ks.load(frame), ks.load(tmp_path / "a.parquet")
    assert network.edge_count == 3
    assert (network.xy.tolist(), network.lengths.tolist()) == (from_file.xy.tolist(), from_file.lengths.tolist())
    assert ks.load(frame.set_crs(None, allow_override=True), crs="EPSG:3857").xy.tolist() == network.xy.tolist()


def test_a_frame_of_nodes_goes_with_a_file_of_edges(write):
    nodes = pd.DataFrame({"id": ["007", "b"], "lon": [10, 10.5], "lat": [50, 50], "population": [3, None]})
    network = ks.load(write("u,v\n007,b\n"), nodes=nodes)
    assert (network.ids, network.on_globe) == (("b", "007"), True)
    assert network.attributes["population"][1] == 3


def test_a_frame_without_headings_is_an_edge_list():
    assert ks.load(pd.DataFrame([(1, 2), (2, 3), (3, 7)])).ids == ("1", "2", "3", "7")


def test_what_cannot_apply_is_refused(graph):
    with pytest.raises(ks.InputError, match="`snap` does not apply to a graph"):
        ks.load(graph, snap=5)
    with pytest.raises(ks.InputError, match="`layer` does not apply to a frame"):
        ks.load(pd.DataFrame({"u": [1], "v": [2]}), layer="roads")
    with pytest.raises(ks.InputError, match="from a tuple"):
        ks.load(ox.graph_to_gdfs(graph))
