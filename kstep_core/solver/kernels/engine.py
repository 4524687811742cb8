"""A problem as the kernels read it: numbered by rank, with its cover sets and hierarchies built."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.runtime.compiler import kernel
from kstep_core.runtime.control import Control
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.kernels.depths import measure_depths
from kstep_core.solver.kernels.kept_covers import KeptCovers
from kstep_core.solver.kernels.tighten import GainTerms, tighten
from kstep_core.solver.problem import Problem
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.hierarchy import Hierarchy
from kstep_core.solver.sweeps.lanes import LANES, aligned_rows
from kstep_core.solver.sweeps.ranking import ranked_graph
from kstep_core.solver.sweeps.shortcuts import weigh_shortcuts

TIGHT_FROM = 6000
"""With fewer nodes, counting the shortcuts exactly costs more than it saves."""

KEY_BITS = 59


class Rules(NamedTuple):
    """The problem's scalars.

    A key holds a path's cost above its low `gain_bits` bits. Those hold half their range less the path's
    gains, each rounded up to a multiple of ``1 << coarse_bits`` so that they fit. The least key is thus the
    shortest path of most gain. Keys of resources hold the resource, rounded down likewise, in the same bits.
    """

    unit_bits: int
    gain_bits: int
    coarse_bits: int
    coarse_resource_bits: int
    min_cost: int
    max_cost: int
    max_resource: int
    node_charge: int
    """1 if every node is charged at least that, or else 0."""
    hop_charge: int
    """The same, but 0 too unless costs are hops."""


class Engine(NamedTuple):
    """All that a batch of sources needs. `own` is the coverage of each node as a route by itself."""

    rules: Rules
    graph: Graph
    covers: Covers
    gains: Hierarchy
    resources: Hierarchy
    own: Int64Array
    charges: Int64Array
    ceilings: Int64Array
    ends: BoolArray
    districts: Districts
    depths: Int64Array
    """For each border node of each district, as `measure_depths` defines it."""


def build_engine(problem: Problem, control: Control, kept: KeptCovers | None = None) -> Engine:
    """Return the engine for a problem."""
    ranking = control.start_aside(ranked_graph, problem.roads, control.stop)
    everywhere = np.ones(len(problem.charges), np.bool_)
    search = kept or KeptCovers(problem.weights)
    search.start(problem, everywhere, control)
    ((elimination, graph, nodes, districts),) = control.finish([ranking])
    covers = search.finish(problem, elimination.ranks)

    charges = problem.charges[nodes]
    own = np.empty(len(nodes), np.int64)
    gains = np.empty(len(graph.heads), np.int64)
    cuts = np.linspace(0, len(nodes), control.threads + 1).astype(int).tolist()
    tasks = []
    for first, end in pairwise(cuts):
        bits = np.zeros(len(covers.weights) // 64 + 1, np.int64)
        tasks.append(control.start(_arc_gains, graph, covers, charges, own, gains, first, end, bits, control.stop))
    control.finish(tasks)

    span = problem.roads.span
    gain_bits = KEY_BITS - (span + 1).bit_length()
    coarse_bits = bits_to_drop(gains, gain_bits)
    coarse_resource_bits = bits_to_drop(graph.resources, gain_bits)
    costs = np.minimum(graph.costs, span + 1) << gain_bits
    gain_keys = costs + (-gains >> coarse_bits)
    by_hops = bool((graph.costs == 1).all())
    key_bits = (gain_bits, coarse_bits)
    is_tightened = len(nodes) >= TIGHT_FROM
    # Two keys of one cost differ by under half the range of the gains, and two of different costs by more.
    # With that margin all tied shortcuts stay, so each route keeps its own, as tightening needs.
    margin = 1 << (gain_bits - 1) if is_tightened else 0
    tasks = [control.start(weigh_shortcuts, elimination, graph, gain_keys, margin, control.stop)]
    if problem.max_resource < FAR:
        resource_keys = costs + (graph.resources >> coarse_resource_bits)
        tasks.append(control.start(weigh_shortcuts, elimination, graph, resource_keys, 0, control.stop))
    hierarchies = control.finish(tasks)
    if is_tightened:
        tighten(hierarchies[0], graph, gain_keys, GainTerms(covers, charges, own, *key_bits), control)

    node_charge = int(min(charges.min(), 1))
    rules = Rules(
        unit_bits=problem.unit_bits,
        gain_bits=gain_bits,
        coarse_bits=coarse_bits,
        coarse_resource_bits=coarse_resource_bits,
        min_cost=problem.min_cost,
        max_cost=min(problem.max_cost, span),
        max_resource=problem.max_resource,
        node_charge=node_charge,
        hop_charge=node_charge if by_hops else 0,
    )
    ceilings = problem.ceilings[nodes]
    ends = problem.ends[nodes]
    depths = depths_of(hierarchies[0], districts, own, ends, key_bits, control)
    return Engine(
        rules=rules,
        graph=graph,
        covers=covers,
        gains=hierarchies[0],
        resources=hierarchies[-1],  # With no limit on them, it is never read.
        own=own,
        charges=charges,
        ceilings=ceilings,
        ends=ends,
        districts=districts,
        depths=depths,
    )


def depths_of(
    gains: Hierarchy,
    districts: Districts,
    own: Int64Array,
    ends: BoolArray,
    key_bits: tuple[int, int],
    control: Control,
) -> Int64Array:
    """Return the depth of each border node of each district, as `measure_depths` defines it."""
    depths = np.empty(len(districts.borders), np.int64)
    sizes = np.where(np.diff(districts.starts) > 0, districts.ends - districts.firsts[:-1], 0)
    largest_first = np.argsort(-sizes, kind="stable").astype(np.int32)

    def measure(chosen: Int32Array) -> None:
        rows = aligned_rows(LANES + 1 + int(sizes[chosen].max(initial=0)))
        slots = np.zeros(len(own), np.int32)
        measure_depths(gains, districts, chosen, own, ends, key_bits, rows, slots, depths, control.stop)

    if len(depths):
        shares = [largest_first[share :: control.threads].copy() for share in range(control.threads)]
        control.finish([control.start(measure, share) for share in shares])
    return depths


def bits_to_drop(values: Int64Array, bits: int) -> int:
    """Return the shift after which any path's sum of `values` fits a quarter of the range of `bits` bits."""
    return max(int(np.abs(values).sum(dtype=np.float64)).bit_length() + 2 - bits, 0)


@kernel
def _arc_gains(
    graph: Graph,
    covers: Covers,
    charges: Int64Array,
    own: Int64Array,
    gains: Int64Array,
    first: int,
    end: int,
    bits: Int64Array,
    stop: Int64Array,
) -> None:
    """Give each arc the weight that only one of its nodes covers, less their charges.

    A step gains at most what the new node covers and the last one does not. Summed along a path from s to t,
    that is half of ``own[s] + own[t]`` plus these gains, which read the same in both directions.
    """
    for node in range(first, end):
        if stop[0]:
            return
        weight = 0
        for entry in range(covers.starts[node], covers.starts[node + 1]):
            bits[covers.words[entry]] = covers.masks[entry]
            weight += weigh(covers, covers.words[entry], covers.masks[entry])
        own[node] = weight - charges[node]
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            gain = own[node] - charges[head]
            for entry in range(covers.starts[head], covers.starts[head + 1]):
                word = covers.words[entry]
                mask = covers.masks[entry]
                gain += weigh(covers, word, mask & ~bits[word]) - weigh(covers, word, mask & bits[word])
            gains[arc] = gain
        for entry in range(covers.starts[node], covers.starts[node + 1]):
            bits[covers.words[entry]] = 0
