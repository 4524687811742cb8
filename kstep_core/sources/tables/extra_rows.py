"""Rows that are no part of a table's data: counts above it, units under its header, totals below."""

import re
from collections.abc import Sequence
from dataclasses import replace

from kstep_core.cleaning.tabular.cells import looks_numeric
from kstep_core.cleaning.tabular.headings import UNITS, heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import Message, Named

_TOTAL = re.compile(
    r"(grand|sub)?(totals?|sum)(length|km|m)?|summe|gesamt|totale|totaal|somme|suma|soma|итого|合計|合计"
)
_ALL_UNITS = frozenset(
    {*UNITS["length"], *UNITS["freespeed"], "deg", "degree", "degrees", "people", "persons", "s", "min"}
)
_MOST_FOOTERS = 5


def without_count_line(table: Table) -> Table:
    """Return a table with no header, less a first row of ``nodes edges``, ``nodes nodes edges`` or ``nodes``."""
    if table.has_header or len(table.columns) < 2 or len(table) < 2:
        return table
    first, second, *_ = columns = list(table.columns.values())
    lines = 2 if len(table) > 2 and not second[0] and not second[1] else 1
    cells = [cell for row in range(lines) for column in columns if (cell := column[row])]
    if not first[0] or not all(cell.isdecimal() and len(cell) < 12 for cell in cells):
        return table
    counts, edges = list(map(int, cells)), len(table) - lines
    if len(counts) == 3 and counts[0] == counts[1]:
        del counts[0]
    if not (len(counts) == 1 or (len(counts) == 2 and edges in (counts[1], 2 * counts[1]))):
        return table
    nodes = {*first[lines:], *second[lines:]}
    highest = max(map(float, nodes)) if all(node.isdecimal() for node in nodes) else None
    # Where the row is as wide as an edge, only an exact count of the nodes tells it from one.
    if len(cells) == len(columns) or len(cells) == 1:
        fits = (
            counts[0] == len(nodes) or counts == [edges] or (len(cells) != 2 and highest in (counts[0] - 1, counts[0]))
        )
        fits = fits or (len(cells) == 2 and highest == counts[0] - 1 and len(nodes) < counts[0] and edges > 3)
    else:
        fits = counts[0] >= len(nodes)
    if not fits or (len(cells) == len(columns) == 2 and _counts_down(first, second)):
        return table
    note = Message(
        f"{table.where(*range(lines))} counts the nodes or edges, and is skipped. If it is an edge, give ",
        Named("from_column"),
        " 1 and ",
        Named("to_column"),
        " 2.",
    )
    rest = table.take(range(lines, len(table)))
    filled = {name: cells for name, cells in rest.columns.items() if any(cells)}
    return replace(rest, columns=filled, notes=(*table.notes, note))


def _counts_down(first: list[str], second: list[str]) -> bool:
    """Return whether each edge starts where the last one ended, as in ``3 2``, ``2 1``, ``1 0``."""
    return first[1:] == second[:-1]


def without_units_and_totals(table: Table, id_columns: Sequence[str]) -> Table:
    """Return a table less a first row of units, which it then knows, and less its totals and footnotes."""
    ids = [table.columns[column] for column in id_columns]
    skipped: dict[int, str] = {}
    units = dict(table.units)
    if table.has_header and len(table) > 1 and _is_units(table, ids):
        skipped[0] = "gives units"
        for column, cells in table.columns.items():
            if unit := (UNITS["length"] | UNITS["freespeed"]).get(heading_key(cells[0])):
                units[column] = unit
    for row in range(len(table) - 1, max(len(table) - 1 - _MOST_FOOTERS, 0), -1):
        if not _is_footer(table, ids, row):
            break
        skipped[row] = "is a total or a footnote"
    if not all(map(all, ids)):
        unnamed = (row for row, named in enumerate(zip(*ids, strict=True)) if "" in named)
        skipped |= {row: "is a total or a footnote" for row in unnamed if _says_total(table, row)}
    if not skipped:
        return table
    notes = [f"{table.where(row)} {why}, and is skipped." for row, why in sorted(skipped.items())[:_MOST_FOOTERS]]
    if len(skipped) > len(notes):
        notes.append(f"More totals skipped in {table.name}: {len(skipped) - len(notes):,}.")
    rest = table.take([row for row in range(len(table)) if row not in skipped])
    return replace(rest, units=units, notes=(*table.notes, *notes))


def without_units(table: Table) -> Table:
    """Return any table less a first row that holds nothing but units and signs, above numbers."""
    if not table.has_header or len(table) < 2 or not _is_units(table, []):
        return table
    if not all(heading_key(cells[0]) in {"", *_ALL_UNITS} for cells in table.columns.values()):
        return table
    note = f"{table.where(0)} gives units, and is skipped."
    return replace(table.take(range(1, len(table))), warnings=(*table.warnings, note))


def _is_units(table: Table, ids: list[list[str]]) -> bool:
    cells = [column[0] for column in table.columns.values()]
    known = set(_ALL_UNITS)
    if not any(heading_key(column[0]) for column in ids):
        known.add("")  # In a row that names no node, a mere sign such as - or ° is a unit too.
    # A unit stands above numbers, which a street or a node called "M" does not.
    heads_numbers = any(
        column[0] and heading_key(column[0]) in known and looks_numeric(column[1]) for column in table.columns.values()
    )
    return heads_numbers and not any(map(looks_numeric, cells)) and not _is_named_again(ids, 0)


def _is_footer(table: Table, ids: list[list[str]], row: int) -> bool:
    filled = [cells[row] for cells in table.columns.values() if cells[row]]
    if len(filled) == 1 < len(table.columns) and " " in filled[0]:
        return not _is_named_again(ids, row)
    if not any(cells[row] for cells in ids):
        return all(map(looks_numeric, filled)) and any(_adds_up(cells, row) for cells in table.columns.values())
    totals = [cells[row] for cells in ids if _TOTAL.fullmatch(heading_key(cells[row]))]
    if not totals or _is_named_again(ids, row, totals):
        return False
    # A stop may be called Total. Its row then joins it to another node, and adds nothing up.
    return not _is_named_again(ids, row) or any(_adds_up(cells, row) for cells in table.columns.values())


def _says_total(table: Table, row: int) -> bool:
    return any(_TOTAL.fullmatch(heading_key(cells[row])) for cells in list(table.columns.values())[:3])


def _is_named_again(ids: list[list[str]], row: int, among: Sequence[str] | None = None) -> bool:
    names = [cells[row] for cells in ids if cells[row]]
    return any(sum(cells.count(name) for cells in ids) > names.count(name) for name in among or names)


def _adds_up(cells: list[str], row: int) -> bool:
    try:
        *parts, total = (float(cell.replace(",", ".") or 0) for cell in cells[: row + 1])
    except ValueError:
        return False
    return total > 0 and abs(sum(parts) - total) <= 0.001 * total
