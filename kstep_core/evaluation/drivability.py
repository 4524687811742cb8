"""Whether a bus has any round trip to make, and how much of a route that ignores its rules it could not drive."""

from typing import NamedTuple

import numpy as np

from kstep_core.network import Network, all_streets, node_named, traffic_of
from kstep_core.result import Result, footprint_of
from kstep_core.routing.driving import chosen_arcs
from kstep_core.settings import Settings
from kstep_core.streets import on_motorway
from kstep_core.units import to_metres


def has_round_trip(network: Network, settings: Settings) -> bool:
    """Return whether the streets open to a bus lead out and back from any pin, or from anywhere, turn bans aside."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = all_streets(network).ends
    usable = traffic_of(network).allowed & chosen_arcs(network, settings.roads)
    arcs = ends.ravel()[usable], ends[:, ::-1].ravel()[usable]
    graph = coo_array((np.ones(usable.sum()), arcs), shape=(network.node_count,) * 2)
    parts = connected_components(graph, connection="strong")[1]
    has_company = np.bincount(parts)[parts] > 1
    pins = [node_named(network, pin, "source") for pin in (settings.source, settings.target) if pin is not None]
    return bool(has_company[pins].all() if pins else has_company.any())


class Obstacles(NamedTuple):
    """How much of a route is against one-way streets as drawn and driven back, closed to buses, and on motorway.

    It is in metres, or in blocks on a network without lengths.
    """

    against_one_ways: float
    against_one_ways_back: float
    closed_to_buses: float
    on_motorway: float


def obstacles_of(route: Result) -> Obstacles:
    """Return what stands in a bus's way. A step is open if any street between its two junctions is."""
    network, course = route.network, footprint_of(route).courses[0]
    streets, size = all_streets(network), np.int64(network.node_count)
    near = np.flatnonzero(np.isin(streets.ends[:, 0], course.nodes))
    tails, heads = streets.ends[near].ravel(), streets.ends[near, ::-1].ravel()
    open_steps = (tails * size + heads)[traffic_of(network).allowed.reshape(-1, 2)[near].ravel()]
    first, second = course.nodes[:-1], course.nodes[1:]
    out, back = np.isin(first * size + second, open_steps), np.isin(second * size + first, open_steps)
    motorway = on_motorway(
        streets._replace(
            ends=streets.ends[course.streets],
            classes=None if streets.classes is None else streets.classes[course.streets],
        )
    )
    masks = ~out & back, out & ~back, ~out & ~back, motorway
    if streets.lengths is None:
        return Obstacles(*(int(mask.sum()) for mask in masks))
    return Obstacles(*(to_metres(streets.lengths[course.streets[mask]].sum()) for mask in masks))
