"""Shapefiles and GeoPackages, the two formats that GDAL opens for us.

GDAL picks a driver from a file's content, and some drivers read other files or URLs. So each file is
first shown to be what its ending says, and GDAL then sees only a copy of it, alone in a folder.
"""

import re
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio

from kstep_core.errors import InputError, Named
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.limits import check_bytes, check_counts
from kstep_core.sources.raw.text import guess_warning, likeliest_code_page

_SHAPEFILE_START = b"\0\0\x27\x0a"
_NO_CODE_PAGE = (b"\0", b"\x57")
_SQLITE_START = b"SQLite format 3\0"
_SPATIAL_INDEX = re.compile(r"""create virtual table\s+("[^"]+"|'[^']+'|\w+)\s+using\s+rtree\s*\(""", re.IGNORECASE)
_COMPUTED_COLUMN = re.compile(r"\bas\b\s*(\(|/\*|--)", re.IGNORECASE)


def read_shapefile(path: Path, encoding: str | None = None) -> Layer:
    """Return the features of a shapefile, whose other parts lie beside it."""
    parts = {
        other.suffix.lower(): other
        for other in sorted(path.parent.iterdir(), key=lambda other: other.stem == path.stem)
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in (".shx", ".dbf", ".prj", ".cpg")
    }
    with path.open("rb") as file:
        header = file.read(100)
    if not header.startswith(_SHAPEFILE_START):
        raise InputError(f"{path.name} is not a shapefile. Check that its ending matches its format.")
    if 2 * int.from_bytes(header[24:28]) > path.stat().st_size:
        raise InputError(f"{path.name} is cut short. Copy or export it again.")
    if ".shx" not in parts:
        raise InputError(f"{path.name} is only part of a shapefile. Add {path.stem}.shx, and its .dbf and .prj.")
    check_bytes(sum(part.stat().st_size for part in (path, *parts.values())), path.name)
    warnings = []
    if ".dbf" not in parts:
        warnings.append(f"{path.stem}.dbf is missing, so the shapes have no names or node ids. Add it to use them.")
    elif not encoding and ".cpg" not in parts:
        encoding = _unstated_encoding(parts[".dbf"])
        if encoding not in (None, "utf-8"):
            warnings.append(guess_warning(parts[".dbf"].name, str(encoding)))
    layer = _read_copy({".shp": path, **parts}, "ESRI Shapefile", "Shapefile", encoding=encoding)
    return layer._replace(table=replace(layer.table, warnings=tuple(warnings)))


def _unstated_encoding(dbf: Path) -> str | None:
    """Return the likeliest encoding of an attribute table, or None when its header names a code page."""
    data = dbf.read_bytes()
    if data[29:30] not in _NO_CODE_PAGE:
        return None
    records = data[int.from_bytes(data[8:10], "little") :]
    try:
        records.decode()
    except UnicodeDecodeError:
        return likeliest_code_page(records)
    return "utf-8"


def geopackage_layers(path: Path) -> dict[str, str]:
    """Return the geometry type of each layer, having checked that reading one runs none of the file's own SQL."""
    with path.open("rb") as file:
        if file.read(len(_SQLITE_START)) != _SQLITE_START:
            raise InputError(f"{path.name} is not a GeoPackage. Check that its ending matches its format.")
    remedy = "which could read other files. Export the layer to a new GeoPackage."
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            # SQLite builds its schema from the SQL alone, so that is what has to be checked.
            schema = [" ".join(str(sql).split()) for (sql,) in database.execute("SELECT sql FROM sqlite_master")]
            for sql in schema:
                if re.match(r"create\b(?! (unique )?(table|index|trigger|view)\b)", sql, re.IGNORECASE):
                    if not _SPATIAL_INDEX.match(sql):
                        raise InputError(f"{path.name} has a virtual table, {remedy}")
                elif sql.lower().startswith("create table") and _COMPUTED_COLUMN.search(sql):
                    raise InputError(f"{path.name} has a computed column, {remedy}")
            views = {row[1].lower() for row in database.execute("PRAGMA table_list") if row[2] == "view"}
            if any(view.startswith(("gpkg", "rtree_")) for view in views):
                raise InputError(f"{path.name} has a view in place of one of its own tables, {remedy}")
            database.execute("SELECT table_name FROM gpkg_contents LIMIT 1")
            rows = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns").fetchall()
    except sqlite3.Error as error:
        raise InputError(f"{path.name} is damaged, or is not a GeoPackage of features. Export it again.") from error
    layers = {str(layer): str(kind).upper() for layer, kind in rows}
    if viewed := [layer for layer in layers if layer.lower() in views]:
        raise InputError(f"The layer {viewed[0]!r} of {path.name} is a view, {remedy}")
    if not layers:
        raise InputError(f"{path.name} has no layer of features. Check that it is the right file.")
    return layers


def read_geopackage(path: Path, layer: str) -> Layer:
    """Return one of the layers that `geopackage_layers` lists."""
    return _read_copy({".gpkg": path}, "GPKG", "GeoPackage", layer=layer)


def _read_copy(parts: Mapping[str, Path], driver: str, format: str, **keywords: Any) -> Layer:
    """Read a copy of a file's parts, the main one first. Its plain name holds nothing that GDAL would interpret."""
    ending, path = next(iter(parts.items()))
    with TemporaryDirectory(prefix="kstep-") as folder:
        for part_ending, part in parts.items():
            shutil.copyfile(part, Path(folder) / f"layer{part_ending}")
        copy = Path(folder) / f"layer{ending}"
        try:
            info = pyogrio.read_info(copy, **keywords)
            if info["driver"] != driver:
                raise InputError(f"{path.name} is not a {format}. Check that its ending matches its format.")
            check_counts(path.name, rows=info["features"])
            frame = pyogrio.read_dataframe(
                copy, force_2d=True, on_invalid="ignore", datetime_as_string=True, **keywords
            )
            return Layer.from_frame(path.name, format, frame)
        except InputError:
            raise
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"The text of {path.name} cannot be decoded. Give its ", Named("encoding"), ", such as cp1252."
            ) from error
        except Exception as error:  # pyogrio, pyproj and Shapely each have their own classes for a damaged file
            detail = str(error).replace(str(copy.with_suffix("")), path.stem).rstrip(".")
            raise InputError(f"{path.name} cannot be read as a {format} ({detail}). Export it again.") from error
