"""Amounts at points, put at their doors and at junctions."""

import math
from collections.abc import Mapping

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.demand.placing.area import in_area
from kstep_core.demand.placing.doors import join_streets, take_doors
from kstep_core.demand.placing.shares import all_whole, split_equally
from kstep_core.demand.placing.spread import Spread
from kstep_core.geometry import nearest_nodes, walkable_nodes
from kstep_core.network import Network
from kstep_core.placements import Demand, Points


def place(network: Network, spread: Spread, columns: Mapping[str, FloatArray], max_distance: float) -> list[Demand]:
    """Return a demand for each labelled column of amounts, which has one for each row. They share their points.

    For `weights`, the junctions in a zone share it equally. All else goes to the junction nearest to each point.
    """
    near, distances, doors = join_streets(network, spread.xy, max_distance)
    xy, owners = spread.xy[near], spread.owners[near]
    kept = ~spread.areal[owners]
    kept[~kept] = in_area(network, xy[~kept], distances[~kept])
    rows = len(spread.shares)
    given = np.maximum(np.bincount(spread.owners, minlength=rows), 1)
    shares = spread.shares * (np.bincount(owners[kept], minlength=rows) / given)

    zones, junctions = spread.inside
    at_points, at_junctions = np.zeros((len(columns), len(xy))), np.zeros((len(columns), len(zones)))
    unplaced = []
    for index, amounts in enumerate(columns.values()):
        whole = all_whole(amounts)
        placed = np.rint(amounts * shares) if whole else amounts * shares
        at_points[index, kept] = split_equally(placed, owners[kept], whole=whole)
        at_junctions[index] = split_equally(placed, zones, whole=whole)
        unplaced.append(math.fsum(amounts - placed))

    kept = at_points.sum(axis=0) > 0
    xy, doors = xy[kept], None if doors is None else take_doors(doors, kept)
    nodes = nearest_nodes(network, xy, among=walkable_nodes(network))[0]
    loose = ~np.isin(owners[kept], zones)
    demands = []
    for label, amounts, shared, rest in zip(columns, at_points.compress(kept, 1), at_junctions, unplaced, strict=True):
        weights = np.zeros(network.node_count)
        np.add.at(weights, nodes[loose], amounts[loose])
        np.add.at(weights, junctions, shared)
        demands.append(
            Demand(label, weights, rest, points=None if doors is None else Points(xy, amounts, doors, nodes))
        )
    return demands
