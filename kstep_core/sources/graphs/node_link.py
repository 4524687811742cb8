"""Node-link JSON, as NetworkX, D3, Graphology and Cytoscape write it."""

from typing import Any

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.cleaning.tabular.cells import cell_text
from kstep_core.errors import InputError

_END_KEYS = (("source", "target"), ("from", "to"), ("u", "v"))


def read_node_link(document: Any, name: str) -> GraphRecords:
    """Return the graph in a parsed document. Where nodes have no ``id``, edges may give their positions in the list."""
    graph = document if isinstance(document, dict) else {}
    holders = (holder for holder in (graph, graph.get("elements"), graph.get("graph")) if isinstance(holder, dict))
    holder = next((holder for holder in holders if "links" in holder or "edges" in holder), None)
    if holder is None:
        raise InputError(
            f"{name} is JSON, but has neither GeoJSON features nor a list of 'links' or 'edges'. "
            "Export it as GeoJSON or as node-link JSON."
        )
    nodes = _items(holder.get("nodes", []), name, "node")
    edges = _items(holder.get("links") or holder.get("edges") or [], name, "edge")
    records = GraphRecords(name, "Node-link JSON")
    if isinstance(graph.get("graph"), dict):
        records.crs = graph["graph"].get("crs")
    if isinstance(holder.get("directed", graph.get("directed")), bool):
        records.directed = holder.get("directed", graph.get("directed"))
    key = next((key for key in ("id", "key", "name") if any(key in node for node in nodes)), None)
    ids = [cell_text(node.get(key)) if key else str(index) for index, node in enumerate(nodes)]
    for node_id, node in zip(ids, nodes, strict=True):
        records.add_node(node_id, node)
    pairs: list[tuple[Any, Any]] = [
        next(((edge[a], edge[b]) for a, b in _END_KEYS if a in edge and b in edge), (None, None)) for edge in edges
    ]
    ends = [end for pair in pairs for end in pair]
    known = set(ids)
    if all(type(end) is int and 0 <= end < len(ids) for end in ends) and known.isdisjoint(map(str, ends)):
        pairs = [(ids[first], ids[second]) for first, second in pairs]
    for (first, second), edge in zip(pairs, edges, strict=True):
        records.add_edge(_end(first), _end(second), edge)
    return records


def _end(end: Any) -> str:
    return cell_text(end.get("id") if isinstance(end, dict) else end)


def _items(items: Any, name: str, kind: str) -> list[dict[str, Any]]:
    """Return nodes or edges as flat mappings, with any nested attributes brought up."""
    if not isinstance(items, list):
        raise InputError(f"The {kind}s of {name} are not a list. Export it again as node-link JSON.")
    flat = []
    for item in items:
        if isinstance(item, dict):
            for key in ("data", "attributes", "position"):
                if isinstance(item.get(key), dict):
                    item = item[key] | item
        elif kind == "node":
            item = {"id": item}
        else:
            item = dict(zip(_END_KEYS[0], item, strict=False)) if isinstance(item, list) else {}
        flat.append(item)
    return flat
