"""The proof for one bend, on an undirected graph.

One sweep from a bend bounds what each leg from it can add, and a route covers at most the bend's own plus both
legs' gains. Nearly all the pairs of ends that pass this bound lie on the same side of the bend, so that the route
would be far too indirect. Those are rejected a pair of cells at a time, for 16 neighbouring bends together. A leg
of a pair that is left is then counted exactly, once, which lowers the bound on every other pair that it is part of.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined, kernel, subkernel
from kstep_core.solver.detours.cells import LEAF, Cells
from kstep_core.solver.detours.engine import ANYWHERE, DetourEngine, allowed_cost, cost_of
from kstep_core.solver.detours.legs import Query, find_leg, new_query
from kstep_core.solver.detours.sketch import hash_of
from kstep_core.solver.detours.two_legs import BUDGET, SCORE, SIZE, LegStack, new_leg_stack, score_two_legs, true_gain
from kstep_core.solver.directed.gains import gains_in, no_gain
from kstep_core.solver.kernels.work import NONE, as_int64
from kstep_core.solver.sweeps.distance_rows import DistanceRows, Range, new_distance_rows, sweep
from kstep_core.solver.sweeps.hierarchy import (
    AncestorSet,
    add_with_ancestors,
    least,
    most,
    new_ancestor_set,
    start_over,
)
from kstep_core.solver.sweeps.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store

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


class ProofWorkspace(NamedTuple):
    """One thread's arrays. For each cell and lane, `gains` has the most that a leg to it adds, and `costs` the least.

    `counted` has a bit for each lane in which a leaf's leg has been counted exactly. `known` remembers distances
    between centres, in a fixed room. A waiting pair has two cells, and the most that a route between them may cost.
    """

    distances: DistanceRows
    filled: AncestorSet
    gains: Int64Array
    costs: Int64Array
    counted: Int32Array
    per_bend: Int64Array
    known: Int64Array
    waiting: Int64Array
    query: Query
    stack: LegStack


def new_proof_workspace(engine: DetourEngine, cells: Cells) -> ProofWorkspace:
    """Return the arrays for the proof."""
    count = len(cells.children)
    split = np.flatnonzero(cells.children != LEAF)
    parents = np.full(count, -1, np.int32)
    gains = aligned_rows(count)
    costs = aligned_rows(count)
    parents[cells.children[split]] = parents[cells.children[split] + 1] = split
    gains[:] = _NO_GAIN
    costs[:] = FAR
    return ProofWorkspace(
        distances=new_distance_rows(engine.districts, engine.hierarchy.up.core),
        filled=new_ancestor_set(parents),
        gains=gains,
        costs=costs,
        counted=np.zeros(count, np.int32),
        per_bend=aligned_rows(_SCORES + 1),
        known=np.full((1 << _SLOT_BITS, 2), -1, np.int64),
        waiting=np.empty((_DEEPEST + LANES, 3), np.int64),
        query=new_query(engine.upward),
        stack=new_leg_stack(engine),
    )


def check_bends(
    engine: DetourEngine,
    cells: Cells,
    space: ProofWorkspace,
    bends: Int32Array,
    score: int,
    budgets: Budgets,
    stop: Int64Array,
) -> Checked:
    """Look for a route that beats a score and bends at one of some states. Direct routes are passed over."""
    counters = space.stack.counters
    unsettled = NONE
    counters[SCORE] = score
    counters[SIZE] = 0
    for first in range(0, len(bends), LANES):
        if stop[0]:
            break
        unsettled = max(unsettled, _check(engine, cells, space, bends[first : first + LANES], budgets, stop))
    return Checked(int(counters[SCORE]), space.stack.path[: counters[SIZE]].copy(), unsettled)


@subkernel
def _sum_up(engine: DetourEngine, cells: Cells, space: ProofWorkspace, too_far: int) -> None:
    """Fill `gains` and `costs` for the cells that hold an end with a key below `too_far`, and blank the others."""
    rules = engine.rules
    distances = space.distances
    filled = space.filled
    for cell in filled.nodes[: filled.size[0]]:
        store(space.gains, cell, repeat(_NO_GAIN))
        store(space.costs, cell, repeat(FAR))
        space.counted[cell] = 0
    start_over(filled)
    for run in range(distances.run_count[0]):
        for state in range(distances.runs[run, 0], distances.runs[run, 1]):
            keys = load(distances.rows, state)
            junction = engine.roadmap.junctions[state]
            if any_less(keys, too_far) and (engine.ends[junction] or junction == rules.source):
                leaf = cells.leaves[junction]
                store(space.gains, leaf, if_less(keys, too_far, gains_in(rules.keying, keys), _NO_GAIN))
                store(space.costs, leaf, if_less(keys, too_far, keys >> rules.keying.gain_bits, FAR))
                add_with_ancestors(filled, leaf)
    for index in range(filled.size[0] - 1, -1, -1):
        cell = filled.nodes[index]
        child = cells.children[cell]
        if child != LEAF:
            store(space.gains, cell, most(load(space.gains, child), load(space.gains, child + 1)))
            store(space.costs, cell, least(load(space.costs, child), load(space.costs, child + 1)))


@subkernel
def _count_leg(engine: DetourEngine, cells: Cells, space: ProofWorkspace, lane: int, bend: int, leaf: int) -> int:
    """Return the gain of a leaf, having lowered it and those of the cells round it to its leg's true gain."""
    gains = space.gains
    if not (space.counted[leaf] >> lane) & 1:
        space.counted[leaf] |= 1 << lane
        end = as_int64(engine.roadmap.origins[cells.centres[leaf]])
        cell = leaf
        gain = true_gain(engine, space.stack, space.distances.rows, lane, bend, end)
        while cell >= 0 and gain < gains[cell, lane]:
            gains[cell, lane] = gain
            cell = as_int64(space.filled.parents[cell])
            if cell >= 0:
                gain = max(gains[cells.children[cell], lane], gains[cells.children[cell] + 1, lane])
    return gains[leaf, lane]


@inlined
def _score_pair(
    engine: DetourEngine, cells: Cells, space: ProofWorkspace, lane: int, bend: int, first: int, second: int
) -> None:
    """Score the routes between two leaves that bend at a lane's state, unless their legs' true gains rule them out."""
    coverage = space.per_bend[_OWN, lane]
    states = engine.roadmap.origins
    for leaf in (first, second):
        coverage += _count_leg(engine, cells, space, lane, bend, leaf)
    cost = space.costs[first, lane] + space.costs[second, lane]
    if (coverage << engine.rules.unit_bits) - cost > space.stack.counters[SCORE]:
        start = as_int64(states[cells.centres[first]])
        end = as_int64(states[cells.centres[second]])
        score_two_legs(engine, space.stack, space.distances.rows, lane, bend, start, end)


@inlined
def _distance(engine: DetourEngine, space: ProofWorkspace, first: int, second: int) -> int:
    low = as_int64(min(first, second))
    high = as_int64(max(first, second))
    pair = low * len(engine.ends) + high
    slot = hash_of(pair, _SLOT_BITS)
    if space.known[slot, 0] != pair:
        states = engine.roadmap.origins
        weight, _ = find_leg(engine.upward, space.query, as_int64(states[low]), as_int64(states[high]))
        space.known[slot, 0] = pair
        space.known[slot, 1] = cost_of(engine.rules, weight)
    return space.known[slot, 1]


@inlined
def _wait(space: ProofWorkspace, size: int, first: int, second: int, longest: int) -> int:
    space.waiting[size, 0] = first
    space.waiting[size, 1] = second
    space.waiting[size, 2] = longest
    return size + 1


@subkernel
def _open(engine: DetourEngine, cells: Cells, space: ProofWorkspace, bends: Int32Array) -> int:
    """Describe the bends, queue the largest pairs of cells that hold their routes, and return how many those are."""
    source = engine.rules.source
    size = 0
    store(space.per_bend, _OWN, repeat(0))
    store(space.per_bend, _CEILING, repeat(0))
    for lane in range(len(bends)):
        junction = engine.roadmap.junctions[bends[lane]]
        space.per_bend[_OWN, lane] = engine.objective.own[junction]
        space.per_bend[_CEILING, lane] = engine.ceilings[junction]
        root = cells.roots[junction]
        is_new = source == ANYWHERE or cells.roots[source] == root
        for index in range(size):
            is_new &= space.waiting[index, 1] != root
        if is_new:
            first = root if source == ANYWHERE else cells.leaves[source]
            size = _wait(space, size, first, root, min(engine.limits[engine.rules.measure], FAR - 1))
    return size


@kernel
def _check(
    engine: DetourEngine, cells: Cells, space: ProofWorkspace, bends: Int32Array, budgets: Budgets, stop: Int64Array
) -> int:
    """Search the routes that bend at up to `LANES` states. Return a bound on any that were left unscored."""
    rules = engine.rules
    stack = space.stack
    per_bend = space.per_bend
    too_far = min(engine.limits[rules.measure] + 1, FAR >> rules.keying.gain_bits) << rules.keying.gain_bits
    within = Range(no_gain(rules.keying), too_far, as_int64(0), as_int64(1))
    keys = space.distances.rows
    sweep(engine.hierarchy, engine.districts, bends, within, space.distances.opened[:0], space.distances, len(keys))
    _sum_up(engine, cells, space, too_far)
    size = _open(engine, cells, space, bends)
    own = load(per_bend, _OWN)
    ceiling = load(per_bend, _CEILING)
    stack.counters[BUDGET] = budgets.steps
    pairs = budgets.pairs
    unsettled = NONE
    while size and not stop[0]:
        size -= 1
        pairs -= 1
        first = space.waiting[size, 0]
        second = space.waiting[size, 1]
        longest = space.waiting[size, 2]
        cost = load(space.costs, first) + load(space.costs, second)
        coverage = least(own + load(space.gains, first) + load(space.gains, second), ceiling)
        scores = if_less(longest, cost, NONE, (coverage << rules.unit_bits) - cost)
        if not any_less(repeat(stack.counters[SCORE]), scores):
            continue
        direct = _distance(engine, space, cells.centres[first], cells.centres[second])
        longest = min(longest, allowed_cost(rules, direct + cells.radii[first] + cells.radii[second]))
        scores = if_less(longest, cost, NONE, scores)
        if not any_less(repeat(stack.counters[SCORE]), scores):
            continue
        are_leaves = cells.children[first] == LEAF and cells.children[second] == LEAF
        if are_leaves or pairs < 0:
            # A route that costs no more than the direct way was weighed by the search for a direct route.
            searched_up_to = direct if are_leaves else -1
            store(per_bend, _SCORES, if_less(searched_up_to, cost, scores, NONE))
            for lane in range(len(bends)):
                if are_leaves and per_bend[_SCORES, lane] > stack.counters[SCORE] and stack.counters[BUDGET] > 0:
                    _score_pair(engine, cells, space, lane, as_int64(bends[lane]), first, second)
                if not are_leaves or stack.counters[BUDGET] <= 0:
                    unsettled = max(unsettled, per_bend[_SCORES, lane])
        elif first == second:
            child = cells.children[first]
            size = _wait(space, size, child, child, longest)
            size = _wait(space, size, child + 1, child + 1, longest)
            size = _wait(space, size, child, child + 1, longest)
        else:  # Split the wider cell.
            for half in range(2):
                if cells.radii[first] >= cells.radii[second]:
                    size = _wait(space, size, cells.children[first] + half, second, longest)
                else:
                    size = _wait(space, size, first, cells.children[second] + half, longest)
    return unsettled
