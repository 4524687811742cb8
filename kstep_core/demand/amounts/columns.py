"""The columns of a table that hold amounts, and the amounts in them."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.tabular.cells import decimal_mark, is_blank_number, looks_numeric
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.demand.amounts.kinds import (
    MAX_TOTAL,
    USUAL,
    Kind,
    are_parent_codes,
    density_unit,
    is_no_data_mark,
    is_plain_count,
    kind_of,
    leading,
    no_data_codes,
    people_among,
)
from kstep_core.demand.amounts.long_format import mostly_repeated, variable_label, variables_of
from kstep_core.errors import InputError, Message

MOST_OTHERS = 20

_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_SAMPLE_ROWS = 2000
_WITHHELD = (-1, -9)


class Amounts(NamedTuple):
    """An amount for each row, and notes on how they were read."""

    values: FloatArray
    notes: tuple[str, ...] = ()


class Places(NamedTuple):
    """What reading a table's amounts needs to know of where its rows are.

    Attributes
    ----------
    used
        The columns that say where.
    first_rows
        The first row that is at the same place as each row.
    areas
        Returns each row's square metres. None unless the rows are zones or cells.
    by_position, gridded
        Whether the rows have positions, and whether they are a grid's cells. Such files have codes for "no data".
    """

    used: Collection[str]
    first_rows: Int64Array
    areas: Callable[[], FloatArray] | None = None
    by_position: bool = False
    gridded: bool = False


class _Offer(NamedTuple):
    """A column, or the rows of it that belong to one variable."""

    column: str
    kind: Kind
    rows: list[int] | None = None


def read_columns(
    table: Table, chosen: str | None, places: Places, *, alone: bool = True
) -> tuple[dict[str, Amounts], tuple[str, ...]]:
    """Return a table's amounts by label, with the leading one first; and notes on numbers that were passed over.

    Unless the table is `alone`, another file may hold the `chosen` amount, and the choice is made among them all.
    """
    offers, repeated = _offers(table, chosen, places)
    if not alone and chosen is not None and heading_key(chosen) not in map(heading_key, offers):
        chosen = None
    usable = [label for label, offer in offers.items() if offer.kind is Kind.COUNT]
    usable = usable or [label for label, offer in offers.items() if offer.kind is Kind.DENSITY]
    if chosen is None and not usable:
        return {}, tuple(f"{label!r} is {offer.kind.value}, not an amount." for label, offer in offers.items())
    if chosen is None and not alone:
        lead = people_among(usable) or usable[0]
    elif chosen is None:
        lead = leading(usable, None, repeated or f"{table.name} has several columns of numbers")
    elif alike := [label for label in offers if heading_key(label) == heading_key(chosen)]:
        lead = chosen if chosen in offers else alike[0]
    elif not repeated and (named := _named(table, chosen)):
        lead = named
    else:
        lead = leading(usable or table.header, chosen, repeated or f"{table.name} has no column {chosen!r}")

    columns = {lead: _read(table, lead, offers[lead], places)}
    others = [label for label in usable if label != lead]
    notes = [f"{repeated}. Each was read as an amount of its own."] if repeated else []
    for label in others[:MOST_OTHERS]:
        try:
            columns[label] = _read(table, label, offers[label], places)
        except InputError as error:
            notes.append(Message(f"{label!r} was passed over. ", error.message))
    if rest := others[MOST_OTHERS:]:
        notes.append(f"Only {MOST_OTHERS} other amounts are kept, and not {listed(rest)}.")
    return columns, tuple(notes)


def has_counts(table: Table, used: Collection[str] = ()) -> bool:
    """Return whether a table has numbers that can be added up, other than in the `used` columns."""
    offers, _ = _offers(table, None, Places(used, np.arange(len(table))))
    return any(offer.kind in (Kind.COUNT, Kind.DENSITY) for offer in offers.values())


def _named(table: Table, chosen: str | None) -> str | None:
    try:
        return None if chosen is None else table.named(chosen, "column")
    except InputError:
        return None


def _offers(table: Table, chosen: str | None, places: Places) -> tuple[dict[str, _Offer], str]:
    """Return the table's numbers by label and, for a long table, words that name a place that it repeats."""
    named = _named(table, chosen)
    offers = {
        column: _Offer(column, kind_of(column, table.columns[column][:_SAMPLE_ROWS]))
        for column in table.header
        if column == named or (column not in places.used and _holds_numbers(table, column))
    }
    if any(map(is_plain_count, offers)):
        for column in offers:
            if offers[column].kind is Kind.COUNT and are_parent_codes(column, table.columns[column][:_SAMPLE_ROWS]):
                offers[column] = _Offer(column, Kind.LABEL)
    if places.gridded and [heading_key(column) for column in offers] == ["z"]:
        offers = {column: _Offer(column, Kind.COUNT) for column in offers}
    values = [column for column, offer in offers.items() if offer.kind in (Kind.COUNT, Kind.DENSITY) or column == named]
    variables = variables_of(table, places.first_rows, values)
    summed = len(variables) == 1
    if places.areas is not None and values and not summed:
        for rows in variables.values() or [list(range(len(table)))]:
            if mostly_repeated(places.first_rows[rows]):
                raise InputError(f"{_repeat(table, places, rows)}. Keep one row for each, with a column an amount.")
    if len(variables) < 2:
        return offers, ""
    split = {}
    for column in values:
        for variable, rows in variables.items():
            kind = kind_of(variable) if kind_of(variable) in (Kind.DENSITY, Kind.RATE) else offers[column].kind
            split[variable_label(column, variable)] = _Offer(column, kind, rows)
    return split, f"{_repeat(table, places, list(range(len(table))))}, one for each of {listed(list(variables))}"


def _repeat(table: Table, places: Places, rows: list[int]) -> str:
    firsts = places.first_rows[rows]
    same = np.array(rows)[firsts == np.bincount(firsts).argmax()].tolist()
    ids = [column for column in table.header if kind_of(column) is Kind.CODE or heading_key(column) in ("name", "zone")]
    ids = [column for column in ids if len({table.columns[column][row] for row in same}) == 1]
    what = "place" if places.areas is None else "zone"
    name = f"the {what} {table.columns[ids[0]][same[0]][:80]!r}" if ids else f"one {what}"
    return f"{table.where(*same)}: {name} has several rows"


def _read(table: Table, label: str, offer: _Offer, places: Places) -> Amounts:
    if offer.kind is Kind.CODE:
        raise InputError(
            f"{table.name}: {label!r} holds codes, which are not amounts. Choose another column, or rename this one."
        )
    values, notes = _amounts(table if offer.rows is None else table.take(offer.rows), offer.column, places)
    if offer.rows is not None:
        values = np.bincount(places.first_rows[offer.rows], values, len(table)).astype(np.float64)
    if offer.kind is Kind.DENSITY:
        unit = density_unit(label)
        if places.areas is None or unit is None:
            lack = "its rows have no area" if places.areas is None else "does not name its unit, as pop_per_km2 does"
            raise InputError(
                f"{table.name}: {label!r} is a density, which cannot be added up, and {lack}. Give a column of counts."
            )
        values = values * places.areas() / unit
        notes += (f"{label!r} is a density, and was multiplied by each zone's area.",)
    elif offer.kind is Kind.RATE:
        notes += (f"{label!r} looks like {offer.kind.value}, so its total is not a number of people.",)
    if not 0 < values.sum() <= MAX_TOTAL:
        raise InputError(f"{table.name}: {label!r} adds up to {values.sum():g}. Choose another column or file.")
    return Amounts(values, notes)


def _amounts(table: Table, column: str, places: Places) -> Amounts:
    """Return a column's amounts, with blank cells and codes for "no data" as 0."""
    cells = table.columns[column]
    marks = {cell for cell in set(cells) if places.by_position and is_no_data_mark(cell) and not is_blank_number(cell)}
    if marks:
        table = replace(table, columns={**table.columns, column: ["" if cell in marks else cell for cell in cells]})
    amounts, notes = _numbers(table, column)
    coded = (no_data_codes(amounts) & places.by_position) | (np.isin(amounts, _WITHHELD) & places.gridded)
    if marks:
        coded |= np.array([cell in marks for cell in cells])
    if rows := np.flatnonzero(coded).tolist():
        notes += (f"{table.where(*rows)}: {cells[rows[0]]} in {column!r} is a code for no data, and counts as 0.",)
        amounts = np.where(coded, 0, amounts)
    blank = np.flatnonzero(np.isnan(amounts)).tolist()
    wrong = np.flatnonzero((amounts < 0) | (amounts > MAX_TOTAL)).tolist()
    if wrong := sorted(wrong + [row for row in blank if not is_blank_number(cells[row])]):
        raise InputError(
            f"{table.where(*wrong)}: {cells[wrong[0]][:80]!r} in {column!r} is negative or out of range. "
            "Correct it, or leave the cell blank if it stands for no data."
        )
    if blank:
        notes += (f"{table.where(*blank)}: {column!r} is blank, and counts as 0.",)
    return Amounts(np.nan_to_num(amounts), notes)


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


def _holds_numbers(table: Table, column: str) -> bool:
    """A column with a few stray words still does, so that they are named by row and not passed over."""
    if heading_key(column) in USUAL:
        return True
    filled = [cell for cell in table.columns[column] if not is_blank_number(cell)]
    filled = [cell for cell in filled[:: 1 + len(filled) // _SAMPLE_ROWS] if not is_no_data_mark(cell)]
    return bool(filled) and 2 * sum(map(looks_numeric, filled)) >= len(filled)
