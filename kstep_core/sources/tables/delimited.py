"""Text split into rows of cells, by whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from kstep_core.errors import InputError

Row = tuple[int, list[str]]

WHITESPACE = " "

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 200
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_COMMENT = re.compile(r'\s*"?(#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)|%|//)')
_SPACED_COMMENT = re.compile(r'\s*"?(#+\s|#+$|%|//)')
_ID_WITH_HASH = re.compile(r'^#?\w+[,;\t ]"?#\w', re.MULTILINE)
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*[^\s,]+ +[^\s,]+( +-?\d+(,\d+)?)+\s*")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\{\}|\{\'.*)|(\S+)')


class DelimitedText:
    """The rows of a text table. `comments` gathers the comment lines, as rows, while they are read."""

    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        self._comment = _SPACED_COMMENT if _ID_WITH_HASH.search(text[:100_000]) else _COMMENT
        self._hint = _EXCEL_HINT.match(text)
        self.comments: list[Row] = []
        sample = (line for _, line in self._lines() if line.strip() and not self._comment.match(line))
        self.delimiter = self._hint[1] if self._hint else _find_delimiter(list(islice(sample, _SAMPLE_LINES)))

    def _lines(self) -> Iterator[tuple[int, str]]:
        lines = enumerate(map(re.Match.group, _LINE.finditer(self._text)), start=1)
        return islice(lines, 1 if self._hint else 0, None)

    def __iter__(self) -> Iterator[Row]:
        lines = self._lines()
        for number, line in lines:
            if line[0] in '#%/" \t' and self._comment.match(line):
                self.comments.append((number, _split_line(line.strip().lstrip("#%/ "), self.delimiter)))
            elif self.delimiter == WHITESPACE or '"' not in line:
                yield number, _split_line(line, self.delimiter)
            else:
                yield number, self._split_quoted(number, line, lines)

    def _split_quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        """Split a row that has quotes, taking more lines while a quoted cell is open.

        The csv module caps the size of a cell process-wide, below that of a long WKT shape.
        """
        cells, start, first_line = [], 0, line
        unclosed = f"{self._name}, row {number}: a quote is never closed. Close or remove it."
        while True:
            end = line.find(self.delimiter, start)
            cell = line[start : end if end >= 0 else None].strip()
            if cell.startswith('"'):
                pieces, start = [], line.index('"', start) + 1
                while (close := line.find('"', start)) < 0 or line[close + 1 : close + 2] == '"':
                    pieces.append(line[start : close + 1 if close >= 0 else None])
                    line, start = (line, close + 2) if close >= 0 else (next(rest, (0, ""))[1], 0)
                    if not line:
                        raise InputError(unclosed)
                end = line.find(self.delimiter, close)
                after = line[close + 1 : end if end >= 0 else None]
                if after.strip() and line is not first_line:
                    raise InputError(unclosed)
                cell = "".join((*pieces, line[start:close], after)).strip()
            cells.append(cell)
            if end < 0:
                return cells
            start = end + 1


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter != WHITESPACE:
        return [cell.strip() for cell in line.split(delimiter)]
    grouped = '"' in line or "{" in line
    cells = ["".join(groups) for groups in _SPACED_CELL.findall(line)] if grouped else line.split()
    return cells[: cells.index("#")] if "#" in cells else cells


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter that gives most lines the same number of cells. Commas yield, as they also mark decimals."""
    lines = [re.sub(r"\s\{('.*)?\}$|\s# .*", "", line.rstrip("\n")[:10_000]) for line in lines]
    widths = {mark: [len(next(csv.reader([line], delimiter=mark), ())) for line in lines] for mark in _DELIMITERS}
    agreeing = {mark: _most_alike(counts) for mark, counts in widths.items()}
    best = next(mark for mark in _DELIMITERS if agreeing[mark] >= 0.8 * max(agreeing.values()))
    split = [width > 1 for width in widths[best]]
    if not agreeing[best] or (sum(split) < len(lines) / 2 and not all(split[-2:])):
        return WHITESPACE
    if best == "," and all(map(_SPACED_DECIMAL_COMMAS.fullmatch, lines[1:] or lines)):
        return WHITESPACE
    if best == "\t" and agreeing[best] < len(lines) == _most_alike(len(line.split()) for line in lines):
        return WHITESPACE
    return best


def _most_alike(widths: Iterable[int]) -> int:
    return max(Counter(width for width in widths if width > 1).values(), default=0)
