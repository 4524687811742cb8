import pytest

import kstep_core as ks
from tests.builders import driven, named_edges, pairs
from tests.sources.samples import load_text


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "a-b b-c"),
        ("from;c;a;b\na;;;2,5\nb;1;2,5;\nc;;;1\n", "a-b b-c"),
        (",7,8,9\n7,0,1,0\n8,1,0,1\n9,0,1,0\n", "7-8 8-9"),
        ("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n", "a-b b-c"),
        ("ID,A,B,C\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "a-b b-c"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "a-b b-c"),
        ("0 1 0\n1 0 1\n0 1 0\n", "1-2 2-3"),
        ("0 4 0 0\n4 0 2 9\n0 2 0 0\n0 9 0 0\n", "1-2 2-3 2-4"),
        ("a b c\nb d\nc\nd\n", "a-b a-c b-d"),
        ("1,2\n2,1,3,4\n3,2\n4,2\n", "1-2 2-3 2-4"),
        ("a: b, c\nb: d\n", "a-b a-c b-d"),
        ("a -> b\nb -> c\n", "a-b b-c"),
        ('node,neighbours\na,"[b, c]"\nb,d\n', "a-b a-c b-d"),
        ("1 2 3\n2 3\n3 4 1\n", "1-2 2-3 3-4"),
    ],
)
def test_matrices_and_lists_of_neighbours(tmp_path, text, edges):
    network = load_text(tmp_path, text)
    assert named_edges(network) == pairs(edges) and network.traffic is None


def test_an_uneven_matrix_gives_directions_and_its_entries_can_be_lengths(tmp_path):
    network = load_text(tmp_path, ",a,b,c\na,0,5,0\nb,5,0,7\nc,0,0,0\n", length_column="weight")
    assert (driven(network), network.lengths.tolist()) == ("a>b b>a b>c", [5000, 7000])


def test_the_ending_settles_an_even_list(tmp_path):
    assert named_edges(load_text(tmp_path, "1 2 3\n4 2 3\n", "a.adjlist")) == pairs("1-2 1-3 4-2 4-3")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.graphml",
            '<graphml><graph edgedefault="directed"><node id="g" yfiles.foldertype="group"><graph><node id="a"/>'
            '</graph></node><node id="b"/><edge source="a" target="b"/></graph></graphml>',
        ),
        (
            "a.gml",
            'graph [ hierarchic 1 directed 1 node [ id 0 label "g" isGroup 1 ] node [ id 1 label "a" gid 0 ] '
            'node [ id 2 label "b" ] edge [ source 1 target 2 ] ]',
        ),
        (
            "a.graphml",
            '<graphml><key id="v_name" for="node" attr.name="name"/><graph><node id="n0"><data key="v_name">a</data>'
            '</node><node id="n1"><data key="v_name">b</data></node><edge source="n0" target="n1"/></graph></graphml>',
        ),
        (
            "a.gml",
            'Creator "igraph version 0.10"\ngraph [ node [ id 0 name "a" ] node [ id 1 name "b" ] '
            "edge [ source 0 target 1 ] ]",
        ),
    ],
    ids=["yEd GraphML", "yEd GML", "igraph GraphML", "igraph GML"],
)
def test_groups_are_no_junctions_and_names_are_ids(tmp_path, name, text):
    network = load_text(tmp_path, text, name)
    assert (network.ids, driven(network)) == (("a", "b"), "a>b b>a")


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\nc d\nu v\n", {"a b", "c d", "u v"}),
        ("a b c\nb x\nc\nx y\n", None),
        ("source name to\nname to\nto\n", {"name source", "source to", "name to"}),
        ("a,b,c,d\nb\nc\nd\n", {"a b", "a c", "a d"}),
    ],
)
def test_nodes_may_be_called_what_headings_are(write, text, edges):
    network = ks.load(write(text, "a.txt" if edges else "a.adjlist"))
    found = {" ".join(sorted(network.ids[node] for node in edge)) for edge in network.edges}
    assert found == (edges or {"a b", "a c", "b x", "x y"})


@pytest.mark.parametrize("text", [",a,b\n", '"","a","b","c"\n', "\t1\t2\n"])
def test_a_matrix_s_header_alone_is_no_edge(write, text):
    with pytest.raises(ks.InputError, match="a header but no edges"):
        ks.load(write(text))
