"""Bound all the sources of a district at once, through its border.

A route from a district either stays inside it, and covers no more than is within reach of the district, or comes to
a border node and goes on as a route from there. So a bound on a few border nodes is a bound on every source inside.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.solver.kernels.depths import NO_DEPTH, weigh_districts
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.tally import new_tally
from kstep_core.solver.kernels.work import Batch, Findings
from kstep_core.solver.sweeps.districts import OUTSIDE

SOURCES_PER_BORDER_NODE = 5
"""A district is bounded only if it has more living sources than this for each node of its border."""


class Plan(NamedTuple):
    """Some districts, and the most that a route within each scores. Then, for each way in, its district among those,
    its border node, and the most that it adds to a score.
    """

    districts: Int32Array
    staying: Int64Array
    owners: Int64Array
    nodes: Int32Array
    ways_in: Int64Array


class Borders:
    """What is known of the routes from each border node, whatever their other end."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._unit_bits = engine, engine.rules.unit_bits
        self._scores = np.full(len(engine.own), FAR, np.int64)
        self._weights = np.full(len(engine.districts.ends), -1, np.int64)
        self._tally = new_tally(engine.covers)

    def plan(self, bounds: Int64Array, score: int, size: int) -> Plan:
        """Return the outermost districts of up to some size that could be shown not to reach a score."""
        engine, districts = self._engine, self._engine.districts
        firsts, counts, alive = districts.firsts[:-1], np.diff(districts.starts), starts_of(bounds >= score)
        worth_it = alive[districts.ends] - alive[firsts] > SOURCES_PER_BORDER_NODE * counts
        fit, taken = worth_it & (districts.ends - firsts <= size), np.zeros(len(firsts), np.bool_)
        layer = np.flatnonzero(districts.outers == OUTSIDE)
        while len(layer):
            taken[layer[fit[layer]]] = self._weigh(layer[fit[layer]]) << self._unit_bits < score
            layer = np.flatnonzero(np.isin(districts.outers, layer[~taken[layer]]))
        chosen = np.flatnonzero(taken).astype(np.int32)
        owners = np.repeat(np.arange(len(chosen)), counts[chosen])
        entries = np.arange(len(owners)) + (districts.starts[chosen] - starts_of(counts[chosen])[:-1])[owners]
        leads_in = engine.depths[entries] > NO_DEPTH
        nodes, depths = districts.borders[entries[leads_in]], engine.depths[entries[leads_in]]
        # Twice the coverage of the way in is the depth plus the border node's own, which the way on counts too.
        ways_in = np.minimum((depths - engine.own[nodes]) >> 1, engine.ceilings[nodes]) << self._unit_bits
        return Plan(chosen, self._weights[chosen] << self._unit_bits, owners[leads_in], nodes, ways_in)

    def _weigh(self, chosen: Int64Array) -> Int64Array:
        unknown = chosen[self._weights[chosen] < 0].astype(np.int32)
        weights = np.empty(len(unknown), np.int64)
        weigh_districts(self._engine.covers, self._engine.districts, unknown, self._tally, weights)
        self._weights[unknown] = weights
        return self._weights[chosen]

    def to_screen(self, plan: Plan, score: int) -> tuple[Int32Array, Int64Array]:
        """Return the border nodes that have no bound yet, and the score that each must stay under."""
        nodes, which = np.unique(plan.nodes, return_inverse=True)
        needed, new = np.full(len(nodes), FAR, np.int64), self._scores[nodes] == FAR
        np.minimum.at(needed, which, score - plan.ways_in)
        return nodes[new], needed[new]

    def record(self, batch: Batch, findings: Findings) -> None:
        """Take note of the bounds on some border nodes."""
        self._scores[batch.sources] = findings.bounds

    def apply(self, plan: Plan, bounds: Int64Array) -> BoolArray:
        """Lower the bounds of the sources in the planned districts and on their borders, and mark those inside."""
        districts, scores = self._engine.districts, plan.staying.copy()
        onward = np.maximum(self._scores[plan.nodes], self._engine.own[plan.nodes] << self._unit_bits)
        np.maximum.at(scores, plan.owners, onward + plan.ways_in)
        bounds[plan.nodes] = np.minimum(bounds[plan.nodes], onward)
        inside = np.zeros(len(bounds), np.bool_)
        for district, score in zip(plan.districts.tolist(), scores.tolist(), strict=True):
            ranks = slice(districts.firsts[district], districts.ends[district])
            np.minimum(bounds[ranks], score, out=bounds[ranks])
            inside[ranks] = True
        return inside

    def best_ends(self, nodes: Int32Array, count: int) -> Int32Array:
        """Return those of some border nodes with the highest bounds, among the ones where a route may end."""
        ends = nodes[self._engine.ends[nodes]]
        return ends[np.argsort(-self._scores[ends], kind="stable")[:count]]
