"""What the rest of the way could still cover, from each node of a corridor.

Words are renumbered in the order that the corridor first covers them. What matters at a node was covered
before it and can be covered after it, and so lies in a narrow range of those numbers.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.kernels.corridor import Corridor
from kstep_core.solver.kernels.covers import Covers
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.work import NONE

_ROW = np.dtype(
    [
        ("origin", np.int64),  # Word number i is at `origin + i` in the pool, for i in `low:high`.
        ("low", np.int32),
        ("high", np.int32),  # -1 where no route through the node can reach the threshold.
        ("lowest_own", np.int32),  # The lowest number of a word that the node itself covers.
        ("seen_by", np.int32),  # The last visit to list it as a next step, so that none lists it twice.
    ],
    align=True,
)


class RemainingCover(NamedTuple):
    """A row of bits for each visit. `numbers` renumbers the words, and `onward` lists one visit's next steps."""

    rows: Records
    pool: Int64Array
    numbers: Int32Array
    onward: Int32Array


def new_remaining_cover(engine: Engine, room: int) -> RemainingCover:
    """Return room for that many words in all."""
    count = len(engine.own)
    words = len(engine.covers.weights) // 64 + 1
    return RemainingCover(
        np.empty(count, _ROW), np.empty(room, np.int64), np.empty(words, np.int32), np.empty(count, np.int32)
    )


@inlined
def remaining_bits(remaining: RemainingCover, visit: int, word: int) -> int:
    """Return the bits of a word, covered by now, that could be covered again after a visit."""
    row = remaining.rows[visit]
    number = remaining.numbers[word]
    return remaining.pool[row.origin + number] if row.low <= number < row.high else 0


@subkernel
def find_remaining_cover(
    covers: Covers, corridor: Corridor, remaining: RemainingCover, visit_count: int, threshold: int
) -> bool:
    """Fill the rows, over the links on which some route could reach the threshold. Return whether they fit."""
    rows = remaining.rows
    pool = remaining.pool
    numbers = remaining.numbers
    slots = corridor.slots
    numbers[:] = -1
    numbered = used = 0
    # Towards the source: number the words, at the visits where some slot could still reach the threshold.
    for here in corridor.order[:visit_count]:
        row = rows[here]
        node = corridor.visits[here].node
        index = corridor.visits[here].slots
        row.high = row.seen_by = -1
        while index >= 0 and (slots[index].ahead == NONE or slots[index].behind + slots[index].ahead < threshold):
            index = slots[index].next
        if index >= 0:
            row.lowest_own = numbered
            for word in covers.words[covers.starts[node] : covers.starts[node + 1]]:
                if numbers[word] < 0:
                    numbers[word] = numbered
                    numbered += 1
                row.lowest_own = min(row.lowest_own, numbers[word])
            row.high = numbered

    # Away from the source: a row is the union of its next steps' cover sets and of their rows.
    for turn in range(visit_count - 1, -1, -1):
        here = corridor.order[turn]
        row = rows[here]
        index = corridor.visits[here].slots
        onward_count = 0
        row.low = row.high
        while row.high >= 0 and index >= 0:
            for step in range(slots[index].first_link, slots[index].end_link):
                link = corridor.links[step]
                ahead = slots[link.to].ahead
                there = slots[link.to].visit
                if (
                    ahead > NONE
                    and slots[index].behind + link.gain + ahead >= threshold
                    and rows[there].seen_by != here
                ):
                    rows[there].seen_by = here
                    remaining.onward[onward_count] = there
                    onward_count += 1
                    row.low = min(row.low, rows[there].low, rows[there].lowest_own)
            index = slots[index].next
        if used + row.high - row.low > len(pool):
            return False
        row.origin = used - row.low
        used += row.high - row.low
        pool[row.origin + row.low : used] = 0
        for there in remaining.onward[:onward_count]:
            later = rows[there]
            node = corridor.visits[there].node
            for number in range(later.low, row.high):
                pool[row.origin + number] |= pool[later.origin + number]
            for entry in range(covers.starts[node], covers.starts[node + 1]):
                if numbers[covers.words[entry]] < row.high:
                    pool[row.origin + numbers[covers.words[entry]]] |= covers.masks[entry]
    return True
