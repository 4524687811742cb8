"""A bus line's problem as the kernels read it."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.roadmap import Roadmap
from kstep_core.runtime.control import Control
from kstep_core.solver.directed.gains import Keying, Objective, prepare
from kstep_core.solver.directed.shortcuts import up_down_graphs, weigh_both_ways
from kstep_core.solver.directed.tighten import tighten_ways
from kstep_core.solver.kernels.engine import bits_to_drop
from kstep_core.solver.kernels.kept_covers import KeptCovers
from kstep_core.solver.problem import Problem
from kstep_core.solver.sweeps.distance_rows import UpDownGraphs
from kstep_core.solver.sweeps.districts import Districts


class LineRules(NamedTuple):
    """The problem's scalars. The screen enforces the limit on the cost, and that on one other measure, the resource."""

    keying: Keying
    unit_bits: int
    min_cost: int
    max_cost: int
    max_resource: int
    coarse_resource_bits: int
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
    objective: Objective
    gains: UpDownGraphs
    resources: UpDownGraphs
    districts: Districts
    order: Int32Array
    positions: Int64Array
    deepest: Int32Array
    ceilings: Int64Array
    ends: BoolArray


def build_line_engine(
    problem: Problem, control: Control, kept: KeptCovers | None = None, *, tight: bool = False
) -> LineEngine:
    """Return the engine for a problem. A `tight` one has the gains of its shortcuts counted exactly."""
    driving = problem.driving
    assert driving is not None
    prepared = prepare(problem, control, kept)
    elimination, districts, roadmap, objective, keying, keys, bare_keys, span = prepared
    cost = driving.moves.measure
    limited = [measure for measure, limit in enumerate(driving.limits) if limit < FAR and measure != cost]
    resource = limited[0] if limited else None
    # Keys of one cost differ by less than this margin, so all tied shortcuts stay, as tightening needs.
    margin = 1 << (keying.gain_bits - 1) if tight else 0
    tasks = [control.start_aside(weigh_both_ways, elimination, roadmap, keys, control.stop, margin)]
    coarse_resource_bits = 0
    if resource is not None:
        coarse_resource_bits = bits_to_drop(roadmap.measures[:, resource], keying.gain_bits)
        resource_keys = bare_keys + (roadmap.measures[:, resource] >> coarse_resource_bits)
        tasks.append(control.start_aside(weigh_both_ways, elimination, roadmap, resource_keys, control.stop))
    weighed = control.finish(tasks)
    if tight:
        tighten_ways(prepared, weighed[0], control)
    built = control.finish([control.start_aside(up_down_graphs, elimination, each) for each in weighed])
    rules = LineRules(
        keying=keying,
        unit_bits=problem.unit_bits,
        min_cost=problem.min_cost,
        max_cost=min(driving.limits[cost], span),
        max_resource=FAR if resource is None else driving.limits[resource],
        coarse_resource_bits=coarse_resource_bits,
        is_open=bool(problem.charges.any()),
        charges_steps=bool(objective.charges.any()),
    )
    order = np.argsort(roadmap.terminals).astype(np.int32)
    return LineEngine(
        rules=rules,
        limits=np.array(driving.limits, np.int64),
        roadmap=roadmap,
        objective=objective,
        gains=built[0],
        resources=built[-1],
        districts=districts,
        order=order,
        positions=np.searchsorted(roadmap.terminals[order], np.arange(len(roadmap.junctions) + 1)),
        deepest=np.maximum.accumulate(np.maximum(roadmap.origins, roadmap.terminals)[order]),
        ceilings=problem.ceilings[order],
        ends=problem.ends[order],
    )
