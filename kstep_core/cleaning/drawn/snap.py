"""Close the small gaps that drawing by hand leaves between street lines."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.shapes import number_points
from kstep_core.streets import Shapes

_METRES_PER_DEGREE = 111_195
_MOST_ENDS_MEETING = 16


def snap_ends(shapes: Shapes, levels: Int64Array, tolerance: float, *, on_globe: bool) -> tuple[Shapes, int]:
    """Return lines whose ends meet any line within `tolerance`, and how many ends moved.

    Ends go to other ends first. Those still loose go to the nearest line on their own level, which gains a vertex.
    """
    vertex = number_points(shapes.points, on_globe=on_globe)
    loose = np.zeros(len(vertex), dtype=bool)
    loose[_ends(shapes)] = np.bincount(vertex)[vertex[_ends(shapes)]] == 1
    gathered = _gather_ends(shapes, tolerance, on_globe)
    joined = _reach_lines(gathered, loose, levels, tolerance, on_globe)
    moved = (shapes.points[_ends(shapes)] != joined.points[_ends(joined)]).any(axis=1)
    return joined, int(moved.sum())


def _ends(shapes: Shapes) -> Int64Array:
    return np.concatenate((shapes.starts[:-1], shapes.starts[1:] - 1))


def in_metres(points: FloatArray, on_globe: bool) -> FloatArray:
    """Return points on a plane where short distances are true."""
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
    plane = in_metres(shapes.points, on_globe)[ends[example]]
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


class _Landings(NamedTuple):
    """The point `end` comes nearest to the segment that starts at the point `segment`, a share `along` its length."""

    end: Int64Array
    segment: Int64Array
    along: FloatArray

    def on(self, points: FloatArray) -> FloatArray:
        """Return where each landing is among `points`."""
        return points[self.segment] + self.along[:, None] * (points[self.segment + 1] - points[self.segment])


def _reach_lines(shapes: Shapes, loose: BoolArray, levels: Int64Array, tolerance: float, on_globe: bool) -> Shapes:
    """Move each spot that holds only `loose` points onto the nearest line that does not pass through it."""
    points = shapes.points.copy()
    plane = in_metres(points, on_globe)
    line = np.repeat(np.arange(len(levels)), np.diff(shapes.starts))
    vertex = number_points(points, on_globe=on_globe)
    free = ~np.isin(vertex, vertex[~loose])
    landings = _find_landings(plane, line, vertex, np.flatnonzero(free), levels[line], tolerance)
    end, segment, along = landings
    targets, feet = landings.on(points), landings.on(plane)

    # A fixed vertex within reach is used as it is, and so is the junction that the end before made on this segment.
    corner = segment + (along > 0.5)
    at_corner = (np.hypot(*(plane[corner] - plane[end]).T) <= tolerance) & ~free[corner]
    targets[at_corner] = points[corner[at_corner]]
    for index in np.flatnonzero((np.diff(segment) == 0) & ~at_corner[1:] & ~at_corner[:-1]).tolist():
        if np.hypot(*(feet[index] - feet[index + 1])) <= tolerance:
            targets[index + 1], feet[index + 1] = targets[index], feet[index]

    landing_of = np.full(len(points), -1)
    landing_of[vertex[end]] = np.arange(len(end))
    moving = landing_of[vertex] >= 0
    points[moving] = targets[landing_of[vertex[moving]]]
    gained = segment[~at_corner]
    counts = np.diff(shapes.starts) + np.bincount(line[gained], minlength=len(levels))
    return Shapes(starts_of(counts), np.insert(points, gained + 1, targets[~at_corner], axis=0))


def _find_landings(
    plane: FloatArray, line: Int64Array, vertex: Int64Array, ends: Int64Array, level: Int64Array, tolerance: float
) -> _Landings:
    """Return the nearest landing of each spot among `ends` that has one, in order along the lines."""
    segments = np.flatnonzero((line[:-1] == line[1:]) & (vertex[:-1] != vertex[1:]))
    tree = shapely.STRtree(shapely.linestrings(np.stack((plane[segments], plane[segments + 1]), axis=1)))
    found = tree.query(shapely.points(plane[ends]), predicate="dwithin", distance=tolerance)
    end, segment = ends[found[0]], segments[found[1]]
    own_line = np.isin(vertex[end] * len(plane) + line[segment], vertex[ends] * len(plane) + line[ends])
    allowed = ~own_line & (level[end] == level[segment])
    end, segment = end[allowed], segment[allowed]
    step, offset = plane[segment + 1] - plane[segment], plane[end] - plane[segment]
    along = np.clip((offset * step).sum(axis=1) / (step * step).sum(axis=1), 0, 1)
    order = np.lexsort((np.hypot(*(offset - along[:, None] * step).T), vertex[end]))
    nearest = order[np.diff(vertex[end[order]], prepend=-1) != 0]
    nearest = nearest[np.lexsort((along[nearest], segment[nearest]))]
    return _Landings(end[nearest], segment[nearest], along[nearest])
