"""What a column of numbers is, by its heading and its cells: only a count can be added up."""

import re
from collections.abc import Collection, Sequence
from enum import Enum

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.tabular.headings import NOT_DEMAND, heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.errors import ColumnChoiceError, Message, Named

USUAL = ("population", "pop", "residents", "people", "inhabitants", "households", "jobs", "employment", "demand")
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
MAX_TOTAL = 2.0**53

_POPULATION = (
    *("population", "totalpopulation", "populationtotal", "pop", "totalpop", "totpop", "poptotal", "totp"),
    *("poblacion", "populacao", "popolazione", "einwohner", "bevolkerung"),
)
_CODES = re.compile(
    r"(geo|zone|tract|block|cell|hex|grid|feature)?id\d*|.*(code|fips)\d*|zip\d?|zcta.*|plz|ags|insee(com)?|cusec"
    r"|(state|county|place|cousub|tract|block|blkgrp|puma|ua|taz)(fp|ce|ns)\d*|(geo)?cod(igo|setor|mun)\w*"
)
_CODE_WORDS = frozenset({"id", "code", "cod", "cd", "geoid", "fips"})
_LABELS = re.compile(
    r"year|zone|tract|taz|state|county|block(group)?|district|ward|row|col(umn)?|left|right|top|bottom|unnamed\d*"
    r"|(shape)?(area|leng|length|perimeter)(km2?|m2?|ha|sqkm|sqmi)?|a(land|water)\d*|intpt(lat|lon)\d*|[xy]mp\d+k?m"
)
_AREA_UNITS = (
    (r"km2|sqkm|kmsq|squarekilomet(re|er)s?|qkm", 1e6),
    (r"mi2|sqmi(les?)?|squaremiles?", 2_589_988.11),
    (r"ha|hectares?", 1e4),
    (r"acres?", 4046.856),
    (r"m2|sqm|squaremet(re|er)s?", 1.0),
)
_DENSITY = re.compile(r"^(pop)?dens\d*$|densit|densid|dichte")
_RATE_WORDS = frozenset(
    {"median", "mean", "avg", "average", "pct", "perc", "percent", "percentage", "share", "rate", "ratio", "per"}
    | {"moe", "margin", "rank", "index", "decile", "quintile", "percentile"}
)
_MONEY_WORDS = frozenset({"income", "rent", "price", "wage", "salary"})
_COUNTED_WORDS = frozenset({"low", "lower", "middle", "high", "below", "under", "households", "residents", "people"})
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*")
_NO_DATA = (-99, -200, -999, -9999, -32767, -32768, -99999, -999999, -666666666, -888888888, -999999999)
_SHORTEST_CODE = 5


class Kind(Enum):
    """What some numbers are, in the words of a message."""

    COUNT = "a count"
    DENSITY = "a density"
    RATE = "a rate or an average"
    CODE = "a code"
    LABEL = "a label or a measurement"


def kind_of(heading: str, cells: Sequence[str] = ()) -> Kind:
    """Return what a column holds.

    >>> [kind_of(name).name for name in ("low_income_households", "median_income", "TRACTCE20", "pop_per_km2")]
    ['COUNT', 'RATE', 'CODE', 'DENSITY']
    """
    key, words = heading_key(heading), {word.lower() for word in _WORD.findall(heading)}
    if key in USUAL or key in _POPULATION:
        return Kind.COUNT
    if _CODES.fullmatch(key) or words & _CODE_WORDS:
        return Kind.CODE
    if key in NOT_DEMAND or _LABELS.fullmatch(key) or "area" in words:
        return Kind.LABEL
    if any(_DENSITY.search(word) for word in words) or density_unit(heading):
        return Kind.DENSITY
    if words & _RATE_WORDS or "%" in heading or (words & _MONEY_WORDS and not words & _COUNTED_WORDS):
        return Kind.RATE
    return Kind.LABEL if _look_like_codes(cells) else Kind.COUNT


def density_unit(heading: str) -> float | None:
    """Return the square metres that a density is per, if its heading says."""
    key = heading_key(heading.replace("/", " per "))
    for unit, square_metres in _AREA_UNITS:
        # "pop_km2" is a density, but "pop_ha" and "pop_m2" could be anything.
        lead = "[a-z]" if square_metres >= 1e6 else "(per|dens[a-z]*)"
        if re.search(rf"{lead}({unit})(\d{{4}})?$", key):
            return square_metres
    return None


def no_data_codes(values: FloatArray) -> BoolArray:
    """Mark the negative numbers that grids and censuses write for "no data"."""
    return np.isin(values, _NO_DATA) | (values <= -(2**31 - 1))


def leading(labels: Collection[str], chosen: str | None, problem: str) -> str:
    """Return the chosen label, else the only one, else the population. Otherwise ask, saying `problem`."""
    if chosen in labels:
        return str(chosen)
    if chosen is None and len(labels) == 1:
        return next(iter(labels))
    for key in _POPULATION if chosen is None else (heading_key(chosen),):
        if len(alike := [label for label in labels if heading_key(label) == key]) == 1:
            return alike[0]
    raise column_choice(problem, labels)


def column_choice(problem: str, columns: Collection[str]) -> ColumnChoiceError:
    """Return the error that asks a person which column holds the demand."""
    message = Message(
        problem, ". Choose the demand with ", Named("demand_column"), f", from: {listed(list(columns), 30)}."
    )
    return ColumnChoiceError(message, options=["column"], columns=list(columns))


def _look_like_codes(cells: Sequence[str]) -> bool:
    """Codes keep their leading zeros, or are long and start alike, as those of one city's zones do."""
    if len(set(map(len, cells))) != 1 or not all(map(str.isdecimal, cells)):
        return False
    padded = len(cells[0]) > 1 and min(cells).startswith("0")
    distinct = len(set(cells)) == len(cells) > 1
    return padded or (distinct and len(cells[0]) >= _SHORTEST_CODE and min(cells)[:3] == max(cells)[:3])
