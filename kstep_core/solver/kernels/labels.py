"""The exact search of one corridor, by a labelling algorithm with dominance.

It is the usual method for shortest paths with resource constraints (Irnich and Desaulniers, 2005).

A label is a route from some target part of the way to the source, with its true score and its *live* set:
what it covers that the rest of the way could cover again. Label A dominates label B at the same node when
``score(A) - score(B) >= weight(live(A) - live(B))``, because no continuation can then gain B enough.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.heap import empty_heap, pop, push
from kstep_core.runtime.compiler import Records, inlined, subkernel
from kstep_core.solver.kernels.corridor import Corridor, Subproblem
from kstep_core.solver.kernels.covers import Covers, weigh
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.remaining_cover import RemainingCover, find_remaining_cover, remaining_bits
from kstep_core.solver.kernels.screen import charge_for_hops
from kstep_core.solver.kernels.work import NONE

_LABEL = np.dtype(
    [
        ("score", np.int64),
        ("ceiling", np.int64),  # Its score if it covered all that there is.
        ("resource", np.int64),
        ("bits", np.int64),  # Where its live set starts in the pool, one mask for each of its node's words.
        ("slot", np.int32),
        ("parent", np.int32),
        ("next", np.int32),  # Another label offered to the same node.
    ],
    align=True,
)
_BUCKET = np.dtype(
    [
        ("words", np.int64),  # Where the list of words that its labels can hold starts in the pool.
        ("width", np.int32),  # How many words that list has.
        ("offers", np.int32),  # The first label offered to it.
        ("seen_by", np.int32),  # The last visit to take over its words, so that none does it twice.
    ],
    align=True,
)


class Labels(NamedTuple):
    """One thread's labels, with a bucket of them for each visit.

    `columns` gives each word's position in the current bucket's list, and between nodes it is all -1.
    """

    labels: Records
    buckets: Records
    pool: Int64Array
    columns: Int32Array
    kept: Int32Array
    heap: Int64Array


def new_labels(engine: Engine, room: int) -> Labels:
    """Return room for that many labels."""
    return Labels(
        labels=np.empty(room, _LABEL),
        buckets=np.empty(len(engine.own), _BUCKET),
        pool=np.empty(8 * room, np.int64),
        columns=np.full(len(engine.covers.weights) // 64 + 1, -1, np.int32),
        kept=np.empty(room, np.int32),
        heap=empty_heap(room),
    )


@inlined
def _list_word(work: Labels, remaining: RemainingCover, here: int, word: int) -> None:
    bucket = work.buckets[here]
    if work.columns[word] < 0 and remaining_bits(remaining, here, word):
        work.columns[word] = bucket.width
        work.pool[bucket.words + bucket.width] = word
        bucket.width += 1


@subkernel
def _list_words(covers: Covers, corridor: Corridor, remaining: RemainingCover, work: Labels, here: int) -> int:
    """List the words that can be live at a visit, queue its offers best first, and return how many they are."""
    node = corridor.visits[here].node
    size = 0
    for entry in range(covers.starts[node], covers.starts[node + 1]):
        _list_word(work, remaining, here, covers.words[entry])
    index = work.buckets[here].offers
    while index >= 0:
        label = work.labels[index]
        size = push(work.heap, size, -label.score, index)
        if label.parent >= 0:
            before = work.buckets[corridor.slots[work.labels[label.parent].slot].visit]
            if before.seen_by != here:
                before.seen_by = here
                for word in work.pool[before.words : before.words + before.width]:
                    _list_word(work, remaining, here, word)
        index = label.next
    return size


@inlined
def _fill_live_set(
    covers: Covers, corridor: Corridor, remaining: RemainingCover, work: Labels, here: int, index: int
) -> None:
    """Write what the label's node covers or its parent kept live, and that the rest of the way could cover again."""
    label = work.labels[index]
    bucket = work.buckets[here]
    pool = work.pool
    node = corridor.visits[here].node
    pool[label.bits : label.bits + bucket.width] = 0
    for entry in range(covers.starts[node], covers.starts[node + 1]):
        column = work.columns[covers.words[entry]]
        if column >= 0:
            pool[label.bits + column] = covers.masks[entry]
    if label.parent >= 0:
        parent = work.labels[label.parent]
        before = work.buckets[corridor.slots[parent.slot].visit]
        for old in range(before.width):
            column = work.columns[pool[before.words + old]]
            if column >= 0:
                pool[label.bits + column] |= pool[parent.bits + old]
    for column in range(bucket.width):
        pool[label.bits + column] &= remaining_bits(remaining, here, pool[bucket.words + column])


@inlined
def _dominated(engine: Engine, work: Labels, here: int, index: int, kept: int) -> bool:
    """Return whether one of the labels kept so far, which all score at least as much, dominates this one."""
    label = work.labels[index]
    bucket = work.buckets[here]
    pool = work.pool
    for other in work.kept[:kept]:
        better = work.labels[other]
        if engine.rules.max_resource < FAR and better.resource > label.resource:
            continue
        lead = (better.score - label.score) >> engine.rules.unit_bits
        for column in range(bucket.width):
            extra = pool[better.bits + column] & ~pool[label.bits + column]
            lead -= weigh(engine.covers, pool[bucket.words + column], extra)
            if lead < 0:
                break
        if lead >= 0:
            return True
    return False


@inlined
def _offer_steps(
    engine: Engine, corridor: Corridor, work: Labels, subproblem: Subproblem, index: int, count: int
) -> int:
    """Offer each step that could still reach the threshold to its node. Return the new count of labels."""
    rules = engine.rules
    covers = engine.covers
    label = work.labels[index]
    slot = corridor.slots[label.slot]
    for step in range(slot.first_link, slot.end_link):
        link = corridor.links[step]
        onward = corridor.slots[link.to]
        if onward.ahead == NONE or label.score + link.gain + onward.ahead < subproblem.threshold:
            continue
        there = corridor.visits[onward.visit]
        charge = engine.charges[there.node]
        gain = 0
        for entry in range(covers.starts[there.node], covers.starts[there.node + 1]):
            word = covers.words[entry]
            column = work.columns[word]
            covered = work.pool[label.bits + column] if column >= 0 else 0
            gain += weigh(covers, word, covers.masks[entry] & ~covered)
        new = work.labels[count]
        new.score = label.score + ((gain - charge) << rules.unit_bits)
        new.ceiling = label.ceiling - (charge << rules.unit_bits)
        new.resource = label.resource + engine.graph.resources[link.arc]
        best_case = min(new.score + onward.ahead, new.ceiling - (charge_for_hops(rules, there.cost) << rules.unit_bits))
        if best_case >= subproblem.threshold and new.resource + there.resource <= rules.max_resource:
            new.slot = link.to
            new.parent = index
            new.next = work.buckets[onward.visit].offers
            work.buckets[onward.visit].offers = count
            count += 1
    return count


@subkernel
def search_corridor(
    engine: Engine,
    corridor: Corridor,
    remaining: RemainingCover,
    work: Labels,
    subproblem: Subproblem,
    visit_count: int,
    beam: int,
    stop: Int64Array,
) -> tuple[int, bool]:
    """Return the best label at the source, or -1, and whether that is proven to be the corridor's best.

    A node keeps at most `beam` labels. Dropping any, running out of room or being stopped loses the proof.
    """
    covers = engine.covers
    unit_bits = engine.rules.unit_bits
    labels = work.labels
    if not find_remaining_cover(covers, corridor, remaining, visit_count, subproblem.threshold):
        return -1, False
    for here in range(visit_count):
        work.buckets[here].offers = work.buckets[here].seen_by = -1
    count = used = 0
    proven = True
    best = -1
    for here in corridor.order[:visit_count]:
        visit = corridor.visits[here]
        bucket = work.buckets[here]
        if count >= len(labels) or used + len(work.columns) > len(work.pool):
            return -1, False
        if visit.start >= 0:  # A target, so a route may begin here.
            slot = corridor.slots[visit.start]
            if slot.ahead > NONE and min(slot.behind + slot.ahead, visit.cap) >= subproblem.threshold:
                new = labels[count]
                new.score = slot.behind
                new.resource = 0
                new.slot = visit.start
                new.parent = -1
                new.next = bucket.offers
                new.ceiling = (
                    (engine.ceilings[subproblem.source] - engine.charges[visit.node]) << unit_bits
                ) - visit.cost
                bucket.offers = count
                count += 1
        if bucket.offers < 0:
            continue
        bucket.words = used
        bucket.width = 0
        waiting = _list_words(covers, corridor, remaining, work, here)
        used += bucket.width
        kept = 0
        stuck = False
        # Labels come best first, so only one that is already kept can dominate the next.
        while waiting:
            _, index, waiting = pop(work.heap, waiting)
            slot = corridor.slots[labels[index].slot]
            pool_is_full = used + bucket.width > len(work.pool)
            labels_are_full = count + slot.end_link - slot.first_link > len(labels)
            stuck = stop[0] or pool_is_full or labels_are_full
            if stuck:
                break
            labels[index].bits = used
            _fill_live_set(covers, corridor, remaining, work, here, index)
            if _dominated(engine, work, here, index, kept):
                continue
            if kept == beam:
                proven = False
                break
            used += bucket.width
            work.kept[kept] = index
            kept += 1
            count = _offer_steps(engine, corridor, work, subproblem, index, count)
        for word in work.pool[bucket.words : bucket.words + bucket.width]:
            work.columns[word] = -1
        if stuck:
            return -1, False
        if not visit.cost:  # The source, where the first label kept has the highest score.
            best = work.kept[0]
    return best, proven


@subkernel
def follow_label(corridor: Corridor, work: Labels, index: int, path: Int32Array) -> int:
    """Write a label's path from its last node back, and return its node count."""
    size = 0
    while index >= 0:
        path[size] = corridor.visits[corridor.slots[work.labels[index].slot].visit].node
        size += 1
        index = work.labels[index].parent
    return size
