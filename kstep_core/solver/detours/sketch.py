"""Score a *sketch*: a route given only by its ends and bends, with a shortest path from each to the next.

A sketch has a row for each direction, which lists the junctions from its start to its end. Legs are remembered,
since one sketch shares most of them with the last.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.settings import MOST_BENDS
from kstep_core.solver.detours.engine import DetourEngine, allowed_cost, cost_of
from kstep_core.solver.detours.legs import Query, find_leg, new_query, write_leg
from kstep_core.solver.directed.moves import MEASURES
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import wide
from kstep_core.solver.runtime.compiler import inlined, subkernel

ILLEGAL = -1.0

_MEASURE_COUNT = len(MEASURES)
_SLOT_BITS = 16
_POOL = 1 << 21
_PAIR, _COST, _FIRST, _END = range(4)
_USED, _STAMP = range(2)


class Desk(NamedTuple):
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


def new_desk(engine: DetourEngine) -> Desk:
    """Return the arrays for scoring sketches."""
    states, words = len(engine.roadmap.junctions), len(engine.worth.covers.weights) // 64 + 1
    return Desk(
        query=new_query(engine.climbs),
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
def scatter(number: int, bits: int) -> int:
    """Return a hash of a number, of some bits."""
    return wide((np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))


@subkernel
def _leg(engine: DetourEngine, desk: Desk, start: int, end: int) -> int:
    """Return the slot that holds the leg between two junctions, until the next is asked for."""
    pair = start * len(engine.ends) + end
    slot = scatter(pair, _SLOT_BITS)
    if desk.slots[slot, _PAIR] == pair:
        return slot
    if desk.counters[_USED] > _POOL:
        desk.slots[:, _PAIR] = -1
        desk.counters[_USED] = 0
    origin, terminal = wide(engine.roadmap.origins[start]), wide(engine.roadmap.terminals[end])
    weight, summit = find_leg(engine.climbs, desk.query, origin, terminal)
    desk.slots[slot, _PAIR], desk.slots[slot, _COST] = pair, cost_of(engine.rules, weight)
    desk.slots[slot, _FIRST] = desk.counters[_USED]
    if weight < FAR:
        desk.counters[_USED] = write_leg(engine.climbs, desk.query, summit, desk.pool, desk.counters[_USED])
    desk.slots[slot, _END] = desk.counters[_USED]
    return slot


@inlined
def on_leg(engine: DetourEngine, desk: Desk, start: int, end: int, share: float) -> int:
    """Return the junction that is some share of the arcs along the leg between two others."""
    slot = _leg(engine, desk, start, end)
    first, steps = desk.slots[slot, _FIRST], int(share * (desk.slots[slot, _END] - desk.slots[slot, _FIRST] + 1))
    return wide(engine.heads[desk.pool[first + steps - 1]]) if steps else start


@subkernel
def _draw(engine: DetourEngine, desk: Desk, anchors: Int64Array, first: int) -> int:
    """Write one direction's arcs into the path from `first`, and return where they end, or -1 if there is no way.

    A bend at the tip of a spur is pulled back to where its two legs part, and the direction is drawn again.
    """
    path, anchor, at, pulls = desk.path, 0, first, len(anchors)
    while anchor < len(anchors) - 1:
        slot = _leg(engine, desk, anchors[anchor], anchors[anchor + 1])
        if desk.slots[slot, _COST] == FAR:
            return -1
        begin, end, spur = desk.slots[slot, _FIRST], desk.slots[slot, _END], 0
        while spur < min(at - first, end - begin) and path[at - 1 - spur] == desk.pool[begin + spur] ^ 1:
            spur += 1
        if spur and pulls:
            anchors[anchor] = engine.heads[desk.pool[begin + spur - 1]]
            anchor, at, pulls = 0, first, pulls - 1
            continue
        for index in range(begin, end):
            path[at] = desk.pool[index]
            at += 1
        anchor += 1
    return at


@subkernel
def _excess(engine: DetourEngine, desk: Desk, start: int, end: int, arcs: Int32Array) -> float:
    """Drive a direction, leaving its measures in `totals`. Return by what share it breaks its limits, or `ILLEGAL`.

    Only the direct way may pass a junction twice, which a turn ban can force it to.
    """
    roadmap, ahead, totals, rules = engine.roadmap, engine.roadmap.ahead, desk.totals, engine.rules
    desk.counters[_STAMP] += 1
    desk.seen[start] = desk.counters[_STAMP]
    totals[:] = 0
    state, repeats = roadmap.origins[start], False
    for arc in arcs:
        link = ahead.starts[state]
        while link < ahead.starts[state + 1] and roadmap.arcs[ahead.moves[link]] != arc:
            link += 1
        if link == ahead.starts[state + 1]:
            return ILLEGAL
        state = ahead.others[link]
        repeats |= desk.seen[roadmap.junctions[state]] == desk.counters[_STAMP]
        desk.seen[roadmap.junctions[state]] = desk.counters[_STAMP]
        for measure in range(_MEASURE_COUNT):
            totals[measure] += roadmap.measures[ahead.moves[link], measure]
    direct = desk.slots[_leg(engine, desk, start, end), _COST]
    if (repeats and totals[rules.measure] > direct) or totals[rules.measure] < rules.min_cost:
        return ILLEGAL
    excess = max(totals[rules.measure] - allowed_cost(rules, direct), 0) / (direct + 1)
    for measure in range(_MEASURE_COUNT):
        excess += max(totals[measure] - engine.limits[measure], 0) / (engine.limits[measure] + 1)
    return excess


@subkernel
def lay_out(engine: DetourEngine, desk: Desk, sketch: Int64Array) -> tuple[int, int, float]:
    """Pack a sketch's route into the path. Return its size, its cost, and its excess, which may be `ILLEGAL`."""
    size, cost, excess = 2, 0, 0.0
    for direction in range(engine.rules.directions):
        anchors = sketch[direction]
        end = _draw(engine, desk, anchors, wide(size))
        over = ILLEGAL if end < 0 else _excess(engine, desk, anchors[0], anchors[-1], desk.path[size:end])
        if over == ILLEGAL:
            return 0, 0, ILLEGAL
        if direction == 0:
            desk.path[0], desk.path[1] = anchors[0], end - 2
        size, cost, excess = end, cost + desk.totals[engine.rules.measure], excess + over
    return size, cost, excess


@subkernel
def coverage_of(engine: DetourEngine, desk: Desk, size: int) -> int:
    """Return the coverage of the route in the path."""
    worth, covers, path, bits = engine.worth, engine.worth.covers, desk.path, desk.bits
    last, word_count = engine.rules.directions - 1, 0
    for direction in range(last + 1):
        first, end = (2, 2 + path[1]) if direction == 0 else (2 + path[1], size)
        for index in range(first - 1, end):
            # The way back starts where the way out ends.
            junction = path[0] if index < 2 else engine.heads[path[index]]
            for entry in range(covers.starts[junction], covers.starts[junction + 1]):
                word = covers.words[entry]
                if not (bits[0, word] | bits[1, word]):
                    desk.words[word_count] = word
                    word_count += 1
                bits[direction, word] |= covers.masks[entry]
    coverage = 0
    desk.counters[_STAMP] += 1
    for index in range(1, size):
        junction = path[0] if index < 2 else engine.heads[path[index]]
        bit = worth.bit_of[junction]
        if bit >= 0 and desk.seen[junction] != desk.counters[_STAMP]:
            desk.seen[junction] = desk.counters[_STAMP]
            coverage -= worth.charged.weights[bit] * ((bits[0, bit >> 6] & bits[last, bit >> 6]) >> (bit & 63) & 1)
    for word in desk.words[:word_count]:
        coverage += weigh(covers, word, bits[0, word] & bits[last, word])
        bits[0, word] = bits[1, word] = 0
    return coverage
