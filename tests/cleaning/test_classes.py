import pytest

from tests.builders import named_edges, pairs
from tests.sources.gis.test_street_lines import load_lines
from tests.sources.samples import load_text, remarks, write

LINES = [f"LINESTRING ({start} 0, {start + 100} 0)" for start in (0, 100, 200)]


@pytest.mark.parametrize("ids", [{}, {"u": [1, 2, 3], "v": [2, 3, 4]}], ids=["bare", "named"])
@pytest.mark.parametrize(
    ("columns", "counted"),
    [
        ({"MTFCC": ["S1100", "S1400", "R1011"]}, "railways 1"),
        ({"MTFCC": ["S1100", "S1400", "H3010"]}, "other lines 1"),
        ({"subtype": ["road", "road", "rail"], "class": ["motorway", "residential", "standard_gauge"]}, "railways 1"),
        ({"facility_type": ["Freeway", "local", "Centroid Connector"]}, "centroid connectors 1"),
        ({"highway": ["motorway", "residential", None], "railway": [None, "tram", "rail"]}, "railways 1"),
    ],
)
def test_only_streets_are_kept_and_their_classes_are_known(tmp_path, ids, columns, counted):
    network = load_lines(tmp_path, LINES, ids | columns)
    assert (network.ids, network.road_classes.tolist()) == (("1", "2", "3"), ["motorway", "residential"])
    assert f"not streets: {counted}." in remarks(network)


def test_a_network_of_railways_alone_is_meant_so(tmp_path):
    assert load_lines(tmp_path, LINES, {"fclass": ["rail", "tram", "rail"]}).edge_count == 3


def test_a_type_column_of_other_things_gives_no_classes(tmp_path):
    assert load_lines(tmp_path, LINES, {"type": ["Ave", "Blvd", "Road"]}).road_classes is None


def test_a_centroid_s_people_go_to_the_streets_that_it_joins(tmp_path):
    nodes = write(tmp_path / "nodes.csv", "id,people\n1,5\n2,\n3,\nzone,100\n")
    text = "u,v,link_type\n1,2,local\n2,3,local\nzone,1,connector\n1,zone,connector\n3,zone,connector\n"
    network = load_text(tmp_path, text, nodes=nodes)
    assert named_edges(network) == pairs("1-2 2-3")
    assert network.attributes["people"][[0, 2]].tolist() == [55, 50]
