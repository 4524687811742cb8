"""Simulated annealing over sketches (Kirkpatrick, Gelatt and Vecchi, 1983).

It proves nothing, but a seed always gives the same route. A step moves an end or a bend a random walk away. A sketch
that is a little too long is kept with a penalty, since the best routes lie right at their limits. Only those within
them are ever recorded.
"""

import math
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import Graph
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.dice import Dice, fraction, new_dice, roll
from kstep_core.solver.detours.engine import ANYWHERE, DetourEngine
from kstep_core.solver.detours.sketch import ILLEGAL, SketchWorkspace, coverage_of, lay_out, on_leg
from kstep_core.solver.kernels.work import NONE

_LONGEST_WALK_BITS = 8
_LAST_PENALTY = 3.0
_COLDEST = 0.0005  # Of the typical coverage.
_ONE_IN_RESEATED = 3
_ONE_IN_SHIFTED = 3


class Chain(NamedTuple):
    """One run. In units of the `typical` coverage of a good route, it starts at some `temperature`, and with some
    `penalty` on a route of twice the length allowed. The temperature falls and the penalty rises.
    """

    sketch: Int64Array
    seed: int
    steps: int
    typical: float
    temperature: float
    penalty: float


class Annealed(NamedTuple):
    """The best allowed route of a run, as a score, a packed path and a sketch. The score may be `NONE`."""

    score: int
    path: Int32Array
    sketch: Int64Array


def anneal(engine: DetourEngine, space: SketchWorkspace, chain: Chain, stop: Int64Array) -> Annealed:
    """Run a chain, for as long as it is not stopped."""
    current, trial, best = (chain.sketch.copy() for _ in range(3))
    dice = new_dice(chain.seed)
    score, size = _anneal(engine, space, chain._replace(sketch=current), trial, best, dice, stop)
    return Annealed(score, space.path[:size].copy(), best)


@inlined
def _random_walk(streets: Graph, dice: Dice, junction: int) -> int:
    """Return where a random walk ends. Its length is as likely to be 1 as to be from 64 to 128."""
    scale = 1 << roll(dice, _LONGEST_WALK_BITS)
    for _ in range(1 + roll(dice, scale)):
        choices = streets.starts[junction + 1] - streets.starts[junction]
        if choices:
            junction = streets.heads[streets.starts[junction] + roll(dice, choices)]
    return junction


@inlined
def _copy(sketch: Int64Array, into: Int64Array) -> None:
    for direction in range(len(sketch)):
        for anchor in range(sketch.shape[1]):
            into[direction, anchor] = sketch[direction, anchor]


@inlined
def _perturb(engine: DetourEngine, space: SketchWorkspace, dice: Dice, sketch: Int64Array) -> bool:
    """Change a sketch at random, and return whether its ends are still allowed."""
    last = sketch.shape[1] - 1
    direction = roll(dice, len(sketch))
    anchor = roll(dice, last + 1)
    own = sketch[direction]
    other = sketch[len(sketch) - 1 - direction]
    if anchor == 0 or anchor == last:
        own[anchor] = _random_walk(engine.streets, dice, own[anchor])
        if not roll(dice, _ONE_IN_SHIFTED):  # Draw the far end in, to pay for what this one may add.
            drawn_in = fraction(dice) ** 2
            if anchor:
                own[0] = on_leg(engine, space, own[0], own[1], drawn_in)
            else:
                own[last] = on_leg(engine, space, own[last - 1], own[last], 0.999 * (1 - drawn_in))
        if len(sketch) > 1:
            other[0] = own[last]
            other[last] = own[0]
    elif roll(dice, _ONE_IN_RESEATED):
        own[anchor] = _random_walk(engine.streets, dice, own[anchor])
        if len(sketch) > 1 and roll(dice, 2):  # A detour seldom pays unless the way back takes it too.
            other[last - anchor] = own[anchor]
    else:  # Take the bend out, and put it back in beside any point of the route.
        for index in range(anchor, last):
            own[index] = own[index + 1]
        anchor = 1 + roll(dice, last - 1)
        for index in range(last, anchor, -1):
            own[index] = own[index - 1]
        on_route = on_leg(engine, space, own[anchor - 1], own[anchor + 1], fraction(dice))
        own[anchor] = _random_walk(engine.streets, dice, on_route)
    start = sketch[0, 0]
    end = sketch[0, last]
    source = engine.rules.source
    if source == ANYWHERE:
        return engine.ends[start] and engine.ends[end]
    return start == source and engine.ends[end]


@kernel
def _anneal(
    engine: DetourEngine,
    space: SketchWorkspace,
    chain: Chain,
    trial: Int64Array,
    best: Int64Array,
    dice: Dice,
    stop: Int64Array,
) -> tuple[int, int]:
    """Leave the best sketch in `best` and its route in `space.path`. Return its score and the path's size."""
    current = chain.sketch
    temperature = chain.temperature * chain.typical
    cooling = (_COLDEST / chain.temperature) ** (1 / chain.steps)
    penalty = chain.penalty * chain.typical
    growth = (_LAST_PENALTY / chain.penalty) ** (1 / chain.steps)
    best_score = NONE
    current_coverage = -np.inf
    current_excess = 0.0
    for step in range(chain.steps):
        if stop[0]:
            break
        temperature *= cooling
        penalty *= growth
        _copy(current, trial)
        if step and not _perturb(engine, space, dice, trial):
            continue
        size, cost, excess = lay_out(engine, space, trial)
        if excess == ILLEGAL:
            continue
        coverage = coverage_of(engine, space, size)
        score = (coverage << engine.rules.unit_bits) - cost
        if excess == 0 and score > best_score:
            best_score = score
            _copy(trial, best)
        better_by = coverage - current_coverage - penalty * (excess - current_excess)
        if better_by >= 0 or fraction(dice) < math.exp(better_by / temperature):  # The Metropolis rule.
            current_coverage = coverage
            current_excess = excess
            _copy(trial, current)
    if best_score == NONE:
        return NONE, 0
    size, cost, _ = lay_out(engine, space, best)
    return (coverage_of(engine, space, size) << engine.rules.unit_bits) - cost, size
