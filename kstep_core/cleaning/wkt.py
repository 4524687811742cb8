"""Geometry in a table's cells: WKT, or WKB in hexadecimal, as PostGIS writes it."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kstep_core.cleaning.tabular.cells import is_blank_number
from kstep_core.cleaning.tabular.headings import GEOMETRIES
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError

Geometries = NDArray[Any]

_WKT = re.compile(
    r"POINT|LINESTRING|MULTI|POLYGON|GEOMETRYCOLLECTION|SRID=|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLY", re.I
)
_HEX = re.compile(r"(?:\\x|0x)?(0[01][\da-f]{16,})", re.IGNORECASE)
_SRID = re.compile(r"SRID=([1-9]\d{0,8});", re.IGNORECASE)
_PLAIN = re.compile(r"[\w (),.+-]*", re.ASCII)
_HAS_SRID = 0x20000000
_LINE_TYPES = (2, 5, 8, 9, 11)


def wkt_column(table: Table) -> str | None:
    """Return the column that holds geometry as WKT or as hexadecimal WKB, if one does."""
    for column in table.matching(GEOMETRIES):
        if _WKT.match(first := _first_cell(table, column)) or _HEX.fullmatch(first):
            return column
    return None


def has_wkt_lines(table: Table) -> bool:
    """Return whether a table has a column of geometry with lines in it."""
    if (column := wkt_column(table)) is None:
        return False
    if coded := _HEX.fullmatch(_first_cell(table, column)):
        return (_wkb_number(coded[1], 1) & 0xFFFF) % 1000 in _LINE_TYPES
    return any(re.search("STRING|COMPOUNDCURVE|MULTICURVE", cell[:40].upper()) for cell in table.columns[column])


def wkt_crs(table: Table) -> str | None:
    """Return the coordinate system that the first geometry names, as PostGIS's extended forms do."""
    if (column := wkt_column(table)) is None:
        return None
    first = _first_cell(table, column)
    if (coded := _HEX.fullmatch(first)) and _wkb_number(coded[1], 1) & _HAS_SRID and _wkb_number(coded[1], 5):
        return f"EPSG:{_wkb_number(coded[1], 5)}"
    return f"EPSG:{named[1]}" if (named := _SRID.match(first)) else None


def read_wkt(table: Table) -> Geometries | None:
    """Return the geometry of each row, None where it has none, or None when no column holds geometry.

    Curves become lines with many corners.
    """
    column = wkt_column(table)
    if column is None:
        return None
    import shapely

    cells = [None if is_blank_number(cell) else cell.rpartition(";")[2] for cell in table.columns[column]]
    for index, cell in enumerate(cells):
        # GEOS recurses into nested collections, and deep nesting would overflow its stack.
        if cell and cell[0] not in "Ll" and cell.upper().count("COLLECTION") > 1:
            raise InputError(f"{table.where(index)}: {column!r} nests collections. Save it as plain lines.")
    is_hex = _HEX.fullmatch(_first_cell(table, column)) is not None
    if is_hex:
        geometries = _through_gdal([coded[1] if (coded := _HEX.fullmatch(cell or "")) else None for cell in cells])
    elif any(cell and cell[0] not in "LlPp" and re.search("CURVE|CIRCULAR|SURFACE", cell.upper()) for cell in cells):
        geometries = _through_gdal(cells)
    else:
        with np.errstate(invalid="ignore", over="ignore"):
            geometries = shapely.from_wkt(np.array(cells, dtype=object), on_invalid="ignore")
    broken = [index for index in np.flatnonzero(shapely.is_missing(geometries)).tolist() if cells[index]]
    if broken:
        kind = "WKB" if is_hex else "WKT"
        raise InputError(f"{table.where(*broken)}: {column!r} is not whole {kind}. Correct it, or empty the cell.")
    return geometries


def _first_cell(table: Table, column: str) -> str:
    return next((cell for cell in table.columns[column] if not is_blank_number(cell)), "")


def _wkb_number(coded: str, offset: int) -> int:
    return int.from_bytes(bytes.fromhex(coded[2 * offset : 2 * offset + 8]), "little" if coded[1] == "1" else "big")


def _through_gdal(cells: Sequence[str | None]) -> Geometries:
    """Return the geometries as GDAL reads them. It knows curves and PostGIS's WKB, and sees only text checked here."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    import pyogrio.raw
    import shapely

    texts = (" ".join((cell or "").split()) for cell in cells)
    rows = "".join(f'1,"{text if _PLAIN.fullmatch(text) else ""}"\n' for text in texts)
    with TemporaryDirectory(prefix="kstep-") as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "shapes.csv"
        path.write_text(f"row,shape\n{rows}", encoding="ascii")
        coded = pyogrio.raw.read(
            f"CSV:{path}", columns=[], force_2d=True, GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE=-1
        )[2]
        return shapely.from_wkb(coded, on_invalid="ignore")
