"""Text split into rows of cells, by whatever separates them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from kstep_core.cleaning.tabular.headings import KNOWN, heading_key
from kstep_core.errors import InputError

Row = tuple[int, list[str]]

WHITESPACE = " "

_DELIMITERS = ("\t", ";", "|", ",", "，")
_SAMPLE_LINES = 200
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_COMMENT = re.compile(r'\s*"?(#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)|%|//)')
_SPACED_COMMENT = re.compile(r'\s*"?(#+\s|#+$|%|//)')
_ID_WITH_HASH = re.compile(r'^#?\w+[,;\t ]"?#\w', re.MULTILINE)
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*[^\s,]+ +[^\s,]+( +-?\d+(,\d+)?)+\s*")
_QUOTED_CELL = re.compile(r'(?<![^\s;|,])"[^"]*+(?:""[^"]*+)*+"(?![^\s;|,])')
_DECIMAL_OR_PROSE = re.compile(r"[^,]*|\s*[-+−]?[\d.'’ ]*,\d+(?:[eE][-+]?\d+)?\s*|.*[^\W\d].*\(.*|[^,]*(?:, [^,]*)+")
_TWO_NUMBERS = re.compile(r"\s*\d+ +\d+ ")
_GTFS_IDS = frozenset({"stopid", "routeid", "tripid", "shapeid", "serviceid", "agencyid"})
_FREE_TEXT = frozenset({"name", "stopname", "label", "address"})
_MOST_TITLES = 20
_SPACED_CELL = re.compile(r'"([^"]*)"|(\{\}|\{\'.*)|(\S+)')


class DelimitedText:
    """The rows of a text table. `comments` gathers the comment lines, as rows, while they are read.

    `doubtful` gathers the numbers of those that could as well be rows of the table.
    """

    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        self._comment = _SPACED_COMMENT if _ID_WITH_HASH.search(text[:100_000]) else _COMMENT
        self._hint = _EXCEL_HINT.match(text)
        self.comments: list[Row] = []
        self.doubtful: list[int] = []
        opening = [(number, line) for number, line in islice(self._lines(), 5 * _SAMPLE_LINES) if line.strip()]
        sample = (line for _, line in self._lines() if line.strip() and not self._comment.match(line))
        self.delimiter = self._hint[1] if self._hint else _find_delimiter(list(islice(sample, _SAMPLE_LINES)))
        self._first_row, self._width, self._marks_are_data = self._find_first_row(opening)

    def _find_first_row(self, opening: list[tuple[int, str]]) -> tuple[int, int, bool]:
        """Return the first row's number and width, and whether rows under it may start with a comment's mark.

        They may in GTFS, which has no comments, in a column of names, and where every row does.
        """
        rows = [(number, self._width_of(line), line) for number, line in opening]
        width = Counter(width for _, width, _ in reversed(rows)).most_common(1)[0][0] if rows else 0
        rows = [row for row in rows if row[1] == width]
        place = next((place for place, row in enumerate(rows) if not self._comment.match(row[2])), None)
        if place is None or width < 2 or self.delimiter == WHITESPACE:
            return 0, 0, False
        keys = [heading_key(cell[:80]) for cell in rows[place][2].split(self.delimiter)]
        below = [
            bool(self._comment.match(line) and not _SPACED_COMMENT.match(line)) for _, _, line in rows[place + 1 :]
        ]
        all_marked = bool(below) and all(below) and not any(map(str.isdigit, keys))
        return rows[place][0], width, not _GTFS_IDS.isdisjoint(keys) or keys[0] in _FREE_TEXT or all_marked

    def _width_of(self, line: str) -> int:
        return _QUOTED_CELL.sub("", line).count(self.delimiter) + 1

    def _is_comment(self, number: int, line: str) -> bool:
        if not self._comment.match(line):
            return False
        if number > self._first_row and self._width_of(line) == self._width:
            if self._marks_are_data:
                return False
            if not _SPACED_COMMENT.match(line):
                self.doubtful.append(number)
        return True

    def _lines(self) -> Iterator[tuple[int, str]]:
        lines = enumerate(map(re.Match.group, _LINE.finditer(self._text)), start=1)
        return islice(lines, 1 if self._hint else 0, None)

    def __iter__(self) -> Iterator[Row]:
        lines = self._lines()
        for number, line in lines:
            if line[0] in '#%/" \t' and self._is_comment(number, line):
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
    """Return the delimiter that gives a consistent table. What is in quotes does not count."""
    lines = _QUOTED_CELL.sub(lambda cell: cell[0] if cell[0][1:-1].isidentifier() else "text", "".join(lines)).split(
        "\n"
    )
    lines = [re.sub(r"\s\{('.*)?\}$|\s# .*", "", line[:10_000]) for line in lines if line.strip()]
    widths = {mark: [line.count(mark) + 1 for line in lines] for mark in _DELIMITERS}
    agreeing = {mark: _most_alike(counts) for mark, counts in widths.items()}
    if _is_spaced(lines):
        return WHITESPACE
    for mark in _DELIMITERS:
        if 2 * sum(width > 1 for width in widths[mark]) > len(lines) and _heads_table(lines, mark):
            return mark
    best, *rivals = (mark for mark in _DELIMITERS if agreeing[mark] >= 0.8 * max(agreeing.values()))
    if "," in rivals and agreeing[best]:
        # Commas yield where they only mark decimals, or pauses in text. Otherwise the more consistent one wins.
        cells = (cell for line in lines if best in line for cell in line.split(best))
        fit = {mark: (agreeing[mark], max(widths[mark], key=widths[mark].count)) for mark in (best, ",")}
        if fit[","] > fit[best] and not all(map(_DECIMAL_OR_PROSE.fullmatch, cells)):
            best = ","
    split = [width > 1 for width in widths[best]]
    if not agreeing[best] or (sum(split) < len(lines) / 2 and not all(split[-2:])):
        return WHITESPACE
    if best == "," and all(map(_SPACED_DECIMAL_COMMAS.fullmatch, lines[1:] or lines)):
        return WHITESPACE
    if best == "\t" and agreeing[best] < len(lines) == _most_alike(len(line.split()) for line in lines):
        return WHITESPACE
    return best


def _is_header(cells: list[str]) -> bool:
    return sum(heading_key(cell[:80]) in KNOWN for cell in set(cells)) > 1


def _heads_table(lines: list[str], mark: str) -> bool:
    """Return whether an early line splits into usual headings, and into no fewer cells than most lines under it."""
    for place, line in enumerate(lines[:_MOST_TITLES]):
        if _is_header(line.split(mark)):
            return 2 * sum(0 < below.count(mark) <= line.count(mark) for below in lines[place:]) > len(lines) - place
    return False


def _is_spaced(lines: list[str]) -> bool:
    """Return whether spaces make an even table under a header or after two ids, whatever its other cells hold."""
    if not lines or len({len(line.split()) for line in lines}) > 1 or any("\t" in line for line in lines):
        return False
    is_bare = not any(mark in lines[0] for mark in _DELIMITERS)
    return (is_bare and _is_header(lines[0].split())) or (
        all(map(_TWO_NUMBERS.match, lines)) and not any(line.split()[2:3] in ([";"], ["|"], [","]) for line in lines)
    )


def _most_alike(widths: Iterable[int]) -> int:
    return max(Counter(width for width in widths if width > 1).values(), default=0)
