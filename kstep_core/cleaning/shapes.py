"""Geometry as plain arrays: read out of Shapely, and fitted to the edges that it draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.wkt import Geometries
from kstep_core.streets import Shapes

_DEGREE_DECIMALS, _FLAT_DECIMALS = 9, 7
_POINT, _LINE, _RING, _MULTILINE, _COLLECTION = 0, 1, 2, 5, 7


def point_coordinates(geometries: Geometries) -> FloatArray:
    """Return the x and y of each point, and NaN for anything else."""
    import shapely

    xy = np.full((len(geometries), 2), np.nan)
    points = (shapely.get_type_id(geometries) == _POINT) & ~shapely.is_empty(geometries)
    xy[points] = shapely.get_coordinates(geometries[points])
    return xy


def line_parts(geometries: Geometries) -> tuple[Shapes, Int64Array]:
    """Return every unbroken line with finite coordinates, and the number of the geometry that it is part of."""
    import shapely

    kinds = shapely.get_type_id(geometries)
    owners = np.flatnonzero(np.isin(kinds, (_LINE, _RING, _MULTILINE, _COLLECTION)))
    parts = geometries[owners]
    if (kinds[owners] >= _MULTILINE).any():
        several = (kinds[owners] >= _MULTILINE) & (shapely.get_num_geometries(parts) > 1)
        parts[several] = shapely.line_merge(parts[several])
        parts, index = shapely.get_parts(parts, return_index=True)
        is_line = np.isin(shapely.get_type_id(parts), (_LINE, _RING, _MULTILINE))
        parts, owners = parts[is_line], owners[index[is_line]]
    points, part_of = shapely.get_coordinates(parts, return_index=True)
    counts = np.bincount(part_of, minlength=len(parts))
    usable = counts > 1
    usable[part_of[~np.isfinite(points).all(axis=1)]] = False
    return Shapes(starts_of(counts[usable]), points[usable[part_of]]), owners[usable]


def one_line_each(geometries: Geometries) -> Shapes:
    """Return one shape for each geometry, its parts run together. It has no points where there is no line."""
    parts, owners = line_parts(geometries)
    counts = np.bincount(owners, weights=np.diff(parts.starts), minlength=len(geometries))
    return Shapes(starts_of(counts.astype(np.int64)), parts.points)


def straight_shapes(ends: FloatArray) -> Shapes:
    """Return a line for each row of x and y, twice over. It has no points where one is missing."""
    whole = np.isfinite(ends).all(axis=1)
    return Shapes(starts_of(np.where(whole, 2, 0)), ends[whole].reshape(-1, 2))


def shape_ends(shapes: Shapes) -> tuple[BoolArray, FloatArray]:
    """Return which shapes have points, and the first and last point of each that does."""
    drawn = np.diff(shapes.starts) > 0
    return drawn, shapes.points[np.column_stack((shapes.starts[:-1][drawn], shapes.starts[1:][drawn] - 1))]


def number_rows(columns: Sequence[NDArray[Any]]) -> Int64Array:
    """Number the distinct rows of some columns from 0, in sorted order, and return each row's number."""
    order = np.lexsort(columns[::-1])
    is_new = np.zeros(len(order), dtype=bool)
    for column in columns:
        is_new[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def number_points(points: FloatArray, *, on_globe: bool) -> Int64Array:
    """Number the distinct points from west to east. Those that differ only by rounding error share a number."""
    return number_rows(list(np.round(points, _DEGREE_DECIMALS if on_globe else _FLAT_DECIMALS).T))


def positions_from_shapes(shapes: Shapes, edges: NDArray[np.integer], node_count: int) -> FloatArray:
    """Return where the shapes put each node, NaN where none does.

    A shape may run against its edge. It is taken the way round that the other shapes at its nodes agree with.
    """
    xy = np.full((node_count, 2), np.nan)
    drawn, ends = shape_ends(shapes)
    if not drawn.any():
        return xy
    nodes = edges[drawn].astype(np.int64)
    spots = number_rows(list(ends.reshape(-1, 2).T)).reshape(-1, 2)
    nodes = np.where(runs_against(spots, nodes)[:, None], nodes[:, ::-1], nodes).ravel()
    order = np.lexsort((spots.ravel(), nodes))
    first = order[np.diff(nodes[order], prepend=-1) != 0]
    xy[nodes[first]] = ends.reshape(-1, 2)[first]
    return xy


def runs_against(spots: Int64Array, nodes: Int64Array) -> BoolArray:
    """Mark the shapes whose two ends, at numbered `spots`, more of the others pair with their nodes in reverse."""
    claims = np.stack((spots, spots[:, ::-1])) * (nodes.max() + 1) + nodes
    _, claim, votes = np.unique(claims, return_inverse=True, return_counts=True)
    forwards, backwards = votes[claim].sum(axis=2)
    return backwards > forwards


def share_astray(shapes: Shapes, edges: NDArray[np.integer], xy: FloatArray) -> float:
    """Return the share of shapes that end further from their nodes than a usual edge is long."""
    drawn, ends = shape_ends(shapes)
    if not drawn.any():
        return 0.0
    gaps = np.minimum(*_gaps(ends, xy[edges[drawn]]))
    return float(np.mean(gaps > np.median(np.hypot(*(ends[:, 0] - ends[:, 1]).T))))


def fit_shapes(shapes: Shapes, edges: NDArray[np.integer], xy: FloatArray) -> Shapes:
    """Return shapes that run from each edge's first node to its second, straight where none was given."""
    drawn, ends = shape_ends(shapes)
    forwards, backwards = _gaps(ends, xy[edges[drawn]])
    turned = shapes.take(np.flatnonzero(drawn), backwards < forwards)
    counts = np.maximum(np.diff(shapes.starts), 2)
    starts = starts_of(counts)
    points = np.empty((starts[-1], 2))
    points[np.repeat(drawn, counts)] = turned.points
    points[starts[:-1]], points[starts[1:] - 1] = xy[edges[:, 0]], xy[edges[:, 1]]
    return Shapes(starts, points)


def _gaps(ends: FloatArray, nodes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how far each shape's ends are from its nodes in all, taken forwards and taken backwards."""
    forwards, backwards = (np.linalg.norm(way - nodes, axis=2).sum(axis=1) for way in (ends, ends[:, ::-1]))
    return forwards, backwards
