"""A feed's file as batches of text columns, read a block at a time so that its size does not matter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.demand.gtfs.archive import Member
from kstep_core.errors import InputError, KstepError, Named
from kstep_core.run import Run
from kstep_core.sources.raw.limits import check_table
from kstep_core.sources.raw.text import guess_warning, likeliest_code_page

BLOCK_BYTES = 8_000_000

_LONGEST_ROW_BYTES = 1_000_000
_TITLE_LINES = 20
_LINES_IN_A_CELL = 50
_LINE = re.compile(rb"[^\r\n]*[\r\n]*")
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_CODE = re.compile(r"(\d{1,4})(?:[.,]0+)?")
_TIME = re.compile(r"(\d{1,3}):(\d\d?)(?::(\d\d?))?")


@dataclass
class Reader:
    """Reads files in one `encoding`, or their likeliest, and gathers the warnings. `total_bytes` scales progress."""

    encoding: str | None
    run: Run
    total_bytes: int
    read_bytes: int = 0
    _guesses: dict[str, str] = field(default_factory=dict)
    _faults: Counter[str] = field(default_factory=Counter)

    def tally(self, member: Member, fault: str, count: SupportsInt) -> None:
        """Count some of a file's rows that are at fault, for a warning."""
        self._faults[f"{member.name}: {fault}"] += int(count)

    def take_warnings(self) -> tuple[str, ...]:
        """Return the warnings so far, and forget them."""
        found = (*self._guesses.values(), *(f"{fault}: {n:,}." for fault, n in self._faults.items() if n))
        self._guesses, self._faults = {}, Counter()
        return found

    def batches(self, member: Member, needed: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pa.Table]:
        """Yield some columns under their GTFS names. An optional one that the file lacks is blank."""
        names = {heading_key(name): name for name in (*needed, *optional)}
        for batch in self.all_columns(member, set(map(heading_key, needed)), names):
            found = {names[heading_key(column)]: batch[column] for column in batch.column_names}
            if lacking := [name for name in needed if name not in found]:
                raise InputError(f"{member.name} has no column {lacking[0]}. Download the feed again, or correct it.")
            blank = pa.repeat("", len(batch))
            yield pa.table({name: found.get(name, blank) for name in names.values()})

    def records(self, member: Member | None, needed: Sequence[str], optional: Sequence[str] = ()) -> Iterator[tuple]:
        """Yield the rows of a small file, if the feed has it."""
        for batch in () if member is None else self.batches(member, needed, optional):
            yield from zip(*(trimmed(column).to_pylist() for column in batch.columns), strict=True)

    def all_columns(self, member: Member, marks: Collection[str], keys: Collection[str] = ()) -> Iterator[pa.Table]:
        """Yield the columns with the heading `keys`, or all. The header is the first line with one of `marks`."""
        header: list[str] = []
        for block in self._blocks(member):
            if not header:
                if not block.strip():
                    continue
                header, delimiter, block = _split_header(block, marks, member.name)
                first = {heading_key(name): name for name in reversed(header)}
                kept = [name for key, name in reversed(first.items()) if not keys or key in keys]
            yield _parse(block, header, kept, delimiter, member.name)

    def _blocks(self, member: Member) -> Iterator[bytes]:
        """Yield whole rows, in UTF-8."""
        rest, code_page = b"", self.encoding
        for chunk in self._chunks(member):
            block = rest + chunk.replace(b"\0", b"")
            end = _last_row_end(block) if chunk else len(block)
            block, rest = block[:end], block[end:]
            if len(rest) > _LONGEST_ROW_BYTES:
                raise InputError(f"{member.name} is not a table of text. Download the feed again.")
            if not _is_utf8(block):
                if code_page is None:
                    code_page = likeliest_code_page(block)
                    self._guesses[member.name] = guess_warning(member.name, code_page)
                try:
                    block = block.decode(code_page, errors="replace").encode()
                except LookupError as error:
                    raise InputError("Give ", Named("encoding"), " a known name, such as cp1252.") from error
            yield block if chunk else block.rstrip(b"\x1a")

    def _chunks(self, member: Member) -> Iterator[bytes]:
        """Yield a file's bytes without a byte-order mark, with UTF-16 turned into UTF-8, and then no bytes."""
        with member.open() as file:
            chunk = file.read(BLOCK_BYTES)
            wide = _wide_encoding(chunk)
            decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
            mark = codecs.BOM_UTF8
            while chunk:
                if self.run.cancelled:
                    raise KstepError("Reading the feed was stopped.")
                self.read_bytes += len(chunk)
                self.run.report(member.name, min(self.read_bytes / max(self.total_bytes, 1), 1))
                yield (decoder.decode(chunk).encode() if decoder else chunk).removeprefix(mark)
                chunk, mark = file.read(BLOCK_BYTES), b""
        yield b""


def trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return text without the spaces round it, or the quotes that a leading space kept in it."""
    bare = pc.ascii_trim(column, " \t")
    if not pc.any(pc.starts_with(bare, '"')).as_py():
        return bare
    unquoted = pc.replace_substring(pc.utf8_slice_codeunits(bare, 1, -1), '""', '"')
    still_quoted = pc.match_substring_regex(column, r'(?s)^[ \t]+".*"[ \t]*$')
    return pc.if_else(still_quoted, pc.ascii_trim(unquoted, " \t"), bare)


def code(text: str) -> int:
    """Return a small whole number such as a ``route_type``, or -1. A spreadsheet may have saved 3 as 3.0."""
    match = _CODE.fullmatch(text.strip(' \t"'))
    return int(match[1]) if match else -1


def codes(column: pa.ChunkedArray) -> Int32Array:
    """Return the `code` in each cell."""
    distinct = pc.unique(column)
    found = np.array([code(text) for text in distinct.to_pylist()], np.int32)
    return found[pc.index_in(column, distinct).to_numpy()]


def numbers_in(column: pa.ChunkedArray, ids: pa.Array) -> Int32Array:
    """Return the position of each cell among some ids, or -1."""
    return pc.index_in(trimmed(column), ids).fill_null(-1).to_numpy()


def floats(column: pa.ChunkedArray) -> FloatArray:
    """Return a column's numbers, NaN where there is none."""
    try:
        return column.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        cells = pc.replace_substring(trimmed(column), ",", ".")
        return pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, "nan").cast(pa.float64()).to_numpy()


def seconds(column: pa.ChunkedArray) -> FloatArray:
    """Return times such as ``25:10:00`` as seconds into the service day, NaN where there is none."""
    distinct = pc.unique(column)
    found = (_TIME.fullmatch(text.strip(' \t"')) for text in distinct.to_pylist())
    times = [3600 * int(t[1]) + 60 * int(t[2]) + int(t[3] or 0) if t else np.nan for t in found]
    return np.array(times, dtype=np.float64)[pc.index_in(column, distinct).to_numpy()]


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get((start[:1] == b"\0", start[1:2] == b"\0"))


def _is_utf8(block: bytes) -> bool:
    try:
        return block.isascii() or bool(block.decode())
    except UnicodeDecodeError:
        return False


def _last_row_end(block: bytes) -> int:
    """Return the last line's end that is outside quotes. Past a stray quote none is, and then the last will do."""
    newline = b"\n" if b"\n" in block else b"\r"
    last = end = block.rfind(newline) + 1
    quotes = block.count(b'"', 0, end)
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end
        start = block.rfind(newline, 0, end - 1) + 1
        quotes, end = quotes - block.count(b'"', start, end), start
    return last


def _split_header(block: bytes, marks: Collection[str], name: str) -> tuple[list[str], str, bytes]:
    """Return the headings, each made distinct, the delimiter, and what follows the header."""
    for line, _ in zip(_LINE.finditer(block), range(_TITLE_LINES), strict=False):
        text = line[0].decode()[:100_000].strip("\r\n")
        delimiter = max(",;\t|", key=text.count)
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
        if any(heading_key(cell) in marks for cell in cells):
            check_table(name, 1, len(cells))
            header = [f"{cell} ({n})" if cell in cells[:n] else cell for n, cell in enumerate(cells)]
            return header, delimiter, block[line.end() :]
    raise InputError(f"{name} does not start with the headings that GTFS gives it. Download the feed again.")


def _parse(block: bytes, header: list[str], kept: list[str], delimiter: str, name: str) -> pa.Table:
    types = dict.fromkeys(kept, pa.string())
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=header, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=types, include_columns=kept),
        )
    except pa.ArrowInvalid:
        # Real feeds leave out trailing cells, or add some, which only the slower reader forgives.
        reader = csv.reader(io.StringIO(block.decode(), newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [row for row in reader if len(row) > 1 or (len(header) == 1 and row)]
    except csv.Error as error:
        raise InputError(f"{name} has a quote that is never closed. Close or remove it.") from error
    places = {column: header.index(column) for column in kept}
    columns = {column: [row[at] if at < len(row) else "" for row in rows] for column, at in places.items()}
    return pa.table(columns, pa.schema(types))
