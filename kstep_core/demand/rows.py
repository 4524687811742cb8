"""The files that demand, stops and a person's own route come in: rows, and where each lies on a network."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.coordinates import WGS84, georeference, in_degree_range, parse_crs
from kstep_core.cleaning.tabular import headings
from kstep_core.cleaning.tabular.cells import normalise_id
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.cleaning.wkt import Geometries, read_wkt, wkt_column
from kstep_core.demand.amounts.kinds import TOTALS, Kind, kind_of
from kstep_core.demand.json_rows import json_table
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.geometry import coordinates, nearest_nodes
from kstep_core.network import Network, node_numbers
from kstep_core.sources.gis.features import FEATURE_ENDINGS, read_layer
from kstep_core.sources.raw.limits import check_file, unpack_stream, unpack_zip
from kstep_core.sources.tables.extra_rows import without_units
from kstep_core.sources.tables.sheets import TABLE_ENDINGS, read_sheets

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = (*TABLE_ENDINGS, ".xyz", *FEATURE_ENDINGS)
NEARBY_METRES = 2000

_ARCHIVE_ENDINGS = (".zip", ".kmz", ".gz", ".bz2")
NODE_IDS = ("nodeid", "node", "osmid", "nodeno", "junction", "junctionid", "vertex", "vertexid")
_DESCRIPTIONS = re.compile(r"metadata($|_)|table.(notes|title)|codebook", re.IGNORECASE)
_ANY_IDS = ("id", "label", "name", "n")
_LONGITUDES = (*headings.LONGITUDES, "shapeptlon", "longitud", "centroidlon", "intptlon", "intptlong", "blklondd")
_LATITUDES = (*headings.LATITUDES, "shapeptlat", "latitud", "centroidlat", "intptlat", "blklatdd")


class Rows(NamedTuple):
    """A table, with a geometry or None for each row when it has positions. `used` are the columns that gave them."""

    table: Table
    geometries: Geometries | None = None
    crs: object = None
    used: tuple[str, ...] = ()


def check_distance(max_distance: float) -> None:
    """Refuse a greatest distance from the streets that nothing could meet."""
    if not max_distance > 0:
        raise InputError(f"The greatest distance from a street is {max_distance}. Give a number of metres above 0.")


def read_rows(path: Path, *, known: tuple[str | None, ...] = (), prefer: str = "", encoding: str | None = None) -> Rows:
    """Return the rows of a table or a map file, which may be zipped.

    `known` are headings that mark a header. Of a GeoPackage's layers, the one whose type contains `prefer` is read.
    `encoding` is that of text which is not Unicode.
    """
    with unpacked(path) as files:
        return rows_among(files, path.name, known=known, prefer=prefer, encoding=encoding)


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """Yield the files in an archive, or else the file itself."""
    ending = path.suffix.lower()
    if ending not in _ARCHIVE_ENDINGS:
        yield [path]
        return
    with TemporaryDirectory(prefix="kstep-") as folder:
        yield [unpack_stream(path, Path(folder))] if ending in (".gz", ".bz2") else unpack_zip(path, Path(folder))


def rows_among(
    files: list[Path], name: str, *, known: tuple[str | None, ...], prefer: str = "", encoding: str | None
) -> Rows:
    """Return the rows of the one table or map file among those that `unpacked` gave for the file `name`."""
    if name.lower().endswith((".zip", ".kmz")):
        files = data_files(files)
        files = [file for file in files if file.suffix.lower() == ".shp"] or files
        if len(files) != 1:
            raise several_files(files, name)
    check_file(files[0])
    return _read_plain(files[0], known, prefer, unless_unicode(files[0], encoding))


def data_files(files: list[Path]) -> list[Path]:
    """Return an archive's tables and map files, less the paperwork that comes with them."""
    files = [file for file in files if file.suffix.lower() in ENDINGS]
    files = [file for file in files if not file.name.lower().startswith(("readme", "licen"))]
    return [file for file in files if not _DESCRIPTIONS.search(file.stem)] or files


def several_files(files: list[Path], name: str) -> InputError:
    """Return the error for an archive that does not hold exactly one table or map file."""
    held = f"several files ({listed([file.name for file in files])})" if files else "no table or map file"
    return InputError(f"{name} holds {held}. Give just the one that is meant.")


def frame_rows(frame: "pd.DataFrame", name: str) -> Rows:
    """Return the rows of a DataFrame or a GeoDataFrame, which messages call `name`."""
    from kstep_core.sources.frames import read_frame

    found = read_frame(frame, name)
    return table_rows(found) if isinstance(found, Table) else Rows(found.table, found.geometries, found.crs)


def unless_unicode(path: Path, encoding: str | None) -> str | None:
    """Return `encoding`, or None for a file in UTF-8. One encoding serves all of a command's files."""
    if encoding is None or path.suffix.lower() == ".shp":
        return encoding
    try:
        path.read_bytes().decode()
    except UnicodeDecodeError:
        return encoding
    return None


def _read_plain(path: Path, known: tuple[str | None, ...], prefer: str, encoding: str | None) -> Rows:
    if path.suffix.lower() == ".json" and (table := json_table(path, encoding)) is not None:
        return table_rows(table)
    if path.suffix.lower() in FEATURE_ENDINGS:
        try:
            layer = read_layer(path, prefer=prefer, encoding=encoding)
        except ColumnChoiceError as error:
            layers = listed(error.columns)
            raise InputError(f"{path.name} has several layers ({layers}). Save the one that is meant alone.") from error
        return Rows(layer.table, layer.geometries, layer.crs)
    if path.suffix.lower() not in ENDINGS:
        raise InputError(
            f"{path.name} is in no format that is read. Use one of: {', '.join(ENDINGS)}, or a zip. "
            "Demand may also be a GeoTIFF or an ASCII grid."
        )
    sheets = read_sheets(path, encoding=encoding, headings=(*known, *NODE_IDS, *_LONGITUDES, *_LATITUDES))
    if path.suffix.lower() == ".xyz" and not (bare := sheets[""]).has_header:
        sheets[""] = replace(bare, columns=dict(zip("XYZ", bare.columns.values(), strict=False)), has_header=True)
    found = [table_rows(without_units(table)) for table in sheets.values()]
    if len(found) > 1:
        placed = [rows for rows in found if rows.geometries is not None or rows.table.matching((*NODE_IDS, "id"))]
        # An office's workbook has a cover and notes beside its one sheet of zones.
        found = placed or [rows for rows in found if Kind.CODE in map(kind_of, rows.table.header)]
    if len(found) != 1:
        raise InputError(f"{path.name} has several sheets ({listed(list(sheets))}). Save the one that is meant alone.")
    return found[0]


def table_rows(table: Table) -> Rows:
    """Return a table's rows, with the positions that its columns give."""
    import shapely

    if column := wkt_column(table):
        return Rows(table, read_wkt(table), None, (column,))
    for usual_x, usual_y, crs in ((_LONGITUDES, _LATITUDES, WGS84), (headings.XS, headings.YS, None)):
        xs, ys = table.matching(usual_x), table.matching(usual_y)
        if not (xs and ys):
            continue
        if any(table.columns[other] != table.columns[both[0]] for both in (xs, ys) for other in both[1:]):
            raise InputError(f"{table.name} has several columns of coordinates ({listed(xs + ys)}). Keep one pair.")
        xy = np.column_stack((table.numbers(xs[0]), table.numbers(ys[0])))
        points = np.full(len(xy), None, dtype=object)
        whole = ~np.isnan(xy).any(axis=1)
        points[whole] = shapely.points(xy[whole])
        return Rows(table, points, crs, (*xs, *ys))
    return Rows(table)


def node_column(network: Network, rows: Rows) -> str | None:
    """Return the column that names each row's node, or None when the rows are to be placed by position.

    Beside positions, a plain ``id`` is a row's own, and only a column such as ``node_id`` counts.
    """
    table, has_positions = rows.table, rows.geometries is not None and network.xy is not None
    if not len(table):
        raise InputError(f"{table.name} has no rows. Check that it is the right file.")
    usual = table.matching(NODE_IDS if has_positions else (*NODE_IDS, *_ANY_IDS))
    candidates = usual if table.has_header else list(table.header[:1])
    matches = {column: int((nodes_named(network, table.columns[column]) >= 0).sum()) for column in candidates}
    best = max(candidates, key=matches.__getitem__, default=None)
    if best is not None and matches[best] > (0.9 * len(table) if has_positions else 0):
        return best
    if rows.geometries is not None:
        return None
    if best is not None:
        raise InputError(
            f"{table.name}: no id in {best!r}, such as {table.columns[best][0][:80]!r}, is a node of {network.name}, "
            f"such as {network.ids[0]!r}. Use the network's ids, or give columns named lon and lat. "
            "A table of demand by zone goes with its boundary file: give both."
        )
    raise InputError(
        f"{table.name} does not say where its rows are. "
        "Give it columns named lon and lat, a WKT column named geometry, a column named node_id, "
        "or a column of H3 or INSPIRE cell ids. A table of demand by zone goes with its boundary file: give both."
    )


def nodes_named(network: Network, cells: list[str]) -> Int64Array:
    """Return the number of the node that each cell names, or -1. ``12.0`` from a spreadsheet names node 12."""
    numbers = node_numbers(network)
    found = [numbers[cell] if cell in numbers else numbers.get(normalise_id(cell) or "", -1) for cell in cells]
    return np.array(found, dtype=np.int64)


def without_total(rows: Rows, *, nowhere: bool | None = None) -> tuple[Rows, tuple[str, ...]]:
    """Drop a last row that lies nowhere and is labelled as the total, and return a note if there was one.

    `nowhere` says whether it does, for rows that are not placed by their positions.
    """
    table, last = rows.table, len(rows.table) - 1
    if last < 0 or not any(headings.heading_key(table.columns[column][-1]) in TOTALS for column in table.header):
        return rows, ()
    if nowhere is None:
        point = None if rows.geometries is None else rows.geometries[-1]
        nowhere = point is None or (rows.crs == WGS84 and not in_degree_range(np.reshape(point.bounds, (2, 2))))
    if not nowhere and not _sums_the_points(rows):
        return rows, ()
    geometries = None if rows.geometries is None else rows.geometries[:-1]
    note = f"{table.where(last)} is a total, and was left out."
    return rows._replace(table=table.take(range(last)), geometries=geometries), (note,)


def _sums_the_points(rows: Rows) -> bool:
    """Say whether the last row's coordinates are the sums of two or more others', as a spreadsheet would make them."""
    if len(rows.used) < 2 or len(rows.table) < 3:
        return False
    columns = map(rows.table.numbers, rows.used)
    return all(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-4) for values in columns)


def locate(network: Network, rows: Rows, *, crs_option: str | None = None) -> tuple[Geometries, tuple[str, ...]]:
    """Return each row's geometry in the network's coordinates, or None where it has none; and notes.

    `crs_option` is the option that could give the rows' coordinate system, for messages to name.
    """
    import shapely

    assert rows.geometries is not None
    coordinates(network)
    geometries = rows.geometries.copy()
    geometries[shapely.is_empty(geometries)] = None
    xy, owners = shapely.get_coordinates(geometries, return_index=True)
    if not len(xy):
        raise InputError(f"{rows.table.name} has no row with a position. Check that it is the right file.")
    if (broken := ~(np.abs(xy) < 1e100).all(axis=1)).any():
        raise InputError(f"{rows.table.where(owners[broken][0])}: a coordinate is not a number. Correct it.")
    notes: tuple[str, ...] = ()
    if network.on_globe:
        xy, notes = _degrees(network, rows, xy, owners, crs_option)
    return shapely.set_coordinates(shapely.force_2d(geometries), xy), notes


def _degrees(
    network: Network, rows: Rows, xy: FloatArray, owners: Int64Array, crs_option: str | None
) -> tuple[FloatArray, tuple[str, ...]]:
    name = rows.table.name
    remedy = "Save it with longitude and latitude, or in a format that states its coordinate system."
    if crs_option:
        remedy = Message("Give its coordinate system with ", Named(crs_option), ", such as EPSG:3035.")
    if rows.crs:
        try:
            if parse_crs(rows.crs).is_projected:
                return georeference(xy, name, declared=rows.crs).xy, ()
        except InputError as error:
            raise InputError(f"{name} does not fit the coordinate system stated for it. ", remedy) from error
    if not _reaches(network, xy) and _reaches(network, xy[:, ::-1]):
        raise InputError(f"{name} seems to have latitude and longitude swapped. Exchange them, and load it again.")
    if in_degree_range(xy):
        return (georeference(xy, name, declared=rows.crs).xy if rows.crs else xy), ()
    outside = (np.abs(xy) > (180, 90)).any(axis=1)
    with suppress(InputError):
        if outside.all() and network.report.crs and parse_crs(network.report.crs).is_projected:
            degrees = georeference(xy, name, declared=network.report.crs).xy
            return degrees, (f"{name} is not in degrees, and was read as {network.report.crs}, like the network.",)
    x, y = xy[outside][0]
    raise InputError(f"{rows.table.where(owners[outside][0])}: ({x:.10g}, {y:.10g}) is not in degrees. ", remedy)


def _reaches(network: Network, xy: FloatArray) -> bool:
    """Say whether any of a spread of the points lies near the network."""
    sample = xy[:: 1 + len(xy) // 10_000]
    sample = sample[(np.abs(sample) <= (180, 90)).all(axis=1)]
    return bool((nearest_nodes(network, sample)[1] <= NEARBY_METRES).any())
