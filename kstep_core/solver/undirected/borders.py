"""Bound all the sources of a district at once, through its border.

A route from a district either stays inside it, and covers no more than is within reach of the district, or comes to
a border node and goes on as a route from there. So a bound on a few border nodes is a bound on every source inside.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, joined_ranges, starts_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.solver.kernels.cover_union import new_cover_union
from kstep_core.solver.kernels.depths import NO_DEPTH, weigh_districts
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.work import Batch, BatchResult
from kstep_core.solver.sweeps.districts import OUTSIDE

SOURCES_PER_BORDER_NODE = 5
"""A district is bounded only if it has more living sources than this for each node of its border."""


class Selection(NamedTuple):
    """The districts that one round tries to rule out.

    Attributes
    ----------
    districts, staying
        Their numbers, and the most that a route within each scores.
    owners, nodes, ways_in
        For each way in: its district's position in `districts`, its border node, and the most that it adds to a score.
    """

    districts: Int32Array
    staying: Int64Array
    owners: Int64Array
    nodes: Int32Array
    ways_in: Int64Array


class Borders:
    """What is known of the routes from each border node, whatever their other end. Rank r covers ``rows[r]``."""

    def __init__(self, engine: Engine, rows: Int32Array) -> None:
        self._rows = rows
        self._engine = engine
        self._unit_bits = engine.rules.unit_bits
        self._scores = np.full(len(engine.own), FAR, np.int64)
        self._weights = np.full(len(engine.districts.ends), -1, np.int64)
        self._union = new_cover_union(engine.covers)

    def select(self, bounds: Int64Array, score: int, size: int) -> Selection:
        """Return the outermost districts of up to some size that could be shown not to reach a score."""
        engine = self._engine
        districts = self._engine.districts
        firsts = districts.firsts[:-1]
        border_sizes = np.diff(districts.starts)
        alive_before = starts_of(bounds >= score)
        alive = alive_before[districts.ends] - alive_before[firsts]
        suitable = (alive > SOURCES_PER_BORDER_NODE * border_sizes) & (districts.ends - firsts <= size)
        taken = np.zeros(len(firsts), np.bool_)
        layer = np.flatnonzero(districts.outers == OUTSIDE)
        while len(layer):
            # A district is of no use if a route that stays inside it might reach the score. Its parts are tried next.
            candidates = layer[suitable[layer]]
            taken[candidates] = (self._weigh(candidates) << self._unit_bits) < score
            layer = np.flatnonzero(np.isin(districts.outers, layer[~taken[layer]]))
        chosen = np.flatnonzero(taken).astype(np.int32)
        owners = np.repeat(np.arange(len(chosen)), border_sizes[chosen])
        entries = joined_ranges(districts.starts[chosen], border_sizes[chosen])
        leads_in = engine.depths[entries] > NO_DEPTH
        nodes = districts.borders[entries[leads_in]]
        depths = engine.depths[entries[leads_in]]
        # Twice the coverage of the way in is the depth plus the border node's own, which the way on counts too.
        ways_in = np.minimum((depths - engine.own[nodes]) >> 1, engine.ceilings[nodes]) << self._unit_bits
        return Selection(chosen, self._weights[chosen] << self._unit_bits, owners[leads_in], nodes, ways_in)

    def _weigh(self, chosen: Int64Array) -> Int64Array:
        unknown = chosen[self._weights[chosen] < 0].astype(np.int32)
        weights = np.empty(len(unknown), np.int64)
        weigh_districts(self._engine.covers, self._rows, self._engine.districts, unknown, self._union, weights)
        self._weights[unknown] = weights
        return self._weights[chosen]

    def to_screen(self, selection: Selection, score: int) -> tuple[Int32Array, Int64Array]:
        """Return the border nodes that have no bound yet, and the score that each must stay under."""
        nodes, which = np.unique(selection.nodes, return_inverse=True)
        needed = np.full(len(nodes), FAR, np.int64)
        new = self._scores[nodes] == FAR
        np.minimum.at(needed, which, score - selection.ways_in)
        return nodes[new], needed[new]

    def record(self, batch: Batch, result: BatchResult) -> None:
        """Take note of the bounds on some border nodes."""
        self._scores[batch.sources] = result.bounds

    def apply(self, selection: Selection, bounds: Int64Array) -> BoolArray:
        """Lower the bounds of the sources in the selected districts and on their borders, and mark those inside."""
        districts = self._engine.districts
        scores = selection.staying.copy()
        onward = np.maximum(self._scores[selection.nodes], self._engine.own[selection.nodes] << self._unit_bits)
        np.maximum.at(scores, selection.owners, onward + selection.ways_in)
        bounds[selection.nodes] = np.minimum(bounds[selection.nodes], onward)
        inside = np.zeros(len(bounds), np.bool_)
        for district, score in zip(selection.districts.tolist(), scores.tolist(), strict=True):
            ranks = slice(districts.firsts[district], districts.ends[district])
            np.minimum(bounds[ranks], score, out=bounds[ranks])
            inside[ranks] = True
        return inside

    def by_promise(self, nodes: Int32Array) -> Int32Array:
        """Return some border nodes with the highest bounds first."""
        return nodes[np.argsort(-self._scores[nodes], kind="stable")]
