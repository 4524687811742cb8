"""Score the routes with two given ends and one given bend, exactly, on an undirected graph."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.roadmap import MEASURES
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.detours.engine import DetourEngine
from kstep_core.solver.directed.gains import gain_in
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.work import as_int64

SCORE, SIZE, BUDGET = range(3)

_MEASURE_COUNT = len(MEASURES)
_NO_MOVE = -1
_STEP = np.dtype(
    [("coverage", np.int64), ("state", np.int32), ("move", np.int32), ("link", np.int32), ("logged", np.int32)],
    align=True,
)


class LegStack(NamedTuple):
    """A stack of steps from one end to the bend, and then from the other end to it.

    `log` has the word and the bits that each step added to `bits`. `counters` holds the score and packed size of the
    best route, which is in `path`, and the steps that are left to spend.
    """

    steps: Records
    measures: Int64Array
    used: BoolArray
    bits: Int64Array
    log: Int64Array
    path: Int32Array
    counters: Int64Array


def new_leg_stack(engine: DetourEngine) -> LegStack:
    """Return an empty stack."""
    states = len(engine.roadmap.junctions)
    bits = len(engine.objective.covers.weights)
    return LegStack(
        steps=np.zeros(states + 2, _STEP),
        measures=np.zeros((states + 2, _MEASURE_COUNT), np.int64),
        used=np.zeros(states, np.bool_),
        bits=np.zeros(bits // 64 + 1, np.int64),
        log=np.empty((bits + 1, 2), np.int64),
        path=np.empty(states + 2, np.int32),
        counters=np.zeros(BUDGET + 1, np.int64),
    )


@inlined
def _step_to(engine: DetourEngine, stack: LegStack, depth: int, state: int, move: int) -> bool:
    """Put a step at some depth, and return whether the route keeps to the limits. Depth 0 is a base of zeros."""
    covers = engine.objective.covers
    junction = engine.roadmap.junctions[state]
    step = stack.steps[depth]
    before = stack.steps[depth - 1]
    step.state = state
    step.move = move
    step.coverage = before.coverage
    step.logged = before.logged
    if not stack.used[state]:
        step.coverage -= engine.objective.charges[junction]
    for entry in range(covers.starts[junction], covers.starts[junction + 1]):
        word = covers.words[entry]
        fresh = covers.masks[entry] & ~stack.bits[word]
        if fresh:
            stack.bits[word] |= fresh
            stack.log[step.logged, 0] = word
            stack.log[step.logged, 1] = fresh
            step.logged += 1
            step.coverage += weigh(covers, word, fresh)
    fits = True
    for measure in range(_MEASURE_COUNT):
        added = 0 if move == _NO_MOVE else engine.roadmap.measures[move, measure]
        stack.measures[depth, measure] = stack.measures[depth - 1, measure] + added
        fits &= stack.measures[depth, measure] <= engine.limits[measure]
    stack.used[state] = True
    return fits


@inlined
def _step_back(stack: LegStack, depth: int) -> None:
    """Uncover what the step at some depth added."""
    for entry in range(stack.steps[depth - 1].logged, stack.steps[depth].logged):
        stack.bits[stack.log[entry, 0]] ^= stack.log[entry, 1]


@inlined
def _leads_to_bend(engine: DetourEngine, keys: Int64Array, lane: int, state: int, link: int) -> bool:
    """Return whether a link from a state lies on a shortest path to the lane's bend."""
    ahead = engine.roadmap.ahead
    gain_bits = engine.rules.keying.gain_bits
    onward = keys[ahead.others[link], lane] >> gain_bits
    return onward + engine.roadmap.costs[ahead.moves[link]] == keys[state, lane] >> gain_bits


@subkernel
def true_gain(engine: DetourEngine, stack: LegStack, keys: Int64Array, lane: int, bend: int, end: int) -> int:
    """Return what the leg to an end adds to the bend's own coverage, or `FAR` if shortest paths tie."""
    ahead = engine.roadmap.ahead
    steps = stack.steps
    steps[1].state = end
    steps[1].move = _NO_MOVE
    size = 1
    while steps[size].state != bend:
        state = as_int64(steps[size].state)
        choices = 0
        size += 1
        for link in range(ahead.starts[state], ahead.starts[state + 1]):
            if _leads_to_bend(engine, keys, lane, state, link):
                steps[size].state = ahead.others[link]
                steps[size].move = ahead.moves[link]
                choices += 1
        if choices != 1:
            return FAR
    for depth in range(1, size + 1):
        _step_to(engine, stack, depth, as_int64(steps[depth].state), as_int64(steps[depth].move))
    for depth in range(size, 0, -1):
        _step_back(stack, depth)
        stack.used[steps[depth].state] = False
    return steps[size].coverage - engine.objective.own[engine.roadmap.junctions[bend]]


@inlined
def _keep(engine: DetourEngine, stack: LegStack, at_bend: int, depth: int) -> None:
    """Pack the route: the first leg as it was walked, and the second turned round."""
    stack.path[0] = engine.roadmap.junctions[stack.steps[1].state]
    stack.path[1] = depth - 2
    stack.counters[SIZE] = depth
    for index in range(2, at_bend + 1):
        stack.path[index] = engine.roadmap.arcs[stack.steps[index].move]
    for index in range(at_bend + 1, depth):
        stack.path[index] = engine.roadmap.arcs[stack.steps[depth + at_bend + 1 - index].move] ^ 1


@subkernel
def score_two_legs(
    engine: DetourEngine, stack: LegStack, keys: Int64Array, lane: int, bend: int, start: int, end: int
) -> None:
    """Enumerate the pairs of shortest paths from two states to a bend that share no other node, and keep the best.

    `keys` are from the bend, so they bound what the rest of a leg can add. It ends early if the budget runs out.
    """
    rules = engine.rules
    roadmap = engine.roadmap
    ahead = engine.roadmap.ahead
    objective = engine.objective
    gain_bits = rules.keying.gain_bits
    counters = stack.counters
    cost = (keys[start, lane] >> gain_bits) + (keys[end, lane] >> gain_bits)
    second_leg = gain_in(rules.keying, keys[end, lane])
    depth = at_bend = 0  # The latter is 0 until the first leg is whole.
    state = start
    move = _NO_MOVE
    # A depth-first search. `state` is the next one to step to, or -1 to go on from the top of the stack.
    while state >= 0 or depth:
        if state >= 0:
            depth += 1
            counters[BUDGET] -= 1
            hopeful = _step_to(engine, stack, depth, state, move)
            step = stack.steps[depth]
            gain = gain_in(rules.keying, keys[state, lane])
            rest = gain + objective.own[roadmap.junctions[bend]] - objective.own[roadmap.junctions[state]]
            if not at_bend:
                rest += second_leg
            elif state == bend:
                rest = 0
            else:
                rest = min(rest, gain + objective.charges[roadmap.junctions[state]])
            most = min(step.coverage + rest, engine.ceilings[roadmap.junctions[bend]])
            hopeful &= (most << rules.unit_bits) - cost > counters[SCORE]
            if hopeful and state != bend:
                step.link = ahead.starts[state]
            else:  # Past its last link, so the search backs up from here.
                step.link = ahead.starts[state + 1]
            if hopeful and state == bend:
                if at_bend:
                    counters[SCORE] = (step.coverage << rules.unit_bits) - cost
                    _keep(engine, stack, at_bend, depth)
                elif not stack.used[end]:
                    at_bend = depth
                    state = end
                    move = _NO_MOVE
                    continue
        step = stack.steps[depth]
        state = -1
        while state < 0 and step.link < ahead.starts[step.state + 1] and counters[BUDGET] > 0:
            onward = ahead.others[step.link]
            move = ahead.moves[step.link]
            tight = _leads_to_bend(engine, keys, lane, as_int64(step.state), as_int64(step.link))
            if tight and (onward == bend or not stack.used[onward]):
                state = onward
            step.link += 1
        if state < 0:
            _step_back(stack, depth)
            if depth == at_bend:
                at_bend = 0
            stack.used[step.state] = step.state == bend and at_bend > 0
            depth -= 1
