"""The last step of cleaning, from a `Draft` to a `Network`."""

from typing import TYPE_CHECKING

import numpy as np

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.graphs import draft_from_networkx
from kstep_core.cleaning.parallel import make_simple
from kstep_core.cleaning.tidy import sort_nodes, with_remarks
from kstep_core.cleaning.traffic.arcs import binding_bans
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.streets import Shapes, Streets
from kstep_core.units import MM_PER_METRE, edge_millimetres

if TYPE_CHECKING:
    import networkx as nx


def finish(draft: Draft, name: str) -> Network:
    """Return the network that a draft describes."""
    if not draft.ids:
        raise InputError(f"{name} has no nodes. Check that it is the right file and is not empty.")
    draft, size = make_simple(sort_nodes(draft))
    draft = _note_zero_lengths(draft)
    own = _streets(draft, 0, size)
    return Network(
        name=name,
        ids=tuple(draft.ids),
        edges=own.ends,
        lengths=own.lengths,
        xy=draft.xy,
        on_globe=draft.on_globe,
        shapes=own.shapes,
        street_names=own.names,
        road_classes=own.classes,
        attributes=draft.attributes,
        walkways=draft.walkways,
        credit=draft.credit,
        report=draft.report,
        walk_shapes=None if draft.walkways is None else draft.walk_shapes,
        spare_streets=_streets(draft, size, len(draft.edges)) if size < len(draft.edges) else None,
        traffic=None if draft.traffic is None else draft.traffic._replace(bans=binding_bans(draft.traffic)),
    )


def _streets(draft: Draft, first: int, stop: int) -> Streets:
    shapes = None
    if draft.shapes is not None:
        starts = draft.shapes.starts[first : stop + 1]
        shapes = Shapes(starts - starts[0], draft.shapes.points[starts[0] : starts[-1]])
    return Streets(
        np.ascontiguousarray(draft.edges[first:stop], dtype=np.int32),
        None if draft.metres is None else edge_millimetres(draft.metres[first:stop]),
        shapes,
        None if draft.street_names is None else draft.street_names[first:stop],
        None if draft.road_classes is None else draft.road_classes[first:stop],
    )


def _note_zero_lengths(draft: Draft) -> Draft:
    if draft.metres is None:
        return draft
    count = np.sum((np.rint(draft.metres * MM_PER_METRE) == 0) & (draft.edges[:, 0] != draft.edges[:, 1]))
    note = f"Edges of no length, each counted as 1 mm, which can decide between routes that would tie: {count:,}."
    return with_remarks(draft, [note] if count else [])


def from_networkx(graph: "nx.Graph", name: str) -> Network:
    """Return the network of a NetworkX graph."""
    return finish(draft_from_networkx(graph, name), name)
