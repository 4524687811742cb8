"""GeoParquet, and plain Parquet with a column of WKB or WKT."""

from pathlib import Path
from typing import BinaryIO

import geopandas as gpd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from kstep_core.cleaning.tabular.headings import GEOMETRIES, heading_key
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.wkt import read_wkt, wkt_crs
from kstep_core.errors import InputError
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.limits import check_bytes, check_counts, check_table

_ROWS_A_BATCH = 1 << 20  # Each batch copies its dictionaries, so small ones are slow.


def read_geoparquet(path: Path) -> Layer:
    """Return the features of a GeoParquet file, with a named index, such as OSMnx's u and v, as columns."""
    try:
        with path.open("rb") as file:
            metadata = pq.read_metadata(file)
            check_counts(path.name, rows=metadata.num_rows)
            _check_unpacked_size(file, metadata, path.name)
            has_geo = b"geo" in (metadata.metadata or {})
            frame = gpd.read_parquet(file) if has_geo else _with_geometry(pq.read_table(file), path.name)
        index = [name for name in frame.index.names if name is not None and name not in frame.columns]
        return Layer.from_frame(path.name, "GeoParquet", frame.reset_index(index) if index else frame)
    except InputError:
        raise
    except Exception as error:  # Arrow, GeoPandas, pyproj and Shapely each have their own classes for a damaged file
        raise InputError(f"{path.name} is damaged, cut short, or not GeoParquet. Export it again.") from error


def _with_geometry(table: pa.Table, name: str) -> gpd.GeoDataFrame:
    """Return a plain table with the first column that holds geometry as its shapes. Usual names are tried first."""
    frame = table.to_pandas()
    for column in sorted(frame.columns, key=lambda column: heading_key(str(column)) not in GEOMETRIES):
        first = next(iter(frame[column].dropna()), None)
        geometries = None
        crs: int | str | None = None
        if isinstance(first, bytes) and shapely.from_wkb(first, on_invalid="ignore") is not None:
            geometries = shapely.from_wkb(frame[column].to_numpy(dtype=object, na_value=None))
            crs = int(shapely.get_srid(geometries).max()) or None
        elif isinstance(first, str) and heading_key(str(column)) in GEOMETRIES:
            cells = Table(name, {column: frame[column].fillna("").tolist()}, range(1, len(frame) + 1))
            geometries, crs = read_wkt(cells), wkt_crs(cells)
        if geometries is not None:
            return gpd.GeoDataFrame(frame.drop(columns=column), geometry=geometries, crs=crs)
    raise InputError(f"{name} is Parquet without geometry. Save it as GeoParquet, or as CSV.")


def _check_unpacked_size(file: BinaryIO, metadata: pq.FileMetaData, name: str) -> None:
    """Refuse a file that unpacks past the limit, counting a value that is stored once as often as it is used."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    check_table(name, sum(chunk.num_values for chunk in chunks), 1)
    check_bytes(sum(chunk.total_uncompressed_size for chunk in chunks), name, "unpacks to")
    repeated = {
        chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page and chunk.physical_type == "BYTE_ARRAY"
    }
    columns = sorted(repeated.intersection(metadata.schema.to_arrow_schema().names))
    reader = pq.ParquetFile(file, read_dictionary=columns, arrow_extensions_enabled=False)
    size = 0
    for batch in reader.iter_batches(_ROWS_A_BATCH, columns=columns) if columns else ():
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                size += pc.sum(pc.binary_length(column.dictionary).take(column.indices), min_count=0).as_py()
        check_bytes(size, name, "unpacks to")
