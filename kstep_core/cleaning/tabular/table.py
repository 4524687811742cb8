"""Named columns of text: the form that every format's rows and attributes take before they are understood."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, filterfalse

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.tabular.cells import (
    cell_text,
    decimal_mark,
    looks_numeric,
    normalise_id,
    parse_number,
    plain_numbers,
)
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named

_SAMPLE_ROWS = 1000
_MOST_LISTED = 5
_SPREADSHEET_ERRORS = frozenset({"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"})


def listed(items: Sequence[object], most: int = _MOST_LISTED) -> str:
    """Return the first few items for a message, and how many more there are."""
    shown = ", ".join(str(item)[:80] for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


class LazyColumns(Mapping[str, list[str]]):
    """Columns of any values, each turned into text when it is first needed."""

    def __init__(self, names: Iterable[str], values: Callable[[str], Iterable[object]]) -> None:
        self._cells: dict[str, list[str] | None] = dict.fromkeys(names)
        self._values = values

    def __getitem__(self, name: str) -> list[str]:
        cells = self._cells[name]
        if cells is None:
            cells = self._cells[name] = list(map(cell_text, self._values(name)))
        return cells

    def __contains__(self, name: object) -> bool:
        return name in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells by column.

    Attributes
    ----------
    name
        What messages call the table.
    rows
        Each row's number in the source, and `row_word` is what the source calls a row.
    has_header
        Without a header, the columns are called ``column 1``, ``column 2`` and so on.
    usual_mark
        The decimal mark to assume when no number shows it.
    crs
        The coordinate system of the table's x and y, when its source declares one.
    units
        The unit of each column whose source gives one apart from its name.
    unstated_unit
        Whether lengths in this format are seldom metres, though it does not say what they are.
    """

    name: str
    columns: Mapping[str, list[str]]
    rows: Sequence[int]
    row_word: str = "row"
    has_header: bool = True
    usual_mark: str | None = None
    crs: object = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    unstated_unit: bool = False

    @staticmethod
    def from_records(name: str, records: Sequence[Mapping[str, object]], row_word: str) -> "Table":
        """Return the table that has one row for each mapping of attributes."""
        names = (key for key in dict.fromkeys(chain.from_iterable(records)) if isinstance(key, str))
        columns = LazyColumns(names, lambda column: (record.get(column) for record in records))
        return Table(name, columns, range(1, len(records) + 1), row_word)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def header(self) -> tuple[str, ...]:
        """The columns' names."""
        return tuple(self.columns)

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for column in self.columns:
            found.setdefault(heading_key(column), []).append(column)
        return found

    def where(self, *indices: int) -> str:
        """Return words that lead a person to the given rows, such as ``edges.csv, rows 4, 9``."""
        plural = "s" if len(indices) > 1 else ""
        return f"{self.name}, {self.row_word}{plural} {listed([self.rows[index] for index in indices])}"

    def take(self, indices: Sequence[int]) -> "Table":
        """Return the table with only the given rows."""
        columns = LazyColumns(self.columns, lambda column: map(self.columns[column].__getitem__, indices))
        return replace(self, columns=columns, rows=[self.rows[index] for index in indices])

    def matching(self, usual: Iterable[str]) -> list[str]:
        """Return the columns that bear one of the usual names, which are spelled as `heading_key` leaves them."""
        return [column for key in usual for column in self._by_key.get(key, ())]

    def named(self, chosen: str, option: str) -> str:
        """Return the column that a person chose, by its name in any case or by its position from 1."""
        if chosen in self.columns:
            return chosen
        alike = self.matching([heading_key(chosen)])
        if len(alike) == 1:
            return alike[0]
        if chosen.isdecimal() and 1 <= int(chosen) <= len(self.columns):
            return self.header[int(chosen) - 1]
        raise self.choice(f"has no column {chosen!r}", option)

    def find(self, usual: Collection[str], *, option: str, chosen: str | None = None) -> str | None:
        """Return the chosen column, else the one with a usual name and some content, else None.

        Raises `ColumnChoiceError` for `option` when several have usual names and differ.
        """
        if chosen is not None:
            return self.named(chosen, option)
        found = [column for column in self.matching(map(heading_key, usual)) if any(self.columns[column])]
        if any(self.columns[column] != self.columns[found[0]] for column in found[1:]):
            raise self.choice(f"has several columns that could be meant ({listed(found)})", option)
        return found[0] if found else None

    def require(self, usual: Collection[str], *, option: str, what: str, chosen: str | None = None) -> str:
        """Return the column that `find` gives. Without one, ask which column holds `what`."""
        column = self.find(usual, option=option, chosen=chosen)
        if column is None:
            raise self.choice(f"does not show which column holds {what}", option)
        return column

    def choice(self, problem: str, *options: str) -> ColumnChoiceError:
        """Return the error that asks a person to settle `options` from this table's columns."""
        named = [part for option in options for part in (" and ", Named(option))][1:]
        message = Message(f"{self.name} ", problem, ". Choose with ", *named, f", from: {listed(self.header, 30)}.")
        return ColumnChoiceError(message, options=options, columns=self.header)

    def ids(self, column: str, *, allow_blank: bool = False) -> list[str]:
        """Return a column of ids, as spelled except that ``12.0`` is ``12``. As a rule, every row must have one."""
        cells = self.columns[column]
        if all(map(str.isalnum, cells)):
            return cells
        if not allow_blank and "" in cells:
            empty = [index for index, cell in enumerate(cells) if not cell]
            raise InputError(f"{self.where(*empty)}: {column!r} has no node id. Fill it in or delete the row.")
        changed = {}
        for cell in dict.fromkeys(filterfalse(str.isalnum, cells)):
            if cell in _SPREADSHEET_ERRORS:
                raise InputError(f"{self.where(cells.index(cell))}: {cell} is a failed formula, not an id. Correct it.")
            if (plain := normalise_id(cell)) is None:
                raise InputError(
                    f"{self.where(cells.index(cell))}: the id {cell} has been rounded, so different nodes may now "
                    "share it. Export the file again with the id columns formatted as text."
                )
            if plain != cell:
                changed[cell] = plain
        return [changed.get(cell, cell) for cell in cells] if changed else cells

    def numbers(self, column: str) -> FloatArray:
        """Return a column of numbers, NaN where missing. Decimal commas and thousands marks are understood."""
        cells = self.columns[column]
        plain = plain_numbers(cells)
        if plain is not None and (self.usual_mark != "," or decimal_mark(cells) == "."):
            return np.where(np.isfinite(plain), plain, np.nan)
        mark = decimal_mark(cells) or self._mark_elsewhere or self._assumed_mark(column)
        values = [parse_number(cell, mark) for cell in cells]
        if None in values:
            index = values.index(None)
            raise InputError(
                f"{self.where(index)}: {cells[index][:80]!r} in {column!r} is not a number. "
                "Correct it, or choose another column."
            )
        parsed = np.array(values, dtype=np.float64)
        return np.where(np.isfinite(parsed), parsed, np.nan)

    def doubtful_point(self, column: str) -> int | None:
        """Return a row whose point is read as a decimal, though the file's semicolons suggest that it is not one."""
        cells = self.columns[column]
        if self.usual_mark != "," or decimal_mark(cells) or self._mark_elsewhere:
            return None
        return next((index for index, cell in enumerate(cells) if "." in cell and looks_numeric(cell)), None)

    def numeric_columns(self, *, without: Collection[str] = ()) -> dict[str, FloatArray]:
        """Return every column, other than those in `without`, that holds numbers and nothing else."""
        found = {}
        for column in self.columns:
            if column in without or not any(map(looks_numeric, self.columns[column])):
                continue
            try:
                found[column] = self.numbers(column)
            except InputError:
                continue
        return found

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        marks = {decimal_mark(cells[:_SAMPLE_ROWS]) for cells in self.columns.values()} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _assumed_mark(self, column: str) -> str:
        cells = self.columns[column]
        index = next((index for index, cell in enumerate(cells) if "," in cell and looks_numeric(cell)), None)
        if index is None:
            return "."
        if self.usual_mark:
            return self.usual_mark
        raise InputError(
            f"{self.where(index)}: the comma of {cells[index]!r} in {column!r} could mark decimals or thousands. "
            "Save the file with decimal points and no thousands marks."
        )
