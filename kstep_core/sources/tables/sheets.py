"""CSV, TSV, plain text and Excel files as a `Table`."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from kstep_core.cleaning.tabular.cells import WIDE_DIGIT, narrow_number
from kstep_core.cleaning.tabular.headings import KNOWN, heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.sources.raw.limits import check_counts, check_table
from kstep_core.sources.raw.text import Text, read_text
from kstep_core.sources.tables.delimited import DelimitedText, Row
from kstep_core.sources.tables.header import find_layout

__all__ = ["TABLE_ENDINGS", "Table", "read_sheets", "read_table", "table_from_text"]

WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
TABLE_ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist", *WORKBOOK_ENDINGS)

_SAMPLE_ROWS = 500


def read_table(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, headings: Iterable[str | None] = ()
) -> Table:
    """Return the table in a text file or a workbook, less its titles, comments and blank rows.

    `headings` are names, beyond those usual in networks, that mark a row as the header.
    """
    tables = read_sheets(path, encoding=encoding, sheet=sheet, headings=headings)
    if len(tables) > 1:
        raise sheet_choice(path.name, list(tables))
    return next(iter(tables.values()))


def read_sheets(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, headings: Iterable[str | None] = ()
) -> dict[str, Table]:
    """Return the table on each sheet that has one, or on `sheet` alone. A text file is one sheet."""
    if path.suffix.lower() not in WORKBOOK_ENDINGS:
        return {"": table_from_text(read_text(path, encoding), path.name, headings)}
    from kstep_core.sources.tables.workbook import read_workbook

    sheets = read_workbook(path)
    if sheet is not None and sheet not in sheets:
        raise sheet_choice(path.name, list(sheets), f"has no sheet {sheet!r}")
    known = _known(headings)
    return {
        title: _tabulate(rows, [], f"{path.name}, sheet {title}" if len(sheets) > 1 else path.name, known)
        for title, rows in sheets.items()
        if sheet in (None, title)
    }


def sheet_choice(name: str, sheets: Sequence[str], problem: str = "has several sheets") -> ColumnChoiceError:
    """Return the error that asks a person to choose a sheet."""
    message = Message(f"{name} ", problem, ". Choose with ", Named("layer"), f", from: {listed(sheets, 30)}.")
    return ColumnChoiceError(message, options=["layer"], columns=sheets)


def table_from_text(text: Text, name: str, headings: Iterable[str | None] = ()) -> Table:
    """Return the table in text that has been read already."""
    check_counts(name, rows=text.content.count("\n") - 1)
    rows = DelimitedText(text.content, name)
    cells: Iterable[Row] = rows
    if not text.content.isascii() and WIDE_DIGIT.search(text.content):
        cells = ((number, list(map(narrow_number, row))) for number, row in rows)
    table = _tabulate(cells, rows.comments, name, _known(headings))
    warnings = text.warnings
    if rows.doubtful:
        where = f"{name}, row{'s' * (len(rows.doubtful) > 1)} {listed(rows.doubtful)}"
        warnings += (f"{where}: skipped as a comment, though it fits the table. If it is data, remove its mark.",)
    notes = (f"Comment lines skipped in {name}: {len(rows.comments):,}.",) if rows.comments else ()
    usual_mark = "," if rows.delimiter == ";" else None
    return replace(table, usual_mark=usual_mark, notes=(*table.notes, *notes), warnings=warnings)


def _known(headings: Iterable[str | None]) -> frozenset[str]:
    return KNOWN | {heading_key(heading) for heading in headings if heading and not heading.isdecimal()}


def _tabulate(rows: Iterable[Row], comments: Sequence[Row], name: str, known: frozenset[str]) -> Table:
    filled = (row for row in rows if any(row[1]))
    sample = list(islice(filled, _SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{name} has no rows. Check that it is the right file.")
    check_table(name, len(sample), max(len(cells) for _, cells in sample))
    header, titles, start = find_layout(sample, comments, known)
    width = len(header) if header else max(len(cells) for _, cells in sample[start:])
    columns: list[list[str]] = [[] for _ in range(width)]
    numbers = array("q")
    body = (row for row in chain(sample[start:], filled) if row[1] != header)
    while chunk := list(islice(body, _SAMPLE_ROWS)):
        numbers.extend(number for number, _ in chunk)
        check_table(name, len(numbers), width)
        even = (cells if len(cells) == width else _to_width(cells, width, name, number) for number, cells in chunk)
        for column, cells in zip(columns, zip(*even, strict=True), strict=True):
            column.extend(cells)
    notes = (f"Title rows skipped in {name}: {titles}.",) if titles else ()
    return Table(name, _name_columns(header, columns), numbers, has_header=header is not None, notes=notes)


def _to_width(cells: list[str], width: int, name: str, number: int) -> list[str]:
    if any(cells[width:]):
        raise InputError(
            f"{name}, row {number}: it has {len(cells)} cells, but the table has {width} columns. "
            "Put quotes around any value that contains the separator, such as a number with a decimal comma."
        )
    return cells[:width] + [""] * (width - len(cells))


def _name_columns(header: list[str] | None, columns: list[list[str]]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for index, cells in enumerate(columns):
        heading = header[index] if header else ""
        if heading or any(cells):
            heading = heading or (f"Unnamed: {index}" if header else f"column {len(named) + 1}")
            named[f"{heading} ({index + 1})" if heading in named else heading] = cells
    return named
