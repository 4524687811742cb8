"""How long a bus takes, in whole milliseconds. Speeds are a timetable's, so they include the stops."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.plan import DEFAULT_TURN_SECONDS, Pace
from kstep_core.routing.graphs import kept_with, road_classes
from kstep_core.settings import Settings
from kstep_core.streets import Shapes

OTHER = "other"
DEFAULT_SPEEDS = {
    "motorway": 55.0,
    "trunk": 32.0,
    "busway": 24.0,
    "primary": 23.0,
    "secondary": 21.0,
    "tertiary": 19.0,
    "unclassified": 17.0,
    "residential": 15.0,
    "living_street": 10.0,
    "service": 10.0,
    OTHER: 18.0,
}
SIGNAL_SECONDS = 5
TURN_DEGREES = 45
HAIRPIN_DEGREES = 135
"""A turn as sharp as this counts twice."""

_HEADING_MILLIMETRES = 15_000  # A street's heading is taken over this much of it, past any kink at the junction.


def pace_of(settings: Settings) -> Pace:
    """Return the pace that some settings ask for."""
    turn_seconds = DEFAULT_TURN_SECONDS if settings.turn_seconds is None else settings.turn_seconds
    return Pace(tuple(dict(settings.speeds or ()).items()), turn_seconds)


class Timing(NamedTuple):
    """The time along each street and at each node's signals, and the heading in which each arc leaves its first node.

    Headings are in radians, and NaN where the network is not drawn or a node has no street to turn into.
    """

    streets: Int64Array
    signals: Int64Array
    headings: FloatArray
    tails: Int64Array
    turn: int

    def between(self, arrive: Int64Array, leave: Int64Array) -> Int64Array:
        """Return the time lost between each of some arcs and the one that follows it."""
        # Going straight on, the way ahead points opposite to the way back.
        off_straight = np.degrees(np.abs((self.headings[leave] - self.headings[arrive ^ 1]) % (2 * np.pi) - np.pi))
        turns = (off_straight > TURN_DEGREES).astype(np.int64) + (off_straight > HAIRPIN_DEGREES)
        return turns * self.turn + self.signals[self.tails[leave]]

    def along(self, arcs: Int64Array) -> int:
        """Return the time of a run of arcs."""
        return int(self.streets[arcs // 2].sum() + self.between(arcs[:-1], arcs[1:]).sum())


def timing_of(network: Network, pace: Pace) -> Timing:
    """Return a network's running times."""
    return kept_with(network, _timing, pace)


def _timing(network: Network, pace: Pace) -> Timing:
    streets, traffic = all_streets(network), traffic_of(network)
    assert streets.lengths is not None
    # Millimetres over metres a second are milliseconds.
    times = np.maximum(np.rint(streets.lengths * 3.6 / _speeds(network, dict(pace.speeds))), 1).astype(np.int64)
    signals = np.zeros(network.node_count, np.int64)
    if traffic.signals is not None:
        signals[traffic.signals] = 1000 * SIGNAL_SECONDS
    tails = streets.ends.ravel().astype(np.int64)
    headings = _headings(network)
    headings[np.bincount(tails, minlength=network.node_count)[tails] < 3] = np.nan
    return Timing(times, signals, headings, tails, round(1000 * pace.turn_seconds))


def _speeds(network: Network, chosen: dict[str, float]) -> FloatArray:
    """Return each street's km/h: the one chosen for its class, or else the source's, or else its class's default."""
    streets, own, known = all_streets(network), traffic_of(network).speeds, {*DEFAULT_SPEEDS, *road_classes(network)}
    if unknown := sorted(chosen.keys() - known):
        raise InputError(
            f"There is no road class {unknown[0]!r}. Choose from: {', '.join(sorted(known))}.", option="speeds"
        )
    listed = np.full(len(streets.ends), OTHER) if streets.classes is None else streets.classes.astype(str)
    names, class_of = np.unique(listed, return_inverse=True)
    classes = [name.removesuffix("_link") for name in names.tolist()]
    classes = [name if name in chosen or name in DEFAULT_SPEEDS else OTHER for name in classes]
    speeds = np.array([(DEFAULT_SPEEDS | chosen)[name] for name in classes], float)[class_of]
    if own is None:
        return speeds
    return np.where(np.isnan(own) | np.array([name in chosen for name in classes], bool)[class_of], speeds, own)


def _headings(network: Network) -> FloatArray:
    streets = all_streets(network)
    count = len(streets.ends)
    if network.xy is None or not count:
        return np.full(2 * count, np.nan)
    assert streets.lengths is not None
    starts, points = streets.shapes or Shapes(starts_of(np.full(count, 2)), network.xy[streets.ends.ravel()])
    if network.on_globe:
        points = points * (np.cos(np.radians(points[:, 1].mean())), 1)
    travelled = np.concatenate(([0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))
    first, last = starts[:-1], starts[1:] - 1
    stretch = (travelled[last] - travelled[first]) * np.minimum(_HEADING_MILLIMETRES / streets.lengths, 1)
    ahead = np.clip(np.searchsorted(travelled, travelled[first] + stretch), first + 1, last)
    behind = np.clip(np.searchsorted(travelled, travelled[last] - stretch, "right") - 1, first, last - 1)
    east, north = np.stack((points[ahead] - points[first], points[behind] - points[last]), axis=1).reshape(-1, 2).T
    return np.where((east != 0) | (north != 0), np.arctan2(north, east), np.nan)
