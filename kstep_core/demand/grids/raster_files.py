"""GeoTIFFs and ASCII grids, opened so that they can lead to no other file, and read a strip at a time."""

import codecs
import errno
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.demand.amounts.kinds import MAX_TOTAL, no_data_codes
from kstep_core.errors import InputError
from kstep_core.sources.raw.text import read_text

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".geotiff": "GTiff", ".asc": "AAIGrid"}
RASTER_ENDINGS = tuple(DRIVERS)
MAX_BLOCK_BYTES = 128_000_000

_CACHE_BYTES = 64_000_000
_CELLS_AT_ONCE = 2_000_000
_INNER_NAME = "raster"
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def rasters_among(files: list[Path]) -> list[Path]:
    """Return the files that are rasters. An ASCII grid may also end in ``.txt``."""
    return [file for file in files if _driver(file)]


def _driver(path: Path) -> str | None:
    if path.suffix.lower() == ".txt" and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return "AAIGrid" if b"ncols" in file.read(12).replace(b"\0", b"").lower() else None
    return DRIVERS.get(path.suffix.lower())


@contextmanager
def open_raster(path: Path) -> Iterator["DatasetReader"]:
    """Open a raster with the one driver that its ending names, in a file system that holds nothing else."""
    import rasterio
    from rasterio.enums import ColorInterp
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    def only_this(name: str, mode: str = "rb") -> IO[bytes]:
        if name != _INNER_NAME:
            raise FileNotFoundError(errno.ENOENT, "No such file", name)
        return path.open("rb") if recoded is None else io.BytesIO(recoded)

    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    settings = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "AAIGRID_DATATYPE": "Float64"}
    try:
        with path.open("rb") as file:
            # GDAL reads an ASCII grid only without a byte-order mark.
            recoded = read_text(path).content.encode() if file.read(3).startswith(_MARKS) else None
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **settings):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                raster = rasterio.open(_INNER_NAME, driver=_driver(path), opener=only_this)
            with raster:
                if raster.transform.is_identity or raster.transform.is_degenerate:
                    raise InputError(f"{path.name} does not say where it lies. Export it as a GeoTIFF.")
                if {ColorInterp.red, ColorInterp.palette} & set(raster.colorinterp) or "complex" in raster.dtypes[0]:
                    raise InputError(f"{path.name} is a picture, not a grid of amounts. Give the data behind it.")
                block = np.prod(raster.block_shapes[0]) * np.dtype(raster.dtypes[0]).itemsize * raster.count
                if block > MAX_BLOCK_BYTES:
                    raise InputError(
                        f"{path.name} is stored in blocks of more than {MAX_BLOCK_BYTES / 1e6:.0f} MB. "
                        "Save it as a tiled GeoTIFF."
                    )
                yield raster
    except (RasterioError, CRSError, OSError, UnicodeError) as error:
        raise InputError(
            f"{path.name} is damaged, cut short, or not a GeoTIFF or an ASCII grid. Export or download it again."
        ) from error


def stated_crs(raster: "DatasetReader", path: Path) -> str | None:
    """Return the coordinate system in a raster, or else in the ``.prj`` file of the same name."""
    if raster.crs:
        return str(raster.crs.to_wkt())
    beside = [file for file in (path.with_suffix(".prj"), path.with_suffix(".PRJ")) if file.is_file()]
    return read_text(beside[0]).content if beside else None


def read_sums(
    raster: "DatasetReader", name: str, band: int, rows: range, columns: range, codes: set[float]
) -> FloatArray:
    """Return a band's amounts in squares of ``rows.step`` cells a side, with no data as 0.

    The numbers that were taken for no data, though the raster does not declare them, are added to `codes`.
    """
    sums, step = np.zeros((len(rows), len(columns))), rows.step
    height = max(_CELLS_AT_ONCE // (columns.stop - columns.start), 1)
    for top in range(rows.start, rows.stop, height):
        bottom = min(top + height, rows.stop)
        stored = raster.read(band, window=((top, bottom), (columns.start, columns.stop)), masked=True)
        values = stored.data.astype(np.float64)
        empty = np.ma.getmaskarray(stored) | np.isnan(values)
        coded = no_data_codes(values)
        if stored.dtype.kind in "iu" and stored.dtype.itemsize > 1:
            coded |= stored.data == np.iinfo(stored.dtype).max  # A byte's 255 may well be a count.
        codes.update(np.unique(values[coded & ~empty]).tolist())
        values = np.where(empty | coded, 0, values * raster.scales[band - 1] + raster.offsets[band - 1])
        if (wrong := (values < 0) | (values > MAX_TOTAL)).any():
            raise InputError(
                f"{name} has a cell of {values[wrong][0]:g}, which is no amount. "
                "If it stands for no data, save the raster with that as its no-data value."
            )
        across = np.add.reduceat(values, np.arange(0, values.shape[1], step), axis=1)
        np.add.at(sums, (np.arange(top, bottom) - rows.start) // step, across)
    return sums
