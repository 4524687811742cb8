"""Gains that remember the last few nodes of a route.

A window is the last few nodes, and a state is one such short path. Stepping from it to a node gains at most what
that node covers and the state's nodes do not, whatever the source. So states are made as searches first need them,
and kept for later ones.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.engine import Engine

LONGEST_WINDOW = 16

_STATE = np.dtype(
    [
        ("gain", np.int64),  # What the step to its last node adds at most.
        ("first", np.int32),
        ("last", np.int32),
        ("size", np.int32),
        ("tail", np.int32),  # The state without its first node.
        ("child", np.int32),  # A state that is one node longer.
        ("sibling", np.int32),  # Another child of the same state.
        ("slot", np.int32),  # Where the corridor in hand keeps it, if it does.
    ],
    align=True,
)


class Windows(NamedTuple):
    """One thread's states. State v is node v alone, `used[0]` counts them, and `bits` is all 0 between calls."""

    states: Records
    used: Int64Array
    tails: Int32Array
    bits: Int64Array


def new_windows(engine: Engine, room: int) -> Windows:
    """Return room for that many states beyond single nodes. `forget` makes it ready."""
    states = np.empty(len(engine.own) + room + LONGEST_WINDOW, _STATE)
    bits = np.zeros(len(engine.covers.weights) // 64 + 1, np.int64)
    return Windows(states, np.zeros(1, np.int64), np.empty(LONGEST_WINDOW, np.int32), bits)


@subkernel
def forget(windows: Windows, node_count: int) -> None:
    """Keep only the states of single nodes."""
    for node in range(node_count):
        state = windows.states[node]
        state.first = state.last = node
        state.size = 1
        state.tail = state.child = state.slot = -1
    windows.used[0] = node_count


@inlined
def find_child(states: Records, state: int, node: int) -> int:
    """Return the state that is `state` and then `node`, or -1 if it has not been made."""
    child = states[state].child
    while child >= 0 and states[child].last != node:
        child = states[child].sibling
    return child


@subkernel
def add_child(engine: Engine, windows: Windows, state: int, node: int) -> int:
    """Make the state that is `state` and then `node`, and its tails. Return it, or -1 if there is no room."""
    states = windows.states
    bits = windows.bits
    covers = engine.covers
    size = states[state].size
    if windows.used[0] + size > len(states):
        return -1
    # List the state's tails, shortest first. Each adds one earlier node, whose cover is then struck from `bits`.
    for index in range(size - 1, -1, -1):
        windows.tails[index] = state
        state = states[state].tail
    own = range(covers.starts[node], covers.starts[node + 1])
    for entry in own:
        bits[covers.words[entry]] = covers.masks[entry]
    shorter = node
    for parent in windows.tails[:size]:
        earlier = states[parent].first
        for entry in range(covers.starts[earlier], covers.starts[earlier + 1]):
            bits[covers.words[entry]] &= ~covers.masks[entry]
        child = find_child(states, parent, node)
        if child < 0:
            child = windows.used[0]
            windows.used[0] += 1
            gain = -engine.charges[node]
            for entry in own:
                gain += weigh(covers, covers.words[entry], bits[covers.words[entry]])
            new = states[child]
            new.gain = gain
            new.first = earlier
            new.last = node
            new.size = states[parent].size + 1
            new.tail = shorter
            new.sibling = states[parent].child
            new.child = new.slot = -1
            states[parent].child = child
        shorter = child
    for entry in own:
        bits[covers.words[entry]] = 0
    return shorter
