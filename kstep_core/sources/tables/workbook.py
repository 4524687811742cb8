"""The cells of an Excel workbook."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.utils import column_index_from_string

from kstep_core.cleaning.tabular.cells import cell_text
from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import MAX_COLUMNS, check_table, open_zip
from kstep_core.sources.raw.xml_stream import refuse_entities
from kstep_core.sources.tables.delimited import Row

_LAST_ROW = 1_048_576
_CHUNK_BYTES = 1 << 16
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is not empty. Formulas give their saved values."""
    sheets: dict[str, list[Row]] = {}
    kept = widest = 0
    with open_zip(path) as archive, path.open("rb") as file:
        for member in archive.infolist():
            with archive.open(member) as part:
                refuse_entities(iter(partial(part.read, _CHUNK_BYTES), b""), path.name)
        try:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
                for row in _rows(sheet, archive):
                    sheets.setdefault(sheet.title, []).append(row)
                    kept, widest = kept + 1, max(widest, len(row[1]))
                    check_table(path.name, kept, widest)
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error class of its own for a damaged workbook
            raise InputError(f"{path.name} is not a whole Excel workbook. Save it again as .xlsx or CSV.") from error
    if not sheets:
        raise InputError(f"{path.name} has no rows. Check that it is the right file.")
    return {title: _pad(rows) for title, rows in sheets.items()}


def _rows(sheet: Any, archive: ZipFile) -> Iterator[Row]:
    """Yield the rows that hold something. A cell merged down a column, as pandas writes an index, fills each row."""
    # openpyxl reports merged cells only when it holds the whole workbook in memory.
    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED_DOWN.findall(archive.read(sheet._worksheet_path)):
        merges.setdefault(int(first), []).append((column_index_from_string(letters.decode()) - 1, int(last)))
    carried: dict[int, tuple[str, int]] = {}
    # Many programs write a wrong extent, which would cut the sheet short.
    sheet.reset_dimensions()
    for number, values in zip(range(1, _LAST_ROW + 1), sheet.iter_rows(values_only=True), strict=False):
        cells = [cell_text(value) for value in values[: MAX_COLUMNS + 1]]
        if not any(cells) or cells[0].startswith("# "):
            continue
        carried |= {column: (cells[column], last) for column, last in merges.get(number, ()) if column < len(cells)}
        for column, (text, last) in carried.items():
            if number <= last:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _pad(rows: list[Row]) -> list[Row]:
    width = max(len(cells) for _, cells in rows)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
