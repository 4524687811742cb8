"""Cover sets: what each node brings within reach, as sparse bit sets.

Nodes with weight are numbered so that neighbours share a 64-bit word. A cover set is then a few words,
and one search from a word's 64 nodes together finds every cover set that holds any of them.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.solver.kernels.graph import FAR, Graph
from kstep_core.solver.kernels.heap import empty_heap, pop, push
from kstep_core.solver.kernels.lanes import count_bits, lowest_bit
from kstep_core.solver.runtime.compiler import inlined, kernel, subkernel
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.runtime.free_memory import free_bytes

_BYTES_PER_ENTRY = 28
_SAMPLED_WORDS = 16
_ALWAYS_FITS = 1 << 26


class Covers(NamedTuple):
    """Node v's cover set has the bits ``masks[i]`` of word ``words[i]``, for i in ``starts[v]:starts[v + 1]``.

    `weights` has one weight a bit, and `uniform` says that they are all 1.
    """

    starts: Int64Array
    words: Int32Array
    masks: Int64Array
    weights: Int64Array
    uniform: bool


class _Entries(NamedTuple):
    nodes: Int32Array
    words: Int32Array
    masks: Int64Array


class _Flood(NamedTuple):
    """One thread's scratch space. `reached` and `fresh` are all 0 between words, and `distances` all `FAR`."""

    reached: Int64Array
    fresh: Int64Array
    touched: Int32Array
    distances: Int64Array
    queue: Int64Array
    frontier: Int64Array


@inlined
def weigh(covers: Covers, word: int, mask: int) -> int:
    """Return the weight of some bits of a word."""
    if covers.uniform:
        return count_bits(mask)
    total = 0
    while mask:
        bit = lowest_bit(mask)
        total += covers.weights[64 * word + bit]
        mask ^= 1 << bit
    return total


class CoverSearch:
    """Finds the cover sets: `start` sets the threads going, and `finish` collects what they found."""

    def __init__(self, walk: Graph, reach: int, weights: Int64Array, control: Control) -> None:
        self._walk, self._reach, self._weights, self._control = walk, reach, weights, control
        count = len(walk.starts) - 1
        self._members = np.empty(np.count_nonzero(weights), np.int32)
        _cluster(
            walk, weights, self._members, np.zeros(count, np.int8), np.empty(count, np.int32), np.empty(count, np.int32)
        )
        self._words = np.arange(-(-len(self._members) // 64), dtype=np.int32)

    def start(self) -> None:
        """Start the searches, unless a sample of them shows that the sets would not fit in memory."""
        if len(self._words) * len(self._weights) * _BYTES_PER_ENTRY > _ALWAYS_FITS:
            sample = self._words[:: -(-len(self._words) // _SAMPLED_WORDS)].copy()
            (pieces,) = self._control.finish([self._control.start(self._search, sample)])
            _require_memory(sum(len(piece.nodes) for piece in pieces) * len(self._words) // len(sample))
        shares = np.array_split(self._words, self._control.threads)
        self._futures = [self._control.start(self._search, share) for share in shares]

    def finish(self, ranks: Int32Array) -> Covers:
        """Return the cover sets, with node v's in row ``ranks[v]`` and each row's words ascending."""
        pieces = [piece for share in self._control.finish(self._futures) for piece in share]
        counts = np.zeros(len(ranks), np.int64)
        for piece in pieces:
            counts[ranks] += np.bincount(piece.nodes, minlength=len(ranks))
        starts = starts_of(counts)
        weights = self._weights[self._members]
        covers = Covers(
            starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int64), weights, bool((weights == 1).all())
        )
        free = starts.copy()
        for piece in pieces:
            _file(piece, ranks, free, covers)
        return covers

    def _search(self, words: Int32Array) -> list[_Entries]:
        walk, count = self._walk, len(self._walk.starts) - 1
        flood = _Flood(
            reached=np.zeros(count, np.int64),
            fresh=np.zeros(count, np.int64),
            touched=np.empty(count, np.int32),
            distances=np.full(count, FAR, np.int64),
            queue=empty_heap(len(walk.heads) + count),
            frontier=np.empty(count, np.int64),
        )
        by_hops = bool((walk.costs == 1).all())
        room, stop = 4 * len(self._weights) + (1 << 16), self._control.stop
        pieces = []
        while len(words) and not stop[0]:
            out = _Entries(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64))
            done, size = _search(walk, by_hops, self._reach, self._members, words, len(self._weights), flood, out, stop)
            pieces.append(_Entries(out.nodes[:size], out.words[:size], out.masks[:size]))
            words = words[done:]
        return pieces


def _require_memory(entries: int) -> None:
    needed = entries * _BYTES_PER_ENTRY
    if needed <= _ALWAYS_FITS:
        return
    available = free_bytes()
    if needed > 0.8 * available:
        raise InputError(
            f"These catchments need about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB is free. "
            "Lower k or the radius, or use a smaller area."
        )


@kernel
def _cluster(
    graph: Graph, weights: Int64Array, members: Int32Array, seen: Int32Array, seeds: Int32Array, queue: Int32Array
) -> None:
    """List the nodes that have weight in compact groups, each grown from the edge of the earlier ones."""
    waiting, queued, listed = 1, 2, 3
    count = seed_count = next_seed = 0
    for root in range(len(seen)):
        if not seen[root]:
            seeds[seed_count] = root
            seed_count += 1
        while next_seed < seed_count:
            queue[0] = seeds[next_seed]
            next_seed += 1
            if seen[queue[0]] == listed:
                continue
            front, back, full = 0, 1, (count | 63) + 1
            while front < back and count < full:
                node = queue[front]
                front += 1
                seen[node] = listed
                if node < len(weights) and weights[node]:
                    members[count] = node
                    count += 1
                for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                    if not seen[head]:
                        seeds[seed_count] = head
                        seed_count += 1
                    if seen[head] <= waiting:
                        seen[head], queue[back] = queued, head
                        back += 1
            for node in queue[front:back]:
                seen[node] = waiting


@subkernel
def _flood_hops(graph: Graph, reach: int, origins: Int32Array, flood: _Flood) -> int:
    """Set bit i of `reached` within `reach` hops of origin i, for all origins at once. Return the nodes touched."""
    reached, fresh, queue = flood.reached, flood.fresh, flood.queue
    touched = size = len(origins)
    for bit in range(size):
        reached[origins[bit]] = 1 << bit
        flood.touched[bit] = queue[bit, 0] = origins[bit]
        queue[bit, 1] = 1 << bit
    while size and reach:
        reach -= 1
        grown = 0
        for index in range(size):
            node, mask = queue[index, 0], queue[index, 1]
            for head in graph.heads[graph.starts[node] : graph.starts[node + 1]]:
                new = mask & ~reached[head]
                if new:
                    if not reached[head]:
                        flood.touched[touched] = head
                        touched += 1
                    if not fresh[head]:
                        flood.frontier[grown] = head
                        grown += 1
                    reached[head] |= new
                    fresh[head] |= new
        for index in range(grown):
            node = flood.frontier[index]
            queue[index, 0], queue[index, 1], fresh[node] = node, fresh[node], 0
        size = grown
    return touched


@subkernel
def _flood_lengths(graph: Graph, reach: int, origins: Int32Array, flood: _Flood) -> int:
    """Set bit i of `reached` within `reach` of origin i, one origin at a time. Return how many nodes it touched."""
    distances, touched = flood.distances, 0
    for bit in range(len(origins)):
        distances[origins[bit]] = settled = 0
        size = push(flood.queue, 0, 0, origins[bit])
        while size:
            distance, node, size = pop(flood.queue, size)
            if distance > distances[node]:
                continue
            flood.frontier[settled] = node
            settled += 1
            if not flood.reached[node]:
                flood.touched[touched] = node
                touched += 1
            flood.reached[node] |= 1 << bit
            for arc in range(graph.starts[node], graph.starts[node + 1]):
                head, further = graph.heads[arc], distance + graph.costs[arc]
                if further <= reach and further < distances[head]:
                    distances[head] = further
                    size = push(flood.queue, size, further, head)
        for node in flood.frontier[:settled]:
            distances[node] = FAR
    return touched


@kernel
def _search(
    graph: Graph,
    by_hops: bool,
    reach: int,
    members: Int32Array,
    words: Int32Array,
    node_count: int,
    flood: _Flood,
    out: _Entries,
    stop: Int64Array,
) -> tuple[int, int]:
    """Write the entries of as many words as surely fit. Return how many words and entries that was."""
    done = size = 0
    while done < len(words) and size + node_count <= len(out.nodes) and not stop[0]:
        word = words[done]
        origins = members[64 * word : 64 * word + 64]
        touched = _flood_hops(graph, reach, origins, flood) if by_hops else _flood_lengths(graph, reach, origins, flood)
        for node in flood.touched[:touched]:
            if node < node_count:
                out.nodes[size], out.words[size], out.masks[size] = node, word, flood.reached[node]
                size += 1
            flood.reached[node] = 0
        done += 1
    return done, size


@kernel
def _file(entries: _Entries, ranks: Int32Array, free: Int64Array, covers: Covers) -> None:
    for entry in range(len(entries.nodes)):
        row = ranks[entries.nodes[entry]]
        covers.words[free[row]], covers.masks[free[row]] = entries.words[entry], entries.masks[entry]
        free[row] += 1
