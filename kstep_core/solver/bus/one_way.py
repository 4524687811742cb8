"""Bound a line by its way out alone, which on a large network rules out most sources far more quickly.

A line covers no more than the way out from either of its ends. That is a direct route on the graph of states, from an
origin to a terminal, so the screen for direct routes bounds it, passing over districts and ruling them out by their
borders. That screen counts every gain twice, so the keys are read with one more coarse bit. No state has coverage of
its own there: the screen bounds what the way on from a state adds, and a source's own is added afterwards.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import build_graph
from kstep_core.runtime.control import Control
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.kernels.engine import Engine, Rules, depths_of
from kstep_core.solver.sweeps.hierarchy import Hierarchy


class OneWay(NamedTuple):
    """The ways out as an engine whose nodes are states, which serves only for screening.

    `upward` has the upward graphs of gains and resources. `ways_out` is like the engine's `depths`, but of the ways
    from the origins in a district to its border, with each origin's own coverage.
    """

    engine: Engine
    upward: tuple[Hierarchy, Hierarchy]
    ways_out: Int64Array


def build_one_way(line: LineEngine, control: Control) -> OneWay:
    """Return the ways out of a bus line's engine."""
    roadmap = line.roadmap
    count = len(roadmap.junctions)
    keying = line.rules.keying
    rules = Rules(
        unit_bits=line.rules.unit_bits,
        gain_bits=keying.gain_bits,
        coarse_bits=keying.coarse_bits + 1,
        coarse_resource_bits=line.rules.coarse_resource_bits,
        min_cost=0,
        max_cost=line.rules.max_cost,
        max_resource=line.rules.max_resource,
        node_charge=0,
        hop_charge=0,
    )
    key_bits = (rules.gain_bits, rules.coarse_bits)
    nothing = np.zeros(count, np.int64)
    own = nothing.copy()
    own[roadmap.origins] = 2 * line.objective.own
    ends = line.order[line.ends]

    def marked(states: Int32Array) -> BoolArray:
        marks = np.zeros(count, np.bool_)
        marks[states[ends]] = True
        return marks

    terminals = marked(roadmap.terminals)
    depths = depths_of(line.gains.down, line.districts, nothing, terminals, key_bits, control)
    ways_out = depths_of(line.gains.up, line.districts, own, marked(roadmap.origins), key_bits, control)
    engine = Engine(
        rules=rules,
        graph=build_graph(count, np.empty((0, 2), np.int32)),
        covers=line.objective.covers,
        gains=line.gains.down,
        resources=line.resources.down,
        own=nothing,
        charges=nothing,
        ceilings=line.ceilings[np.argsort(line.order)][roadmap.junctions],
        ends=terminals,
        districts=line.districts,
        depths=depths,
    )
    return OneWay(engine, (line.gains.up, line.resources.up), ways_out)
