"""PHAST sweeps that go no farther than a limit, so that their work does not grow with the network."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined, subkernel
from kstep_core.solver.sweeps.districts import OUTSIDE, Districts
from kstep_core.solver.sweeps.hierarchy import (
    AncestorSet,
    Hierarchy,
    add_with_ancestors,
    climb,
    descend,
    new_ancestor_set,
    start_over,
)
from kstep_core.solver.sweeps.lanes import aligned_rows, any_less, if_less, load, repeat, store


class UpDownGraphs(NamedTuple):
    """The upward and downward graphs of a hierarchy. Swapped, they sweep towards a source rather than from it."""

    up: Hierarchy
    down: Hierarchy


class Range(NamedTuple):
    """Keys begin at `start`. A district is entered where a key is below `key`, and its `low_bits` below `low`."""

    start: int
    key: int
    low_bits: int
    low: int


class DistanceRows(NamedTuple):
    """A row of keys for each rank. Those in a district that is not `opened` are all `FAR`.

    The last sweep filled the runs of ranks in the first `run_count[0]` rows of `runs`. Other rows may be filled on
    demand, and `late` lists those until they are reset.
    """

    rows: Int64Array
    opened: BoolArray
    ancestors: AncestorSet
    runs: Int64Array
    run_count: Int64Array
    late: AncestorSet


def new_distance_rows(districts: Districts, core: int, *, used: bool = True) -> DistanceRows:
    """Return the rows, or with `used` false, a stand-in of the same type."""
    rows = aligned_rows(len(districts.homes) if used else 1)
    count = len(districts.ends)
    rows[:] = FAR
    return DistanceRows(
        rows=rows,
        opened=np.zeros(count, np.bool_),
        ancestors=new_ancestor_set(districts.parents, core),
        runs=np.empty((count + 1, 2), np.int64),
        run_count=np.zeros(1, np.int64),
        late=new_ancestor_set(districts.parents, core),
    )


@subkernel
def sweep(
    hierarchy: UpDownGraphs,
    districts: Districts,
    sources: Int32Array,
    within: Range,
    guide: BoolArray,
    distances: DistanceRows,
    end: int,
) -> None:
    """Fill the rows before `end`, in the districts that are in range and that `guide` marks, if it is not empty."""
    rows = distances.rows
    marks = distances.ancestors.marks
    climb(hierarchy.up, hierarchy.down, sources, within.start, rows, distances.ancestors)
    node = district = runs = closing_until = 0
    # Ranks before `closing_until` lie in a district that the last sweep filled and this one leaves out, so are reset.
    while node < max(end, closing_until):
        following = districts.firsts[district]
        for stale in range(node, min(following, closing_until)):
            store(rows, stale, repeat(FAR))
        first = max(node, closing_until)
        last = min(following, end)
        for inside in range(first, last):
            descend(hierarchy.down, inside, rows, marks)
        if first < last:
            distances.runs[runs, 0] = first
            distances.runs[runs, 1] = last
            runs += 1
        if following >= max(end, closing_until):
            break
        wanted = marks[following]
        if not wanted and following >= closing_until and (not len(guide) or guide[district]):
            for border in districts.borders[districts.starts[district] : districts.starts[district + 1]]:
                keys = load(rows, border)
                wanted |= any_less(if_less(keys & within.low_bits, within.low, keys, FAR), within.key)
        was_open = distances.opened[district]
        distances.opened[district] = wanted
        if wanted or was_open:
            if not wanted:
                closing_until = max(closing_until, districts.ends[district])
            node = following
            district = district + 1
        else:
            node = districts.ends[district]
            district = districts.afters[district]
    distances.run_count[0] = runs


@inlined
def _was_left_out(districts: Districts, distances: DistanceRows, node: int) -> bool:
    home = districts.homes[node]
    return home != OUTSIDE and not distances.opened[home]


@subkernel
def fill_late(down: Hierarchy, districts: Districts, distances: DistanceRows, node: int) -> None:
    """Fill a node's row if the last sweep left it out, as in lazy RPHAST (Strasser and Zeitz, 2021).

    Call `reset_late` before the next sweep.
    """
    late = distances.late
    known = late.size[0]
    add_with_ancestors(late, node)
    for added in late.nodes[known : late.size[0]]:
        if _was_left_out(districts, distances, added):
            descend(down, added, distances.rows, distances.ancestors.marks)


@subkernel
def reset_late(districts: Districts, distances: DistanceRows) -> None:
    """Set the rows that `fill_late` filled back to `FAR`."""
    for node in distances.late.nodes[: distances.late.size[0]]:
        if _was_left_out(districts, distances, node):
            store(distances.rows, node, repeat(FAR))
    start_over(distances.late)
