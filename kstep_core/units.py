"""Units, converted in one place. Lengths are whole millimetres inside kstep, so that ties are exact."""

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array

MM_PER_METRE = 1000
MS_PER_MINUTE = 60_000
SECONDS_PER_HOUR = 3600
WALKING_METRES_PER_MINUTE = 80

_FARTHEST_METRES = 1e12  # Beyond any network, and well within 64 bits as millimetres.


def edge_millimetres(metres: FloatArray) -> Int64Array:
    """Return edge lengths in whole millimetres, each at least 1."""
    return np.maximum(np.rint(metres * MM_PER_METRE), 1).astype(np.int64)


def to_millimetres(metres: float) -> int:
    """Return a distance in whole millimetres."""
    return round(min(metres, _FARTHEST_METRES) * MM_PER_METRE)


def to_metres(millimetres: float) -> float:
    """Return a distance in metres."""
    return float(millimetres) / MM_PER_METRE


def distance(metres: float) -> str:
    """Return metres, or kilometres from 1 km up."""
    return f"{metres:,.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"
