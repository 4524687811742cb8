"""True gains for the shortcuts that stand for one path alone.

A sum of gains along a path counts a site again each time that it comes back within reach, which on a long walk is
often. A shortcut's own path can be counted exactly instead, so that a route is overcounted only where its dozen or
so shortcuts meet. By length nearly every shortcut has one path. By hops few do.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.runtime.compiler import inlined, kernel
from kstep_core.solver.sweeps.elimination import Elimination
from kstep_core.solver.sweeps.shortcuts import Weighed


class Tally(NamedTuple):
    """One thread's scratch space: what a path covers, all 0 between paths; the words in use; the parts to unpack."""

    bits: Int64Array
    words: Int32Array
    stack: Int32Array


def new_tally(covers: Covers) -> Tally:
    """Return the scratch space."""
    words = len(covers.weights) // 64 + 1
    return Tally(np.zeros(words, np.int64), np.empty(words + 1, np.int32), np.empty(len(covers.starts), np.int32))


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


@kernel
def tighten(
    elimination: Elimination,
    weighed: Weighed,
    covers: Covers,
    charges: Int64Array,
    own: Int64Array,
    key_bits: tuple[int, int],
    share: tuple[int, int],
    tally: Tally,
    stop: Int64Array,
) -> None:
    """Put true gains in the weights of every ``share[1]``th node's shortcuts, from node ``share[0]``.

    A path's gain is twice its coverage less that of each of its ends, just as a single arc's is.
    """
    (gain_bits, coarse_bits), parts = key_bits, weighed.parts
    for node in range(share[0], len(own), share[1]):
        if stop[0]:
            return
        for shortcut in range(elimination.starts[node], elimination.starts[node + 1]):
            if not weighed.needed[shortcut] or parts[shortcut, 0] < 0:
                continue
            head = elimination.heads[shortcut]
            count, charged = cover(covers, tally, head, cover(covers, tally, node, 0)), charges[node] + charges[head]
            tally.stack[0], size = shortcut, 1
            while size:
                size -= 1
                part = tally.stack[size]
                if parts[part, 0] >= 0:
                    count, charged = cover(covers, tally, parts[part, 0], count), charged + charges[parts[part, 0]]
                    tally.stack[size], tally.stack[size + 1] = parts[part, 1], parts[part, 2]
                    size += 2
            gain = 2 * (cash_in(covers, tally, count) - charged) - own[node] - own[head]
            cost = (weighed.weights[shortcut] + (1 << (gain_bits - 1))) >> gain_bits
            weighed.weights[shortcut] = (cost << gain_bits) + (-gain >> coarse_bits)
