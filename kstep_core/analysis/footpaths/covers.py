"""The sites that can be reached from each of many nodes, by one short Dijkstra search from each.

A search enters a node only if the nearest site is still within what is left of the walk from there. No way to a site
is lost by that, and most searches end after a few nodes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kstep_core.arrays import Int32Array, Int64Array, starts_of
from kstep_core.placements import Doors
from kstep_core.routing.dijkstra import FAR, Graph
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import kernel

_FIRST_CAPACITY = 1 << 20


class Homes(NamedTuple):
    """The sites that are reached from node v are ``sites[starts[v]:starts[v + 1]]``, each after a last walk.

    `nearest` is each node's walk to the nearest site.
    """

    starts: Int64Array
    sites: Int32Array
    last_walks: Int64Array
    nearest: Int64Array
    site_count: int


class Covers(NamedTuple):
    """Search i reaches ``sites[starts[i]:starts[i + 1]]``, and would still reach them all with `slack[i]` less walk."""

    starts: Int64Array
    sites: Int32Array
    slack: Int64Array

    def matrix(self, site_count: int) -> sparse.csr_array:
        """Return a row of ones and zeros for each search."""
        shape = len(self.slack), site_count
        return sparse.csr_array((np.ones(len(self.sites)), self.sites, self.starts), shape=shape)


class _Workspace(NamedTuple):
    """The best walks so far, which are `FAR` between searches, and the nodes whose walks have to be reset."""

    to_nodes: Int64Array
    to_sites: Int64Array
    touched: Int32Array
    heap: Int64Array


def homes_at(doors: Doors, nearest: Int64Array) -> Homes:
    """Return some sites, listed under the nodes at the ends of their streets."""
    nodes = doors.ends.ravel()
    order = np.argsort(nodes, kind="stable")
    starts = starts_of(np.bincount(nodes, minlength=len(nearest)))
    last_walks = (doors.along + doors.offsets[:, None]).ravel()[order]
    return Homes(starts, (order // 2).astype(np.int32), last_walks, nearest, len(doors.offsets))


def covers_from(graph: Graph, homes: Homes, origins: Int32Array, walks_left: Int64Array) -> Covers:
    """Return the sites within what is left of the walk at each origin."""
    size = len(homes.nearest)
    work = _Workspace(
        np.full(size, FAR), np.full(homes.site_count, FAR), np.empty(size, np.int32), empty_heap(len(graph.heads) + 1)
    )
    count = len(origins)
    room = np.empty(_FIRST_CAPACITY + homes.site_count, np.int32)
    covers = Covers(np.zeros(count + 1, np.int64), room, np.zeros(count, np.int64))
    origins = np.array(origins, np.int32)
    walks_left = np.array(walks_left, np.int64)
    done = 0
    while (done := _search(graph, homes, origins, walks_left, done, work, covers)) < count:
        covers = covers._replace(sites=np.concatenate((covers.sites, np.empty_like(covers.sites))))
    return covers._replace(sites=covers.sites[: covers.starts[-1]].copy())


@kernel
def _search(
    graph: Graph,
    homes: Homes,
    origins: Int32Array,
    walks_left: Int64Array,
    first: int,
    work: _Workspace,
    covers: Covers,
) -> int:
    """Search from each origin from the `first`, and return the number of the one for which there may be no room."""
    for index in range(first, len(origins)):
        filled = covers.starts[index]
        if filled + homes.site_count > len(covers.sites):
            return index
        left = walks_left[index]
        work.to_nodes[origins[index]] = 0
        work.touched[0] = origins[index]
        touched = 1
        size = push(work.heap, 0, 0, origins[index])
        while size:
            walk, node, size = pop(work.heap, size)
            if walk > work.to_nodes[node]:
                continue
            for row in range(homes.starts[node], homes.starts[node + 1]):
                site = homes.sites[row]
                whole_walk = walk + homes.last_walks[row]
                if whole_walk <= left and whole_walk < work.to_sites[site]:
                    if work.to_sites[site] == FAR:
                        covers.sites[filled] = site
                        filled += 1
                    work.to_sites[site] = whole_walk
            for arc in range(graph.starts[node], graph.starts[node + 1]):
                head = graph.heads[arc]
                further = walk + graph.costs[arc]
                if further < work.to_nodes[head] and further + homes.nearest[head] <= left:
                    if work.to_nodes[head] == FAR:
                        work.touched[touched] = head
                        touched += 1
                    work.to_nodes[head] = further
                    size = push(work.heap, size, further, head)

        longest = 0
        for row in range(covers.starts[index], filled):
            longest = max(longest, work.to_sites[covers.sites[row]])
            work.to_sites[covers.sites[row]] = FAR
        for row in range(touched):
            work.to_nodes[work.touched[row]] = FAR
        covers.starts[index + 1] = filled
        covers.slack[index] = left - longest
    return len(origins)
