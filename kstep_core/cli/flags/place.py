"""The flags that download a place."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from kstep_core.cli.notes import say
from kstep_core.errors import InputError

if TYPE_CHECKING:
    from kstep_core.network import Network


def add_place_flags(add: Callable[..., Any]) -> None:
    """Add the flags that name a place."""
    add("--place", metavar="TEXT", help='download a place, an address or "lat, lon" in place of NETWORK')
    add("--place-radius", type=float, metavar="M", help="take M metres round the place, rather than its outline")
    add("--yes", action="store_true", help="download a large place without asking")


def download(options: argparse.Namespace) -> "Network":
    """Return the streets of the place that the flags name."""
    from kstep_core.sources.download.place import download_place, find_place, is_cached

    place = find_place(options.place, radius=options.place_radius)
    say(place.summary)
    if place.is_large and not options.yes and sys.stdin.isatty() and not is_cached(place, options.network_type):
        say("That is a large download. Go on? [y/N]")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("Nothing was downloaded. Name a smaller place, or give --place-radius.")
    return download_place(place, network_type=options.network_type, progress=say)
