"""What a column of numbers is, by its heading and its cells: only a count can be added up."""

import re
from collections.abc import Collection, Sequence
from enum import Enum

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.tabular.cells import is_blank_number
from kstep_core.cleaning.tabular.headings import NOT_DEMAND, heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.errors import ColumnChoiceError, Message, Named

USUAL = ("population", "pop", "residents", "people", "inhabitants", "households", "jobs", "employment", "demand")
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
MAX_TOTAL = 2.0**53

CODED_POPULATION = (
    *("p1001n", "p001001", "p0010001", "dp10001c", "b01003001e", "b01001001e", "dp050001e", "s0101c01001e"),
    *("b01003001", "pop20", "pop10", "pop100"),
)
"""The US Census Bureau's names for the whole population."""

_POPULATION = (
    *("population", "totalpopulation", "populationtotal", "pop", "totalpop", "totpop", "poptotal", "totp"),
    *("poblacion", "populacao", "popolazione", "einwohner", "bevolkerung"),
    *CODED_POPULATION,
    *("allusualresidents", "allages", "allpersons", "residencetypetotalmeasuresvalue"),
)
_PEOPLE = re.compile(r"(total)?(residents|people|persons|inhabitants)|pop(ulation)?\d{2,4}|p\d\dpop")
_EUROSTAT_SEXES = {"T", "M", "F"}
_US_MARGINS = re.compile(r"(B|C|S|DP)\d\w*_\d{3,4}(M|PE|PM)")
_CODES = re.compile(
    r"(geo|zone|tract|block|cell|hex|grid|feature)?id\d*|.*(code|fips)\d*|zip\d?|zcta.*|plz|ags|insee(com)?|cusec"
    r"|(state|county|place|cousub|tract|block|blkgrp|puma|ua|taz)(fp|ce|ns)\d*|(geo)?cod(igo|setor|mun)\w*"
)
_CODE_WORDS = frozenset({"id", "code", "cod", "cd", "geoid", "fips"})
_LABELS = re.compile(
    r"year|zone|tract|taz|state|county|block(group)?|district|ward|row|col(umn)?|left|right|top|bottom|unnamed\d*"
    r"|(shape)?(area|leng|length|perimeter)(km2?|m2?|ha|sqkm|sqmi)?|a(land|water)\d*|intpt(lat|lon)\d*|[xy]mp\d+k?m"
    r"|(create)?date|timeperiod|landsurface|populated|bng[en]|lsad\d*|sumlev|(admin|geo|zone|mount|urbn|coast)?(level|type)|name\d+"
    r"|(?!(cov|pa|val|k|a|m)id\d*$)([a-z]{1,3}|[a-z]{2,4}u)id\d*|[a-z]+\d\dcd|[a-z]+(nr|kod|kode)"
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
_NO_DATA = (
    *(-99, -200, -32767, -32768, 2**31 - 1, 2**32 - 1, 999_999_999),
    *(-int(digit * count) for digit in "789" for count in range(3, 10)),
    *(-int(digit * 9) for digit in "2356"),  # The US Census Bureau's
    *(-997, -998, -9997, -9998, -99995, -99997, -99998),
)
_LEAST_FILL_VALUE = 1e20
_NO_DATA_MARK = re.compile(r"[:.*…–—/-]+|[\[(]?(x|c|d|f|n|s|u|z|np|n\.[ad]\.)[\])]?|: ?[a-z]{1,2}", re.IGNORECASE)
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
    if _US_MARGINS.fullmatch(heading):
        return Kind.RATE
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


def is_plain_count(heading: str) -> bool:
    """Return whether a heading alone shows that its column counts people, homes or jobs."""
    key = heading_key(heading)
    return key in USUAL or key in _POPULATION or key in ("housing10", "housing20") or bool(_PEOPLE.fullmatch(key))


def are_parent_codes(heading: str, cells: Sequence[str]) -> bool:
    """Return whether a column repeats a few long numbers that start alike, as the code of the region round it does."""
    if is_plain_count(heading) or {word.lower() for word in _WORD.findall(heading)} & {*USUAL, *_COUNTED_WORDS}:
        return False
    if len(set(map(len, cells))) != 1 or len(cells[0]) < 4 or not all(map(str.isdecimal, cells)):
        return False
    is_round = all(cell.endswith("00") for cell in cells)
    return 2 * len(set(cells)) <= len(cells) and min(cells)[:2] == max(cells)[:2] and not is_round


def no_data_codes(values: FloatArray) -> BoolArray:
    """Mark the numbers that grids and censuses write for "no data" or "confidential"."""
    return np.isin(values, _NO_DATA) | (values <= -(2**31 - 1)) | (np.isfinite(values) & (values >= _LEAST_FILL_VALUE))


def is_no_data_mark(cell: str) -> bool:
    """Return whether a cell is blank, or one of the signs that offices print in place of a number.

    >>> [is_no_data_mark(cell) for cell in (":", "(X)", "..", "[c]", "many")]
    [True, True, True, True, False]
    """
    return is_blank_number(cell) or _NO_DATA_MARK.fullmatch(cell) is not None


def people_among(labels: Collection[str]) -> str | None:
    """Return the label that counts the people, if one does."""
    people = [label for label in labels if _PEOPLE.fullmatch(heading_key(label))]
    return _population(labels) or (people[0] if len(people) == 1 else None)


def _population(labels: Collection[str]) -> str | None:
    for key in _POPULATION:
        if len(alike := [label for label in labels if heading_key(label) == key]) == 1:
            return alike[0]
    return "T" if _EUROSTAT_SEXES.issubset(labels) else None


def leading(labels: Collection[str], chosen: str | None, problem: str) -> str:
    """Return the chosen label, else the only one, else the population. Otherwise ask, saying `problem`."""
    if chosen in labels:
        return str(chosen)
    if chosen is None and len(labels) == 1:
        return next(iter(labels))
    if chosen is None and (population := _population(labels)):
        return population
    if (
        chosen is not None
        and len(alike := [label for label in labels if heading_key(label) == heading_key(chosen)]) == 1
    ):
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
