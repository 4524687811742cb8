"""One layer of map features, whatever format it came in."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.table import LazyColumns, Table

if TYPE_CHECKING:
    import geopandas as gpd


class Layer(NamedTuple):
    """A table with a Shapely geometry, or None, for each row. `crs` is what the file declares, not yet checked."""

    format: str
    table: Table
    geometries: Geometries
    crs: object

    @staticmethod
    def from_records(
        name: str, format: str, records: Sequence[Mapping[str, Any]], geometries: Sequence[Any], crs: object
    ) -> "Layer":
        """Return the layer with one mapping of attributes for each geometry."""
        array = np.fromiter(geometries, dtype=object, count=len(geometries))
        return Layer(format, Table.from_records(name, records, "feature"), array, crs)

    @staticmethod
    def from_frame(name: str, format: str, frame: "gpd.GeoDataFrame") -> "Layer":
        """Return the layer of a GeoDataFrame."""

        def values(column: str) -> list[object]:
            return list(frame[column].to_numpy(dtype=object, na_value=None))

        names = [column for column in frame.columns if isinstance(column, str) and column != frame.geometry.name]
        table = Table(name, LazyColumns(names, values), range(1, len(frame) + 1), "feature")
        return Layer(format, table, frame.geometry.to_numpy(), frame.crs)
