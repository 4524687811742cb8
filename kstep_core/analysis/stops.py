"""Where to stop along a route, to cover the most within a range of spacings."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize, sparse

from kstep_core.arrays import BoolArray, FloatArray, Int32Array, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.result import Result, footprint_of, route_edges, settings_of, total_of
from kstep_core.settings import amount
from kstep_core.solver.formulate import reach_of, weights_of
from kstep_core.units import MM_PER_METRE, to_millimetres

_SECONDS = 30
_FAR_METRES = 1e8


@dataclass(frozen=True, eq=False)
class StopPlan:
    """Stops at junctions of a route, with one at each end.

    `irregular_gaps` counts the gaps outside the range, which occur only where the junctions leave no choice.
    """

    nodes: Int32Array
    metres_along: FloatArray
    coverage: float
    upper_bound: float
    optimal: bool
    irregular_gaps: int


def place_stops(result: Result, min_spacing: float, max_spacing: float) -> StopPlan:
    """Return the stops that cover the most of the route's catchment.

    Stops are a unit flow from one end to the other over the allowed gaps, and HiGHS chooses the flow.
    """
    if (amount("The least spacing", min_spacing) or 0) > (amount("The greatest spacing", max_spacing) or 0):
        raise InputError(f"The least spacing, {min_spacing:g} m, is above the greatest. Swap them.")
    network, route = result.network, footprint_of(result).route
    if network.lengths is None:
        raise InputError(f"{network.name} has no street lengths, so stops cannot be spaced. Load a file with lengths.")
    along = starts_of(network.lengths[route_edges(result)])
    serves, weights = _who_serves(result)
    chosen, slack, irregular = np.ones(len(route), np.bool_), 0.0, 0
    if len(route) > 1:
        first, second, irregular = _gaps(
            along, *(to_millimetres(min(limit, _FAR_METRES)) for limit in (min_spacing, max_spacing))
        )
        chosen, slack = _choose(first, second, serves, weights)
    coverage = total_of(weights[serves[:, chosen].any(axis=1)])
    bound = min(coverage + slack, result.coverage) if slack else coverage
    return StopPlan(route[chosen], along[chosen] / MM_PER_METRE, coverage, bound, not slack, irregular)


def _who_serves(result: Result) -> tuple[BoolArray, FloatArray]:
    """Return a row for each group of nodes that the same junctions serve, and each group's weight."""
    settings, (route, reached, distances) = settings_of(result), footprint_of(result)
    weights = weights_of(result.network, settings)[reached] * (settings.closed | (distances > 0))
    serves = np.zeros((len(reached), len(route)), np.bool_)
    for index in range(len(route)):
        serves[np.searchsorted(reached, reach_of(result.network, settings, route[index : index + 1])[0]), index] = True
    groups, group_of = np.unique(serves[weights > 0], axis=0, return_inverse=True)
    return groups, np.bincount(group_of.ravel(), weights[weights > 0], len(groups)).astype(float)


def _gaps(along: Int64Array, shortest: int, longest: int) -> tuple[Int64Array, Int64Array, int]:
    """Return the pairs of junctions that may be successive stops, and how many gaps must fall outside the range.

    They are the pairs on some chain from end to end that strays from the range by the fewest metres in all.
    """
    span = along[None, :] - along[:, None]
    stray = np.where(span > 0, np.maximum(np.maximum(span - longest, shortest - span), 0), along[-1] + shortest + 1)
    stray = stray * len(along) + (stray > 0)
    before, after = np.zeros(len(along), np.int64), np.zeros(len(along), np.int64)
    for index in range(1, len(along)):
        before[index] = (before[:index] + stray[:index, index]).min()
        after[-1 - index] = (after[-index:] + stray[-1 - index, -index:]).min()
    first, second = np.nonzero((span > 0) & (before[:, None] + stray + after[None, :] == before[-1]))
    return first, second, int(before[-1] % len(along))


def _choose(first: Int64Array, second: Int64Array, serves: BoolArray, weights: FloatArray) -> tuple[BoolArray, float]:
    """Return which junctions are stops, and by how much their coverage may fall short of the best.

    A group counts once for each gap that *enters* its junctions from outside them, and at most once in all.
    That is a much tighter relaxation than counting the stops among them.
    """
    junctions, gaps, groups = serves.shape[1], len(first), len(weights)
    columns, ones = np.arange(gaps), np.ones(gaps)
    flow = sparse.csr_array(
        (np.r_[ones, -ones], (np.r_[first, second], np.r_[columns, columns])), (junctions, gaps + groups)
    )
    supply = np.zeros(junctions)
    supply[0], supply[-1] = 1, -1
    entries = sparse.csr_array((serves[:, second] & ~serves[:, first]).astype(float))
    counted = sparse.hstack([-entries, sparse.eye_array(groups)])
    solution = optimize.milp(
        np.r_[np.zeros(gaps), -weights],
        constraints=[
            optimize.LinearConstraint(flow, supply, supply),
            optimize.LinearConstraint(counted, -np.inf, serves[:, 0].astype(float)),
        ],
        integrality=np.r_[ones, np.zeros(groups)],
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": _SECONDS, "mip_rel_gap": 0},
    )
    if solution.x is None:
        raise InputError(f"No plan of stops was found in {_SECONDS} s. Narrow the range of spacings.")
    chosen = np.zeros(junctions, np.bool_)
    chosen[0] = chosen[second[solution.x[:gaps] > 0.5]] = True
    slack = 0.0 if solution.status == 0 else max(solution.fun - solution.mip_dual_bound, 1e-9)
    return _without_idle_stops(chosen, set(zip(first.tolist(), second.tolist(), strict=True)), serves), slack


def _without_idle_stops(chosen: BoolArray, gaps: set[tuple[int, int]], serves: BoolArray) -> BoolArray:
    """Drop each stop that serves nobody of its own, where the gap that this leaves is allowed."""
    stops = np.flatnonzero(chosen).tolist()
    previous = stops[0]
    for stop, following in pairwise(stops[1:]):
        if (previous, following) in gaps and (serves[serves[:, stop]][:, chosen].sum(axis=1) > 1).all():
            chosen[stop] = False
        else:
            previous = stop
    return chosen
