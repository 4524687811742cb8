"""The weight of the union of some nodes' cover sets."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.runtime.compiler import inlined
from kstep_core.solver.kernels.covers import Covers, weigh


class CoverUnion(NamedTuple):
    """One thread's scratch space: what a path covers, all 0 between paths, and the words in use."""

    bits: Int64Array
    words: Int32Array


def new_cover_union(covers: Covers) -> CoverUnion:
    """Return the scratch space."""
    words = len(covers.weights) // 64 + 1
    return CoverUnion(np.zeros(words, np.int64), np.empty(words + 1, np.int32))


@inlined
def cover(covers: Covers, union: CoverUnion, node: int, count: int) -> int:
    """Add a node's cover set to the union, and return the new count of words in use."""
    for entry in range(np.uint64(covers.starts[node]), np.uint64(covers.starts[node + 1])):
        word = np.uint64(covers.words[entry])
        union.words[count] = word
        count += union.bits[word] == 0
        union.bits[word] |= covers.masks[entry]
    return count


@inlined
def take_weight(covers: Covers, union: CoverUnion, count: int) -> int:
    """Return the weight of the union, and empty it."""
    weight = 0
    for word in union.words[:count]:
        weight += weigh(covers, word, union.bits[word])
        union.bits[word] = 0
    return weight
