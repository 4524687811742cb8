"""How far the people that a route covers really walk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.evaluation.sites import weights_of
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.graphs import graph_of
from kstep_core.routing.walks import boarding_at
from kstep_core.units import to_metres


class Walks(NamedTuple):
    """The median walk of what is covered, and the longest, in metres."""

    typical: float
    longest: float


def measured_walks(lines: Sequence[Result]) -> Walks | None:
    """Return the walks to the nearest of some lines, or None when there are no lengths or nothing is covered.

    With a catchment in hops, they are measured along the shortest way by the streets, however many hops that takes.
    """
    network, settings = lines[0].network, settings_of(lines[0])
    if network.lengths is None:
        return None
    weights = weights_of(network, settings)
    walks, covered = np.full(len(weights), FAR), np.zeros(len(weights), np.bool_)
    for line in lines:
        footprint = footprint_of(line)
        covered[footprint.sites] = True
        if settings.radius is not None:
            walks[footprint.sites] = np.minimum(walks[footprint.sites], footprint.walks)
            continue
        graph, boarding = graph_of(network, "length").graph, boarding_at(network, settings)
        limit = min(int(settings.reach) * int(network.lengths.max(initial=0)), FAR - 1)
        trees = [shortest_paths(graph, nodes[boarding[nodes]], limit) for nodes, *_ in footprint.courses]
        walks = np.minimum(walks, np.maximum.reduce([tree.distances for tree in trees]))
    counted = np.flatnonzero(covered & (weights > 0))
    if not len(counted):
        return None
    typical = np.quantile(walks[counted], 0.5, weights=weights[counted], method="inverted_cdf")
    return Walks(to_metres(typical), to_metres(walks[counted].max()))
