"""A line's two directions as stacks of states, with what both cover kept up to date as they grow and shrink.

The ways to neighbouring targets differ only in their last few steps, so scoring one after another costs only those.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.roadmap import MEASURES, NO_ARC
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.work import as_int64

NO_MOVE = -1

_MEASURE_COUNT = len(MEASURES)
_STEP = np.dtype(
    [
        ("coverage", np.int64),  # Of this direction alone, so far.
        ("state", np.int32),
        ("move", np.int32),  # The one that joins it to the step before.
        ("logged", np.int32),  # How long the log is after it.
        ("link", np.int32),  # The next link to try from it, when paths are enumerated.
        ("tied", np.bool_),  # Whether another path is as short, up to here.
    ],
    align=True,
)


class Trail(NamedTuple):
    """One direction. `bits` is what it covers, and `log` has the word and the bits that each step added to that.

    `size[0]` counts its steps, `measures` has their running totals, and `depths` may hold stale entries.
    """

    steps: Records
    size: Int64Array
    measures: Int64Array
    depths: Int32Array
    bits: Int64Array
    log: Int64Array


class Shared(NamedTuple):
    """`coverage[0]` is the line's. `passes` counts the steps at each junction, and `aboard` has their bits."""

    coverage: Int64Array
    passes: Int32Array
    aboard: Int64Array


def new_trail(engine: LineEngine) -> Trail:
    """Return an empty trail."""
    states = len(engine.roadmap.junctions)
    bits = len(engine.objective.covers.weights)
    return Trail(
        steps=np.empty(states, _STEP),
        size=np.zeros(1, np.int64),
        measures=np.empty((states, _MEASURE_COUNT), np.int64),
        depths=np.zeros(states, np.int32),
        bits=np.zeros(bits // 64 + 1, np.int64),
        log=np.empty((bits + 1, 2), np.int64),
    )


def new_shared(engine: LineEngine) -> Shared:
    """Return what two empty trails share."""
    words = len(engine.objective.covers.weights) // 64 + 1
    return Shared(np.zeros(1, np.int64), np.zeros(len(engine.order), np.int32), np.zeros(words, np.int64))


@inlined
def _counted(engine: LineEngine, shared: Shared, word: int, mask: int) -> int:
    """Return what some bits that both directions cover are worth to the line."""
    weight = weigh(engine.objective.covers, word, mask)
    if engine.rules.is_open:
        weight -= weigh(engine.objective.charged, word, mask & shared.aboard[word])
    return weight


@inlined
def _pass(engine: LineEngine, shared: Shared, trail: Trail, other: Trail, junction: int, change: int) -> None:
    """Count one more step at a junction, or one fewer. In open coverage it stops counting while it has any."""
    bit = engine.objective.bit_of[junction]
    if bit < 0:
        return
    was_aboard = shared.passes[junction] > 0
    shared.passes[junction] += change
    if was_aboard != (shared.passes[junction] > 0):
        word = bit >> 6
        mask = as_int64(1) << (bit & 63)
        shared.aboard[word] ^= mask
        if trail.bits[word] & other.bits[word] & mask:
            shared.coverage[0] -= change * engine.objective.charged.weights[bit]


@inlined
def extend(engine: LineEngine, shared: Shared, trail: Trail, other: Trail, state: int, move: int) -> None:
    """Add a step to a trail. The first has `NO_MOVE`."""
    covers = engine.objective.covers
    depth = trail.size[0]
    junction = engine.roadmap.junctions[state]
    coverage = logged = 0
    if depth:
        coverage = trail.steps[depth - 1].coverage
        logged = trail.steps[depth - 1].logged
    for entry in range(covers.starts[junction], covers.starts[junction + 1]):
        word = covers.words[entry]
        fresh = covers.masks[entry] & ~trail.bits[word]
        if fresh:
            trail.bits[word] |= fresh
            trail.log[logged, 0] = word
            trail.log[logged, 1] = fresh
            logged += 1
            coverage += weigh(covers, word, fresh)
            shared.coverage[0] += _counted(engine, shared, word, fresh & other.bits[word])
    _pass(engine, shared, trail, other, junction, 1)
    for measure in range(_MEASURE_COUNT):
        added = trail.measures[depth - 1, measure] + engine.roadmap.measures[move, measure] if depth else 0
        trail.measures[depth, measure] = added
    step = trail.steps[depth]
    step.state = state
    step.move = move
    step.coverage = coverage - engine.objective.charges[junction]
    step.logged = logged
    trail.depths[state] = depth
    trail.size[0] = depth + 1


@inlined
def cut_to(engine: LineEngine, shared: Shared, trail: Trail, other: Trail, size: int) -> None:
    """Take steps off a trail until it has `size`."""
    for depth in range(trail.size[0] - 1, size - 1, -1):
        _pass(engine, shared, trail, other, engine.roadmap.junctions[trail.steps[depth].state], -1)
        logged_before = trail.steps[depth - 1].logged if depth else 0
        for entry in range(logged_before, trail.steps[depth].logged):
            word = trail.log[entry, 0]
            fresh = trail.log[entry, 1]
            trail.bits[word] ^= fresh
            shared.coverage[0] -= _counted(engine, shared, word, fresh & other.bits[word])
    trail.size[0] = size


@subkernel
def clear(engine: LineEngine, shared: Shared, trail: Trail, other: Trail) -> None:
    """Take every step off a trail."""
    cut_to(engine, shared, trail, other, as_int64(0))


@inlined
def within_limits(engine: LineEngine, trail: Trail) -> bool:
    """Return whether a trail keeps to every limit."""
    fits = True
    for measure in range(_MEASURE_COUNT):
        fits &= trail.measures[trail.size[0] - 1, measure] <= engine.limits[measure]
    return fits


@subkernel
def write_arcs(engine: LineEngine, trail: Trail, backwards: bool, path: Int32Array, at: int) -> int:
    """Write a trail's arcs into a path from `at`, and return where they end."""
    for index in range(1, trail.size[0]):
        depth = trail.size[0] - index if backwards else index
        arc = engine.roadmap.arcs[trail.steps[depth].move]
        if arc != NO_ARC:
            path[at] = arc
            at += 1
    return at
