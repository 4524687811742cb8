"""The steps that every network goes through last."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kstep_core.cleaning.draft import Draft


def keep_edges(draft: Draft, kept: NDArray[np.integer]) -> Draft:
    """Return the draft with only the edges numbered in `kept`, in that order, each from its lower node."""
    edges = draft.edges[kept]
    return replace(
        draft,
        edges=np.sort(edges, axis=1),
        metres=None if draft.metres is None else draft.metres[kept],
        shapes=None if draft.shapes is None else draft.shapes.take(kept, edges[:, 0] > edges[:, 1]),
        street_names=None if draft.street_names is None else draft.street_names[kept],
        road_classes=None if draft.road_classes is None else draft.road_classes[kept],
    )


def sort_nodes(draft: Draft) -> Draft:
    """Number the nodes by id, so that the order of a file's rows never decides between equal routes."""
    ids = draft.ids
    order = sorted(range(len(ids)), key=ids.__getitem__)
    order.sort(key=[len(text) for text in ids].__getitem__)
    walkways = draft.walkways
    number = np.arange(walkways.node_count if walkways else len(ids), dtype=np.int32)
    number[order] = np.arange(len(ids))
    return replace(
        draft,
        ids=[ids[node] for node in order],
        edges=number[draft.edges],
        xy=None if draft.xy is None else draft.xy[order],
        attributes={name: values[order] for name, values in draft.attributes.items()},
        walkways=walkways._replace(edges=number[walkways.edges]) if walkways else None,
    )


def make_simple(draft: Draft) -> Draft:
    """Drop self-loops, keep the shortest of parallel edges, and sort the edges by their nodes."""
    low, high = draft.edges.min(axis=1).astype(np.int64), draft.edges.max(axis=1)
    pair = low * len(draft.ids) + high
    order = np.argsort(pair, kind="stable") if draft.metres is None else np.lexsort((draft.metres, pair))
    order = order[low[order] != high[order]]
    kept = order[np.diff(pair[order], prepend=-1) != 0]
    report = replace(
        draft.report,
        edges_read=draft.report.edges_read or len(pair),
        self_loops=draft.report.self_loops + len(pair) - len(order),
        parallel_edges=draft.report.parallel_edges + len(order) - len(kept),
    )
    return replace(keep_edges(draft, kept), report=report)


def with_remarks(draft: Draft, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Draft:
    """Return the draft with more notes and warnings in its report, none of them twice."""
    report = replace(
        draft.report,
        notes=tuple(dict.fromkeys((*draft.report.notes, *notes))),
        warnings=tuple(dict.fromkeys((*draft.report.warnings, *warnings))),
    )
    return replace(draft, report=report)
