"""Who gains and who loses between two routes on one network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.network import fingerprint
from kstep_core.result import Result, catchment_nodes, footprint_of, route_edges, settings_of, total_of
from kstep_core.solver.formulate import weights_of


class Difference(NamedTuple):
    """The nodes in both catchments, in the second alone and in the first alone, with what they amount to.

    The amounts are in the scenarios' demand when they share one. Otherwise they count nodes.
    """

    both: Int32Array
    gained: Int32Array
    lost: Int32Array
    amounts: tuple[float, float, float]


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


def _counted(lines: Sequence[Result], by_demand: bool) -> FloatArray:
    """Return what each node adds to the coverage of some lines, or just 1 for each node of their catchments."""
    amounts = np.zeros(lines[0].network.node_count)
    for line in lines:
        nodes = catchment_nodes(line)
        worth = weights_of(line.network, settings_of(line))[nodes] if by_demand else 1
        amounts[nodes] = np.maximum(amounts[nodes], worth)
    return amounts


def difference(first: Sequence[Result], second: Sequence[Result]) -> Difference:
    """Return the change from one scenario's lines to another's, on the same network.

    With a common demand, gained less lost is exactly the change in coverage.
    """
    alike = same_demand(first[0], second[0])
    before, after = _counted(first, alike), _counted(second, alike)
    masks = (before > 0) & (after > 0), after > before, before > after
    both, gained, lost = (np.flatnonzero(mask).astype(np.int32) for mask in masks)
    return Difference(both, gained, lost, (total_of(after[both]), total_of(after[gained]), total_of(before[lost])))


def route_overlap(first: Sequence[Result], second: Sequence[Result]) -> float:
    """Return the share of the second lines' blocks that the first run along too."""
    before, after = (np.concatenate([route_edges(line) for line in lines]) for lines in (first, second))
    if not len(after):
        return float(footprint_of(second[0]).route[0] in footprint_of(first[0]).route)
    return float(np.isin(after, before).mean())
