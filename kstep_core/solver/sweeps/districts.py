"""Districts: parts of the network that a sweep can pass over whole.

A district is a subtree of the elimination tree. So its nodes are a run of ranks, and a path can enter it only
through its *border*: the few lower ranks that its first node is joined to. Districts nest.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, joined_ranges, starts_of
from kstep_core.runtime.compiler import kernel
from kstep_core.solver.sweeps.elimination import Elimination, parents_of

OUTSIDE = -1

DISTRICTS_FROM = 6000
"""A network of fewer nodes has none, as a whole sweep of it costs little more than asking what to leave out."""

FEWEST_NODES = 64
NODES_PER_BORDER_NODE = 4


class Districts(NamedTuple):
    """District d is the ranks ``firsts[d]:ends[d]``, and its border is ``borders[starts[d]:starts[d + 1]]``.

    They are in order of their first ranks, with one more entry of `firsts` past every node. Those before `afters[d]`
    lie within d. `outers` has the district round each, and `homes` the innermost round each node, or `OUTSIDE`.
    `parents` is the elimination tree.
    """

    firsts: Int32Array
    ends: Int32Array
    afters: Int32Array
    outers: Int32Array
    starts: Int64Array
    borders: Int32Array
    homes: Int32Array
    parents: Int32Array


def districts_of(elimination: Elimination) -> Districts:
    """Return the districts of an elimination."""
    count = len(elimination.ranks)
    parents = parents_of(elimination)
    degrees = np.diff(elimination.starts)
    sizes = np.ones(count, np.int32)
    homes = np.full(count, OUTSIDE, np.int32)
    found = np.empty(count, np.int32)
    smallest = FEWEST_NODES if count >= DISTRICTS_FROM else count + 1
    fewest = np.maximum(NODES_PER_BORDER_NODE * degrees, smallest)
    district_count = _choose(parents, elimination.core, fewest, sizes, homes, found)
    firsts = found[:district_count]
    ends = firsts + sizes[firsts]
    starts = starts_of(degrees[firsts])
    entries = joined_ranges(elimination.starts[firsts], degrees[firsts])
    return Districts(
        firsts=np.append(firsts, np.int32(count)),
        ends=ends,
        afters=np.searchsorted(firsts, ends).astype(np.int32),
        outers=np.where(parents[firsts] < 0, np.int32(OUTSIDE), homes[parents[firsts]]),
        starts=starts,
        borders=elimination.heads[entries],
        homes=homes,
        parents=parents,
    )


def districts_with(districts: Districts, ranks: Int32Array) -> BoolArray:
    """Mark the districts that hold any of some ranks."""
    ranks = np.sort(ranks)
    return np.searchsorted(ranks, districts.firsts[:-1]) < np.searchsorted(ranks, districts.ends)


@kernel
def _choose(
    parents: Int32Array, core: int, fewest: Int64Array, sizes: Int32Array, homes: Int32Array, firsts: Int32Array
) -> int:
    """List the subtrees that are large enough, and at most two thirds of the district round them. Return how many."""
    for node in range(len(parents) - 1, core - 1, -1):
        if parents[node] >= core:
            sizes[parents[node]] += sizes[node]
    count = 0
    for node in range(core, len(parents)):
        outer = homes[parents[node]] if parents[node] >= core else OUTSIDE
        homes[node] = outer
        if sizes[node] >= fewest[node] and (outer == OUTSIDE or 3 * sizes[node] <= 2 * sizes[firsts[outer]]):
            homes[node] = count
            firsts[count] = node
            count += 1
    return count
