"""Which OpenStreetMap ways are streets to drive, walk or cycle on, by OSMnx's rules, or to run a bus on."""

import re
from collections.abc import Mapping

from kstep_core.cleaning.traffic.tags import (
    BOLLARDS,
    BUS_TRAPS,
    FENCES,
    bus_directions,
    controls_passage,
    invites_buses,
    is_platform,
)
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
_KEEP_OUT = ("private", "no")
_NOT_FOR_THROUGH_TRAFFIC = _LEFT_OUT["drive"]["service"] + "|drive-through"

# People walk along platforms and piers, which need no highway tag. These keys mark them.
PLATFORM_KEYS = ("highway", "railway", "public_transport", "man_made")
PLATFORM_FILTER = f'[~"^({"|".join(PLATFORM_KEYS)})$"~"^(platform|pier)$"]'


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
    """A bus takes the roads and plain service roads that are open to it, and any other way that is signed for it."""
    highway = tags.get("highway")
    if not highway or tags.get("area") == "yes" or re.search(_NOT_FOR_BUSES, highway):
        return False
    left_out = _NOT_FOR_THROUGH_TRAFFIC if highway == "service" else _LEFT_OUT["drive"]["service"]
    is_road = highway in (*DRIVABLE_CLASSES, "service") and not re.search(left_out, tags.get("service", ""))
    return (is_road or (highway != "steps" and invites_buses(tags))) and any(bus_directions(tags))


def is_walkable(tags: Mapping[str, str]) -> bool:
    """Say whether people may walk along a way.

    This is wider than the walk network. It keeps streets whose sidewalks are mapped apart, since a route's
    junctions lie on those streets, and the rims of squares, and cycleways and private ways that welcome walkers.
    It keeps platforms and piers too.
    """
    highway, foot = tags.get("highway", ""), tags.get("foot", "")
    if highway in ("", "platform") and is_platform_or_pier(tags):
        highway = "footway"
    if not highway or re.search(_NOT_IN_USE, highway) or foot in _KEEP_OUT:
        return False
    if foot in _WALKERS_WELCOME:
        return True
    closed = tags.get("access") in _KEEP_OUT or tags.get("service") == "private"
    return not (closed or highway.startswith(("motor", "cycleway")) or tags.get("motorroad") == "yes")


def is_platform_or_pier(tags: Mapping[str, str]) -> bool:
    """Say whether a way is a platform or a pier."""
    return is_platform(tags) or tags.get("man_made") == "pier"


def stops_walkers(tags: Mapping[str, str]) -> bool:
    """Say whether people cannot walk through a node: a fence, or a gate or door that is locked or private."""
    if not controls_passage(tags) or tags.get("foot") in (*_WALKERS_WELCOME, "destination"):
        return False
    if tags.get("foot") in _KEEP_OUT:
        return True
    if tags.get("barrier") in (*BOLLARDS, *BUS_TRAPS):
        return False
    if tags.get("locked") == "yes" or tags.get("access") in _KEEP_OUT:
        return True
    return tags.get("barrier") in FENCES and tags.get("access") not in _WALKERS_WELCOME


def overpass_filter(network_type: str) -> str | None:
    """Return the ways to ask Overpass for, or None when OSMnx's own choice for this network type is enough."""
    left_out = {"drive": _NOT_IN_USE, "bus": _NOT_FOR_BUSES}.get(network_type)
    return None if left_out is None else f'["highway"]["highway"!~"{left_out}"]'
