"""What the headers of census tables mean, and how they print their numbers."""

import re
from dataclasses import replace

from kstep_core.cleaning.tabular.cells import decimal_mark, looks_numeric
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.demand.amounts.kinds import CODED_POPULATION, Kind, is_no_data_mark, kind_of

# LODES counts jobs by where they are, and the same jobs by where their workers live.
_LODES_PLACES = {"wgeocode": "jobs", "hgeocode": "workers"}
_LODES_TOTALS = ("c000", "s000")
_YEAR = re.compile(r"(19|20)\d\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_SAMPLE_ROWS = 20


def has_label_row(table: Table) -> bool:
    """Return whether a table's first row is a second header, which puts its coded headings into words."""
    if not table.has_header or len(table) < 2 or any(looks_numeric(cells[0]) for cells in table.columns.values()):
        return False
    above_numbers = [cells[0] for cells in table.columns.values() if any(map(looks_numeric, cells[1:_SAMPLE_ROWS]))]
    return not all(map(is_no_data_mark, above_numbers))


def without_label_row(table: Table, chosen: str | None) -> Table:
    """Return a table less its second header, and less what that calls a margin, a percentage or an average."""
    kept = [
        column
        for column, cells in table.columns.items()
        if kind_of(cells[0]) is not Kind.RATE or heading_key(column) == heading_key(chosen or "")
    ]
    rest = replace(table, columns={column: table.columns[column] for column in kept}).take(range(1, len(table)))
    return replace(rest, warnings=(*table.warnings, f"{table.where(0)} is a second header, and is skipped."))


def with_year_header(table: Table, key: str, most: int) -> Table:
    """Return a table under its header of years, which looks like data, if one is among its first `most` rows."""
    for row in range(0 if table.has_header else min(most, _SAMPLE_ROWS)):
        headings = {column: cells[row] or column for column, cells in table.columns.items() if column != key}
        if numbers := list(filter(looks_numeric, headings.values())):
            if not all(map(_YEAR.fullmatch, numbers)) or len(set(headings.values())) < len(headings):
                break
            columns = {headings.get(column, column): cells for column, cells in table.columns.items()}
            return replace(table, columns=columns, has_header=True).take(range(row + 1, len(table)))
    return table


def with_thousands(table: Table) -> Table:
    """Return a table in which ``1,500`` is fifteen hundred, as offices print it, unless it has decimal commas."""
    if table.usual_mark is not None:
        return table
    with_commas = (cell for cells in table.columns.values() for cell in cells if "," in cell)
    example = next(filter(_THOUSANDS.fullmatch, with_commas), None)
    if example is None or "," in map(decimal_mark, table.columns.values()):
        return table
    note = f"{example} in {table.name} was read as {example.replace(',', '')}, and the rest alike."
    return replace(table, usual_mark=".", warnings=(*table.warnings, note))


def in_plain_words(table: Table, key: str, chosen: str | None) -> Table:
    """Return a table with the codes for people and jobs put into words. A column that was chosen keeps its name."""
    counted = _LODES_PLACES.get(heading_key(key))
    names: dict[str, str] = {}
    for column in table.header:
        heading = heading_key(column)
        name = column
        if heading in CODED_POPULATION:
            name = "population"
        elif counted and heading in _LODES_TOTALS:
            name = counted
        elif counted and heading[:1] in "cs" and heading[-2:].isdecimal():
            name = f"{counted} {column}"
        if heading == heading_key(chosen or "") or name in names or table.matching([heading_key(name)]):
            name = column
        names[name] = column
    notes = [
        f"{column!r} in {table.name} was read as {name}."
        for name, column in names.items()
        if name != column and not name.endswith(column)
    ]
    columns = LazyColumns(names, lambda name: table.columns[names[name]])
    return replace(table, columns=columns, warnings=(*table.warnings, *notes))
