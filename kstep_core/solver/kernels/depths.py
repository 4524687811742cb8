"""What a route can still gain inside a district, and what one that never leaves it can cover."""

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import kernel
from kstep_core.solver.kernels.cover_union import CoverUnion, cover, take_weight
from kstep_core.solver.kernels.covers import Covers
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.hierarchy import Hierarchy, least, most
from kstep_core.solver.sweeps.lanes import LANES, if_less, load, repeat, store

NO_DEPTH = -(1 << 56)
"""The depth from a border node that leads to no end."""


@kernel
def measure_depths(
    gains: Hierarchy,
    districts: Districts,
    chosen: Int32Array,
    own: Int64Array,
    ends: BoolArray,
    key_bits: tuple[int, int],
    rows: Int64Array,
    slots: Int32Array,
    depths: Int64Array,
    stop: Int64Array,
) -> None:
    """Give each border node of some districts its *depth*: the most, over the ends inside, of the gains plus their own.

    After the last border node that it passes, a route stays inside and only descends. So a sweep of the district
    alone, with a lane for each border node, bounds that part of it. The first of `rows` is spare, the next `LANES`
    are the border nodes', and the rest the district's; `slots` has each border node's row, and 0 for other nodes.
    """
    gain_bits, coarse_bits = key_bits
    no_gain = 1 << (gain_bits - 1)
    low_bits = (1 << gain_bits) - 1
    for district in chosen:
        first = districts.firsts[district]
        end = districts.ends[district]
        shift = LANES + 1 - first
        for entry in range(districts.starts[district], districts.starts[district + 1], LANES):
            if stop[0]:
                return
            borders = districts.borders[entry : min(entry + LANES, districts.starts[district + 1])]
            for lane in range(len(borders)):
                store(rows, lane + 1, repeat(FAR))
                rows[lane + 1, lane] = no_gain
                slots[borders[lane]] = lane + 1
            store(rows, 0, repeat(FAR))
            deepest = repeat(NO_DEPTH)
            for node in range(first, end):
                keys = repeat(FAR)
                for arc in range(np.uint64(gains.starts[node]), np.uint64(gains.starts[node + 1])):
                    head = gains.heads[arc]
                    row = head + shift if head >= first else slots[head]
                    keys = least(keys, load(rows, row) + gains.weights[arc])
                store(rows, node + shift, keys)
                if ends[node]:
                    depth = ((repeat(no_gain) - (keys & low_bits)) << coarse_bits) + own[node]
                    deepest = most(deepest, if_less(keys, FAR, depth, NO_DEPTH))
            store(rows, 0, deepest)
            for lane in range(len(borders)):
                depths[entry + lane] = rows[0, lane]
                slots[borders[lane]] = 0


@kernel
def weigh_districts(
    covers: Covers, rows: Int32Array, districts: Districts, chosen: Int32Array, union: CoverUnion, weights: Int64Array
) -> None:
    """Write the weight of all that is within reach of each of some districts. Rank r covers ``rows[r]``."""
    for index in range(len(chosen)):
        count = 0
        for node in range(districts.firsts[chosen[index]], districts.ends[chosen[index]]):
            count = cover(covers, union, rows[node], count)
        weights[index] = take_weight(covers, union, count)
