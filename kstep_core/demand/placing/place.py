"""Amounts at points, put at their doors and at junctions."""

import math
from collections.abc import Mapping

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.demand.amounts.columns import Amounts
from kstep_core.demand.placing.area import in_area
from kstep_core.demand.placing.doors import join_streets, take_doors
from kstep_core.demand.placing.shares import all_whole, split_equally
from kstep_core.demand.placing.spread import Spread
from kstep_core.geometry import distance_words, nearest_nodes, walkable_nodes
from kstep_core.network import Network
from kstep_core.placements import Demand, Points


def place(
    network: Network,
    spread: Spread,
    columns: Mapping[str, Amounts],
    max_distance: float,
    *,
    missing: BoolArray | None = None,
) -> list[Demand]:
    """Return a demand for each labelled column of amounts, which has one for each row. They share their points.

    For `weights`, the junctions in a zone share it equally. All else goes to the junction nearest to each point.
    Rows that are `missing` a position are unplaced too, but the note on them is the caller's.
    """
    near, distances, doors = join_streets(network, spread.xy, max_distance)
    rows = len(spread.shares)
    given = np.maximum(np.bincount(spread.owners, minlength=rows), 1)
    kept, areal = near.copy(), spread.areal[spread.owners]
    if areal.any():
        from_street = np.full(len(near), np.inf)
        from_street[near] = distances
        each = np.array([(values * spread.shares / given)[spread.owners[areal]] for values, _ in columns.values()])
        kept[areal] &= in_area(network, spread.xy[areal], from_street[areal], each)
    xy, owners, kept = spread.xy[near], spread.owners[near], kept[near]
    shares = spread.shares * (np.bincount(owners[kept], minlength=rows) / given)

    zones, junctions = spread.inside
    at_points, at_junctions = np.zeros((len(columns), len(xy))), np.zeros((len(columns), len(zones)))
    reports = []
    for index, (amounts, notes) in enumerate(columns.values()):
        whole = all_whole(amounts)
        placed = np.rint(amounts * shares) if whole else amounts * shares
        at_points[index, kept] = split_equally(placed, owners[kept], whole=whole)
        at_junctions[index] = split_equally(placed, zones, whole=whole)
        lost = amounts - placed
        if far := math.fsum(lost if missing is None else lost[~missing]):
            outside = "outside the network's area, or " if spread.areal.any() else ""
            limit = distance_words(network, max_distance)
            notes += (f"{left_out(far, amounts)} lies {outside}over {limit} from every street.",)
        reports.append((math.fsum(lost), notes))

    kept = at_points.sum(axis=0) > 0
    xy, doors = xy[kept], None if doors is None else take_doors(doors, kept)
    nodes = nearest_nodes(network, xy, among=walkable_nodes(network))[0]
    loose = ~np.isin(owners[kept], zones)
    demands = []
    for label, amounts, shared, (rest, notes) in zip(
        columns, at_points.compress(kept, 1), at_junctions, reports, strict=True
    ):
        weights = np.zeros(network.node_count)
        np.add.at(weights, nodes[loose], amounts[loose])
        np.add.at(weights, junctions, shared)
        demands.append(
            Demand(label, weights, rest, notes, points=None if doors is None else Points(xy, amounts, doors, nodes))
        )
    return demands


def left_out(amount: float, amounts: FloatArray) -> str:
    """Return the opening of a note on an amount that was not placed."""
    total = amounts.sum()
    part, whole = (f"{number:,.0f}" if number >= 1000 else f"{number:.4g}" for number in (amount, total))
    return f"Left out: {part} of {whole} ({100 * amount / total:.3g}%), which"
