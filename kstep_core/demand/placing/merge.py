"""Amounts from several files, put on one set of points."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.demand.placing.doors import join_streets
from kstep_core.geometry import coordinates
from kstep_core.network import Network
from kstep_core.placements import Demand, Doors, Points


def on_shared_points(network: Network, files: Sequence[Sequence[Demand]]) -> list[list[Demand]]:
    """Return each file's demands on the points of all the files, with nothing at the points of the others.

    The demands of one file share their points already. A place that two files have in common becomes one point.
    """
    if len(files) == 1 or all(demands[0].points is None for demands in files):
        return [list(demands) for demands in files]
    own = [_points_of(network, demands) for demands in files]
    firsts = [points[0] for points in own]
    xy, kept, places = np.unique(
        np.concatenate([points.xy for points in firsts]), axis=0, return_index=True, return_inverse=True
    )
    doors = Doors._make(np.concatenate(parts)[kept] for parts in zip(*(each.doors for each in firsts), strict=True))
    nodes = np.concatenate([points.nodes for points in firsts])[kept]
    by_file = np.split(places.ravel(), np.cumsum([len(points.xy) for points in firsts])[:-1])
    return [
        [
            replace(demand, points=Points(xy, np.bincount(where, each.amounts, len(xy)).astype(float), doors, nodes))
            for demand, each in zip(demands, points, strict=True)
        ]
        for demands, points, where in zip(files, own, by_file, strict=True)
    ]


def _points_of(network: Network, demands: Sequence[Demand]) -> list[Points]:
    """Return the points of one file's demands. Those keyed by node get a door at their junction."""
    if demands[0].points is not None:
        return [demand.points for demand in demands if demand.points is not None]
    nodes = np.flatnonzero(sum(demand.weights for demand in demands)).astype(np.int32)
    xy = coordinates(network)[nodes]
    doors = join_streets(network, xy, math.inf).doors
    assert doors is not None
    return [Points(xy, demand.weights[nodes], doors, nodes) for demand in demands]


def added(first: Demand, second: Demand) -> Demand:
    """Return the sum of two demands that share their points."""
    points = first.points
    if points is not None and second.points is not None:
        points = points._replace(amounts=points.amounts + second.points.amounts)
    return replace(
        first,
        weights=first.weights + second.weights,
        unplaced=first.unplaced + second.unplaced,
        notes=(*first.notes, *second.notes),
        points=points,
    )
