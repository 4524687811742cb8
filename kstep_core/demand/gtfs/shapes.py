"""A feed's shapes: reading them, dropping stray points, and finding the part that a run of stops uses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.coordinates import geodesic_metres
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stream import Reader, floats, numbers_in
from kstep_core.geometry import from_space, metres_per_unit, to_space
from kstep_core.network import Network
from kstep_core.sources.raw.limits import check_counts

_JUMP_METRES = 1000
_SPIKE_RATIO = 3
_ANOTHER_REGION_METRES = 100_000
_OFF_THE_SHAPE_METRES = 300
_SAME_POINT_METRES = 0.5
# Where a shape passes the stops twice, this cost for each metre used picks the shorter way.
_COST_OF_LENGTH = 0.02


class Way(NamedTuple):
    """The way from a run's first stop to its last, and how far along it each stop is.

    Unless it is `from_shape`, it goes straight from stop to stop.
    """

    points: FloatArray
    metres: FloatArray
    from_shape: bool


class _Fit(NamedTuple):
    """Where stops lie on a shape: the metres along it, and the metres off it."""

    along: FloatArray
    offsets: FloatArray


def read_shapes(
    network: Network, reader: Reader, member: Member | None, stops: Mapping[str, FloatArray]
) -> dict[str, FloatArray]:
    """Return the longitudes and latitudes of some shapes, given the positions of the stops on each."""
    if member is None or not stops:
        return {}
    ids = sorted(stops)
    columns = ("shape_pt_lon", "shape_pt_lat", "shape_pt_sequence")
    parts = [np.empty((0, 4))]
    count = 0
    for batch in reader.batches(member, ("shape_id", *columns)):
        owners = numbers_in(batch["shape_id"], pa.array(ids))
        kept = batch.filter(owners >= 0)
        check_counts(member.name, rows=(count := count + len(kept)))
        part = np.column_stack((*(floats(kept[column]) for column in columns), owners[owners >= 0]))
        parts.append(part[(np.abs(part[:, :3]) <= (180, 90, np.inf)).all(axis=1)])
        reader.tally(member, "points with no position or no sequence were left out", len(part) - len(parts[-1]))
    points = np.concatenate(parts)
    parts.clear()
    order = np.lexsort((points[:, 2], points[:, 3]))
    lines = np.split(points[order, :2], np.searchsorted(points[order, 3], np.arange(1, len(ids))))
    shapes = {}
    for shape_id, line in zip(ids, lines, strict=True):
        is_stray = _strays(to_space(network, line), to_space(network, stops[shape_id]))
        reader.tally(member, "stray points, far from the rest of their line, were left out", is_stray.sum())
        if (~is_stray).sum() > 1:
            shapes[shape_id] = line[~is_stray]
    return shapes


def step_metres(network: Network, xy: FloatArray) -> FloatArray:
    """Return the metres from each point to the next."""
    if network.on_globe:
        return geodesic_metres(xy[:-1], xy[1:])
    return np.linalg.norm(np.diff(xy, axis=0), axis=1) * metres_per_unit(network)


def metres_along(network: Network, xy: FloatArray) -> FloatArray:
    """Return the metres from the first point to each."""
    return np.concatenate(([0], np.cumsum(step_metres(network, xy))))


def points_at(network: Network, xy: FloatArray, metres: FloatArray) -> FloatArray:
    """Return the points that lie some distances along a line."""
    along = metres_along(network, xy)
    points = np.column_stack([np.interp(metres, along, axis) for axis in to_space(network, xy).T])
    return from_space(network, points)


def part_between(network: Network, xy: FloatArray, start: float, end: float) -> FloatArray:
    """Return the part of a line between two distances along it."""
    along = metres_along(network, xy)
    ends = points_at(network, xy, np.array([start, end]))
    for index, metres in enumerate((start, end)):
        nearest = np.abs(along - metres).argmin()
        if abs(along[nearest] - metres) <= _SAME_POINT_METRES:
            ends[index] = xy[nearest]
    between = (along > start + _SAME_POINT_METRES) & (along < end - _SAME_POINT_METRES)
    return np.concatenate((ends[:1], xy[between], ends[1:]))


def way_of(network: Network, stops: FloatArray, shape: FloatArray | None) -> Way:
    """Return the way that a run of stops takes. A shape that most of them are far from is not theirs."""
    straight = Way(stops, metres_along(network, stops), from_shape=False)
    if shape is None or len(stops) < 2:
        return straight
    fit = _fit(network, stops, shape)
    if fit.offsets.max() > _OFF_THE_SHAPE_METRES:
        # Some feeds give both directions one shape.
        backwards = _fit(network, stops, shape[::-1])
        if backwards.offsets.sum() < fit.offsets.sum() / 2:
            shape = shape[::-1]
            fit = backwards
    on_shape = np.flatnonzero(fit.offsets <= _OFF_THE_SHAPE_METRES)
    if len(on_shape) < max(2, len(stops) / 3):
        return straight

    # Where the shape stops short, the way goes on straight from stop to stop.
    first, last = on_shape[[0, -1]]
    used = part_between(network, shape, fit.along[first], fit.along[last])
    points = np.concatenate((stops[:first], used, stops[last + 1 :]))
    along = metres_along(network, points)
    start, end = along[[first, first + len(used) - 1]]
    middle = np.interp(fit.along[first : last + 1], fit.along[[first, last]], (start, end))
    return Way(points, np.concatenate((along[:first], middle, along[first + len(used) :])), from_shape=True)


def _strays(points: FloatArray, stops: FloatArray) -> BoolArray:
    """Mark the points that a shape jumps to, where it has no stop: in another region, or there and straight back."""
    is_stray = np.zeros(len(points), np.bool_)
    if len(points) < 2 or np.linalg.norm(np.diff(points, axis=0), axis=1).max() <= _JUMP_METRES:
        return is_stray
    to_stop = KDTree(stops).query(points)[0]
    too_far = max(_ANOTHER_REGION_METRES, _SPIKE_RATIO * float(np.linalg.norm(np.ptp(stops, axis=0))))
    jumps = np.flatnonzero(np.linalg.norm(np.diff(points, axis=0), axis=1) > _JUMP_METRES) + 1
    for piece in np.split(np.arange(len(points)), jumps):
        nearest = to_stop[piece].min()
        is_stray[piece] = nearest > too_far
        if nearest > _OFF_THE_SHAPE_METRES and piece[0] > 0 and piece[-1] < len(points) - 1:
            before, first, last, after = points[[piece[0] - 1, piece[0], piece[-1], piece[-1] + 1]]
            shorter_leg = min(float(np.linalg.norm(first - before)), float(np.linalg.norm(after - last)))
            is_stray[piece] |= shorter_leg > _SPIKE_RATIO * np.linalg.norm(after - before)
    return is_stray


def _fit(network: Network, stops: FloatArray, shape: FloatArray) -> _Fit:
    """Place stops on a shape in their order, as near to it as they can be in all.

    The nearest point alone would be wrong on a loop, or on a street that is driven both ways. So this is the
    Viterbi algorithm, with a stop for each step and the shape's segments for its states.
    """
    corners = to_space(network, shape)
    steps = np.diff(corners, axis=0)
    squares = np.maximum(np.einsum("ij,ij->i", steps, steps), 1e-12)
    along_shape = metres_along(network, shape)
    lengths = np.diff(along_shape)
    segments = np.arange(len(steps))

    def project(stop: FloatArray) -> _Fit:
        to_stop = stop - corners[:-1]
        shares = np.clip(np.einsum("ij,ij->i", to_stop, steps) / squares, 0, 1)
        gaps = to_stop - shares[:, None] * steps
        return _Fit(along_shape[:-1] + shares * lengths, np.sqrt(np.einsum("ij,ij->i", gaps, gaps)))

    points = to_space(network, stops)
    previous = project(points[0])
    costs = previous.offsets - _COST_OF_LENGTH * previous.along
    origins = []
    for point in points[1:]:
        here = project(point)
        least = np.minimum.accumulate(costs)
        cheapest = np.maximum.accumulate(np.where(costs == least, segments, 0))
        by_moving_on = np.concatenate(([np.inf], least[:-1]))
        by_staying = costs + np.maximum(previous.along - here.along, 0)
        origins.append(np.where(by_staying <= by_moving_on, segments, cheapest[segments - 1]).astype(np.int32))
        costs = np.minimum(by_staying, by_moving_on) + here.offsets
        previous = here

    backwards = [int(np.argmin(costs + _COST_OF_LENGTH * previous.along))]
    for origin in reversed(origins):
        backwards.append(int(origin[backwards[-1]]))
    chosen = np.array(backwards[::-1])
    shares = np.clip(np.einsum("ij,ij->i", points - corners[chosen], steps[chosen]) / squares[chosen], 0, 1)
    along = np.maximum.accumulate(along_shape[chosen] + shares * lengths[chosen])
    return _Fit(along, np.linalg.norm(to_space(network, points_at(network, shape, along)) - points, axis=1))
