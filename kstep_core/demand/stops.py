"""The stops of today's service, from GTFS feeds, or from files or frames of points."""

import datetime
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from kstep_core.network import Network
from kstep_core.placements import ExistingStops
from kstep_core.run import Progress, Run

if TYPE_CHECKING:
    from kstep_core.demand.gtfs.feed import Sources


def load_stops(
    network: Network,
    source: "Sources",
    *,
    max_distance: float = 500,
    service_day: str | datetime.date | None = None,
    min_trips: int | None = None,
    all_routes: bool = False,
    encoding: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> ExistingStops:
    """Return the stops of today's service that lie on a network.

    Parameters
    ----------
    network
        Where to place them.
    source
        A GTFS feed, as a zip or a folder; a zip of feeds; a table, a map file or a frame of points; or a list of
        those. Of a feed with a timetable, only the stops that some trip calls at count.
    max_distance
        Stops farther than this many metres from every walkable street are counted as unplaced.
    service_day
        Count only the trips of one day: a date, a day of the week such as ``"sunday"``, or ``"weekday"``.
    min_trips
        Count only the stops that this many trips call at in that day, or on a typical weekday if none is given.
    all_routes
        Count school and on-demand routes too.
    encoding
        The encoding of text that is not Unicode.
    progress
        Called now and then while a feed is read.
    cancel
        Setting it ends the reading with a `KstepError`.

    Returns
    -------
    ExistingStops
        The stops, for the `existing` keyword of `solve`.

    Raises
    ------
    InputError
        When a source cannot be read, or no stop with that service lies on the network.

    Examples
    --------
    >>> import kstep_core as ks, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "stops.csv")
    ...     _ = file.write_text("name,lon,lat\\nAirport,166.9170,-0.5455\\nSydney,151.2,-33.9\\n")
    ...     stops = ks.load_stops(ks.load("nauru"), file)
    >>> stops.names, stops.unplaced
    (('Airport',), 1)
    """
    from kstep_core.demand.gtfs.feed import read_feeds
    from kstep_core.demand.gtfs.service import check_service, choose_service

    check_service(service_day, min_trips)
    run = Run(progress=progress, cancel=cancel)
    feeds = read_feeds(network, source, max_distance=max_distance, encoding=encoding, with_shapes=False, run=run)
    return choose_service(feeds, service_day, min_trips, all_routes=all_routes).stops
