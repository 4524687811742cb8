"""Records as a CSV file."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def to_csv(records: Sequence[Mapping[str, Any]], encoding: str = "utf-8-sig") -> bytes:
    """Return records as a CSV that spreadsheets open as UTF-8, and in which no text can run as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            value = " > ".join(value)
        starts_formula = isinstance(value, str) and (
            value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
        )
        return f"'{value}" if starts_formula else value

    text = io.StringIO()
    writer, names = csv.writer(text), list(dict.fromkeys(name for record in records for name in record))
    writer.writerow(map(cell, names))
    writer.writerows([cell(record.get(name)) for name in names] for record in records)
    return text.getvalue().encode(encoding)
