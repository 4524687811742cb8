"""Where a table's header is, if it has one, and where its rows begin."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from kstep_core.cleaning.tabular.cells import looks_numeric
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.sources.tables.delimited import Row

_MOST_TITLE_ROWS = 20


class Layout(NamedTuple):
    """The header's cells, and how many of the first rows are titles and how many come before the data."""

    header: list[str] | None
    titles: int
    start: int


def find_layout(sample: Sequence[Row], comments: Sequence[Row], known: Collection[str]) -> Layout:
    """Return the layout that the first rows show. `known` are heading keys that mark a row as the header.

    A node's id comes up again in other rows, and a heading or a title does not. That tells a
    header ``u v`` from an edge between the nodes u and v.
    """
    rows = [cells for _, cells in sample]
    seen = Counter(cell for cells in set(map(tuple, rows)) for cell in set(cells) if cell)
    width = Counter(len(cells) for cells in reversed(rows)).most_common(1)[0][0]
    filled = Counter(sum(map(bool, cells)) for cells in reversed(rows)).most_common(1)[0][0]
    numeric = [
        column
        for column in range(width)
        if len(rows) > 1 and all(map(looks_numeric, _column(rows[min(len(rows) // 2, _MOST_TITLE_ROWS) :], column)))
    ]

    def is_title(cells: list[str]) -> bool:
        words = [cell for cell in cells if cell]
        is_odd = len(words) < min(2, filled) or len(cells) != width
        return is_odd and not looks_numeric(words[0]) and seen[words[0]] < 2

    for index, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        hits = [cell for cell in cells if heading_key(cell) in known and seen[cell] == 1]
        if index == len(rows) - 1 and not all(map(is_title, rows[:index])):
            break  # Under rows of data and above none, "u v" is data too.
        if len(hits) > 1 and (len(cells) >= width or not _is_prose(cells, hits)):
            later = rows[index + 1] if index + 1 < len(rows) else []
            if sum(heading_key(cell) in known for cell in later) <= len(hits):
                return Layout(cells, index, index + 1)
        if len(cells) == width and sum(seen[cell] > 1 or looks_numeric(cell) for cell in cells) > 1:
            break

    titles = 0
    while titles < min(len(rows) - 1, _MOST_TITLE_ROWS) and is_title(rows[titles]):
        titles += 1
    for number, cells in reversed(comments):
        above = number < sample[titles][0]
        hits = [cell for cell in cells if heading_key(cell) in known]
        # graph-tool heads its table of nodes with "# index", and then any attributes.
        if above and len(cells) == width and (len(hits) > 1 or cells[0] == "index"):
            return Layout(cells, titles, titles)
    start = titles
    while start < len(rows) - 1 and _heads_numbers(rows[start], rows[start + 1 :], numeric, seen):
        start += 1
    if start > titles:
        return Layout(rows[start - 1], start - 1, start)
    first = rows[titles]
    is_pandas_default = first == ["", *map(str, range(width - 1))]
    if titles == len(rows) - 1 and not first[0]:
        return Layout(first, titles, titles + 1)  # A matrix's header has a blank corner, which no edge has.
    named = any(len(key := heading_key(cell)) > 1 and key in known and seen[cell] == 1 for cell in first)
    return Layout(first, titles, titles + 1) if is_pandas_default or named else Layout(None, titles, titles)


def _column(rows: Sequence[list[str]], column: int) -> list[str]:
    return [cells[column] for cells in rows if column < len(cells) and cells[column]] or [""]


def _is_prose(cells: list[str], hits: list[str]) -> bool:
    return len(hits) < len(cells) / 2


def _heads_numbers(cells: list[str], below: Sequence[list[str]], numeric: list[int], seen: Counter[str]) -> bool:
    """Return whether a row is words alone, above columns of numbers or of ids with digits in them."""
    if any(looks_numeric(cell) or seen[cell] > 1 for cell in cells):
        return False
    if any(column < len(cells) and cells[column] for column in numeric):
        return True
    return not _has_digit("".join(cells)) and len(below) > 2 and all(map(_has_digit, _column(below, 0)))


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
