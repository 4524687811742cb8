import json

import networkx as nx
import numpy as np
import pytest
import shapely

from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.sources.files import load
from tests.sources.samples import assert_is_town, edge_set, lengths, load_text, pairs, town_graph


def write_json(key):
    return lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


def write_pajek(graph, path):
    for *_, attributes in graph.edges(data=True):
        attributes["length"] = str(attributes["length"])
    nx.write_pajek(graph, path)


WRITERS = {
    "town.graphml": nx.write_graphml,
    "town.xml": nx.write_graphml,
    "town.graphml.gz": nx.write_graphml,
    "town.gexf": nx.write_gexf,
    "town.gml": nx.write_gml,
    "town.net": write_pajek,
    "links.json": write_json("links"),
    "edges.json": write_json("edges"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_networkx_writes_is_read_back(tmp_path, name):
    WRITERS[name](town_graph(), tmp_path / name)
    assert_is_town(load(tmp_path / name))


@pytest.mark.parametrize("name", ["town.graphml", "town.gexf", "town.gml", "links.json"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    WRITERS[name](town_graph(), tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=name):
        load_text(tmp_path, whole[: len(whole) * 3 // 4], name)


def osmnx_graphml(crs):
    return f"""<?xml version="1.0" encoding="utf-8"?>
    <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="d0" for="graph" attr.name="crs"/>
      <key id="d1" for="node" attr.name="street_count" attr.type="int"/>
      <key id="d2" for="edge" attr.name="length"><default>105</default></key>
      <graph edgedefault="directed">
        <node id="1"><data key="x">500000</data><data key="y">0</data><data key="d1">3.0</data></node>
        <node id="2"><data key="x">500100</data><data key="y">0</data></node>
        <node id="3"><data key="x">500100</data><data key="y">100</data></node>
        <edge id="0" source="2" target="1">
          <data key="geometry">LINESTRING (500100 0, 500090 10, 500000 0)</data>
          <data key="name">['Straße', "King's Road"]</data><data key="highway">['primary', 'residential']</data>
          <data key="osmid">[4, 5]</data>
        </edge>
        <edge id="0" source="2" target="3"><data key="d2">100</data></edge>
        <data key="d0">{crs}</data>
      </graph>
    </graphml>"""


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:32633",
        "+init=epsg:32633",
        "{'init': 'epsg:32633'}",
        "{'units': 'm', 'ellps': 'WGS84', 'datum': 'WGS84', 'proj': 'utm', 'zone': 33}",
        "+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84 +units=m +no_defs +type=crs",
    ],
)
def test_osmnx_graphml_of_any_age(tmp_path, crs):
    network = load_text(tmp_path, osmnx_graphml(crs), "town.graphml")
    assert network.xy[0] == pytest.approx((15, 0))
    assert network.lengths.tolist() == [105_000, 100_000]
    assert list(network.street_names) == ["Straße / King's Road", ""]
    assert list(network.road_classes) == ["primary", ""]
    assert network.shapes.starts.tolist() == [0, 3, 5]
    assert network.shapes.points[1] == pytest.approx((15.000809, 0.00009), abs=1e-6)
    np.testing.assert_array_equal(network.shapes.points[[0, 2, 3, 4]], network.xy[[0, 1, 1, 2]])
    assert not network.attributes and "OpenStreetMap" in network.credit


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_xml_saved_in_another_encoding_than_it_declares(tmp_path, encoding):
    network = load_text(tmp_path, osmnx_graphml("EPSG:32633").encode(encoding), "town.graphml")
    assert network.street_names[0].startswith("Straße")


YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/><graph>
<node id="a"><data key="d6"><y:ShapeNode><y:Geometry x="0" y="0" width="2" height="4"/></y:ShapeNode></data></node>
<node id="b"><data key="d6"><y:ShapeNode><y:Geometry x="8" y="6" width="2" height="4"/></y:ShapeNode></data></node>
<edge source="a" target="b"/></graph></graphml>"""
GEPHI = """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"><graph><nodes>
<node id="a"><viz:position x="1" y="-2"/></node><node id="b"><viz:position x="9" y="-8"/></node></nodes>
<edges><edge source="a" target="b" weight="3"/></edges></graph></gexf>"""
YED_GML = """Creator "yFiles" graph [ node [ id 0 label "a" graphics [ x 1 y -2 ] ]
node [ id 1 label "b" graphics [ x 9 y -8 ] ] edge [ source 0 target 1 ] edge [ source 0 target 1 ] ]"""


@pytest.mark.parametrize(("name", "text"), [("a.graphml", YED), ("a.gexf", GEPHI), ("a.gml", YED_GML)])
def test_drawings_are_flat(tmp_path, name, text):
    network = load_text(tmp_path, text, name)
    assert (network.ids, network.xy.tolist()) == (("a", "b"), [[1, -2], [9, -8]])
    assert not network.on_globe and network.lengths is None


@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("a.net", "% note\n*Vertices 3\n*Arcs\n1 2 1\n*Edges\n2 3\n", "1-2 2-3"),
        ("a.net", '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edgeslist\n1 2 3\n', "a-b a-c"),
        ("a.net", '*vertices 3\n1 "a"\n2 "a"\n3 "c"\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n', "1-2 2-3"),
        ("a.paj", "*Network a\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n7\n8\n", "1-2"),
        ("a.gml", "graph\n[\n node [ id 007 ]\n node [ id 7 ]\n edge [ source 007 target 7 ]\n]", "007-7"),
        ("a.json", '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', "a-b"),
        ("a.json", '{"nodes": [{"id": 2}, {"id": 1}, {"id": 0}], "links": [{"source": 0, "target": 1.0}]}', "0-1"),
        ("a.json", '{"elements": {"edges": [{"data": {"source": "a", "target": "b"}}]}}', "a-b"),
    ],
)
def test_dialects(tmp_path, name, text, edges):
    assert set(pairs(load_text(tmp_path, text, name))) == edge_set(edges)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.net", "*Vertices 2\n*Edges\n1 3\n", "from 1 to 3, but 2 vertices"),
        ("a.net", "*Vertices 2\n*Edges\n1 b\n", "line 3"),
        ("a.graphml", "<graphml><graph><edge source='a'/></graph></graphml>", "edge 1: it lacks"),
        ("a.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ("a.graphml", "<graphml><graph/><graph/></graphml>", "several graphs"),
        ("a.graphml", "<graphml><graph><node id='a'/></graph></graphml>", "no edges"),
        ("a.graphml", "<html><body>Not found</body></html>", "is a web page"),
        ("a.json", '{"a": 1}', "neither GeoJSON"),
        ("a.json", "[" * 100_000, "valid JSON"),
    ],
    ids=range(9),
)
def test_bad_graphs_name_the_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load_text(tmp_path, text, name)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_from_networkx(kind):
    assert_is_town(Network.from_networkx(kind(town_graph())))


def test_from_networkx_measures_shapes_and_keeps_amounts():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_node(1, x=0, y=0, jobs=4)
    graph.add_node(2, x=0.001, y=0, jobs=np.int64(6))
    graph.add_edge(1, 2, name=["a", "b"], geometry=shapely.LineString([(0, 0), (0.002, 0), (0.001, 0)]))
    network = Network.from_networkx(graph)
    assert lengths(network) == {frozenset("12"): 333.958}
    assert (list(network.street_names), network.attributes["jobs"].tolist()) == (["a / b"], [4, 6])


def test_from_networkx_takes_bare_graphs():
    assert Network.from_networkx(nx.empty_graph(1)).ids == ("0",)
    assert Network.from_networkx(nx.grid_2d_graph(1, 2)).ids == ("(0, 0)", "(0, 1)")
    with pytest.raises(InputError, match="no nodes"):
        Network.from_networkx(nx.Graph())
    with pytest.raises(InputError, match="both spelled '1'"):
        Network.from_networkx(nx.Graph([(1, "1")]))
