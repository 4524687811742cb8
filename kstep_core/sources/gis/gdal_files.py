"""Shapefiles, GeoPackages and File Geodatabases, the formats that GDAL opens for us.

GDAL picks a driver from a file's content, and some drivers read other files or URLs. So each file is
first shown to be what its ending says, and GDAL then sees only a copy of it, alone in a folder.
"""

import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import pyogrio

from kstep_core.errors import InputError, Named
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.limits import check_bytes, check_counts
from kstep_core.sources.raw.text import guess_warning, likeliest_code_page

_SHAPEFILE_START = b"\0\0\x27\x0a"
_NO_CODE_PAGE = (b"\0", b"\x57")
_SQLITE_START = b"SQLite format 3\0"
_LOGGED = b"\2\2"
_GEODATABASE_PART = re.compile(r"a[\da-f]{8}\.gdbtabl[ex](\.[cs]df)?", re.IGNORECASE)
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
    doubts = []
    if ".dbf" not in parts:
        doubts.append(f"{path.stem}.dbf is missing, so the shapes have no names or node ids. Add it to use them.")
    elif not encoding and ".cpg" not in parts:
        encoding = _unstated_encoding(parts[".dbf"])
        if encoding not in (None, "utf-8"):
            doubts.append(guess_warning(parts[".dbf"].name, str(encoding)))
    with _copied({f"layer{ending}": part for ending, part in {".shp": path, **parts}.items()}) as folder:
        layer = _read(folder / "layer.shp", path.name, "ESRI Shapefile", "Shapefile", encoding=encoding)
    return layer._replace(table=replace(layer.table, warnings=tuple(doubts)))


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


def geopackage_layers(path: Path, wanted: str | None = None) -> dict[str, str]:
    """Return the geometry type of each layer that is not a view. If a view is `wanted`, it is refused."""
    with path.open("rb") as file:
        if file.read(len(_SQLITE_START)) != _SQLITE_START:
            raise InputError(f"{path.name} is not a GeoPackage. Check that its ending matches its format.")
    if not _log_of(path).is_file():
        return _checked_layers(path, path.name, wanted)
    with _whole_geopackage(path) as copy:
        return _checked_layers(copy, path.name, wanted)


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


@contextmanager
def _whole_geopackage(path: Path) -> Iterator[Path]:
    """Yield a copy of a GeoPackage, with the edits that a program which has it open keeps in a log beside it."""
    parts = {"layer.gpkg": path} | ({"layer.gpkg-wal": _log_of(path)} if _log_of(path).is_file() else {})
    check_bytes(sum(part.stat().st_size for part in parts.values()), path.name)
    with _copied(parts) as folder:
        if len(parts) > 1:
            try:
                with closing(sqlite3.connect(folder / "layer.gpkg")) as database:
                    database.execute("PRAGMA trusted_schema = OFF")
                    database.execute("PRAGMA journal_mode = DELETE")
            except sqlite3.Error as error:
                raise InputError(f"{path.name} cannot be read while it is open. Close it, and try again.") from error
        yield folder / "layer.gpkg"


def read_only_uri(path: PurePath) -> str:
    """Return the URI that opens an absolute path in SQLite without writing anything.

    SQLite refuses a URI with a host, so the server of a Windows network drive has to stay in the path.

    >>> from pathlib import PureWindowsPath
    >>> [read_only_uri(PureWindowsPath(path)).partition("?")[0] for path in ("//office/gis/a #1.gpkg", "C:/a.gpkg")]
    ['file:////office/gis/a%20%231.gpkg', 'file:///C:/a.gpkg']
    """
    text = path.as_posix()
    if not text.startswith("/"):
        text = f"/{text}"
    return f"file://{quote(os.fsencode(text), safe='/:')}?mode=ro&immutable=1"


def _view_name(statement: str) -> str:
    """Return the name in a CREATE VIEW statement as SQLite reads it, without letting the statement run.

    The schema's own column of names need not agree with its SQL, and PRAGMA table_list needs SQLite 3.37.
    """
    names = []

    def watch(action: int, name: str | None, *_: str | None) -> int:
        if action != sqlite3.SQLITE_CREATE_VIEW:
            return sqlite3.SQLITE_OK
        names.append(str(name))
        return sqlite3.SQLITE_DENY

    with closing(sqlite3.connect(":memory:")) as scratch, suppress(sqlite3.Error):
        scratch.set_authorizer(watch)
        scratch.execute(statement)
    if not names:
        raise sqlite3.DatabaseError("A view has no name that can be read.")
    return names[0]


def _checked_layers(path: Path, name: str, wanted: str | None) -> dict[str, str]:
    """Return the layers, having checked that reading one runs none of the file's own SQL."""
    remedy = "which could read other files. Export the layer to a new GeoPackage."
    try:
        with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            # SQLite builds its schema from the SQL alone, so that is what has to be checked.
            views = set()
            for (statement,) in database.execute("SELECT CAST(sql AS TEXT) FROM sqlite_master").fetchall():
                sql = " ".join(str(statement).split())
                if re.match(r"create\b(?! (unique )?(table|index|trigger|view)\b)", sql, re.IGNORECASE):
                    if not _SPATIAL_INDEX.match(sql):
                        raise InputError(f"{name} has a virtual table, {remedy}")
                elif sql.lower().startswith("create table") and _COMPUTED_COLUMN.search(sql):
                    raise InputError(f"{name} has a computed column, {remedy}")
                elif sql.lower().startswith("create view"):
                    views.add(_view_name(statement).lower())
            if any(view.startswith(("gpkg", "rtree_")) for view in views):
                raise InputError(f"{name} has a view in place of one of its own tables, {remedy}")
            database.execute("SELECT table_name FROM gpkg_contents LIMIT 1")
            rows = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns").fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{name} is damaged, or is not a GeoPackage of features. Export it again.") from error
    layers = {str(layer): str(kind).upper() for layer, kind in rows}
    viewed = [layer for layer in layers if layer.lower() in views]
    if viewed and (wanted in viewed or len(viewed) == len(layers)):
        raise InputError(f"The layer {wanted if wanted in viewed else viewed[0]!r} of {name} is a view, {remedy}")
    if not layers:
        raise InputError(f"{name} has no layer of features. Check that it is the right file.")
    return {layer: kind for layer, kind in layers.items() if layer not in viewed}


def read_geopackage(path: Path, layer: str) -> Layer:
    """Return one of the layers that `geopackage_layers` lists."""
    with _whole_geopackage(path) as copy:
        # The file may have changed since it was checked.
        _checked_layers(copy, path.name, layer)
        found = _read(copy, path.name, "GPKG", "GeoPackage", layer=layer)
    with path.open("rb") as file:
        keeps_log = file.read(20)[18:] == _LOGGED
    if not keeps_log or _log_of(path).is_file():
        return found
    warning = (
        f"{path.name} may have been copied while a program had it open, and then lacks the latest edits. "
        f"Close it there first, or add {_log_of(path).name}."
    )
    return found._replace(table=replace(found.table, warnings=(warning,)))


def read_geodatabase(folder: Path, name: str, choose: Callable[[dict[str, str]], str]) -> Layer:
    """Return the layer of a File Geodatabase that `choose` picks by their geometry types."""
    parts = [part for part in folder.iterdir() if _GEODATABASE_PART.fullmatch(part.name) and part.is_file()]
    check_bytes(sum(part.stat().st_size for part in parts), name)
    with _copied({f"layer.gdb/{part.name.lower()}": part for part in parts}) as copies:
        copy = copies / "layer.gdb"
        with _explained(copy, name, "File Geodatabase"):
            kinds = {layer: kind.upper() for layer, kind in pyogrio.list_layers(copy) if kind}
        if not kinds:
            raise InputError(f"{name} has no layer of features. Check that it is the right file.")
        return _read(copy, name, "OpenFileGDB", "File Geodatabase", layer=choose(kinds))


@contextmanager
def _copied(parts: Mapping[str, Path]) -> Iterator[Path]:
    """Yield a folder with a copy of each part. Their plain names hold nothing that GDAL would interpret."""
    with TemporaryDirectory(prefix="kstep-") as folder:
        for name, part in parts.items():
            (Path(folder) / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(part, Path(folder) / name)
        yield Path(folder)


def _read(copy: Path, name: str, driver: str, format: str, **keywords: Any) -> Layer:
    with _explained(copy, name, format):
        info = pyogrio.read_info(copy, **keywords)
        if info["driver"] != driver:
            raise InputError(f"{name} is not a {format}. Check that its ending matches its format.")
        check_counts(name, rows=info["features"])
        frame = pyogrio.read_dataframe(copy, force_2d=True, on_invalid="ignore", datetime_as_string=True, **keywords)
        return Layer.from_frame(name, format, frame)


@contextmanager
def _explained(copy: Path, name: str, format: str) -> Iterator[None]:
    """Turn whatever goes wrong in GDAL into an error about the person's own file."""
    try:
        yield
    except InputError:
        raise
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"The text of {name} cannot be decoded. Give its ", Named("encoding"), ", such as cp1252."
        ) from error
    except Exception as error:  # pyogrio, pyproj and Shapely each have their own classes for a damaged file
        detail = str(error).replace(str(copy.with_suffix("")), Path(name).stem).rstrip(".")
        raise InputError(f"{name} cannot be read as a {format} ({detail}). Export it again.") from error
