"""The pinned ends, the places to serve and the points of an own route, as edited on the map."""

from collections.abc import Mapping, Sequence
from typing import Any

from kstep_app.state import state, uninterrupted, update
from kstep_core.network import node_numbers
from kstep_core.render.maps.drawing import node_at
from kstep_core.render.maps.layers import Overlay


def _pins() -> dict[str, tuple[str, ...]]:
    """Return the pins of each of the map's tools. An id that was mistyped has none."""
    ids: dict[str, Sequence[str | None]] = {
        "source": [state.choices.source],
        "target": [state.choices.target],
        "serve": state.choices.serve or (),
        "via": state.choices.via,
    }
    numbers = node_numbers(state.choices.network)
    return {tool: tuple(node for node in nodes if node is not None and node in numbers) for tool, nodes in ids.items()}


def added_to(overlay: Overlay) -> Overlay:
    """Return an overlay with the pins on it. They come from the choices, so they stay when no route can join them."""
    numbers = node_numbers(state.choices.network)
    overlay.add_pins({tool: [numbers[node] for node in nodes] for tool, nodes in _pins().items()}, state.map_edit)
    return overlay


@uninterrupted()
def apply_edits(edits: Sequence[Mapping[str, Any]]) -> None:
    """Apply those of a map's latest edits that are new. The map sends them all, so that no quick click is lost.

    An edit puts a `pin` at a point, or removes it if there is none. Where there may be several, `index` says which,
    or else one is added.
    """
    ids = [edit["id"] for edit in edits]
    for edit in edits[ids.index(state.map_edit) + 1 if state.map_edit in ids else 0 :]:
        node = state.choices.network.ids[node_at(state.choices.network, *edit["at"])] if edit.get("at") else None
        tool, nodes = edit["pin"], _pins()[edit["pin"]]
        index = len(nodes) if edit.get("index") is None else edit["index"]
        nodes = (*nodes[:index], *([node] if node else []), *nodes[index + 1 :])
        update({tool: {"via": nodes, "serve": tuple(dict.fromkeys(nodes)) or None}.get(tool, node)})
        state.map_edit = edit["id"]
