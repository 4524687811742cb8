"""The stops of a plan. Planned lines and feeds are placed by one rule: by position, as a feed would write it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import FloatArray, Int32Array, starts_of
from kstep_core.evaluation.transit.kept import kept
from kstep_core.evaluation.transit.places import Places, at_junctions, at_positions
from kstep_core.network import Network
from kstep_core.plan import OFF_NETWORK, Line, Pattern, Trips

POSITION_DECIMALS = 7
SECONDS_PER_DAY = 86_400

Keys = NDArray[np.complex128]
"""Positions as single numbers that sort: x + iy, or a junction's number on a network without coordinates."""


class Working(NamedTuple):
    """A pattern that is run: its line, its trips, and for each call its position and its stop or `OFF_NETWORK`."""

    line: Line
    pattern: Pattern
    trips: Trips
    keys: Keys
    stops: Int32Array


class Stops(NamedTuple):
    """The stops on the network in the order of their keys, and the patterns that call at them."""

    keys: Keys
    places: Places
    workings: list[Working]


def stops_of(network: Network, lines: Sequence[Line]) -> Stops:
    """Return the stops of the patterns of some lines that have any trips. They are kept for the next call."""
    return kept(network, ("stops", *lines), lambda: _placed(network, lines))


def _placed(network: Network, lines: Sequence[Line]) -> Stops:
    runs = [(line, *run) for line in lines for run in line.runs() if has_trips(*run)]
    if network.xy is None:
        every = np.concatenate([np.empty(0), *(pattern.calls.nodes for _, pattern, _ in runs)]).astype(np.complex128)
    else:
        xy = np.concatenate([np.empty((0, 2)), *(pattern.calls.xy for _, pattern, _ in runs)])
        every = np.ascontiguousarray(xy.round(POSITION_DECIMALS) + 0.0).view(np.complex128).ravel()  # 0.0 for -0.0
    keys, key_of_call = np.unique(every, return_inverse=True)
    if network.xy is None:
        on_network = keys.real != OFF_NETWORK
        places = at_junctions(network, keys.real[on_network].astype(np.int32))
    else:
        on_network, places = at_positions(network, np.column_stack((keys.real, keys.imag)))
    stops = np.where(on_network, np.cumsum(on_network) - 1, OFF_NETWORK).astype(np.int32)[key_of_call]
    starts = starts_of(np.array([len(pattern.calls.nodes) for _, pattern, _ in runs], np.int64)).tolist()
    workings = [
        Working(*run, every[first:end], stops[first:end])
        for run, first, end in zip(runs, starts, starts[1:], strict=False)
    ]
    return Stops(keys[on_network], places, workings)


def has_trips(pattern: Pattern, trips: Trips) -> bool:
    """Return whether any vehicle runs a pattern."""
    return len(pattern.calls.nodes) > 1 and len(trips.departures) + len(trips.periods) > 0


def usual_seconds(pattern: Pattern) -> FloatArray:
    """Return the whole seconds from a pattern's first call to each, for the trips that have no fixed times."""
    seconds = np.rint(pattern.calls.seconds)
    return np.maximum.accumulate(np.nan_to_num(seconds - seconds[0]))


def day_shifts(first: float, last: float, begin: float, end: float) -> range:
    """Return the whole days, in seconds, by which the times from `first` to `last` can be moved to meet a spell.

    The day of service is taken to repeat, so a trip at 24:30 is there for those who set out at 00:30.
    """
    least = -int((last - begin) // SECONDS_PER_DAY)
    most = int((end - first) // SECONDS_PER_DAY)
    return range(least * SECONDS_PER_DAY, most * SECONDS_PER_DAY + 1, SECONDS_PER_DAY)
