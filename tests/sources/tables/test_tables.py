import codecs

import networkx as nx
import numpy as np
import openpyxl
import pytest

from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.sources.files import load
from kstep_core.sources.tables.sheets import read_table
from tests.sources.samples import (
    LENGTHS,
    POINTS,
    STREETS,
    assert_is_town,
    edge_set,
    lengths,
    load_text,
    pairs,
    remarks,
    town_frame,
    write,
)

CLEAN = "from,to,length\n1,2,10.5\n2,3,1200.25\n3,12,7\n"
EXPECTED = {frozenset("12"): 10.5, frozenset("23"): 1200.25, frozenset({"3", "12"}): 7}
NODES = "id,lon,lat\n" + "".join(f"{node},{x},{y}\n" for node, (x, y) in POINTS.items())

SPELLINGS = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "padded with nul": CLEAN.replace("10.5", "10.5\0"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": "from;to;length\n1;2;10,5\n2;3;1.200,25\n3;12;7\n",
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "excel separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Streets of the town\nExported 3 May, by the planning office\n\n" + CLEAN,
    "padded title": "Streets,,\n,,\n" + CLEAN + ",,\n",
    "title over spaces": "Links from start to end\n" + CLEAN.replace(",", "   "),
    "comments": '# a "comment\n' + CLEAN.replace("2,3", "% 8,9,1\n\n2,3"),
    "commented header": "# Directed graph\n# FromNodeId\tToNodeId\tlength\n" + CLEAN.replace(",", "\t")[15:],
    "odd case": CLEAN.replace("from,to,length", " FROM_Node , To Node,Length (m)"),
    "quoted": '"from", "to", "length"\n"1", "2", "10.5"\n"2", "3", "1200.25"\n"3", "12", "7"',
    "spreadsheet ids": CLEAN.replace("2,3,", "2.0,3.00,").replace("12,", "12.0,"),
    "reordered with an index": ",length,target,source\n0,10.5,2,1\n1,1200.25,3,2\n2,7,12,3\n",
    "repeated header": CLEAN.replace("3,12,", "from,to,length\n3,12,"),
    "repeated edge ids": "id,u,v,length\n0,1,2,10.5\n0,2,3,1200.25\n0,3,12,7\n",
    "kilometres": "u,v,length_km\n1,2,0.0105\n2,3,1.20025\n3,12,0.007\n",
    "line break in a cell": 'u,v,length,note\n1,2,10.5,"a\n# ""b"", c"\n2,3,1200.25,\n3,12,7\n',
    "semicolons in cells": "u,v,length,uses\n1,2,10.5,walk;bike\n2,3,1200.25,walk;bike\n3,12,7,walk;bike\n",
    "quoted semicolons": 'u,v,length,"a;b"\n1,2,10.5,"c;d"\n2,3,1200.25,"c;d"\n3,12,7,"c;d"\n',
    "bars and tabs in cells": "u,v,length,uses\n1,2,10.5,a|b\tc\n2,3,1200.25,a|b\tc\n3,12,7,a|b\tc\n",
    "commas in cells": "u;v;length;uses\n1;2;10.5;a,b,c,d,e\n2;3;1200.25;a,b,c,d,e\n3;12;7;a,b,c,d,e\n",
    "semicolons among spaces": "u v length uses\n1 2 10.5 a;b\n2 3 1200.25 a;b\n3 12 7 a;b\n",
    "full-width digits": "u,v,length\n１,2,１０．５\n２,３,1200.25\n3,１２,７\n",
    "row of units": "from,to,length\n-,-,(km)\n1,2,0.0105\n2,3,1.20025\n3,12,0.007\n",
    "row of no units": CLEAN.replace("1,2,", ",,-\n1,2,"),
    "total": CLEAN + "Total,,1217.75\n",
    "total that fills its row": CLEAN + "Total,Total,1217.75\n",
    "bare total": CLEAN + ",,1217.75\n",
    "subtotal": CLEAN.replace("3,12,", "Subtotal,,1210.75\n3,12,"),
    "footnotes": CLEAN + "Source: the planning office\n(3 rows)\n",
    "networkx": "1 2 {'length': 10.5}\n2 3 {'a': 'b, c', 'length': 1200.25}\n3 12 {'length': np.float64(7.0)}\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_result(tmp_path, spelling):
    assert lengths(load_text(tmp_path, SPELLINGS[spelling])) == EXPECTED


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1 2\n2 3\n", "1-2 2-3"),
        ("0,2\n0,35\n", "0-2 0-35"),
        ("1\t2\n2 3\n3\t4\n", "1-2 2-3 3-4"),
        ("1 2 # first\n2 3\n", "1-2 2-3"),
        ("u v\nv w\n", "u-v v-w"),
        ("a b\nb u\nu v\n", "a-b b-u u-v"),
        ("NA,007\n7,null\n", "NA-007 7-null"),
        ("#1,#2\n#2,#3\n", "#1-#2 #2-#3"),
        ("Here,There\n1,2\n2,3\n", "1-2 2-3"),
        ("Here,There\nn1,n2\nn2,n3\nn3,n4\n", "n1-n2 n2-n3 n3-n4"),
        ("Edge list\n1 2\n2 3\n", "1-2 2-3"),
        ("A list of edges\n1 2\n2 3\n", "1-2 2-3"),
        ("1e+05 2\n100000 3\n", "100000-2 100000-3"),
        ("1 2 5\n2 3 1\n3 4 2\n", "1-2 2-3 3-4"),
        ("<b>a</b>,c\nc,<b>d</b>\n", "<b>a</b>-c c-<b>d</b>"),
        ("1 2 {}\n2 3 {}\n", "1-2 2-3"),
        ("1,2,a;b\n2,3,a;b\n", "1-2 2-3"),
        ("1;2;0,5\n2;3;0,5\n", "1-2 2-3"),
        ("4 3\n0 1\n1 2\n2 3\n", "0-1 1-2 2-3"),
        ("3 2\n1 2\n1 3\n", "1-2 1-3"),
        ("3 2\n1 2 7\n2 3 9\n", "1-2 2-3"),
        ("6 6 2\n2 1\n3 2\n", "1-2 2-3"),
        ("3\n2\n1 2\n2 3\n", "1-2 2-3"),
        ("3\n1 2\n2 3\n", "1-2 2-3"),
        ("3 2\n2 1\n1 0\n", "3-2 2-1 1-0"),
        ("9 2\n1 2\n2 3\n", "9-2 1-2 2-3"),
        ("u,v\nOak,Elm\nElm,Total\n", "Oak-Elm Elm-Total"),
    ],
)
def test_plain_lists(tmp_path, text, edges):
    network = load_text(tmp_path, text, "town.net")
    assert set(pairs(network)) == edge_set(edges)
    assert network.lengths is None and network.xy is None


def test_a_first_row_that_may_be_a_header_is_pointed_out(tmp_path):
    text = "Here,There\nOak,Elm\nElm,Ash\n"
    assert "If it is a header" in remarks(load_text(tmp_path, text))
    assert load_text(tmp_path, text, from_column="Here", to_column="There").ids == ("Ash", "Elm", "Oak")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Müllerstraße São João", "cp1252"),
        ("Łódź Świętokrzyska", "cp1250"),
        ("Şişli Bağdat Caddesi", "cp1254"),
        ("Тверская улица и Невский проспект", "cp1251"),
    ],
)
def test_code_pages_are_read_and_the_guess_is_reported(tmp_path, name, encoding):
    network = load_text(tmp_path, f"u,v,name\n1,2,{name}\n".encode(encoding))
    assert list(network.street_names) == [name]
    assert encoding in network.report.warnings[0]


def test_one_stray_byte_does_not_garble_the_other_names(tmp_path):
    network = load_text(tmp_path, "u,v,name\n1,2,São João\n2,3,Ö".encode() + b"\xe9\n")
    assert network.street_names[0] == "São João" and "line 3" in network.report.warnings[0]


def test_a_given_encoding_is_followed(tmp_path):
    network = load_text(tmp_path, "u,v,name\n1,2,Öl\n".encode("cp850"), encoding="cp850")
    assert list(network.street_names) == ["Öl"] and not network.report.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\nu,v,length\n1,2,5\n\n2,3,-1\n3,4,-2\n", r"edges.csv, rows 5, 6: .*negative"),
        ("u,v,length\n1,2,5\n2,3,\n", r"row 3: .*missing"),
        ("u,v,length\n1,2,inf\n", r"row 2: .*missing"),
        ("u,v,length\n1,2,1e30\n", r"row 2: .*equator"),
        ("u,v,length\n1,2,5\n2,3,far\n", r"row 3: 'far'"),
        ('u,v,length\n1,2,"1,234"\n', "decimals or thousands"),
        ("u,v,length\n1,2,5\n2,3,5,5\n", r"row 3: it has 4 cells"),
        ("u,v\n1,2\n3,\n", r"row 3: 'v' has no node id"),
        ("u,v\n1.23457E+18,2\n", "has been rounded"),
        ('u,v\n1,"2\n3,4\n', "row 2: a quote is never closed"),
        ('u,v,geometry\n1,2,"LINESTRING (0 0, 1"\n', "row 2: 'geometry' is not whole WKT"),
        (",2\n2,3\n3,4\n", "row 1: 'column 1' has no node id"),
        ("#REF!,2\n2,3\n", "row 1: #REF! is a failed formula"),
        ('u,v,name\n1,2,"Oak\n2,3,"Elm"\n', "row 2: a quote is never closed"),
        ("u,v\n", "no edges"),
        ("# nothing\n", "no rows"),
        ("", "is empty"),
        ("1\n2\n", "only one column"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0", "not a text file"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_text(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "settled"),
    [
        ("road,p,q\n9,1,2\n8,2,3\n", {"from_column": "p", "to_column": "Q"}),
        ("u,v,from,to\n1,2,5,6\n2,3,6,7\n", {"from_column": "u", "to_column": "v"}),
        ("101 1 2\n102 2 3\n103 2 1\n", {"from_column": "column 2", "to_column": "3"}),
        ("e 1 2\ne 2 3\n", {"from_column": "column 2", "to_column": "column 3"}),
        ("u,v,length,len\n1,2,5,6\n2,3,5,6\n", {"length_column": "len"}),
    ],
)
def test_ambiguous_columns_are_left_to_the_person(tmp_path, text, settled):
    with pytest.raises(ColumnChoiceError) as caught:
        load_text(tmp_path, text)
    assert caught.value.options == tuple(settled)
    assert next(iter(settled.values())) in caught.value.columns
    assert set(pairs(load_text(tmp_path, text, **settled))) == edge_set("1-2 2-3")


@pytest.mark.parametrize("text", ["5,1,0,1\n1,0,1,0\n0,7,0,1\n1,0,1,0\n", NODES, "13.4011,52.5011\n13.4021,52.5021\n"])
def test_grids_of_numbers_and_points_are_not_taken_for_edges(tmp_path, text):
    with pytest.raises(ColumnChoiceError):
        load_text(tmp_path, text)


def test_a_weight_is_a_length_only_when_chosen(tmp_path):
    text = CLEAN.replace("length", "weight")
    assert load_text(tmp_path, text).lengths is None
    assert lengths(load_text(tmp_path, text, length_column="weight")) == EXPECTED
    assert load_text(tmp_path, CLEAN, length_column="none").lengths is None


def test_the_report_counts_what_was_dropped(tmp_path):
    network = load_text(tmp_path, CLEAN + "2,1,3\n3,3,1\n")
    assert (network.report.edges_read, network.report.parallel_edges, network.report.self_loops) == (5, 1, 1)
    assert lengths(network)[frozenset("12")] == 3


def test_edge_info_is_known_by_its_content(tmp_path):
    network = load_text(tmp_path, "1 5 10.5 20.5 6 11.5 20.5 1.25\r\n1 6 11.5 20.5 9 11.5 22.5 2.5\r\n", "x.txt")
    assert lengths(network) == {frozenset("56"): 1.25, frozenset("69"): 2.5}
    assert network.xy.tolist() == [[10.5, 20.5], [11.5, 20.5], [11.5, 22.5]]
    assert not network.on_globe


@pytest.fixture
def town_edges(tmp_path):
    town_frame().drop(columns="geometry").to_csv(tmp_path / "edges.csv", index=False)
    return tmp_path / "edges.csv"


@pytest.mark.parametrize(
    "text",
    [
        NODES,
        NODES.replace("lon,lat", "X,Y"),
        NODES.replace(",", ";").replace(".", ","),
        NODES.partition("\n")[2],
        NODES + "7,13.399,52.503\n",
        NODES + "Total,67.007,262.509\n",
        "stop,WKT\n" + "".join(f"{node},POINT Z ({x} {y} 30)\n" for node, (x, y) in POINTS.items()),
    ],
)
def test_a_node_table_places_the_edges(tmp_path, town_edges, text):
    assert_is_town(load(town_edges, nodes=write(tmp_path / "nodes.csv", text)))


def test_only_columns_that_could_be_demand_become_attributes(tmp_path):
    nodes = "osmid,x,y,street_count,Population,kind\n1,0,0,3.0,10,a\n2,0,1,1,,b\n3,1,1,1,5,c\n"
    network = load_text(tmp_path, "u,v\n1,2\n", nodes=write(tmp_path / "nodes.csv", nodes))
    assert list(network.attributes) == ["Population"]
    np.testing.assert_array_equal(network.attributes["Population"], [10, np.nan, 5])
    assert "OpenStreetMap" in network.credit


def test_a_node_without_coordinates_is_named(tmp_path, town_edges):
    network = load(town_edges, nodes=write(tmp_path / "nodes.csv", NODES.replace("NA,13.403,52.502\n", "")))
    assert network.xy is None
    assert "no coordinates: NA" in remarks(network)


@pytest.mark.parametrize(
    ("text", "message"),
    [(NODES + "7,13.5,52.5\n", "rows 6, 7: node 7 is listed twice"), ("id,x,y\nq,1,2\n", "no column with the ids")],
)
def test_a_node_table_that_does_not_fit_is_refused(tmp_path, town_edges, text, message):
    with pytest.raises(InputError, match=message):
        load(town_edges, nodes=write(tmp_path / "nodes.csv", text))


def test_wkt_places_the_edges_and_may_be_very_long(tmp_path):
    frame = town_frame()
    frame.loc[0, "geometry"] = frame.geometry[0].segmentize(2e-7)
    frame.to_csv(tmp_path / "edges.csv", index=False)
    assert (tmp_path / "edges.csv").stat().st_size > 200_000
    assert_is_town(load(tmp_path / "edges.csv"))


def test_end_coordinates_without_ids_are_joined(tmp_path):
    network = load_text(tmp_path, "from_lon,from_lat,to_lon,to_lat\n10,0,10.001,0\n10.001,0,10.002,0\n")
    assert network.lengths.tolist() == [111_319, 111_319]
    assert network.node_count == 3


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_holds_edges_and_nodes(tmp_path):
    nodes = [("id", "x", "y"), *((node, *xy) for node, xy in POINTS.items())]
    edges = [("Our town",), (), ("From", "To", "Length", "Name"), *STREETS]
    assert_is_town(load(workbook(tmp_path / "town.xlsx", about=[("Made in May",)], nodes=nodes, links=edges)))


def test_merged_cells_stand_for_each_of_their_rows(tmp_path):
    town_frame().drop(columns="geometry").set_index(["u", "v"]).to_excel(tmp_path / "town.xlsx")
    assert openpyxl.load_workbook(tmp_path / "town.xlsx").active.merged_cells.ranges
    assert lengths(load(tmp_path / "town.xlsx")) == LENGTHS


def test_a_sheet_is_chosen_when_several_hold_edges(tmp_path):
    path = workbook(tmp_path / "plans.xlsx", old=[("u", "v"), (1, 2)], new=[("u", "v"), (12, 3), ("12.0", 4.0)])
    with pytest.raises(ColumnChoiceError) as caught:
        load(path)
    assert (caught.value.options, caught.value.columns) == (("layer",), ("old", "new"))
    assert load(path, layer="new").ids == ("3", "4", "12")


def test_networkx_edge_lists_load(tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, tmp_path / "people.edgelist")
    assert set(pairs(load(tmp_path / "people.edgelist"))) == set(map(frozenset, graph.edges))


def test_other_tables_are_read_by_their_own_headings(tmp_path):
    table = read_table(write(tmp_path / "zones.csv", "Census\nZone;People\nA;1.200\nB;3,5\n"), headings=["people"])
    assert list(table.rows) == [3, 4]
    assert table.numbers(table.require(["people"], option="demand_column", what="demand")).tolist() == [1200, 3.5]


@pytest.mark.parametrize(
    "text",
    [
        "stop_id,stop_name,stop_lat,stop_lon\n#1,West,60,10\n7,Mid,60,10.5\n%2,East,60,11\n",
        "name,kind,lat,lon\n#1,West,60,10\n7,Mid,60,10.5\n# a remark\n%2,East,60,11\n",
    ],
)
def test_ids_and_names_may_start_like_comments(tmp_path, text):
    assert next(iter(read_table(write(tmp_path / "stops.txt", text)).columns.values())) == ["#1", "7", "%2"]


def test_a_row_that_is_commented_out_is_skipped_with_a_warning(tmp_path):
    network = load_text(tmp_path, CLEAN + "#12,13,5\n")
    assert lengths(network) == EXPECTED
    assert "row 5: skipped as a comment" in network.report.warnings[0]


def test_a_count_line_is_an_edge_when_the_columns_are_chosen(tmp_path):
    text = "4 3\n0 1\n1 2\n2 3\n"
    assert "row 1 counts the nodes or edges" in remarks(load_text(tmp_path, text))
    assert load_text(tmp_path, text, from_column="1", to_column="2").edge_count == 4


def test_a_name_keeps_its_full_width_digits(tmp_path):
    assert list(load_text(tmp_path, "u,v,name\n１,２,国道１号\n").street_names) == ["国道１号"]


@pytest.mark.parametrize("names", ["wxyz", "3210"])
def test_graph_tool_s_tables_have_their_headers_in_comments(write, names):
    nodes = "".join(f'{index}, {name},"array([0.5, 1.5])",{10 * index}\n' for index, name in enumerate(names))
    network = load(write("# source, target\n0,1\n1,2\n"), nodes=write(f"# index, name, _pos, people\n{nodes}", "n.csv"))
    assert (network.ids, network.edge_count) == (("0", "1", "2", "3"), 2)
    assert network.attributes["people"].tolist() == [0, 10, 20, 30]


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        ("u;v;length\na;b;2.500\nb;c;800\n", True),
        ("u;v;length\na;b;2.500\nb;c;80.25\n", False),
        ("u,v,length\na,b,2.500\n", False),
    ],
)
def test_a_point_that_may_mark_thousands_is_not_read_in_silence(tmp_path, text, is_warned):
    network = load_text(tmp_path, text)
    assert (network.lengths[0], "2.500 in 'length' is read as 2.5." in remarks(network)) == (2500, is_warned)
