"""A detour's problem as the kernels read it."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.detours.legs import Climbs, climbs_of
from kstep_core.solver.directed.gains import Keying, Worth, no_gain, prepare
from kstep_core.solver.directed.moves import Roadmap
from kstep_core.solver.directed.shortcuts import ladders_of, weigh_both_ways
from kstep_core.solver.kernels.graph import FAR, Graph
from kstep_core.solver.problem import WHOLE, Problem
from kstep_core.solver.runtime.compiler import inlined
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.sheets import Ladders

ANYWHERE = -1


class DetourRules(NamedTuple):
    """The problem's scalars. `measure` is the one that is the cost, and `source` may be `ANYWHERE`."""

    keying: Keying
    unit_bits: int
    measure: int
    min_cost: int
    allowance: int
    directions: int
    source: int


class DetourEngine(NamedTuple):
    """All that the searches need. `streets` joins the junctions whatever the directions, and `heads` ends each arc."""

    rules: DetourRules
    limits: Int64Array
    roadmap: Roadmap
    worth: Worth
    ladders: Ladders
    districts: Districts
    climbs: Climbs
    streets: Graph
    heads: Int32Array
    ends: BoolArray
    ceilings: Int64Array


def build_detour_engine(problem: Problem, control: Control) -> DetourEngine:
    """Return the engine for a problem."""
    driving = problem.driving
    assert driving is not None
    elimination, districts, roadmap, worth, keying, keys, *_ = prepare(problem, control)
    shortcuts = control.aside(weigh_both_ways, elimination, roadmap, keys, control.stop)
    moves, source = driving.moves, ANYWHERE if problem.source is None else problem.source
    heads = np.zeros(moves.arcs.max(initial=0) + 2, np.int32)  # The last takes the moves that drive no arc.
    heads[moves.arcs] = moves.junctions[moves.heads]
    return DetourEngine(
        rules=DetourRules(
            keying, problem.unit_bits, moves.measure, problem.min_cost, driving.allowance, 1 + driving.both_ways, source
        ),
        limits=np.array(driving.limits, np.int64),
        roadmap=roadmap,
        worth=worth,
        ladders=control.aside(ladders_of, elimination, shortcuts),
        districts=districts,
        climbs=control.aside(climbs_of, elimination, shortcuts, roadmap.arcs),
        streets=problem.roads.graph,
        heads=heads,
        ends=problem.ends,
        ceilings=problem.ceilings,
    )


@inlined
def cost_of(rules: DetourRules, weight: int) -> int:
    """Return the cost in the weight of a leg, or `FAR` if there is no such leg."""
    return (weight + no_gain(rules.keying)) >> rules.keying.gain_bits if weight < FAR else FAR


@inlined
def allowed_cost(rules: DetourRules, direct: int) -> int:
    """Return the most that a route may cost, when the direct way between its ends costs this much."""
    return direct // WHOLE * rules.allowance + direct % WHOLE * rules.allowance // WHOLE
