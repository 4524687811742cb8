"""One chain's turn of work, as a thread or a Dask worker runs it. The same turn gives the same result anywhere."""

from typing import NamedTuple

import numpy as np

from kstep_core.analysis.design.kernels.anneal import Goal, Notes, Spell, anneal, appraise
from kstep_core.analysis.design.kernels.proposals import Move
from kstep_core.analysis.design.kernels.slots import Standing, load, write_outlines
from kstep_core.analysis.design.kernels.tables import NONE, OUTLINE_WIDTH, Outlines, Tables, new_draft, new_ways
from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.runtime.dice import new_dice

MOST_LINES = 200


class Turn(NamedTuple):
    """A spell of work on some lines at some prices, with the lines that may be copied in."""

    outlines: Outlines
    prices: FloatArray
    spell: Spell
    donors: Outlines
    seed: Int64Array


class Found(NamedTuple):
    """A network, the share of all trips that the stand-in score lets it make in time, and its standing."""

    outlines: Outlines
    score: float
    standing: Standing


class Outcome(NamedTuple):
    """Where a turn ended, any best network within the fleet, and whether it met a line that could run."""

    last: Found
    prices: FloatArray
    best: Found | None
    has_met_line: bool


def no_outlines(count: int = 0) -> Outlines:
    """Return some empty outlines."""
    return np.zeros((count, OUTLINE_WIDTH), np.int32)


class Chain:
    """The room that one thread needs to take turns."""

    def __init__(self, tables: Tables, stop: Int64Array) -> None:
        self._tables = tables
        self._stop = stop
        self._ways = new_ways(tables.roads)
        self._draft = new_draft(tables, MOST_LINES)

    def __call__(self, turn: Turn) -> Outcome:
        """Take a turn. One that is stopped still gives what it has found."""
        spell = turn.spell
        load(self._tables, self._draft, self._ways, turn.outlines)
        scores = np.zeros((2, len(spell.panels)), np.int64)
        move = Move(np.zeros(2, np.int64), no_outlines(2), np.zeros(2, np.int64))
        notes = Notes(turn.prices.copy(), scores[0], scores[1], move, np.zeros(2, np.int64), no_outlines(MOST_LINES))
        dice = new_dice(turn.seed.tolist())
        count, has_met_line = anneal(self._tables, self._draft, self._ways, spell, turn.donors, notes, dice, self._stop)
        last = self._found(spell.goal)
        best = None if count == NONE else self.appraised(notes.best[:count], spell.goal)
        return Outcome(last, notes.prices, best, has_met_line)

    def appraised(self, outlines: Outlines, goal: Goal) -> Found:
        """Return those of some lines that keep to the rules, with their score on all the panels."""
        load(self._tables, self._draft, self._ways, outlines)
        return self._found(goal)

    def _found(self, goal: Goal) -> Found:
        outlines = no_outlines(MOST_LINES)
        count = write_outlines(self._draft, outlines)
        return Found(outlines[:count], *appraise(self._tables, self._draft, goal))
