"""True gains for the shortcuts that stand for only a few paths.

A sum of gains along a path counts a site again each time that it comes back within reach, which on a long walk is
often. A shortcut's own paths can be counted exactly instead, so that a route is overcounted only where such shortcuts
meet. By length nearly every shortcut has one path. By hops the long ones have too many, and are summed from the short.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.control import Control
from kstep_core.solver.kernels.cover_union import CoverUnion, cover, new_cover_union, take_weight
from kstep_core.solver.kernels.covers import Covers
from kstep_core.solver.sweeps.hierarchy import Hierarchy
from kstep_core.solver.sweeps.shortcuts import index_shortcuts

MOST_PATHS = 16
WAYS_PER_SHORTCUT = 3

_ONE_EDGE = -1
_MIDDLE, _FIRST, _SECOND, _NEXT = range(4)


class Paths(NamedTuple):
    """How many shortest paths each shortcut stands for, or `most` + 1 if that is too many to count.

    A *way* is one edge, or a middle node with the shortcuts from there to both ends. `latest` has the last of each
    shortcut's ways, and each way names the one before.
    """

    counts: Int32Array
    latest: Int32Array
    ways: Int32Array
    most: int


class GainTerms(NamedTuple):
    """What a path's gain is counted from, and the bits of a key that hold it, as in `Rules`."""

    covers: Covers
    charges: Int64Array
    own: Int64Array
    gain_bits: int
    coarse_bits: int


def tighten(hierarchy: Hierarchy, graph: Graph, arc_keys: Int64Array, terms: GainTerms, control: Control) -> None:
    """Lower the gains in the keys of a hierarchy that has kept every tied shortcut."""
    count = len(hierarchy.heads)
    nodes = len(terms.own)
    stop = control.stop
    threads = control.threads
    ways = np.empty((WAYS_PER_SHORTCUT * count + 1, _NEXT + 1), np.int32)
    paths = Paths(np.zeros(count, np.int32), np.full(count, -1, np.int32), ways, MOST_PATHS)
    arc_to = np.full(nodes, -1, np.int64)
    margin = 1 << (terms.gain_bits - 1)
    control.finish([control.start(_list_paths, hierarchy, graph, arc_keys, margin, paths, arc_to, stop)])
    spaces = [
        (new_cover_union(terms.covers), np.empty((nodes + 1, 2), np.int32), (turn, threads)) for turn in range(threads)
    ]
    control.finish([control.start(_count_exactly, hierarchy, paths, terms, *space, stop) for space in spaces])
    control.finish([control.start(_sum_the_rest, hierarchy, graph, arc_keys, paths, arc_to, stop)])


@inlined
def _add_way(paths: Paths, used: int, shortcut: int, count: int, middle: int, first: int, second: int) -> int:
    """Give a shortcut one more way, of `count` paths, and return how many rows of `ways` are then used."""
    if not count:  # Round a core, a shortcut that is no shortest path may outlast its halves, and so have no ways.
        return used
    if paths.counts[shortcut] + count > paths.most or used == len(paths.ways):
        paths.counts[shortcut] = paths.most + 1
        return used
    paths.ways[used, _MIDDLE] = middle
    paths.ways[used, _NEXT] = paths.latest[shortcut]
    paths.ways[used, _FIRST] = first
    paths.ways[used, _SECOND] = second
    paths.counts[shortcut] += count
    paths.latest[shortcut] = used
    return used + 1


@kernel
def _list_paths(
    hierarchy: Hierarchy,
    graph: Graph,
    arc_keys: Int64Array,
    margin: int,
    paths: Paths,
    arc_to: Int64Array,
    stop: Int64Array,
) -> None:
    """Find each shortcut's ways. Every part of a shortest path is one too, so they all lie within the hierarchy.

    Keys within `margin` of each other have the same cost.
    """
    starts, heads, keys, core = hierarchy
    used = 0
    for node in range(len(starts) - 2, -1, -1):
        if stop[0]:
            return
        first, end = index_shortcuts(starts, heads, node, arc_to)
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            shortcut = arc_to[graph.heads[arc]]
            if first <= shortcut < end and arc_keys[arc] <= keys[shortcut] + margin:
                used = _add_way(paths, used, shortcut, 1, _ONE_EDGE, 0, 0)
        if node < core or end - first < 2:  # It is the middle of no shortcut.
            continue
        for arc in range(first, end):
            for across in range(np.uint64(starts[heads[arc]]), np.uint64(starts[heads[arc] + 1])):
                other = arc_to[np.uint64(heads[across])]
                if first <= other < end and keys[arc] + keys[other] <= keys[across] + margin:
                    used = _add_way(paths, used, across, paths.counts[arc] * paths.counts[other], node, arc, other)


@inlined
def _coverage_of(
    paths: Paths,
    terms: GainTerms,
    union: CoverUnion,
    stack: Int32Array,
    shortcut: int,
    number: int,
    tail: int,
    head: int,
) -> int:
    """Return the coverage of one of a shortcut's paths. They are numbered way by way, and in a way as two digits."""
    covers = terms.covers
    ways = paths.ways
    words = cover(covers, union, tail, 0)
    words = cover(covers, union, head, words)
    charged = terms.charges[tail] + terms.charges[head]
    stack[0, 0] = shortcut
    stack[0, 1] = number
    size = 1
    while size:
        size -= 1
        way = paths.latest[stack[size, 0]]
        rest = stack[size, 1]
        while rest:
            is_edge = ways[way, _MIDDLE] == _ONE_EDGE
            count = 1 if is_edge else paths.counts[ways[way, _FIRST]] * paths.counts[ways[way, _SECOND]]
            if rest < count:
                break
            way = ways[way, _NEXT]
            rest -= count
        middle = ways[way, _MIDDLE]
        first = ways[way, _FIRST]
        if middle != _ONE_EDGE:
            words = cover(covers, union, middle, words)
            charged += terms.charges[middle]
            second_digit = rest // paths.counts[first] if rest else 0
            stack[size, 0] = first
            stack[size, 1] = rest - second_digit * paths.counts[first]
            stack[size + 1, 0] = ways[way, _SECOND]
            stack[size + 1, 1] = second_digit
            size += 2
    return take_weight(covers, union, words) - charged


@kernel
def _count_exactly(
    hierarchy: Hierarchy,
    paths: Paths,
    terms: GainTerms,
    union: CoverUnion,
    stack: Int32Array,
    share: tuple[int, int],
    stop: Int64Array,
) -> None:
    """Put true gains in the keys of every ``share[1]``th node's shortcuts, from node ``share[0]``.

    A path's gain is twice its coverage less that of each of its ends, just as a single arc's is.
    """
    own = terms.own
    gain_bits = terms.gain_bits
    keys = hierarchy.weights
    for node in range(share[0], len(own), share[1]):
        if stop[0]:
            return
        for shortcut in range(hierarchy.starts[node], hierarchy.starts[node + 1]):
            count = paths.counts[shortcut]
            head = hierarchy.heads[shortcut]
            most = -FAR
            if not 0 < count <= paths.most:
                continue
            if count == 1 and paths.ways[paths.latest[shortcut], _MIDDLE] == _ONE_EDGE:  # Its gain is exact already.
                continue
            for number in range(count):
                most = max(most, _coverage_of(paths, terms, union, stack, shortcut, number, node, head))
            cost = (keys[shortcut] + (1 << (gain_bits - 1))) >> gain_bits
            keys[shortcut] = (cost << gain_bits) + ((own[node] + own[head] - 2 * most) >> terms.coarse_bits)


@kernel
def _sum_the_rest(
    hierarchy: Hierarchy, graph: Graph, arc_keys: Int64Array, paths: Paths, arc_to: Int64Array, stop: Int64Array
) -> None:
    """Weigh the shortcuts of too many paths again, by the triangles below them."""
    starts, heads, keys, core = hierarchy
    any_left = False
    for shortcut in range(len(keys)):
        if paths.counts[shortcut] > paths.most:
            keys[shortcut] = FAR
            any_left = True
    if not any_left:
        return
    for node in range(len(starts) - 2, -1, -1):
        if stop[0]:
            return
        first, end = index_shortcuts(starts, heads, node, arc_to)
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            shortcut = arc_to[graph.heads[arc]]
            if first <= shortcut < end and paths.counts[shortcut] > paths.most:
                keys[shortcut] = min(keys[shortcut], arc_keys[arc])
        if node < core or end - first < 2:  # It is the middle of no shortcut.
            continue
        for arc in range(first, end):
            for across in range(np.uint64(starts[heads[arc]]), np.uint64(starts[heads[arc] + 1])):
                if paths.counts[across] > paths.most:
                    other = arc_to[np.uint64(heads[across])]
                    if first <= other < end:
                        keys[across] = min(keys[across], keys[arc] + keys[other])
