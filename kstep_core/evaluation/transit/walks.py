"""Walks from door to door along the streets, by one short Dijkstra search from each place.

A walk is the line from a place to its street, the way along the streets, and the line to the other place. Its time is
rounded up to a whole second. Two places at the same position are no walk apart.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array, joined_ranges, starts_of
from kstep_core.evaluation.transit.places import Places
from kstep_core.evaluation.transit.tables import Walks
from kstep_core.placements import Doors
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import inlined, kernel, subkernel
from kstep_core.runtime.control import Control, check

if TYPE_CHECKING:
    from kstep_core.evaluation.footpaths import Walking

_WALKS_AT_ONCE = 1 << 18
_FEWEST_TO_SHARE = 64


class Reach(NamedTuple):
    """The most seconds of a walk, and its speed in metres an hour."""

    seconds: int
    speed: int


class _Targets(NamedTuple):
    """Places by the nodes at the ends of their streets. Node v leads to ``starts[v]:starts[v + 1]``."""

    places: Places
    starts: Int64Array
    numbers: Int32Array
    millimetres: Int64Array


class _Labels(NamedTuple):
    """The distance of each node and then of each target, the labels that are set, and the heap."""

    distances: Int64Array
    settled: Int32Array
    heap: Int64Array


def find_walks(walking: "Walking", sources: Places, targets: Places, reach: Reach, control: Control) -> Walks:
    """Return the walks from each source to the targets within reach, shortest first."""
    graph = walking.walk.graph
    ends = _on_graph(walking, targets)
    nodes = ends.doors.ends.ravel()
    order = np.argsort(nodes, kind="stable")
    starts = starts_of(np.bincount(nodes, minlength=len(graph.starts) - 1))
    millimetres = (ends.doors.along + ends.doors.offsets[:, None]).ravel()
    by_node = _Targets(ends, starts, (order // 2).astype(np.int32), millimetres[order])
    origins = _on_graph(walking, sources)
    shares = np.array_split(np.arange(sources.size), min(control.threads, 1 + sources.size // _FEWEST_TO_SHARE))
    tasks = [control.start(_walks_of, graph, origins.take(share), by_node, reach, control.stop) for share in shares]
    return joined_walks(control.finish(tasks))


def joined_walks(parts: Sequence[Walks]) -> Walks:
    """Return the walks of several groups of sources as those of one."""
    counts = np.concatenate([np.diff(part.starts) for part in parts])
    targets = np.concatenate([part.targets for part in parts])
    return Walks(starts_of(counts), targets, np.concatenate([part.seconds for part in parts]))


def walks_from(walks: Walks, sources: Int64Array) -> Walks:
    """Return the walks of some of the sources, in the order given."""
    counts = np.diff(walks.starts)[sources]
    rows = joined_ranges(walks.starts[sources], counts)
    return Walks(starts_of(counts), walks.targets[rows], walks.seconds[rows])


def reversed_walks(walks: Walks, target_count: int) -> Walks:
    """Return the same walks, taken from their targets to their sources."""
    from scipy.sparse import csr_array

    shape = (len(walks.starts) - 1, target_count)
    back = csr_array((walks.seconds, walks.targets, walks.starts), shape=shape).tocsc()
    return Walks(back.indptr.astype(np.int64), back.indices.astype(np.int32), back.data)


def _on_graph(walking: "Walking", places: Places) -> Places:
    """Return places on the graph with its footpaths, in fresh arrays of the types that the kernel is compiled for."""
    doors = zip(walking.moved(places.doors), (np.int64, np.int32, np.int64, np.int64), strict=True)
    moved = Doors._make(np.array(part, kind, order="C") for part, kind in doors)
    return Places(np.array(places.xy, np.float64, order="C"), moved)


def _walks_of(graph: Graph, sources: Places, targets: _Targets, reach: Reach, stop: Int64Array) -> Walks:
    target_count = targets.places.size
    size = len(graph.starts) - 1 + target_count
    heap = empty_heap(len(graph.heads) + 3 * target_count + 2)
    labels = _Labels(np.full(size, FAR, np.int64), np.empty(size, np.int32), heap)
    room = _WALKS_AT_ONCE + target_count
    parts: list[Walks] = []
    done = 0
    while done < sources.size or not parts:
        found = Walks(np.zeros(sources.size - done + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.int16))
        count = _fill_walks(graph, sources, done, targets, reach, labels, found, stop)
        check(stop)
        end = found.starts[count]
        parts.append(Walks(found.starts[: count + 1], found.targets[:end], found.seconds[:end]))
        done += count
    return joined_walks(parts)


@kernel
def _fill_walks(
    graph: Graph,
    sources: Places,
    first: int,
    targets: _Targets,
    reach: Reach,
    labels: _Labels,
    found: Walks,
    stop: Int64Array,
) -> int:
    """Find the walks of the sources from `first` on, while there is room for them, and return how many were done.

    Targets go through the heap like nodes, so they come out in order of distance.
    """
    node_count = len(graph.starts) - 1
    # A millimetre takes 18 / (5 * speed) seconds, which whole numbers keep exact.
    farthest = reach.seconds * 5 * reach.speed // 18
    end = 0
    for source in range(first, len(sources.xy)):
        if stop[0] or end + len(targets.places.xy) > len(found.targets):
            return source - first
        size = _set_out(sources, source, targets, node_count, farthest, labels)
        settled = 0
        while size:
            distance, item, size = pop(labels.heap, size)
            if distance > labels.distances[item]:
                continue
            labels.settled[settled] = item
            settled += 1
            if item >= node_count:
                found.targets[end] = item - node_count
                found.seconds[end] = (18 * distance + 5 * reach.speed - 1) // (5 * reach.speed)
                end += 1
                continue
            for arc in range(graph.starts[item], graph.starts[item + 1]):
                size = _offer(labels, size, graph.heads[arc], distance + graph.costs[arc], farthest)
            for link in range(targets.starts[item], targets.starts[item + 1]):
                target = node_count + targets.numbers[link]
                size = _offer(labels, size, target, distance + targets.millimetres[link], farthest)
        for item in labels.settled[:settled]:
            labels.distances[item] = FAR
        found.starts[source - first + 1] = end
    return len(sources.xy) - first


@subkernel
def _set_out(sources: Places, source: int, targets: _Targets, node_count: int, farthest: int, labels: _Labels) -> int:
    """Put the ends of a source's street on the heap, and the targets on that street, which pass no junction."""
    own = sources.doors
    other = targets.places.doors
    size = 0
    for side in range(2):
        node = own.ends[source, side]
        size = _offer(labels, size, node, own.offsets[source] + own.along[source, side], farthest)
    node = own.ends[source, 0]
    for target in targets.numbers[targets.starts[node] : targets.starts[node + 1]]:
        if other.streets[target] != own.streets[source]:
            continue
        distance = own.offsets[source] + abs(own.along[source, 0] - other.along[target, 0]) + other.offsets[target]
        xy = targets.places.xy
        if xy[target, 0] == sources.xy[source, 0] and xy[target, 1] == sources.xy[source, 1]:
            distance = 0
        size = _offer(labels, size, node_count + target, distance, farthest)
    return size


@inlined
def _offer(labels: _Labels, size: int, item: int, distance: int, farthest: int) -> int:
    if distance > farthest or distance >= labels.distances[item]:
        return size
    labels.distances[item] = distance
    return push(labels.heap, size, distance, item)
