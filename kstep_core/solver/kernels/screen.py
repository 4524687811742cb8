"""The first bound, for every pair of a source and a target, from gains that remember one node.

A key packs a path's cost and its gains into one number (see `Rules`), so one shortest-path pass finds the most that
any shortest path between a pair can gain. Arc gains count each node's cover twice, once from each side, and so a
route's coverage is at most half the sum of its gains and of its two ends' own coverage.
"""

from typing import Any, NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.kernels.engine import Engine, Rules
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.hierarchy import climb, descend, least
from kstep_core.solver.kernels.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store
from kstep_core.solver.kernels.work import NONE
from kstep_core.solver.runtime.compiler import inlined, kernel

# The rows of `Screen.per_source`.
_OWN, _CEILING, _LAST_TARGET, _THRESHOLD, _BOUND = range(5)


class Screen(NamedTuple):
    """One thread's arrays, with a lane for each source.

    `keys` and `toll_keys` have a row a node. `targets` lists the nodes where some lane reaches its threshold,
    and `scores` has their rows of bounds.
    """

    keys: Int64Array
    toll_keys: Int64Array
    climbed: BoolArray
    per_source: Int64Array
    targets: Int32Array
    scores: Int64Array


def new_screen(engine: Engine) -> Screen:
    """Return the arrays for screening."""
    count = len(engine.own)
    return Screen(
        keys=aligned_rows(count),
        toll_keys=aligned_rows(count if engine.rules.max_toll < FAR else 1),
        climbed=np.empty(count, np.bool_),
        per_source=aligned_rows(_BOUND + 1),
        targets=np.empty(count, np.int32),
        scores=aligned_rows(count),
    )


@inlined
def gain_in(rules: Rules, key: int) -> int:
    """Return the sum of arc gains that a key holds, or a little more."""
    return ((1 << (rules.gain_bits - 1)) - (key & ((1 << rules.gain_bits) - 1))) << rules.coarse_bits


@inlined
def toll_in(rules: Rules, key: int) -> int:
    """Return the toll that a key of tolls holds, or a little less."""
    return (key & ((1 << rules.gain_bits) - 1)) << rules.coarse_toll_bits


@inlined
def charge_for_hops(rules: Rules, cost: Any) -> Any:
    """Return the least that the nodes after the first are charged on a path of this cost, or on lanes of them.

    That is `cost` times `hop_charge`, which is 0 or 1. Its negative is no bits or all, so a mask multiplies by it.
    """
    return cost & -rules.hop_charge


@kernel
def screen_batch(
    engine: Engine, screen: Screen, sources: Int32Array, pairs_once: bool, thresholds: Int64Array, bounds: Int64Array
) -> int:
    """Bound the score of the routes from each of up to `LANES` sources, and return how many targets it listed.

    With `pairs_once`, a route belongs to its end of higher rank alone, which halves the work. With no
    `thresholds`, only `bounds` is wanted, and the pass ends at the last possible target.
    """
    rules, keys, per_source = engine.rules, screen.keys, screen.per_source
    count = len(engine.own)
    end = 0  # The rank at which the pass can stop.
    store(per_source, _LAST_TARGET, repeat(-1))
    store(per_source, _THRESHOLD, repeat(FAR))
    for lane in range(len(sources)):
        source = sources[lane]
        per_source[_OWN, lane] = engine.own[source]
        per_source[_CEILING, lane] = engine.ceilings[source] - rules.node_charge
        per_source[_LAST_TARGET, lane] = source if pairs_once else count - 1
        end = max(end, per_source[_LAST_TARGET, lane] + 1)
        if len(thresholds):
            per_source[_THRESHOLD, lane] = thresholds[lane]
            end = count  # A corridor may pass through any node, so it needs every key.
    tolled = rules.max_toll < FAR
    if tolled:
        climb(engine.tolls, engine.tolls, sources, 0, screen.toll_keys, screen.climbed)
        for node in range(end):
            descend(engine.tolls, node, screen.toll_keys, screen.climbed)

    no_gain = 1 << (rules.gain_bits - 1)  # The middle of the low bits' range, as gains can have either sign.
    low_bits = (1 << rules.gain_bits) - 1
    climb(engine.gains, engine.gains, sources, no_gain, keys, screen.climbed)
    own, ceiling, last_target = load(per_source, _OWN), load(per_source, _CEILING), load(per_source, _LAST_TARGET)
    too_low = load(per_source, _THRESHOLD) - 1
    best = repeat(NONE)
    listed = 0
    for node in range(end):
        key = descend(engine.gains, node, keys, screen.climbed)
        if not engine.ends[node]:
            continue
        cost = key >> rules.gain_bits
        gains = (repeat(no_gain) - (key & low_bits)) << rules.coarse_bits
        coverage = (gains + own + engine.own[node]) >> 1
        coverage = least(coverage, ceiling - charge_for_hops(rules, cost))
        # A lane whose route is too long, too short, another source's or over the toll has no score.
        score = if_less(rules.max_cost, cost, NONE, (coverage << rules.unit_bits) - cost)
        score = if_less(cost, rules.min_cost, NONE, if_less(last_target, node, NONE, score))
        if tolled:
            toll = (load(screen.toll_keys, node) & low_bits) << rules.coarse_toll_bits
            score = if_less(rules.max_toll, toll, NONE, score)
        best = if_less(best, score, score, best)
        if any_less(too_low, score):
            screen.targets[listed] = node
            store(screen.scores, listed, score)
            listed += 1
    store(per_source, _BOUND, best)
    for lane in range(len(sources)):
        bounds[lane] = per_source[_BOUND, lane]
    return listed


@kernel
def screen_sources(
    engine: Engine, screen: Screen, sources: Int32Array, pairs_once: bool, bounds: Int64Array, stop: Int64Array
) -> None:
    """Lower `bounds` to the first bound of each source, as far as it gets before it is stopped."""
    for first in range(0, len(sources), LANES):
        if stop[0]:
            return
        screen_batch(
            engine, screen, sources[first : first + LANES], pairs_once, bounds[:0], bounds[first : first + LANES]
        )
