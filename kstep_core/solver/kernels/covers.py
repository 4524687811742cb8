"""Cover sets: what each node brings within reach, as sparse bit sets.

Sites with weight are numbered so that neighbours share a 64-bit word. A cover set is then a few words,
and one search from a word's 64 sites together finds every cover set that holds any of them.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, starts_of
from kstep_core.errors import InputError
from kstep_core.placements import Doors
from kstep_core.routing.dijkstra import Graph
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.runtime.control import Control
from kstep_core.runtime.free_memory import free_bytes
from kstep_core.solver.kernels.floods import Entrances, Flood, flood_hops, flood_lengths, new_flood
from kstep_core.solver.rounding import divide_up
from kstep_core.solver.sweeps.lanes import count_bits, lowest_bit, sum_of_bits

_BYTES_PER_ENTRY = 28
_SAMPLED_WORDS = 16
_WORDS_PER_PART = 256
_PARTS_PER_THREAD = 6
_ALWAYS_FITS = 1 << 26
_FEW_BITS = 3  # Past this, adding up a whole word in vector lanes is quicker than visiting its bits.


class Covers(NamedTuple):
    """Node v's cover set has the bits ``masks[i]`` of word ``words[i]``, for i in ``starts[v]:starts[v + 1]``.

    `weights` has one weight a bit, in whole words, and `uniform` says that those in use are all 1.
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


@inlined
def weigh(covers: Covers, word: int, mask: int) -> int:
    """Return the weight of some bits of a word."""
    if covers.uniform:
        return count_bits(mask)
    if count_bits(mask) > _FEW_BITS:
        return sum_of_bits(covers.weights, word, mask)
    total = 0
    while mask:
        bit = lowest_bit(mask)
        total += covers.weights[64 * word + bit]
        mask ^= 1 << bit
    return total


class CoverSearch:
    """Finds the cover sets: `start` sets the threads going, and `finish` collects what they found.

    Only the nodes marked in `boarding` cover anything. Bit i stands for the site ``members[i]``.
    """

    def __init__(
        self, walk: Graph, reach: int, weights: Int64Array, doors: Doors | None, boarding: BoolArray, control: Control
    ) -> None:
        self._walk = walk
        self._reach = reach
        self._weights = weights
        self._control = control
        self._boarding = np.array(boarding, np.bool_)
        self._by_hops = doors is None and bool((walk.costs == 1).all())
        if doors is None:
            self.members = _clustered(walk, weights)
            self._entrances = Entrances(self.members.reshape(-1, 1), np.full((len(self.members), 1), reach, np.int64))
        else:
            self.members, self._entrances = _door_members(walk, reach, weights, doors)
        self._words = np.arange(divide_up(len(self.members), 64), dtype=np.int32)

    def start(self) -> None:
        """Start the searches, unless a sample of them shows that the sets would not fit in memory."""
        if len(self._words) * len(self._boarding) * _BYTES_PER_ENTRY > _ALWAYS_FITS:
            sample = self._words[:: divide_up(len(self._words), _SAMPLED_WORDS)].copy()
            pieces = self._control.aside(self._search, sample)
            _require_memory(sum(len(piece.nodes) for piece in pieces) * len(self._words) // len(sample))
        # One thread may be busy ordering the nodes, so a large search comes in parts that the others can take over.
        parts = min(len(self._words) // _WORDS_PER_PART + 1, _PARTS_PER_THREAD)
        shares = np.array_split(self._words, parts * self._control.threads)
        self._futures = [self._control.start_aside(self._search, share) for share in shares]

    def finish(self, ranks: Int32Array) -> Covers:
        """Return the cover sets, with node v's in row ``ranks[v]`` and each row's words ascending."""
        pieces = [piece for share in self._control.finish(self._futures) for piece in share]
        self._futures = []  # They hold the pieces, which are as large as the sets.
        counts = np.zeros(len(ranks), np.int64)
        for piece in pieces:
            counts[ranks] += np.bincount(piece.nodes, minlength=len(ranks))
        starts = starts_of(counts)
        weights = np.zeros(64 * len(self._words), np.int64)
        weights[: len(self.members)] = self._weights[self.members]
        uniform = bool((weights[: len(self.members)] == 1).all())
        covers = Covers(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int64), weights, uniform)
        free = starts.copy()
        for piece in pieces:
            _copy_into_rows(piece, ranks, free, covers)
        return covers

    def _search(self, words: Int32Array) -> list[_Entries]:
        flood = new_flood(self._walk)
        room = 4 * len(self._boarding) + (1 << 16)
        stop = self._control.stop
        pieces = []
        while len(words) and not stop[0]:
            out = _Entries(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64))
            done, size = _search(self._walk, self._by_hops, self._entrances, words, self._boarding, flood, out, stop)
            pieces.append(_Entries(out.nodes[:size], out.words[:size], out.masks[:size]))
            words = words[done:]
        return pieces


def _clustered(walk: Graph, weights: Int64Array) -> Int32Array:
    """Return the nodes that have weight, with neighbours together."""
    count = len(walk.starts) - 1
    members = np.empty(np.count_nonzero(weights), np.int32)
    _cluster(walk, weights, members, np.zeros(count, np.int8), np.empty(count, np.int32), np.empty(count, np.int32))
    return members


def _door_members(walk: Graph, reach: int, weights: Int64Array, doors: Doors) -> tuple[Int32Array, Entrances]:
    """Return the points that have weight and can walk to some node, with neighbours together, and their entrances."""
    slack = reach - doors.offsets[:, None] - doors.along
    members = np.flatnonzero((weights > 0) & (slack.max(axis=1) >= 0))
    nearer = doors.ends[members, slack[members].argmax(axis=1)]
    crowds = np.bincount(nearer, minlength=len(walk.starts) - 1).astype(np.int64)
    # The points take the order of the nodes that they are nearest to.
    positions = np.empty(len(crowds), np.int64)
    positions[_clustered(walk, crowds)] = np.arange(np.count_nonzero(crowds))
    members = members[np.argsort(positions[nearer], kind="stable")]
    return members.astype(np.int32), Entrances(doors.ends[members].astype(np.int32), slack[members].astype(np.int64))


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
    waiting = 1
    queued = 2
    listed = 3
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
            front = 0
            back = 1
            full = (count | 63) + 1  # The end of the current word.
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
                        seen[head] = queued
                        queue[back] = head
                        back += 1
            for node in queue[front:back]:
                seen[node] = waiting


@kernel
def _search(
    graph: Graph,
    by_hops: bool,
    entrances: Entrances,
    words: Int32Array,
    boarding: BoolArray,
    flood: Flood,
    out: _Entries,
    stop: Int64Array,
) -> tuple[int, int]:
    """Write the entries of as many words as surely fit. Return how many words and entries that was."""
    done = size = 0
    while done < len(words) and size + len(boarding) <= len(out.nodes) and not stop[0]:
        word = words[done]
        own = Entrances(entrances.nodes[64 * word : 64 * word + 64], entrances.slack[64 * word : 64 * word + 64])
        if by_hops:
            touched = flood_hops(graph, own.slack[0, 0], own.nodes[:, 0], flood)
        else:
            touched = flood_lengths(graph, own, flood)
        for node in flood.touched[:touched]:
            if node < len(boarding) and boarding[node]:
                out.nodes[size] = node
                out.words[size] = word
                out.masks[size] = flood.reached[node]
                size += 1
            flood.reached[node] = 0
        done += 1
    return done, size


@kernel
def _copy_into_rows(entries: _Entries, ranks: Int32Array, free: Int64Array, covers: Covers) -> None:
    for entry in range(len(entries.nodes)):
        row = ranks[entries.nodes[entry]]
        covers.words[free[row]] = entries.words[entry]
        covers.masks[free[row]] = entries.masks[entry]
        free[row] += 1
