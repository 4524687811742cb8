"""How often a line runs in the hour analysed."""

from weakref import WeakKeyDictionary

import numpy as np

from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.hours import departures_between
from kstep_core.evaluation.transit.stops import Working, has_trips
from kstep_core.plan import OFF_NETWORK, Headway, Line

_KNOWN: WeakKeyDictionary[Line, tuple[tuple[int, int], float | None]] = WeakKeyDictionary()


def headway_of(line: Line, assumptions: Assumptions) -> float | None:
    """Return a line's own headway or, for a timetable, the mean minutes between vehicles in its busier direction.

    It is None for a timetable with no trips in the hour analysed.
    """
    if isinstance(line.service, Headway):
        return line.service.minutes
    hour = assumptions.hour_analysed
    if line not in _KNOWN or _KNOWN[line][0] != hour:
        _KNOWN[line] = hour, _timetabled_headway(line, *hour)
    return _KNOWN[line][1]


def _timetabled_headway(line: Line, begin: int, end: int) -> float | None:
    vehicles = {0: 0.0, 1: 0.0}
    for pattern, trips in line.runs():
        nodes = pattern.calls.nodes
        if has_trips(pattern, trips) and (nodes != OFF_NETWORK).any():
            working = Working(line, pattern, trips, np.zeros(len(nodes), np.complex128), nodes)
            vehicles[pattern.direction] += float(departures_between(working, begin, end)[nodes != OFF_NETWORK].mean())
    busier = max(vehicles.values())
    return (end - begin) / 60 / busier if busier else None
