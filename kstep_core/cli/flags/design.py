"""The flags of ``kstep design``."""

import argparse

from kstep_core.cli.flags.values import named_numbers, names, spacing
from kstep_core.settings import OPTIONS


def fleet(text: str) -> int | str:
    """Return a number of buses, or the word ``today``."""
    if text.strip().lower() == "today":
        return "today"
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number of buses nor 'today'") from None


def add_design_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags that say what to design, what a line has to keep to, and how hard to search."""
    command.set_defaults(bus=True)  # The streets are read by a bus's rules.
    add = command.add_argument_group("the design").add_argument
    add("--buses", type=fleet, required=True, metavar="N", help="the fleet for the new lines, or 'today'")
    add(
        "--min-served", type=float, metavar="P", help="serve at least P percent of the people (default: as today, or 0)"
    )
    add(
        "--keep",
        action="append",
        metavar="ROUTE",
        help="a bus line that stays; may be repeated; or 'all' or 'none' (default: those that leave the network)",
    )
    add("--curves", action="store_true", help="also design for other shares served and other fleets")

    add = command.add_argument_group("the lines").add_argument
    add("--min-minutes", type=float, metavar="N", help="the least running time each way (default: 8)")
    add("--max-minutes", type=float, metavar="N", help="the greatest running time each way (default: 75)")
    add("--min-headway", type=int, metavar="N", help="the fewest minutes between buses (default: 4)")
    add("--max-headway", type=int, metavar="N", help="the most minutes between buses (default: 30)")
    add("--bends", type=int, metavar="N", help="a direction is up to N + 1 quickest paths (default: 2)")
    add("--detour", type=float, metavar="P", help="it takes up to P percent longer than the quickest (default: 50)")
    add("--max-apart", type=float, metavar="M", help="the most metres from a stop to the way back (default: 600)")
    add("--stops", type=spacing, metavar="MIN,MAX", help="the metres between stops (default: 300,600)")
    for name, read in (("roads", names), ("speeds", named_numbers), ("turn_seconds", float)):
        add(f"--{name.replace('_', '-')}", type=read, metavar=OPTIONS[name].metavar, help=OPTIONS[name].help)

    add = command.add_argument_group("the search").add_argument
    add("--start", choices=("both", "today", "nothing"), help="the lines that the search starts from (default: both)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same plan (default: 0)")
    add("--effort", type=float, metavar="X", help="make X times the usual moves (default: 1)")
    add("--chains", type=int, metavar="N", help="how many chains share them, and can run at once (default: 4)")
    add("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")
