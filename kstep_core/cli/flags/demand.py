"""The flags that name demand and today's service."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from kstep_core.cli.notes import say
from kstep_core.errors import InputError, KstepError, Message, Named
from kstep_core.settings import OPTIONS

if TYPE_CHECKING:
    from kstep_core.network import Network
    from kstep_core.placements import Demand

T = TypeVar("T")


def add_demand_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of the settings that are read from files."""
    add = command.add_argument_group("people and today's service").add_argument
    more = "; a raster; or ghs-pop to download; repeat it for a table's boundary file, or for people and jobs"
    add("--demand", type=Path, action="append", metavar="FILE", help=OPTIONS["demand"].help + more)
    add("--demand-crs", metavar="CRS", help="the coordinate system of --demand, such as EPSG:3035")
    add("--demand-column", metavar="NAME", help="the column of --demand or, alone, an attribute of the nodes")
    add("--existing", type=Path, action="append", metavar="FILE", help=OPTIONS["existing"].help + "; may be repeated")
    add("--service-day", metavar="DAY", help="count only the trips of a date, a day of the week, or a 'weekday'")
    add("--min-trips", type=int, metavar="N", help="count only the stops with at least N trips in the day")
    add("--all-routes", action="store_true", help="count school and on-demand routes too")


class _PlanRival(argparse.Action):
    """A rival is a bus line, so asking for one implies that flag too."""

    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        namespace.rival, namespace.bus = values, True


def add_rival_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags that ask for the rival of one of today's lines."""
    add = command.add_argument_group("replacing a line").add_argument
    add("--rival", action=_PlanRival, metavar="LINE", help="find a bus line, no longer, to replace this one")
    add("--free-ends", action="store_true", help="let it end anywhere")


def watched(options: argparse.Namespace, work: Callable[..., T]) -> T:
    """Return the answer of some work that takes `progress` and `cancel`, and has no answer once it is stopped."""
    from kstep_core.cli.terminal import interruptible

    with interruptible(options) as run:
        try:
            answer = work(progress=run.progress, cancel=run.cancel)
        except KstepError:
            if not run.cancelled:
                raise
        if run.cancelled:
            raise KeyboardInterrupt
    return answer


def load_people(options: argparse.Namespace, network: "Network") -> "Demand | None":
    """Return the demand that the flags name, if any, after passing on its notes."""
    if not (options.demand or options.demand_column or options.demand_crs):
        return None
    from kstep_core.demand.people import load_demand
    from kstep_core.demand.request import GHS_POP, OVERLAP

    read = partial(load_demand, network, options.demand, column=options.demand_column, crs=options.demand_crs)
    read = partial(read, encoding=options.encoding)
    downloads = any(str(source).lower() == GHS_POP for source in options.demand or ())
    demand = watched(options, read) if downloads else read()
    for note in demand.notes:
        say(Message("Warning: ", note) if OVERLAP in note else note)
    return demand


def service_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that say how to read today's service."""
    return {name: getattr(options, name) for name in ("service_day", "min_trips", "all_routes", "encoding")}


def load_placed(options: argparse.Namespace, network: "Network") -> dict[str, Any]:
    """Return the settings that are read from files, by keyword, after passing on any notes about them."""
    demand, existing = load_people(options, network), None
    if options.existing:
        from kstep_core.demand.stops import load_stops

        existing = watched(options, partial(load_stops, network, options.existing, **service_keywords(options)))
        for note in existing.notes:
            say(note)
    elif options.service_day is not None or options.min_trips is not None:
        raise InputError(
            Named("service_day"), " and ", Named("min_trips"), " need a feed. Give one with ", Named("existing"), "."
        )
    elif options.all_routes:
        raise InputError(Named("all_routes"), " needs a feed. Give one with ", Named("existing"), ".")
    return {"demand": demand, "existing": existing}
