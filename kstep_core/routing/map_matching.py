"""Match many recorded shapes to the streets at once, keeping the parts of each that the network can follow.

Each point of a shape may lie on any arc near it. The Viterbi algorithm picks the arcs that cost least in all, counting
the way travelled and, several times over, the distance from each point to its arc. That is the hidden Markov model of
Newson and Krumm (2009) with costs that add up along a path, so each step is one short search by Dijkstra's algorithm.

A real bus may use a lane that the map lacks. So an arc that is closed to buses only costs more, and turn bans are
ignored: a match says where a bus went, and need not be a legal course.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray, Int64Array, joined_ranges, starts_of
from kstep_core.geometry import drawn_shapes, metres_per_unit, to_plane
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.routing.graphs import kept_with
from kstep_core.routing.viterbi import NO_CANDIDATE, ArcGraph, Candidates, cheapest_arcs
from kstep_core.units import MM_PER_METRE

# Distances are in metres.
_POINT_SPACING = 80.0
_SAMPLE_SPACING = 20.0
_FARTHEST_STREET = 50.0
_LONGEST_STUB = 50.0
_LONGEST_GAP = 500.0  # A shape that is off the streets for longer than this has left the network.
# A way by the streets that is longer than this ratio and allowance is not the one that the shape took.
_DETOUR_RATIO = 1.5
_DETOUR_ALLOWANCE = 100.0

_SAMPLES_PER_POINT = 10
_STRAYING_COST = 4
_CLOSED_ARC_COST = 1.5


class Match(NamedTuple):
    """A part of a shape, from the share `start` of its length to the share `end`, and the arcs that it drives.

    `shares` is how much of each arc is driven, which is all of it except at the two ends.
    """

    start: float
    end: float
    arcs: Int64Array
    shares: FloatArray


class _StreetIndex(NamedTuple):
    """Points along the streets, each with its street and how far along that it lies, as a share."""

    tree: KDTree
    streets: Int64Array
    shares: FloatArray
    graph: ArcGraph
    metres_per_unit: float


def match_shape(network: Network, shape: FloatArray) -> list[Match]:
    """Return the parts of a shape that follow the streets, in order. The network needs coordinates and lengths.

    The shape may be as sparse as a list of stops. Between two points that are far apart, it takes the shortest way.
    """
    index = kept_with(network, _street_index)
    points = to_plane(network, shape) * index.metres_per_unit
    along = _distances_along(points)
    if len(points) < 2 or not along[-1] > 0:
        return []
    # Only the shape's own points are known to be on its streets, so it is thinned, and never filled in.
    _, kept = np.unique(along // _POINT_SPACING, return_index=True)
    kept = np.union1d(kept, [len(points) - 1])
    # Between two points that are close, noise can outweigh the step and look like a turn back.
    kept = kept[np.diff(along[kept], append=np.inf) > _POINT_SPACING / 2]
    along = along[kept]
    candidates = _candidates(index, points[kept])

    matches = []
    for placed in _runs_on_the_streets(candidates, along):
        limits = MM_PER_METRE * (_DETOUR_RATIO * np.diff(along[placed]) + _DETOUR_ALLOWANCE)
        own = Candidates(*(column[placed] for column in candidates))
        for first, last, arcs, entry, leaving in cheapest_arcs(index.graph, own, limits.astype(np.int64)):
            arcs = _without_stubs(arcs, index.graph)
            shares = np.ones(len(arcs))
            shares[-1] = leaving / index.graph.costs[arcs[-1]]
            shares[0] -= entry / index.graph.costs[arcs[0]]
            start = along[placed[first]] / along[-1]
            matches.append(Match(start, along[placed[last]] / along[-1], arcs, np.maximum(shares, 0)))
    return matches


def _without_stubs(arcs: Int64Array, graph: ArcGraph) -> Int64Array:
    """Drop each short step there and back. It comes from a point that lies nearer to a side street than to its own."""
    kept: list[int] = []
    for arc in arcs[:-1].tolist():
        if len(kept) > 1 and arc == kept[-1] ^ 1 and min(graph.costs[[arc, arc ^ 1]]) < _LONGEST_STUB * MM_PER_METRE:
            kept.pop()
        else:
            kept.append(arc)
    return np.array([*kept, arcs[-1]])


def _distances_along(points: FloatArray) -> FloatArray:
    return np.concatenate(([0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))


def _runs_on_the_streets(candidates: Candidates, along: FloatArray) -> Iterator[Int64Array]:
    """Yield the numbers of the points that have a street near them, cut wherever the shape leaves the network."""
    placed = np.flatnonzero((candidates.arcs != NO_CANDIDATE).any(axis=1))
    leaves = (np.diff(placed) > 1) & (np.diff(along[placed]) > _LONGEST_GAP)
    for first, end in pairwise([0, *(np.flatnonzero(leaves) + 1), len(placed)]):
        if end - first > 1:
            yield placed[first:end]


def _candidates(index: _StreetIndex, points: FloatArray) -> Candidates:
    """Return both arcs of each street near each point."""
    gaps, samples = index.tree.query(points, _SAMPLES_PER_POINT, distance_upper_bound=_FARTHEST_STREET)
    found = np.isfinite(gaps)
    samples[~found] = 0
    streets = index.streets[samples]
    # Samples come nearest first, and only the nearest of each street is wanted.
    is_repeat = np.tril(streets[:, :, None] == streets[:, None, :], -1).any(axis=2)
    usable = np.tile(found & ~is_repeat, 2)
    arcs = np.hstack((2 * streets, 2 * streets + 1))
    shares = np.hstack((index.shares[samples], 1 - index.shares[samples]))
    penalties = np.tile(np.where(found, gaps, 0), 2) * _STRAYING_COST * MM_PER_METRE
    return Candidates(
        arcs=np.where(usable, arcs, NO_CANDIDATE),
        offsets=(shares * index.graph.costs[arcs]).astype(np.int64),
        penalties=penalties.astype(np.int64),
    )


def _street_index(network: Network) -> _StreetIndex:
    streets = all_streets(network)
    assert streets.lengths is not None
    scale = metres_per_unit(network)
    starts, corners = drawn_shapes(network, streets)
    corners = to_plane(network, corners) * scale
    # With the streets laid end to end, one interpolation places the samples of them all.
    travelled = _distances_along(corners)
    firsts = travelled[starts[:-1]]
    drawn_lengths = travelled[starts[1:] - 1] - firsts
    counts = (drawn_lengths // _SAMPLE_SPACING).astype(np.int64) + 1
    owners = np.repeat(np.arange(len(counts)), counts)
    shares = (joined_ranges(np.zeros_like(counts), counts) + 0.5) / counts[owners]
    positions = firsts[owners] + shares * drawn_lengths[owners]
    samples = np.column_stack([np.interp(positions, travelled, column) for column in corners.T])

    tails = streets.ends.ravel().astype(np.int64)
    costs = np.repeat(streets.lengths, 2) * np.where(traffic_of(network).allowed, 1, _CLOSED_ARC_COST)
    graph = ArcGraph(
        starts=starts_of(np.bincount(tails, minlength=network.node_count)),
        leaving=np.argsort(tails, kind="stable"),
        tails=tails,
        costs=np.maximum(costs, 1).astype(np.int64),
    )
    return _StreetIndex(KDTree(samples, balanced_tree=False), owners, shares, graph, scale)
