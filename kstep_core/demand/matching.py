"""Match a drawn or recorded line to a network's streets.

Each corner of the line may lie on any street near it. The Viterbi algorithm picks the sequence of streets that
costs least, counting the metres travelled and, several times over, the metres between each corner and its street.
A corner that strays into a side street passes no junction there, so it leaves no spur.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from kstep_core.arrays import FloatArray, Int32Array, Int64Array
from kstep_core.cleaning.shapes import Geometries
from kstep_core.errors import InputError
from kstep_core.geometry import coordinates, to_plane
from kstep_core.network import Network
from kstep_core.streets import Shapes

# Distances are in metres. A flat network's unit is unknown, so there the usual block stands for BLOCK metres.
BLOCK = 100.0
FARTHEST = 250.0
WIGGLE = 5.0
SHORTEST_DETOUR = 30.0
RIVAL_STREETS = 60.0
SURROUNDINGS = 3000.0
STRAYING_COST = 4.0
MOST_CANDIDATES = 8
MOST_CORNERS = 20_000


class NearbyEdges(NamedTuple):
    """The edges round a line. `ends` and `graph` number the nodes by their position in `nodes`."""

    nodes: Int32Array
    ends: Int64Array
    lines: Geometries
    graph: csr_array


class Spots(NamedTuple):
    """Where one corner might lie: on which edges, how far from both their ends, and how far off."""

    edges: Int64Array
    to_ends: FloatArray
    offsets: FloatArray


def metre(network: Network) -> float:
    """Return the length on the network's plane that stands for a metre."""
    if network.on_globe or not network.edge_count:
        return 1.0
    first, second = coordinates(network)[network.edges.T]
    return float(np.median(np.linalg.norm(first - second, axis=1))) / BLOCK or 1.0


def match_line(network: Network, xy: FloatArray, name: str) -> list[int]:
    """Return the nodes that a line passes, each a neighbour of the one before. `xy` has two points or more."""
    unit = metre(network)
    points = to_plane(network, xy) / unit
    corners = shapely.get_coordinates(shapely.simplify(shapely.linestrings(points), WIGGLE, preserve_topology=False))
    if len(corners) > MOST_CORNERS:
        raise InputError(f"{name} has more than the limit of {MOST_CORNERS:,} bends. Simplify it, or give one route.")
    streets = _streets_around(network, corners, unit)
    edges, offsets = _best_part(streets, shapely.points(points))
    if (offsets > FARTHEST).any():
        stray = int(np.argmax(offsets > FARTHEST))
        raise InputError(
            f"{name} leaves the connected streets of {network.name} at its point {stray + 1:,} of {len(xy):,} "
            f"({xy[stray, 0]:.8g}, {xy[stray, 1]:.8g}). Trim the route to the network, or load a larger area."
        )
    tree = shapely.STRtree(streets.lines[edges])
    spots = [_spots(streets, tree, edges, corner) for corner in shapely.points(corners)]
    passed = _nodes_passed(streets, _cheapest(streets, spots))
    return [int(streets.nodes[node]) for node in _without_stubs(streets, passed)]


def _streets_around(network: Network, corners: FloatArray, unit: float) -> NearbyEdges:
    shapes = network.shapes
    if shapes is None:
        shapes = Shapes(np.arange(network.edge_count + 1) * 2, coordinates(network)[network.edges.ravel()])
    shapes = Shapes(shapes.starts, to_plane(network, shapes.points) / unit)
    margin = SURROUNDINGS + np.linalg.norm(np.diff(corners, axis=0), axis=1).max(initial=0)
    lows, highs = (extreme.reduceat(shapes.points, shapes.starts[:-1]) for extreme in (np.minimum, np.maximum))
    edges = np.flatnonzero(
        ((highs >= corners.min(axis=0) - margin) & (lows <= corners.max(axis=0) + margin)).all(axis=1)
    )
    starts, points = shapes.take(edges)
    lines = np.asarray(shapely.linestrings(points, indices=np.repeat(np.arange(len(edges)), np.diff(starts))))
    nodes, ends = np.unique(network.edges[edges], return_inverse=True)
    both_ways = np.concatenate((ends, ends[:, ::-1])).T
    lengths = np.tile(np.maximum(shapely.length(lines), 1e-3), 2)
    return NearbyEdges(nodes, ends, lines, coo_array((lengths, tuple(both_ways)), shape=(len(nodes),) * 2).tocsr())


def _best_part(streets: NearbyEdges, points: Geometries) -> tuple[Int64Array, FloatArray]:
    """Return the edges of the connected part that is nearest to most points, and each point's distance from it."""
    if not len(streets.lines):
        return np.empty(0, dtype=np.int64), np.full(len(points), np.inf)
    parts = connected_components(streets.graph, directed=False)[1][streets.ends[:, 0]]
    nearest = shapely.STRtree(streets.lines).query_nearest(points, all_matches=False)[1]
    edges = np.flatnonzero(parts == np.bincount(parts[nearest]).argmax())
    return edges, shapely.STRtree(streets.lines[edges]).query_nearest(points, all_matches=False, return_distance=True)[
        1
    ]


def _spots(streets: NearbyEdges, tree: shapely.STRtree, edges: Int64Array, corner: shapely.Point) -> Spots:
    closest = tree.query_nearest(corner, return_distance=True)[1][0]
    edges = edges[np.sort(tree.query(corner, "dwithin", closest + RIVAL_STREETS))]
    edges = edges[np.argsort(shapely.distance(streets.lines[edges], corner), kind="stable")[:MOST_CANDIDATES]]
    lines = streets.lines[edges]
    along = np.nan_to_num(shapely.line_locate_point(lines, corner))
    return Spots(edges, np.column_stack((along, shapely.length(lines) - along)), shapely.distance(lines, corner))


def _travel(streets: NearbyEdges, before: Spots, after: Spots) -> FloatArray:
    """Return the metres from each spot to each next one, for each end to leave by and each end to arrive by."""
    sources, rows = np.unique(streets.ends[before.edges], return_inverse=True)
    between = dijkstra(streets.graph, indices=sources)[rows[:, None, :, None], streets.ends[after.edges][None, :, None]]
    return before.to_ends[:, None, :, None] + between + after.to_ends[None, :, None, :]


def _cheapest(streets: NearbyEdges, spots: list[Spots]) -> list[Spots]:
    """Keep one spot for each corner."""
    costs, choices = STRAYING_COST * spots[0].offsets, []
    for before, after in pairwise(spots):
        along_one_edge = np.abs(before.to_ends[:, None, 0] - after.to_ends[:, 0])
        by_junctions = _travel(streets, before, after).min(axis=(2, 3))
        totals = costs[:, None] + np.where(before.edges[:, None] == after.edges, along_one_edge, by_junctions)
        choices.append(totals.argmin(axis=0))
        costs = totals.min(axis=0) + STRAYING_COST * after.offsets
    picks = [int(costs.argmin())]
    for choice in reversed(choices):
        picks.append(int(choice[picks[-1]]))
    return [Spots._make(part[[pick]] for part in spot) for spot, pick in zip(spots, picks[::-1], strict=True)]


def _nodes_passed(streets: NearbyEdges, spots: list[Spots]) -> list[int]:
    """Return the junctions between the spots. The line's two ends, and a turn right at a junction, take that too."""
    passed = []
    for number, spot in enumerate(spots):
        if number and spots[number - 1].edges[0] != spot.edges[0]:
            passed += _path(streets, spots[number - 1], spot)
        if number in (0, len(spots) - 1) or spot.to_ends.min() <= min(2 * WIGGLE, spot.to_ends.sum() / 10):
            passed.append(int(streets.ends[spot.edges[0], spot.to_ends.argmin()]))
    return passed


def _without_stubs(streets: NearbyEdges, passed: list[int]) -> list[int]:
    """Drop repeats, and steps there and back that are too short to be anything but noise."""
    kept: list[int] = []
    for node, _ in groupby(passed):
        if len(kept) > 1 and node == kept[-2] and streets.graph[node, kept[-1]] < SHORTEST_DETOUR:
            kept.pop()
        else:
            kept.append(node)
    return kept


def _path(streets: NearbyEdges, before: Spots, after: Spots) -> list[int]:
    leave, arrive = divmod(int(_travel(streets, before, after).argmin()), 2)
    start, path = streets.ends[before.edges[0], leave], [int(streets.ends[after.edges[0], arrive])]
    previous = dijkstra(streets.graph, indices=start, return_predecessors=True)[1]
    while path[-1] != start:
        path.append(int(previous[path[-1]]))
    return path[::-1]
