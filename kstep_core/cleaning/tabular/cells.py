"""Ids, numbers and labels, out of the text that people and programs write for them."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from kstep_core.arrays import FloatArray, TextArray

_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,'’\s]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPING = re.compile(r"(?<=\d)['’\s](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))[.,]0+")
_SCIENTIFIC = re.compile(r"-?(\d(?:[.,]\d+)?)[eE]\+\d\d")
_QUOTED = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\"""")
_CONTROL = re.compile(r"(?:\x1b\[[\d;]*m|[\x00-\x1f\x7f])+")
_WIDE = {ord(wide): plain for wide, plain in zip("０１２３４５６７８９．，－＋", "0123456789.,-+", strict=True)}
WIDE_DIGIT = re.compile("[０-９]")
_NO_NUMBER = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "none", "null", "<na>"})
_EXACT_FLOATS = 2**53
_SPREADSHEETS_ROUND_FROM = 10**11


def cell_text(value: object) -> str:
    """Return a value as a table would spell it: empty when it is missing, and 12.0 as ``12``."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else narrow_number(value.strip())
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        if math.fabs(value) < _EXACT_FLOATS:
            return repr(float(value)).removesuffix(".0")
        return f"{value:.14E}"
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    return "" if value is None else str(value)


def normalise_id(text: str) -> str | None:
    """Return an id as spelled, less what a spreadsheet adds to a whole number. None if it was rounded away.

    >>> [normalise_id(text) for text in ("007", "12.0", "1e+05", "1.23457E+18")]
    ['007', '12', '100000', None]
    """
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if scientific := _SCIENTIFIC.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        if value == int(value):
            digits_given = sum(map(str.isdigit, scientific[1]))
            exact = abs(value) < _SPREADSHEETS_ROUND_FROM or (
                abs(value) < _EXACT_FLOATS and digits_given > value.adjusted()
            )
            return str(int(value)) if exact else None
    return text


def looks_numeric(text: str) -> bool:
    """Return whether a cell is a number in some country's spelling."""
    return _NUMBER.fullmatch(text) is not None


def narrow_number(text: str) -> str:
    """Return a number that was typed in full-width characters in plain ones. Other text stays as it is."""
    narrow = text.translate(_WIDE)
    return narrow if looks_numeric(narrow) else text


def is_blank_number(text: str) -> bool:
    """Return whether a cell is one of the ways to write that a number is missing."""
    return text.lower() in _NO_NUMBER


def plain_numbers(cells: Sequence[str]) -> FloatArray | None:
    """Return the cells as numbers, NaN where empty, or None unless a program could have written them all."""
    try:
        return np.array([float(cell or "nan") for cell in cells], dtype=np.float64)
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the first telling number shows. ``1,234`` and ``1.234`` tell nothing."""
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0 or not looks_numeric(cell):
            continue
        mark = cell[last]
        if not _GROUPED[mark].fullmatch(cell):
            if cell.count(mark) == 1:
                return mark
        elif cell.count(mark) > 1:
            return "," if mark == "." else "."
    return None


def parse_number(text: str, mark: str) -> float | None:
    """Return a number written with the given decimal mark: NaN if it is missing, None if it is no number.

    >>> parse_number("1.234,5", ","), parse_number("1 234.5", ".")
    (1234.5, 1234.5)
    """
    if is_blank_number(text):
        return math.nan
    if not looks_numeric(text):
        return None
    other = "," if mark == "." else "."
    whole, found, fraction = _GROUPING.sub("", text).replace("−", "-").partition(mark)
    if _GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    try:
        return float(f"{whole}.{fraction}" if found else whole.replace(",", "."))
    except ValueError:
        return None


def plain_labels(cells: Sequence[str], *, first_only: bool = False) -> TextArray:
    """Return labels as plain text. Where OSMnx wrote a list, its items are joined, or the first is taken."""
    plain = {cell: _plain_label(cell, first_only) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], dtype=object)


def _plain_label(text: str, first_only: bool) -> str:
    text = _CONTROL.sub(" ", text).strip()
    if text in ("nan", "None", "<NA>"):
        return ""
    if not (text.startswith(("['", '["', "[u'", '[u"')) and text.endswith("]")):
        return text
    items = [re.sub(r"""\\(['"\\])""", r"\1", single or double) for single, double in _QUOTED.findall(text)]
    return " / ".join(items[:1] if first_only else dict.fromkeys(items))
