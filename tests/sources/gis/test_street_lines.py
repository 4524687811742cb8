import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from kstep_core.cleaning.coordinates import parse_crs
from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.sources.files import load
from kstep_core.sources.gis.features import read_layer
from tests.sources.samples import BOUNDS, POINTS, assert_is_town, load_text, remarks, town_frame, write

ENDINGS = ["geojson", "gpkg", "shp", "parquet", "kml"]
EAST, NORTH = 500_000, 5_000_000


def save(frame, path, **keywords):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, driver="LIBKML" if path.suffix == ".kml" else None, **keywords)
    return path


def load_lines(folder, lines, columns=None, **options):
    """Load WKT lines whose coordinates are metres from a point in a UTM zone."""
    geometry = gpd.GeoSeries.from_wkt(lines, crs=32633).translate(EAST, NORTH)
    return load(save(gpd.GeoDataFrame(columns, geometry=geometry), folder / "lines.parquet"), **options)


def metres(network):
    return sorted(np.rint(network.lengths / 1000).tolist())


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("crs", [4326, 32633])
def test_from_and_to_columns_are_used(tmp_path, ending, crs):
    frame = town_frame().to_crs(4326 if ending == "kml" else crs)
    assert_is_town(load(save(frame, tmp_path / f"town.{ending}")))


@pytest.mark.parametrize("ending", ENDINGS)
def test_lines_alone_are_joined(tmp_path, ending):
    network = load(save(town_frame()[["geometry"]], tmp_path / f"town.{ending}"))
    assert (network.node_count, metres(network)) == (5, [111, 111, 136, 136, 176])
    assert network.bounds == pytest.approx(BOUNDS)


@pytest.mark.parametrize("ending", ENDINGS)
def test_multilines_heights_and_reversed_shapes_change_nothing(tmp_path, ending):
    frame = town_frame()
    lines = list(shapely.force_3d(frame.geometry.to_numpy(), 30))
    lines[4] = lines[4].reverse()
    middle = (13.402, 52.501, 30)
    parts = [[[middle, lines[0].coords[1]], [lines[0].coords[0], middle]], *([line] for line in lines[1:])]
    frame.geometry = list(map(shapely.MultiLineString, parts))
    assert_is_town(load(save(frame, tmp_path / f"town.{ending}")))
    assert load(save(frame[["geometry"]], tmp_path / f"bare.{ending}")).node_count == 5


@pytest.mark.parametrize(
    ("lines", "nodes", "expected"),
    [
        (["0 0, 40 0, 100 0", "40 -10, 40 0, 40 20"], 5, [10, 20, 40, 60]),
        (["0 0, 100 0", "40 -10, 40 20"], 4, [30, 100]),
        (["0 0, 40 0, 40 0, 100 0", "100 0, 40 0, 0 0"], 2, [100]),
        (["0 0, 30 0, 30 40, 0 0", "30 0, 50 0", "5 5, 5 5"], 3, [20, 30]),
    ],
    ids=["mid-line vertex", "bridge", "both directions", "ring"],
)
def test_lines_meet_only_at_shared_vertices(tmp_path, lines, nodes, expected):
    network = load_lines(tmp_path, [f"LINESTRING ({line})" for line in lines])
    assert (network.node_count, metres(network)) == (nodes, expected)
    starts, points = network.shapes
    np.testing.assert_array_equal(points[np.column_stack((starts[:-1], starts[1:] - 1))], network.xy[network.edges])


def test_a_marked_bridge_joins_only_at_its_ends(tmp_path):
    lines = ["LINESTRING (0 0, 40 0, 100 0)", "LINESTRING (40 -10, 40 0, 40 20)", "LINESTRING (35 20, 40 20, 47 20)"]
    assert metres(load_lines(tmp_path, lines, {"bridge": ["F", "T", None]})) == [5, 7, 30, 100]


def test_a_stated_length_is_shared_among_the_pieces(tmp_path):
    lines = ["LINESTRING (0 0, 40 0, 100 0)", "LINESTRING (40 0, 40 20)"]
    assert metres(load_lines(tmp_path, lines, {"length": [110, 21]})) == [21, 44, 66]


def test_row_order_does_not_change_the_ids(tmp_path):
    frame = town_frame()[["geometry"]]
    one, other = load(save(frame, tmp_path / "a.geojson")), load(save(frame[::-1], tmp_path / "b.geojson"))
    np.testing.assert_array_equal(one.xy, other.xy)
    np.testing.assert_array_equal(one.edges, other.edges)


def test_snapping_closes_gaps_up_to_the_tolerance(tmp_path):
    lines = ["0 0, 100 0", "100.3 0, 150 0", "30 0.4, 30 20", "30.1 -0.4, 30 -10", "60 3, 60 28"]
    lines = [f"LINESTRING ({line})" for line in lines]
    apart = load_lines(tmp_path, lines)
    assert apart.node_count == 10 and "`snap`" in remarks(apart)
    assert metres(load_lines(tmp_path, lines, snap=0.5)) == [10, 20, 25, 30, 50, 70]
    assert metres(load_lines(tmp_path, lines, snap=4)) == [10, 20, 28, 30, 30, 40, 50]
    with pytest.raises(InputError, match="`snap`"):
        load_lines(tmp_path, lines, snap=-1)


def test_snapping_leaves_a_sound_network_alone(tmp_path):
    lines = ["LINESTRING (0 0, 50 0)", "LINESTRING (50 0, 50 50)", "LINESTRING (50 50, 0 0)"]
    assert metres(load_lines(tmp_path, lines, snap=1)) == [50, 50, 71]


@pytest.mark.parametrize("columns", [None, {"u": [1, None, 8, None], "v": [2, None, 9, None]}])
def test_empty_shapes_are_counted(tmp_path, columns):
    network = load_lines(tmp_path, ["LINESTRING (0 0, 9 0)", None, "LINESTRING EMPTY", "POINT (1 1)"], columns)
    assert (network.node_count, network.report.empty_shapes) == (2, 3)
    assert network.on_globe


def test_from_and_to_that_are_not_node_ids_are_set_aside(tmp_path):
    lines = ["LINESTRING (0 0, 50 0)", "LINESTRING (50 0, 100 0)", "LINESTRING (100 0, 150 0)"]
    network = load_lines(tmp_path, lines, {"from": [1, 1, 1], "to": [99, 99, 99]})
    assert network.edge_count == 3 and "are not used" in remarks(network)


def test_geopackage_layers(tmp_path):
    path = save(town_frame(), tmp_path / "town.gpkg", layer="edges")
    points = shapely.points(list(POINTS.values()))
    save(gpd.GeoDataFrame({"osmid": list(POINTS), "jobs": 2}, geometry=points, crs=4326), path, layer="nodes")
    network = load(path)
    assert_is_town(network)
    assert network.attributes["jobs"].sum() == 10
    save(town_frame()[:2], path, layer="rail")
    with pytest.raises(ColumnChoiceError) as caught:
        load(path)
    assert (caught.value.options, set(caught.value.columns)) == (("layer",), {"edges", "rail"})
    assert load(path, layer="rail").edge_count == 2
    with pytest.raises(InputError, match="no lines, only Point"):
        load(path, layer="nodes")


def test_osmnx_keeps_u_and_v_in_the_index(tmp_path):
    assert_is_town(load(save(town_frame().set_index(["u", "v"]), tmp_path / "town.parquet")))


def test_geojson_ids_keep_every_digit(tmp_path):
    line = {"type": "LineString", "coordinates": [[9, 50], [9.001, 50]]}
    feature = {"type": "Feature", "id": 1, "geometry": line, "properties": {"u": 2**63 + 1, "v": 12.0}}
    text = json.dumps({"type": "FeatureCollection", "features": [feature, feature]})
    assert load_text(tmp_path, text.encode("utf-16"), "a.json").ids == ("12", "9223372036854775809")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_shapefile_with_or_without_its_encoding(tmp_path, encoding):
    assert_is_town(load(save(town_frame(), tmp_path / "town.shp", encoding=encoding)))
    (tmp_path / "town.cpg").unlink()
    assert_is_town(load(tmp_path / "town.shp", encoding=encoding))
    assert_is_town(load(tmp_path / "town.shp"))


@pytest.mark.parametrize("ending", ENDINGS)
def test_features_of_any_type_are_read(tmp_path, ending):
    area = shapely.box(9, 50, 10, 51).difference(shapely.box(9.25, 50.25, 9.75, 50.75))
    layer = read_layer(save(gpd.GeoDataFrame({"jobs": [7]}, geometry=[area], crs=4326), tmp_path / f"a.{ending}"))
    assert layer.geometries[0].equals(area)
    assert float(layer.table.columns["jobs"][0]) == 7
    assert parse_crs(layer.crs).to_epsg() == 4326


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_file_cut_short_is_refused(tmp_path, ending):
    path = save(town_frame(), tmp_path / f"town.{ending}")
    write(path, path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=path.name):
        load(path)
