"""Tables whose rows are a grid's cells: by H3 id, by INSPIRE or census id, or as X, Y and Z."""

import re
from collections.abc import Callable
from typing import NamedTuple

import h3
import numpy as np
import shapely

from kstep_core.arrays import BoolArray, FloatArray
from kstep_core.cleaning.coordinates import WGS84
from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.demand.amounts.kinds import TOTALS
from kstep_core.demand.grids.systems import System, system_of, window_marks
from kstep_core.demand.rows import Rows
from kstep_core.errors import InputError
from kstep_core.geometry import coordinates
from kstep_core.network import Network

ID_HEADINGS = ("h3", "h3index", "h3id", "hex", "hexid", "grdid", "gridid", "cellid", "gitterid100m", "gitterid1km")

_SIZE = r"(?P<size>[1-9]\d{0,5})(?P<unit>k?m)"
_SQUARE_IDS = (
    (re.compile(rf"(?:[A-Z]{{2}}_)?CRS(?P<crs>\d+)RES{_SIZE}N(?P<north>\d{{1,9}})E(?P<east>\d{{1,9}})", re.I), None),
    (re.compile(rf"{_SIZE}N(?P<north>\d{{1,9}})E(?P<east>\d{{1,9}})", re.I), "EPSG:3035"),
    (re.compile(rf"{_SIZE}_(?P<north>\d{{1,9}})_(?P<east>\d{{1,9}})", re.I), "EPSG:25832"),
)
_H3_ID = re.compile(r"(?P<hex>8[0-9a-f]{14})|[56]\d{17}", re.I)
_SAMPLE_ROWS = 20
_OFF_LATTICE = 0.02
_OFF_CENTRE = 0.15
_POINT_OR_NONE = (shapely.GeometryType.POINT, shapely.GeometryType.MISSING)


class Cells(NamedTuple):
    """Each row's cell in the network's coordinates, or None where it is far away or `missing`."""

    shapes: Geometries
    missing: BoolArray
    notes: tuple[str, ...] = ()


class _Square(NamedTuple):
    crs: str
    west: int
    south: int
    size: int


def id_column(network: Network, rows: Rows) -> str | None:
    """Return the column of cell ids, unless the rows have shapes of their own, or points other than the centres."""
    is_located = rows.geometries is not None and (len(rows.used) < 2 or bool(rows.crs))
    if is_located and not (network.on_globe and np.isin(shapely.get_type_id(rows.geometries), _POINT_OR_NONE).all()):
        return None
    for column in rows.table.header:
        sample = [cell for cell in rows.table.columns[column][:_SAMPLE_ROWS] if cell]
        holds_ids = sample and 2 * sum(bool(_hexagon(cell) or _square(cell)) for cell in sample) >= len(sample)
        if holds_ids and (not is_located or _are_centres(network, rows, rows.table.columns[column])):
            return column
    return None


def _are_centres(network: Network, rows: Rows, ids: list[str]) -> bool:
    """Return whether points are the centres of their cells. A school that merely names its cell stays where it is."""
    assert rows.geometries is not None
    drawn = np.flatnonzero(~shapely.is_missing(rows.geometries) & ~shapely.is_empty(rows.geometries))
    drawn = drawn[:-1] if heading_key(ids[-1]) in TOTALS and len(ids) - 1 in drawn[-1:] else drawn
    if not len(drawn) or not all(ids[row] for row in drawn):
        return False
    sample = drawn[:: 1 + len(drawn) // _SAMPLE_ROWS]
    try:
        xy = system_of(network, rows.crs or WGS84, "").to_network(shapely.get_coordinates(rows.geometries[sample]))
        systems = {square.crs for row in sample if (square := _square(ids[row]))}
        to_grid = {crs: system_of(network, crs, "").from_network for crs in systems}
    except InputError:
        return False
    for row, point in zip(sample, xy, strict=True):
        if hexagon := _hexagon(ids[row]):
            side = h3.average_hexagon_edge_length(h3.get_resolution(hexagon), "m")
            miss = h3.great_circle_distance(h3.cell_to_latlng(hexagon), tuple(point[::-1]), "m") / side
        elif square := _square(ids[row]):
            centre = np.array([square.west, square.south]) + square.size / 2
            miss = np.abs(to_grid[square.crs](point[None]) - centre).max() / square.size
        else:
            return False
        if not miss <= _OFF_CENTRE:
            return False
    return True


def cells_by_id(network: Network, table: Table, column: str, crs: str | None, max_distance: float) -> Cells:
    """Return the cells that a column names. `crs` overrides the system of square cells."""
    coordinates(network)
    if not network.on_globe:
        raise InputError(
            f"{table.name} has cells on the globe, but {network.name} is flat. Give its coordinate system."
        )
    ids = table.columns[column]
    missing = np.array([not cell for cell in ids])
    rows, shapes = np.flatnonzero(~missing), np.full(len(ids), None, dtype=object)
    if any(map(_hexagon, ids[:_SAMPLE_ROWS])):
        hexagons = _parsed(table, column, _hexagon)
        middles = np.array([h3.cell_to_latlng(cell)[::-1] for cell in hexagons])
        side = h3.average_hexagon_edge_length(min(map(h3.get_resolution, hexagons)), "m")
        degrees = 2 * side / 111_000 / np.cos(np.radians(middles[:, 1:])).clip(0.01)
        near = _near(network, system_of(network, WGS84, table.name), middles - degrees, middles + degrees, max_distance)
        for index in np.flatnonzero(near).tolist():
            shapes[rows[index]] = shapely.Polygon(np.array(h3.cell_to_boundary(hexagons[index]))[:, ::-1])
        return Cells(shapes, missing, (f"The rows were placed by the H3 ids in {column!r}.",))
    squares = _parsed(table, column, _square)
    if len(stated := {square.crs for square in squares}) > 1:
        raise InputError(f"{table.name} mixes grids in {' and '.join(sorted(stated))}. Keep the rows of one.")
    crs = crs or stated.pop()
    system, numbers = system_of(network, crs, table.name), np.array([square[1:] for square in squares], np.float64)
    lows, highs = numbers[:, :2], numbers[:, :2] + numbers[:, 2:]
    near = _near(network, system, lows, highs, max_distance)
    shapes[rows[near]] = shapely.transform(shapely.box(*lows[near].T, *highs[near].T), system.to_network)
    return Cells(shapes, missing, (f"The rows were placed by the grid ids in {column!r}, as {crs}.",))


def is_xyz(rows: Rows) -> bool:
    """Say whether a table is a grid written as X, Y and Z. Beside other columns, a Z is a height."""
    rest = [heading_key(column) for column in rows.table.header if column not in rows.used]
    return len(rows.used) == 2 and rest == ["z"]


def as_lattice(rows: Rows) -> Rows:
    """Return rows with their points as the middles of cells, if the points lie on a lattice."""
    assert rows.geometries is not None
    xy, present = shapely.get_coordinates(rows.geometries, return_index=True)
    halves = []
    for values in map(np.unique, xy.T):
        if len(values) < 2:
            return rows
        gaps = np.diff(values)
        steps = gaps / gaps.min()
        if np.abs(steps - np.rint(steps)).max() > _OFF_LATTICE * steps.max() or np.median(steps) > 1.5:
            return rows
        halves.append(gaps.sum() / np.rint(steps).sum() / 2)
    if not 1 / 4 < halves[0] / halves[1] < 4 or len(np.unique(xy[:, 0])) == len(xy):
        return rows
    cells = rows.geometries.copy()
    cells[present] = shapely.box(*(xy - halves).T, *(xy + halves).T)
    return rows._replace(geometries=cells)


def _near(network: Network, system: System, lows: FloatArray, highs: FloatArray, max_distance: float) -> BoolArray:
    """Mark the boxes round the network. Only those of a country's millions of cells are worth a shape."""
    marks = window_marks(network, system, max_distance)
    return np.all((highs >= marks.min(axis=0, initial=np.inf)) & (lows <= marks.max(axis=0, initial=-np.inf)), axis=1)


def _parsed(table: Table, column: str, parse: Callable[[str], object]) -> list:
    found = []
    for row, cell in enumerate(table.columns[column]):
        if cell:
            found.append(parse(cell))
            if found[-1] is None:
                raise InputError(f"{table.where(row)}: {cell[:80]!r} in {column!r} is not a cell's id. Correct it.")
    return found


def _hexagon(cell: str) -> str | None:
    if not (match := _H3_ID.fullmatch(cell)):
        return None
    index = cell.lower() if match["hex"] else h3.int_to_str(int(cell))
    return index if h3.is_valid_cell(index) else None


def _square(cell: str) -> _Square | None:
    for pattern, usual_crs in _SQUARE_IDS:
        if match := pattern.fullmatch(cell):
            size = int(match["size"]) * (1000 if match["unit"].lower() == "km" else 1)
            # A short id drops as many zeros from the corner as its size ends in.
            scale = size // int(str(size).rstrip("0")) if usual_crs else 1
            crs = usual_crs or f"EPSG:{match['crs']}"
            return _Square(crs, int(match["east"]) * scale, int(match["north"]) * scale, size)
    return None
