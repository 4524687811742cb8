"""Regions of mirrored copies of one city."""

from dataclasses import replace

import numpy as np

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.geometry import coordinates, to_plane
from kstep_core.network import Network, traffic_of
from kstep_core.units import MM_PER_METRE

JOINS_A_SIDE = 40
SHARE_DROPPED = 0.02


def mirrored(city: Network, side: int) -> Network:
    """Return `side` by `side` copies of a city, each short of a random 2% of its streets, joined at their borders."""
    assert city.lengths is not None
    xy, count, dice = to_plane(city, coordinates(city)), city.node_count, np.random.default_rng(0)
    xy = xy - xy.min(axis=0)
    size, by_axis = xy.max(axis=0) + 100, np.argsort(xy, axis=0, kind="stable")
    allowed = traffic_of(city).allowed.reshape(-1, 2)[: city.edge_count]
    points, edges, metres, directions = [], [], [], []
    for copy, cell in enumerate(np.ndindex(side, side)):
        flipped, kept = np.array(cell) % 2 == 1, dice.random(city.edge_count) >= SHARE_DROPPED
        points.append(np.where(flipped, size - 100 - xy, xy) + size * cell)
        edges.append(city.edges[kept] + copy * count)
        metres.append(city.lengths[kept] / MM_PER_METRE)
        directions.append(allowed[kept])
        for axis, step in ((0, side), (1, 1)):
            if cell[axis]:  # The border is the far side of the city when this copy is flipped.
                border = by_axis[-JOINS_A_SIDE:, axis] if flipped[axis] else by_axis[:JOINS_A_SIDE, axis]
                edges.append(np.column_stack((border + (copy - step) * count, border + copy * count)))
                metres.append(np.linalg.norm(points[copy][border] - points[copy - step][border], axis=1))
                directions.append(np.ones((JOINS_A_SIDE, 2), np.bool_))
    ids = [str(node) for node in range(side * side * count)]
    pairs = np.concatenate(edges)
    region = finish(Draft(ids, pairs, np.concatenate(metres), np.concatenate(points)), f"{side * side} cities")
    if city.traffic is None:
        return region
    order = np.lexsort(pairs.T[::-1])
    return replace(region, traffic=traffic_of(region)._replace(allowed=np.concatenate(directions)[order].ravel()))
