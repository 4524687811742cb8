"""The ways that people walk along, which end at each gate or fence that stops them."""

from dataclasses import replace

import numpy as np

from kstep_core.arrays import BoolArray
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.parallel import make_simple
from kstep_core.cleaning.simplify import merge_pass_through
from kstep_core.network import Walkways
from kstep_core.units import MM_PER_METRE, edge_millimetres


def with_walkways(draft: Draft, pieces: Draft, walkable: BoolArray, gates: BoolArray, minor: BoolArray) -> Draft:
    """Return a draft with the `walkable` pieces as its walkways. Both have the same nodes.

    People walk up to the nodes marked in `gates` from either side, but not through them. So only one piece keeps
    such a node, a street rather than a `minor` way, and each of the others ends at a new node in the same place.
    """
    assert pieces.metres is not None and pieces.shapes is not None
    ends = pieces.edges[walkable].astype(np.int32).ravel()
    at_gates = np.flatnonzero(gates[ends])
    at_gates = at_gates[np.argsort(minor[walkable][at_gates // 2], kind="stable")]
    parted = np.delete(at_gates, np.unique(ends[at_gates], return_index=True)[1])
    ends[parted] = len(pieces.ids) + np.arange(len(parted))
    walkways = Walkways(len(pieces.ids) + len(parted), ends.reshape(-1, 2), edge_millimetres(pieces.metres[walkable]))
    return replace(draft, walkways=walkways, walk_shapes=pieces.shapes.take(np.flatnonzero(walkable)))


def simplify_walkways(draft: Draft) -> Draft:
    """Merge the walkways' own pass-through nodes. The walk between any two junctions stays as long as it was."""
    if draft.walkways is None or not draft.ids:
        return draft
    size, edges, lengths = draft.walkways
    paths = Draft(ids=[""] * size, edges=edges, metres=lengths / MM_PER_METRE, shapes=draft.walk_shapes)
    paths, _ = make_simple(merge_pass_through(paths, keep=np.arange(size) < len(draft.ids)))
    assert paths.metres is not None
    walkways = Walkways(len(paths.ids), paths.edges.astype(np.int32), edge_millimetres(paths.metres))
    return replace(draft, walkways=walkways, walk_shapes=paths.shapes)
