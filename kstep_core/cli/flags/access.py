"""The flags that name a plan, and the assumptions that it is judged by."""

import argparse
from pathlib import Path

from kstep_core.errors import flag
from kstep_core.evaluation.assumptions import KEYWORDS, Assumptions

_FLAGS = {
    "radius": (float, "M", "a stop serves the people within this walk, in metres"),
    "to": (str, "NAME", "the amount in the demand that counts as opportunities (default: jobs, or else the people)"),
    "minutes": (float, "N", "the longest trip that counts"),
    "depart": (str, "HH:MM", "the first departure (default: noon, or the busiest hour if little runs then)"),
    "window": (int, "N", "the minutes over which people set out"),
    "walk_speed": (float, "KMH", "the speed of walking"),
    "max_walk": (float, "N", "the most minutes of the first or the last walk"),
    "max_transfer": (float, "N", "the most minutes of a walk between stops"),
    "max_rides": (int, "N", "the most vehicles in one trip"),
}


def add_assumption_flags(command: argparse.ArgumentParser) -> None:
    """Add a flag for each of the assumptions."""
    add = command.add_argument_group("travel times").add_argument
    for name, (kind, metavar, summary) in _FLAGS.items():
        default = getattr(Assumptions, name)
        summary += "" if default is None else f" (default: {default:g})"
        add(flag(name), type=kind, default=default, metavar=metavar, help=summary)


def add_plan_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags that say which plan to judge."""
    # The streets are read as they are for a bus line, so that a saved line is on the network that it was made for.
    command.set_defaults(bus=True)
    add = command.add_argument_group("the plan").add_argument
    files = "a .kstep file or a GTFS feed; may be repeated"
    add("--plan", type=Path, action="append", metavar="FILE", help=f"all the lines of the plan: {files}")
    add("--add", type=Path, action="append", metavar="FILE", help=f"lines that run as well as today's: {files}")
    add("--keep-speeds", action="store_true", help="do not fit the speeds of planned lines to today's timetable")


def read_assumptions(options: argparse.Namespace) -> Assumptions:
    """Return the assumptions that the flags give."""
    return Assumptions(**{name: getattr(options, name) for name in KEYWORDS})
