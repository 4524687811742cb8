"""The search against enumeration, with walks counted by a plain all-pairs search."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import kstep_core as ks
from kstep_core.analysis.footpaths.candidates import find_candidates, find_gaps
from kstep_core.analysis.footpaths.covering import best_cover
from kstep_core.analysis.footpaths.points import street_points
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.demand.placing.doors import join_streets
from kstep_core.placements import Points
from kstep_core.run import Run


def flat(xy, edges):
    xy, edges = np.array(xy, float), np.array(edges)
    metres = np.linalg.norm(xy[edges[:, 0]] - xy[edges[:, 1]], axis=1)
    return finish(Draft(ids=[str(node) for node in range(len(xy))], edges=edges, metres=metres, xy=xy), "Flat")


def maze(random, side=4):
    """A random spanning tree of a jittered grid, so that there are many gaps."""
    xy = [
        random.uniform((55 * column - 10, 55 * row - 10), (55 * column + 10, 55 * row + 10))
        for row in range(side)
        for column in range(side)
    ]
    grid = [(n, n + 1) for n in range(side**2) if n % side < side - 1] + [(n, n + side) for n in range(side**2 - side)]
    links = sparse.coo_array((random.uniform(1, 2, len(grid)), np.array(grid).T), shape=(side**2,) * 2)
    return flat(xy, np.column_stack(sparse.csgraph.minimum_spanning_tree(links).nonzero()))


def placed(network, homes, amounts, stops):
    nodes = np.zeros(len(homes), np.int32)
    points = Points(homes, np.array(amounts, float), join_streets(network, homes, 500).doors, nodes)
    demand = ks.Demand("people", np.bincount(nodes, amounts, network.node_count), points=points)
    doors = join_streets(network, stops, 500).doors
    return demand, ks.ExistingStops(stops, ("Stop",) * len(stops), np.zeros(len(stops), np.int32), doors=doors)


class Plain:
    """Walks between all the homes, the stops and some points, on a graph with a node for each."""

    def __init__(self, network, demand, stops, points, radius):
        self.xy = np.concatenate((points, demand.points.xy, stops.xy))
        doors = join_streets(network, self.xy, 500).doors
        count = len(self.xy)
        graph = np.full((count + network.node_count,) * 2, np.inf)
        for street, ((first, second), length) in enumerate(zip(network.edges, network.lengths, strict=True)):
            on_it = sorted((doors.along[door, 0], door) for door in np.flatnonzero(doors.streets == street))
            for (before, tail), (after, head) in itertools.pairwise(
                [(0, count + first), *on_it, (length, count + second)]
            ):
                graph[tail, head] = after - before
        self.walks = dijkstra(sparse.csgraph.csgraph_from_dense(graph, np.inf), directed=False)[:count, :count]
        self.offsets = doors.offsets
        self.homes = len(points) + np.arange(len(demand.points.xy))
        stop_rows = np.arange(self.homes[-1] + 1, count)
        self.to_stops = (self.walks[stop_rows] + self.offsets[stop_rows, None]).min(axis=0)
        self.amounts, self.reach = demand.points.amounts, 1000 * radius
        self.number = {tuple(point): row for row, point in enumerate(points.tolist())}

    def reached(self, paths):
        to_stops = self.to_stops
        for _ in paths:
            for near, far in (*paths, *(path[::-1] for path in paths)):
                length = max(round(1000 * np.linalg.norm(self.xy[near] - self.xy[far])), 1)
                by_path = to_stops[near] + length + self.offsets[near] + self.offsets[far] + self.walks[far]
                to_stops = np.minimum(to_stops, by_path)
        return to_stops[self.homes] + self.offsets[self.homes] <= self.reach

    def gain(self, paths):
        return self.amounts[self.reached(paths) & ~self.reached([])].sum()


def candidates_of(result, longest):
    gaps = find_gaps(result.catchment, longest)
    pairs = find_candidates(gaps, lambda starts, _: np.ones(len(starts), bool)).pairs
    return list(zip(pairs.near.tolist(), pairs.far.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(16))
def test_the_gains_and_the_bound_hold_against_enumeration(seed):
    random = np.random.default_rng(seed)
    network = maze(random)
    count, radius = 1 + seed % 3, random.integers(130, 230)
    amounts = random.integers(1, 50, 14) if seed % 2 else random.uniform(0, 1, 14)
    demand, stops = placed(network, random.uniform(0, 165, (14, 2)), amounts, random.uniform(0, 165, (1, 2)))
    result = ks.footpaths(network, count, radius=radius, demand=demand, existing=stops)
    points = street_points(network, result.candidates.spacing).xy
    plain = Plain(network, demand, stops, points, radius)

    chosen = [(plain.number[path.start], plain.number[path.end]) for path in result.paths]
    assert result.gain == pytest.approx(plain.gain(chosen))
    for index, path in enumerate(result.paths):
        assert path.length_m <= 100
        assert path.gain_alone == pytest.approx(plain.gain([chosen[index]]))
        assert path.gain == pytest.approx(plain.gain(chosen[: index + 1]) - plain.gain(chosen[:index]))

    # No paths between any of the points do better, when each is counted by itself.
    pairs = [
        pair
        for pair in itertools.combinations(range(len(points)), 2)
        if np.hypot(*np.subtract(*points[list(pair)])) <= 100
    ]
    covers = {frozenset(np.flatnonzero(plain.reached([pair]) & ~plain.reached([]))) for pair in pairs}
    sets = itertools.combinations_with_replacement(covers, count)
    assert result.gain >= max(plain.amounts[list(frozenset().union(*each))].sum() for each in sets) - 1e-9

    candidates = candidates_of(result, 100)
    assert len(candidates) == result.candidates.count
    best = max(plain.gain(each) for each in itertools.combinations(candidates, min(count, len(candidates))))
    assert result.gain == pytest.approx(best)
    assert result.upper_bound == result.gain


def test_two_paths_in_a_row_beat_the_two_that_are_best_alone():
    """A street from the stop folds back twice, 40 m apart, and another folds once below it."""
    folded = [(0, 0), (120, 0), (120, 40), (-400, 40), (-400, 80), (30, 80)]
    below = [(0, -200), (40, -200), (40, -100)]
    network = flat(folded + below, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 6), (6, 7), (7, 8)])
    # A path across each gap brings in one home. The last home takes both the paths across the upper street.
    homes = np.array([(-150, 40), (30, 80), (40, -100), (-120, 80)], float)
    demand, stops = placed(network, homes, [8, 5, 9, 100], np.zeros((1, 2)))
    result = ks.footpaths(network, 2, longest=45, radius=300, demand=demand, existing=stops)
    assert [(path.gain, path.gain_alone) for path in result.paths] == [(8, 8), (105, 5)]
    assert (result.gain, result.upper_bound, result.optimal) == (113, 113, True)


@pytest.mark.parametrize("seed", range(12))
def test_covering_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    covers, weights = random.random((14, 30)) < 0.25, random.integers(1, 20, 30).astype(float)
    cover = best_cover(sparse.csr_array(covers.astype(float)), weights, random.integers(1, 9, 14), 4, Run())
    best = max(weights[covers[list(rows)].any(axis=0)].sum() for rows in itertools.combinations(range(14), 4))
    assert weights[covers[cover.rows].any(axis=0)].sum() == cover.value == best
    assert cover.bound == pytest.approx(best)
