"""Who gains and who loses between two routes on one network."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.network import fingerprint
from kstep_core.solver.formulate import weights_of
from kstep_core.solver.result import Result, catchment_nodes, footprint_of, route_edges, settings_of, total_of


class Difference(NamedTuple):
    """The nodes in both catchments, in the second alone and in the first alone, with what they amount to.

    `counted_alike` says that the amounts are in the scenarios' common demand. Otherwise they count nodes.
    """

    both: Int32Array
    gained: Int32Array
    lost: Int32Array
    amounts: tuple[float, float, float]
    counted_alike: bool


def same_network(first: Result, second: Result) -> bool:
    """Return whether two results are on networks that hold the same data."""
    return first.network is second.network or fingerprint(first.network) == fingerprint(second.network)


def same_demand(first: Result, second: Result) -> bool:
    """Return whether two results count the same things on the same network, so that coverages can be subtracted."""
    if not same_network(first, second):
        return False
    demands = [settings_of(result).demand for result in (first, second)]
    if demands[0] is None or demands[1] is None:
        return demands[0] is demands[1]
    return np.array_equal(demands[0].weights, demands[1].weights)


def difference(first: Result, second: Result) -> Difference:
    """Return the change from the first route to the second. They must be on the same network.

    With a common demand, a node counts for a route only if it adds to that route's coverage, so gained less
    lost is exactly the change in coverage.
    """
    alike = same_demand(first, second)
    worth = [weights_of(result.network, settings_of(result)) for result in (first, second)]
    before, after = catchment_nodes(first), catchment_nodes(second)
    if alike:
        before, after = before[worth[0][before] > 0], after[worth[1][after] > 0]
    groups = np.intersect1d(before, after), np.setdiff1d(after, before), np.setdiff1d(before, after)
    weights = np.maximum(*worth) if alike else np.ones(first.network.node_count)
    both, gained, lost = (total_of(weights[nodes]) for nodes in groups)
    return Difference(*groups, (both, gained, lost), alike)


def route_overlap(first: Result, second: Result) -> float:
    """Return the share of the second route's blocks that the first runs along too."""
    if not second.hops:
        return float(footprint_of(second).route[0] in footprint_of(first).route)
    return float(np.isin(route_edges(second), route_edges(first)).mean())
