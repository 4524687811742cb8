"""Score the routes with two given ends and one given bend, exactly, on an undirected graph."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.detours.engine import DetourEngine
from kstep_core.solver.directed.gains import gain_in
from kstep_core.solver.directed.moves import MEASURES
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import wide
from kstep_core.solver.runtime.compiler import Records, inlined, subkernel

SCORE, SIZE, BUDGET = range(3)

_MEASURE_COUNT = len(MEASURES)
_NO_MOVE = -1
_STEP = np.dtype(
    [("coverage", np.int64), ("state", np.int32), ("move", np.int32), ("link", np.int32), ("logged", np.int32)],
    align=True,
)


class Walk(NamedTuple):
    """A stack of steps from one end to the bend, and then from the other end to it.

    `log` has the word and the bits that each step added to `bits`. `tally` holds the score and packed size of the
    best route, which is in `path`, and the steps that are left to spend.
    """

    steps: Records
    measures: Int64Array
    used: BoolArray
    bits: Int64Array
    log: Int64Array
    path: Int32Array
    tally: Int64Array


def new_walk(engine: DetourEngine) -> Walk:
    """Return an empty walk."""
    states, bits = len(engine.roadmap.junctions), len(engine.worth.covers.weights)
    return Walk(
        steps=np.zeros(states + 2, _STEP),
        measures=np.zeros((states + 2, _MEASURE_COUNT), np.int64),
        used=np.zeros(states, np.bool_),
        bits=np.zeros(bits // 64 + 1, np.int64),
        log=np.empty((bits + 1, 2), np.int64),
        path=np.empty(states + 2, np.int32),
        tally=np.zeros(BUDGET + 1, np.int64),
    )


@inlined
def _step_to(engine: DetourEngine, walk: Walk, depth: int, state: int, move: int) -> bool:
    """Put a step at some depth, and return whether the walk keeps to the limits. Depth 0 is a base of zeros."""
    covers, junction = engine.worth.covers, engine.roadmap.junctions[state]
    step, before = walk.steps[depth], walk.steps[depth - 1]
    step.state, step.move, step.coverage, step.logged = state, move, before.coverage, before.logged
    if not walk.used[state]:
        step.coverage -= engine.worth.charges[junction]
    for entry in range(covers.starts[junction], covers.starts[junction + 1]):
        word = covers.words[entry]
        fresh = covers.masks[entry] & ~walk.bits[word]
        if fresh:
            walk.bits[word] |= fresh
            walk.log[step.logged, 0], walk.log[step.logged, 1] = word, fresh
            step.logged += 1
            step.coverage += weigh(covers, word, fresh)
    fits = True
    for measure in range(_MEASURE_COUNT):
        added = 0 if move == _NO_MOVE else engine.roadmap.measures[move, measure]
        walk.measures[depth, measure] = walk.measures[depth - 1, measure] + added
        fits &= walk.measures[depth, measure] <= engine.limits[measure]
    walk.used[state] = True
    return fits


@inlined
def _step_back(walk: Walk, depth: int) -> None:
    """Uncover what the step at some depth added."""
    for entry in range(walk.steps[depth - 1].logged, walk.steps[depth].logged):
        walk.bits[walk.log[entry, 0]] ^= walk.log[entry, 1]


@inlined
def _leads_to_bend(engine: DetourEngine, keys: Int64Array, lane: int, state: int, link: int) -> bool:
    """Return whether a link from a state lies on a shortest path to the lane's bend."""
    ahead, gain_bits = engine.roadmap.ahead, engine.rules.keying.gain_bits
    onward = keys[ahead.others[link], lane] >> gain_bits
    return onward + engine.roadmap.costs[ahead.moves[link]] == keys[state, lane] >> gain_bits


@subkernel
def true_gain(engine: DetourEngine, walk: Walk, keys: Int64Array, lane: int, bend: int, end: int) -> int:
    """Return what the leg to an end adds to the bend's own coverage, or `FAR` if shortest paths tie."""
    ahead, steps = engine.roadmap.ahead, walk.steps
    steps[1].state, steps[1].move, size = end, _NO_MOVE, 1
    while steps[size].state != bend:
        state, choices = wide(steps[size].state), 0
        size += 1
        for link in range(ahead.starts[state], ahead.starts[state + 1]):
            if _leads_to_bend(engine, keys, lane, state, link):
                steps[size].state, steps[size].move = ahead.others[link], ahead.moves[link]
                choices += 1
        if choices != 1:
            return FAR
    for depth in range(1, size + 1):
        _step_to(engine, walk, depth, wide(steps[depth].state), wide(steps[depth].move))
    for depth in range(size, 0, -1):
        _step_back(walk, depth)
        walk.used[steps[depth].state] = False
    return steps[size].coverage - engine.worth.own[engine.roadmap.junctions[bend]]


@inlined
def _keep(engine: DetourEngine, walk: Walk, at_bend: int, depth: int) -> None:
    """Pack the route: the first leg as it was walked, and the second turned round."""
    walk.path[0], walk.path[1], walk.tally[SIZE] = engine.roadmap.junctions[walk.steps[1].state], depth - 2, depth
    for index in range(2, at_bend + 1):
        walk.path[index] = engine.roadmap.arcs[walk.steps[index].move]
    for index in range(at_bend + 1, depth):
        walk.path[index] = engine.roadmap.arcs[walk.steps[depth + at_bend + 1 - index].move] ^ 1


@subkernel
def score_two_legs(
    engine: DetourEngine, walk: Walk, keys: Int64Array, lane: int, bend: int, start: int, end: int
) -> None:
    """Enumerate the pairs of shortest paths from two states to a bend that share no other node, and keep the best.

    `keys` are from the bend, so they bound what the rest of a leg can add. It ends early if the budget runs out.
    """
    rules, roadmap, ahead, worth = engine.rules, engine.roadmap, engine.roadmap.ahead, engine.worth
    gain_bits, tally = rules.keying.gain_bits, walk.tally
    cost = (keys[start, lane] >> gain_bits) + (keys[end, lane] >> gain_bits)
    second_leg = gain_in(rules.keying, keys[end, lane])
    depth = at_bend = 0  # The latter is 0 until the first leg is whole.
    state, move = start, _NO_MOVE
    while state >= 0 or depth:
        if state >= 0:
            depth += 1
            tally[BUDGET] -= 1
            hopeful, step = _step_to(engine, walk, depth, state, move), walk.steps[depth]
            gain = gain_in(rules.keying, keys[state, lane])
            rest = gain + worth.own[roadmap.junctions[bend]] - worth.own[roadmap.junctions[state]]
            rest = min(rest, gain + worth.charges[roadmap.junctions[state]]) if at_bend else rest + second_leg
            if state == bend and at_bend:
                rest = 0
            most = min(step.coverage + rest, engine.ceilings[roadmap.junctions[bend]])
            hopeful &= (most << rules.unit_bits) - cost > tally[SCORE]
            step.link = ahead.starts[state if hopeful and state != bend else state + 1]
            if hopeful and state == bend:
                if at_bend:
                    tally[SCORE] = (step.coverage << rules.unit_bits) - cost
                    _keep(engine, walk, at_bend, depth)
                elif not walk.used[end]:
                    at_bend, state, move = depth, end, _NO_MOVE
                    continue
        step, state = walk.steps[depth], -1
        while state < 0 and step.link < ahead.starts[step.state + 1] and tally[BUDGET] > 0:
            onward, move = ahead.others[step.link], ahead.moves[step.link]
            tight = _leads_to_bend(engine, keys, lane, wide(step.state), wide(step.link))
            if tight and (onward == bend or not walk.used[onward]):
                state = onward
            step.link += 1
        if state < 0:
            _step_back(walk, depth)
            if depth == at_bend:
                at_bend = 0
            walk.used[step.state] = step.state == bend and at_bend > 0
            depth -= 1
