"""DataFrames, GeoDataFrames and NetworkX graphs: how to tell them, and frames in the forms that files are read into."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.errors import InputError
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.raw.limits import check_counts, check_table

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


def is_frame(source: object) -> "TypeGuard[pd.DataFrame]":
    """Return whether something is a DataFrame or a GeoDataFrame, without loading pandas to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def is_graph(source: object) -> "TypeGuard[nx.Graph]":
    """Return whether something is a NetworkX graph, as OSMnx's are."""
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(source, networkx.Graph)


def saved_nodes(frame: "pd.DataFrame", folder: Path) -> Path:
    """Write a frame of nodes to a file in `folder`, since the edges that it goes with may come from any reader."""
    import geopandas as gpd
    import pandas as pd

    found = read_frame(frame, "The frame of nodes")
    if isinstance(found, Table):
        path = folder / "nodes.csv"
        pd.DataFrame(dict(found.columns)).to_csv(path, index=False, header=found.has_header)
    else:
        path = folder / "nodes.parquet"
        gpd.GeoDataFrame(dict(found.table.columns), geometry=found.geometries, crs=found.crs).to_parquet(path)
    return path


def read_frame(frame: "pd.DataFrame", name: str) -> Layer | Table:
    """Return a frame with a column of Shapely shapes as a layer, and any other as a table. It is left unchanged.

    A named index, such as OSMnx's u and v, counts as columns. Rows are numbered from 1, as in a file.
    """
    import shapely

    check_counts(name, rows=len(frame))
    check_table(name, len(frame), len(frame.columns))
    if not len(frame):
        raise InputError(f"{name} has no rows. Check how it was filtered.")
    if not frame.columns.is_unique:
        raise InputError(f"{name} has two columns called {frame.columns[frame.columns.duplicated()][0]!r}. Rename one.")
    has_header = not all(isinstance(column, int) for column in frame.columns)
    series = {
        str(level): frame.index.get_level_values(level)
        for level in frame.index.names
        if level is not None and level not in frame.columns
    }
    for number, column in enumerate(frame.columns, start=1):
        series[str(column) if has_header else f"column {number}"] = frame[column]
    drawn = [
        heading
        for heading, values in series.items()
        if values.dtype.kind == "O" and isinstance(next(iter(values.dropna()), None), shapely.Geometry)
    ]

    def cells(heading: str) -> list[object]:
        values = series[heading]
        return list(np.where(values.isna(), None, values.to_numpy(dtype=object)))

    columns = LazyColumns((heading for heading in series if heading not in drawn), cells)
    table = Table(name, columns, range(1, len(frame) + 1), has_header=has_header, usual_mark=".")
    if not drawn:
        return table
    active = getattr(frame, "active_geometry_name", None)
    heading = active if active in drawn else drawn[0]
    geometries = np.fromiter(cells(heading), dtype=object, count=len(frame))
    if not shapely.is_valid_input(geometries).all():
        raise InputError(f"{name} has other things than shapes in {heading!r}. Remove those rows.")
    return Layer("GeoDataFrame", table, geometries, getattr(series[heading].array, "crs", None))
