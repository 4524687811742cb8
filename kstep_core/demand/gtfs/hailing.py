"""Hail-and-ride, as calls along the street: at each junction that is passed, and at short intervals between them.

Everything that counts from stops then counts it too, and in the same way.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.demand.gtfs.schedule import StopRun
from kstep_core.demand.gtfs.shapes import metres_along, part_between, points_at, way_of
from kstep_core.demand.gtfs.stop_times import ALIGHT, DROP_OFF, HAIL, PICK_UP
from kstep_core.demand.placing.doors import join_streets
from kstep_core.geometry import coordinates, metres_per_unit, to_plane
from kstep_core.network import Network

HAIL_NAME = "Hail and ride"

_SPACING_METRES = 50
_ON_THE_STREET_METRES = 20
_AT_A_STOP_METRES = 5


class Hailed(NamedTuple):
    """Runs with their calls along the street, and the positions of those, which are numbered after the feed's stops."""

    runs: list[StopRun]
    xy: FloatArray


def is_hailed(run: StopRun) -> bool:
    """Whether people may get on or off anywhere between some two stops of a run."""
    return bool(run.allows(HAIL | ALIGHT)[:-1].any())


def with_hail_calls(network: Network, runs: list[StopRun], xy: FloatArray, shapes: Mapping[str, FloatArray]) -> Hailed:
    """Return some runs, with calls added wherever one may be hailed on the network. `xy` places the feed's stops."""
    junctions = shapely.STRtree(shapely.points(to_plane(network, coordinates(network))))
    numbers: dict[tuple[float, ...], int] = {}
    hailed = []
    for run in runs:
        before, points = _calls_between(network, junctions, run, xy, shapes.get(run.shape_id))
        if not len(before):
            hailed.append(run)
            continue
        stops = [numbers.setdefault(tuple(point), len(xy) + len(numbers)) for point in points.tolist()]
        rules = PICK_UP * run.allows(HAIL)[before - 1] + DROP_OFF * run.allows(ALIGHT)[before - 1]
        hailed.append(
            run._replace(
                stops=np.insert(run.stops, before, stops),
                rules=np.insert(run.rules, before, rules),
                timings=[np.insert(timing, before, np.nan, axis=0) for timing in run.timings],
            )
        )
    return Hailed(hailed, np.array(list(numbers)).reshape(-1, 2))


def _calls_between(
    network: Network, junctions: shapely.STRtree, run: StopRun, xy: FloatArray, shape: FloatArray | None
) -> tuple[Int64Array, FloatArray]:
    """Return the call of the run that each new one comes before, and where it is."""
    before: list[int] = []
    found = [np.empty((0, 2))]
    placed = np.flatnonzero(np.isfinite(xy[run.stops, 0]))
    if is_hailed(run) and len(placed) > 1:
        way = way_of(network, xy[run.stops[placed]], shape)
        for step in np.flatnonzero(run.allows(HAIL | ALIGHT)[placed[:-1]]).tolist():
            stretch = part_between(network, way.points, way.metres[step], way.metres[step + 1])
            found.append(_along_stretch(network, junctions, stretch))
            before += [int(placed[step]) + 1] * len(found[-1])
    return np.array(before, np.int64), np.concatenate(found)


def _along_stretch(network: Network, junctions: shapely.STRtree, stretch: FloatArray) -> FloatArray:
    """Return the places to board between the two ends of a stretch, in order."""
    length = metres_along(network, stretch)[-1]
    if length <= 2 * _AT_A_STOP_METRES:
        return np.empty((0, 2))
    line = shapely.LineString(to_plane(network, stretch))
    passed = junctions.query(line, "dwithin", _ON_THE_STREET_METRES / metres_per_unit(network))
    at_junctions = length * shapely.line_locate_point(line, junctions.geometries[passed], normalized=True)
    inner = (at_junctions > _AT_A_STOP_METRES) & (at_junctions < length - _AT_A_STOP_METRES)

    # The gaps between junctions are divided evenly, so that both directions of a street get the same places.
    marks = np.concatenate(([0], np.sort(at_junctions[inner]), [length]))
    parts = np.maximum(np.rint(np.diff(marks) / _SPACING_METRES).astype(int), 1)
    divided = [np.linspace(marks[gap], marks[gap + 1], count + 1)[1:-1] for gap, count in enumerate(parts)]
    between = np.concatenate(divided)
    points = points_at(network, stretch, between).round(6)
    on_street = join_streets(network, points, _ON_THE_STREET_METRES).near if len(points) else np.zeros(0, np.bool_)
    order = np.argsort(np.concatenate((at_junctions[inner], between[on_street])), kind="stable")
    return np.concatenate((coordinates(network)[passed[inner]], points[on_street]))[order]
