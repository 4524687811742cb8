"""A bus line's problem as the kernels read it."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.directed.gains import Keying, Worth, prepare
from kstep_core.solver.directed.moves import Roadmap
from kstep_core.solver.directed.shortcuts import ladders_of, weigh_both_ways
from kstep_core.solver.kernels.engine import bits_to_drop
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.problem import Problem
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.sheets import Ladders


class LineRules(NamedTuple):
    """The problem's scalars. The screen enforces the limit on the cost, and that on one other measure, the toll."""

    keying: Keying
    unit_bits: int
    min_cost: int
    max_cost: int
    max_toll: int
    coarse_toll_bits: int
    is_open: bool
    """Whether the line's own nodes do not count."""
    charges_steps: bool


class LineEngine(NamedTuple):
    """All that a batch of sources needs. Sources and targets are positions in `order`, which keeps neighbours together.

    It is the order of the terminals, and `positions[r]` of them are before rank r. `deepest[p]` is the highest rank of
    an origin or a terminal up to position p. `ceilings` and `ends` go by position.
    """

    rules: LineRules
    limits: Int64Array
    roadmap: Roadmap
    worth: Worth
    gains: Ladders
    tolls: Ladders
    districts: Districts
    order: Int32Array
    positions: Int64Array
    deepest: Int32Array
    ceilings: Int64Array
    ends: BoolArray


def build_line_engine(problem: Problem, control: Control) -> LineEngine:
    """Return the engine for a problem."""
    driving = problem.driving
    assert driving is not None
    elimination, districts, roadmap, worth, keying, keys, bare_keys, span = prepare(problem, control)
    cost = driving.moves.measure
    toll = next((measure for measure, limit in enumerate(driving.limits) if limit < FAR and measure != cost), None)
    weightings, coarse_toll_bits = [keys], 0
    if toll is not None:
        coarse_toll_bits = bits_to_drop(roadmap.measures[:, toll], keying.gain_bits)
        weightings.append(bare_keys + (roadmap.measures[:, toll] >> coarse_toll_bits))

    def ladders(weights: Int64Array) -> Ladders:
        return ladders_of(elimination, weigh_both_ways(elimination, roadmap, weights, control.stop))

    built = control.finish([control.start_aside(ladders, weights) for weights in weightings])
    rules = LineRules(
        keying=keying,
        unit_bits=problem.unit_bits,
        min_cost=problem.min_cost,
        max_cost=min(driving.limits[cost], span),
        max_toll=FAR if toll is None else driving.limits[toll],
        coarse_toll_bits=coarse_toll_bits,
        is_open=bool(problem.charges.any()),
        charges_steps=bool(worth.charges.any()),
    )
    order = np.argsort(roadmap.terminals).astype(np.int32)
    return LineEngine(
        rules=rules,
        limits=np.array(driving.limits, np.int64),
        roadmap=roadmap,
        worth=worth,
        gains=built[0],
        tolls=built[-1],
        districts=districts,
        order=order,
        positions=np.searchsorted(roadmap.terminals[order], np.arange(len(roadmap.junctions) + 1)),
        deepest=np.maximum.accumulate(np.maximum(roadmap.origins, roadmap.terminals)[order]),
        ceilings=problem.ceilings[order],
        ends=problem.ends[order],
    )
