"""A detour's problem as the kernels read it."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.routing.roadmap import Roadmap
from kstep_core.runtime.compiler import inlined
from kstep_core.runtime.control import Control
from kstep_core.solver.detours.legs import UpwardGraph, upward_graph
from kstep_core.solver.directed.gains import Keying, Objective, no_gain, prepare
from kstep_core.solver.directed.shortcuts import up_down_graphs, weigh_both_ways
from kstep_core.solver.problem import WHOLE, Problem
from kstep_core.solver.sweeps.distance_rows import UpDownGraphs
from kstep_core.solver.sweeps.districts import Districts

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
    objective: Objective
    hierarchy: UpDownGraphs
    districts: Districts
    upward: UpwardGraph
    streets: Graph
    heads: Int32Array
    ends: BoolArray
    ceilings: Int64Array


def build_detour_engine(problem: Problem, control: Control) -> DetourEngine:
    """Return the engine for a problem."""
    driving = problem.driving
    assert driving is not None
    elimination, districts, roadmap, objective, keying, keys, *_ = prepare(problem, control)
    shortcuts = control.aside(weigh_both_ways, elimination, roadmap, keys, control.stop)
    moves = driving.moves
    source = ANYWHERE if problem.source is None else problem.source
    heads = np.zeros(moves.arcs.max(initial=0) + 2, np.int32)  # The last takes the moves that drive no arc.
    heads[moves.arcs] = moves.junctions[moves.heads]
    return DetourEngine(
        rules=DetourRules(
            keying=keying,
            unit_bits=problem.unit_bits,
            measure=moves.measure,
            min_cost=problem.min_cost,
            allowance=driving.allowance,
            directions=2 if driving.both_ways else 1,
            source=source,
        ),
        limits=np.array(driving.limits, np.int64),
        roadmap=roadmap,
        objective=objective,
        hierarchy=control.aside(up_down_graphs, elimination, shortcuts),
        districts=districts,
        upward=control.aside(upward_graph, elimination, shortcuts, roadmap.arcs),
        streets=problem.roads.graph,
        heads=heads,
        ends=problem.ends,
        ceilings=problem.ceilings,
    )


@inlined
def cost_of(rules: DetourRules, weight: int) -> int:
    """Return the cost in the weight of a leg, or `FAR` if there is no such leg."""
    if weight >= FAR:
        return FAR
    return (weight + no_gain(rules.keying)) >> rules.keying.gain_bits


@inlined
def allowed_cost(rules: DetourRules, direct: int) -> int:
    """Return the most that a route may cost, when the direct way between its ends costs this much."""
    # In two parts, so that the product cannot overflow.
    return direct // WHOLE * rules.allowance + direct % WHOLE * rules.allowance // WHOLE
