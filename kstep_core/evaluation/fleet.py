"""The buses that a line at a regular headway needs, and what they cost."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kstep_core.plan import OFF_NETWORK, Costs, Headway, Line, Pattern


class Operation(NamedTuple):
    """The minutes of a round trip with its layover, the buses in service, and their hours and cost in a year."""

    cycle_minutes: float
    buses: int
    vehicle_hours: float
    cost: float


def operation_of(line: Line, costs: Costs) -> Operation:
    """Return what running a line at its headway takes. Every bus is paid for through all the hours of service."""
    assert isinstance(line.service, Headway)
    cycle = round_trip_minutes(line) * (1 + costs.layover / 100)
    buses = math.ceil(round(cycle / line.service.minutes, 9))
    vehicle_hours = buses * line.service.hours * costs.days
    return Operation(cycle, buses, vehicle_hours, vehicle_hours * costs.rate)


def total_operation(lines: Iterable[Line], costs: Costs) -> Operation:
    """Return what running some lines takes in all. No bus is shared between two of them."""
    operations = [operation_of(line, costs) for line in lines]
    return Operation(
        cycle_minutes=sum(each.cycle_minutes for each in operations),
        buses=sum(each.buses for each in operations),
        vehicle_hours=sum(each.vehicle_hours for each in operations),
        cost=sum(each.cost for each in operations),
    )


def round_trip_minutes(line: Line) -> float:
    """Return the minutes out and back, with those of turning round at each end, and without any rest."""
    return sum(map(_running_minutes, line.directions)) + turning_minutes(line)


def turning_minutes(line: Line) -> float:
    """Return the minutes of a round trip that are spent turning round."""
    return sum(pattern.turning_loop.minutes or 0 for pattern in line.directions if pattern.turning_loop)


def _running_minutes(pattern: Pattern) -> float:
    """A feed's line may leave the network. As with a timetable, only its time on the network counts."""
    if pattern.course is not None and pattern.course.minutes is not None:
        return pattern.course.minutes
    on_network = pattern.calls.nodes != OFF_NETWORK
    between_stops = np.diff(pattern.calls.seconds)
    return float(np.nansum(between_stops[on_network[:-1] & on_network[1:]])) / 60
