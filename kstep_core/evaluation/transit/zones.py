"""Many points of demand merged into zones, each of which is stood for by one of its own points.

That point is drawn at random, in proportion to its amount. The zones are then a stratified sample, so an average over
them has no bias, as one over their centres would. The draw depends on the demand alone, so two plans share it.
"""

import heapq
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.evaluation.transit.kept import digest_of, kept
from kstep_core.evaluation.transit.places import Places
from kstep_core.geometry import metres_per_unit, to_plane
from kstep_core.network import Network

MOST_POINTS = 5000
FEWEST_ZONES = 1500
ZONE_METRES = 300.0

_SEED = 0
_SHARE_FOR_EMPTY_POINTS = 0.1


class Zones(NamedTuple):
    """The place that stands for each zone, its whole amount, and the zone of each point."""

    places: Places
    amounts: FloatArray
    of_points: Int64Array


def zones_of(network: Network, points: Places, amounts: FloatArray) -> Zones:
    """Return the zones of some points. Up to `MOST_POINTS` are a zone each, as are any without coordinates."""
    if points.size <= MOST_POINTS or network.xy is None:
        return Zones(points, amounts, np.arange(points.size))
    return kept(network, ("zones", points.digest, digest_of(amounts)), lambda: _merged(network, points, amounts))


def _merged(network: Network, points: Places, amounts: FloatArray) -> Zones:
    metres = to_plane(network, points.xy) * metres_per_unit(network)
    squares = len(np.unique(np.floor(metres / ZONE_METRES) @ [1, 1j]))
    # Points with none of the amount still weigh a little, so that a map has no vast zones where nobody lives.
    weights = amounts + _SHARE_FOR_EMPTY_POINTS * (amounts.mean() or 1)
    members = _split(metres, weights, min(max(squares, FEWEST_ZONES), MOST_POINTS))
    of_points = np.empty(points.size, np.int64)
    chosen = []
    for zone, (inside, draw) in enumerate(zip(members, np.random.RandomState(_SEED).rand(len(members)), strict=True)):
        of_points[inside] = zone
        so_far = np.cumsum(amounts[inside] if amounts[inside].any() else weights[inside])
        chosen.append(inside[np.searchsorted(so_far, draw * so_far[-1], "right")])
    return Zones(points.take(np.array(chosen)), np.bincount(of_points, amounts).astype(np.float64), of_points)


def _split(metres: FloatArray, weights: FloatArray, count: int) -> list[Int64Array]:
    """Return the points of each zone, with neighbouring zones near each other in the list.

    The zone that can add most to the error, by its weight times its width, is cut across at its centre of weight.
    """

    def entry(inside: Int64Array, path: str) -> tuple[float, str, int, Int64Array]:
        widths = np.ptp(metres[inside], axis=0)
        return -float(weights[inside].sum() * widths.max()), path, int(widths.argmax()), inside

    heap = [entry(np.arange(len(metres)), "")]
    while len(heap) < count and heap[0][0] < 0:
        _, path, axis, inside = heapq.heappop(heap)
        along = metres[inside, axis]
        middle = np.clip(
            along @ weights[inside] / weights[inside].sum(), along.min(), np.nextafter(along.max(), -np.inf)
        )
        heapq.heappush(heap, entry(inside[along <= middle], path + "0"))
        heapq.heappush(heap, entry(inside[along > middle], path + "1"))
    return [inside for *_, inside in sorted(heap, key=lambda zone: zone[1])]
