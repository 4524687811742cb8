"""OpenStreetMap's turn restrictions and barriers, as the runs of arcs that they ban."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array, starts_of
from kstep_core.cleaning.draft import Draft

Member = tuple[str, int, str]
Ban = tuple[int, ...]

# The degrees to the left that each turn is at its clearest, and how far from that it still goes by that name.
_TURN_DEGREES = {"left_turn": (90, 90), "right_turn": (-90, 90), "straight_on": (0, 80), "u_turn": (180, 80)}


class Fault(Enum):
    """Why a restriction is ignored."""

    APART = "their ways do not meet"
    INCOMPLETE = "they name a way or a node that is missing or not in use"
    IMPOSSIBLE = "the turn that they name cannot be made"


class Restriction(NamedTuple):
    """A `turn`, such as "left_turn", through a node or along ways. It is banned, or else the `only` one."""

    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]
    only: bool
    turn: str

    @staticmethod
    def from_members(members: Iterable[Member], sign: str) -> "Restriction":
        """Return the restriction that a relation's members describe, with a sign such as "no_left_turn"."""
        roles: dict[tuple[str, str], list[int]] = {
            role: [] for role in (("w", "from"), ("n", "via"), ("w", "via"), ("w", "to"))
        }
        for kind, member, role in members:
            roles.get((kind[:1], role), []).append(np.int64(member).item())
        from_ways, via_nodes, via_ways, to_ways = roles.values()
        kind, _, turn = sign.partition("_")
        return Restriction(from_ways, via_nodes, via_ways, to_ways, kind == "only", turn)


class TurnFinder:
    """Finds the arcs that a restriction or a barrier speaks of.

    The pieces are in order along their ways, whose ids `way_of` gives in rising order. Their nodes rise by id too.
    """

    def __init__(self, pieces: Draft, way_of: Int64Array, allowed: BoolArray) -> None:
        assert pieces.shapes is not None
        self._ids = pieces.ids
        self._way_of = way_of
        self._shapes = pieces.shapes
        self._allowed = allowed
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

    def banned_by(self, restriction: Restriction) -> list[Ban] | Fault:
        """Return the runs of arcs that a restriction bans, or why it makes no sense."""
        from_ways = [way for way in restriction.from_ways if self._arcs(way)]
        to_ways = [way for way in restriction.to_ways if self._arcs(way)]
        via_ways = restriction.via_ways
        nodes = [self._node(node) for node in restriction.via_nodes]
        if not (from_ways and to_ways and (nodes or via_ways) and all(map(self._arcs, via_ways))):
            return Fault.INCOMPLETE
        choices = [self._ways_between(start, nodes, via_ways, end) for start in from_ways for end in to_ways]
        if not any(choices):
            return Fault.INCOMPLETE if None in nodes else Fault.APART
        named = [run for runs in choices for run in self._named(runs, restriction.turn)]
        if not restriction.only:
            return named or Fault.IMPOSSIBLE
        entered = [run for run in named if self._allowed[run[0]]]
        # Obeyed to the letter, a sign that points down a closed street would leave no way out at all.
        possible = [run for run in entered if self._allowed[list(run)].all()]
        if not named or (entered and not possible):
            return Fault.IMPOSSIBLE
        beginnings = {run[:size] for run in possible for size in range(1, len(run) + 1)}
        turns = (
            (*run[:step], arc) for run in possible for step in range(1, len(run)) for arc in self._exits(run[step - 1])
        )
        return [turn for turn in turns if turn not in beginnings]

    def _ways_between(self, start: int, nodes: list[int | None], via_ways: list[int], end: int) -> list[Ban]:
        """Return every run from an arc of one way to an arc of another, through one of some nodes or along ways."""
        if via_ways:
            runs = [run for arc in self._arcs(start) if (run := self._along(arc, via_ways))]
        else:
            runs = [[arc] for arc in self._arcs(start) if self._head(arc) in nodes]
        return [(*run, arc) for run in runs for arc in self._arcs(end) if self._tails[arc] == self._head(run[-1])]

    def _named(self, runs: list[Ban], turn: str) -> list[Ban]:
        """Return those of the runs between two ways that a sign means.

        Ways ought to end at the junction, and then there is one run, whatever its angle. Where a way goes on through
        it there are several, and the name of the turn tells them apart.
        """
        if len(runs) < 2 or turn not in _TURN_DEGREES:
            return runs
        turning_back = [run for run in runs if run[1:] == (run[0] ^ 1,)]
        if turn == "u_turn" and turning_back:
            return turning_back
        clearest, tolerance = _TURN_DEGREES[turn]

        def off_course(run: Ban) -> float:
            to_the_left = self._heading(run[-1]) - self._heading(run[0] ^ 1) - 180
            return abs((to_the_left - clearest + 180) % 360 - 180)

        best: dict[int, Ban] = {}
        for run in sorted(runs, key=off_course):
            # A margin keeps rounding from making a turn out of a way that runs dead straight.
            if run not in turning_back and off_course(run) < tolerance - 1:
                best.setdefault(run[0], run)
        return list(best.values())

    def _heading(self, arc: int) -> float:
        """Return the degrees, anticlockwise from east, in which an arc sets out."""
        starts, points = self._shapes
        line = points[starts[arc // 2] : starts[arc // 2 + 1]]
        if arc % 2:
            line = line[::-1]
        east, north = line[np.argmax((line != line[0]).any(axis=1))] - line[0]
        return math.degrees(math.atan2(north, east * math.cos(math.radians(line[0, 1]))))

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
