"""List a source's shortest paths one by one, for networks where they have few hops, such as social ones.

There the best route covers most of the network, and its nodes' cover sets overlap so much that a bound over whole
routes rules out little. But a pair has few shortest paths, and they share their beginnings. So a depth-first search
counts each beginning exactly, as a row of bits, and goes on only if all of these bounds reach the threshold:

- what is covered so far, plus the most that the first bound lets the rest of the way gain;
- the same over the *rare* sites alone, with all the others counted as covered. Rare sites are those that the node of
  most coverage misses. Few nodes cover them, so they are seldom counted twice;
- all that there is to cover, less the charges.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import Records, inlined, kernel, subkernel
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.work import NONE, Batch, as_int64, score_to_beat_inline
from kstep_core.solver.sweeps.lanes import count_bits

_UNSEEN = 1 << 30
_ALL, _RARE = range(2)  # The columns of `Listing.gains` and `Listing.ahead`.
_STEP = np.dtype(
    [
        ("coverage", np.int64),
        ("rare_coverage", np.int64),  # As if every site that is not rare were covered.
        ("ceiling", np.int64),
        ("resource", np.int64),
        ("link", np.int64),  # The next of its node's links to try.
        ("node", np.int64),
    ]
)


class Listing(NamedTuple):
    """One thread's arrays.

    Attributes
    ----------
    rows, rare
        Each node's cover set and the rare sites, with a bit for every site.
    gains
        For each arc, what its head covers and its tail does not, less the head's charge.
    hops, order
        Each node's distance from the source in hand, and the nodes nearest first.
    links, spans
        The arcs on shortest paths from the source. Node v's are ``links[spans[v, 0]:spans[v, 1]]``.
    ahead
        The most that the way from each node to an allowed end can gain, or about `NONE` if there is no such way.
    steps, covered
        The path in hand, and what it covers after each step.
    """

    rows: Int64Array
    rare: Int64Array
    gains: Int64Array
    hops: Int32Array
    order: Int32Array
    links: Int32Array
    spans: Int32Array
    ahead: Int64Array
    steps: Records
    covered: Int64Array


def new_listing(engine: Engine, stop: Int64Array) -> Listing:
    """Return the arrays for an engine whose costs are hops."""
    covers = engine.covers
    count = len(engine.own)
    arcs = len(engine.graph.heads)
    words = len(covers.weights) // 64
    rows = np.zeros((count, words), np.int64)
    rows[np.repeat(np.arange(count), np.diff(covers.starts)), covers.words] = covers.masks
    longest = engine.rules.max_cost + 2
    listing = Listing(
        rows=rows,
        rare=~rows[engine.own.argmax()],
        gains=np.empty((arcs, 2), np.int64),
        hops=np.full(count, _UNSEEN, np.int32),
        order=np.empty(count + 1, np.int32),
        links=np.empty(arcs + 1, np.int32),
        spans=np.empty((count, 2), np.int32),
        ahead=np.empty((count, 2), np.int64),
        steps=np.empty(longest, _STEP),
        covered=np.zeros((longest, words), np.int64),
    )
    _weigh_arcs(engine, listing, stop)
    return listing


@subkernel
def _add_row(
    covers: Covers, rare: Int64Array, before: Int64Array, row: Int64Array, after: Int64Array
) -> tuple[int, int]:
    """Write the union of two rows. Return the weight that the second adds, and how much of that is rare."""
    gain = rare_gain = 0
    if covers.uniform:  # Apart, so that this loop runs in vector lanes.
        for word in range(len(row)):
            fresh = row[word] & ~before[word]
            after[word] = before[word] | fresh
            gain += count_bits(fresh)
            rare_gain += count_bits(fresh & rare[word])
        return gain, rare_gain
    for word in range(len(row)):
        fresh = row[word] & ~before[word]
        after[word] = before[word] | fresh
        gain += weigh(covers, word, fresh)
        rare_gain += weigh(covers, word, fresh & rare[word])
    return gain, rare_gain


@kernel
def _weigh_arcs(engine: Engine, listing: Listing, stop: Int64Array) -> None:
    graph = engine.graph
    rows = listing.rows
    for node in range(len(rows)):
        if stop[0]:
            return
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            head = graph.heads[arc]
            gain, rare_gain = _add_row(engine.covers, listing.rare, rows[node], rows[head], listing.covered[0])
            listing.gains[arc, _ALL] = gain - engine.charges[head]
            listing.gains[arc, _RARE] = rare_gain - engine.charges[head]


@inlined
def _coverage_for(engine: Engine, threshold: int, hops: int) -> int:
    """Return the least coverage with which a route of so many hops reaches a threshold."""
    return ((threshold + hops - 1) >> engine.rules.unit_bits) + 1


@inlined
def _may_end(engine: Engine, node: int, hops: int, last_target: int) -> bool:
    return engine.ends[node] & (node <= last_target) & (hops >= engine.rules.min_cost)


@inlined
def _link(engine: Engine, listing: Listing, source: int, threshold: int) -> int:
    """Search breadth first, as far as a route could reach the threshold. Return how many nodes that met."""
    graph = engine.graph
    rules = engine.rules
    hops = listing.hops
    hops[source] = 0
    listing.order[0] = source
    front = link_count = 0
    met = 1
    while front < met:
        node = listing.order[front]
        front += 1
        onward = hops[node] + 1
        ceiling = engine.ceilings[source] - rules.node_charge * (onward + 1)
        listing.spans[node, 0] = link_count
        if onward <= rules.max_cost and ceiling >= _coverage_for(engine, threshold, onward):
            # Each entry is written, and kept only if its count moves on. Branches here could not be predicted.
            for arc in range(np.uint64(graph.starts[node]), np.uint64(graph.starts[node + 1])):
                head = np.uint32(graph.heads[arc])
                known = hops[head]
                hops[head] = min(known, onward)
                listing.order[np.uint64(met)] = head
                met += known == _UNSEEN
                listing.links[np.uint64(link_count)] = arc
                link_count += known >= onward
        listing.spans[node, 1] = link_count
    return met


@inlined
def _look_ahead(engine: Engine, listing: Listing, met: int, last_target: int) -> None:
    """Fill `ahead` from the furthest node back, and leave `hops` ready for the next source."""
    ahead = listing.ahead
    for index in range(met - 1, -1, -1):
        node = np.uint32(listing.order[index])
        most = most_rare = 0 if _may_end(engine, as_int64(node), listing.hops[node], last_target) else NONE
        for link in range(np.uint64(listing.spans[node, 0]), np.uint64(listing.spans[node, 1])):
            arc = np.uint32(listing.links[link])
            head = np.uint32(engine.graph.heads[arc])
            most = max(most, listing.gains[arc, _ALL] + ahead[head, _ALL])
            most_rare = max(most_rare, listing.gains[arc, _RARE] + ahead[head, _RARE])
        ahead[node, _ALL] = most
        ahead[node, _RARE] = most_rare
        listing.hops[node] = _UNSEEN


@inlined
def _take_step(engine: Engine, listing: Listing, depth: int, node: int, resource: int) -> None:
    """Go on to a node from the step at some depth."""
    last = listing.steps[depth]
    step = listing.steps[depth + 1]
    covered = listing.covered
    gain, rare_gain = _add_row(engine.covers, listing.rare, covered[depth], listing.rows[node], covered[depth + 1])
    step.coverage = last.coverage + gain - engine.charges[node]
    step.rare_coverage = last.rare_coverage + rare_gain - engine.charges[node]
    step.ceiling = last.ceiling - engine.charges[node]
    step.resource = resource
    step.link = listing.spans[node, 0]
    step.node = node


@kernel
def list_paths(
    engine: Engine, listing: Listing, batch: Batch, bounds: Int64Array, path: Int32Array, stop: Int64Array
) -> tuple[int, int]:
    """Bound each source whose paths can be listed within the effort. Return the best route's score and node count.

    That route is left in `path`. Step 0 is the empty path, so the step at depth d ends a route of d - 1 hops.
    """
    graph = engine.graph
    steps = listing.steps
    empty = steps[0]
    empty.coverage = empty.rare_coverage = 0
    for word in range(len(listing.rare)):
        listing.covered[0, word] = 0
        empty.rare_coverage += weigh(engine.covers, word, ~listing.rare[word])
    best_score = NONE
    best_size = best_owner = 0
    for index in range(len(batch.sources)):
        source = as_int64(batch.sources[index])
        threshold = max(batch.thresholds[index], score_to_beat_inline(best_score, best_owner, source))
        last_target = source if batch.pairs_once else FAR
        _look_ahead(engine, listing, _link(engine, listing, source, threshold), last_target)
        empty.ceiling = engine.ceilings[source]
        budget = batch.effort.listed
        depth = resource = as_int64(0)
        onward = source  # The node to step to, or -1 to back up.
        while budget and not stop[0]:
            if onward < 0:
                depth -= 1
                if not depth:
                    bounds[index] = threshold - 1
                    break
            else:
                budget -= 1
                _take_step(engine, listing, depth, onward, resource)
                score = (steps[depth + 1].coverage << engine.rules.unit_bits) - depth
                if score >= threshold and _may_end(engine, onward, depth, last_target):
                    best_score = score
                    best_owner = source
                    best_size = depth + 1
                    threshold = score + 1
                    for position in range(best_size):
                        path[position] = steps[position + 1].node
                depth += 1
            # Find the next link from the last step on which some route could still reach the threshold.
            step = steps[depth]
            needed = _coverage_for(engine, threshold, depth)
            onward = -1
            for link in range(step.link, listing.spans[step.node, 1]):
                arc = np.uint32(listing.links[link])
                head = np.uint32(graph.heads[arc])
                bound = min(
                    step.coverage + listing.gains[arc, _ALL] + listing.ahead[head, _ALL],
                    step.rare_coverage + listing.gains[arc, _RARE] + listing.ahead[head, _RARE],
                    step.ceiling - engine.charges[head],
                )
                resource = step.resource + graph.resources[arc]
                if bound >= needed and resource <= engine.rules.max_resource:
                    onward = as_int64(head)
                    step.link = link + 1
                    break
        if stop[0]:
            break
    return best_score, best_size
