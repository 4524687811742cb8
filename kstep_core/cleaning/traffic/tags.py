"""What OpenStreetMap's tags allow a bus. The most specific tag decides."""

from collections.abc import Mapping

from kstep_core.cleaning.traffic.arcs import Roadway
from kstep_core.cleaning.traffic.limits import LIMIT_KEYS, bus_fits
from kstep_core.streets import MOTORWAY_CLASSES

Tags = Mapping[str, str]

BUS_CLASSES = ("busway", "bus_guideway")
FENCES = ("fence", "wall", "hedge", "retaining_wall", "city_wall", "ditch")
"""The barriers that stop everybody."""
BOLLARDS = (
    *("bollard", "block", "jersey_barrier", "chain", "rope", "planter", "debris", "log", "tank_trap", "guard_rail"),
    *("cycle_barrier", "motorcycle_barrier", "bar", "barrier_board", "handrail"),
)
"""The barriers that stop vehicles, and that people walk past."""
BUS_TRAPS = ("bus_trap", "sump_buster")
_FOOT_GATES = ("stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate")
_UNPAVED = frozenset(
    (
        *("unpaved", "compacted", "fine_gravel", "gravel", "pebblestone", "shells", "rock", "ground", "dirt", "earth"),
        *("soil", "clay", "laterite", "grass", "mud", "sand", "woodchips", "salt", "snow", "ice"),
    )
)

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
        *("oneway", "junction", "impassable", *_MODES, *_BUS_LANES, *LIMIT_KEYS),
        *("public_transport", "railway", "service", "surface", "tracktype"),
        *(f"oneway:{mode}" for mode in _VEHICLES),
        *(f"{mode}:{side}" for mode in _MODES for side in _SIDES),
        *(key for bus in _BUSES for side in _SIDES for key in (f"lanes:{bus}:{side}", f"{bus}:lanes:{side}")),
    )
)
NODE_KEYS = frozenset(("barrier", "locked", *_MODES, *LIMIT_KEYS))
RESTRICTION_KEYS = (*(f"restriction:{mode}" for mode in _VEHICLES), "restriction")


def roadway_of(tags: Tags) -> Roadway:
    """Return all that a street's tags mean for a bus."""
    highway = tags.get("highway", "")
    return Roadway(
        *bus_directions(tags),
        barred=highway in MOTORWAY_CLASSES or in_tunnel(tags),
        no_stopping=highway.endswith("_link") or tags.get("bridge", "no") != "no",
        unpaved=_is_unpaved(tags),
        service=highway == "service" and not invites_buses(tags),
    )


def bus_directions(tags: Tags) -> tuple[bool, bool]:
    """Return whether a bus may drive along a way, and whether against it.

    >>> bus_directions({"highway": "primary", "oneway": "yes", "oneway:bus": "no"})
    (True, True)
    """
    highway = tags.get("highway", "")
    if highway in _NOT_BUILT or tags.get("impassable") == "yes" or is_platform(tags):
        return _NEITHER
    # On a busway or a footway, the class itself overrules what is said of vehicles at large.
    modes = _BUSES if highway in BUS_CLASSES else _VEHICLES if highway in _NOT_FOR_VEHICLES else _MODES
    forward, backward = (
        flows and _access(tags, modes, side, default=highway not in _NOT_FOR_VEHICLES) and bus_fits(tags, side)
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


def is_platform(tags: Tags) -> bool:
    """Say whether a way is where people wait. Its ``bus=yes`` tells what calls there, not what may drive on it."""
    kinds = (tags.get("highway"), tags.get("public_transport"), tags.get("railway"))
    return "platform" in kinds or tags.get("highway") == "bus_stop"


def _is_unpaved(tags: Tags) -> bool:
    """Say whether a way is unpaved, even in part. A track is, unless its tags say otherwise."""
    if "surface" in tags:
        return not _UNPAVED.isdisjoint(_values(tags["surface"].lower().replace("/", ";")))
    return tags.get("highway") == "track" and tags.get("tracktype") != "grade1"


def controls_passage(tags: Tags) -> bool:
    """Say whether a node's access tags tell who may pass it. Those of a stop or a crossing tell who may use it."""
    if tags.get("barrier", "no") != "no":
        return True
    is_stop = "public_transport" in tags or "railway" in tags or tags.get("highway") in ("bus_stop", "platform")
    return not (is_stop or "crossing" in tags or tags.get("highway") == "crossing")


def stops_buses(tags: Tags) -> bool:
    """Say whether a bus cannot pass a node. Gates and unknown barriers are open unless their tags close them."""
    if not controls_passage(tags):
        return False
    if not bus_fits(tags):
        return True
    barrier = tags.get("barrier")
    names_buses = any(not set(_BUSES).isdisjoint(_values(tags.get(mode, ""))) for mode in _MODES)
    if barrier in BUS_TRAPS or names_buses:
        is_open = True
    elif tags.get("locked") == "yes":
        is_open = False
    elif barrier in (*FENCES, *BOLLARDS, *_FOOT_GATES):
        # On a bollard, access=yes means those who fit past it.
        is_open = _access(tags, _VEHICLES, default=tags.get("bollard") == "rising")
    else:
        is_open = _access(tags, _MODES, default=True)
    return not _access(tags, _BUSES, default=is_open)


def bus_restriction(tags: Tags) -> str | None:
    """Return "no" or "only" for a turn restriction that binds a bus, and otherwise None."""
    if not set(_BUSES).isdisjoint(_values(tags.get("except", ""))):
        return None
    # An older style names the vehicle in the type, and leaves the restriction's own key bare.
    if tags.get("type", "restriction") not in RESTRICTION_KEYS:
        return None
    value = restriction_sign(tags)
    kind = value.partition("_")[0]
    return kind if kind in ("no", "only") and not value.endswith("_on_red") else None


def restriction_sign(tags: Tags) -> str:
    """Return what a turn restriction tells a bus, such as "no_left_turn"."""
    return next((tags[key] for key in RESTRICTION_KEYS if key in tags), "")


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
