"""Score a *sketch*: a route given only by its ends and bends, with a shortest path from each to the next.

A sketch has a row for each direction, which lists the junctions from its start to its end. Legs are remembered,
since one sketch shares most of them with the last.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.roadmap import MEASURES
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.settings import MOST_BENDS
from kstep_core.solver.detours.engine import DetourEngine, allowed_cost, cost_of
from kstep_core.solver.detours.legs import Query, find_leg, new_query, write_leg
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.work import as_int64

ILLEGAL = -1.0

_MEASURE_COUNT = len(MEASURES)
_SLOT_BITS = 16
_POOL = 1 << 21
_PAIR, _COST, _FIRST, _END = range(4)
_USED, _STAMP = range(2)


class SketchWorkspace(NamedTuple):
    """One thread's arrays.

    Attributes
    ----------
    slots, pool
        The remembered legs: each slot has a pair of junctions, the leg's cost, and where its arcs lie in the pool.
    path
        The last route, packed.
    bits, words
        What each direction covers, all 0 between sketches, and the list of the words in use.
    seen
        The stamp of the last direction to pass each junction.
    """

    query: Query
    slots: Int64Array
    pool: Int32Array
    counters: Int64Array
    path: Int32Array
    bits: Int64Array
    words: Int32Array
    seen: Int64Array
    totals: Int64Array


def new_sketch_workspace(engine: DetourEngine) -> SketchWorkspace:
    """Return the arrays for scoring sketches."""
    states = len(engine.roadmap.junctions)
    words = len(engine.objective.covers.weights) // 64 + 1
    return SketchWorkspace(
        query=new_query(engine.upward),
        slots=np.full((1 << _SLOT_BITS, _END + 1), -1, np.int64),
        pool=np.empty(_POOL + states, np.int32),
        counters=np.zeros(2, np.int64),
        path=np.empty(2 * (MOST_BENDS + 1) * states + 2, np.int32),
        bits=np.zeros((2, words), np.int64),
        words=np.empty(words, np.int32),
        seen=np.zeros(len(engine.ends), np.int64),
        totals=np.zeros(_MEASURE_COUNT, np.int64),
    )


@inlined
def hash_of(number: int, bits: int) -> int:
    """Return a hash of a number, of some bits, by Knuth's multiplicative method."""
    return as_int64((np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))


@subkernel
def _leg(engine: DetourEngine, space: SketchWorkspace, start: int, end: int) -> int:
    """Return the slot that holds the leg between two junctions, until the next is asked for."""
    pair = start * len(engine.ends) + end
    slot = hash_of(pair, _SLOT_BITS)
    if space.slots[slot, _PAIR] == pair:
        return slot
    if space.counters[_USED] > _POOL:
        space.slots[:, _PAIR] = -1
        space.counters[_USED] = 0
    origin = as_int64(engine.roadmap.origins[start])
    terminal = as_int64(engine.roadmap.terminals[end])
    weight, summit = find_leg(engine.upward, space.query, origin, terminal)
    space.slots[slot, _PAIR] = pair
    space.slots[slot, _COST] = cost_of(engine.rules, weight)
    space.slots[slot, _FIRST] = space.counters[_USED]
    if weight < FAR:
        space.counters[_USED] = write_leg(engine.upward, space.query, summit, space.pool, space.counters[_USED])
    space.slots[slot, _END] = space.counters[_USED]
    return slot


@inlined
def on_leg(engine: DetourEngine, space: SketchWorkspace, start: int, end: int, share: float) -> int:
    """Return the junction that is some share of the arcs along the leg between two others."""
    slot = _leg(engine, space, start, end)
    first = space.slots[slot, _FIRST]
    steps = int(share * (space.slots[slot, _END] - space.slots[slot, _FIRST] + 1))
    return as_int64(engine.heads[space.pool[first + steps - 1]]) if steps else start


@subkernel
def _draw(engine: DetourEngine, space: SketchWorkspace, anchors: Int64Array, first: int) -> int:
    """Write one direction's arcs into the path from `first`, and return where they end, or -1 if there is no way.

    A bend at the tip of a spur is pulled back to where its two legs part, and the direction is drawn again.
    """
    path = space.path
    anchor = 0
    at = first
    pulls = len(anchors)
    while anchor < len(anchors) - 1:
        slot = _leg(engine, space, anchors[anchor], anchors[anchor + 1])
        if space.slots[slot, _COST] == FAR:
            return -1
        begin = space.slots[slot, _FIRST]
        end = space.slots[slot, _END]
        spur = 0
        # An arc's reverse is `arc ^ 1`, so this counts the arcs on which the leg retraces the last one.
        while spur < min(at - first, end - begin) and path[at - 1 - spur] == space.pool[begin + spur] ^ 1:
            spur += 1
        if spur and pulls:
            anchors[anchor] = engine.heads[space.pool[begin + spur - 1]]
            anchor = 0
            at = first
            pulls -= 1
            continue
        for index in range(begin, end):
            path[at] = space.pool[index]
            at += 1
        anchor += 1
    return at


@subkernel
def _excess(engine: DetourEngine, space: SketchWorkspace, start: int, end: int, arcs: Int32Array) -> float:
    """Drive a direction, leaving its measures in `totals`. Return by what share it breaks its limits, or `ILLEGAL`.

    Only the direct way may pass a junction twice, which a turn ban can force it to.
    """
    roadmap = engine.roadmap
    ahead = engine.roadmap.ahead
    totals = space.totals
    rules = engine.rules
    space.counters[_STAMP] += 1
    space.seen[start] = space.counters[_STAMP]
    totals[:] = 0
    state = roadmap.origins[start]
    repeats = False
    for arc in arcs:
        link = ahead.starts[state]
        while link < ahead.starts[state + 1] and roadmap.arcs[ahead.moves[link]] != arc:
            link += 1
        if link == ahead.starts[state + 1]:
            return ILLEGAL
        state = ahead.others[link]
        repeats |= space.seen[roadmap.junctions[state]] == space.counters[_STAMP]
        space.seen[roadmap.junctions[state]] = space.counters[_STAMP]
        for measure in range(_MEASURE_COUNT):
            totals[measure] += roadmap.measures[ahead.moves[link], measure]
    direct = space.slots[_leg(engine, space, start, end), _COST]
    if (repeats and totals[rules.measure] > direct) or totals[rules.measure] < rules.min_cost:
        return ILLEGAL
    excess = max(totals[rules.measure] - allowed_cost(rules, direct), 0) / (direct + 1)
    for measure in range(_MEASURE_COUNT):
        excess += max(totals[measure] - engine.limits[measure], 0) / (engine.limits[measure] + 1)
    return excess


@subkernel
def lay_out(engine: DetourEngine, space: SketchWorkspace, sketch: Int64Array) -> tuple[int, int, float]:
    """Pack a sketch's route into the path. Return its size, its cost, and its excess, which may be `ILLEGAL`."""
    size = 2
    cost = 0
    excess = 0.0
    for direction in range(engine.rules.directions):
        anchors = sketch[direction]
        end = _draw(engine, space, anchors, as_int64(size))
        if end < 0:
            return 0, 0, ILLEGAL
        over = _excess(engine, space, anchors[0], anchors[-1], space.path[size:end])
        if over == ILLEGAL:
            return 0, 0, ILLEGAL
        if direction == 0:
            space.path[0] = anchors[0]
            space.path[1] = end - 2
        size = end
        cost += space.totals[engine.rules.measure]
        excess += over
    return size, cost, excess


@subkernel
def coverage_of(engine: DetourEngine, space: SketchWorkspace, size: int) -> int:
    """Return the coverage of the route in the path."""
    objective = engine.objective
    covers = engine.objective.covers
    path = space.path
    bits = space.bits
    last = engine.rules.directions - 1
    word_count = 0
    for direction in range(last + 1):
        if direction == 0:
            first = 2
            end = 2 + path[1]
        else:
            first = 2 + path[1]
            end = size
        for index in range(first - 1, end):
            # The way back starts where the way out ends.
            junction = path[0] if index < 2 else engine.heads[path[index]]
            for entry in range(covers.starts[junction], covers.starts[junction + 1]):
                word = covers.words[entry]
                if not (bits[0, word] | bits[1, word]):
                    space.words[word_count] = word
                    word_count += 1
                bits[direction, word] |= covers.masks[entry]
    coverage = 0
    # In open coverage the route's own junctions do not count. The stamp takes each one off only once.
    space.counters[_STAMP] += 1
    for index in range(1, size):
        junction = path[0] if index < 2 else engine.heads[path[index]]
        bit = objective.bit_of[junction]
        if bit >= 0 and space.seen[junction] != space.counters[_STAMP]:
            space.seen[junction] = space.counters[_STAMP]
            covered_both_ways = bits[0, bit >> 6] & bits[last, bit >> 6]
            coverage -= objective.charged.weights[bit] * ((covered_both_ways >> (bit & 63)) & 1)
    for word in space.words[:word_count]:
        coverage += weigh(covers, word, bits[0, word] & bits[last, word])
        bits[0, word] = bits[1, word] = 0
    return coverage
