"""Demand from one file or several: rasters, files with positions, and tables that are joined to those."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import LazyColumns
from kstep_core.demand.amounts.columns import has_counts
from kstep_core.demand.amounts.kinds import USUAL, is_plain_count
from kstep_core.demand.census.ids import HEADINGS
from kstep_core.demand.census.join import Join, from_joined, is_zoned, joins_of, no_join
from kstep_core.demand.grids.cells import ID_HEADINGS, id_column
from kstep_core.demand.grids.ghs_pop import CREDIT, fetched_tiles
from kstep_core.demand.grids.raster import from_rasters
from kstep_core.demand.grids.raster_files import rasters_among
from kstep_core.demand.request import GHS_POP, Request
from kstep_core.demand.rows import (
    NODE_IDS,
    Rows,
    data_files,
    frame_rows,
    nodes_named,
    rows_among,
    several_files,
    unpacked,
)
from kstep_core.demand.several import Placed, combined
from kstep_core.demand.tables import from_rows, node_key_or_none
from kstep_core.errors import InputError, paragraph
from kstep_core.network import Network
from kstep_core.placements import Demand
from kstep_core.run import Run
from kstep_core.sources.gis.features import FEATURE_ENDINGS

if TYPE_CHECKING:
    import pandas as pd

_SIDE_FILES = (
    ".shx",
    ".dbf",
    ".prj",
    ".cpg",
    ".qix",
    ".qpj",
    ".qmd",
    ".sbn",
    ".sbx",
    ".xml",
    ".tfw",
    ".ovr",
    ".gpkg-wal",
)


class _Rasters(NamedTuple):
    name: str
    paths: list[Path]
    notes: tuple[str, ...] = ()


class _Sheet(NamedTuple):
    """Some rows. A `spare` table came in an archive among others, and is read only if it can be joined.

    Its `refusal`, if it has one, is raised when none of that archive's tables can be.
    """

    rows: Rows
    spare: bool = False
    refusal: InputError | None = None


def from_sources(
    network: Network, sources: Sequence["Path | pd.DataFrame"], request: Request, encoding: str | None, run: Run
) -> list[Demand]:
    """Return a demand for each amount in some files or frames, with the leading one first. They share their points."""
    with ExitStack() as stack:
        opened: list[_Rasters | _Sheet] = []
        for number, source in enumerate(sources, start=1):
            if not isinstance(source, Path):
                opened.append(_Sheet(frame_rows(source, f"Frame {number}" if len(sources) > 1 else "The frame")))
            elif str(source).lower() == GHS_POP:
                tiles, notes = stack.enter_context(fetched_tiles(network, request.max_distance, run))
                opened.append(_Rasters(GHS_POP, tiles, notes))
            elif not _is_side_file(source, sources):
                opened += _open(stack.enter_context(unpacked(source)), source.name, request.column, encoding)
        if len(opened) > 1:
            return _from_several(network, opened, request._replace(alone=False))
        if isinstance(opened[0], _Rasters):
            return _from_rasters(network, opened[0], request)
        return from_rows(network, opened[0].rows, request)


def _is_side_file(path: Path, sources: Sequence[object]) -> bool:
    """Return whether a file is part of another that is given too, as a shapefile's .dbf is."""
    mains = (other for other in sources if isinstance(other, Path) and other.suffix.lower() not in _SIDE_FILES)
    return path.suffix.lower() in _SIDE_FILES and any(
        path.name.lower().startswith(f"{main.stem.lower()}.") for main in mains
    )


def _open(files: list[Path], name: str, column: str | None, encoding: str | None) -> list[_Rasters | _Sheet]:
    """Return what one file holds. An archive may hold a boundary file with its tables, or a table for each level."""
    if rasters := rasters_among(files):
        return [_Rasters(name, rasters)]
    known = (*USUAL, *ID_HEADINGS, *HEADINGS, column)
    files = data_files(files) if len(files) > 1 else files
    maps = [file for file in files if file.suffix.lower() == ".shp"]
    maps = maps or [file for file in files if file.suffix.lower() in FEATURE_ENDINGS]
    if len(files) < 2 or len(maps) > 1:
        return [_Sheet(rows_among(files, name, known=known, encoding=encoding))]
    sheets: list[_Rasters | _Sheet] = []
    refusal: InputError | None = several_files(files, name)
    if maps:
        boundaries = rows_among(maps, name, known=known, encoding=encoding)
        sheets.append(_Sheet(boundaries))
        if maps[0].suffix.lower() == ".shp":
            # A shapefile often travels with tables that only describe it.
            refusal = None
            if has_counts(boundaries.table):
                return sheets
    for file in files:
        if file.suffix.lower() not in FEATURE_ENDINGS:
            with suppress(InputError):  # Notes and licences come as text files too.
                sheets.append(_Sheet(rows_among([file], file.name, known=known, encoding=encoding), True, refusal))
    if refusal is not None and len(sheets) < 2:
        raise refusal
    return sheets


def _from_rasters(network: Network, rasters: _Rasters, request: Request) -> list[Demand]:
    if rasters.name == GHS_POP:
        request = request._replace(column="population", crs=None, alone=True)
    demands = from_rasters(network, rasters.paths, request)
    return [replace(each, notes=(*rasters.notes, *each.notes)) for each in demands]


def _from_several(network: Network, opened: list[_Rasters | _Sheet], request: Request) -> list[Demand]:
    sheets = [each for each in opened if isinstance(each, _Sheet)]
    mapped = [each.rows for each in sheets if each.rows.geometries is not None and not each.spare]
    if len(mapped) != 1 or len(sheets) < len(opened):
        request = request._replace(overrides=False)
    joins = {id(each): _joins(network, each, mapped) for each in sheets}
    joined_to = [join.boundaries for found in joins.values() for join in found]
    files: list[Placed] = []
    of_boundaries: list[Placed] = []
    notes = []
    for each in opened:
        if isinstance(each, _Rasters):
            files.append(Placed(each.name, _from_rasters(network, each, request), is_raster=True, credit=CREDIT))
            continue
        rows = each.rows
        name = rows.table.name
        if joins[id(each)]:
            files.append(Placed(name, from_joined(network, rows.table, joins[id(each)], request)))
        elif any(rows is boundaries for boundaries in joined_to):
            with suppress(InputError):  # It need not have amounts of its own.
                own = from_rows(network, _plain_counts(rows, request.column), request, countable=False)
                of_boundaries.append(Placed(name, own))
        elif each.spare:
            if each.refusal and not any(joins[id(other)] for other in sheets if other.refusal is each.refusal):
                raise each.refusal
            notes.append(f"{name} shares no id with a boundary file, and was not read.")
        elif is_zoned(rows) and not has_counts(rows.table, rows.used):
            notes.append(f"{name} has no amounts and no table was joined to it, so it was not used.")
        else:
            files.append(Placed(name, from_rows(network, rows, request)))
    if not files:
        raise InputError(paragraph(*notes, "Give a table of amounts with the boundary files."))
    demands = combined(network, [*files, *of_boundaries], request.column)
    return [replace(each, notes=(*each.notes, *notes)) for each in demands]


def _joins(network: Network, sheet: _Sheet, mapped: list[Rows]) -> list[Join]:
    """Return the boundary files of a table that does not say where its rows are. Any other has none."""
    rows = sheet.rows
    if rows.geometries is not None or not len(rows.table) or not mapped or id_column(network, rows):
        return []
    key = node_key_or_none(network, rows)
    if key is None:
        joins = joins_of(rows.table, mapped)
        if not joins and not sheet.spare:
            raise no_join(rows.table, mapped)
        return joins
    if heading_key(key) in NODE_IDS:
        return []
    # Small ids can be nodes and zones alike. They are zones if those fit as well, but never another file's own points.
    bounding = [other for other in mapped if is_zoned(other) or not has_counts(other.table, other.used)]
    joins = joins_of(rows.table, bounding)
    in_zones = sum(int((join.match.zones >= 0).sum()) for join in joins)
    at_nodes = (nodes_named(network, rows.table.columns[key]) >= 0).sum()
    is_bare = any(not has_counts(join.boundaries.table, join.boundaries.used) for join in joins)
    return joins if is_bare or in_zones >= at_nodes else []


def _plain_counts(boundaries: Rows, column: str | None) -> Rows:
    """Return a boundary file with only what is plainly an amount. Its other numbers describe its zones."""
    table = boundaries.table
    kept = [name for name in table.header if is_plain_count(name) or heading_key(name) == heading_key(column or "")]
    columns = LazyColumns((*kept, *boundaries.used), table.columns.__getitem__)
    return boundaries._replace(table=replace(table, columns=columns))
