"""The cells of an Excel workbook."""

from pathlib import Path

import openpyxl

from kstep_core.cleaning.cells import cell_text
from kstep_core.errors import InputError
from kstep_core.sources.delimited import Row
from kstep_core.sources.limits import MAX_COLUMNS, check_table, open_zip
from kstep_core.sources.xml_stream import refuse_entities

_LAST_ROW = 1_048_576
_PROLOGUE_BYTES = 1 << 16


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is not empty. Formulas give their saved values."""
    with open_zip(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as part:
                refuse_entities(iter(lambda: part.read(_PROLOGUE_BYTES), b""), path.name)
    sheets: dict[str, list[Row]] = {}
    kept = widest = 0
    try:
        with path.open("rb") as file:
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in workbook.worksheets:
                # Many programs write a wrong extent, which would cut the sheet short.
                sheet.reset_dimensions()
                for number, values in zip(range(1, _LAST_ROW + 1), sheet.iter_rows(values_only=True), strict=False):
                    cells = [cell_text(value) for value in values[: MAX_COLUMNS + 1]]
                    while cells and not cells[-1]:
                        cells.pop()
                    if cells and not cells[0].startswith("# "):
                        sheets.setdefault(sheet.title, []).append((number, cells))
                        kept, widest = kept + 1, max(widest, len(cells))
                        check_table(path.name, kept, widest)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged workbook
        raise InputError(f"{path.name} is not a whole Excel workbook. Save it again as .xlsx or as CSV.") from error
    if not sheets:
        raise InputError(f"{path.name} has no rows. Check that it is the right file.")
    return {title: _pad(rows) for title, rows in sheets.items()}


def _pad(rows: list[Row]) -> list[Row]:
    width = max(len(cells) for _, cells in rows)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
