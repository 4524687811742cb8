"""Which OpenStreetMap ways are streets to drive, walk or cycle on, by OSMnx's rules, or to run a bus on."""

import re
from collections.abc import Mapping

from kstep_core.cleaning.traffic.tags import bus_directions, invites_buses
from kstep_core.errors import InputError
from kstep_core.sources.options import NETWORK_TYPES

CREDIT = "© OpenStreetMap contributors"

DRIVABLE_CLASSES = (
    "motorway",
    "motorway_link",
    "trunk",
    "trunk_link",
    "primary",
    "primary_link",
    "secondary",
    "secondary_link",
    "tertiary",
    "tertiary_link",
    "unclassified",
    "residential",
    "living_street",
    "busway",
    "road",
)

# The networks of vehicles. They have rules for a bus, and walkways of their own.
MOTOR_TYPES = ("drive", "bus")

_NO_STREET = "abandoned|{}construction|no|planned|platform|proposed|raceway|razed|rest_area|services"
_NOT_IN_USE = _NO_STREET.format("bus_guideway|")
_NOT_FOR_BUSES = _NO_STREET.format("")
_PUBLIC_LINE = {"area": "yes", "access": "private"}

# A way is left out when one of its tags contains the pattern.
_LEFT_OUT = {
    "drive": _PUBLIC_LINE
    | {
        "motor_vehicle": "no",
        "motorcar": "no",
        "service": "alley|driveway|emergency_access|parking|private",
    },
    "walk": _PUBLIC_LINE
    | {"highway": f"{_NOT_IN_USE}|cycleway|motor", "foot": "no", "service": "private"}
    | dict.fromkeys(("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right"), "separate"),
    "bike": _PUBLIC_LINE
    | {
        "highway": f"{_NOT_IN_USE}|corridor|elevator|escalator|footway|motor|steps",
        "bicycle": "no",
        "service": "private",
    },
}

_WALKERS_WELCOME = ("yes", "designated", "permissive")


def check_network_type(network_type: str) -> None:
    """Refuse a kind of network that kstep does not know."""
    if network_type not in NETWORK_TYPES:
        raise InputError(f"There is no network type {network_type!r}. Choose from {', '.join(NETWORK_TYPES)}.")


def is_street(tags: Mapping[str, str], network_type: str) -> bool:
    """Say whether a way belongs to the drive, walk, bike or bus network."""
    if network_type == "bus":
        return _is_bus_street(tags)
    if not tags.get("highway") or (network_type == "drive" and tags["highway"] not in DRIVABLE_CLASSES):
        return False
    return not any(key in tags and re.search(pattern, tags[key]) for key, pattern in _LEFT_OUT[network_type].items())


def _is_bus_street(tags: Mapping[str, str]) -> bool:
    """A bus takes the public roads that are open to it, and any other way that is signed for it."""
    highway = tags.get("highway")
    if not highway or tags.get("area") == "yes" or re.search(_NOT_FOR_BUSES, highway):
        return False
    is_road = highway in DRIVABLE_CLASSES and not re.search(_LEFT_OUT["drive"]["service"], tags.get("service", ""))
    return (is_road or (highway != "steps" and invites_buses(tags))) and any(bus_directions(tags))


def is_walkable(tags: Mapping[str, str]) -> bool:
    """Say whether people may walk along a way.

    This is wider than the walk network. It keeps streets whose sidewalks are mapped apart, since a route's
    junctions lie on those streets, and the rims of squares, and cycleways and private ways that welcome walkers.
    """
    highway, foot = tags.get("highway", ""), tags.get("foot", "")
    if not highway or re.search(_NOT_IN_USE, highway) or foot in ("no", "private"):
        return False
    if foot in _WALKERS_WELCOME:
        return True
    closed = tags.get("access") in ("private", "no") or tags.get("service") == "private"
    return not (closed or highway.startswith(("motor", "cycleway")) or tags.get("motorroad") == "yes")


def overpass_filter(network_type: str) -> str | None:
    """Return the ways to ask Overpass for, or None when OSMnx's own choice for this network type is enough."""
    left_out = {"drive": _NOT_IN_USE, "bus": _NOT_FOR_BUSES}.get(network_type)
    return None if left_out is None else f'["highway"]["highway"!~"{left_out}"]'
