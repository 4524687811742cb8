"""A binary min-heap in a preallocated array. The caller keeps the size."""

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.runtime.compiler import inlined


def empty_heap(capacity: int) -> Int64Array:
    """Return room for `capacity` pairs of key and item."""
    return np.empty((capacity + 1, 2), np.int64)


@inlined
def push(heap: Int64Array, size: int, key: int, item: int) -> int:
    """Add an item, and return the new size."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if heap[parent, 0] <= key:
            break
        heap[hole, 0], heap[hole, 1] = heap[parent, 0], heap[parent, 1]
        hole = parent
    heap[hole, 0], heap[hole, 1] = key, item
    return size + 1


@inlined
def pop(heap: Int64Array, size: int) -> tuple[int, int, int]:
    """Remove the item of least key, and return its key, the item and the new size."""
    least_key, least_item = heap[0, 0], heap[0, 1]
    size -= 1
    key, item = heap[size, 0], heap[size, 1]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        # No branch, and no check that there is a second child: past the end lies the item in hand, which ends the loop.
        child += heap[child + 1, 0] < heap[child, 0]
        if key <= heap[child, 0]:
            break
        heap[hole, 0], heap[hole, 1] = heap[child, 0], heap[child, 1]
        hole = child
    heap[hole, 0], heap[hole, 1] = key, item
    return least_key, least_item, size
