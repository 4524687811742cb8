import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.errors import InputError
from kstep_core.geometry import great_circle
from kstep_core.network import all_streets
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY, OPENING_CITY, find_city, load_city


@pytest.mark.parametrize(
    ("name", "slug"),
    [
        ("La Serena", "la-serena-centre"),
        ("LA_SERENA center", "la-serena-centre"),
        ("Coquimbo–La Serena", "coquimbo-la-serena"),
        ("coquímbo", "coquimbo-la-serena"),
        (" Central Helsinki ", "helsinki"),
    ],
)
def test_names_are_forgiving(name, slug):
    assert find_city(name).slug == slug


def test_other_names_are_no_city():
    assert [find_city(name) for name in ("", "nauru.csv", "./nauru")] == [None] * 3
    with pytest.raises(InputError, match="Choose from coquimbo-mile, la-serena-centre"):
        load_city("atlantis")


@pytest.mark.parametrize("slug", CITIES)
def test_streets_keep_their_shapes_lengths_and_names(slug):
    city = load_city(slug)
    starts, points = city.shapes
    assert (points[starts[:-1]] == city.xy[city.edges[:, 0]]).all()
    assert (points[starts[1:] - 1] == city.xy[city.edges[:, 1]]).all()
    along = np.concatenate(([0], np.cumsum(great_circle(points[:-1], points[1:]))))
    assert along[starts[1:] - 1] - along[starts[:-1]] == pytest.approx(city.lengths / 1000, abs=0.002)
    assert np.mean(np.bincount(city.edges.ravel()) == 2) < 0.1
    assert any(city.street_names)
    assert "OpenStreetMap" in city.credit
    assert (city.walkways is not None) == (slug in ("nauru", "helsinki"))


def test_the_default_city_is_one_piece_with_its_own_residents():
    centre, whole = load_city(DEFAULT_CITY), load_city("coquimbo")
    assert 2000 <= centre.node_count <= 3000
    assert len(nx.node_connected_component(nx.Graph(centre.edges.tolist()), 0)) == centre.node_count
    assert whole.attributes["population"].sum() == 451_834
    residents = dict(zip(whole.ids, whole.attributes["population"], strict=True))
    assert centre.attributes["population"].tolist() == [residents[node] for node in centre.ids]


def test_sources_import_no_heavy_library():
    code = (
        "import sys; from kstep_core.sources import bundled; from kstep_core.sources.download import place;"
        " from kstep_core.demand import own_route, people, stops;"
        " bundled.load_city('nauru');"
        "print(sorted({'osmnx', 'osmium', 'geopandas', 'pandas', 'shapely', 'pyproj'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("slug", CITIES)
def test_a_bus_can_go_round_most_of_each_city(slug):
    city = load_city(slug)
    tails, arcs = all_streets(city).ends.ravel(), np.flatnonzero(city.traffic.allowed)
    assert city.edge_count < len(arcs) < len(tails)
    streets = nx.DiGraph(zip(tails[arcs], tails[arcs ^ 1], strict=True))
    assert max(map(len, nx.strongly_connected_components(streets))) > 0.7 * city.node_count
    assert (city.walk_shapes is None) == (city.walkways is None)


def test_the_opening_city_s_best_route_moves_and_shortens_with_k():
    city = load_city(OPENING_CITY)
    assert nx.is_connected(nx.Graph(city.edges.tolist()))
    assert city.attributes["population"].sum() == 14_450
    routes = [ks.solve(city, k) for k in range(1, 10)]
    assert [route.hops for route in routes] == [28, 26, 24, 22, 21, 19, 18, 17, 14]
    assert len(set(routes[1].path) & set(routes[7].path)) < routes[7].hops / 2


def test_a_bundled_city_warns_of_options_that_change_nothing():
    city = load_city("helsinki")
    assert ks.load("helsinki", network_type="bus") is city
    asked = ks.load("helsinki", network_type="walk", snap=5, layer="roads")
    assert sorted(warning.split()[0] for warning in asked.report.warnings) == ["`layer`", "`network_type`", "`snap`"]
    assert asked.edges is city.edges


def test_a_bundled_city_can_be_made_two_way():
    one_way = load_city("helsinki").traffic.allowed.reshape(-1, 2)
    two_way = ks.load("helsinki", direction_column="none")
    assert one_way.all(axis=1).sum() < one_way.any(axis=1).sum()
    assert two_way.traffic.allowed.reshape(-1, 2).all(axis=1).tolist() == one_way.any(axis=1).tolist()
    assert two_way.report.warnings == ()
