"""The commands and their flags."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from kstep_core.cli.flags.access import add_assumption_flags, add_plan_flags
from kstep_core.cli.flags.demand import add_demand_flags, add_rival_flags
from kstep_core.cli.flags.design import add_design_flags
from kstep_core.cli.flags.footpaths import add_footpath_flags
from kstep_core.cli.flags.network import add_network_flags
from kstep_core.cli.flags.values import named_numbers, names, numbers, spacing, whole_numbers
from kstep_core.errors import flag
from kstep_core.settings import OPTIONS, Trait
from kstep_core.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"kstep: {message}. See '{self.prog} --help'.\n")


def parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    top = _Parser(prog="kstep", description="The best direct route for a city, proven. Alone, it starts the dashboard.")
    top.add_argument("--version", action="version", version=f"kstep {__version__}")
    top.add_argument("--host", help="the address that the dashboard listens on (default: localhost)")
    top.add_argument("--port", type=int, help="its port (default: 8501)")
    top.add_argument("--no-browser", action="store_true", help="do not open it in a browser")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        add_network_flags(made)
        made.add_argument("--json", action="store_true", help="print JSON")
        made.add_argument("--threads", type=int, metavar="N", help="how many threads (default: one a core)")
        if name != "info":
            made.add_argument(
                "--output",
                type=Path,
                metavar="FILE",
                help="also write .geojson, .gpkg, .csv, .html, .kstep or .gtfs.zip",
            )
            made.add_argument("--time-limit", type=float, metavar="S", help="stop after S seconds in all, with the gap")
        return made

    solve = command("solve", "find the best route")
    _add_options(solve.add_argument, reach=True)
    _add_settings(solve)
    _add_extras(solve)

    sweep = command("sweep", "find the best route for each k or radius")
    reach = sweep.add_mutually_exclusive_group()
    reach.add_argument("--k-max", type=int, default=9, metavar="N", help="solve k = 1 to N (default: 9)")
    reach.add_argument("--radius", type=float, metavar="M", help="solve every 100 m up to M metres instead")
    reach.add_argument("--radii", type=numbers, metavar="M,M", help="solve these radii instead")
    _add_settings(sweep)
    add_running_flags(sweep)

    compare = command("compare", "compare values of k, or the scenarios in a .kstep file")
    reach = compare.add_mutually_exclusive_group()
    reach.add_argument("-k", type=whole_numbers, default=[2, 5], metavar="N,N", help="the values of k (default: 2,5)")
    reach.add_argument("--radii", type=numbers, metavar="M,M", help="radii instead")
    _add_settings(compare)
    _add_extras(compare)

    audit = command("audit", "list today's lines, and whom they reach")
    _add_options(audit.add_argument, reach=True)
    _add_settings(audit)
    add_rival_flags(audit)
    add_running_flags(audit)

    access = command("access", "count where today's lines or a plan take people")
    add_demand_flags(access)
    add_plan_flags(access)
    add_assumption_flags(access)

    design = command("design", "find the network of bus lines with the most access for a fleet")
    for add_flags in (add_design_flags, add_demand_flags, add_plan_flags, add_assumption_flags, add_running_flags):
        add_flags(design)

    footpaths = command("footpaths", "find the new paths that bring the most people within the walk of a stop")
    add_footpath_flags(footpaths)
    _add_settings(footpaths)

    command("closeness", "find the route whose farthest node is nearest")
    info = command("info", "say what was read, repaired and dropped")
    info.add_argument("--count-paths", action="store_true", help="count shortest paths even past 20,000 nodes")
    return top


def _add_options(add: Callable[..., Any], *, reach: bool) -> None:
    """Add a flag for each setting that is a reach, or for each plain one that is not."""
    for option in OPTIONS.values():
        if (Trait.REACH in option.traits) != reach or Trait.PLACED in option.traits:
            continue
        how: dict[str, Any] = {"action": "store_true"}
        if option.kind is not bool:
            read = {tuple: names, dict: named_numbers}.get(option.kind, option.kind)
            how = {"type": read, "metavar": option.metavar, "choices": option.choices, "default": option.default}
        if option.metavar == "ID" and option.kind is tuple:  # An id may hold a comma.
            how |= {"type": str, "action": "append"}
        add(flag(option.name), help=option.help, **how)


def _add_settings(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("planning").add_argument
    _add_options(add, reach=False)
    add_demand_flags(command)
    command.add_argument("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")


def _add_extras(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("beyond one route").add_argument
    add("--lines", type=int, default=1, metavar="N", help="N routes, each the best for what the earlier ones leave")
    add("--together", action="store_true", help="choose the lines as a set, with a bound on any set of that many")
    add("--stops", type=spacing, metavar="MIN,MAX", help="place stops this many metres apart")
    add("--my-route", type=Path, metavar="FILE", help="score your own route against the best of no greater length")
    add_running_flags(command)


def add_running_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags that say how a bus line is run and paid for."""
    add = command.add_argument_group("running a bus line").add_argument
    add("--headway", type=float, metavar="N", help="minutes between buses (default: 15)")
    add("--layover", type=float, metavar="P", help="rest, as a percentage of the round trip (default: 10)")
    add("--hours", type=float, metavar="N", help="hours of service a day (default: 16)")
    add("--days", type=float, metavar="N", help="days of service a year (default: 365)")
    add("--rate", type=float, metavar="N", help="the cost of a vehicle-hour (default: 100)")
    add("--currency", metavar="SIGN", help="the sign or code of the currency of that cost (default: $)")
