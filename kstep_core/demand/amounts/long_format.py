"""Tables with several rows for each place: one for each variable or year, which must not be added together."""

from collections.abc import Collection

import numpy as np

from kstep_core.arrays import Int64Array
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.demand.amounts.kinds import TOTALS, USUAL

MOST_VARIABLES = 200

_VARIABLES = (
    *("variable", "var", "indicator", "indicatorname", "measure", "metric", "statistic", "attribute", "series"),
    *("characteristic", "characteristicname", "year", "date", "time", "timeperiod", "period", "scenario"),
)
_ANY_VALUE = ("value", "values", "estimate", "obsvalue", "count", "amount", "n", "val", "valor", "wert", "valeur")


def mostly_repeated(places: Int64Array) -> bool:
    """Say whether most rows share their place with another. `places` has the first row of each row's place."""
    return bool(np.mean(np.bincount(places)[places] > 1) > 0.5)


def variables_of(table: Table, places: Int64Array, values: Collection[str]) -> dict[str, list[int]]:
    """Return the rows of each variable of a long table, or nothing when the table is not one.

    `values` are the columns of amounts. Parts of one count, such as residents by age, are one variable.
    """
    if not values or not mostly_repeated(places):
        return {}
    named = [column for column in table.matching(_VARIABLES) if _varies(table, column, places)]
    named = named or [column for column in table.header if column not in values and _splits(table, column, places)][:1]
    rows: dict[str, list[int]] = {}
    for row, cells in enumerate(zip(*(table.columns[column] for column in named), strict=True)):
        rows.setdefault(" ".join(cells), []).append(row)
    parts_of_a_count = (
        all(heading_key(column) in (*USUAL, "observation") for column in values)
        and not any(heading_key(column) in _VARIABLES for column in named)
        and not any(heading_key(variable) in (*TOTALS, "all", "t") for variable in rows)
    )
    return {"": list(range(len(table)))} if rows and parts_of_a_count else rows


def variable_label(column: str, variable: str) -> str:
    """Return what one variable's part of a column is called."""
    return variable if variable and heading_key(column) in _ANY_VALUE else f"{column} {variable}".strip()


def _varies(table: Table, column: str, places: Int64Array) -> bool:
    cells = table.columns[column]
    return any(cell != cells[first] for cell, first in zip(cells, places.tolist(), strict=True))


def _splits(table: Table, column: str, places: Int64Array) -> bool:
    """Say whether nearly every place has one row for each of a column's few values."""
    cells = table.columns[column]
    kinds = len(set(cells))
    if not 1 < kinds <= MOST_VARIABLES or len(cells) < 0.8 * kinds * len(np.unique(places)):
        return False
    return len(set(zip(cells, places.tolist(), strict=True))) == len(cells)
