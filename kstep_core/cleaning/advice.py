"""Signs that a hop in this network is less than a block."""

import numpy as np

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import Message, Named

_FOOTWAYS = frozenset({"footway", "sidewalk", "crossing", "path", "steps", "corridor"})
_FEWEST_NODES = 10
_MANY_PASS_THROUGH = 0.3
_MANY_FOOTWAYS = 0.25
_FEWEST_BLOCKS = 100
_SHORTEST_USUAL_BLOCK_METRES = 20


def advise(draft: Draft, *, merged: bool = False) -> Draft:
    """Return the draft with a hint about pass-through nodes, unless `merged`, and a warning about sidewalks."""
    size = len(draft.ids)
    if size < _FEWEST_NODES or not len(draft.edges):
        return draft
    low, high = draft.edges.min(axis=1).astype(np.int64), draft.edges.max(axis=1)
    pairs = np.sort((low * size + high)[low != high])
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]  # np.unique hashes, which is far slower on a large network.
    degrees = np.bincount(np.concatenate(np.divmod(pairs, size)), minlength=size)
    notes, warnings = [], []
    if not merged and (share := np.mean(degrees == 2)) >= _MANY_PASS_THROUGH:
        notes.append(
            Message(
                f"{share:.0%} of the nodes are pass-through nodes, with just two neighbours, so a hop is often less "
                "than a block. ",
                "Merge them with ",
                Named("simplify"),
                ".",
            )
        )
    sign = ""
    if draft.road_classes is not None:
        if (share := np.mean([kind in _FOOTWAYS for kind in draft.road_classes])) >= _MANY_FOOTWAYS:
            sign = f"{share:.0%} of the edges are footways"
    elif draft.metres is not None and draft.on_globe:
        blocks = draft.metres[(degrees[draft.edges] > 2).all(axis=1)]
        if len(blocks) >= _FEWEST_BLOCKS and (usual := np.median(blocks)) < _SHORTEST_USUAL_BLOCK_METRES:
            sign = f"Junctions are usually only {usual:.0f} m apart"
    if sign:
        warnings.append(
            Message(
                f"{sign}, so sidewalks and crossings may inflate the hops. ",
                "Use a network of streets, or a catchment in metres (",
                Named("radius"),
                ").",
            )
        )
    return with_remarks(draft, notes, warnings)
