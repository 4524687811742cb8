"""GeoParquet."""

from pathlib import Path

import geopandas as gpd
import pyarrow.parquet as pq

from kstep_core.errors import InputError
from kstep_core.sources.layer import Layer
from kstep_core.sources.limits import check_bytes, check_counts


def read_geoparquet(path: Path) -> Layer:
    """Return the features of a GeoParquet file, with a named index, such as OSMnx's u and v, as columns."""
    try:
        with path.open("rb") as file:
            metadata = pq.read_metadata(file)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            check_bytes(sum(group.total_byte_size for group in groups), path.name, "unpacks to")
            check_counts(path.name, rows=metadata.num_rows)
            if b"geo" not in (metadata.metadata or {}):
                raise InputError(f"{path.name} is Parquet without geometry. Save it as GeoParquet, or as CSV.")
            frame = gpd.read_parquet(file)
        index = [name for name in frame.index.names if name is not None and name not in frame.columns]
        return Layer.from_frame(path.name, "GeoParquet", frame.reset_index(index) if index else frame)
    except InputError:
        raise
    except Exception as error:  # Arrow, GeoPandas, pyproj and Shapely each have their own classes for a damaged file
        raise InputError(f"{path.name} is damaged, cut short, or not GeoParquet. Export it again.") from error
