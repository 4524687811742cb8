"""Sets of stops, services or destinations that kernels mark with a single store, and read back in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.runtime.compiler import inlined, subkernel

_FLAGS_A_WORD = 8


class Marks(NamedTuple):
    """A set of numbers: a flag for each, the same flags eight to a word, and room to list those that are set."""

    flags: BoolArray
    words: Int64Array
    listed: NDArray[np.uint32]


def no_marks(count: int) -> Marks:
    """Return an empty set of the numbers below `count`."""
    words = np.zeros(count // _FLAGS_A_WORD + 1, np.int64)
    return Marks(words.view(np.bool_), words, np.zeros(count + 1, np.uint32))


@subkernel
def list_members(marks: Marks) -> int:
    """List a set, and return its size. It is in order, which keeps neighbouring stops together in the cache."""
    count = np.uint64(0)
    for word in range(len(marks.words)):
        if marks.words[word]:
            for place in range(_FLAGS_A_WORD):
                member = np.uint32(word * _FLAGS_A_WORD + place)
                marks.listed[count] = member
                count += np.uint64(marks.flags[member])
    return int(np.int64(count))


@inlined
def drain(marks: Marks) -> int:
    """List a set, empty it, and return the size that it had."""
    count = list_members(marks)
    for word in range(len(marks.words)):
        marks.words[word] = 0
    return count


@inlined
def pour(marks: Marks, into: Marks) -> None:
    """Move the members of a set into another."""
    for word in range(len(marks.words)):
        into.words[word] |= marks.words[word]
        marks.words[word] = 0
