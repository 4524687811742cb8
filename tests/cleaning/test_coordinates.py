import json

import networkx as nx
import pytest
import shapely

from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.sources.files import load
from tests.sources.samples import BOUNDS, assert_is_town, load_text, remarks, town_frame, write


def load_points(folder, header, first, second, edges="u,v\na,b\n", **options):
    nodes = write(folder / "nodes.csv", f"id,{header}\na,{first}\nb,{second}\n")
    return load_text(folder, edges, nodes=nodes, **options)


@pytest.mark.parametrize(
    ("first", "second", "on_globe"),
    [
        ("-0.1276,51.5072", "-0.1286,51.5079", True),
        ("0.25,0.5", "-0.75,1", False),
        ("10,20", "11,20", False),
        ("12.5,70.25", "55.5,3.75", False),
        ("485464.8,4286604.5", "485433.4,4286574.0", False),
    ],
)
def test_degrees_are_assumed_only_when_plain(tmp_path, first, second, on_globe):
    network = load_points(tmp_path, "x,y", first, second)
    assert network.on_globe == on_globe == (network.lengths is not None)
    assert ("`crs`" in remarks(network)) != on_globe


@pytest.mark.parametrize("header", ["x,y", "lon,lat"])
def test_swapped_degrees_are_caught(tmp_path, header):
    points = ("37.82,-122.24", "37.83,-122.25")
    with pytest.raises(InputError, match="`swap_xy`"):
        load_points(tmp_path, header, *points)
    assert load_points(tmp_path, header, *points, swap_xy=True).bounds == (-122.25, 37.82, -122.24, 37.83)
    assert load_points(tmp_path, header, *points, crs="flat").bounds is None


def test_a_number_that_stands_for_no_data_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"nodes.csv has the coordinate -1.79769e\+308"):
        load_points(tmp_path, "x,y", "-1.79769e308,0", "1,1")


def test_a_town_in_antarctica_is_doubted(tmp_path):
    assert "`swap_xy`" in load_points(tmp_path, "lon,lat", "40.78,-73.97", "40.79,-73.98").report.warnings[0]


@pytest.mark.parametrize(("crs", "message"), [("EPSG:0", "not a coordinate system"), ("EPSG:4326", "in degrees")])
def test_a_wrong_crs_is_refused(tmp_path, crs, message):
    with pytest.raises(InputError, match=message):
        load_points(tmp_path, "x,y", "485464,4286604", "485433,4286574", crs=crs)


def test_projected_geojson_without_its_crs_is_flat_until_one_is_given(tmp_path):
    document = json.loads(town_frame().to_crs(32633).to_json())
    del document["crs"]
    path = write(tmp_path / "town.geojson", json.dumps(document))
    assert load(path).bounds is None and "`crs`" in load(path).report.warnings[0]
    assert_is_town(load(path, crs="EPSG:32633"))


def test_a_shapefile_without_its_prj_is_read_as_degrees(tmp_path):
    town_frame().to_file(tmp_path / "town.shp")
    (tmp_path / "town.prj").unlink()
    assert load(tmp_path).bounds == pytest.approx(BOUNDS)


@pytest.mark.parametrize(
    ("crs", "first", "second", "metres"),
    [
        ("EPSG:2263", "990000,210000", "991000,210000", 304.8),
        ("EPSG:3857", "0,8399738", "1000,8399738", 501.3),
        ("32633", "500000,0", "501000,0", 1000.4),
    ],
)
def test_lengths_are_metres_on_the_ground(tmp_path, crs, first, second, metres):
    assert load_points(tmp_path, "x,y", first, second, crs=crs).lengths[0] / 1000 == pytest.approx(metres, abs=0.1)


@pytest.mark.parametrize(
    ("stated", "metres", "remark"),
    [(365.2, 111.313, "in feet"), (0.1113, 111.3, "in kilometres"), (0.001, 111.319, "degrees"), (9, 9, "0.081 times")],
)
def test_lengths_that_the_map_contradicts_are_reported(tmp_path, stated, metres, remark):
    network = load_points(tmp_path, "lon,lat", "10,0", "10.001,0", f"u,v,length\na,b,{stated}\n")
    assert network.lengths[0] / 1000 == metres
    assert remark in network.report.warnings[0]


def test_shapes_in_another_system_than_their_nodes_are_set_aside():
    graph = nx.Graph()
    graph.add_node(1, lon=10, lat=50)
    graph.add_node(2, lon=10.001, lat=50)
    graph.add_edge(1, 2, geometry=shapely.LineString([(571666, 5539109), (571738, 5539110)]))
    network = Network.from_networkx(graph)
    assert network.shapes is None and network.bounds == (10, 50, 10.001, 50)
