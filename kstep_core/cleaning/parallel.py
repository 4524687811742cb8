"""Rows that join the same two nodes: one street given twice, or streets that run side by side."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, Int64Array, TextArray
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.tidy import keep_edges
from kstep_core.streets import Shapes

_ROUNDING_METRES = 0.0004
_ROUNDING_SHARE = 0.001


def make_simple(draft: Draft) -> tuple[Draft, int]:
    """Return a draft with each street once, and how many of its first rows make the simple graph.

    Those rows are the shortest between each two nodes, sorted. The longer ones and the loops follow. Class, name
    and shape decide between equals, so the order of the rows does not.
    """
    count = len(draft.edges)
    low, high = draft.edges.min(axis=1).astype(np.int64), draft.edges.max(axis=1)
    pair = low * len(draft.ids) + high
    order = np.argsort(pair)
    repeats = pair[order[1:]] == pair[order[:-1]]
    shared = np.append(repeats, False)[:count] | np.append(False, repeats)[:count]
    same_as = np.arange(count)
    if shared.any():
        rows = order[shared]
        ranking, twin = _compare(keep_edges(replace(draft, traffic=None), rows), pair[rows])
        order[shared], same_as[rows] = rows[ranking], rows[twin]
        order = order[same_as[order] == order]
    own = (np.diff(pair[order], prepend=-1) != 0) & (low[order] != high[order])
    loops, size = int((low == high).sum()), int(own.sum())
    report = replace(
        draft.report,
        edges_read=draft.report.edges_read or count,
        self_loops=draft.report.self_loops + loops,
        parallel_edges=draft.report.parallel_edges + count - loops - size,
    )
    return replace(keep_edges(draft, np.concatenate((order[own], order[~own])), same_as), report=report), size


def shape_keys(shapes: Shapes | None) -> list[NDArray[Any]]:
    """Return numbers that two equal shapes share: how many points each has, and the sums of their coordinates."""
    return [] if shapes is None else [np.diff(shapes.starts), *np.add.reduceat(shapes.points, shapes.starts[:-1]).T]


def first_of_each(order: Int64Array, begins: BoolArray) -> Int64Array:
    """Return each row's first fellow, where `order` lists the rows in groups and `begins` marks their starts."""
    first = np.empty_like(order)
    first[order] = order[begins][np.cumsum(begins) - 1]
    return first


def changes(keys: list[NDArray[Any]], order: Int64Array) -> BoolArray:
    """Mark the places in `order` where any key differs from the row before, and the first."""
    return np.append(True, np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0))


def _compare(draft: Draft, pair: Int64Array) -> tuple[Int64Array, Int64Array]:
    """Return the rows by their nodes and then from the shortest, and the row that stands for each one's street.

    Rows are one street when they agree in class and shape, and in length up to rounding.
    """
    metres = np.zeros(len(pair)) if draft.metres is None else draft.metres
    classes, names, shape = _ranks(draft.road_classes), _ranks(draft.street_names), shape_keys(draft.shapes)
    street = [pair, *classes, *shape]
    order = np.lexsort([*street, metres, *names][::-1])
    rounding = _ROUNDING_METRES + (_ROUNDING_SHARE * metres[order] if shape else 0)
    begins = changes(street, order) | (np.diff(metres[order], prepend=0) > rounding)
    return np.lexsort([pair, metres, *classes, *names, *shape][::-1]), first_of_each(order, begins)


def _ranks(labels: TextArray | None) -> list[NDArray[Any]]:
    """Return a sorting key for labels, if there are any, that puts the empty one last."""
    if labels is None:
        return []
    rank = {label: place for place, label in enumerate(sorted(set(labels), key=lambda label: (not label, label)))}
    return [np.fromiter(map(rank.__getitem__, labels), np.int64, len(labels))]
