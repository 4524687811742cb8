"""OpenStreetMap's tags where an export packs them into one column, as GDAL and QGIS do in ``other_tags``."""

import re
from collections.abc import Iterator
from dataclasses import replace

from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.cleaning.traffic.tags import WAY_KEYS

_PACKED_COLUMNS = ("othertags", "alltags", "tags")
# Only these are unpacked. Others, such as "length", "from" and "to", would be taken for columns with another meaning.
_KEYS = WAY_KEYS | {"highway", "name", "area", "bridge", "tunnel", "power", "waterway", "aerialway"}
_QUOTED = r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
# PostgreSQL's hstore has "key"=>"value". JSON and Python have a colon.
_TAG = re.compile(rf"""["']([\w:]+)["']\s*(?:=>|:)\s*{_QUOTED}""")
_WHOLE_ENDING = re.compile(r"""[^>]["']$|}$|NULL$""")


def packed_columns(table: Table) -> list[str]:
    """Return the columns that hold packed tags."""
    return [column for column in table.matching(_PACKED_COLUMNS) if any(map(_TAG.search, table.columns[column]))]


def unpack_tags(table: Table) -> Table:
    """Return the table with a column for each packed tag that tells of a street. A cell of its own comes first."""
    unpacked: dict[str, list[str]] = {}
    column_of = {key: next(iter(table.matching([heading_key(key)])), key) for key in _KEYS}
    warnings = list(table.warnings)
    for packed in packed_columns(table):
        cells = table.columns[packed]
        for row, cell in enumerate(cells):
            for key, value in _tags(cell):
                column = column_of[key]
                if column not in unpacked:
                    unpacked[column] = list(table.columns.get(column) or [""] * len(table))
                unpacked[column][row] = unpacked[column][row] or value
        if cut := [row for row, cell in enumerate(cells) if "=>" in cell and not _WHOLE_ENDING.search(cell)]:
            warnings.append(
                f"{table.where(*cut)}: {packed!r} is cut short, as in a shapefile, so a one-way tag may be lost. "
                "Export a GeoPackage or GeoJSON instead."
            )
    columns = LazyColumns((*table.columns, *unpacked), lambda name: unpacked.get(name) or table.columns[name])
    return replace(table, columns=columns if unpacked else table.columns, warnings=tuple(dict.fromkeys(warnings)))


def _tags(cell: str) -> Iterator[tuple[str, str]]:
    for key, quoted in _TAG.findall(cell):
        if key in _KEYS:
            yield key, re.sub(r"""\\(["'\\])""", r"\1", quoted[1:-1])
