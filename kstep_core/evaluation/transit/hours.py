"""How much service there is in an hour: the vehicles under way, and those that leave each stop.

A period with no fixed phase counts what it gives on average, so a 15-minute headway is exactly four vehicles an hour.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.errors import InputError, Message, Named
from kstep_core.evaluation.assumptions import Assumptions, clock
from kstep_core.evaluation.transit.stops import SECONDS_PER_DAY, Stops, Working, day_shifts, usual_seconds
from kstep_core.plan import OFF_NETWORK, Timetable
from kstep_core.units import SECONDS_PER_HOUR

FREQUENT_VEHICLES = 4
NOON = 12
BARELY_RUNNING = 0.25
"""A feed barely runs in an hour with less than this share of the departures of its busiest."""

_MOST_SPELLS_NAMED = 4


def departures_between(working: Working, begin: int, end: int) -> FloatArray:
    """Return how many vehicles leave each call of a pattern from one time until just before another."""
    counts = np.zeros(len(working.stops))
    times = working.trips.departures
    if len(times):
        for shift in day_shifts(times[:, 0].min(), times[:, -1].max(), begin, end):
            counts += ((times >= begin - shift) & (times < end - shift)).sum(axis=0)
    for opens, closes, headway in working.trips.periods.tolist():
        seconds = usual_seconds(working.pattern)
        for shift in day_shifts(opens, closes + seconds[-1], begin, end):
            overlap = np.minimum(closes + shift + seconds, end) - np.maximum(opens + shift + seconds, begin)
            counts += np.maximum(overlap, 0) / headway
    return counts


def called_at(stops: Stops) -> BoolArray:
    """Mark the stops at which people may get on or off at some time of the day."""
    marked = np.zeros(stops.places.size, np.bool_)
    for working in stops.workings:
        calls = working.pattern.calls
        marked[working.stops[(calls.pick_up | calls.drop_off) & (working.stops != OFF_NETWORK)]] = True
    return marked


def frequent_stops(stops: Stops, assumptions: Assumptions) -> BoolArray:
    """Mark the stops from which at least four vehicles an hour leave for the same next stop, on any lines."""
    marked = np.zeros(stops.places.size, np.bool_)
    if not stops.workings:
        return marked
    begin, end = assumptions.hour_analysed
    boards = np.concatenate([_boardings(working)[:-1] for working in stops.workings])
    vehicles = np.concatenate([departures_between(working, begin, end)[:-1] for working in stops.workings])[boards]
    here = np.concatenate([working.stops[:-1] for working in stops.workings])[boards]
    ahead = np.concatenate([working.keys[1:] for working in stops.workings])[boards]
    next_stops = np.unique(ahead, return_inverse=True)[1]
    _, firsts, links = np.unique(here * np.int64(len(ahead)) + next_stops, return_index=True, return_inverse=True)
    hourly = np.bincount(links, vehicles) * SECONDS_PER_HOUR / (end - begin)
    marked[here[firsts[hourly.round(9) >= FREQUENT_VEHICLES]]] = True
    return marked


def with_hour(stops: Stops, assumptions: Assumptions) -> Assumptions:
    """Return the assumptions with a time to depart: their own, or noon, or the busiest hour if little runs at noon."""
    if assumptions.depart is not None:
        return assumptions
    from_feeds = [working for working in stops.workings if isinstance(working.line.service, Timetable)]
    hourly = _departures_by_minute(from_feeds or stops.workings).reshape(24, 60).sum(axis=1).round(6)
    hour = NOON if hourly[NOON] >= BARELY_RUNNING * hourly.max() else int(hourly.argmax())
    return replace(assumptions, depart=clock(hour * SECONDS_PER_HOUR))


def check_hour(stops: Stops, assumptions: Assumptions) -> list[str]:
    """Refuse an hour in which nothing runs. Otherwise return a note on each feed that does not run then."""
    begin = assumptions.depart_seconds
    end = begin + 60 * assumptions.window
    sources: dict[str, list[Working]] = {}
    for working in stops.workings:
        if _boardings(working).any():
            name = working.line.feed if isinstance(working.line.service, Timetable) else ""
            sources.setdefault(name, []).append(working)
    idle = {
        name: workings
        for name, workings in sources.items()
        if not any(
            departures_between(each, begin, max(end, begin + SECONDS_PER_HOUR))[_boardings(each)].any()
            for each in workings
        )
    }
    when = f"from {clock(begin)} to {clock(max(end, begin + SECONDS_PER_HOUR))}"
    if idle and len(idle) == len(sources):
        hours = _hours_in_words([working for workings in idle.values() for working in workings])
        raise InputError(
            f"No line runs {when}. There is service {hours}. Choose a time then with ", Named("depart"), "."
        )
    return [
        Message(
            f"No {f'line of {name}' if name else 'planned line'} runs {when}, so none is ridden. ",
            f"They run {_hours_in_words(workings)}. Choose another time with ",
            Named("depart"),
            ".",
        )
        for name, workings in idle.items()
    ]


def _boardings(working: Working) -> BoolArray:
    """Mark the calls on the network at which people get on to go to another stop."""
    goes_on = np.append(working.keys[1:] != working.keys[:-1], False)
    return working.pattern.calls.pick_up & (working.stops != OFF_NETWORK) & goes_on


def _departures_by_minute(workings: Sequence[Working]) -> FloatArray:
    """Return how many times a vehicle leaves a stop on the network in each minute of the day."""
    minutes_a_day = SECONDS_PER_DAY // 60
    counts = np.zeros(minutes_a_day)
    for working in workings:
        boards = _boardings(working)
        fixed = working.trips.departures[:, boards].ravel() // 60
        counts += np.bincount(fixed % minutes_a_day, minlength=minutes_a_day)
        for opens, closes, headway in working.trips.periods.tolist():
            delays = usual_seconds(working.pattern)[boards].astype(np.int64) // 60
            minutes = (np.arange(opens // 60, -(-closes // 60))[:, None] + delays).ravel()
            counts += np.bincount(minutes % minutes_a_day, minlength=minutes_a_day) * 60 / headway
    return counts


def _hours_in_words(workings: Sequence[Working]) -> str:
    """Return the spells of the day in which some patterns run. A gap of an hour or more ends a spell."""
    minutes = np.flatnonzero(_departures_by_minute(workings))
    gaps = np.diff(minutes, append=minutes[0] + SECONDS_PER_DAY // 60)
    breaks = np.flatnonzero(gaps >= min(60, gaps.max()))
    # The spell that follows the day's last gap may have begun before midnight.
    firsts = minutes[(np.roll(breaks, 1) + 1) % len(minutes)]
    spells = [
        f"from {clock(60 * first)} to {clock(60 * last)}" for first, last in zip(firsts, minutes[breaks], strict=True)
    ]
    if len(spells) > _MOST_SPELLS_NAMED:
        return f"now and then from {clock(60 * minutes[0])} to {clock(60 * minutes[-1])}"
    return " and ".join(spells)
