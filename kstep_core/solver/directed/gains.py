"""What driving each move can add to a route's coverage, and keys that order paths by cost and then by that gain."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.roadmap import NO_ARC, Roadmap
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.control import Control
from kstep_core.solver.directed.span import measured_span
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.kernels.engine import KEY_BITS, bits_to_drop
from kstep_core.solver.kernels.kept_covers import KeptCovers
from kstep_core.solver.problem import Problem
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.lanes import Lanes, repeat
from kstep_core.solver.sweeps.ranking import ranked_moves

MEASURE_SPAN_FROM = 50_000
"""With fewer states, keys have room enough for a path through all of them."""


class Objective(NamedTuple):
    """What the junctions cover, and what having them on the route costs.

    Attributes
    ----------
    charged
        `covers` again, with each bit weighed by what it loses when its own node is on the route.
    bit_of
        Each junction's own bit, or -1 if it loses nothing.
    charges
        The part of that loss which a bound may take off at every step. That is none of it where a path can pass a
        junction twice, or pass one without covering it.
    own
        Each junction's cover set less its charge.
    """

    covers: Covers
    charged: Covers
    bit_of: Int32Array
    charges: Int64Array
    own: Int64Array


class Keying(NamedTuple):
    """How a key is laid out, as in the `Rules` of an undirected search."""

    gain_bits: int
    coarse_bits: int


class Prepared(NamedTuple):
    """A problem's moves in elimination order, with what they cover and the key of each.

    No shortest path costs more than `span`, and `bare_keys` are the keys without their gains.
    """

    elimination: Elimination
    districts: Districts
    roadmap: Roadmap
    objective: Objective
    keying: Keying
    keys: Int64Array
    bare_keys: Int64Array
    span: int


def prepare(problem: Problem, control: Control, kept: KeptCovers | None = None) -> Prepared:
    """Return what every search over a problem's moves starts from."""
    driving = problem.driving
    count = len(problem.charges)
    assert driving is not None
    ranking = control.start_aside(ranked_moves, driving.moves, control.stop)
    search = kept or KeptCovers(problem.weights)
    search.start(problem, driving.boarding, control)
    ((elimination, districts, roadmap),) = control.finish([ranking])
    covers = search.finish(problem, np.arange(count, dtype=np.int32))

    bit_of = np.full(count, -1, np.int32)
    losses = np.zeros_like(covers.weights)
    if problem.charges.any():
        bit_of[search.members] = np.arange(len(search.members))
        losses[: len(search.members)] = problem.charges[search.members]
    charged = covers._replace(weights=losses, uniform=bool((losses[: len(search.members)] == 1).all()))
    each_step = driving.boarding.all() and not driving.moves.has_turns
    objective = Objective(covers, charged, bit_of, problem.charges * each_step, np.zeros(count, np.int64))

    gains = np.zeros(len(roadmap.arcs), np.int64)
    cuts = np.linspace(0, len(roadmap.junctions), control.threads + 1).astype(int).tolist()
    scratch = np.zeros((control.threads, len(losses) // 64 + 1), np.int64)
    tasks = [
        control.start(_move_gains, roadmap, objective, gains, first, end, bits, control.stop)
        for (first, end), bits in zip(pairwise(cuts), scratch, strict=True)
    ]
    control.finish(tasks)

    span = driving.moves.span
    if len(roadmap.junctions) >= MEASURE_SPAN_FROM:
        span = min(span, measured_span(roadmap, control))
    gain_bits = KEY_BITS - (span + 1).bit_length()
    keying = Keying(gain_bits, bits_to_drop(gains, gain_bits))
    bare_keys = np.minimum(roadmap.costs, span + 1) << gain_bits
    keys = bare_keys + (-gains >> keying.coarse_bits)
    return Prepared(elimination, districts, roadmap, objective, keying, keys, bare_keys, span)


@inlined
def no_gain(keying: Keying) -> int:
    """Return the key of a path of no moves."""
    return 1 << (keying.gain_bits - 1)


@inlined
def gain_in(keying: Keying, key: int) -> int:
    """Return the sum of gains that a key holds, or a little more."""
    return (no_gain(keying) - (key & ((1 << keying.gain_bits) - 1))) << keying.coarse_bits


@inlined
def gains_in(keying: Keying, keys: Lanes) -> Lanes:
    """Return `gain_in` for each lane."""
    return (repeat(no_gain(keying)) - (keys & ((1 << keying.gain_bits) - 1))) << keying.coarse_bits


@kernel
def _move_gains(
    roadmap: Roadmap, objective: Objective, gains: Int64Array, first: int, end: int, bits: Int64Array, stop: Int64Array
) -> None:
    """Give each move the weight that its junction covers and those that its state remembers do not, less its charge.

    A path's coverage is then at most its first junction's own, plus the gains of its moves.
    """
    covers = objective.covers
    ahead = roadmap.ahead
    for state in range(first, end):
        if stop[0]:
            return
        here = roadmap.junctions[state]
        before = roadmap.came_from[state]
        if roadmap.origins[here] == state:
            objective.own[here] = -objective.charges[here]
            for entry in range(covers.starts[here], covers.starts[here + 1]):
                objective.own[here] += weigh(covers, covers.words[entry], covers.masks[entry])
        for node in (here, before):
            for entry in range(covers.starts[node], covers.starts[node + 1]):
                bits[covers.words[entry]] |= covers.masks[entry]
        for link in range(ahead.starts[state], ahead.starts[state + 1]):
            move = ahead.moves[link]
            there = roadmap.junctions[ahead.others[link]]
            if roadmap.arcs[move] != NO_ARC:
                gains[move] = -objective.charges[there]
                for entry in range(covers.starts[there], covers.starts[there + 1]):
                    gains[move] += weigh(covers, covers.words[entry], covers.masks[entry] & ~bits[covers.words[entry]])
        for node in (here, before):
            for entry in range(covers.starts[node], covers.starts[node + 1]):
                bits[covers.words[entry]] = 0
