"""The numbers in simulators' XML attributes."""

import math

_KMH_PER_METRE_A_SECOND = 3.6


def number(text: str | None) -> float:
    """Return an attribute as a number, or NaN if it is missing or is none."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan


def kmh(metres_a_second: str | None) -> float:
    """Return a speed in km/h."""
    return number(metres_a_second) * _KMH_PER_METRE_A_SECOND
