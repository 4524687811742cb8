"""The triangles of a hierarchy, listed from their middle corners.

Two shortcuts from one state always have a third between their heads. If each state's shortcuts are sorted by head, then
those before a shortcut are exactly the ones that form a triangle with it and a shortcut from its head.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.runtime.compiler import kernel
from kstep_core.solver.sweeps.elimination import Elimination


class Below(NamedTuple):
    """The `shortcuts` to rank r from outside the core, and their `tails`, are entries ``starts[r]:starts[r + 1]``."""

    starts: Int64Array
    shortcuts: Int32Array
    tails: Int32Array


def below_of(elimination: Elimination) -> Below:
    """Return the shortcuts that lead to each rank, from the highest ranks first."""
    heads = elimination.heads[elimination.starts[elimination.core] :]
    starts = starts_of(np.bincount(heads, minlength=len(elimination.ranks)))
    below = Below(starts, np.empty_like(heads), np.empty_like(heads))
    _list_by_head(elimination, below, starts[:-1].copy())
    return below


@kernel
def _list_by_head(elimination: Elimination, below: Below, free: Int64Array) -> None:
    for tail in range(len(free) - 1, elimination.core - 1, -1):
        for shortcut in range(elimination.starts[tail], elimination.starts[tail + 1]):
            head = elimination.heads[shortcut]
            below.shortcuts[free[head]] = shortcut
            below.tails[free[head]] = tail
            free[head] += 1
