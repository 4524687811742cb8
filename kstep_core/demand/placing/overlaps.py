"""Zones that lie on top of one another, as a town and its districts do, and so may count people twice."""

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.shapes import Geometries
from kstep_core.demand.placing.spread import Spread

_MOST_SAMPLES = 5000
_SLIVERS = 0.01


def overlapping(shapes: Geometries, spread: Spread, amounts: FloatArray) -> tuple[float, Int64Array]:
    """Return about what share of an amount round the network lies in more than one zone, and the rows concerned.

    It is measured on the points that stand for the zones. The slivers between roughly drawn neighbours do not count.
    """
    points = np.flatnonzero(spread.areal[spread.owners] & (amounts[spread.owners] > 0))
    zones, counts = np.unique(spread.owners[points], return_counts=True)
    if len(zones) < 2:
        return 0.0, zones[:0]
    # Samples at even steps through the amount each stand for the same number of people.
    running = np.cumsum(np.repeat((amounts * spread.shares)[zones] / counts, counts))
    samples = points[np.searchsorted(running, (np.arange(_MOST_SAMPLES) + 0.5) / _MOST_SAMPLES * running[-1])]
    samples, repeats = np.unique(samples, return_counts=True)
    others, inside = shapely.STRtree(shapely.points(spread.xy[samples])).query(shapes[zones], predicate="contains")
    others = zones[others]
    owners = spread.owners[samples[inside]]
    apart = others != owners
    twins = apart.copy()
    twins[apart] = shapely.equals_exact(shapes[others[apart]], shapes[owners[apart]])
    if 2 * len(np.unique(owners[twins])) > len(np.unique(owners)):
        # Where most zones have several rows, those are parts of one count, such as residents by age.
        apart &= ~twins
    share = float(repeats[np.unique(inside[apart])].sum() / _MOST_SAMPLES)
    if share < _SLIVERS:
        return 0.0, zones[:0]
    return share, np.union1d(others[apart], owners[apart])
