"""Signs that a network is in pieces, or that a hop in it is less than a block."""

import numpy as np

from kstep_core.arrays import Int64Array, distinct
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import Message, Named

_FOOTWAYS = frozenset({"footway", "sidewalk", "crossing", "path", "steps", "corridor"})
_NEARLY_WHOLE = 0.9
_FEWEST_NODES = 10
_MANY_PASS_THROUGH = 0.3
_MANY_FOOTWAYS = 0.25
_FEWEST_BLOCKS = 100
_SHORTEST_USUAL_BLOCK_METRES = 20


def advise(draft: Draft, *, merged: bool = False) -> Draft:
    """Return the draft with a hint about pass-through nodes, unless `merged`, and warnings of pieces and sidewalks."""
    draft = with_remarks(draft, warnings=_pieces_warning(draft))
    size = len(draft.ids)
    if size < _FEWEST_NODES or not len(draft.edges):
        return draft
    low, high = draft.edges.min(axis=1).astype(np.int64), draft.edges.max(axis=1)
    pairs = distinct((low * size + high)[low != high])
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


def _pieces_warning(draft: Draft) -> list[str]:
    """Warn when much of the network is cut off from the rest, or when a small snap would join any of it."""
    piece = _pieces(draft)
    sizes = np.bincount(piece)
    sizes = sizes[sizes > 1]
    if len(sizes) < 2:
        return []
    fact = (
        f"The network is in {len(sizes):,} pieces, and a route stays within one. "
        f"The largest has {sizes.max():,} of the {len(piece):,} junctions."
    )
    if draft.can_snap:
        from kstep_core.cleaning.drawn.gaps import joining_snap

        if (found := joining_snap(draft, piece)) is not None:
            snap, joins = found
            outcome = "join them" if joins == len(sizes) - 1 else f"join {joins:,} of them to others"
            return [Message(f"{fact} Some lines only nearly meet: ", Named("snap"), f" {snap:g} would {outcome}.")]
    return [fact] if sizes.max() < _NEARLY_WHOLE * sizes.sum() else []


def _pieces(draft: Draft) -> Int64Array:
    """Return the lowest node of each node's piece. Importing SciPy for this would slow every command's start.

    Each round hangs every piece under its lowest neighbour, and then points each node straight at the top.
    """
    lowest, links = np.arange(len(draft.ids)), draft.edges.T
    while (links := links[:, links[0] != links[1]]).size:
        np.minimum.at(lowest, links.max(axis=0), links.min(axis=0).astype(np.int64))
        while ((higher := lowest[lowest]) != lowest).any():
            lowest = higher
        links = lowest[links]
    return lowest
