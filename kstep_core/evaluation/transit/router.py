"""A plan made ready for searches, with the walks that can be kept from one plan to the next."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.errors import InputError, KstepError, Named
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.kept import keep, kept, recall
from kstep_core.evaluation.transit.places import Places, at_junctions
from kstep_core.evaluation.transit.raptor import Workspace, find_medians, new_workspace, sum_opportunities
from kstep_core.evaluation.transit.rows import DEPARTURES, Int16Array, new_rows
from kstep_core.evaluation.transit.services import services_of
from kstep_core.evaluation.transit.stops import Keys, Stops, stops_of
from kstep_core.evaluation.transit.tables import NEVER, Journeys, Services, Walks
from kstep_core.evaluation.transit.walks import Reach, find_walks, joined_walks, reversed_walks, walks_from
from kstep_core.network import Network
from kstep_core.plan import Plan
from kstep_core.routing.dijkstra import shortest_paths
from kstep_core.run import Run
from kstep_core.runtime.control import Control, StoppedError

ONE_STREET = Network(
    "Street", ("a", "b"), np.array([[0, 1]], np.int32), np.array([500_000], np.int64), np.array([[0.0, 0], [500, 0]])
)
"""The network on which kernels are run once, so that they are compiled."""

_ORIGINS_AT_ONCE = 32
_SPARE_STOPS = 2000
_SHARE_FOR_WALKS = 0.3

_compiling = threading.Lock()


class Router:
    """Answers questions about one plan, under assumptions whose hour is settled. It lasts as long as its `Control`."""

    def __init__(self, plan: Plan, stops: Stops, assumptions: Assumptions, control: Control, run: Run) -> None:
        from kstep_core.evaluation.footpaths import walking_with

        self.network = plan.network
        self.stops = stops
        self.assumptions = assumptions
        self.walking = walking_with(plan.network, plan.footpaths)
        self._control = control
        self._run = run
        self._footpaths = np.array(plan.footpaths, float).tobytes()
        speed = round(1000 * assumptions.walk_speed)
        self._walk = Reach(assumptions.walk_seconds, speed)
        self._transfer = Reach(assumptions.transfer_seconds, speed)

    def opportunities(
        self, origins: Places, destinations: Places, amounts: FloatArray, meanwhile: Callable[[], None] = lambda: None
    ) -> FloatArray:
        """Return the sum of the amounts that each origin reaches. No table of all pairs is made.

        `meanwhile` is called as the searches begin. They leave Python free, so work that it starts runs beside them.
        """
        journeys = self._journeys(origins, destinations)
        meanwhile()
        amounts = np.array(amounts, np.float64)
        sums = np.zeros(origins.size)
        stop = self._control.stop
        self._share_out(
            journeys, destinations.size, lambda some, work: sum_opportunities(journeys, some, amounts, work, sums, stop)
        )
        return sums

    def seconds(self, origins: Places, destinations: Places) -> Int16Array:
        """Return the travel time from each origin to each destination, or `NEVER` if it is over the limit."""
        journeys = self._journeys(origins, destinations)
        times = np.full((origins.size, destinations.size), NEVER, np.int16)
        stop = self._control.stop
        self._share_out(journeys, destinations.size, lambda some, work: find_medians(journeys, some, work, times, stop))
        return times

    def _services(self) -> Services:
        rules = self.assumptions
        key = ("services", rules.depart, rules.window, rules.minutes, *(each.line for each in self.stops.workings))
        return kept(self.network, key, lambda: self._control.aside(services_of, self.stops, rules))

    def _journeys(self, origins: Places, destinations: Places) -> Journeys:
        self._control.on_tick = lambda: self._run.report("Finding the walks to stops", 0.0)
        stops = self.stops.places
        if origins.size < _ORIGINS_AT_ONCE:
            # A few searches from the origins are quicker than one from every stop, and are not worth keeping.
            first_walks = find_walks(self.walking, origins, stops, self._walk, self._control)
            on_foot = find_walks(self.walking, origins, destinations, self._walk, self._control)
        else:
            first_walks = reversed_walks(self._from_stops(origins), origins.size)
            on_foot = self._between(origins, destinations, self._walk)
        window = self.assumptions.window
        setting_out = new_rows(-(-window // DEPARTURES), self.assumptions.limit_seconds + 1)
        setting_out.ravel()[:window] = 0
        return Journeys(
            services=self._services(),
            first_walks=first_walks,
            transfers=self._between(stops, stops, self._transfer),
            last_walks=self._from_stops(destinations),
            on_foot=on_foot,
            setting_out=setting_out,
            departures=window,
            rides=self.assumptions.max_rides,
            limit=self.assumptions.limit_seconds,
        )

    def _between(self, sources: Places, targets: Places, reach: Reach) -> Walks:
        key = ("walks", self._footpaths, reach, sources.digest, targets.digest)
        return kept(self.network, key, lambda: find_walks(self.walking, sources, targets, reach, self._control))

    def _from_stops(self, targets: Places) -> Walks:
        """Return the walks from each stop. Those of a stop that an earlier plan had are not searched for again."""
        key: Hashable = ("walks from stops", self._footpaths, self._walk, targets.digest)
        wanted = self.stops.keys
        known: tuple[Keys, Walks] | None = recall(self.network, key)
        if known is None:
            walks = find_walks(self.walking, self.stops.places, targets, self._walk, self._control)
            keep(self.network, key, (wanted, walks))
            return walks
        keys, walks = known
        if np.array_equal(keys, wanted):
            return walks
        is_new = ~np.isin(wanted, keys)
        if is_new.any():
            more = find_walks(self.walking, self.stops.places.take(is_new), targets, self._walk, self._control)
            keys = np.concatenate((keys, wanted[is_new]))
            walks = joined_walks([walks, more])
            keep(self.network, key, (keys, walks))
        order = np.argsort(keys)
        walks = walks_from(walks, order[np.searchsorted(keys[order], wanted)])
        if is_new.any() and len(keys) > 2 * len(wanted) + _SPARE_STOPS:
            keep(self.network, key, (wanted, walks))
        return walks

    def _share_out(
        self, journeys: Journeys, destinations: int, search: Callable[[Int64Array, Workspace], None]
    ) -> None:
        """Search from every origin, with each thread taking a few at a time."""
        count = len(journeys.on_foot.starts) - 1
        firsts = range(0, count, _ORIGINS_AT_ONCE)
        waiting = iter(firsts)
        done: list[int] = []

        def take_turns() -> None:
            work = new_workspace(journeys, destinations)
            for first in waiting:
                search(np.arange(first, min(first + _ORIGINS_AT_ONCE, count)), work)
                done.append(first)

        def report() -> None:
            share = len(done) / max(len(firsts), 1)
            self._run.report("Finding travel times", _SHARE_FOR_WALKS + (1 - _SHARE_FOR_WALKS) * share)

        self._control.on_tick = report
        self._control.finish([self._control.start(take_turns) for _ in range(min(self._control.threads, len(firsts)))])


@contextmanager
def controlled(network: Network, run: Run) -> Iterator[Control]:
    """Yield the threads for a question about a network. Stop and the time limit end it with a `KstepError`."""
    if network.lengths is None or not network.edge_count:
        raise InputError(
            f"{network.name} has no street lengths, so walks cannot be timed. Load a file with lengths or coordinates."
        )
    with run.off_the_clock():
        warm_up(run.report)
    try:
        with Control(run.threads, run.time_left(), run.cancel) as control:
            yield control
    except StoppedError:
        if run.cancelled:
            raise KstepError("Stopped before the travel times were all found.") from None
        raise KstepError(
            "The time ran out before the travel times were all found, and part of them would mislead. Raise ",
            Named("time_limit"),
            ", or lower ",
            Named("minutes"),
            " or ",
            Named("window"),
            ".",
        ) from None


def warm_up(report: Callable[[str, float], None] = lambda stage, fraction: None) -> None:
    """Compile the router's kernels, or load them from the cache, before any clock starts."""
    if not _run_each_kernel.cache_info().currsize:
        report("Starting the router (its first run compiles it)", 0.0)
        with _compiling:
            _run_each_kernel()


@cache
def _run_each_kernel() -> None:
    ends = at_junctions(ONE_STREET, np.arange(2))
    with Control(1, None, None) as control:
        router = Router(Plan(ONE_STREET), stops_of(ONE_STREET, []), Assumptions(depart="12:00"), control, Run())
        router.opportunities(ends, ends, np.ones(2))
        router.seconds(ends, ends)
        shortest_paths(router.walking.walk.graph, [0])
