"""Which column of a table holds the demand, and the amounts in it."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.tabular.cells import decimal_mark, is_blank_number, looks_numeric
from kstep_core.cleaning.tabular.headings import NOT_DEMAND, heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named

USUAL = ("population", "pop", "residents", "people", "inhabitants", "households", "jobs", "employment", "demand")
MAX_TOTAL = 2.0**53

_LABELS = re.compile(
    r"(geo|zone|tract|block|cell|hex|grid|feature)?id\d*|.*code|zip|year|zone|tract|taz"
    r"|(shape)?(area|leng|length|perimeter)(km2?|m2?|ha|sqkm)?|a(land|water)\d*|(state|county)fp\d*|unnamed\d*"
)
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ID_WORD = re.compile(r"(^|[\W_])id($|[\W_])", re.IGNORECASE)


def demand_column(table: Table, chosen: str | None, used: Collection[str]) -> str | None:
    """Return the chosen column, else the only one that could hold amounts, else None when there is none.

    `used` are the columns that say where the rows are.
    """
    candidates = [column for column in table.header if column not in used and _could_be_demand(table, column)]
    if chosen is None:
        if len(candidates) > 1:
            raise column_choice(f"{table.name} has several columns of numbers", candidates)
        return candidates[0] if candidates else None
    try:
        return table.named(chosen, "column")
    except ColumnChoiceError as error:
        raise column_choice(f"{table.name} has no column {chosen!r}", candidates or table.header) from error


def column_choice(problem: str, columns: Collection[str]) -> ColumnChoiceError:
    """Return the error that asks a person which column holds the demand."""
    message = Message(
        problem, ". Choose the demand with ", Named("demand_column"), f", from: {listed(list(columns), 30)}."
    )
    return ColumnChoiceError(message, options=["column"], columns=list(columns))


def read_amounts(table: Table, column: str) -> tuple[FloatArray, tuple[str, ...]]:
    """Return a column's amounts, with blank cells as 0; and a note on those."""
    cells = table.columns[column]
    amounts, notes = _numbers(table, column)
    blank = np.flatnonzero(np.isnan(amounts)).tolist()
    wrong = np.flatnonzero((amounts < 0) | (amounts > MAX_TOTAL)).tolist()
    if wrong := sorted(wrong + [row for row in blank if not is_blank_number(cells[row])]):
        raise InputError(
            f"{table.where(*wrong)}: {cells[wrong[0]][:80]!r} in {column!r} is negative or out of range. "
            "Correct it, or leave the cell blank if it stands for no data."
        )
    if blank:
        notes += (f"{table.where(*blank)}: {column!r} is blank, and counts as 0.",)
    return np.nan_to_num(amounts), notes


def _numbers(table: Table, column: str) -> tuple[FloatArray, tuple[str, ...]]:
    """Read ``1.200`` as 1200 where the file writes decimal commas. Either reading of it is noted."""
    cells = table.columns[column]
    example = next((cell for cell in cells if _DOTTED_THOUSANDS.fullmatch(cell)), None)
    if example is None or table.row_word != "row" or decimal_mark(cells) is not None:
        return table.numbers(column), ()
    marks = {decimal_mark(other) for other in table.columns.values()} - {None}
    if marks == {","} or (not marks and table.usual_mark == ","):
        plain = [cell.replace(".", "") if _DOTTED_THOUSANDS.fullmatch(cell) else cell for cell in cells]
        amounts = replace(table, columns={column: plain}, usual_mark=",").numbers(column)
    else:
        amounts = table.numbers(column)
    row = cells.index(example)
    return amounts, (f"{table.where(row)}: {example} in {column!r} was read as {amounts[row]:g}, and the rest alike.",)


def _could_be_demand(table: Table, column: str) -> bool:
    """A column with a few stray words still could, so that they are named by row and not passed over."""
    key = heading_key(column)
    if key in USUAL:
        return True
    if key in NOT_DEMAND or _LABELS.fullmatch(key) or _ID_WORD.search(column):
        return False
    filled = [cell for cell in table.columns[column] if not is_blank_number(cell)]
    return bool(filled) and 2 * sum(map(looks_numeric, filled)) >= len(filled)
