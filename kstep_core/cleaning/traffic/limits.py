"""Whether a bus fits under OpenStreetMap's limits on size and weight."""

import re
from collections.abc import Mapping

_METRES = {"": 1.0, "m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
_TONNES = {"": 1.0, "t": 1.0, "tonnes": 1.0, "tons": 1.0, "kg": 0.001, "st": 0.9072, "lt": 1.016, "lbs": 0.0004536}
_METRES_PER_INCH = 0.0254

# What a laden, single-deck city bus needs, in metres or tonnes, and the units that a sign may give it in.
_BUS = {
    "maxheight": (3.2, _METRES),
    "maxwidth": (2.5, _METRES),
    "maxlength": (12.0, _METRES),
    "maxweight": (18.0, _TONNES),
    "maxweightrating": (18.0, _TONNES),
    "maxaxleload": (10.0, _TONNES),
}
_CLEARANCES = ("maxheight", "maxwidth")
_QUALIFIERS = ("", ":bus", ":psv", ":forward", ":backward", ":physical", ":conditional")
LIMIT_KEYS = frozenset(limit + qualifier for limit in _BUS for qualifier in _QUALIFIERS)

_FEET_AND_INCHES = re.compile(r"""(\d+(?:\.\d+)?)\s*(?:'|′|’|ft)\s*(?:(\d+(?:\.\d+)?)\s*(?:"|″|”|''|in|\\)?)?""")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)\s*([a-z]*)")
_EXEMPTION = re.compile(r"(?:none|no)\s*@[^;]*\b(?:bus|psv|destination)\b")


def bus_fits(tags: Mapping[str, str], side: str = "") -> bool:
    """Say whether a bus is within the limits of a node, or of a way in the direction "forward" or "backward".

    A value that is no amount, such as ``default`` or ``none``, is no limit.

    >>> bus_fits({"maxheight": "9'6\\""}), bus_fits({"maxweight": "7.5", "maxweight:bus": "none"})
    (False, True)
    """
    if LIMIT_KEYS.isdisjoint(tags):
        return True
    for limit, (needed, units) in _BUS.items():
        stated = [tags.get(f"{limit}:physical", "")]
        if not _is_exempt(tags, limit):
            keys = (f"{limit}:bus", f"{limit}:psv", f"{limit}:{side}", limit)
            stated.append(next((tags[key] for key in keys if key in tags), ""))
        amounts = [_amount(part, units) for text in stated for part in text.split(";")]
        if any(0 < amount < needed for amount in amounts):
            return False
    return True


def _is_exempt(tags: Mapping[str, str], limit: str) -> bool:
    """A sign that keeps lorries out is not meant for the buses that a street is made for. A low bridge spares none."""
    if _EXEMPTION.search(tags.get(f"{limit}:conditional", "")):
        return True
    return limit not in _CLEARANCES and "designated" in (tags.get("bus"), tags.get("psv"))


def _amount(text: str, units: Mapping[str, float]) -> float:
    """Return a limit in metres or tonnes, or 0 if it is none."""
    # A comma before three digits marks thousands, as in "10,000 lbs". Any other marks decimals.
    text = re.sub(r",(?=\d{3}\b)", "", text.strip().lower()).replace(",", ".")
    if units is _METRES and (imperial := _FEET_AND_INCHES.fullmatch(text)):
        return (12 * float(imperial[1]) + float(imperial[2] or 0)) * _METRES_PER_INCH
    if found := _AMOUNT.fullmatch(text):
        return float(found[1]) * units.get(found[2], 0)
    return 0
