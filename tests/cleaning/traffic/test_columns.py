import csv
import json

import networkx as nx
import numpy as np
import pytest
import shapely

from kstep_core.network import Network, all_streets
from kstep_core.render.text.summary import load_report, network_record
from kstep_core.sources.files import load
from tests.builders import at, driven, geojson
from tests.sources.samples import load_text, remarks

MIXED = "a>b c>b c>d d>c"


def three_streets(column, cells):
    return "\n".join([f"u,v,{column}", *map(",".join, zip("abc", "bcd", cells, strict=True))])


@pytest.mark.parametrize(
    ("column", "cells", "expected"),
    [
        ("oneway", ["yes", "-1", "no"], MIXED),
        ("One_Way", ["1.0", "-1.0", ""], MIXED),
        ("ONEWAY", ["FT", "TF", "B"], MIXED),
        ("oneway", ["F", "T", "B"], MIXED),
        ("oneway", ["FT", "TF", "N"], MIXED),
        ("oneway", ["FT", "N", ""], "a>b c>d d>c"),
        ("oneway", ["T", "F", "F"], "a>b b>c c>b c>d d>c"),
        ("oneway", ["Y", "N", "N"], "a>b b>c c>b c>d d>c"),
        ("oneway", ["True", '"[False, True]"', "False"], "a>b b>c c>d d>c"),
        ("direction", ["1", "-1", "0"], MIXED),
        ("directed", ["true", "true", "false"], "a>b b>c c>d d>c"),
        ("two_way", ["0", "0", "1"], "a>b b>c c>d d>c"),
        ("cost,reverse_cost", ["5,-1", "-5,5", "5,5"], MIXED),
        ("oneway,highway,junction", [",motorway,", ",primary,roundabout", "no,motorway,"], "a>b b>c c>d d>c"),
        ("oneway,highway,access,bus", ["no,footway,,", "yes,primary,no,yes", "no,primary,no,"], "b>c"),
        ("directed,allowed_uses", ["1,auto", "0,walk;bike", "1,"], "a>b c>d"),
    ],
)
def test_directions_in_their_usual_spellings(tmp_path, column, cells, expected):
    assert driven(load_text(tmp_path, three_streets(column, cells))) == expected


def test_a_compass_is_no_direction_of_travel(tmp_path):
    network = load_text(tmp_path, three_streets("direction", "NSE"))
    assert network.traffic is None and "'direction' is not read as directions" in remarks(network)
    assert dict(load_report(network))["One-way streets"] == "none found, so every street is taken as two-way"


def test_an_unknown_direction_is_named(tmp_path):
    network = load_text(tmp_path, three_streets("oneway", ["yes", "maybe", "no"]))
    assert "row 3: 'oneway' holds maybe" in network.report.warnings[0]


def test_columns_can_be_chosen_or_ignored(tmp_path):
    text = three_streets("oneway,flow,speed,limit", ["no,FT,10,30", "no,TF,,40", "no,B,0,50"])
    np.testing.assert_array_equal(load_text(tmp_path, text).traffic.speeds, [10, np.nan, np.nan])
    chosen = load_text(tmp_path, text, direction_column="flow", speed_column="limit")
    assert (driven(chosen), chosen.traffic.speeds.tolist()) == (MIXED, [30, 40, 50])
    assert load_text(tmp_path, text, direction_column="none", speed_column="none").traffic is None


def test_speeds_in_miles_are_converted_and_limits_are_left_alone(tmp_path):
    assert load_text(tmp_path, "u,v,speed_mph\n1,2,10\n").traffic.speeds == pytest.approx([16.09344])
    assert load_text(tmp_path, "u,v,maxspeed\n1,2,50\n").traffic is None


def test_nobody_boards_where_every_street_is_a_motorway_or_a_tunnel(tmp_path):
    network = load_text(tmp_path, three_streets("highway,tunnel", ["primary,", "primary,yes", "motorway_link,no"]))
    assert network.traffic.boarding.tolist() == [True, True, False, False]
    assert network_record(network)["traffic"]["junctions_without_boarding"] == 2


@pytest.mark.parametrize(
    ("cells", "expected"), [(["1", "0", "1"], "a>d"), (["-1", "0", "0"], "d>a"), (["1", "0", "-1"], "")]
)
def test_a_merged_run_is_open_only_where_every_piece_is(tmp_path, cells, expected):
    assert driven(load_text(tmp_path, three_streets("oneway", cells), simplify=True)) == expected


def test_a_merged_run_takes_as_long_as_its_pieces(tmp_path):
    text = three_streets("length,speed", ["100,10", "100,20", "200,40"])
    assert load_text(tmp_path, text, simplify=True).traffic.speeds == pytest.approx([20])


def test_a_line_runs_the_way_that_it_is_drawn(tmp_path):
    street = shapely.MultiLineString([[at(1, 0), at(0, 0)], [at(2, 0), at(1, 0)]])
    side = shapely.LineString([at(1, 0), at(1, 1)])
    network = load_text(tmp_path, geojson((street, {"oneway": "FT"}), (side, {"oneway": "TF"})), "a.geojson")
    assert driven(network) == "2>1 3>2 4>2"


def test_from_and_to_keep_the_direction_of_an_undirected_graph(tmp_path):
    assert driven(load_text(tmp_path, "u,v,from,to,oneway\na,b,b,a,True\nb,c,b,c,True\n")) == "b>a b>c"
    graph = nx.MultiGraph([("a", "b", {"oneway": True})])
    assert Network.from_networkx(graph).traffic is None
    nx.set_edge_attributes(graph, {("a", "b", 0): {"from": "b", "to": "a"}})
    assert driven(Network.from_networkx(graph)) == "b>a"


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.graphml", nx.write_graphml),
        ("a.gexf", nx.write_gexf),
        ("a.gml", nx.write_gml),
        ("a.net", nx.write_pajek),
        ("a.json", lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph)))),
    ],
)
def test_the_edges_of_a_directed_graph_are_one_way(tmp_path, name, write):
    graph = nx.DiGraph(["ab", "cb", "cd", "dc"])
    write(graph, tmp_path / name)
    network = load(tmp_path / name)
    assert driven(network) == driven(Network.from_networkx(graph)) == MIXED
    assert network.spare_streets is None
    assert dict(load_report(network))["One-way streets"] == "2"
    write(graph.to_undirected(), tmp_path / name)
    assert load(tmp_path / name).traffic is None


def test_every_direction_of_a_real_table_is_kept_at_its_own_length(reference):
    network = load(reference / "one_way" / "edges.csv")
    with (reference / "one_way" / "edges.csv").open() as file:
        rows = [(row["u"], row["v"], round(float(row["length"]) * 1000), row["oneway"]) for row in csv.DictReader(file)]
    expected = {row[:3] for row in rows} | {(v, u, mm) for u, v, mm, oneway in rows if oneway == "no"}
    streets, ids = all_streets(network), network.ids
    tails, arcs = streets.ends.ravel(), np.flatnonzero(network.traffic.allowed)
    assert {(ids[tails[arc]], ids[tails[arc ^ 1]], streets.lengths[arc // 2]) for arc in arcs} == expected
