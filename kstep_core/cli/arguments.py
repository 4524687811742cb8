"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from kstep_core.sources.options import NETWORK_TYPES


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"kstep: {message}. See '{self.prog} --help'.\n")


def numbers(text: str) -> list[float]:
    """Return the numbers in a list such as ``200,400``."""
    return [float(part) for part in text.split(",")]


def whole_numbers(text: str) -> list[int]:
    """Return the whole numbers in a list such as ``2,5``."""
    return [int(part) for part in text.split(",")]


def spacing(text: str) -> tuple[float, float]:
    """Return the two numbers in ``MIN,MAX``."""
    least, greatest = numbers(text)
    return least, greatest


def parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    top = _Parser(prog="kstep", description="The best direct route for a city, proven. Alone, it starts the dashboard.")
    top.add_argument("--host", help="the address that the dashboard listens on (default: localhost)")
    top.add_argument("--port", type=int, help="its port (default: 8501)")
    top.add_argument("--no-browser", action="store_true", help="do not open it in a browser")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        _add_network(made)
        made.add_argument("--json", action="store_true", help="print JSON")
        made.add_argument("--threads", type=int, metavar="N", help="how many threads (default: one a core)")
        if name != "info":
            made.add_argument(
                "--output", type=Path, metavar="FILE", help="also write .geojson, .gpkg, .csv, .html or .kstep"
            )
            made.add_argument(
                "--time-limit", type=float, metavar="S", help="stop each search after S seconds, with its gap"
            )
        return made

    solve = command("solve", "find the best route")
    solve.add_argument("-k", type=int, metavar="N", help="the catchment in hops (default: 3)")
    solve.add_argument("--radius", type=float, metavar="M", help="the catchment in metres along the streets instead")
    _add_settings(solve)
    _add_extras(solve)

    sweep = command("sweep", "find the best route for each k or radius")
    reach = sweep.add_mutually_exclusive_group()
    reach.add_argument("--k-max", type=int, default=9, metavar="N", help="solve k = 1 to N (default: 9)")
    reach.add_argument("--radius", type=float, metavar="M", help="solve every 100 m up to M metres instead")
    reach.add_argument("--radii", type=numbers, metavar="M,M", help="solve these radii instead")
    _add_settings(sweep)

    compare = command("compare", "compare values of k, or the scenarios in a .kstep file")
    reach = compare.add_mutually_exclusive_group()
    reach.add_argument("-k", type=whole_numbers, default=[2, 5], metavar="N,N", help="the values of k (default: 2,5)")
    reach.add_argument("--radii", type=numbers, metavar="M,M", help="radii instead")
    _add_settings(compare)
    _add_extras(compare)

    command("closeness", "find the route whose farthest node is nearest")
    info = command("info", "say what was read, repaired and dropped")
    info.add_argument("--count-paths", action="store_true", help="count shortest paths even past 20,000 nodes")
    return top


def _add_network(command: argparse.ArgumentParser) -> None:
    command.add_argument("network", nargs="?", metavar="NETWORK", help="a file, or the name of a bundled city")
    add = command.add_argument_group("reading the network").add_argument
    add("--place", metavar="TEXT", help='download a place, an address or "lat, lon" in place of NETWORK')
    add("--place-radius", type=float, metavar="M", help="take M metres round the place, rather than its outline")
    add("--yes", action="store_true", help="download a large place without asking")
    add("--network-type", choices=NETWORK_TYPES, default="drive", help="which OpenStreetMap ways (default: drive)")
    add("--nodes", type=Path, metavar="FILE", help="a node table to go with an edge table")
    for role in ("from", "to", "length", "id", "x", "y"):
        add(f"--{role}-column", metavar="NAME", help=f"the '{role}' column, if its name does not show it")
    add("--layer", metavar="NAME", help="the layer or sheet to read")
    add("--encoding", metavar="NAME", help="the encoding of text that is not Unicode")
    add("--crs", help="the coordinate system, such as EPSG:27700, or 'flat'")
    add("--swap-xy", action="store_true", help="latitude and longitude are the wrong way round")
    add("--snap", type=float, default=0.0, metavar="M", help="join lines that end within M metres of another")
    add("--simplify", action="store_true", help="merge pass-through nodes, so that a hop is a block")


def _add_settings(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("planning").add_argument
    add("--closed", action="store_true", help="count the route's own nodes too")
    add("--route-by", choices=("hops", "length"), default="hops", help="what routes are shortest by (default: hops)")
    add("--source", metavar="ID", help="pin the start")
    add("--target", metavar="ID", help="pin the end")
    add("--max-length", type=float, metavar="M", help="only routes of at most M metres")
    add("--max-hops", type=int, metavar="N", help="only routes of at most N hops")
    add("--roads", metavar="CLASS,CLASS", help="the road classes that routes may use, or 'drivable'")
    add("--demand", type=Path, metavar="FILE", help="count people or jobs from a table, points or zones")
    add("--demand-column", metavar="NAME", help="the column of --demand or, alone, an attribute of the nodes")
    add("--existing", type=Path, metavar="FILE", help="today's stops, as GTFS or points: count only what is new")
    command.add_argument("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")


def _add_extras(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("beyond one route").add_argument
    add("--lines", type=int, default=1, metavar="N", help="N routes, each the best for what the earlier ones leave")
    add("--stops", type=spacing, metavar="MIN,MAX", help="place stops this many metres apart")
    add("--my-route", type=Path, metavar="FILE", help="score your own route against the best of no greater length")
