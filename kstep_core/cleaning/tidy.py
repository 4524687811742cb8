"""The steps that every network goes through last."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.traffic.arcs import DROPPED, move_streets, take_nodes


def keep_edges(draft: Draft, kept: NDArray[np.integer], same_as: NDArray[np.integer] | None = None) -> Draft:
    """Return the draft with only the edges numbered in `kept`, in that order, each from its lower node.

    An edge that is left out hands its directions and bans to the one that it is the `same_as`.
    """
    backwards, traffic = _runs_backwards(draft), draft.traffic
    if traffic is not None:
        number = np.full(len(draft.edges), DROPPED)
        number[kept] = np.arange(len(kept))
        traffic = move_streets(traffic, number if same_as is None else number[same_as], backwards, len(kept))
    return replace(
        draft,
        edges=np.sort(draft.edges[kept], axis=1),
        metres=None if draft.metres is None else draft.metres[kept],
        shapes=None if draft.shapes is None else draft.shapes.take(kept, backwards[kept]),
        street_names=None if draft.street_names is None else draft.street_names[kept],
        road_classes=None if draft.road_classes is None else draft.road_classes[kept],
        traffic=traffic,
    )


def _runs_backwards(draft: Draft) -> BoolArray:
    """Mark the edges that start at their higher node. A loop has none, so it is to set out by its western side."""
    backwards = draft.edges[:, 0] > draft.edges[:, 1]
    if draft.shapes is not None:
        loops = np.flatnonzero(draft.edges[:, 0] == draft.edges[:, 1])
        starts, points = draft.shapes
        east, north = (points[starts[loops] + 1] - points[starts[loops + 1] - 2]).T
        backwards[loops] = np.where(east == 0, north, east) > 0
    return backwards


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
        traffic=take_nodes(draft.traffic, order),
    )


def with_remarks(draft: Draft, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Draft:
    """Return the draft with more notes and warnings in its report, none of them twice."""
    report = replace(
        draft.report,
        notes=tuple(dict.fromkeys((*draft.report.notes, *notes))),
        warnings=tuple(dict.fromkeys((*draft.report.warnings, *warnings))),
    )
    return replace(draft, report=report)
