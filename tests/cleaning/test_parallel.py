import itertools

import numpy as np
import pytest

from kstep_core.network import all_streets, fingerprint
from tests.builders import driven
from tests.sources.samples import load_text, remarks

ROWS = [
    "a,b,100,yes,primary,High Street",
    "b,a,140,yes,primary,Back Lane",
    "b,c,50,no,tertiary,Mill Road",
    "c,b,50,no,tertiary,Mill Road",
    "b,c,50,yes,primary,Bypass",
    "c,c,80,no,residential,The Close",
]


def table(rows):
    return "\n".join(["u,v,length,oneway,highway,name", *rows])


def test_longer_parallel_streets_and_loops_are_spare(tmp_path):
    network = load_text(tmp_path, table(ROWS))
    assert network.street_names.tolist() == ["High Street", "Bypass"]
    spare = network.spare_streets
    assert spare.ends.tolist() == [[0, 1], [1, 2], [2, 2]]
    assert spare.names.tolist() == ["Back Lane", "Mill Road", "The Close"]
    assert spare.lengths.tolist() == [140_000, 50_000, 80_000]
    assert network.traffic.allowed.reshape(-1, 2).tolist() == [[1, 0], [1, 0], [0, 1], [1, 1], [1, 1]]
    assert (network.report.parallel_edges, network.report.self_loops) == (3, 1)


def test_the_order_of_the_rows_changes_nothing(tmp_path):
    orders = itertools.islice(itertools.permutations(ROWS), 0, None, 37)
    assert len({fingerprint(load_text(tmp_path, table(rows))) for rows in orders}) == 1


def test_the_two_directions_of_a_street_are_one_street(tmp_path):
    text = (
        "u,v,length,oneway,geometry\n"
        'a,b,120.001,yes,"LINESTRING (0 0, 50 30, 100 0)"\nb,a,120,yes,"LINESTRING (100 0, 50 30, 0 0)"\n'
        'b,b,90,yes,"LINESTRING (100 0, 130 0, 100 30, 100 0)"\nb,b,90,yes,"LINESTRING (100 0, 100 30, 130 0, 100 0)"\n'
    )
    network = load_text(tmp_path, text)
    assert (driven(network), all_streets(network).lengths.tolist()) == ("a>b b>a b>b b>b", [120_000, 90_000])


def test_equally_long_streets_of_different_shapes_both_stay(tmp_path):
    text = 'u,v,length,oneway,wkt\na,b,9,1,"LINESTRING (0 0, 4 -1, 8 0)"\nb,a,9,1,"LINESTRING (8 0, 4 1, 0 0)"\n'
    network = load_text(tmp_path, text)
    assert all_streets(network).shapes.points.tolist() == [[0, 0], [4, -1], [8, 0], [0, 0], [4, 1], [8, 0]]
    assert network.traffic.allowed.tolist() == [True, False, False, True]


def test_parallel_streets_survive_merging(tmp_path):
    text = "u,v,length,oneway\na,b,10,1\nb,a,14,1\na,c,1,0\na,d,1,0\nb,e,1,0\nb,f,1,0\nf,g,1,0\n"
    network = load_text(tmp_path, text, simplify=True)
    assert "f" not in network.ids and network.spare_streets.lengths.tolist() == [14_000]


@pytest.mark.parametrize(("length", "noted"), [(0, True), (0.001, False)])
def test_an_edge_of_no_length_is_pointed_out(tmp_path, length, noted):
    network = load_text(tmp_path, f"u,v,length\n1,2,{length}\n2,3,{length}\n3,4,5\n")
    np.testing.assert_array_equal(network.lengths, [1, 1, 5000])
    assert ("routes that would tie: 2." in remarks(network)) == noted
