"""A timetable's headway and hours, as someone who waits at a stop meets it."""

from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.stops import day_shifts
from kstep_core.plan import OFF_NETWORK, Headway, Line, Trips
from kstep_core.units import SECONDS_PER_HOUR

# Waits within this factor of each other are of one kind, as a peak's and an evening's often are.
_ALIKE = 3
_LONG_WAIT_MINUTES = 120
_LEAST_MINUTES_BESIDE_A_BREAK = 180
_WAITS_THAT_MAKE_A_RHYTHM = 4

_KNOWN: WeakKeyDictionary[Line, tuple[tuple[int, int], float | None]] = WeakKeyDictionary()


def headway_of(line: Line, assumptions: Assumptions) -> float | None:
    """Return a line's own headway or, for a timetable, its mean wait in minutes during the hour analysed.

    That is at the stop on the network which it leaves most often then, in one direction. It is None if the timetable
    has no `usual_headway` at that stop, or if the hour lies outside its spells of service.
    """
    if isinstance(line.service, Headway):
        return line.service.minutes
    hour = assumptions.hour_analysed
    if line not in _KNOWN or _KNOWN[line][0] != hour:
        _KNOWN[line] = hour, _headway_between(line, *hour)
    return _KNOWN[line][1]


def _headway_between(line: Line, begin: int, end: int) -> float | None:
    def is_in_the_hour(firsts: FloatArray, lasts: FloatArray) -> BoolArray:
        """Mark the spans of time, each from a first second until just before a last, that overlap the hour."""
        marks = np.zeros(len(firsts), np.bool_)
        for shift in day_shifts(firsts[0], lasts[-1], begin, end):
            marks |= (firsts + shift < end) & (lasts + shift > begin)
        return marks

    def busyness(times: FloatArray) -> tuple[int, int]:
        return int(is_in_the_hour(times, times + 1).sum()), len(times)

    stops = [times for times in _departures_by_stop(line, on_network=True) if len(times)]
    departures = max(stops, key=busyness, default=np.zeros(0))
    if _usual_wait(departures) is None:
        return None
    waits = np.diff(departures) / 60
    met = waits[is_in_the_hour(departures[:-1], departures[1:]) & ~_breaks(waits)]
    return float(met.mean()) if len(met) else None


def usual_headway(line: Line) -> float | None:
    """Return the usual minutes between departures at a line's busiest stop in one direction, if they are regular.

    That is the median wait, provided that waits like it fill half of the hours of service. Where buses come in
    bunches they do not, and the wait between bunches is taken, if it recurs. A few trips at each peak have no headway.
    """
    return _usual_wait(max(_departures_by_stop(line), key=len, default=np.zeros(0)))


def _usual_wait(departures: FloatArray) -> float | None:
    waits = np.sort(np.diff(departures)) / 60
    is_break = _breaks(waits)
    waits = waits[~is_break]
    if not len(waits) or (is_break.any() and waits.sum() < _LEAST_MINUTES_BESIDE_A_BREAK):
        return None
    if 2 * waits[waits <= _ALIKE * _lower_median(waits)].sum() >= waits.sum():
        return float(np.median(waits))

    # Half of the time passes in waits at least this long.
    met = waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)]
    between_bunches = waits[_ALIKE * waits >= met]
    return float(np.median(between_bunches)) if len(between_bunches) >= _WAITS_THAT_MAKE_A_RHYTHM else None


def service_spells(line: Line) -> list[tuple[float, float]]:
    """Return the seconds at which the first trip and the last set out, for each spell of service between breaks."""
    starts: list[np.ndarray] = [np.zeros(0)]
    for _, trips in line.runs():
        starts += [trips.departures[:, 0], _period_starts(trips)]
    times = np.unique(np.concatenate(starts))
    spells = np.split(times, np.flatnonzero(_breaks(np.diff(times) / 60)) + 1)
    return [(float(spell[0]), float(spell[-1])) for spell in spells if len(spell)]


def unbroken_day(line: Line) -> Headway:
    """Return the usual headway for as many hours as a line runs, from the start of its longest spell of service.

    Its breaks are left out, so that one night trip does not make a line run all day and all night.
    """
    spells = np.array(service_spells(line)) / SECONDS_PER_HOUR
    if not len(spells):
        return Headway()
    hours = spells[:, 1] - spells[:, 0]
    return Headway(hours=float(np.clip(hours.sum(), 1, 24)), start=float(spells[hours.argmax(), 0] % 24))


def _breaks(waits: FloatArray) -> BoolArray:
    """Mark the waits, in minutes, that are breaks in the service: long ones, unless the line always has them."""
    is_long = waits > _LONG_WAIT_MINUTES
    if len(waits) < 2:
        return is_long
    return is_long & (waits > _ALIKE * _lower_median(waits))


def _lower_median(waits: FloatArray) -> float:
    return float(np.quantile(waits, 0.5, method="lower"))


def _period_starts(trips: Trips) -> FloatArray:
    return np.concatenate([np.zeros(0), *(np.arange(*period) for period in trips.periods.tolist())])


def _departures_by_stop(line: Line, *, on_network: bool = False) -> list[FloatArray]:
    """Return the distinct seconds at which the line leaves each stop in each direction, or each stop `on_network`."""
    leaving: dict[tuple, list[np.ndarray]] = {}
    for pattern, trips in line.runs():
        calls = pattern.calls
        times = np.concatenate((trips.departures, _period_starts(trips)[:, None] + calls.seconds))
        # A pattern that goes out and back passes a stop twice, and those are two directions.
        visits: Counter[tuple] = Counter()
        counts = calls.pick_up & (calls.nodes != OFF_NETWORK) if on_network else calls.pick_up
        for call in np.flatnonzero(counts[:-1]).tolist():
            stop = (pattern.direction, *calls.xy[call].tolist())
            visits[stop] += 1
            leaving.setdefault((*stop, visits[stop]), []).append(times[:, call])
    return [np.unique(np.concatenate(times)) for times in leaving.values()]
