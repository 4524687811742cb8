"""Simulated annealing over sketches. It proves nothing, but a seed always gives the same route.

A step moves an end or a bend a random walk away. A sketch that is a little too long is kept at a price, since the
best routes lie right at their limits; only those within them are ever recorded.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.detours.engine import ANYWHERE, DetourEngine
from kstep_core.solver.detours.sketch import ILLEGAL, Desk, coverage_of, lay_out, on_leg
from kstep_core.solver.kernels.graph import Graph
from kstep_core.solver.kernels.work import NONE, wide
from kstep_core.solver.runtime.compiler import inlined, kernel

Dice = NDArray[np.unsignedinteger]
"""The state of a random number generator, in one 64-bit number."""

_LONGEST_WALK_BITS = 8
_LAST_PRICE = 3.0
_COLDEST = 0.0005  # Of the typical coverage.
_ONE_IN_RESEATED, _ONE_IN_SHIFTED = 3, 3


class Chain(NamedTuple):
    """One run. In units of the `typical` coverage of a good route, it starts at some `heat`, and with some
    `price` on a route of twice the length allowed. The heat falls and the price rises.
    """

    sketch: Int64Array
    seed: int
    steps: int
    typical: float
    heat: float
    price: float


class Annealed(NamedTuple):
    """The best allowed route of a run, as a score, a packed path and a sketch. The score may be `NONE`."""

    score: int
    path: Int32Array
    sketch: Int64Array


def anneal(engine: DetourEngine, desk: Desk, chain: Chain, stop: Int64Array) -> Annealed:
    """Run a chain, for as long as it is not stopped."""
    current, trial, best = (chain.sketch.copy() for _ in range(3))
    dice = np.random.SeedSequence(chain.seed).generate_state(1, np.uint64)
    score, size = _anneal(engine, desk, chain._replace(sketch=current), trial, best, dice, stop)
    return Annealed(score, desk.path[:size].copy(), best)


@inlined
def _roll(dice: Dice, sides: int) -> int:
    """Return a number below `sides`, from the upper half of a linear congruential generator."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (wide(dice[0] >> np.uint64(33)) * sides) >> 31


@inlined
def _fraction(dice: Dice) -> float:
    return _roll(dice, 1 << 30) / (1 << 30)


@inlined
def _wander(streets: Graph, dice: Dice, junction: int) -> int:
    """Return where a random walk ends. Its length is as likely to be 1 as to be from 64 to 128."""
    scale = 1 << _roll(dice, _LONGEST_WALK_BITS)
    for _ in range(1 + _roll(dice, scale)):
        choices = streets.starts[junction + 1] - streets.starts[junction]
        if choices:
            junction = streets.heads[streets.starts[junction] + _roll(dice, choices)]
    return junction


@inlined
def _copy(sketch: Int64Array, into: Int64Array) -> None:
    for direction in range(len(sketch)):
        for anchor in range(sketch.shape[1]):
            into[direction, anchor] = sketch[direction, anchor]


@inlined
def _alter(engine: DetourEngine, desk: Desk, dice: Dice, sketch: Int64Array) -> bool:
    """Change a sketch at random, and return whether its ends are still allowed."""
    last = sketch.shape[1] - 1
    direction, anchor = _roll(dice, len(sketch)), _roll(dice, last + 1)
    own, other = sketch[direction], sketch[len(sketch) - 1 - direction]
    if anchor == 0 or anchor == last:
        own[anchor] = _wander(engine.streets, dice, own[anchor])
        if not _roll(dice, _ONE_IN_SHIFTED):  # Draw the far end in, to pay for what this one may add.
            drawn_in = _fraction(dice) ** 2
            if anchor:
                own[0] = on_leg(engine, desk, own[0], own[1], drawn_in)
            else:
                own[last] = on_leg(engine, desk, own[last - 1], own[last], 0.999 * (1 - drawn_in))
        if len(sketch) > 1:
            other[0], other[last] = own[last], own[0]
    elif _roll(dice, _ONE_IN_RESEATED):
        own[anchor] = _wander(engine.streets, dice, own[anchor])
        if len(sketch) > 1 and _roll(dice, 2):  # A detour seldom pays unless the way back takes it too.
            other[last - anchor] = own[anchor]
    else:  # Take the bend out, and put it back in beside any point of the route.
        for index in range(anchor, last):
            own[index] = own[index + 1]
        anchor = 1 + _roll(dice, last - 1)
        for index in range(last, anchor, -1):
            own[index] = own[index - 1]
        own[anchor] = _wander(
            engine.streets, dice, on_leg(engine, desk, own[anchor - 1], own[anchor + 1], _fraction(dice))
        )
    start, end, source = sketch[0, 0], sketch[0, last], engine.rules.source
    return engine.ends[end] and (engine.ends[start] if source == ANYWHERE else start == source)


@kernel
def _anneal(
    engine: DetourEngine,
    desk: Desk,
    chain: Chain,
    trial: Int64Array,
    best: Int64Array,
    dice: Dice,
    stop: Int64Array,
) -> tuple[int, int]:
    """Leave the best sketch in `best` and its route in the desk's path. Return its score and the path's size."""
    current, temperature = chain.sketch, chain.heat * chain.typical
    cooling = (_COLDEST / chain.heat) ** (1 / chain.steps)
    price, inflation = chain.price * chain.typical, (_LAST_PRICE / chain.price) ** (1 / chain.steps)
    best_score, held, held_excess = NONE, -np.inf, 0.0
    for step in range(chain.steps):
        if stop[0]:
            break
        temperature *= cooling
        price *= inflation
        _copy(current, trial)
        if step and not _alter(engine, desk, dice, trial):
            continue
        size, cost, excess = lay_out(engine, desk, trial)
        if excess == ILLEGAL:
            continue
        coverage = coverage_of(engine, desk, size)
        score = (coverage << engine.rules.unit_bits) - cost
        if excess == 0 and score > best_score:
            best_score = score
            _copy(trial, best)
        better_by = coverage - held - price * (excess - held_excess)
        if better_by >= 0 or _fraction(dice) < math.exp(better_by / temperature):
            held, held_excess = coverage, excess
            _copy(trial, current)
    if best_score == NONE:
        return NONE, 0
    size, cost, _ = lay_out(engine, desk, best)
    return (coverage_of(engine, desk, size) << engine.rules.unit_bits) - cost, size
