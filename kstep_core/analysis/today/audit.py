"""Whom each of today's lines reaches, and whom none does."""

import datetime
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array
from kstep_core.cleaning.tabular.table import listed
from kstep_core.errors import InputError, KstepError, Named
from kstep_core.evaluation.comparison import Account
from kstep_core.evaluation.sites import amounts_of
from kstep_core.methods import Shown, notebook
from kstep_core.network import Network
from kstep_core.placements import Demand, ExistingStops
from kstep_core.result import total_of
from kstep_core.routing.walks import walks_to_stops, within_reach
from kstep_core.run import Progress, Run
from kstep_core.settings import Settings

if TYPE_CHECKING:
    from kstep_core.analysis.today.lines import AuditedLine
    from kstep_core.demand.gtfs.feed import Feeds


@dataclass(frozen=True, eq=False)
class Audit(Shown):
    """Today's lines on a network. It can be used as a list of its `routes`.

    Attributes
    ----------
    network
        The streets.
    routes
        Each line, with what it reaches.
    settings
        The catchment and the demand that were counted.
    stops
        The stops that count as service.
    unrouted
        Marks those of them that come from a file with no routes.
    accounts
        What is served, of the demand and then of each of its other amounts.
    served_sites
        Marks what is served: the demand's points for a catchment in metres, and otherwise nodes.
    days
        The day that each feed's frequencies are for, or None when it has no calendar.
    notes
        What was left out or assumed, in words.

    Examples
    --------
    >>> import kstep_core as ks
    >>> nauru = ks.load("nauru")
    >>> ks.solve(nauru, radius=400, bus=True).to_file("line.gtfs.zip")
    >>> found = ks.audit(nauru, "line.gtfs.zip", radius=400)
    >>> found.to_frame().name.tolist(), found.served + found.unserved == found.total
    (['K1'], True)
    """

    network: Network
    routes: tuple["AuditedLine", ...] = field(repr=False)
    settings: Settings = field(repr=False)
    stops: ExistingStops = field(repr=False)
    unrouted: BoolArray = field(repr=False)
    accounts: tuple[Account, ...]
    served_sites: BoolArray = field(repr=False)
    days: Mapping[str, datetime.date | None]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.routes)

    def __iter__(self) -> Iterator["AuditedLine"]:
        return iter(self.routes)

    def __getitem__(self, index: int) -> "AuditedLine":
        return self.routes[index]

    @property
    def total(self) -> float:
        """All that is on the network."""
        return self.accounts[0].base

    @property
    def served(self) -> float:
        """What is within reach of a stop."""
        return self.accounts[0].already_served

    @property
    def unserved(self) -> float:
        """What is not."""
        return total_of(amounts_of(self.network, self.settings)[~self.served_sites])

    def rival(self, line: str, *, free_ends: bool = False, **options: Any) -> Any:
        """Return a `Rivalry`: the best bus line found to replace one of these, and who would gain and lose.

        It keeps the line's ends unless `free_ends` is set. The options are those of `solve` that limit a bus line.
        """
        return notebook("questions").rival_of(self, line, free_ends, options)

    def line(self, name: str) -> "AuditedLine":
        """Return the line with a key, or else a route id, or else a name."""
        by_key = [line for line in self if any(f"{line.feed}:{each}" == str(name) for each in line.route_ids)]
        by_id = [line for line in self if str(name) in line.route_ids]
        by_name = [line for line in self if line.name == str(name)]
        for found in (by_key, by_id, by_name):
            if len(found) == 1:
                return found[0]
            if found:
                keys = listed([line.key for line in found])
                raise InputError(f"Several lines are called {name!r}. Choose one of: {keys}.", option="rival")
        ids = listed([line.route_id for line in self.routes], 30)
        raise InputError(f"There is no line {name!r}. Choose one of: {ids}.", option="rival")


def audit(
    network: Network,
    existing: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    k: int | None = None,
    *,
    radius: float | None = None,
    demand: Demand | None = None,
    service_day: str | datetime.date | None = None,
    min_trips: int | None = None,
    all_routes: bool = False,
    max_distance: float = 500,
    encoding: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Audit:
    """Return the routes of GTFS feeds, each with what it reaches and what only it reaches.

    Parameters
    ----------
    network
        The streets.
    existing
        A feed, as a zip or a folder, or a list of them. Stops from other files among them count as service too.
    k, radius
        The reach from a stop, in hops or in metres along the streets. With neither, k is 3.
    demand
        What to count in place of nodes, from `load_demand`.
    service_day, min_trips, all_routes, max_distance, encoding
        As for `load_stops`.
    progress
        Called now and then with a `Progress`.
    cancel
        Setting it ends the work with a `KstepError`.

    Returns
    -------
    Audit
        A sequence of the lines, less the distant ones of a regional feed. Each has `route_id`, `name`, `length_m`,
        `directness`, `trips`, `headway_minutes`, `coverage`, `sole_coverage`, `loop`, `leaves_network` and `shapes`,
        and holds its `Line` as `line`. Routes that are one line are one row, with all their `route_ids`.
        The whole has `served`, `unserved`, `total`, `stops` and `notes`.

    Raises
    ------
    InputError
        When a feed cannot be read, or has no route with that service on the network.

    Examples
    --------
    >>> import kstep_core as ks, pathlib, tempfile
    >>> files = {
    ...     "stops.txt": "stop_id,stop_lon,stop_lat\\nA,166.9170,-0.5455\\nB,166.9110,-0.5320\\n",
    ...     "trips.txt": "route_id,trip_id\\nCoast,1\\n",
    ...     "stop_times.txt": "trip_id,stop_id,stop_sequence\\n1,A,1\\n1,B,2\\n",
    ... }
    >>> with tempfile.TemporaryDirectory() as feed:
    ...     for name, text in files.items():
    ...         _ = pathlib.Path(feed, name).write_text(text)
    ...     (line,) = ks.audit(ks.load("nauru"), feed, radius=400)
    >>> line.name, round(line.length_m), line.sole_coverage == line.coverage > 0
    ('Coast', 1635, True)
    """
    from kstep_core.demand.gtfs.feed import read_feeds
    from kstep_core.demand.gtfs.service import check_service

    settings, run = Settings(k, radius, demand=demand), Run(progress=progress, cancel=cancel)
    check_service(service_day, min_trips)
    reading = run.part("Reading the feeds", 0, 2)
    feeds = read_feeds(network, existing, max_distance=max_distance, encoding=encoding, run=reading)
    counting = run.part("Counting each line's reach", 1, 2)
    return audit_feeds(
        feeds, settings, service_day=service_day, min_trips=min_trips, all_routes=all_routes, run=counting
    )


def audit_feeds(
    feeds: "Feeds",
    settings: Settings,
    *,
    service_day: str | datetime.date | None = None,
    min_trips: int | None = None,
    all_routes: bool = False,
    run: Run | None = None,
) -> Audit:
    """Return the audit of feeds that `read_feeds` has read. Of the settings, the reach and the demand are used."""
    from kstep_core.analysis.today.lines import lines_of, routes_to_list
    from kstep_core.demand.gtfs.service import choose_service, some_stops

    network, run = feeds.network, run or Run()
    settings = Settings(settings.k, settings.radius, closed=True, demand=settings.demand)
    if settings.radius is not None and network.lengths is None:
        raise InputError(f"{network.name} has no street lengths, so ", Named("radius"), " cannot be used.")
    if not any(feed.timetable or feed.is_on_demand for feed in feeds.feeds):
        names = " or ".join(feed.name for feed in feeds.feeds)
        raise InputError(
            f"There are no routes in {names}. Give a GTFS feed with trips.txt and stop_times.txt.", option="existing"
        )
    stops, running = choose_service(feeds, service_day, min_trips, all_routes=all_routes, may_be_empty=True)

    def reached(kept: BoolArray) -> Int32Array:
        return within_reach(walks_to_stops(network, settings, some_stops(stops, kept)))[0]

    positions = np.arange(len(stops.names))
    unrouted = np.zeros(len(positions), np.bool_)
    for each in running:
        if each.feed.timetable is None:
            unrouted |= np.isin(positions, each.numbers)
    listing = [routes_to_list(feed) for feed in feeds.feeds]
    lines, reaches = [], []
    by_feed = (lines_of(feeds, each, numbers, all_routes) for each, numbers in zip(running, listing, strict=True))
    for line in chain.from_iterable(by_feed):
        if run.cancelled:
            raise KstepError("The audit was stopped.")
        lines.append(line)
        reaches.append(reached(np.isin(positions, line.stops)))
        run.report("Counting each line's reach", len(lines) / sum(map(len, listing)))

    routes, accounts, served = _counted(network, settings, lines, reaches, reached(unrouted))
    elsewhere = tuple(
        f"Routes in {feed.name} left out because no trip of theirs calls on the network: {left:,}."
        for feed, numbers in zip(feeds.feeds, listing, strict=True)
        if (left := len(set(feed.routes).difference(*(feed.lines[number].route_ids for number in numbers))))
        and not feed.is_on_demand
    )
    days = {each.feed.name: each.day for each in running if each.feed.timetable}
    return Audit(network, routes, settings, stops, unrouted, accounts, served, days, (*stops.notes, *elsewhere))


def _counted(
    network: Network, settings: Settings, lines: list["AuditedLine"], reaches: list[Int32Array], unrouted: Int32Array
) -> tuple[tuple["AuditedLine", ...], tuple[Account, ...], BoolArray]:
    """Return the lines with their coverage, the accounts, and what is served, given the sites that each reaches."""
    demand, amounts = settings.demand, amounts_of(network, settings)
    others = {
        each.label: amounts_of(network, replace(settings, demand=each)) for each in (demand.others if demand else ())
    }
    services = np.bincount(np.concatenate([*reaches, unrouted]), minlength=len(amounts))
    routes = tuple(
        replace(
            line,
            coverage=total_of(amounts[sites]),
            sole_coverage=total_of(amounts[sites[services[sites] == 1]]),
            others={label: total_of(values[sites]) for label, values in others.items()},
        )
        for line, sites in zip(lines, reaches, strict=True)
    )
    every, served = {demand.label if demand else "": amounts} | others, services > 0
    accounts = tuple(Account(label, 0, total_of(values[served]), total_of(values)) for label, values in every.items())
    return routes, accounts, served
