"""Bus speeds fitted to a city's own timetable, so that planned lines are timed as today's lines are.

Each direction of each bus line is matched to the streets. Its running time is modelled as a planned line's is:

    seconds = sum(metres of a class / speed of that class) + turns * turn_seconds + seconds at signals

Each speed, and the time of a turn, is its default scaled by one factor for the whole city and by another of its own.
The fit minimises the errors in the logarithm of the running time, with a pseudo-Huber loss so that a few odd lines
count for little, plus a ridge penalty on the own factors (Hoerl and Kennard, 1970). So a class that few lines use keeps
to the city's factor. The error is cross-validated by line, since the two directions of a line are much alike.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.network import Network, all_streets
from kstep_core.plan import DEFAULT_TURN_SECONDS, Line, Pace, Pattern, Plan, Timetable, Trips
from kstep_core.routing.map_matching import match_shape
from kstep_core.routing.timing import DEFAULT_SPEEDS, OTHER, timing_of
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH
from kstep_core.units import MM_PER_METRE

FEWEST_LINES = 5

_SHORTEST_METRES = 1000  # Timetables are in whole minutes, which says little about a shorter run.
_PLAUSIBLE_KMH = (3, 110)  # Times outside these are placeholders or mistakes.
_FOLDS = 10
_LINE_SPREAD = 0.15  # How far a line's time usually strays from any such model, as a logarithm.
_CLASS_SPREAD = 0.25  # How far a class may be expected to stray from the city's factor.

_CLASSES = tuple(DEFAULT_SPEEDS)
_DEFAULT_SECONDS = np.array([*(3.6 / speed for speed in DEFAULT_SPEEDS.values()), DEFAULT_TURN_SECONDS])
"""What a metre of each class takes, and then a turn."""


class SpeedFit(NamedTuple):
    """Speeds fitted to a timetable, and how well they predict it.

    Attributes
    ----------
    pace
        The speeds, for `Plan.pace`.
    lines
        How many lines they rest on.
    errors, default_errors
        For each direction of those lines, the predicted running time over the scheduled one, less 1. The first are
        from fits that left that line out, and the second from the default speeds.
    round_trip_errors
        The same as `errors` for each line, with its directions added up.
    matched_shares
        How much of each of those directions was matched to the network's streets. Only that part is timed.
    """

    pace: Pace
    lines: int
    errors: tuple[float, ...]
    default_errors: tuple[float, ...]
    round_trip_errors: tuple[float, ...]
    matched_shares: tuple[float, ...]

    @property
    def error(self) -> float:
        """The median error in the running time of a line that was left out of the fit, as a share."""
        return float(np.median(np.abs(self.errors)))

    @property
    def default_error(self) -> float:
        """The same for the default speeds."""
        return float(np.median(np.abs(self.default_errors)))


class _Runs(NamedTuple):
    """A row for each direction of a line. `amounts` has its metres of each class, and then its turns."""

    lines: Int64Array
    amounts: FloatArray
    signal_seconds: FloatArray
    scheduled_seconds: FloatArray
    default_seconds: FloatArray
    weights: FloatArray


def fit_speeds(today: Plan, depart_seconds: int, window_minutes: int = 60) -> SpeedFit | None:
    """Return the speeds that best explain the bus trips that are under way in a window of time.

    Only a feed's own timetables count. It returns None unless `FEWEST_LINES` bus lines run on these streets then.
    """
    network = today.network
    if network.xy is None or network.lengths is None or not network.edge_count:
        return None
    window = (depart_seconds, depart_seconds + 60 * window_minutes)
    classes = _class_numbers(network)
    rows = []
    for number, line in enumerate(today.running_lines):
        if line.is_bus and isinstance(line.service, Timetable):
            for pattern, seconds in _scheduled(line, window):
                if (row := _observe(network, classes, pattern, seconds)) is not None:
                    rows.append((number, *row))
    if len({row[0] for row in rows}) < FEWEST_LINES:
        return None
    runs = _Runs(*map(np.array, zip(*rows, strict=True)))

    # Each line counts once, whether it has one direction or two.
    _, line_of, directions = np.unique(runs.lines, return_inverse=True, return_counts=True)
    matched_shares = tuple(runs.weights.tolist())
    runs = runs._replace(weights=runs.weights / directions[line_of])
    folds = line_of % _FOLDS
    predicted = np.empty(len(folds))
    for fold in np.unique(folds):
        left_out = folds == fold
        unit_seconds = _fit(_Runs(*(column[~left_out] for column in runs)))
        predicted[left_out] = runs.amounts[left_out] @ unit_seconds + runs.signal_seconds[left_out]
    round_trip_errors = np.bincount(line_of, predicted) / np.bincount(line_of, runs.scheduled_seconds) - 1
    return SpeedFit(
        pace=_as_pace(_fit(runs)),
        lines=len(directions),
        errors=tuple((predicted / runs.scheduled_seconds - 1).tolist()),
        default_errors=tuple((runs.default_seconds / runs.scheduled_seconds - 1).tolist()),
        round_trip_errors=tuple(round_trip_errors.tolist()),
        matched_shares=matched_shares,
    )


def _class_numbers(network: Network) -> Int64Array:
    """Return the position in `_CLASSES` of the class whose speed each street has."""
    streets = all_streets(network)
    numbers = {name: number for number, name in enumerate(_CLASSES)}
    if streets.classes is None:
        return np.full(len(streets.ends), numbers[OTHER])
    return np.array([numbers.get(str(name).removesuffix("_link"), numbers[OTHER]) for name in streets.classes])


def _scheduled(line: Line, window: tuple[int, int]) -> Iterator[tuple[Pattern, FloatArray]]:
    """Yield each direction's commonest pattern in a window, with the median seconds to each of its calls."""
    commonest: dict[int, tuple[Pattern, FloatArray]] = {}
    for pattern, trips in line.runs():
        if len(pattern.calls.names) < 2:
            continue
        elapsed = _under_way(pattern, trips, window)
        if len(elapsed) and (pattern.direction not in commonest or len(elapsed) > len(commonest[pattern.direction][1])):
            commonest[pattern.direction] = (pattern, elapsed)
    for pattern, elapsed in commonest.values():
        yield pattern, np.median(elapsed, axis=0)


def _under_way(pattern: Pattern, trips: Trips, window: tuple[int, int]) -> FloatArray:
    """Return a row for each trip that is under way in a window: the seconds from its first stop to each."""
    start, end = window
    running = (trips.departures[:, 0] < end) & (trips.arrivals[:, -1] >= start)
    fixed = np.maximum(trips.arrivals[running] - trips.departures[running, :1], 0)
    # Trips with no fixed phase all take the pattern's usual times.
    usual = pattern.calls.seconds
    firsts, lasts, headways = trips.periods.T
    overlaps = np.minimum(lasts, end) - np.maximum(firsts, start - usual[-1])
    count = int(np.ceil(overlaps / np.maximum(headways, 1))[overlaps > 0].sum())
    return np.vstack((fixed, np.tile(usual, (count, 1))))


def _observe(
    network: Network, classes: Int64Array, pattern: Pattern, seconds: FloatArray
) -> tuple[FloatArray, float, float, float, float] | None:
    """Return a row of `_Runs`, without its line, for the parts of a pattern that are on the network's streets."""
    metres = pattern.calls.metres
    shape = pattern.calls.xy if pattern.shape is None else pattern.shape
    if not (metres[-1] > 0 and np.isfinite(shape).all()):
        return None
    lengths = all_streets(network).lengths
    assert lengths is not None
    timing = timing_of(network, Pace())
    amounts = np.zeros(len(_DEFAULT_SECONDS))
    signal_seconds = scheduled_seconds = default_seconds = share = 0.0
    for match in match_shape(network, shape):
        streets = match.arcs // 2
        amounts[:-1] += np.bincount(classes[streets], lengths[streets] * match.shares / MM_PER_METRE, len(_CLASSES))
        at_junctions = timing.between(match.arcs[:-1], match.arcs[1:]).sum() / 1000
        at_signals = timing._replace(turn=0).between(match.arcs[:-1], match.arcs[1:]).sum() / 1000
        amounts[-1] += (at_junctions - at_signals) / DEFAULT_TURN_SECONDS
        signal_seconds += at_signals
        default_seconds += at_junctions + timing.streets[streets] @ match.shares / 1000
        entered, left = np.interp(np.array([match.start, match.end]) * metres[-1], metres, seconds)
        scheduled_seconds += left - entered
        share += match.end - match.start
    driven = amounts[:-1].sum()
    slowest, fastest = _PLAUSIBLE_KMH
    if driven < _SHORTEST_METRES or not slowest * scheduled_seconds <= 3.6 * driven <= fastest * scheduled_seconds:
        return None
    # A feed may time only the two ends of a line, so one that is mostly beyond the network says less about it.
    return amounts, signal_seconds, scheduled_seconds, default_seconds, share


def _fit(runs: _Runs) -> FloatArray:
    """Return the seconds that a metre of each class takes, and then a turn."""

    def unit_seconds(logarithms: FloatArray) -> FloatArray:
        return _DEFAULT_SECONDS * np.exp(logarithms[0] + logarithms[1:])

    def residuals(logarithms: FloatArray) -> FloatArray:
        predicted = runs.amounts @ unit_seconds(logarithms) + runs.signal_seconds
        errors = np.log(predicted / runs.scheduled_seconds) / _LINE_SPREAD
        # Squared, this is the pseudo-Huber loss. SciPy's own option for it would soften the ridge penalty too.
        softened = errors * np.sqrt(2 / (1 + np.hypot(1, errors)))
        return np.concatenate((softened * np.sqrt(runs.weights), logarithms[1:] / _CLASS_SPREAD))

    return unit_seconds(least_squares(residuals, np.zeros(1 + len(_DEFAULT_SECONDS))).x)


def _as_pace(unit_seconds: FloatArray) -> Pace:
    speeds = np.clip(3.6 / unit_seconds[:-1], SLOWEST_KMH, FASTEST_KMH).round(1)
    return Pace(tuple(zip(_CLASSES, speeds.tolist(), strict=True)), round(float(unit_seconds[-1]), 1))
