"""The part of a raster that is over a network, as cells spread over points."""

import math
import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.coordinates import WGS84
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.amounts.columns import MOST_OTHERS, Amounts
from kstep_core.demand.amounts.kinds import Kind, density_unit, kind_of, leading
from kstep_core.demand.grids.raster_files import open_raster, read_sums, stated_crs
from kstep_core.demand.grids.systems import System, system_of, window_marks
from kstep_core.demand.placing.place import place
from kstep_core.demand.placing.spread import MOST_POINTS, SPACING_METRES, Spread, lay_grids
from kstep_core.demand.request import Request
from kstep_core.errors import InputError, Named
from kstep_core.geometry import coordinates, metres_per_unit, square_metres_per_unit, to_plane
from kstep_core.network import Network
from kstep_core.placements import Demand

if TYPE_CHECKING:
    from affine import Affine
    from rasterio.io import DatasetReader

MAX_WINDOW_CELLS = 500_000_000
SMALL_RASTER_CELLS = 4_000_000

_MOST_SQUARES = 4_000_000
# WorldPop marks its densities "pd", and GPW "density". Both are per square kilometre.
_DENSITY_FILE = re.compile(r"density|(^|_)pd_", re.IGNORECASE)


class _Part(NamedTuple):
    """Some cells' points, the cell of each, the share of each cell that they stand for, and amounts by band."""

    xy: FloatArray
    owners: Int64Array
    shares: FloatArray
    amounts: FloatArray


class _Window(NamedTuple):
    """Columns and rows of a raster, with fractions."""

    low: FloatArray
    high: FloatArray


def from_rasters(network: Network, paths: list[Path], request: Request) -> list[Demand]:
    """Return a demand for each band of one raster, or of tiles that lie side by side, with the leading one first."""
    max_distance = request.max_distance
    coordinates(network)
    parts: list[_Part] = []
    labels, boxes, notes = [], [], []
    for path in paths:
        with open_raster(path) as raster:
            bands = _bands(raster, path.name, request)
            labels.append(list(bands))
            boxes.append(shapely.box(*raster.bounds).buffer(-min(raster.res) / 4))
            if labels[-1] != labels[0] or any(a.intersects(b) for a, b in combinations(boxes, 2)):
                names = listed([path.name for path in paths])
                raise InputError(f"These rasters are not tiles of one grid: {names}. Give just the one that is meant.")
            system = system_of(network, _crs_of(network, raster, path, request), path.name)
            found, remarks = _read(network, raster, path.name, system, bands, max_distance, MOST_POINTS // len(paths))
            parts += found
            notes += remarks
    firsts = np.cumsum([0, *(len(part.shares) for part in parts)])
    shares = np.concatenate([part.shares for part in parts])
    owners = np.concatenate([part.owners + first for part, first in zip(parts, firsts, strict=False)])
    spread = Spread(np.concatenate([part.xy for part in parts]), owners, shares, np.ones(len(shares), dtype=bool))
    amounts = np.concatenate([part.amounts for part in parts], axis=1)
    demands = place(network, spread, dict(zip(labels[0], map(Amounts, amounts), strict=True)), max_distance)
    return [replace(each, notes=(*dict.fromkeys(notes), *each.notes)) for each in demands]


def _bands(raster: "DatasetReader", name: str, request: Request) -> dict[str, int]:
    """Return the bands to read by label, with the leading one first. A lone band is taken to be people."""
    column = request.column if request.alone else None
    if raster.count == 1:
        described = raster.descriptions[0] or "pop"
        return {column or ("population" if described.lower() in ("pop", "band1", "band_1") else described): 1}
    labels = [label or f"band {band}" for band, label in enumerate(raster.descriptions, 1)]
    bands = {f"{label} ({n})" if labels.count(label) > 1 else label: n for n, label in enumerate(labels, 1)}
    if not request.alone:
        chosen = [label for label in bands if heading_key(label) == heading_key(request.column or "")]
        column = next(iter(chosen or bands))
    by_number = {str(band): label for label, band in bands.items()}
    problem = f"{name} has several bands" if column is None else f"{name} has no band {column!r}"
    lead = leading(bands, column if column in bands else by_number.get(column or "", column), problem)
    others = [label for label in bands if label != lead and kind_of(label) is Kind.COUNT]
    return {label: bands[label] for label in (lead, *others[:MOST_OTHERS])}


def _crs_of(network: Network, raster: "DatasetReader", path: Path, request: Request) -> object:
    if request.crs and request.overrides:
        return request.crs
    if stated := stated_crs(raster, path):
        return stated
    if not network.on_globe or (np.abs(raster.bounds) <= (361, 91, 361, 91)).all():
        return WGS84
    if request.crs:
        return request.crs
    if network.report.crs in (None, WGS84):
        raise InputError(f"{path.name} is not in degrees. Give its coordinate system with ", Named("demand_crs"), ".")
    return network.report.crs


def _read(
    network: Network,
    raster: "DatasetReader",
    name: str,
    system: System,
    bands: dict[str, int],
    max_distance: float,
    most_points: int,
) -> tuple[list[_Part], list[str]]:
    """Return a raster's windows, and last the rest of it as one cell without points; and notes."""
    units = [_density_unit(raster, name, label, band) for label, band in bands.items()]
    parts, notes = [], []
    codes: set[float] = set()
    for window in _windows(raster, window_marks(network, system, max_distance), system):
        sides = _cell_sides(network, raster.transform, system, window)
        metres = np.linalg.norm(sides, axis=1) * metres_per_unit(network)
        part = _spread_window(raster, name, list(bands.values()), window, metres, most_points, codes)
        area = abs(np.linalg.det(sides)) * square_metres_per_unit(network)
        scales = np.array([[area / unit if unit else 1] for unit in units])
        xy = system.to_network(_apply(raster.transform, part.xy))
        on_earth = np.isfinite(xy).all(axis=1)
        parts.append(_Part(xy[on_earth], part.owners[on_earth], part.shares, part.amounts * scales))
    rest = np.zeros((len(bands), 1))
    if any(units):
        notes.append(f"{name} holds densities, which were multiplied by each cell's area.")
    if any(units) or raster.width * raster.height > SMALL_RASTER_CELLS:
        notes.append("Only the raster's cells round the network were read, so its total is theirs.")
    else:
        step = max(raster.shape)
        for index, band in enumerate(bands.values()):
            total = read_sums(
                raster, name, band, range(0, raster.height, step), range(0, raster.width, step), codes
            ).sum()
            left = total - sum(part.amounts[index].sum() for part in parts)
            rest[index] = left if left > 1e-9 * total else 0
    if codes:
        shown = listed([f"{code:.10g}" for code in sorted(codes)])
        notes.append(f"{name} has cells of {shown}, a code for no data that it does not declare. They count as 0.")
    return [*parts, _Part(np.empty((0, 2)), np.empty(0, dtype=np.int64), np.zeros(1), rest)], notes


def _density_unit(raster: "DatasetReader", name: str, label: str, band: int) -> float | None:
    """Return the square metres that a band's numbers are per, or None when they are counts."""
    stated = density_unit(label) or density_unit(raster.units[band - 1] or "")
    return stated or (1e6 if _DENSITY_FILE.search(name) or kind_of(label) is Kind.DENSITY else None)


def _apply(transform: "Affine", xy: FloatArray) -> FloatArray:
    matrix = np.reshape(transform[:6], (2, 3))
    return xy @ matrix[:, :2].T + matrix[:, 2]


def _windows(raster: "DatasetReader", marks: FloatArray, system: System) -> list[_Window]:
    """Return the raster's window over some marks, or two when the edge of its map runs between them."""
    if not len(marks):
        return []
    if system.in_degrees and raster.bounds.right > 181:
        marks = np.column_stack((marks[:, 0] % 360, marks[:, 1]))
    cells = _apply(~raster.transform, marks)
    low, high, across = cells.min(axis=0), cells.max(axis=0), np.sort(cells[:, 0])
    spans = [(low[0], high[0])]
    if (gaps := np.diff(across)).max(initial=0) > (high[0] - low[0]) / 2:
        spans = [(0, across[gaps.argmax()]), (across[gaps.argmax() + 1], raster.width)]
    size = (raster.width, raster.height)
    windows = [_Window(np.clip((left, low[1]), 0, size), np.clip((right, high[1]), 0, size)) for left, right in spans]
    return [window for window in windows if (window.high > window.low).all()]


def _cell_sides(network: Network, transform: "Affine", system: System, window: _Window) -> FloatArray:
    """Return a cell's two sides as vectors on the network's plane, measured in the middle of a window."""
    step = min(1.0, *(window.high - window.low)) / 4
    corners = (window.low + window.high) / 2 + np.array([[0, 0], [step, 0], [0, step]])
    xy = to_plane(network, system.to_network(_apply(transform, corners)))
    return (xy[1:] - xy[0]) / step if np.isfinite(xy).all() else np.eye(2) * SPACING_METRES


def _spread_window(
    raster: "DatasetReader",
    name: str,
    bands: list[int],
    window: _Window,
    metres: FloatArray,
    most_points: int,
    codes: set[float],
) -> _Part:
    """Return points, in columns and rows, for the window's cells that hold anything. A cell's sides are `metres`.

    Small cells are added together into squares. Large ones are divided, where they are within the window.
    """
    (left, top), (right, bottom) = np.floor(window.low).astype(int).tolist(), np.ceil(window.high).astype(int).tolist()
    count = (right - left) * (bottom - top) * len(bands)
    if count > MAX_WINDOW_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_WINDOW_CELLS:,} cells over the network. Use a coarser raster."
        )
    step = max(int(min(SPACING_METRES / metres.max(), right - left)), math.ceil(math.sqrt(count / _MOST_SQUARES)), 1)
    while True:
        squares = range(top, bottom, step), range(left, right, step)
        sums = np.array([read_sums(raster, name, band, *squares, codes) for band in bands])
        rows, columns = np.nonzero(sums.any(axis=0))
        if len(rows) <= most_points:
            break
        step = math.ceil(step * math.sqrt(len(rows) / most_points))

    corners = np.column_stack((left + columns * step, top + rows * step))
    sizes = np.minimum(corners + step, (right, bottom)) - corners
    lows, highs = np.maximum(corners, window.low), np.minimum(corners + sizes, window.high)
    xy, owners = lay_grids(lows, highs - lows, SPACING_METRES / metres, most_points)
    return _Part(xy, owners, ((highs - lows) / sizes).prod(axis=1), sums[:, rows, columns])
