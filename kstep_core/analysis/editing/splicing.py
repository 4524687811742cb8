"""Putting new calls into a pattern of a feed's line, in its stops, its shape and the times of all its trips."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from kstep_core.analysis.editing.ground import from_metres, in_metres, metres_to_points
from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.errors import InputError
from kstep_core.geometry import coordinates
from kstep_core.naming import junction_name
from kstep_core.network import Network
from kstep_core.plan import Calls, Line, Pattern, Timetable, Trips


class Splice(NamedTuple):
    """New calls for a pattern, in the place of all those after call `before` and ahead of call `after`.

    `before` is None where they become its first calls, and `after` is None where they become its last. Their metres
    and seconds count from `before`, or from the first of them. `span` has the same two figures for `after`.
    With `keeps_times`, every trip reaches `after` when it did before.
    """

    before: int | None
    after: int | None
    calls: Calls
    span: tuple[float, float]
    keeps_times: bool = False


def calls_at(network: Network, junctions: Int32Array, metres: FloatArray, seconds: FloatArray) -> Calls:
    """Return calls at some junctions."""
    names = tuple(junction_name(network, junction) for junction in junctions.tolist())
    everywhere = np.ones(len(junctions), np.bool_)
    return Calls(coordinates(network)[junctions], names, junctions, metres, seconds, everywhere, everywhere)


def take_calls(calls: Calls, part: slice) -> Calls:
    """Return a run of some calls."""
    return Calls._make(field[part] for field in calls)


def track_of(network: Network, pattern: Pattern) -> tuple[shapely.LineString, FloatArray]:
    """Return a pattern's shape in metres, and how far along that each of its calls is."""
    track = shapely.LineString(in_metres(network, pattern.calls.xy if pattern.shape is None else pattern.shape))
    return track, metres_to_points(track, in_metres(network, pattern.calls.xy))


def spliced(network: Network, line: Line, index: int, splice: Splice, way: FloatArray | None = None) -> Line:
    """Return a line with a splice made in one of its patterns. `way` is the new stretch in metres, if that changes."""
    pattern = line.patterns[index]
    calls = _spliced_calls(pattern.calls, splice)
    if len(calls.names) < 2:
        raise InputError(f"Line {line.name} needs at least two stops. Switch it off or delete it instead.")
    changed = replace(pattern, calls=calls)
    if way is not None:
        changed = replace(changed, shape=_spliced_shape(network, pattern, splice, way))
    service = line.service
    if isinstance(service, Timetable):
        trips = _spliced_trips(service.trips[index], pattern.calls, splice)
        service = Timetable((*service.trips[:index], trips, *service.trips[index + 1 :]))
    return replace(line, patterns=(*line.patterns[:index], changed, *line.patterns[index + 1 :]), service=service)


def _kept_parts(splice: Splice) -> tuple[slice, slice]:
    head = slice(0 if splice.before is None else splice.before + 1)
    tail = slice(0) if splice.after is None else slice(splice.after, None)
    return head, tail


def _spliced_calls(calls: Calls, splice: Splice) -> Calls:
    head, tail = (take_calls(calls, part) for part in _kept_parts(splice))
    new = splice.calls
    for measure, span in zip(("metres", "seconds"), splice.span, strict=True):
        start = getattr(head, measure)[-1] if head.names else 0.0
        onward = getattr(tail, measure)
        new = new._replace(**{measure: start + getattr(new, measure)})
        tail = tail._replace(**{measure: start + span + onward - onward[:1]})
    joined = Calls._make(np.concatenate(list(map(np.asarray, fields))) for fields in zip(head, new, tail, strict=True))
    return joined._replace(names=(*head.names, *new.names, *tail.names))


def _spliced_shape(network: Network, pattern: Pattern, splice: Splice, way: FloatArray) -> FloatArray:
    track, along = track_of(network, pattern)
    parts = [way]
    if splice.before is not None:
        parts.insert(0, shapely.get_coordinates(substring(track, 0, along[splice.before])))
    if splice.after is not None:
        parts.append(shapely.get_coordinates(substring(track, along[splice.after], track.length)))
    return from_metres(network, np.concatenate(parts))


def _spliced_trips(trips: Trips, calls: Calls, splice: Splice) -> Trips:
    """Return the trips with the new calls. They leave `before` as they did, or else reach `after` as they did."""
    head, tail = _kept_parts(splice)
    span = round(splice.span[1])
    periods = trips.periods
    if splice.before is not None:
        start = trips.departures[:, [splice.before]]
    else:
        assert splice.after is not None
        start = np.maximum(trips.arrivals[:, [splice.after]] - span, 0)
        later = round(calls.seconds[splice.after]) - span
        periods = np.maximum(periods + np.array([later, later, 0]), 0).astype(np.int32)
    new = start + np.rint(splice.calls.seconds)
    delay = start + span - trips.arrivals[:, tail][:, :1]
    if splice.keeps_times:
        assert splice.after is not None
        # Each trip takes its own time over the stretch, and a new call gets its share of that.
        taken = trips.arrivals[:, [splice.after]] - start
        new = start + np.floor(taken * splice.calls.seconds / max(splice.span[1], 1))
        delay = np.zeros_like(delay)
    arrivals, departures = (
        np.hstack((times[:, head], new, times[:, tail] + delay)).astype(np.int32)
        for times in (trips.arrivals, trips.departures)
    )
    return Trips(arrivals, departures, periods)
