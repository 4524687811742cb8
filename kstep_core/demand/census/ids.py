"""The ids of zones, in one spelling, and the columns that may hold them."""

import re
import unicodedata
from collections.abc import Collection

from kstep_core.cleaning.tabular.cells import looks_numeric, normalise_id
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.demand.amounts.kinds import Kind, is_plain_count, kind_of

HEADINGS = ("geoid", "geocode", "wgeocode", "hgeocode", "gisjoin", "geographycode", "mnemonic")
"""Headings that mark a row as a census table's header."""

_AS_TEXT = re.compile(r"""="(.*)"|'(\d+)""")
_SUMMARY_LEVEL = re.compile(r"^\d{3}[0-9A-Z]{2,4}US(?=\w)")
_GISJOIN = re.compile(r"G(\d\d)0(\d{3})0(\d*)")
_CODE_AND_NAME = re.compile(r"([A-Z]{0,3}\d[0-9A-Z]*) ?: ?\D.*|(\d{5,}) \D.*")
_NUMBERING = re.compile(r".*(no|nr|num|number|key)")
_MEASURES = re.compile(r".*(area|length|leng|land|water|lat|lon|long)\d*|[xy]")
_US_PARTS = (("state", 2), ("county", 3), ("tract", 6), ("block", 4), ("blockgroup", 1))
_SAMPLE_ROWS = 200


def plain_id(cell: str) -> str:
    """Return an id without what offices and spreadsheets add to it or take from it. Empty if it was rounded away.

    >>> [plain_id(cell) for cell in ("1400000US06001400100", "6001400100.0", "G0600010400100")]
    ['6001400100', '6001400100', '6001400100']
    >>> [plain_id(cell) for cell in ("E01000001 : City of London 001A", "Ñuñoa", "6.0014E+13")]
    ['e01000001', 'nunoa', '']
    """
    if cell.isdecimal():
        return cell.lstrip("0") or "0"
    if wrapped := _AS_TEXT.fullmatch(cell) or _CODE_AND_NAME.fullmatch(cell):
        cell = wrapped[1] or wrapped[2] or ""
    if nhgis := _GISJOIN.fullmatch(cell):
        cell = "".join(nhgis.groups())
    cell = normalise_id(_SUMMARY_LEVEL.sub("", cell)) or ""
    if cell.isdecimal():
        return plain_id(cell)
    if not cell.isascii():
        cell = "".join(letter for letter in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(letter))
    return " ".join(cell.casefold().split())


def table_keys(table: Table, zone_headings: Collection[str]) -> dict[str, list[str]]:
    """Return the cells of each column that may name a table's zones. A column of amounts never does."""
    shared = set(map(heading_key, zone_headings))
    keys = _us_geoids(table)
    for place, column in enumerate(table.header):
        heading = heading_key(column)
        sample = [cell for cell in table.columns[column][:_SAMPLE_ROWS] if cell]
        is_text = 2 * sum(map(looks_numeric, sample)) < len(sample)
        is_code = kind_of(column, sample) in (Kind.CODE, Kind.LABEL) or _NUMBERING.fullmatch(heading)
        if _may_be_key(column) and (is_text or is_code or place == 0 or heading in shared):
            keys[column] = table.columns[column]
    return keys


def zone_keys(zones: Table, used: Collection[str]) -> dict[str, list[str]]:
    """Return the cells of each column that tells a boundary file's zones apart. `used` columns give positions."""
    columns = {name: zones.columns[name] for name in zones.header if name not in used and _may_be_key(name)}
    columns |= _us_geoids(zones)
    counts = {name: len(set(cells) - {""}) for name, cells in columns.items()}
    # A zone may be drawn as several features, but a column of the county that they lie in names no zone.
    least = max(counts.values(), default=0) / 2
    return {name: cells for name, cells in columns.items() if counts[name] > least}


def _may_be_key(column: str) -> bool:
    heading = heading_key(column)
    is_measure = _MEASURES.fullmatch(heading) and not heading.endswith(("outputarea", "statisticalarea"))
    return not is_plain_count(column) and not (is_measure and heading != "area")


def _us_geoids(table: Table) -> dict[str, list[str]]:
    """Return whole ids where the state, county, tract and block come apart, as from the US Census Bureau's API."""
    parts = [
        (found[0], digits)
        for name, digits in _US_PARTS
        if (found := table.matching([name, f"{name}fp", f"{name}ce", f"{name}a"]))
    ][:4]
    if [digits for _, digits in parts[:2]] != [2, 3]:
        return {}
    padded = ([cell.zfill(digits) for cell in table.columns[column]] for column, digits in parts)
    return {" + ".join(column for column, _ in parts): list(map("".join, zip(*padded, strict=True)))}
