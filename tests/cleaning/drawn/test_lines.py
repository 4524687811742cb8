import pytest
import shapely

from kstep_core.analysis.paper.measures import component_count
from kstep_core.errors import InputError
from tests.builders import at, driven, geojson, named_edges, pairs
from tests.sources.gis.test_street_lines import load_lines
from tests.sources.samples import load_text, remarks


def row_of(named, folder, *, as_table=False, turned=()):
    """Load lines that lie end to end, 100 m each, whatever their ids say."""
    ends = [pair.split("-") for pair in named.split()]
    spans = [(100 * row, 100 * row + 100)[:: -1 if row in turned else 1] for row in range(len(ends))]
    lines = [f"LINESTRING ({start} 0, {end} 0)" for start, end in spans]
    if as_table:
        rows = (f'{u},{v},"{line}"' for (u, v), line in zip(ends, lines, strict=True))
        return load_text(folder, "\n".join(["u,v,wkt", *rows]))
    return load_lines(folder, lines, dict(zip("uv", zip(*ends, strict=True), strict=True)))


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize("turned", [(), (1,)])
@pytest.mark.parametrize(
    ("named", "expected", "blamed"),
    [
        ("a-b b-c c-d d-e e-f", "a-b b-c c-d d-e e-f", None),
        ("a-b b-c c-f d-e e-f", "a-b b-c c-d d-e e-f", 3),
        ("a-b b-c c-d b-e e-f", "a-b b-c c-d d-e e-f", 4),
        ("a-b b-c c-d x-e e-f", "a-b b-c c-d d-e e-f", 4),
        ("a-b b-c c-d d-b", "a-b b-c c-d d-N", 4),
    ],
)
def test_shapes_overrule_stale_ids(tmp_path, named, expected, blamed, as_table, turned):
    network = row_of(named, tmp_path, as_table=as_table, turned=turned)
    assert named_edges(network) == {frozenset(end.replace("N", "new-1") for end in pair) for pair in pairs(expected)}
    where = f"row {blamed and blamed + 1}" if as_table else f"feature {blamed}"
    assert [where in warning for warning in network.report.warnings] == ([True] if blamed else [])


@pytest.mark.parametrize("as_table", [False, True])
def test_blank_ids_are_taken_from_the_shapes(tmp_path, as_table):
    network = row_of("a-b -c c- -e e-f f-g g-h", tmp_path, as_table=as_table)
    assert (network.ids, network.edge_count, component_count(network)) == ((*"abcefgh", "new-1"), 7, 1)
    assert "a node id is blank" in remarks(network) and not network.report.warnings


def test_a_blank_id_with_no_shape_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 3: 'v' has no node id"):
        load_text(tmp_path, 'u,v,wkt\n1,2,"LINESTRING (0 0, 9 0)"\n2,,\n')


def test_ids_bridge_small_gaps_and_keep_an_overpass_apart(tmp_path):
    lines = ["-100 0, 0 0", "0 0, 98 0", "0 -100, 0 0", "0 0, 0 100", "100 0, 200 0"]
    network = load_lines(tmp_path, [f"LINESTRING ({line})" for line in lines], {"u": [*"abdec"], "v": [*"bcefg"]})
    assert named_edges(network) == pairs("a-b b-c d-e e-f c-g")


@pytest.mark.parametrize("headings", [("F_ZLEV", "T_ZLEV"), ("from_level", "to_level"), ("F_ELEV", "T_ELEV")])
def test_lines_meet_only_on_the_same_level(tmp_path, headings):
    lines = [f"LINESTRING ({line})" for line in ("-50 0, 0 0", "0 0, 50 0", "0 -50, 0 0, 0 50", "50 0, 90 0")]
    network = load_lines(tmp_path, lines, dict(zip(headings, ([0, 1, 0, None], [1, 0, 0, 0]), strict=True)))
    assert (network.node_count, network.edge_count, component_count(network)) == (6, 4, 2)
    assert "`snap`" not in remarks(network)


@pytest.mark.parametrize(
    ("tags", "pieces"),
    [
        ({"junction": "roundabout"}, 1),
        ({"highway": "residential"}, 1),
        ({"highway": "service", "area": "yes"}, 2),
        ({}, 2),
    ],
)
def test_a_street_stored_as_a_polygon_is_a_ring(tmp_path, tags, pieces):
    ring = shapely.Polygon([at(1, 0), at(2, 1), at(3, 0), at(2, -1)])
    arms = [(shapely.LineString([at(start, 0), at(start + 1, 0)]), {"oneway": "no"}) for start in (0, 3)]
    network = load_text(tmp_path, geojson(*arms, (ring, tags)), "a.geojson")
    assert component_count(network) == pieces
    assert len(driven(network).split()) == (8 if pieces == 1 else 4)


@pytest.mark.parametrize(("gap", "snap"), [(0.05, 0.1), (0.7, 1), (4, 5)])
def test_the_snap_that_is_offered_joins_the_pieces(tmp_path, gap, snap):
    lines = [f"LINESTRING ({line})" for line in ("0 0, 100 0", "100.02 0, 200 0", f"50 {gap}, 50 100")]
    warning = load_lines(tmp_path, lines).report.warnings[-1]
    assert "in 3 pieces" in warning and f"`snap` {snap} would join them." in warning
    joined = load_lines(tmp_path, lines, snap=snap)
    assert component_count(joined) == 1 and not joined.report.warnings


def test_pieces_are_pointed_out_when_much_is_cut_off(tmp_path):
    path = "".join(f"{node} {node + 1}\n" for node in range(10, 50))
    assert not load_text(tmp_path, path + "a b\n").report.warnings
    assert "The largest has 41 of the 47" in load_text(tmp_path, path + "a b\nc d\ne f\n").report.warnings[0]
