"""What happens to a bus at OpenStreetMap's nodes: signals, and changes in the rules of a street."""

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.draft import Draft
from kstep_core.geometry import great_circle

# Signals are often mapped at each stop line, a little before the junction that they control.
FARTHEST_STOP_LINE_METRES = 40


def direction_changes(draft: Draft) -> BoolArray:
    """Mark the nodes where a two-way street turns one-way, or one-way streets meet head on. A line can end there."""
    assert draft.traffic is not None
    allowed, tails = draft.traffic.allowed, draft.edges.ravel()
    arriving = allowed.reshape(-1, 2)[:, ::-1].ravel()
    ways_out, ways_in = (np.bincount(tails[arcs], minlength=len(draft.ids)) for arcs in (allowed, arriving))
    return ways_out != ways_in


def service_entrances(draft: Draft) -> BoolArray:
    """Mark the nodes where a service road meets another street, so that the two are never merged into one."""
    assert draft.traffic is not None
    service = draft.traffic.service
    if service is None:
        return np.zeros(len(draft.ids), dtype=bool)
    nodes = np.arange(len(draft.ids))
    return np.isin(nodes, draft.edges[service]) & np.isin(nodes, draft.edges[~service])


def signalled_nodes(draft: Draft, signals: FloatArray) -> BoolArray:
    """Mark the junctions that have one of the signals, which are points, on them or just before them."""
    assert draft.shapes is not None
    starts, points = draft.shapes
    marks = np.zeros(len(draft.ids), dtype=bool)
    # As complex numbers, whole points can be looked up at once.
    found = np.flatnonzero(np.isin(points[:, 0] + 1j * points[:, 1], signals[:, 0] + 1j * signals[:, 1]))
    edges = np.searchsorted(starts, found, side="right") - 1
    gaps = np.array([great_circle(points[found], points[end]) for end in (starts[edges], starts[edges + 1] - 1)])
    near = gaps.min(axis=0) <= FARTHEST_STOP_LINE_METRES
    marks[draft.edges[edges, gaps.argmin(axis=0)][near]] = True
    return marks
