"""Turn a route that is already known into the start of a search with more bends."""

from itertools import pairwise

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.moves import Moves


def arcs_along(moves: Moves, nodes: Int32Array) -> Int64Array:
    """Return the arcs through some junctions, over moves whose states are the junctions themselves."""
    starts, heads, numbers = moves.ahead
    links = [
        starts[node] + np.argmax(heads[starts[node] : starts[node + 1]] == following)
        for node, following in pairwise(nodes)
    ]
    return moves.arcs[numbers[np.array(links, np.int64)]]


def with_bends(sketch: Int64Array, bends: int, rng: np.random.Generator) -> Int64Array:
    """Return a sketch of the same route with enough bends. Each new one starts on top of an anchor."""
    while sketch.shape[1] < bends + 2:
        doubled = int(rng.integers(sketch.shape[1]))
        # The way back lists the same anchors in reverse.
        positions = (doubled, sketch.shape[1] - 1 - doubled)
        sketch = np.array([np.insert(row, at, row[at]) for row, at in zip(sketch, positions, strict=False)])
    return sketch
