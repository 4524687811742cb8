"""The last step of cleaning, from a `Draft` to a `Network`."""

from typing import TYPE_CHECKING

import numpy as np

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.graphs import draft_from_networkx
from kstep_core.cleaning.tidy import make_simple, sort_nodes
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.units import edge_millimetres

if TYPE_CHECKING:
    import networkx as nx


def finish(draft: Draft, name: str) -> Network:
    """Return the network that a draft describes."""
    if not draft.ids:
        raise InputError(f"{name} has no nodes. Check that it is the right file and is not empty.")
    draft = make_simple(sort_nodes(draft))
    return Network(
        name=name,
        ids=tuple(draft.ids),
        edges=np.ascontiguousarray(draft.edges, dtype=np.int32),
        lengths=None if draft.metres is None else edge_millimetres(draft.metres),
        xy=draft.xy,
        on_globe=draft.on_globe,
        shapes=draft.shapes,
        street_names=draft.street_names,
        road_classes=draft.road_classes,
        attributes=draft.attributes,
        walkways=draft.walkways,
        credit=draft.credit,
        report=draft.report,
    )


def from_networkx(graph: "nx.Graph", name: str) -> Network:
    """Return the network of a NetworkX graph."""
    return finish(draft_from_networkx(graph, name), name)
