"""Merge the nodes that a street merely passes through, so that a hop is a block."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, TextArray, starts_of
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.parallel import changes, first_of_each, shape_keys
from kstep_core.cleaning.tidy import keep_edges
from kstep_core.cleaning.traffic.arcs import look_up, new_arcs, take_nodes
from kstep_core.network import Walkways
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH, Shapes, Traffic

SMALLEST_RING = 3


class Chains(NamedTuple):
    """Chain c runs from one kept node to another along ``edges[starts[c]:starts[c + 1]]``.

    Each step goes from its tail to its head, which is against the edge's own direction where `backwards` is set.
    """

    starts: Int64Array
    edges: Int64Array
    backwards: BoolArray
    tails: Int64Array
    heads: Int64Array

    @property
    def owners(self) -> Int64Array:
        """The chain of each step."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def ends(self) -> Int64Array:
        """The first and last node of each chain."""
        return np.column_stack((self.tails[self.starts[:-1]], self.heads[self.starts[1:] - 1]))


def merge_pass_through(draft: Draft, *, keep: BoolArray | None = None) -> Draft:
    """Return the draft with one edge for each run of street between junctions and dead ends.

    A merged edge has the run's whole shape and length, and the name and class of its longest piece. What a
    merged node held goes to the nearer end. A ring without junctions keeps three nodes, so that it stays a ring.
    A run that returns to its own junction becomes a self-loop. The nodes marked in `keep` are never merged.
    A run is open to buses in a direction only if every piece is.
    """
    if not len(draft.edges):
        return draft
    draft = keep_edges(draft, np.arange(len(draft.edges)))
    keys = [*draft.edges.T, *shape_keys(draft.shapes)]
    order = np.lexsort(([] if draft.metres is None else [draft.metres]) + keys[::-1])
    begins = changes(keys, order)
    through = _pass_through_nodes(draft.ids, draft.edges[order[begins]], keep)
    if draft.shapes is None:
        # Without shapes, rows between the same nodes may yet be different streets. Where both nodes stay, so do they.
        begins |= ~through[draft.edges[order]].any(axis=1)
    draft = _drop_repeats(draft, order, begins)
    if not through.any():
        return draft
    chains = _trace(draft.edges, through)
    steps = np.ones(len(chains.edges)) if draft.metres is None else draft.metres[chains.edges]
    merged = replace(
        draft,
        edges=chains.ends,
        metres=None if draft.metres is None else np.add.reduceat(steps, chains.starts[:-1]),
        shapes=_join_shapes(draft, chains),
        street_names=_longest_label(draft.street_names, chains, steps),
        road_classes=_longest_label(draft.road_classes, chains, steps),
        attributes=_move_to_ends(draft, chains, steps, through),
        traffic=None if draft.traffic is None else _join_traffic(draft.traffic, chains, steps, through[draft.edges]),
        report=replace(draft.report, merged_nodes=draft.report.merged_nodes + int(through.sum())),
    )
    return keep_nodes(merged, ~through)


def keep_nodes(draft: Draft, kept: BoolArray) -> Draft:
    """Return the draft with only the marked nodes and the edges between them. People still walk through the rest."""
    number = np.cumsum(kept) - 1
    draft = keep_edges(draft, np.flatnonzero(kept[draft.edges].all(axis=1)))
    return replace(
        draft,
        ids=[draft.ids[node] for node in np.flatnonzero(kept).tolist()],
        edges=number[draft.edges].astype(np.int32),
        xy=None if draft.xy is None else draft.xy[kept],
        attributes={name: values[kept] for name, values in draft.attributes.items()},
        walkways=None if draft.walkways is None else _put_first(draft.walkways, np.flatnonzero(kept)),
        traffic=take_nodes(draft.traffic, kept),
    )


def _put_first(walkways: Walkways, first: Int64Array) -> Walkways:
    """Number the nodes in `first` from 0, and after them the others that lie on a way."""
    others = np.zeros(walkways.node_count, dtype=bool)
    others[walkways.edges] = True
    others[first] = False
    order = np.concatenate((first, np.flatnonzero(others)))
    number = np.zeros(walkways.node_count, dtype=np.int32)
    number[order] = np.arange(len(order))
    return Walkways(len(order), number[walkways.edges], walkways.lengths)


def _drop_repeats(draft: Draft, order: Int64Array, begins: BoolArray) -> Draft:
    """Keep the first of each group of edges in `order`, such as the two directions of a street."""
    count, kept = len(draft.edges), order[begins]
    loops = draft.edges[:, 0] == draft.edges[:, 1]
    repeated_loops = int(loops.sum() - loops[kept].sum())
    report = replace(
        draft.report,
        edges_read=draft.report.edges_read or count,
        self_loops=draft.report.self_loops + repeated_loops,
        parallel_edges=draft.report.parallel_edges + count - len(kept) - repeated_loops,
    )
    return replace(keep_edges(draft, kept, first_of_each(order, begins)), report=report)


def _components(size: int, first: NDArray[np.integer], second: NDArray[np.integer]) -> Int64Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _pass_through_nodes(ids: list[str], edges: NDArray[np.integer], keep: BoolArray | None) -> BoolArray:
    """Mark the nodes with exactly two edges, which lead to two other nodes. The edges are sorted."""
    size, (low, high) = len(ids), edges.T
    through = np.bincount(edges.ravel(), minlength=size) == 2
    through[low[low == high]] = False
    through[edges[1:][(edges[1:] == edges[:-1]).all(axis=1)]] = False
    if keep is not None:
        through &= ~keep
    component = _components(size, low, high)
    in_ring = np.bincount(component, weights=~through)[component] == 0
    spared: dict[int, int] = {}
    for node in sorted(np.flatnonzero(in_ring).tolist(), key=lambda node: (len(ids[node]), ids[node])):
        spared[component[node]] = spared.get(component[node], 0) + 1
        through[node] = spared[component[node]] > SMALLEST_RING
    return through


def _trace(edges: NDArray[np.integer], through: BoolArray) -> Chains:
    """Follow every edge, both ways, to the next kept node; then keep one direction of each chain.

    Step 2e runs along edge e and step 2e + 1 against it, so ``step ^ 1`` turns a step round. A breadth-first
    search from all first steps at once meets each chain's steps in order.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    tails = edges.ravel().astype(np.int64)
    root = len(tails)
    leaving = np.flatnonzero(through[tails])
    leaving = leaving[np.argsort(tails[leaving], kind="stable")]
    arriving = leaving.reshape(-1, 2)[:, ::-1].ravel() ^ 1
    chain = _components(root, arriving, leaving)
    firsts = np.flatnonzero(~through[tails])
    firsts = firsts[chain[firsts] < chain[firsts ^ 1]]
    before, after = np.concatenate((np.full(len(firsts), root), arriving)), np.concatenate((firsts, leaving))
    follows = coo_array((np.ones(len(after), dtype=bool), (before, after)), shape=(root + 1, root + 1))
    steps = breadth_first_order(follows.tocsr(), root, return_predecessors=False)[1:].astype(np.int64)
    steps = steps[np.argsort(chain[steps], kind="stable")]
    starts = np.append(np.flatnonzero(~through[tails[steps]]), len(steps))
    return Chains(starts, steps // 2, steps % 2 == 1, tails[steps], tails[steps ^ 1])


def _join_shapes(draft: Draft, chains: Chains) -> Shapes | None:
    shapes = draft.shapes
    if shapes is None:
        if draft.xy is None:
            return None
        shapes = Shapes(np.arange(len(draft.edges) + 1) * 2, draft.xy[draft.edges.ravel()])
    pieces = shapes.take(chains.edges, chains.backwards)
    joints = np.delete(pieces.starts, chains.starts)
    kept = np.ones(len(pieces.points), dtype=bool)
    kept[joints] = (pieces.points[joints] != pieces.points[joints - 1]).any(axis=1)
    return Shapes(starts_of(kept.astype(np.int8))[pieces.starts[chains.starts]], pieces.points[kept])


def _join_traffic(traffic: Traffic, chains: Chains, steps: FloatArray, merged_ends: BoolArray) -> Traffic:
    """Return the rules on the chains. `merged_ends` marks both ends of every piece, where they are merged away."""
    owner, backwards = np.empty_like(chains.edges), np.empty_like(chains.backwards)
    owner[chains.edges], backwards[chains.edges] = chains.owners, chains.backwards
    arcs = new_arcs(owner, backwards)
    allowed = np.ones(2 * (len(chains.starts) - 1), dtype=bool)
    allowed[arcs[~traffic.allowed]] = False
    bans = []
    for run, starts_inside in zip(look_up(traffic.bans, arcs), look_up(traffic.bans, merged_ends.ravel()), strict=True):
        turns = list(zip(run, run[1:], starts_inside[1:], strict=False))
        if any(inside and before != after for before, after, inside in turns):
            continue  # It bans turning round at a node that is no longer there.
        ban = (run[0], *(after for _, after, inside in turns if not inside))
        if len(ban) > 1:
            bans.append(ban)
        else:
            allowed[ban[0]] = False
    speeds = None if traffic.speeds is None else _mean_speeds(traffic.speeds[chains.edges], chains, steps)
    unpaved = None if traffic.unpaved is None else _mean_shares(traffic.unpaved[chains.edges], chains, steps)
    service = None
    if traffic.service is not None:
        service = np.logical_or.reduceat(traffic.service[chains.edges], chains.starts[:-1])
    return traffic._replace(allowed=allowed, bans=tuple(bans), speeds=speeds, unpaved=unpaved, service=service)


def _mean_shares(shares: FloatArray, chains: Chains, steps: FloatArray) -> FloatArray:
    """Return the share of each chain's length, given that of each of its pieces."""
    part = np.add.reduceat(shares * steps, chains.starts[:-1])
    whole = np.add.reduceat(steps, chains.starts[:-1])
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


def _mean_speeds(speeds: FloatArray, chains: Chains, steps: FloatArray) -> FloatArray:
    """Return each chain's distance over its time, among the pieces whose speed is known."""
    known = np.where(np.isnan(speeds), 0, steps)
    distance, time = (np.add.reduceat(part, chains.starts[:-1]) for part in (known, np.nan_to_num(known / speeds)))
    mean = np.divide(distance, time, out=np.full(len(time), np.nan), where=time > 0)
    return np.clip(mean, SLOWEST_KMH, FASTEST_KMH)  # Rounding may have carried it just past them.


def _longest_label(labels: TextArray | None, chains: Chains, steps: FloatArray) -> TextArray | None:
    if labels is None:
        return None
    labels = labels[chains.edges]
    return labels[np.lexsort((steps, labels != "", chains.owners))[chains.starts[1:] - 1]]


def _move_to_ends(draft: Draft, chains: Chains, steps: FloatArray, through: BoolArray) -> dict[str, FloatArray]:
    """Add each merged node's numbers to the nearer end of its chain. A sum of only unknowns stays unknown."""
    if not draft.attributes:
        return {}
    owners, travelled = chains.owners, np.concatenate(([0], np.cumsum(steps)))
    halfway = (travelled[chains.starts[:-1]] + travelled[chains.starts[1:]]) / 2
    nearer = chains.ends[owners, (travelled[1:] > halfway[owners]).astype(int)]
    home = np.arange(len(through))
    inner = through[chains.heads]
    home[chains.heads[inner]] = nearer[inner]
    moved = {}
    for name, values in draft.attributes.items():
        known = ~np.isnan(values)
        sums = np.bincount(home[known], weights=values[known], minlength=len(home))
        moved[name] = np.where(np.bincount(home[known], minlength=len(home)) > 0, sums, np.nan)
    return moved
