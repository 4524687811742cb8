import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from kstep_core.demand.people import load_demand
from kstep_core.demand.placing import spread
from kstep_core.demand.zones import spread_zones
from kstep_core.geometry import to_plane
from tests.builders import at, geojson, town

TOWN = town(9)


def zone(west, south, east, north):
    return shapely.box(*at(west, south), *at(east, north))


def load(write, *zones, network=TOWN):
    return load_demand(network, write(geojson(*((shape, {"pop": n}) for shape, n in zones)), "zones.geojson"))


@pytest.mark.parametrize("people", [200, 100_003, 77.5])
def test_a_zone_is_settled_evenly(write, people):
    triangle = shapely.Polygon([at(0, 0), at(8, 0), at(0, 8)])
    demand = load(write, (triangle, people))
    xy, amounts, _, nodes = demand.points
    assert shapely.contains_xy(triangle, *xy.T).all()
    assert (amounts.sum(), demand.unplaced) == (pytest.approx(people), 0)
    assert (amounts == amounts.round()).all() == (people != 77.5)
    assert demand.weights.sum() == pytest.approx(people)
    assert nodes.tolist() == KDTree(to_plane(TOWN, TOWN.xy)).query(to_plane(TOWN, xy))[1].tolist()
    for corner in (xy[:, 0] > at(4, 0)[0], xy[:, 1] > at(0, 4)[1]):
        assert amounts[corner].sum() == pytest.approx(people / 4, rel=0.1)
    assert load(write, (triangle, people)).points.xy.tolist() == xy.tolist()


def test_points_are_close_together_but_bounded_in_number(write, monkeypatch):
    xy = to_plane(TOWN, load(write, (zone(0, 0, 8, 8), 10**6)).points.xy)
    assert KDTree(xy).query(xy, 2)[0].max() < 55
    monkeypatch.setattr(spread, "MOST_POINTS", 100)
    few = load(write, (zone(0, 0, 8, 8), 10**6)).points
    assert 60 < len(few.xy) <= 100
    assert few.amounts.sum() == 10**6


def test_a_sliver_keeps_its_people(write):
    sliver = shapely.Polygon([at(0, 0), at(8, 7), at(8, 7.0001)])
    assert load(write, (sliver, 9), (shapely.Polygon([at(1, 1)] * 4), 2)).weights.sum() == 11


def test_people_outside_do_not_pile_up_on_the_edge(write):
    demand = load(write, (zone(-20, -20, 30, 30), 2500 * 1000))
    assert demand.weights.sum() + demand.unplaced == 2500 * 1000
    assert demand.weights == pytest.approx(1000, rel=0.1)
    assert shapely.contains_xy(zone(-0.8, -0.51, 8.8, 8.51), *demand.points.xy.T).all()
    ring = [(zone(x, y, x + 1, y + 1), 100) for x in range(-4, 12) for y in (-3, -2, 9, 10)]
    assert load(write, *ring, (zone(4, 4, 5, 5), 8)).weights.sum() == 8
    assert "outside the network's area" in demand.notes[0]


def test_a_shore_is_kept_unless_the_town_goes_on_beyond_it(write):
    shore, beyond = (zone(0, -0.8, 8, -0.5), 90), (zone(0, -1.3, 8, -1), 90)
    assert load(write, shore).weights.sum() == 90
    assert load(write, shore, beyond, (zone(4, 4, 5, 5), 1)).weights.sum() == 1


def test_a_park_is_inside_the_area_and_a_wide_bay_is_not(write):
    whole = town(21)
    column, row = whole.edges % 21, whole.edges // 21
    park = ((abs(column - 5) < 3) & (abs(row - 5) < 2)).any(axis=1)
    network = town(21, edges=whole.edges[~park & ((column <= 10) | (row <= 10)).all(axis=1)], metres=None)
    demand = load(write, (zone(4, 4.5, 6, 5.5), 100), (zone(15, 11, 19, 12), 7), network=network)
    assert (demand.weights.sum(), demand.unplaced) == (100, 7)


def test_an_attribute_is_shared_by_the_nodes_inside_a_zone():
    zones = np.array([zone(-0.5, -0.5, 2.5, 0.5), zone(3.1, 0.1, 3.3, 0.3)])
    weights, unplaced = spread_zones(TOWN, zones, np.array([11.0, 7]), np.inf)
    assert (weights[:5].tolist(), unplaced) == ([4, 4, 3, 7, 0], 0)
