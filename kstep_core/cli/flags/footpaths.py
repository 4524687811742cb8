"""The flags of ``kstep footpaths``."""

import argparse
from pathlib import Path


def two_points(text: str) -> list[list[float]]:
    """Return the ends in ``LON,LAT,LON,LAT``."""
    try:
        start_x, start_y, end_x, end_y = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not the two ends of a path, as LON,LAT,LON,LAT") from None
    return [[start_x, start_y], [end_x, end_y]]


def add_footpath_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags that say which paths are wanted."""
    add = command.add_argument_group("footpaths").add_argument
    add("--count", type=int, default=10, metavar="N", help="how many paths (default: 10)")
    add("--longest", type=float, default=100, metavar="M", help="the longest path in metres (default: 100)")
    add("--radius", type=float, metavar="M", help="the walk to a stop in metres (default: 400)")
    add("--plan", type=Path, action="append", metavar="FILE", help="walk to the stops of a .kstep file or a feed")
    add("--crossings", action="store_true", help="let paths cross water, railways, motorways, cliffs and walls")
    add("--obstacles", metavar="FILE", help="an OpenStreetMap file, 'download' or 'none' (default: the network's own)")
    add(
        "--reject",
        type=two_points,
        action="append",
        metavar="LON,LAT,LON,LAT",
        help="leave out this path and those beside it; write --reject=-15.4,... when it starts with a minus",
    )
