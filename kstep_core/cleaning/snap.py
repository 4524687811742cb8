"""Close the small gaps that drawing by hand leaves between street lines."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Shapes
from kstep_core.cleaning.shapes import number_points

_METRES_PER_DEGREE = 111_195
_MOST_ENDS_MEETING = 16


def snap_ends(shapes: Shapes, levels: Int64Array, tolerance: float, *, on_globe: bool) -> tuple[Shapes, int]:
    """Return lines whose ends meet any line within `tolerance`, and how many ends moved.

    Ends go to other ends first. Those still loose go to the nearest line on their own level, which gains a vertex.
    """
    gathered = _gather_ends(shapes, tolerance, on_globe)
    joined = _reach_lines(gathered, levels, tolerance, on_globe)
    moved = (shapes.points[_ends(shapes)] != joined.points[_ends(joined)]).any(axis=1)
    return joined, int(moved.sum())


def _ends(shapes: Shapes) -> Int64Array:
    return np.concatenate((shapes.starts[:-1], shapes.starts[1:] - 1))


def _in_metres(points: FloatArray, on_globe: bool) -> FloatArray:
    if not on_globe:
        return points
    east = (points[:, 0] - np.median(points[:, 0])) * np.cos(np.radians(points[:, 1]))
    return np.column_stack((east, points[:, 1])) * _METRES_PER_DEGREE


def _gather_ends(shapes: Shapes, tolerance: float, on_globe: bool) -> Shapes:
    """Move ends to the busiest end nearby. That one stays, so a chain of near ends never drags a point far."""
    ends = _ends(shapes)
    _, example, spot, uses = np.unique(
        number_points(shapes.points[ends], on_globe=on_globe),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    plane = _in_metres(shapes.points, on_globe)[ends[example]]
    _, near = KDTree(plane).query(plane, k=_MOST_ENDS_MEETING, distance_upper_bound=np.nextafter(tolerance, np.inf))
    goal = np.arange(len(plane))
    # The tree pads with the number after the last spot, which counts as settled.
    settled = np.append(near[:, 1] == len(plane), True)
    for busiest in np.argsort(-uses, kind="stable").tolist():
        if not settled[busiest]:
            joining = near[busiest][~settled[near[busiest]]]
            goal[joining], settled[joining] = busiest, True
    points = shapes.points.copy()
    points[ends] = points[ends[example[goal[spot]]]]
    return Shapes(shapes.starts, points)


def _reach_lines(shapes: Shapes, levels: Int64Array, tolerance: float, on_globe: bool) -> Shapes:
    points, ends = shapes.points.copy(), _ends(shapes)
    plane = _in_metres(points, on_globe)
    line = np.repeat(np.arange(len(levels)), np.diff(shapes.starts))
    vertex = number_points(points, on_globe=on_globe)
    # A line no longer than the tolerance would only fold back onto the line that it leaves.
    reach = np.tile(np.hypot(*(plane[shapes.starts[:-1]] - plane[shapes.starts[1:] - 1]).T), 2)
    loose = ends[(np.bincount(vertex)[vertex[ends]] == 1) & (reach > tolerance)]
    segments = np.flatnonzero((line[:-1] == line[1:]) & (vertex[:-1] != vertex[1:]))
    tree = shapely.STRtree(shapely.linestrings(np.stack((plane[segments], plane[segments + 1]), axis=1)))
    found = tree.query(shapely.points(plane[loose]), predicate="dwithin", distance=tolerance)
    end, segment = loose[found[0]], segments[found[1]]
    allowed = (line[end] != line[segment]) & (levels[line[end]] == levels[line[segment]])
    end, segment = end[allowed], segment[allowed]

    step, offset = plane[segment + 1] - plane[segment], plane[end] - plane[segment]
    along = np.clip((offset * step).sum(axis=1) / (step * step).sum(axis=1), 0, 1)
    order = np.lexsort((np.hypot(*(offset - along[:, None] * step).T), end))
    nearest = order[np.diff(end[order], prepend=-1) != 0]
    nearest = nearest[np.lexsort((along[nearest], segment[nearest]))]
    end, segment, along = end[nearest], segment[nearest], along[nearest]
    targets = points[segment] + along[:, None] * (points[segment + 1] - points[segment])

    # A vertex within reach is used as it is, and so is the junction that the end before made on this segment.
    is_loose = np.isin(np.arange(len(points)), loose)
    corner = segment + (along > 0.5)
    at_corner = (np.hypot(*(plane[corner] - plane[end]).T) <= tolerance) & ~is_loose[corner]
    targets[at_corner] = points[corner[at_corner]]
    feet = plane[segment] + along[:, None] * (plane[segment + 1] - plane[segment])
    for index in np.flatnonzero((np.diff(segment) == 0) & ~at_corner[1:] & ~at_corner[:-1]).tolist():
        if np.hypot(*(feet[index] - feet[index + 1])) <= tolerance:
            targets[index + 1], feet[index + 1] = targets[index], feet[index]
    points[end] = targets
    gained = segment[~at_corner]
    counts = np.diff(shapes.starts) + np.bincount(line[gained], minlength=len(levels))
    return Shapes(starts_of(counts), np.insert(points, gained + 1, targets[~at_corner], axis=0))
