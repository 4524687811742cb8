"""The arrays that the router's kernels read."""

from typing import NamedTuple

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.evaluation.transit.rows import Int16Array

NEVER = 28_000
"""More seconds than any trip takes. With a walk between stops added, it still fits in 16 bits."""

LONGEST_SERVICE = 18_000
"""The most seconds from a service's first call to its last. With the longest trip added, it still fits in 16 bits."""


class Walks(NamedTuple):
    """The walks from place p are ``starts[p]:starts[p + 1]``. The shortest come first, unless reversed."""

    starts: Int64Array
    targets: Int32Array
    seconds: Int16Array


class Services(NamedTuple):
    """A timetable for one window of departures. A *service* is the trips of a pattern that share their running times.

    Attributes
    ----------
    first_calls
        The calls of service s are ``first_calls[s]:first_calls[s + 1]``.
    stops, arrivals, departures, pick_up, drop_off
        Each call's stop, its seconds after the service's first call, and whether people may get on and off.
    first_trips, trips
        For each batch b of departures, the trips of service s are ``first_trips[b, s]:first_trips[b, s + 1]``. Each is
        a row of the seconds from each departure until it leaves the first call.
    first_boardings, boarding_calls, boarding_services
        The calls that pick up at stop p, and their services, are ``first_boardings[p]:first_boardings[p + 1]``.
    """

    first_calls: Int64Array
    stops: Int32Array
    arrivals: Int16Array
    departures: Int16Array
    pick_up: BoolArray
    drop_off: BoolArray
    first_trips: Int64Array
    trips: Int16Array
    first_boardings: Int64Array
    boarding_calls: Int32Array
    boarding_services: Int32Array


class Journeys(NamedTuple):
    """All that a search from some origins to some destinations needs.

    Attributes
    ----------
    first_walks, transfers, last_walks, on_foot
        The walks from origins to stops, between stops, from stops to destinations, and all the way.
    setting_out
        A row for each batch of departures: 0, or past the limit in the lanes that are left over.
    departures, rides, limit
        How many departures there are, the most rides in a trip, and its most seconds.
    """

    services: Services
    first_walks: Walks
    transfers: Walks
    last_walks: Walks
    on_foot: Walks
    setting_out: Int16Array
    departures: int
    rides: int
    limit: int
