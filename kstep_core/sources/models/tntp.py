"""TNTP, the format of the Transportation Networks for Research: a file of links, and one of nodes."""

import re
from collections.abc import Sequence

import numpy as np

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.tabular.headings import LENGTHS, heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError

_STANDARD = ("init_node", "term_node", "capacity", "length")
_METADATA = re.compile(r"<([^>\n]+)>[ \t]*(\d{1,12}\b)?")


def read_tntp(text: str, name: str) -> Listing:
    """Return the links, which are one-way. Those of zones that no route may pass through are connectors."""
    metadata = {key.upper(): int(value) for key, value in _METADATA.findall(text) if value}
    if "NUMBER OF LINKS" not in metadata:
        raise InputError(f"{name} is a TNTP file without links. Use the one whose name ends in _net.tntp.")
    numbers, rows = _rows(text, name, least=2)
    if len(rows) < metadata["NUMBER OF LINKS"]:
        raise InputError(
            f"{name} is cut short: it has {len(rows):,} of {metadata['NUMBER OF LINKS']:,} links. Copy it again."
        )
    first, second = ([cells[side] for cells in rows] for side in (0, 1))
    first_through = metadata.get("FIRST THRU NODE", 1)
    zones = {node for node in {*first, *second} if node.isdecimal() and float(node) < first_through}
    columns = {"link_type": ["connector" if zones.intersection(cells[:2]) else "" for cells in rows]}
    header = _header(text, len(rows[0]) if rows else 0)
    for place, heading in enumerate(header):
        if heading_key(heading) in LENGTHS:
            columns[heading] = [cells[place] if place < len(cells) else "" for cells in rows]
    table = Table(name, columns, numbers, unstated_unit=True)
    return Listing("TNTP", table, first, second, arcs=np.ones(len(rows), dtype=bool))


def tntp_nodes(text: str, name: str) -> Table:
    """Return the nodes in rows of a number, x and y."""
    numbers, rows = _rows(text, name, least=3)
    table = Table(name, {key: [cells[place] for cells in rows] for place, key in enumerate(("id", "x", "y"))}, numbers)
    return table.take(range(1, len(rows))) if rows and not rows[0][0].isdecimal() else table


def _rows(text: str, name: str, least: int) -> tuple[list[int], list[list[str]]]:
    numbers, rows = [], []
    for number, line in enumerate(text.split("\n"), start=1):
        if (cells := line.replace(";", " ").split()) and not cells[0].startswith(("~", "<", "#")):
            if len(cells) < least:
                raise InputError(f"{name}, row {number}: it has too few values. Correct or delete it.")
            numbers.append(number)
            rows.append(cells)
    return numbers, rows


def _header(text: str, width: int) -> Sequence[str]:
    """Return the headings on the last comment line that has one for each value, or else the standard ones."""
    for line in reversed(re.findall(r"^[ \t]*~(.*)", text[:100_000], re.MULTILINE)):
        for separator in ("\t", None):
            headings = [cell.strip() for cell in line.replace(";", "").split(separator) if cell.strip()]
            if len(headings) == width and any(heading_key(heading) in LENGTHS for heading in headings):
                return headings
    return _STANDARD[:width]
