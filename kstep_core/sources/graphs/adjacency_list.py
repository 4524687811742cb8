"""Adjacency lists: each row is a node, and then its neighbours."""

import re
from itertools import islice

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.tabular.headings import KNOWN, heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.sources.tables.delimited import WHITESPACE, DelimitedText, Row

_SAMPLE_ROWS = 200
_OPENING_CHARACTERS = 1 << 16
_NEIGHBOURS = re.compile(r"(neighbou?r|adjacent|adjacenc)(s|y|ies|ids|nodes|list)?")
_LABELLED = re.compile(r"([^\s:,;]+)[ \t]*(?::(?=[\s\[]|$)|->)(.*)")
_ITEM = re.compile(r"""[^\s,;|\[\]{}'"]+""")


def adjacency_listing(text: str, name: str) -> Listing | None:
    """Return the graph of text that is an adjacency list, or else None."""
    rows = _labelled_rows(text) or _plain_rows(text, name)
    if not rows:
        return None
    edges = [(number, cells[0], other) for number, cells in rows for other in cells[1:]]
    note = "Each row is read as a node and then its neighbours."
    table = Table(name, {}, [number for number, _, _ in edges], notes=(note,))
    first, second = [node for _, node, _ in edges], [other for _, _, other in edges]
    return Listing("Adjacency list", table, first, second, node_ids=[cells[0] for _, cells in rows])


def _labelled_rows(text: str) -> list[Row] | None:
    """Return the rows of text such as ``a: b, c``, if every line is so."""
    rows = []
    for number, found in enumerate(re.finditer(r"(?m)^.*", text), start=1):
        if (line := found[0].strip()) and not line.startswith("#"):
            if (row := _LABELLED.fullmatch(line)) is None:
                return None
            rows.append((number, [row[1], *_ITEM.findall(row[2])]))
    return rows


def _plain_rows(text: str, name: str) -> list[Row] | None:
    """Return the rows if the name, the header or their uneven lengths show a list, and not a table of edges."""
    filled = ((number, _trimmed(cells)) for number, cells in _split(text, name) if any(cells))
    rows = list(islice(filled, _SAMPLE_ROWS))
    if rows and len(rows[0][1]) == 2 and _NEIGHBOURS.fullmatch(heading_key(rows[0][1][1])):
        return [(number, [cells[0], *_ITEM.findall(" ".join(cells[1:]))]) for number, cells in (*rows[1:], *filled)]
    if name.lower().endswith((".adjlist", ".adj")):
        return [(number, list(filter(None, cells))) for number, cells in (*rows, *filled)]
    widths = {len(cells) for _, cells in rows[1:]}
    is_star = widths == {1} and len(rows[0][1]) > 2
    if (len(widths) < 2 and not is_star) or len({cells[0] for _, cells in rows}) < len(rows):
        return None
    # A node may be called "source" or "name". Unlike a heading, it comes up again in other rows.
    below = {cell for _, cells in rows[1:] for cell in cells}
    headings = [cell for cell in rows[0][1] if len(cell) > 1 and heading_key(cell) in KNOWN and cell not in below]
    if any("" in cells for _, cells in rows) or len(headings) > 1:
        return None
    rows += filled
    nodes, neighbours = {cells[0] for _, cells in rows}, {cell for _, cells in rows for cell in cells[1:]}
    # In a table of edges, the third cell on is a measure, which is seldom also a node.
    further = [cell for _, cells in rows for cell in cells[2:]]
    named = nodes.union(cells[1] for _, cells in rows if len(cells) > 1)
    is_list = neighbours <= nodes or (max(len(cells) for _, cells in rows) > 3 and named.issuperset(further))
    return rows if is_list and len(nodes) == len(rows) and "" not in nodes | neighbours else None


def _split(text: str, name: str) -> DelimitedText:
    """Return the rows, split at a mark even if too few of them have one for a table: many nodes list no neighbour."""
    rows = DelimitedText(text, name)
    lines = [line.strip() for line in text[:_OPENING_CHARACTERS].splitlines() if not line.startswith("#")]
    if rows.delimiter == WHITESPACE and not any(len(line.split()) > 1 for line in lines):
        rows.delimiter = next((mark for mark in ",;|" if any(mark in line for line in lines)), WHITESPACE)
    return rows


def _trimmed(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells
