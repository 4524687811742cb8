"""GML, the Graph Modelling Language, as NetworkX, igraph, Gephi and yEd write it.

NetworkX's own parser refuses the repeated edges and the accents that the others write, and turns ids into numbers.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.errors import InputError

_TOKEN = re.compile(r'#.*|("[^"]*"|[\[\]]|[^\s\[\]"]+)')
_LIST_START = "_networkx_list_start"


def read_gml(text: str, name: str) -> GraphRecords:
    """Return the graph in a GML document. Labels are the nodes' ids, when every node has one of its own."""
    found: dict[str, list[dict[str, Any]]] = {"graph": [], "node": [], "edge": []}
    for kind, block in _blocks(text, name):
        found[kind].append(block)
    if len(found["graph"]) != 1:
        raise InputError(f"{name} does not hold exactly one GML graph. Export the network again, on its own.")
    records = GraphRecords(name, "GML")
    records.crs = found["graph"][0].get("crs")
    drawn_in_yed = "hierarchic" in found["graph"][0]
    records.directed = None if drawn_in_yed else found["graph"][0].get("directed") == "1"
    ids = [str(node.get("id", "")) for node in found["node"]]
    labels = [str(node.get("label", "")) for node in found["node"]]
    label_of = dict(zip(ids, labels, strict=True)) if all(labels) and len(set(labels)) == len(ids) else {}
    if label_of and len(label_of) < len(ids):
        raise InputError(f"Two nodes of {name} share an id. Give each its own.")
    for node_id, node in zip(ids, found["node"], strict=True):
        drawn = node.get("graphics")
        position = {axis: drawn.get(axis) for axis in "xy"} if isinstance(drawn, dict) else {}
        records.add_node(label_of.get(node_id, node_id), position | node)
    for number, edge in enumerate(found["edge"], start=1):
        ends = [str(edge.get(side, "")) for side in ("source", "target")]
        if label_of and not all(end in label_of for end in ends):
            raise InputError(
                f"{name}, edge {number}: it joins {ends[0]!r} and {ends[1]!r}, but one is not a node. Add it."
            )
        records.add_edge(label_of.get(ends[0], ends[0]), label_of.get(ends[1], ends[1]), edge)
    records.drop_unused(
        [label_of.get(key, key) for key, node in zip(ids, found["node"], strict=True) if "isGroup" in node]
    )
    if not label_of and "igraph" in text[:100]:
        records.name_nodes_by("name")
    return records


def _blocks(text: str, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each node, edge and graph as it closes. A key that comes up again makes a list."""
    open_blocks: list[tuple[str, dict[str, Any]]] = [("", {})]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[1]
        if token is None:
            continue
        if token == "]" and key is None and len(open_blocks) > 1:
            kind, block = open_blocks.pop()
            if (len(open_blocks), kind.lower()) in ((1, "graph"), (2, "node"), (2, "edge")):
                yield kind.lower(), block
            elif len(open_blocks) < 4:
                open_blocks[-1][1][kind] = block
        elif token == "]" or (key is None and not token[0].isalpha() and token[0] != "_"):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{name}, line {line}: {token[:40]!r} is not valid GML here. Export it again.")
        elif key is None:
            key = token
        elif token == "[":
            open_blocks.append((key, {}))
            key = None
        else:
            _store(open_blocks[-1][1], key, html.unescape(token[1:-1]) if token[0] == '"' else token)
            key = None
    if len(open_blocks) > 1:
        raise InputError(f"{name} is cut short: a bracket is never closed. Export it again.")


def _store(block: dict[str, Any], key: str, value: str) -> None:
    if value == _LIST_START:
        block[key] = []
    elif key not in block:
        block[key] = value
    elif isinstance(block[key], list):
        block[key].append(value)
    else:
        block[key] = [block[key], value]
