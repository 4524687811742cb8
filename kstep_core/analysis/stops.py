"""Where to stop along a route, to cover the most within a range of spacings."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kstep_core.analysis.programs import Program, maximise
from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.evaluation.coverage import StopChoice, score_stops
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import all_streets
from kstep_core.plan import Course
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.lines import stop_sites
from kstep_core.routing.walks import at_sites, boarding_at, spread
from kstep_core.run import Run
from kstep_core.settings import amount
from kstep_core.solver.rounding import make_whole
from kstep_core.units import to_millimetres

_FAR_METRES = 1e8
_WEIGHT_BITS = 30  # HiGHS works in floats, to a tolerance. Totals of this size it tells apart to the unit.


class _Choices(NamedTuple):
    """One direction's possible stops. `serves` has a row a site, and gap g is from ``first[g]`` to ``second[g]``."""

    positions: Int64Array
    nodes: Int32Array
    along: Int64Array
    serves: BoolArray
    first: Int64Array
    second: Int64Array
    irregular: int


def place_stops(result: Result, min_spacing: float, max_spacing: float, run: Run | None = None) -> StopChoice:
    """Return the stops that cover the most of the route's catchment, or the best found before the run was over.

    Each direction's stops are a unit flow from one end to the other over the allowed gaps. HiGHS chooses the flows.
    """
    if (amount("The least spacing", min_spacing) or 0) > (amount("The greatest spacing", max_spacing) or 0):
        raise InputError(f"The least spacing, {min_spacing:g} m, is above the greatest. Swap them.", option="stops")
    network, footprint = result.network, footprint_of(result)
    if network.lengths is None:
        raise InputError(
            f"{network.name} has no street lengths, so stops cannot be spaced. Load a file with lengths.",
            option="stops",
        )
    weights = weights_of(network, settings_of(result))
    sites = footprint.sites[weights[footprint.sites] > 0]
    shortest, longest = (to_millimetres(min(limit, _FAR_METRES)) for limit in (min_spacing, max_spacing))
    directions = [_choices(result, course, sites, shortest, longest) for course in footprint.courses]
    whole, scale, precision = make_whole(weights[sites], _WEIGHT_BITS)
    chosen, bound = _choose(directions, whole, run or Run())
    positions = tuple(each.positions[stops] for each, stops in zip(directions, chosen, strict=True))
    covered, coverage = score_stops(result, positions)
    optimal = bool(bound < whole[np.isin(sites, covered)].sum() + 1 - 1e-3)
    return StopChoice(
        positions=positions,
        sites=covered,
        coverage=coverage,
        upper_bound=coverage if optimal else max(min(bound / scale, result.coverage), coverage),
        optimal=optimal,
        irregular_gaps=sum(each.irregular for each in directions),
        precision=precision,
    )


def _choices(result: Result, course: Course, sites: Int32Array, shortest: int, longest: int) -> _Choices:
    network, settings = result.network, settings_of(result)
    lengths, boarding = all_streets(network).lengths, boarding_at(network, settings)[course.nodes]
    assert lengths is not None
    possible = stop_sites(network, course).copy() if settings.bus else boarding.copy()
    possible[[0, -1]] = True
    nodes, along = course.nodes[possible], starts_of(lengths[course.streets])[possible]
    serves = np.zeros((len(sites), len(nodes)), np.bool_)
    for index in np.flatnonzero(boarding[possible]):
        serves[:, index] = at_sites(network, settings, spread(network, settings, nodes[[index]]), sites) < FAR
    return _Choices(np.flatnonzero(possible), nodes, along, serves, *_gaps(along, shortest, longest))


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


def _choose(directions: Sequence[_Choices], weights: Int64Array, run: Run) -> tuple[list[BoolArray], float]:
    """Return which junctions of each direction are stops, and a weight that no choice covers more than."""
    gaps, bound = [_most_stops(each) for each in directions], float(weights.sum())
    if len(weights) and len(directions[0].first):
        x, solved = maximise(_program(directions, weights), run)
        bound = min(bound, solved)
        if x is not None:
            gaps = np.split(x > 0.5, np.cumsum([len(each.first) for each in directions]))[:-1]
    chosen = []
    for each, taken in zip(directions, gaps, strict=True):
        stops = np.zeros(len(each.nodes), np.bool_)
        stops[0] = stops[each.second[taken]] = True
        allowed = set(zip(each.first.tolist(), each.second.tolist(), strict=True))
        chosen.append(_without_idle_stops(stops, allowed, each.serves))
    return chosen, bound


def _most_stops(choices: _Choices) -> BoolArray:
    """Mark the gaps of a chain that always takes the nearest next stop. Every allowed gap leads on to the end."""
    taken, here = np.zeros(len(choices.first), np.bool_), 0
    while here < len(choices.nodes) - 1:
        gap = np.searchsorted(choices.first, here)
        taken[gap], here = True, choices.second[gap]
    return taken


def _program(directions: Sequence[_Choices], weights: Int64Array) -> Program:
    """Return the program over each direction's gaps, and then the groups of sites that the same junctions serve.

    In each direction, a group counts once for each gap that *enters* its junctions from outside them, and at most
    once in all. That is a much tighter relaxation than counting the stops among them.
    """
    rows = np.packbits(np.hstack([each.serves for each in directions]), axis=1)
    _, groups, group_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    flows, entries, supplies, at_start = [], [], [], []
    for _, nodes, _, serves, first, second, _ in directions:
        gaps, ones = np.arange(len(first)), np.ones(len(first))
        flows.append(sparse.csr_array((np.r_[ones, -ones], (np.r_[first, second], np.r_[gaps, gaps]))))
        supplies.append(np.r_[1, np.zeros(len(nodes) - 2), -1])
        entries.append(sparse.csr_array(serves[groups][:, second] & ~serves[groups][:, first]).astype(float))
        at_start.append(serves[groups, 0])
    counted = sparse.vstack([sparse.eye_array(len(groups))] * len(directions))
    gap_count = sum(len(each.first) for each in directions)
    return Program(
        gains=np.r_[np.zeros(gap_count), np.bincount(group_of.ravel(), weights)],
        rows=sparse.block_array([[sparse.block_diag(flows), None], [-sparse.block_diag(entries), counted]]),
        low=np.concatenate([*supplies, np.full(counted.shape[0], -np.inf)]),
        high=np.concatenate([*supplies, *at_start]),
        whole=gap_count,
    )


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
