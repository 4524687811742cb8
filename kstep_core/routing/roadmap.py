"""A vehicle's states and moves as kernels read them. `moves.py` builds them, and says what they are."""

from typing import NamedTuple

from kstep_core.arrays import Int32Array, Int64Array

MEASURES = ("time", "length", "hops")
"""The columns of a move's measures: milliseconds, millimetres and hops."""

NO_ARC = -1


class Links(NamedTuple):
    """State v is joined to ``others[i]`` by the move ``moves[i]``, for i in ``starts[v]:starts[v + 1]``."""

    starts: Int64Array
    others: Int32Array
    moves: Int32Array


class Roadmap(NamedTuple):
    """The states and moves as kernels read them.

    Attributes
    ----------
    ahead, behind
        The moves out of each state, and those into it.
    arcs, costs, measures
        What each move drives, or `NO_ARC`; the measure that routes are shortest by; and all its measures.
    junctions, came_from
        Where each state is, and the junction before that where the state tells it. Otherwise, the same one.
    origins, terminals
        The states in which a route from each junction starts, and a route to it ends.
    """

    ahead: Links
    behind: Links
    arcs: Int32Array
    costs: Int64Array
    measures: Int64Array
    junctions: Int32Array
    came_from: Int32Array
    origins: Int32Array
    terminals: Int32Array
