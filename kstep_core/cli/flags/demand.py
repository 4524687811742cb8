"""The flags that name demand and today's service."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from kstep_core.cli.notes import say
from kstep_core.errors import KstepError
from kstep_core.settings import OPTIONS

if TYPE_CHECKING:
    from kstep_core.network import Network

T = TypeVar("T")


def add_demand_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of the settings that are read from files."""
    add = command.add_argument_group("people and today's service").add_argument
    add("--demand", type=Path, metavar="FILE", help=OPTIONS["demand"].help + "; a raster; or ghs-pop to download")
    add("--demand-crs", metavar="CRS", help="the coordinate system of --demand, such as EPSG:3035")
    add("--demand-column", metavar="NAME", help="the column of --demand or, alone, an attribute of the nodes")
    add("--existing", type=Path, metavar="FILE", help=OPTIONS["existing"].help)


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


def load_placed(options: argparse.Namespace, network: "Network") -> dict[str, Any]:
    """Return those settings by keyword, after passing on any notes about them."""
    demand = existing = None
    if options.demand or options.demand_column or options.demand_crs:
        from kstep_core.demand.people import GHS_POP, load_demand

        read = partial(load_demand, network, options.demand, column=options.demand_column, crs=options.demand_crs)
        demand = watched(options, read) if str(options.demand).lower() == GHS_POP else read(encoding=options.encoding)
    if options.existing:
        from kstep_core.demand.stops import load_stops

        existing = load_stops(network, options.existing)
    for note in (*(demand.notes if demand else ()), *(existing.notes if existing else ())):
        say(note)
    return {"demand": demand, "existing": existing}
