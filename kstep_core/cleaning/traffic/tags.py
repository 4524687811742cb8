"""What OpenStreetMap's tags allow a bus. The most specific tag decides."""

from collections.abc import Mapping

from kstep_core.streets import MOTORWAY_CLASSES

Tags = Mapping[str, str]

BUS_CLASSES = ("busway", "bus_guideway")
GATES = ("gate", "lift_gate", "swing_gate", "sliding_gate", "bus_trap", "sump_buster", "yes")
OBSTACLES = ("bollard", "block", "jersey_barrier", "chain", "planter", "cycle_barrier", "wall", "fence", "debris")

_BUSES = ("bus", "psv")
_VEHICLES = (*_BUSES, "motor_vehicle", "vehicle")
_MODES = (*_VEHICLES, "access")
_SIDES = ("forward", "backward")
_BUS_LANES = ("busway", "busway:left", "busway:right", "busway:both", *_BUSES)
_NOT_FOR_VEHICLES = frozenset(
    ("footway", "path", "steps", "cycleway", "pedestrian", "bridleway", "corridor", "platform", "elevator")
)
_NOT_BUILT = frozenset(("construction", "proposed", "planned", "abandoned", "razed", "disused"))
_OPEN = frozenset(("yes", "designated", "permissive", "official", "destination", "public", "opposite_lane", *_BUSES))
_CLOSED = frozenset(
    ("no", "private", "permit", "agricultural", "forestry", "delivery", "customers", "emergency", "military", "taxi")
)
_FORWARD, _BACKWARD, _BOTH, _NEITHER = (True, False), (False, True), (True, True), (False, False)
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), _FORWARD),
    **dict.fromkeys(("-1", "reverse"), _BACKWARD),
    **dict.fromkeys(("no", "false", "0", "alternating"), _BOTH),
    # Such a street changes direction with the time of day, so no timetable can count on either.
    "reversible": _NEITHER,
}

WAY_KEYS = frozenset(
    (
        *("oneway", "junction", "impassable", *_MODES, *_BUS_LANES),
        *(f"oneway:{mode}" for mode in _VEHICLES),
        *(f"{mode}:{side}" for mode in _MODES for side in _SIDES),
        *(key for bus in _BUSES for side in _SIDES for key in (f"lanes:{bus}:{side}", f"{bus}:lanes:{side}")),
    )
)
RESTRICTION_KEYS = (*(f"restriction:{mode}" for mode in _VEHICLES), "restriction")


def bus_directions(tags: Tags) -> tuple[bool, bool]:
    """Return whether a bus may drive along a way, and whether against it.

    >>> bus_directions({"highway": "primary", "oneway": "yes", "oneway:bus": "no"})
    (True, True)
    """
    highway = tags.get("highway", "")
    if highway in _NOT_BUILT or tags.get("impassable") == "yes":
        return _NEITHER
    # On a busway or a footway, the class itself overrules what is said of vehicles at large.
    modes = _BUSES if highway in BUS_CLASSES else _VEHICLES if highway in _NOT_FOR_VEHICLES else _MODES
    forward, backward = (
        flows and _access(tags, modes, side, default=highway not in _NOT_FOR_VEHICLES)
        for flows, side in zip(_flow(tags), _SIDES, strict=True)
    )
    return forward, backward


def invites_buses(tags: Tags) -> bool:
    """Say whether a way is meant for buses by name, whatever its class."""
    named = any(_access(tags, _BUSES, side, default=False) for side in _SIDES)
    return named or tags.get("highway") in BUS_CLASSES or any(tags.get(key) in _BUSES for key in ("service", *_MODES))


def in_tunnel(tags: Tags) -> bool:
    """Say whether a way is a tunnel."""
    return tags.get("tunnel", "no") != "no"


def stops_buses(tags: Tags) -> bool:
    """Say whether a node is a barrier that a bus cannot pass. Gates are open unless their tags say otherwise."""
    barrier = tags.get("barrier")
    if barrier in OBSTACLES:
        return not _access(tags, _VEHICLES, default=tags.get("bollard") == "rising")
    if barrier in ("bus_trap", "sump_buster"):
        return not _access(tags, _BUSES, default=True)
    return barrier in GATES and not _access(tags, _MODES, default=True)


def bus_restriction(tags: Tags) -> str | None:
    """Return "no" or "only" for a turn restriction that binds a bus, and otherwise None."""
    if not set(_BUSES).isdisjoint(_values(tags.get("except", ""))):
        return None
    # An older style names the vehicle in the type, and leaves the restriction's own key bare.
    if tags.get("type", "restriction") not in RESTRICTION_KEYS:
        return None
    value = next((tags[key] for key in RESTRICTION_KEYS if key in tags), "")
    kind = value.partition("_")[0]
    return kind if kind in ("no", "only") and not value.endswith("_on_red") else None


def _values(text: str) -> list[str]:
    return [value.strip() for value in text.replace(",", ";").split(";")]


def _access(tags: Tags, modes: tuple[str, ...], side: str = "", *, default: bool) -> bool:
    for mode in modes:
        for key in (f"{mode}:{side}", mode):
            if key in tags:
                values = _values(tags[key])
                if not _OPEN.isdisjoint(values):
                    return True
                if not _CLOSED.isdisjoint(values):
                    return False
    return default


def _flow(tags: Tags) -> tuple[bool, bool]:
    """Return the directions that one-way signs leave to a bus."""
    for bus in _BUSES:
        if (own := _ONE_WAY.get(tags.get(f"oneway:{bus}", ""))) is not None:
            return own
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") in MOTORWAY_CLASSES
    stated = (_ONE_WAY.get(tags.get(key, "")) for key in ("oneway:motor_vehicle", "oneway:vehicle", "oneway"))
    flow = next(filter(None, stated), _FORWARD if implied else _BOTH)
    if flow in (_FORWARD, _BACKWARD) and _has_contraflow(tags, "backward" if flow == _FORWARD else "forward"):
        return _BOTH
    return flow


def _has_contraflow(tags: Tags, side: str) -> bool:
    return any(tags.get(key, "").startswith("opposite") for key in _BUS_LANES) or any(
        tags.get(f"lanes:{bus}:{side}", "0") not in ("0", "no", "")
        or tags.get(f"{bus}:{side}") in _OPEN
        or "designated" in tags.get(f"{bus}:lanes:{side}", "")
        for bus in _BUSES
    )
