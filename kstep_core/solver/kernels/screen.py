"""The first bound, for every pair of a source and a target, from gains that remember one node.

A key packs a path's cost and its gains into one number (see `Rules`), so one shortest-path pass finds the most that
any shortest path between a pair can gain. Arc gains count each node's cover twice, once from each side, and so a
route's coverage is at most half the sum of its gains and of its two ends' own coverage.
"""

from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.solver.kernels.depths import NO_DEPTH
from kstep_core.solver.kernels.engine import Engine, Rules
from kstep_core.solver.kernels.work import NONE, as_int64
from kstep_core.solver.sweeps.districts import OUTSIDE
from kstep_core.solver.sweeps.hierarchy import AncestorSet, Hierarchy, climb, descend, least, most, new_ancestor_set
from kstep_core.solver.sweeps.lanes import Lanes, aligned_rows, any_less, if_less, load, repeat, store

# The rows of `Screen.per_source`.
_OWN, _CEILING, _LAST_TARGET, _THRESHOLD, _BOUND = range(5)


class Screen(NamedTuple):
    """One thread's arrays, with a lane for each source.

    `keys` and `resource_keys` have a row a node. `targets` lists the nodes where some lane reaches its threshold,
    and `scores` has their rows of bounds. A district's rows are stale unless its entry of `opened` equals the last
    one, which counts the sweeps.
    """

    keys: Int64Array
    resource_keys: Int64Array
    ancestors: AncestorSet
    opened: Int64Array
    per_source: Int64Array
    targets: Int32Array
    scores: Int64Array


def new_screen(engine: Engine) -> Screen:
    """Return the arrays for screening."""
    count = len(engine.own)
    return Screen(
        keys=aligned_rows(count),
        resource_keys=aligned_rows(count if engine.rules.max_resource < FAR else 1),
        ancestors=new_ancestor_set(engine.districts.parents, engine.gains.core),
        opened=np.zeros(len(engine.districts.firsts), np.int64),
        per_source=aligned_rows(_BOUND + 1),
        targets=np.empty(count, np.int32),
        scores=aligned_rows(count),
    )


@inlined
def gain_in(rules: Rules, key: int) -> int:
    """Return the sum of arc gains that a key holds, or a little more."""
    return ((1 << (rules.gain_bits - 1)) - (key & ((1 << rules.gain_bits) - 1))) << rules.coarse_bits


@inlined
def resource_in(rules: Rules, key: int) -> int:
    """Return the resource that a key of resources holds, or a little less."""
    return (key & ((1 << rules.gain_bits) - 1)) << rules.coarse_resource_bits


@inlined
def charge_for_hops(rules: Rules, cost: Any) -> Any:
    """Return the least that the nodes after the first are charged on a path of this cost, or on lanes of them.

    That is `cost` times `hop_charge`, which is 0 or 1. Its negative is no bits or all, so a mask multiplies by it.
    """
    return cost & -rules.hop_charge


@inlined
def _scores(engine: Engine, screen: Screen, node: int, keys: Lanes, beyond: int) -> Lanes:
    """Return the bound on the routes to a node, or through it, with `beyond` for their end's own and any further gains.

    A lane whose route is too long, or over the limit on the resource, has no score.
    """
    rules = engine.rules
    cost = keys >> rules.gain_bits
    low_bits = (1 << rules.gain_bits) - 1
    gains = (repeat(1 << (rules.gain_bits - 1)) - (keys & low_bits)) << rules.coarse_bits
    coverage = (gains + load(screen.per_source, _OWN) + beyond) >> 1
    coverage = least(coverage, load(screen.per_source, _CEILING) - charge_for_hops(rules, cost))
    scores = if_less(rules.max_cost, cost, NONE, (coverage << rules.unit_bits) - cost)
    if rules.max_resource < FAR:
        resource = (load(screen.resource_keys, node) & low_bits) << rules.coarse_resource_bits
        scores = if_less(rules.max_resource, resource, NONE, scores)
    return scores


@inlined
def _fill(engine: Engine, screen: Screen, node: int) -> Lanes:
    if engine.rules.max_resource < FAR:
        descend(engine.resources, node, screen.resource_keys, screen.ancestors.marks)
    return descend(engine.gains, node, screen.keys, screen.ancestors.marks)


@subkernel
def screen_batch(
    engine: Engine,
    upward: tuple[Hierarchy, Hierarchy],
    screen: Screen,
    sources: Int32Array,
    pairs_once: bool,
    thresholds: Int64Array,
    listing: bool,
    bounds: Int64Array,
) -> int:
    """Bound the score of the routes from each of up to `LANES` sources. Return how many targets it listed.

    With `pairs_once`, a route belongs to its end of higher rank alone, which halves the work. A district is passed
    over when its border shows that no route into it reaches a threshold. The sources climb the `upward` graphs of
    gains and of resources, which are the engine's own unless the graph is directed.
    """
    rules = engine.rules
    per_source = screen.per_source
    districts = engine.districts
    count = len(engine.own)
    end = count if listing else 0  # The rank at which the pass can stop. A corridor may pass through any node.
    store(per_source, _LAST_TARGET, repeat(-1))
    store(per_source, _THRESHOLD, repeat(FAR))
    for lane in range(len(sources)):
        source = sources[lane]
        per_source[_OWN, lane] = engine.own[source]
        per_source[_CEILING, lane] = engine.ceilings[source] - rules.node_charge
        per_source[_LAST_TARGET, lane] = source if pairs_once else count - 1
        per_source[_THRESHOLD, lane] = thresholds[lane]
        end = max(end, per_source[_LAST_TARGET, lane] + 1)
    if rules.max_resource < FAR:
        climb(upward[1], engine.resources, sources, as_int64(0), screen.resource_keys, screen.ancestors)
    # Keys begin in the middle of their low bits' range, as gains can have either sign.
    climb(upward[0], engine.gains, sources, 1 << (rules.gain_bits - 1), screen.keys, screen.ancestors)
    screen.opened[-1] += 1

    last_target = load(per_source, _LAST_TARGET)
    too_low = load(per_source, _THRESHOLD) - 1
    best = repeat(NONE)
    listed = first = district = 0
    # Take the ranks up to the next district, and then decide whether to enter that or to jump over it.
    while True:
        following = districts.firsts[district]
        for node in range(first, min(following, end)):
            keys = _fill(engine, screen, node)
            if not engine.ends[node]:
                continue
            scores = _scores(engine, screen, node, keys, engine.own[node])
            scores = if_less(last_target, node, NONE, scores)
            scores = if_less(keys >> rules.gain_bits, rules.min_cost, NONE, scores)
            best = most(best, scores)
            if listing and any_less(too_low, scores):
                screen.targets[listed] = node
                store(screen.scores, listed, scores)
                listed += 1
        if following >= end:
            break
        inside = repeat(NONE)
        for entry in range(districts.starts[district], districts.starts[district + 1]):
            border = districts.borders[entry]
            if engine.depths[entry] > NO_DEPTH:
                inside = most(inside, _scores(engine, screen, border, load(screen.keys, border), engine.depths[entry]))
        inside = if_less(last_target, following, NONE, inside)
        if screen.ancestors.marks[following] or any_less(too_low, inside):
            screen.opened[district] = screen.opened[-1]
            first = following
            district = district + 1
        else:
            best = most(best, inside)
            first = districts.ends[district]
            district = districts.afters[district]
    store(per_source, _BOUND, best)
    for lane in range(len(sources)):
        bounds[lane] = per_source[_BOUND, lane]
    return listed


@inlined
def is_stale(engine: Engine, screen: Screen, node: int) -> bool:
    """Return whether the last sweep passed over a node."""
    home = engine.districts.homes[node]
    return home != OUTSIDE and screen.opened[home] != screen.opened[-1]


@subkernel
def catch_up(engine: Engine, screen: Screen, node: int) -> None:
    """Fill the rows of the districts round a stale node, from the outside in, for a route that passes through."""
    districts = engine.districts
    while is_stale(engine, screen, node):
        district = districts.homes[node]
        while districts.outers[district] != OUTSIDE and screen.opened[districts.outers[district]] != screen.opened[-1]:
            district = districts.outers[district]
        screen.opened[district] = screen.opened[-1]
        rank = as_int64(districts.firsts[district])
        inner = district + 1
        while rank < districts.ends[district]:
            if rank == districts.firsts[inner]:
                rank = as_int64(districts.ends[inner])
                inner = districts.afters[inner]
            else:
                _fill(engine, screen, rank)
                rank += 1
