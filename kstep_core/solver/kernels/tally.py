"""The weight of the union of some nodes' cover sets."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.runtime.compiler import inlined


class Tally(NamedTuple):
    """One thread's scratch space: what a path covers, all 0 between paths, and the words in use."""

    bits: Int64Array
    words: Int32Array


def new_tally(covers: Covers) -> Tally:
    """Return the scratch space."""
    words = len(covers.weights) // 64 + 1
    return Tally(np.zeros(words, np.int64), np.empty(words + 1, np.int32))


@inlined
def cover(covers: Covers, tally: Tally, node: int, count: int) -> int:
    """Add a node's cover set to the tally, and return the new count of words in use."""
    for entry in range(np.uint64(covers.starts[node]), np.uint64(covers.starts[node + 1])):
        word = np.uint64(covers.words[entry])
        tally.words[count] = word
        count += tally.bits[word] == 0
        tally.bits[word] |= covers.masks[entry]
    return count


@inlined
def cash_in(covers: Covers, tally: Tally, count: int) -> int:
    """Return the weight in the tally, and empty it."""
    weight = 0
    for word in tally.words[:count]:
        weight += weigh(covers, word, tally.bits[word])
        tally.bits[word] = 0
    return weight
