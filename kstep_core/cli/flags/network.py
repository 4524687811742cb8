"""The flags that say how to read a network."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from kstep_core.cli.flags.place import add_place_flags, download
from kstep_core.sources.options import NETWORK_TYPES, LoadOptions

if TYPE_CHECKING:
    from kstep_core.network import Network


def add_network_flags(command: argparse.ArgumentParser) -> None:
    """Add NETWORK, and a flag for each of the options of `load`."""
    command.add_argument("network", nargs="?", metavar="NETWORK", help="a file, or the name of a bundled city")
    add = command.add_argument_group("reading the network").add_argument
    add_place_flags(add)
    add(
        "--network-type", choices=NETWORK_TYPES, help="which OpenStreetMap ways (default: drive, or bus for a bus line)"
    )
    add("--nodes", type=Path, metavar="FILE", help="a node table to go with an edge table")
    for role in ("from", "to", "length", "direction", "speed", "id", "x", "y"):
        add(f"--{role}-column", metavar="NAME", help=f"the '{role}' column, if its name does not show it")
    add("--layer", metavar="NAME", help="the layer or sheet to read")
    add("--encoding", metavar="NAME", help="the encoding of text that is not Unicode")
    add("--crs", help="the coordinate system, such as EPSG:27700, or 'flat'")
    add("--swap-xy", action="store_true", help="latitude and longitude are the wrong way round")
    add("--snap", type=float, default=0.0, metavar="M", help="join lines that end within M metres of another")
    add("--simplify", action="store_true", help="merge pass-through nodes, so that a hop is a block")


def load_network(options: argparse.Namespace) -> "Network":
    """Return the network that the flags name."""
    from kstep_core.sources.files import load

    # Only the commands that plan a route have the flag for a bus line.
    options.network_type = options.network_type or ("bus" if getattr(options, "bus", False) else "drive")
    if options.place is not None:
        return download(options)
    return load(options.network, **{field.name: getattr(options, field.name) for field in fields(LoadOptions)})
