"""The flags that name demand and today's service."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kstep_core.cli.notes import say
from kstep_core.settings import OPTIONS

if TYPE_CHECKING:
    from kstep_core.network import Network


def add_demand_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of the settings that are read from files."""
    add = command.add_argument_group("people and today's service").add_argument
    add("--demand", type=Path, metavar="FILE", help=OPTIONS["demand"].help)
    add("--demand-column", metavar="NAME", help="the column of --demand or, alone, an attribute of the nodes")
    add("--existing", type=Path, metavar="FILE", help=OPTIONS["existing"].help)


def load_placed(options: argparse.Namespace, network: "Network") -> dict[str, Any]:
    """Return those settings by keyword, after passing on any notes about them."""
    demand = existing = None
    if options.demand or options.demand_column:
        from kstep_core.demand.people import load_demand

        demand = load_demand(network, options.demand, column=options.demand_column)
    if options.existing:
        from kstep_core.demand.stops import load_stops

        existing = load_stops(network, options.existing)
    for note in (*(demand.notes if demand else ()), *(existing.notes if existing else ())):
        say(note)
    return {"demand": demand, "existing": existing}
