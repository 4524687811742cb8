"""Names for the array types that every layer passes around."""

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
Int32Array = NDArray[np.int32]
Int64Array = NDArray[np.int64]
FloatArray = NDArray[np.float64]
TextArray = NDArray[np.object_]


def starts_of(counts: NDArray[np.integer] | BoolArray) -> Int64Array:
    """Return where each of a run of groups starts, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def joined_ranges(firsts: NDArray[np.integer], counts: NDArray[np.integer]) -> Int64Array:
    """Return the numbers of ``range(first, first + count)`` for each first and count, one range after another."""
    starts = starts_of(counts)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)


def distinct(numbers: NDArray[np.integer]) -> NDArray[np.integer]:
    """Return the distinct numbers, ascending. `np.unique` hashes, which is far slower on a large network."""
    numbers = np.sort(numbers)
    return np.concatenate((numbers[:1], numbers[1:][numbers[1:] != numbers[:-1]]))
