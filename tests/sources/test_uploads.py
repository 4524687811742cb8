import io
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from inspect import signature
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pytest
import shapely

from kstep_core.errors import ColumnChoiceError, InputError
from kstep_core.network import Network
from kstep_core.sources.bundled import DEFAULT_CITY, load_city
from kstep_core.sources.files import load, load_uploads
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.raw.uploads import saved_uploads
from tests.sources.samples import POINTS, assert_is_town, load_text, remarks, town_frame, write

PLAIN = LoadOptions()
EDGES = town_frame().drop(columns="geometry").to_csv(index=False).encode()
NODES = ("id,x,y\n" + "".join(f"{node},{x},{y}\n" for node, (x, y) in POINTS.items())).encode()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files:
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.fixture
def shapefile(tmp_path):
    town_frame().to_file(tmp_path / "town.shp")
    return [(path.name, path.read_bytes()) for path in tmp_path.iterdir()]


def test_loose_shapefile_parts_in_any_case(shapefile):
    assert_is_town(load_uploads([(f"A!{name.upper()}", data) for name, data in shapefile], PLAIN))


def test_a_zipped_shapefile_among_clutter(shapefile):
    clutter = [("__MACOSX/gis/._town.shp", b"x"), ("README.txt", b"Our town"), ("gis/town.shp.xml", b"<a/>")]
    archive = zipped([*((f"gis/{name}", data) for name, data in shapefile), *clutter])
    network = load_uploads([("town.zip", archive)], PLAIN)
    assert_is_town(network)
    assert not network.report.warnings


def test_a_folder_of_edge_and_node_shapefiles(tmp_path):
    town_frame().to_file(tmp_path / "edges.shp")
    points = shapely.points(list(POINTS.values()))
    gpd.GeoDataFrame({"osmid": list(POINTS), "jobs": 2}, geometry=points, crs=4326).to_file(tmp_path / "nodes.shp")
    assert_is_town(load(tmp_path))
    assert load(tmp_path).attributes["jobs"].sum() == 10


@pytest.mark.parametrize("missing", ["town.shx", "town.shp"])
def test_a_missing_shapefile_part_is_named(shapefile, missing):
    with pytest.raises(InputError, match=f"Add {missing}"):
        load_uploads([part for part in shapefile if part[0] != missing], PLAIN)


@pytest.mark.parametrize("order", [1, -1])
def test_edges_and_nodes_in_either_order_under_any_name(order):
    files = [("a.csv", EDGES), ("b.csv", NODES)][::order]
    assert_is_town(load_uploads(files, PLAIN))
    assert_is_town(load_uploads([("both.zip", zipped(files))], PLAIN))


def test_columns_of_an_upload_with_nodes_can_be_chosen():
    files = [("b.csv", NODES), ("a.csv", EDGES.replace(b"u,v", b"p,q"))]
    with pytest.raises(ColumnChoiceError) as caught:
        load_uploads(files, PLAIN)
    assert caught.value.options == ("from_column", "to_column")
    assert_is_town(load_uploads(files, LoadOptions(from_column="p", to_column="q")))


def test_one_of_several_networks_is_chosen():
    files = [("a.csv", EDGES), ("b.csv", b"u,v\n1,2\n")]
    with pytest.raises(ColumnChoiceError) as caught:
        load_uploads(files, PLAIN)
    assert (caught.value.options, caught.value.columns) == (("layer",), ("a.csv", "b.csv"))
    assert load_uploads(files, LoadOptions(layer="b.csv")).ids == ("1", "2")


@pytest.mark.parametrize("name", ["../../x.csv", "/x.csv", "C:\\a\\x.csv", "..", "", "a\0.csv", "é" * 300 + ".csv"])
def test_uploads_stay_in_their_folder_and_are_removed(name):
    with saved_uploads([(name, b"1"), ("other", b"2")]) as (path, other):
        assert path.resolve().parent == other.resolve().parent and path.read_bytes() == b"1"
    assert not path.parent.exists()


@pytest.mark.parametrize("ending", ["csv", "xlsx", "zip", "gpkg", "shp", "parquet", "kml", "geojson", "csv.gz", "png"])
def test_messages_name_the_upload_and_no_folder(ending):
    with pytest.raises(InputError) as caught:
        load_uploads([(f"`{{{{ a }}}}`.{ending}", b"\x1f\x8b\0\1\2\3\0")], PLAIN)
    assert "`{{ a }}`" in str(caught.value) and "kstep-" not in str(caught.value)


def test_uploads_load_on_several_threads(shapefile):
    uploads = [shapefile, [("a.csv", EDGES), ("b.csv", NODES)]] * 4
    with ThreadPoolExecutor(4) as pool:
        for network in pool.map(lambda files: load_uploads(files, PLAIN), uploads):
            assert_is_town(network)


def test_load_takes_every_option():
    assert set(signature(load).parameters) == {"source", *(field.name for field in fields(LoadOptions))}


def test_a_name_is_a_bundled_city_or_an_error():
    assert load(DEFAULT_CITY).ids == load_city(DEFAULT_CITY).ids
    with pytest.raises(InputError, match=f"no file or bundled city called 'atlantis.csv'.*{DEFAULT_CITY}"):
        load("atlantis.csv")


def test_pass_through_nodes_are_hinted_at_and_merged_on_request(tmp_path):
    text = "".join(f"{node} {node + 1}\n" for node in range(12))
    as_given, merged = load_text(tmp_path, text), load_text(tmp_path, text, simplify=True)
    assert as_given.node_count == 13 and "`simplify`" in remarks(as_given)
    assert merged.ids == ("0", "12") and "`simplify`" not in remarks(merged)


@pytest.mark.parametrize(
    ("highway", "degrees", "warned"),
    [("footway", 1e-3, True), ("residential", 1e-3, False), (None, 1e-4, True), (None, 1e-3, False)],
)
def test_sidewalks_are_warned_of(highway, degrees, warned):
    graph = nx.grid_2d_graph(10, 10)
    nx.set_node_attributes(graph, {(x, y): {"lon": x * degrees, "lat": y * degrees} for x, y in graph})
    nx.set_edge_attributes(graph, highway, "highway")
    assert ("sidewalks" in remarks(Network.from_networkx(graph))) == warned


def test_plain_lists_load_without_heavy_libraries(tmp_path):
    files = [write(tmp_path / "a.net", "1 2\n"), write(tmp_path / "a.txt", "1 1 0.5 0.5 2 9.5 0.5 9\n")]
    script = (
        "import sys; from kstep_core.sources.files import load; [load(path) for path in sys.argv[1:]];"
        "print({'pandas', 'scipy', 'networkx', 'shapely', 'pyproj', 'geopandas', 'pyarrow'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True, check=True, cwd=root)
    assert done.stdout.strip() == "set()"
