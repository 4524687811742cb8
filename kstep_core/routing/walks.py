"""How far each site is from a route or a stop.

A *site* is a point of demand when the catchment is in metres and the demand has points. Otherwise it is a node.
Distances are in hops or millimetres, and are `FAR` beyond the reach.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.network import Network, layout_digest, traffic_of
from kstep_core.placements import Demand, Doors, ExistingStops
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.graphs import PreparedGraph, graph_of
from kstep_core.settings import Settings
from kstep_core.units import to_millimetres

_ALL = slice(None)


def walking(network: Network, settings: Settings) -> tuple[PreparedGraph, int]:
    """Return the graph that catchments follow, and the reach in its units."""
    if settings.radius is None:
        return graph_of(network), min(int(settings.reach), network.node_count)
    return graph_of(network, "walkways" if network.walkways else "length"), to_millimetres(settings.radius)


def boarding_at(network: Network, settings: Settings) -> BoolArray:
    """Mark the nodes where people can get on."""
    return traffic_of(network).boarding if settings.bus else np.ones(network.node_count, np.bool_)


def spread(network: Network, settings: Settings, origins: Sequence[int] | Int32Array) -> Int64Array:
    """Return how far each node of the walking graph is from the nearest of some junctions."""
    walk, reach = walking(network, settings)
    return shortest_paths(walk.graph, origins, reach).distances


def within_reach(distances: Int64Array) -> tuple[Int32Array, Int64Array]:
    """Return which of some distances are within reach, and those distances."""
    reached = np.flatnonzero(distances < FAR).astype(np.int32)
    return reached, distances[reached]


def at_sites(
    network: Network, settings: Settings, distances: Int64Array, sites: Int32Array | slice = _ALL
) -> Int64Array:
    """Return the walk of each site, or of some, given the distance of each node of the walking graph."""
    if settings.points is None:
        return distances[: network.node_count][sites]
    doors = settings.points.doors
    by_either_end = distances[doors.ends[sites]] + doors.along[sites]
    walks = np.minimum(by_either_end[:, 0], by_either_end[:, 1]) + doors.offsets[sites]
    return np.where(walks <= to_millimetres(settings.reach), walks, FAR)


def walks_to_route(
    network: Network, settings: Settings, courses: Iterable[Sequence[int] | Int32Array]
) -> tuple[Int64Array, Int64Array]:
    """Return the walk from each node and from each site to the farthest of a route's directions."""
    boarding = boarding_at(network, settings)
    spreads = [spread(network, settings, np.compress(boarding[list(nodes)], nodes)) for nodes in courses]
    walks = [at_sites(network, settings, distances) for distances in spreads]
    return np.maximum.reduce(spreads)[: network.node_count], np.maximum.reduce(walks)


def walks_to_stops(network: Network, settings: Settings, stops: ExistingStops) -> Int64Array:
    """Return each site's walk to the nearest of some stops."""
    out_of_range = len(stops.nodes) and not 0 <= stops.nodes.min() <= stops.nodes.max() < network.node_count
    if out_of_range or is_placed_elsewhere(network, stops):
        raise InputError(
            f"The existing stops belong to another network. Load them again for {network.name}.", option="existing"
        )
    if settings.radius is None or stops.doors is None:
        return at_sites(network, settings, spread(network, settings, stops.nodes))
    (walk, reach), doors = walking(network, settings), stops.doors
    require_doors(network, walk, doors, "existing")
    head_starts = (doors.along + doors.offsets[:, None]).ravel()
    walks = at_sites(network, settings, shortest_paths(walk.graph, doors.ends.ravel(), reach, head_starts).distances)
    if settings.points is not None:
        homes, direct = on_the_same_street(settings.points.doors, doors)
        np.minimum.at(walks, homes[direct <= reach], direct[direct <= reach])
    return walks


def on_the_same_street(homes: Doors, stops: Doors) -> tuple[Int64Array, Int64Array]:
    """Return the home of each pair of a home and a stop on one street, and their walk, which passes no junction."""
    order = np.argsort(stops.streets, kind="stable")
    first, end = (np.searchsorted(stops.streets[order], homes.streets, side) for side in ("left", "right"))
    home = np.repeat(np.arange(len(first)), end - first)
    stop = order[np.arange(len(home)) + (first - starts_of(end - first)[:-1])[home]]
    return home, homes.offsets[home] + np.abs(homes.along[home, 0] - stops.along[stop, 0]) + stops.offsets[stop]


def is_placed_elsewhere(network: Network, placed: Demand | ExistingStops) -> bool:
    """Return whether some demand or stops were loaded for other streets, whose numbers mean nothing on these."""
    return bool(placed.placed_on) and placed.placed_on != layout_digest(network)


def require_doors(network: Network, walk: PreparedGraph, doors: Doors, option: str) -> None:
    """Refuse doors that would lead the kernels outside their arrays."""
    if len(doors.ends) and not 0 <= doors.ends.min() <= doors.ends.max() < len(walk.graph.starts) - 1:
        raise InputError(f"These points belong to another network. Load them again for {network.name}.", option=option)
