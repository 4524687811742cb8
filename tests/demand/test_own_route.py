import networkx as nx
import numpy as np
import pytest
import shapely

from kstep_core.demand.own_route import read_waypoints
from kstep_core.errors import InputError
from kstep_core.geometry import from_plane, to_plane
from kstep_core.network import edges_between
from kstep_core.sources.bundled import load_city
from tests.builders import at, cell, geojson, town

TOWN = town()
CORNER = [0, 1, 2, 7, 12]


def line(*corners):
    return shapely.LineString([at(*corner) for corner in corners])


def lines_file(*shapes):
    return geojson(*((shape, {}) for shape in shapes))


@pytest.mark.parametrize(
    "content",
    [
        "0\n2\n12\n",
        "My route\nnode_id\n0\n2.0\n2\n12",
        "0, 2, 12",
        "0 2 12",
        '["0", "2", "12"]',
        "order,node\n3,12\n1,0\n2,2\n",
    ],
)
def test_node_ids_are_taken_in_order(write, content):
    assert read_waypoints(TOWN, write(content, "route.txt")) == read_waypoints(TOWN, ["0", "2", "12"]) == [0, 2, 12]


def test_every_format_gives_the_same_route(write):
    points = [at(0, 0), at(2, 0), at(2, 2)]
    track = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in points)
    listed = " ".join(f"{x},{y},0" for x, y in points)
    files = {
        "a.geojson": lines_file(shapely.LineString(points), shapely.Point(at(4, 4))),
        "pieces.geojson": lines_file(line((0, 0), (1, 0)), line((2, 2), (2, 0.05)), line((1, 0), (2, 0))),
        "b.gpx": f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{track}</trkseg></trk></gpx>',
        "c.kml": f"<kml><Placemark><LineString><coordinates>{listed}</coordinates></LineString></Placemark></kml>",
        "d.csv": f"seq,lon,lat\n2,{cell(2, 0)}\n1,{cell(0, 0)}\n10,{cell(2, 2)}\n",
        "e.csv": f'wkt\n"{shapely.LineString(points).wkt}"\n',
    }
    assert {name: read_waypoints(TOWN, write(text, name)) for name, text in files.items()} == dict.fromkeys(
        files, CORNER
    )


@pytest.mark.parametrize(
    ("corners", "nodes"),
    [
        ([(0, 0), (0.9, 0), (1, 0.15), (1.1, 0), (2, 0)], [0, 1, 2]),
        ([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], [0, 1, 6, 5, 0]),
        ([(0, 0), (1, 0), (1, 1), (1, 0), (2, 0)], [0, 1, 6, 1, 2]),
        ([(0.8, 0), (2.3, 0)], [1, 2]),
    ],
    ids=["wobble", "loop", "there and back", "mid-block ends"],
)
def test_a_line_keeps_its_meaning(write, corners, nodes):
    assert read_waypoints(TOWN, write(lines_file(line(*corners)), "route.geojson")) == nodes


def test_a_flat_network_of_any_scale(write):
    flat = town(xy=np.array([(n % 5, n // 5) for n in range(25)], dtype=float), on_globe=False)
    assert read_waypoints(flat, write("x,y\n0,0.1\n2.1,0\n2,2\n")) == CORNER


@pytest.mark.parametrize("seed", range(12))
def test_a_noisy_track_through_a_real_city_is_recovered(write, seed):
    city, random = load_city("la-serena"), np.random.default_rng(seed)
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, mm) for (u, v), mm in zip(city.edges.tolist(), city.lengths, strict=True))
    start, end = random.integers(city.node_count, size=2).tolist()
    path = np.array(nx.shortest_path(graph, start, end))
    exact = city.shapes.take(edges_between(city, path[:-1], path[1:]), path[:-1] > path[1:]).points
    assert read_waypoints(city, write(lines_file(shapely.LineString(exact)), "a.geojson")) == path.tolist()

    dense = shapely.get_coordinates(shapely.LineString(to_plane(city, exact)).segmentize(10))
    noisy = from_plane(city, dense + random.normal(0, 4, dense.shape))
    found = read_waypoints(city, write(lines_file(shapely.LineString(noisy)), "b.geojson"))
    assert nx.is_simple_path(graph, found)
    assert len(set(found) & set(path)) >= 0.9 * max(len(path), len(found))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "0\n77\n", "lacks: '77'"),
        ("a.geojson", lines_file(line((0, 0), (4, 0), (9, 0))), "at its point 3 of 3"),
        ("a.geojson", lines_file(line((900, 0), (901, 0))), "at its point 1 of 2"),
        ("a.geojson", lines_file(line((0, 0), (1, 0)), line((3, 3), (4, 3))), "do not join"),
        ("a.geojson", lines_file(line((0, 0), (0.1, 0))), "longer route"),
        ("a.geojson", lines_file(shapely.box(*at(0, 0), *at(1, 1))), "not as an area"),
        ("a.csv", f"shape_id,shape_pt_lon,shape_pt_lat\nA,{cell(0, 0)}\nB,{cell(1, 0)}\n", "several routes"),
        ("a.gpx", "<gpx/>", "no rows"),
        ("a.csv", f"lon,lat\n{cell(0, 0)}\n,50\n{cell(2, 0)}\n", "row 3: the point has no position"),
    ],
    ids=range(9),
)
def test_bad_routes_name_the_cause(write, name, content, message):
    with pytest.raises(InputError, match=message):
        read_waypoints(TOWN, write(content, name))
