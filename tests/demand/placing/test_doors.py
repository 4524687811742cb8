from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pyproj import Geod

from kstep_core.arrays import starts_of
from kstep_core.demand.people import load_demand
from kstep_core.demand.placing.doors import join_streets
from kstep_core.demand.stops import load_stops
from kstep_core.geometry import EARTH_RADIUS
from kstep_core.network import Network, Walkways
from kstep_core.streets import Shapes, Streets
from tests.builders import at, cell, town

SPHERE = Geod(a=EARTH_RADIUS, f=0)


def shapes(lines):
    return Shapes(starts_of(np.array([len(line) for line in lines])), np.concatenate(lines).astype(float))


def flat(xy, edges, metres, **fields):
    lengths = metres and np.array(metres) * 1000
    ids = tuple(map(str, range(len(xy))))
    return Network("Flat", ids, np.array(edges, np.int32).reshape(-1, 2), lengths, np.array(xy, float), **fields)


def door(network, x, y):
    doors = join_streets(network, np.array([[x, y]], float), 500).doors
    return doors.ends[0].tolist(), (doors.along[0] / 1000).tolist(), doors.offsets[0] / 1000


def winding_paths(seed):
    """A town whose walkways bend, with a parallel pair, a loop, and a node that is on paths alone."""
    random, network = np.random.default_rng(seed), town(4)
    xy = np.vstack((network.xy, at(5, 1.5)))
    edges = np.vstack((network.edges, [[0, 1], [5, 5], [7, 16]])).astype(np.int32)
    lines = [np.linspace(xy[u], xy[v], 4) + np.pad(random.normal(0, 4e-4, (2, 2)), ((1, 1), (0, 0))) for u, v in edges]
    lengths = np.array([np.ceil(1000 * SPHERE.line_length(*line.T)) for line in lines], np.int64)
    return replace(network, walkways=Walkways(17, edges, lengths), walk_shapes=shapes(lines)), lines


@pytest.mark.parametrize("seed", range(3))
def test_doors_match_a_search_of_every_half_metre(seed):
    network, lines = winding_paths(seed)
    marks = []
    for street, line in enumerate(lines):
        walked = 0
        for a, b in pairwise(line):
            side = SPHERE.line_length(*np.transpose([a, b]))
            steps = np.linspace(0, 1, int(2 * side) + 2)
            marks.append(np.column_stack((a + steps[:, None] * (b - a), 0 * steps + street, walked + steps * side)))
            walked += side
    marks = np.vstack(marks)
    xy = np.random.default_rng(seed).uniform(at(-4, -3), at(8, 6), (150, 2))
    east, north = (np.radians(marks[:, axis] - xy[:, axis, None]) for axis in (0, 1))
    gaps = EARTH_RADIUS * np.hypot(east * np.cos(np.radians((marks[:, 1] + xy[:, 1, None]) / 2)), north)

    near, _, doors = join_streets(network, xy, 300)
    assert near.tolist() == (gaps.min(axis=1) <= 300).tolist()
    assert 40 < near.sum() < 140
    assert doors.offsets / 1000 == pytest.approx(gaps[near].min(axis=1), abs=0.25)
    assert (doors.ends == network.walkways.edges[doors.streets]).all()
    assert (doors.along.sum(axis=1) == network.walkways.lengths[doors.streets]).all()
    for gap, street, along in zip(gaps[near], doors.streets, doors.along[:, 0] / 1000, strict=True):
        there = (marks[:, 2] == street) & (np.abs(marks[:, 3] - along) < 0.3)
        assert gap[there].min() == pytest.approx(gap.min(), abs=0.25)


def test_no_walk_is_shorter_than_the_crow_flies():
    network, lines = winding_paths(0)
    random = np.random.default_rng(1)
    on_streets = [line[0] + share * (line[1] - line[0]) for line in lines for share in random.random(20)]
    xy = np.vstack((random.uniform(at(-1, -1), at(4, 4), (500, 2)), on_streets))
    doors = join_streets(network, xy, np.inf).doors
    for side in (0, -1):
        ends = np.array([lines[street][side] for street in doors.streets])
        assert (doors.offsets + doors.along[:, side] >= 1000 * SPHERE.inv(*xy.T, *ends.T)[2] - 0.002).all()


def test_the_way_along_follows_the_stated_length_and_flat_offsets_are_scaled():
    network = flat([(0, 0), (1, 0), (2, 0), (3, 0)], [(0, 1), (1, 2), (2, 3)], [100, 400, 100])
    assert door(network, 1.25, 0.3) == ([1, 2], [100, 300], 30)
    assert door(network, -0.3, 0.4) == ([0, 1], [0, 100], 50)
    assert door(network, 3, 0) == ([2, 3], [100, 0], 0)
    assert join_streets(network, np.array([[0, 4.9], [0, 5.1]]), 500).near.tolist() == [True, False]


def test_motorways_and_fragments_have_no_doors():
    xy = [(0, 0), (100, 0), (200, 0), (300, 0), (300, 100), (0, 50), (100, 50)]
    classes = np.array(["residential"] * 3 + ["motorway_link", "residential"], object)
    network = flat(xy, [(0, 1), (1, 2), (2, 3), (3, 4), (5, 6)], [100] * 5, road_classes=classes)
    assert door(network, 290, 80) == ([2, 3], [90, 10], 80)
    assert door(network, 40, 50) == ([0, 1], [40, 60], 50)
    edges = np.array([(1, 2), (2, 3), (7, 8)], np.int32)
    without_shapes = replace(network, walkways=Walkways(9, edges, np.full(3, 100_000)))
    assert door(without_shapes, 40, 0) == ([1, 2], [0, 100], 60)
    paths = shapes([[xy[1], xy[2]], [xy[2], xy[3]], [(150, 20), (150, 120)]])
    assert door(replace(without_shapes, walk_shapes=paths), 150, 30) == ([1, 2], [50, 50], 30)


def test_a_crescent_has_doors_of_its_own():
    crescent = Streets(
        np.array([[0, 1]], np.int32), np.array([300_000]), shapes([[(0, 0), (0, 100), (100, 100), (100, 0)]])
    )
    network = flat([(0, 0), (100, 0)], [(0, 1)], [100], shapes=shapes([[(0, 0), (100, 0)]]), spare_streets=crescent)
    assert door(network, 20, 110) == ([0, 1], [120, 180], 10)
    assert join_streets(network, np.array([[50.0, 1], [50, 99]]), 500).doors.streets.tolist() == [0, 1]


def test_a_street_may_cross_the_date_line():
    network = flat([(179.999, 0), (-179.999, 0)], [(0, 1)], [200], on_globe=True)
    ends, along, offset = door(network, 180, 0.0001)
    assert (ends, along, offset) == ([0, 1], [100, 100], pytest.approx(11.12, abs=0.01))


def test_a_home_beside_a_long_road_is_placed(write):
    road = flat([(0, 0), (3000, 0)], [(0, 1)], [3000])
    demand = load_demand(road, write("x,y,pop\n1400,10,100\n1400,501,7\n"))
    assert (demand.weights.tolist(), demand.unplaced) == ([100, 0], 7)
    points = demand.points
    assert (points.xy.tolist(), points.amounts.tolist(), points.nodes.tolist()) == ([[1400, 10]], [100], [0])
    assert (points.doors.along.tolist(), points.doors.offsets.tolist()) == ([[1_400_000, 1_600_000]], [10_000])


@pytest.mark.parametrize("edges", [[(0, 1)], []])
def test_without_lengths_there_are_no_doors(write, edges):
    network, file = flat([(0, 0), (300, 0)], edges, None), write("x,y,pop\n200,10,4\n")
    demand = load_demand(network, file)
    assert (demand.weights.tolist(), demand.points, load_stops(network, file).doors) == ([0, 4], None, None)


def test_stops_have_doors_and_demand_by_node_has_none(write):
    doors = load_stops(town(), write(f"name,lon,lat\nFar,{cell(40, 0)}\nNear,{cell(0.1, 0.5)}\n")).doors
    assert doors.ends.tolist() == [[0, 5]]
    assert (*doors.along[0], doors.offsets[0]) == pytest.approx((111_000, 111_000, 14_295), abs=5)
    assert load_demand(town(), write("node,pop\n3,4\n")).points is None
