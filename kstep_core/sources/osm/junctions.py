"""What happens to a bus at OpenStreetMap's nodes: turn restrictions, barriers, signals and changes of direction."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Draft
from kstep_core.geometry import great_circle

# Signals are often mapped at each stop line, a little before the junction that they control.
FARTHEST_STOP_LINE_METRES = 40

Member = tuple[str, int, str]
Ban = tuple[int, ...]


class Restriction(NamedTuple):
    """A turn from some ways to others, through a node or along ways. It is banned, or else the `only` one."""

    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]
    only: bool

    @staticmethod
    def from_members(members: Iterable[Member], *, only: bool) -> "Restriction":
        """Return the restriction that a relation's members describe."""
        roles: dict[tuple[str, str], list[int]] = {
            role: [] for role in (("w", "from"), ("n", "via"), ("w", "via"), ("w", "to"))
        }
        for kind, member, role in members:
            roles.get((kind[:1], role), []).append(np.int64(member).item())
        from_ways, via_nodes, via_ways, to_ways = roles.values()
        return Restriction(from_ways, via_nodes, via_ways, to_ways, only)


class TurnFinder:
    """Finds the arcs that a restriction or a barrier speaks of.

    The pieces are in order along their ways, whose ids `way_of` gives in rising order. Their nodes rise by id too.
    """

    def __init__(self, pieces: Draft, way_of: Int64Array, allowed: BoolArray) -> None:
        self._ids, self._way_of = pieces.ids, way_of
        self._tails = pieces.edges.ravel()
        arcs = np.flatnonzero(allowed)
        self._leaving = arcs[np.argsort(self._tails[arcs], kind="stable")]
        self._starts = starts_of(np.bincount(self._tails[arcs], minlength=len(pieces.ids)))
        arcs = np.flatnonzero(allowed.reshape(-1, 2)[:, ::-1].ravel())
        self._arriving = arcs[np.argsort(self._tails[arcs], kind="stable")] ^ 1
        self._arrival_starts = starts_of(np.bincount(self._tails[arcs], minlength=len(pieces.ids)))

    def through(self, barrier: int) -> list[Ban]:
        """Return every way of passing a node."""
        node = self._node(barrier)
        if node is None:
            return []
        arriving = self._arriving[self._arrival_starts[node] : self._arrival_starts[node + 1]].tolist()
        return [(first, second) for first in arriving for second in self._exits(first) if second != first ^ 1]

    def banned_by(self, restriction: Restriction) -> list[Ban] | None:
        """Return the runs of arcs that a restriction bans, or None if its ways are all here and yet do not meet."""
        from_ways, via_nodes, via_ways, to_ways, only = restriction
        if not (from_ways and to_ways and (via_nodes or via_ways)):
            return []
        nodes = [self._node(node) for node in via_nodes]
        entries = [arc for way in from_ways for arc in self._arcs(way)]
        if via_ways:
            runs = [run for arc in entries if (run := self._along(arc, via_ways))]
        else:
            runs = [[arc] for arc in entries if self._head(arc) in nodes]
        goals = {arc for way in to_ways for arc in self._arcs(way)}
        if goals:
            runs = [run for run in runs if self._head(run[-1]) in self._tails[list(goals)]]
        if not runs:
            return None if entries and goals and all(map(self._arcs, via_ways)) and None not in nodes else []
        bans = []
        for run in runs:
            # Where a way leads to itself, it is turning round that is meant.
            named = {run[0] ^ 1} if from_ways == to_ways and not via_ways else goals
            bans += [(*run, arc) for arc in self._exits(run[-1]) if (arc in named) != only]
            for step in range(1, len(run)) if only else ():
                bans += [(*run[:step], arc) for arc in self._exits(run[step - 1]) if arc != run[step]]
        return bans

    def _node(self, node_id: int) -> int | None:
        node = bisect_left(self._ids, node_id, key=int)
        return node if node < len(self._ids) and int(self._ids[node]) == node_id else None

    def _head(self, arc: int) -> int:
        return int(self._tails[arc ^ 1])

    def _exits(self, arc: int) -> list[int]:
        node = self._head(arc)
        return self._leaving[self._starts[node] : self._starts[node + 1]].tolist()

    def _arcs(self, way: int) -> range:
        """Return a way's arcs. The even ones run along it."""
        return range(2 * self._way_of.searchsorted(way), 2 * self._way_of.searchsorted(way, side="right"))

    def _along(self, entry: int, ways: list[int]) -> list[int] | None:
        """Return the run from an arc along the whole of each way, in whatever order they join, if there is one."""
        run, left = [entry], set(ways)
        while left:
            onward = (
                (way, arcs)
                for way in sorted(left)
                for arcs in (self._arcs(way)[::2], self._arcs(way)[::-2])
                if arcs and self._tails[arcs[0]] == self._head(run[-1])
            )
            way, arcs = next(onward, (None, range(0)))
            if way is None:
                return None
            left.remove(way)
            run += arcs
        is_unbroken = all(self._head(before) == self._tails[after] for before, after in pairwise(run))
        return run if is_unbroken else None


def direction_changes(draft: Draft) -> BoolArray:
    """Mark the nodes where a two-way street turns one-way, or one-way streets meet head on. A line can end there."""
    assert draft.traffic is not None
    allowed, tails = draft.traffic.allowed, draft.edges.ravel()
    arriving = allowed.reshape(-1, 2)[:, ::-1].ravel()
    ways_out, ways_in = (np.bincount(tails[arcs], minlength=len(draft.ids)) for arcs in (allowed, arriving))
    return ways_out != ways_in


def signalled_nodes(draft: Draft, signals: FloatArray) -> BoolArray:
    """Mark the junctions that have one of the signals, which are points, on them or just before them."""
    assert draft.shapes is not None
    starts, points = draft.shapes
    marks = np.zeros(len(draft.ids), dtype=bool)
    # As complex numbers, whole points can be looked up at once.
    found = np.flatnonzero(np.isin(points[:, 0] + 1j * points[:, 1], signals[:, 0] + 1j * signals[:, 1]))
    edges = np.searchsorted(starts, found, side="right") - 1
    gaps = np.array([great_circle(points[found], points[end]) for end in (starts[edges], starts[edges + 1] - 1)])
    near = gaps.min(axis=0) <= FARTHEST_STOP_LINE_METRES
    marks[draft.edges[edges, gaps.argmin(axis=0)][near]] = True
    return marks
