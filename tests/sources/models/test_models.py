import gzip

import numpy as np
import pytest

from kstep_core.errors import InputError
from kstep_core.sources.files import load
from tests.builders import banned, driven, named_edges, pairs, zipped
from tests.sources.models.samples import DIMACS, GMNS, MATRIX_MARKET, MATSIM, SUMO, TNTP
from tests.sources.samples import load_text, remarks, write

DIRECTIONS = "1>2 2>1 2>3"


def assert_is_row(network, metres):
    assert (network.ids, driven(network)) == (("1", "2", "3"), DIRECTIONS)
    assert network.lengths / 1000 == pytest.approx(metres, abs=0.001)
    assert network.xy[0] == pytest.approx((15, 45.1), abs=0.06)


def test_gmns_is_read_with_its_units_and_shapes(tmp_path):
    network = load_text(tmp_path, zipped(GMNS), "town.zip")
    assert_is_row(network, [402.336] * 2)
    np.testing.assert_allclose(network.traffic.speeds, [40.2336, np.nan])
    assert network.traffic.signals.tolist() == [False, True, False]
    assert np.diff(network.shapes.starts).tolist() == [3, 2]
    assert not network.report.warnings


def crossroads(tmp_path, movements):
    """Streets from x to w, n and s are two-way rows, drawn either way, and the one to e is two one-way rows."""
    links = "link_id,from_node_id,to_node_id,directed\n1,w,x,0\n2,x,n,0\n3,s,x,0\n4,x,e,1\n5,e,x,1\n"
    files = {"link.csv": links, "node.csv": "node_id\nw\nx\nn\ns\ne\n", "movement.csv": movements}
    return load_text(tmp_path, zipped(files), "town.zip")


@pytest.mark.parametrize(
    ("rows", "bans"),
    [
        ("x,1,4,\nx,1,3,all", "w>x>n w>x>w"),
        ("x,2,3,\nx,2,1,bus\nx,2,2,\nx,2,4,bike", "n>x>e"),
        ("x,5,1,\nx,5,2,\nx,5,4,", "e>x>s"),
        ("x,1,2,walk\nx,3,99,\ny,1,2,\nx,,2,", ""),
    ],
    ids=["along a row", "against a row", "from a one-way row", "nothing about buses"],
)
def test_gmns_bans_the_turns_that_a_link_s_movements_leave_out(tmp_path, rows, bans):
    network = crossroads(tmp_path, f"node_id,ib_link_id,ob_link_id,allowed_uses\n{rows}\n")
    assert (banned(network), network.report.warnings) == (bans, ())


@pytest.mark.parametrize("movements", ["", "mvmt_id,node_id\n1,x\n"])
def test_gmns_movements_that_cannot_be_used_cost_only_a_warning(tmp_path, movements):
    network = crossroads(tmp_path, movements)
    assert (network.edge_count, banned(network)) == (4, "")
    assert "movement.csv is not used" in network.report.warnings[0]


def test_gmns_links_alone_still_take_their_unit(tmp_path):
    write(tmp_path / "config.csv", GMNS["config.csv"])
    assert load_text(tmp_path, GMNS["link.csv"], "link.csv").lengths.tolist() == [402_336] * 2


def test_the_map_overrules_gmns_s_unit(tmp_path):
    network = load_text(tmp_path, zipped(GMNS | {"link.csv": GMNS["link.csv"].replace("0.25", "1400")}), "town.zip")
    assert_is_row(network, [426.72] * 2)
    assert "is in feet" in network.report.warnings[0]


def test_matsim(tmp_path):
    network = load_text(tmp_path, gzip.compress(MATSIM.encode()), "network.xml.gz")
    assert_is_row(network, [402, 402])
    assert network.traffic.speeds.tolist() == [36, 18]
    assert "railways 1" in remarks(network)


def test_sumo(tmp_path):
    network = load_text(tmp_path, SUMO, "town.net.xml")
    assert_is_row(network, [400, 500])
    assert (banned(network), network.traffic.speeds.tolist()) == ("1>2>1", [36, 18])
    assert (network.road_classes.tolist(), network.street_names[0]) == (["primary", "service"], "High Street")
    assert network.traffic.signals.tolist() == [False, True, False]


def test_tntp_takes_its_unit_from_the_map_or_says_that_it_has_none(tmp_path):
    assert_is_row(load_text(tmp_path, zipped(TNTP), "town.zip"), [402.336] * 2)
    assert "gives no unit" in load_text(tmp_path, TNTP["town_net.tntp"], "a.tntp").report.warnings[0]
    in_km = load_text(tmp_path, TNTP["town_net.tntp"].replace("Length", "Length (km)"), "a.tntp")
    assert in_km.lengths.tolist() == [250_000] * 2 and not in_km.report.warnings


def test_no_route_passes_through_a_tntp_zone(tmp_path):
    text = TNTP["town_net.tntp"].replace("THRU NODE> 1", "THRU NODE> 2")
    assert named_edges(load_text(tmp_path, text, "a.tntp")) == pairs("2-3")


def test_dimacs(tmp_path):
    assert_is_row(load_text(tmp_path, zipped(DIMACS), "town.zip", length_column="weight"), [402, 402])
    undirected = load_text(tmp_path, "p edge 4 2\ne 1 2\ne 2 3\n", "a.col")
    assert (undirected.node_count, named_edges(undirected), undirected.traffic) == (4, pairs("1-2 2-3"), None)


def test_matrix_market(tmp_path):
    network = load_text(tmp_path, MATRIX_MARKET, "a.mtx", length_column="weight")
    assert (driven(network), network.lengths.tolist()) == (DIRECTIONS, [402_000] * 2)
    symmetric = load_text(tmp_path, "%MatrixMarket matrix coordinate pattern symmetric\n5 5 2\n2 1\n3 2", "a.mtx")
    assert (symmetric.node_count, named_edges(symmetric), symmetric.traffic) == (5, pairs("1-2 2-3"), None)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.tntp", TNTP["town_trips.tntp"], "without links"),
        ("a.tntp", TNTP["town_net.tntp"].replace("LINKS> 3", "LINKS> 4"), "cut short"),
        ("a.gr", DIMACS["town.gr"].replace("3 3", "3 5"), "cut short"),
        ("a.gr", DIMACS["town.gr"].replace("a 2 3", "a 2 4"), "line 5: it names a node"),
        ("a.co", DIMACS["town.co"], "only coordinates"),
        ("a.mtx", MATRIX_MARKET.replace("3 3 3", "3 4 3"), "square"),
        ("a.mtx", MATRIX_MARKET.replace("3 3 3", "3 3 4"), "not a whole Matrix Market"),
        ("a.mtx", MATRIX_MARKET.replace("general", "usual"), "kind of matrix"),
        ("a.csv", "id,a,b,c\na,0,1,0\nb,1,0,far\nc,0,1,0\n", "adjacency matrix"),
        ("a.xml", "<edges><edge from='1' to='2'/></edges>", "netconvert"),
        ("a.gml", "<?xml version='1.0'?><ogr:FeatureCollection xmlns:ogr='a'/>", "Geography Markup"),
        ("a.csv", "<!DOCTYPE html><html><body>Not found</body></html>", "web page"),
        ("a.json", '{"type": "Topology", "arcs": []}', "TopoJSON"),
        ("a.json", '{"geometryType": "esriGeometryPolyline", "features": []}', "Esri JSON"),
        ("a.qgz", "PK", "map project"),
        ("a.zip", zipped({"a.dxf": "0"}), "CAD drawing"),
        ("a.zip", zipped(dict.fromkeys(("stops.txt", "trips.txt", "routes.txt"), "a,b\n1,2\n")), "GTFS"),
    ],
)
def test_a_refusal_gives_the_true_cause(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        load(write(tmp_path / name, text))
