"""The proof for one bend, on an undirected graph.

One sweep from a bend bounds what each leg from it can add, and a route covers at most the bend's own plus both
legs' gains. Nearly all the pairs of ends that pass this bound lie on the same side of the bend, so that the route
would be far too indirect. Those are rejected a pair of cells at a time, for 16 neighbouring bends together. A leg
of a pair that is left is then counted exactly, once, which lowers the bound on every other pair that it is part of.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.detours.cells import LEAF, Cells
from kstep_core.solver.detours.engine import ANYWHERE, DetourEngine, allowed_cost, cost_of
from kstep_core.solver.detours.legs import Query, find_leg, new_query
from kstep_core.solver.detours.sketch import scatter
from kstep_core.solver.detours.two_legs import BUDGET, SCORE, SIZE, Walk, new_walk, score_two_legs, true_gain
from kstep_core.solver.directed.gains import gains_in, no_gain
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import NONE, wide
from kstep_core.solver.runtime.compiler import inlined, kernel, subkernel
from kstep_core.solver.sweeps.hierarchy import Lineage, add_with_ancestors, least, most, new_lineage, start_over
from kstep_core.solver.sweeps.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store
from kstep_core.solver.sweeps.sheets import Range, Sheet, new_sheet, sweep

_SLOT_BITS = 20
_DEEPEST = 1024  # Pairs waiting: two for each level of each tree, and a level shrinks a cell by an eighth at least.
_OWN, _CEILING, _SCORES = range(3)
_NO_GAIN = -(1 << 58)


class Budgets(NamedTuple):
    """How many pairs of cells, and how many steps along legs, each batch of bends may take."""

    pairs: int
    steps: int


class Checked(NamedTuple):
    """The best route that beat the score given, if any, and a bound on those that the budgets left unscored."""

    score: int
    path: Int32Array
    unsettled: int


class Bench(NamedTuple):
    """One thread's arrays. For each cell and lane, `gains` has the most that a leg to it adds, and `costs` the least.

    `counted` has a bit for each lane in which a leaf's leg has been counted exactly. `known` remembers distances
    between centres, in a fixed room. A waiting pair has two cells, and the most that a route between them may cost.
    """

    sheet: Sheet
    filled: Lineage
    gains: Int64Array
    costs: Int64Array
    counted: Int32Array
    per_bend: Int64Array
    known: Int64Array
    waiting: Int64Array
    query: Query
    walk: Walk


def new_bench(engine: DetourEngine, cells: Cells) -> Bench:
    """Return the arrays for the proof."""
    count, split = len(cells.children), np.flatnonzero(cells.children != LEAF)
    parents, gains, costs = np.full(count, -1, np.int32), aligned_rows(count), aligned_rows(count)
    parents[cells.children[split]] = parents[cells.children[split] + 1] = split
    gains[:], costs[:] = _NO_GAIN, FAR
    return Bench(
        sheet=new_sheet(engine.districts, engine.ladders.up.core),
        filled=new_lineage(parents),
        gains=gains,
        costs=costs,
        counted=np.zeros(count, np.int32),
        per_bend=aligned_rows(_SCORES + 1),
        known=np.full((1 << _SLOT_BITS, 2), -1, np.int64),
        waiting=np.empty((_DEEPEST + LANES, 3), np.int64),
        query=new_query(engine.climbs),
        walk=new_walk(engine),
    )


def check_bends(
    engine: DetourEngine, cells: Cells, bench: Bench, bends: Int32Array, score: int, budgets: Budgets, stop: Int64Array
) -> Checked:
    """Look for a route that beats a score and bends at one of some states. Direct routes are passed over."""
    tally, unsettled = bench.walk.tally, NONE
    tally[SCORE], tally[SIZE] = score, 0
    for first in range(0, len(bends), LANES):
        if stop[0]:
            break
        unsettled = max(unsettled, _check(engine, cells, bench, bends[first : first + LANES], budgets, stop))
    return Checked(int(tally[SCORE]), bench.walk.path[: tally[SIZE]].copy(), unsettled)


@subkernel
def _sum_up(engine: DetourEngine, cells: Cells, bench: Bench, too_far: int) -> None:
    """Fill `gains` and `costs` for the cells that hold an end with a key below `too_far`, and blank the others."""
    rules, sheet, filled = engine.rules, bench.sheet, bench.filled
    for cell in filled.nodes[: filled.size[0]]:
        store(bench.gains, cell, repeat(_NO_GAIN))
        store(bench.costs, cell, repeat(FAR))
        bench.counted[cell] = 0
    start_over(filled)
    for run in range(sheet.run_count[0]):
        for state in range(sheet.runs[run, 0], sheet.runs[run, 1]):
            keys, junction = load(sheet.rows, state), engine.roadmap.junctions[state]
            if any_less(keys, too_far) and (engine.ends[junction] or junction == rules.source):
                leaf = cells.leaves[junction]
                store(bench.gains, leaf, if_less(keys, too_far, gains_in(rules.keying, keys), _NO_GAIN))
                store(bench.costs, leaf, if_less(keys, too_far, keys >> rules.keying.gain_bits, FAR))
                add_with_ancestors(filled, leaf)
    for index in range(filled.size[0] - 1, -1, -1):
        cell = filled.nodes[index]
        child = cells.children[cell]
        if child != LEAF:
            store(bench.gains, cell, most(load(bench.gains, child), load(bench.gains, child + 1)))
            store(bench.costs, cell, least(load(bench.costs, child), load(bench.costs, child + 1)))


@subkernel
def _count_leg(engine: DetourEngine, cells: Cells, bench: Bench, lane: int, bend: int, leaf: int) -> int:
    """Return the gain of a leaf, having lowered it and those of the cells round it to its leg's true gain."""
    gains = bench.gains
    if not bench.counted[leaf] >> lane & 1:
        bench.counted[leaf] |= 1 << lane
        end = wide(engine.roadmap.origins[cells.centres[leaf]])
        cell, gain = leaf, true_gain(engine, bench.walk, bench.sheet.rows, lane, bend, end)
        while cell >= 0 and gain < gains[cell, lane]:
            gains[cell, lane] = gain
            cell = wide(bench.filled.parents[cell])
            if cell >= 0:
                gain = max(gains[cells.children[cell], lane], gains[cells.children[cell] + 1, lane])
    return gains[leaf, lane]


@inlined
def _score_pair(
    engine: DetourEngine, cells: Cells, bench: Bench, lane: int, bend: int, first: int, second: int
) -> None:
    """Score the routes between two leaves that bend at a lane's state, unless their legs' true gains rule them out."""
    coverage, states = bench.per_bend[_OWN, lane], engine.roadmap.origins
    for leaf in (first, second):
        coverage += _count_leg(engine, cells, bench, lane, bend, leaf)
    cost = bench.costs[first, lane] + bench.costs[second, lane]
    if (coverage << engine.rules.unit_bits) - cost > bench.walk.tally[SCORE]:
        start, end = wide(states[cells.centres[first]]), wide(states[cells.centres[second]])
        score_two_legs(engine, bench.walk, bench.sheet.rows, lane, bend, start, end)


@inlined
def _distance(engine: DetourEngine, bench: Bench, first: int, second: int) -> int:
    low, high = wide(min(first, second)), wide(max(first, second))
    pair = low * len(engine.ends) + high
    slot = scatter(pair, _SLOT_BITS)
    if bench.known[slot, 0] != pair:
        states = engine.roadmap.origins
        weight, _ = find_leg(engine.climbs, bench.query, wide(states[low]), wide(states[high]))
        bench.known[slot, 0], bench.known[slot, 1] = pair, cost_of(engine.rules, weight)
    return bench.known[slot, 1]


@inlined
def _wait(bench: Bench, size: int, first: int, second: int, longest: int) -> int:
    bench.waiting[size, 0], bench.waiting[size, 1], bench.waiting[size, 2] = first, second, longest
    return size + 1


@subkernel
def _open(engine: DetourEngine, cells: Cells, bench: Bench, bends: Int32Array) -> int:
    """Describe the bends, queue the largest pairs of cells that hold their routes, and return how many those are."""
    source, size = engine.rules.source, 0
    store(bench.per_bend, _OWN, repeat(0))
    store(bench.per_bend, _CEILING, repeat(0))
    for lane in range(len(bends)):
        junction = engine.roadmap.junctions[bends[lane]]
        bench.per_bend[_OWN, lane] = engine.worth.own[junction]
        bench.per_bend[_CEILING, lane] = engine.ceilings[junction]
        root = cells.roots[junction]
        is_new = source == ANYWHERE or cells.roots[source] == root
        for index in range(size):
            is_new &= bench.waiting[index, 1] != root
        if is_new:
            first = root if source == ANYWHERE else cells.leaves[source]
            size = _wait(bench, size, first, root, min(engine.limits[engine.rules.measure], FAR - 1))
    return size


@kernel
def _check(
    engine: DetourEngine, cells: Cells, bench: Bench, bends: Int32Array, budgets: Budgets, stop: Int64Array
) -> int:
    """Search the routes that bend at up to `LANES` states. Return a bound on any that were left unscored."""
    rules, walk, per_bend = engine.rules, bench.walk, bench.per_bend
    too_far = min(engine.limits[rules.measure] + 1, FAR >> rules.keying.gain_bits) << rules.keying.gain_bits
    within, keys = Range(no_gain(rules.keying), too_far, wide(0), wide(1)), bench.sheet.rows
    sweep(engine.ladders, engine.districts, bends, within, bench.sheet.opened[:0], bench.sheet, len(keys))
    _sum_up(engine, cells, bench, too_far)
    size = _open(engine, cells, bench, bends)
    own, ceiling = load(per_bend, _OWN), load(per_bend, _CEILING)
    walk.tally[BUDGET], pairs, unsettled = budgets.steps, budgets.pairs, NONE
    while size and not stop[0]:
        size, pairs = size - 1, pairs - 1
        first, second, longest = bench.waiting[size, 0], bench.waiting[size, 1], bench.waiting[size, 2]
        cost = load(bench.costs, first) + load(bench.costs, second)
        coverage = least(own + load(bench.gains, first) + load(bench.gains, second), ceiling)
        scores = if_less(longest, cost, NONE, (coverage << rules.unit_bits) - cost)
        if not any_less(repeat(walk.tally[SCORE]), scores):
            continue
        direct = _distance(engine, bench, cells.centres[first], cells.centres[second])
        longest = min(longest, allowed_cost(rules, direct + cells.radii[first] + cells.radii[second]))
        scores = if_less(longest, cost, NONE, scores)
        if not any_less(repeat(walk.tally[SCORE]), scores):
            continue
        are_leaves = cells.children[first] == LEAF and cells.children[second] == LEAF
        if are_leaves or pairs < 0:
            store(per_bend, _SCORES, if_less(direct if are_leaves else -1, cost, scores, NONE))
            for lane in range(len(bends)):
                if are_leaves and per_bend[_SCORES, lane] > walk.tally[SCORE] and walk.tally[BUDGET] > 0:
                    _score_pair(engine, cells, bench, lane, wide(bends[lane]), first, second)
                if not are_leaves or walk.tally[BUDGET] <= 0:
                    unsettled = max(unsettled, per_bend[_SCORES, lane])
        elif first == second:
            child = cells.children[first]
            size = _wait(bench, size, child, child, longest)
            size = _wait(bench, size, child + 1, child + 1, longest)
            size = _wait(bench, size, child, child + 1, longest)
        else:
            for half in range(2):
                if cells.radii[first] >= cells.radii[second]:
                    size = _wait(bench, size, cells.children[first] + half, second, longest)
                else:
                    size = _wait(bench, size, first, cells.children[second] + half, longest)
    return unsettled
