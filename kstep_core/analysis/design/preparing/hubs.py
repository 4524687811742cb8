"""Where designed lines may end, bend and stop.

Hubs are spread evenly over the main roads, their crossings and the densest places first, and then over the districts
that no main road reaches. A hub on one side of a divided road has a *twin* on the other.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kstep_core.analysis.design.kernels.tables import Hubs
from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array
from kstep_core.errors import NoRouteError
from kstep_core.network import Network, all_streets

_IMPORTANCE = {"trunk": 4, "primary": 4, "busway": 4, "secondary": 3, "tertiary": 2}
"""Of the classes of main road. Any other street has 1."""

_SPACING_METRES = 300.0
_CLOSEST_METRES = 100.0
_MINOR_SPACING = 1.4
"""How much further from the others a hub off the main roads has to be."""
_FEWEST_HUBS, _MOST_HUBS = 100, 480
_DENSITY_METRES = 500.0
_TWIN_METRES = 200.0
_OPPOSITE = -0.8
"""The greatest cosine between the two sides of a divided road."""
_AT_A_STOP_METRES = 40.0
_NEAREST_KEPT = 161


def choose_hubs(
    network: Network, usable: BoolArray, can_bend: BoolArray, plane: FloatArray, demand: FloatArray, stops: FloatArray
) -> tuple[Hubs, Int32Array]:
    """Return the hubs on some usable arcs, and the rank of each junction as a place for a stop.

    `plane` has the junctions in metres, `demand` a sample of the people and opportunities, and `stops` those of the
    lines that stay, which new lines share where they can.
    """
    streets = all_streets(network)
    importance = np.ones(len(streets.ends), np.int64)
    if streets.classes is not None:
        importance = np.array([_IMPORTANCE.get(road.removesuffix("_link"), 1) for road in streets.classes.tolist()])
    importance = importance.repeat(2) * usable
    tails = streets.ends.ravel()
    heads = streets.ends[:, ::-1].ravel()
    best_road = np.zeros(network.node_count, np.int64)
    np.maximum.at(best_road, tails, importance)
    crossing = np.bincount(tails, importance**2, network.node_count)
    density = KDTree(demand).query_ball_point(plane, _DENSITY_METRES, return_length=True)

    possible = _on_round_trips(network, tails[usable], heads[usable]) & can_bend
    order = np.lexsort((-density, -crossing, best_road < 2))
    is_minor = (best_road < 2) & (best_road[possible] >= 2).any()
    worthwhile = possible & (~is_minor | (density > 0))
    junctions = _spread_out(plane, order[worthwhile[order]], is_minor)
    if len(junctions) < 2:
        raise NoRouteError(f"No bus can drive out and back on the open streets of {network.name}.", option="roads")

    ends = len(junctions)
    twin_junctions = _twins(plane, tails, heads, importance * possible[tails], junctions)
    junctions = np.concatenate((junctions, np.setdiff1d(twin_junctions, junctions)))
    hub_at = np.zeros(network.node_count, np.int32)
    hub_at[junctions] = np.arange(len(junctions))
    twins = np.arange(len(junctions), dtype=np.int32)
    twins[hub_at[twin_junctions]] = np.arange(ends)
    twins[:ends] = hub_at[twin_junctions]

    tree = KDTree(plane[junctions])
    hubs = Hubs(
        junctions=junctions.astype(np.int32),
        twins=twins,
        nearest=tree.query(plane[junctions], min(_NEAREST_KEPT, len(junctions)))[1].astype(np.int32),
        of_junction=tree.query(plane)[1].astype(np.int32),
        draws=np.concatenate(
            (np.arange(ends).repeat(len(demand) // ends // 2 + 1), tree.query(demand)[1]), dtype=np.int32
        ),
    )
    is_hub = np.isin(np.arange(network.node_count), junctions)
    has_stop = np.zeros(network.node_count, np.bool_)
    if len(stops):
        has_stop = KDTree(stops).query(plane)[0] <= _AT_A_STOP_METRES
    return hubs, np.argsort(np.lexsort((density, crossing, is_hub, has_stop))).astype(np.int32)


def _on_round_trips(network: Network, tails: Int32Array, heads: Int32Array) -> BoolArray:
    """Mark the junctions of the large parts of the network in which a bus can get everywhere and back."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(network.node_count,) * 2)
    parts = connected_components(graph, connection="strong")[1]
    sizes = np.bincount(parts)[parts]
    return sizes >= max(sizes.max() // 10, 2)


def _spread_out(plane: FloatArray, order: Int64Array, is_minor: BoolArray) -> Int64Array:
    """Return the junctions, taken in some order, that keep their distance. It adapts to the size of the city."""
    tree = KDTree(plane)
    spacing = _SPACING_METRES
    chosen = _apart(tree, order, is_minor, spacing)
    while len(chosen) < min(_FEWEST_HUBS, len(order)) and spacing > _CLOSEST_METRES:
        spacing /= 1.25
        chosen = _apart(tree, order, is_minor, spacing)
    while len(chosen) > _MOST_HUBS:
        spacing *= 1.03 * np.sqrt(len(chosen) / _MOST_HUBS)
        chosen = _apart(tree, order, is_minor, spacing)
    return chosen


def _apart(tree: KDTree, order: Int64Array, is_minor: BoolArray, spacing: float) -> Int64Array:
    crowded = np.zeros(tree.n, np.bool_)
    chosen = []
    for junction in order.tolist():
        if crowded[junction]:
            continue
        chosen.append(junction)
        near = np.array(tree.query_ball_point(tree.data[junction], _MINOR_SPACING * spacing))
        metres = np.linalg.norm(tree.data[near] - tree.data[junction], axis=1)
        crowded[near[is_minor[near] | (metres < spacing)]] = True
    return np.array(chosen, np.int64)


def _twins(
    plane: FloatArray, tails: Int32Array, heads: Int32Array, importance: Int64Array, junctions: Int64Array
) -> Int64Array:
    """Return, for each junction, the nearest where as good a road runs against its one-way main road, or itself."""
    arcs = np.flatnonzero(importance)
    steps = plane[heads[arcs]] - plane[tails[arcs]]
    headings = steps / np.maximum(np.linalg.norm(steps, axis=1), 1e-9)[:, None]
    tree = KDTree(plane[tails[arcs]])
    twins = junctions.copy()
    for index, near in enumerate(tree.query_ball_point(plane[junctions], _TWIN_METRES)):
        near = np.array(near, np.int64)
        own = near[tails[arcs[near]] == junctions[index]]
        main = own[np.argmax(importance[arcs[own]])]
        if importance[arcs[main] ^ 1]:
            continue
        is_as_good = importance[arcs[near]] >= min(importance[arcs[main]], 2)
        against = tails[arcs[near[is_as_good & (headings[near] @ headings[main] <= _OPPOSITE)]]]
        if len(against):
            twins[index] = against[np.argmin(np.linalg.norm(plane[against] - plane[junctions[index]], axis=1))]
    return twins
