"""The buses that any line needs, and what they cost. A timetable's are counted from its trips on the network."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.fleet import operation_of
from kstep_core.evaluation.transit.stops import day_shifts, has_trips, usual_seconds
from kstep_core.plan import OFF_NETWORK, Costs, Headway, Line, Pattern, Trips
from kstep_core.units import SECONDS_PER_HOUR


class LineFigures(NamedTuple):
    """The buses that a line has in service, and their hours and cost in a year. Other modes have none."""

    line: Line
    buses: float
    vehicle_hours: float
    cost: float


def figures_of(line: Line, costs: Costs, assumptions: Assumptions) -> LineFigures:
    """Return what running a line takes.

    For a timetable, the buses are the mean number running on the network in the hour analysed, and the vehicle-hours
    are those of its whole day. Both have the layover added.
    """
    if not (line.running and line.is_bus):
        return LineFigures(line, 0, 0.0, 0.0)
    if isinstance(line.service, Headway):
        operation = operation_of(line, costs)
        return LineFigures(line, operation.buses, operation.vehicle_hours, operation.cost)
    begin, end = assumptions.hour_analysed
    in_the_hour = in_the_day = 0.0
    for pattern, trips in line.runs():
        if has_trips(pattern, trips):
            seconds = _seconds_running(pattern, trips, begin, end)
            in_the_hour += seconds[0]
            in_the_day += seconds[1]
    with_layover = 1 + costs.layover / 100
    vehicle_hours = in_the_day / SECONDS_PER_HOUR * with_layover * costs.days
    return LineFigures(line, in_the_hour / (end - begin) * with_layover, vehicle_hours, vehicle_hours * costs.rate)


def _seconds_running(pattern: Pattern, trips: Trips, begin: int, end: int) -> tuple[float, float]:
    """Return the seconds that a pattern's vehicles spend on the network between two times, and in the whole day."""
    on_network = np.concatenate(([False], pattern.calls.nodes != OFF_NETWORK, [False]))
    changes = np.flatnonzero(on_network[1:] != on_network[:-1])
    entries = changes[::2]
    exits = changes[1::2] - 1
    between = in_all = 0.0
    if len(trips.departures) and len(entries):
        enters = trips.departures[:, entries]
        leaves = np.maximum(trips.arrivals[:, exits], enters)
        in_all += float((leaves - enters).sum())
        for shift in day_shifts(enters.min(), leaves.max(), begin, end):
            between += float(np.maximum(np.minimum(leaves + shift, end) - np.maximum(enters + shift, begin), 0).sum())
    for opens, closes, headway in trips.periods.tolist():
        seconds = usual_seconds(pattern)
        in_all += float((seconds[exits] - seconds[entries]).sum()) * (closes - opens) / headway
        for shift in day_shifts(opens, closes + seconds[-1], begin, end):
            period = (opens + shift, closes + shift)
            ahead = _time_since(period, seconds[entries], begin, end) - _time_since(period, seconds[exits], begin, end)
            between += ahead / headway
    return between, in_all


def _time_since(period: tuple[int, int], delays: FloatArray, begin: int, end: int) -> float:
    """Return the integral, from `begin` to `end`, of how much of a period has passed at calls with some delays.

    Over the headway, that much is the number of vehicles that have passed the call.
    """

    def area(start: int, time: int) -> float:
        return float((np.maximum(time - start - delays, 0) ** 2).sum()) / 2

    opens, closes = period
    return area(opens, end) - area(opens, begin) - area(closes, end) + area(closes, begin)
