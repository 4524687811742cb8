"""The graph in which every path is legal: its nodes are *states* of a vehicle, and its arcs are *moves*.

Where turns are free, a state is a junction. Where they are banned or take time, a state is the arc just driven,
and each junction also has an *origin* to start from and a *terminal* to finish in. A ban through several streets
needs more history, so each beginning of such a ban is a state too. There is no move straight back along a street,
except at the dead ends that a bus is given to turn round in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.network import Network, all_streets
from kstep_core.routing.dijkstra import Graph
from kstep_core.routing.roadmap import MEASURES, NO_ARC, Links, Roadmap
from kstep_core.routing.timing import Timing


@dataclass(frozen=True, eq=False)
class Moves:
    """A graph of states, and what follows from it alone. Fields mean what they do in a `Roadmap`."""

    tails: Int64Array
    heads: Int64Array
    arcs: Int64Array
    measures: Int64Array
    measure: int
    junctions: Int64Array
    came_from: Int64Array
    origins: Int64Array
    terminals: Int64Array
    _graphs: dict[int, Graph] = field(default_factory=dict)

    @property
    def has_turns(self) -> bool:
        """Whether states are arcs. Only then can a shortest path pass a junction twice."""
        return len(self.junctions) > len(self.origins)

    @cached_property
    def span(self) -> int:
        """A cost that no shortest path exceeds, since it enters each state once at most."""
        dearest = np.zeros(len(self.junctions), np.int64)
        np.maximum.at(dearest, self.heads, self.measures[:, self.measure])
        return int(dearest.sum())

    @cached_property
    def ahead(self) -> Links:
        """The moves out of each state. One way needs no more of the roadmap, and a search that is stopped needs one."""
        return _links(self.tails, self.heads.astype(np.int32), len(self.junctions))

    @cached_property
    def plain(self) -> Roadmap:
        """The roadmap, with the states under their own numbers."""
        return self.roadmap(np.arange(len(self.junctions), dtype=np.int32))

    def graph(self, *, resource: int = 1, costs: Int64Array | None = None) -> Graph:
        """Return the plain roadmap for `shortest_paths`, with one of the measures as its resource."""
        starts, others, moves = self.ahead
        if resource not in self._graphs:
            measures = (self.measures[:, column][moves] for column in (self.measure, resource))
            self._graphs[resource] = Graph(starts, others, *measures)
        graph = self._graphs[resource]
        return graph if costs is None else graph._replace(costs=costs[moves])

    def roadmap(self, numbers: Int32Array) -> Roadmap:
        """Return the roadmap in which state s has the number ``numbers[s]``."""
        tails, heads, states = numbers[self.tails], numbers[self.heads], np.argsort(numbers)
        return Roadmap(
            ahead=_links(tails, heads, len(numbers)),
            behind=_links(heads, tails, len(numbers)),
            arcs=self.arcs.astype(np.int32),
            costs=self.measures[:, self.measure].copy(),
            measures=np.ascontiguousarray(self.measures),
            junctions=self.junctions[states].astype(np.int32),
            came_from=self.came_from[states].astype(np.int32),
            origins=numbers[self.origins],
            terminals=numbers[self.terminals],
        )


def _links(own: Int32Array | Int64Array, others: Int32Array, count: int) -> Links:
    order = np.argsort(own, kind="stable").astype(np.int32)
    return Links(starts_of(np.bincount(own, minlength=count)), others[order], order)


def build_moves(
    network: Network,
    usable: BoolArray,
    measure: str,
    bans: Sequence[tuple[int, ...]] = (),
    timing: Timing | None = None,
    dead_ends: BoolArray | None = None,
) -> Moves:
    """Return the moves over the `usable` arcs. Without a `timing`, they take no time.

    With `dead_ends` the moves are for turning round: a bus may go straight back at those nodes, and round a street
    that returns to its own junction. Their first states are then the usable arcs, in order.
    """
    streets = all_streets(network)
    tails, heads = streets.ends.ravel().astype(np.int64), streets.ends[:, ::-1].ravel().astype(np.int64)
    measures = np.zeros((len(tails), len(MEASURES)), np.int64)
    measures[:, 0] = 0 if timing is None else np.repeat(timing.streets, 2)
    measures[:, 1] = 0 if streets.lengths is None else np.repeat(streets.lengths, 2)
    measures[:, 2] = 1
    column = MEASURES.index(measure)
    bans = [ban for ban in bans if usable[list(ban)].all()]
    if dead_ends is not None:
        return _with_turns(dead_ends, tails, heads, np.flatnonzero(usable), measures, column, bans, timing)
    arcs = np.flatnonzero(usable & (tails != heads))
    turns_take_time = timing is not None and (
        timing.signals.any() or (timing.turn and np.isfinite(timing.headings).any())
    )
    if bans or turns_take_time:
        nowhere = np.zeros(network.node_count, np.bool_)
        return _with_turns(nowhere, tails, heads, arcs, measures, column, bans, timing)
    pairs = tails[arcs] * network.node_count + heads[arcs]
    order = np.lexsort((measures[arcs, 0], measures[arcs, 1], measures[arcs, column], pairs))
    arcs = arcs[order[np.diff(pairs[order], prepend=-1) != 0]]  # The cheapest of each set of parallel arcs.
    junctions = np.arange(network.node_count)
    return Moves(tails[arcs], heads[arcs], arcs, measures[arcs], column, junctions, junctions, junctions, junctions)


def _with_turns(
    dead_ends: BoolArray,
    tails: Int64Array,
    heads: Int64Array,
    arcs: Int64Array,
    measures: Int64Array,
    column: int,
    bans: Sequence[tuple[int, ...]],
    timing: Timing | None,
) -> Moves:
    """Return the moves between states that are, in order: arcs, the beginnings of bans, origins and terminals."""
    node_count = len(dead_ends)
    beginnings = sorted({ban[:size] for ban in bans for size in range(2, len(ban))})
    last_arcs = np.concatenate((arcs, [run[-1] for run in beginnings])).astype(np.int64)
    state_of = np.zeros(len(tails), np.int64)
    state_of[arcs] = np.arange(len(arcs))

    leaving = arcs[np.argsort(tails[arcs], kind="stable")]
    first_leaving = starts_of(np.bincount(tails[arcs], minlength=node_count))
    counts = np.diff(first_leaving)[heads[last_arcs]]
    before = np.repeat(np.arange(len(last_arcs)), counts)
    driven = leaving[np.arange(len(before)) + (first_leaving[heads[last_arcs]] - starts_of(counts)[:-1])[before]]
    after = state_of[driven]
    legal = (driven != last_arcs[before] ^ 1) | dead_ends[tails[driven]]

    banned, numbers = set(bans), {run: state for state, run in enumerate(beginnings, len(arcs))}
    in_a_ban = np.isin(last_arcs[before], [ban[0] for ban in bans]) | (before >= len(arcs))
    for move in np.flatnonzero(in_a_ban).tolist():
        state = before[move]
        run = (*(beginnings[state - len(arcs)] if state >= len(arcs) else (int(arcs[state]),)), int(driven[move]))
        endings = [run[start:] for start in range(len(run) - 1)]
        legal[move] &= banned.isdisjoint(endings)
        after[move] = next((numbers[ending] for ending in endings if ending in numbers), after[move])

    before, driven, after = before[legal], driven[legal], after[legal]
    turning = measures[driven]
    if timing is not None:
        turning[:, 0] += timing.between(last_arcs[before], driven)
    junctions = np.arange(node_count)
    origins, terminals = junctions + len(last_arcs), junctions + len(last_arcs) + node_count
    arrivals = len(last_arcs) + node_count
    return Moves(
        tails=np.concatenate((before, origins[tails[arcs]], np.arange(len(last_arcs)), origins)),
        heads=np.concatenate((after, state_of[arcs], terminals[heads[last_arcs]], terminals)),
        arcs=np.concatenate((driven, arcs, np.full(arrivals, NO_ARC))),
        measures=np.concatenate((turning, measures[arcs], np.zeros((arrivals, len(MEASURES)), np.int64))),
        measure=column,
        junctions=np.concatenate((heads[last_arcs], junctions, junctions)),
        came_from=np.concatenate((tails[last_arcs], junctions, junctions)),
        origins=origins,
        terminals=terminals,
    )
