"""The pinned ends and the points of the visitor's own route, which are set, dragged and removed on the map."""

from collections.abc import Mapping, Sequence
from typing import Any

from kstep_app.state import state
from kstep_core.network import node_numbers
from kstep_core.render.maps.drawing import node_at
from kstep_core.render.maps.overlays import Overlay


def added_to(overlay: Overlay) -> Overlay:
    """Return an overlay with the pins on it. They come from the choices, so they stay when no route can join them."""
    numbers = node_numbers(state.network)
    ends = [numbers.get(node or "") for node in (state.source, state.target)]
    overlay.add_pins(ends[0], ends[1], [numbers[node] for node in state.via], state.map_edit)
    return overlay


def apply_edits(edits: Sequence[Mapping[str, Any]]) -> None:
    """Apply those of a map's latest edits that are new. The map sends them all, so that no quick click is lost.

    An edit puts a `pin` at a point, or removes it if there is none. For "via", `index` says which point, or adds one.
    """
    ids = [edit["id"] for edit in edits]
    for edit in edits[ids.index(state.map_edit) + 1 if state.map_edit in ids else 0 :]:
        node = state.network.ids[node_at(state.network, *edit["at"])] if edit.get("at") else None
        if edit["pin"] == "source":
            state.source = node
        elif edit["pin"] == "target":
            state.target = node
        else:
            index = len(state.via) if edit.get("index") is None else edit["index"]
            state.via = (*state.via[:index], *([node] if node else []), *state.via[index + 1 :])
        state.map_edit = edit["id"]
