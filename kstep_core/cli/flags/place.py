"""The flags that download a place."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from kstep_core.cli.notes import say
from kstep_core.errors import InputError
from kstep_core.sources.download.servers import NOMINATIM, OVERPASS

if TYPE_CHECKING:
    from kstep_core.network import Network


def add_place_flags(add: Callable[..., Any]) -> None:
    """Add the flags that name a place."""
    add("--place", metavar="TEXT", help='download a place, an address or "lat, lon" in place of NETWORK')
    add("--place-radius", type=float, metavar="M", help="take M metres round the place, rather than its outline")
    add("--match", type=int, default=1, metavar="N", help="take the Nth match of the place's name (default: 1)")
    add("--yes", action="store_true", help="download a large place without asking")


def download(options: argparse.Namespace) -> "Network":
    """Return the streets of the place that the flags name."""
    from kstep_core.sources.download.place import download_place, is_cached
    from kstep_core.sources.download.search import choose_match, find_places, other_matches

    places = find_places(options.place, radius=options.place_radius)
    place = choose_match(places, options.match)
    for line in (place.summary, *other_matches(places, place)):
        say(line)
    is_new = not is_cached(place, options.network_type)
    for server in (NOMINATIM, OVERPASS):
        if is_new and server.is_public:
            say(f"{server.who} is shared. Its usage policy: {server.policy}")
    if is_new and place.is_large and not options.yes and sys.stdin.isatty():
        say("That is a large download. Go on? [y/N]")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("Nothing was downloaded. Name a smaller place, or give --place-radius.")
    return download_place(place, network_type=options.network_type, progress=say)
