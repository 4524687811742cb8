"""Sweeps that go no farther than a limit, so that their work does not grow with the network."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.runtime.compiler import subkernel
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.hierarchy import Hierarchy, Lineage, climb, descend, new_lineage
from kstep_core.solver.sweeps.lanes import aligned_rows, any_less, if_less, load, repeat, store


class Ladders(NamedTuple):
    """A hierarchy in both directions. Swapped, they sweep towards a source rather than from it."""

    up: Hierarchy
    down: Hierarchy


class Range(NamedTuple):
    """Keys begin at `start`. A district is entered where a key is below `key`, and its `low_bits` below `low`."""

    start: int
    key: int
    low_bits: int
    low: int


class Sheet(NamedTuple):
    """A row of keys for each rank. Those in a district that is not `opened` are all `FAR`.

    The last sweep filled the runs of ranks in the first `run_count[0]` rows of `runs`.
    """

    rows: Int64Array
    opened: BoolArray
    lineage: Lineage
    runs: Int64Array
    run_count: Int64Array


def new_sheet(districts: Districts, core: int, *, used: bool = True) -> Sheet:
    """Return a sheet, or with `used` false, a stand-in of the same type."""
    rows, count = aligned_rows(len(districts.homes) if used else 1), len(districts.ends)
    rows[:] = FAR
    runs = np.empty((count + 1, 2), np.int64)
    return Sheet(rows, np.zeros(count, np.bool_), new_lineage(districts.parents, core), runs, np.zeros(1, np.int64))


@subkernel
def sweep(
    ladders: Ladders, districts: Districts, sources: Int32Array, within: Range, guide: BoolArray, sheet: Sheet, end: int
) -> None:
    """Fill the rows before `end`, in the districts that are in range and that `guide` marks, if it is not empty."""
    rows, marks = sheet.rows, sheet.lineage.marks
    climb(ladders.up, ladders.down, sources, within.start, rows, sheet.lineage)
    node = district = runs = closing_until = 0
    while node < max(end, closing_until):
        following = districts.firsts[district]
        for stale in range(node, min(following, closing_until)):
            store(rows, stale, repeat(FAR))
        first, last = max(node, closing_until), min(following, end)
        for inside in range(first, last):
            descend(ladders.down, inside, rows, marks)
        if first < last:
            sheet.runs[runs, 0], sheet.runs[runs, 1] = first, last
            runs += 1
        if following >= max(end, closing_until):
            break
        wanted = marks[following]
        if not wanted and following >= closing_until and (not len(guide) or guide[district]):
            for border in districts.borders[districts.starts[district] : districts.starts[district + 1]]:
                keys = load(rows, border)
                wanted |= any_less(if_less(keys & within.low_bits, within.low, keys, FAR), within.key)
        was_open, sheet.opened[district] = sheet.opened[district], wanted
        if wanted or was_open:
            closing_until = closing_until if wanted else max(closing_until, districts.ends[district])
            node, district = following, district + 1
        else:
            node, district = districts.ends[district], districts.afters[district]
    sheet.run_count[0] = runs
