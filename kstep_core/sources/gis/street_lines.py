"""Street lines from a map file: joined by their from and to columns, or else where they meet."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from kstep_core.arrays import BoolArray
from kstep_core.cleaning.assemble import MOST_SHAPES_ASTRAY, Listing
from kstep_core.cleaning.coordinates import check_magnitude
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.drawn.ends import mend_ends
from kstep_core.cleaning.drawn.lines import Lines, join_lines
from kstep_core.cleaning.numbering import number_nodes
from kstep_core.cleaning.shapes import one_line_each, point_coordinates, positions_from_shapes, share_astray
from kstep_core.cleaning.tabular import columns
from kstep_core.cleaning.tabular.table import LazyColumns, Table
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.errors import ColumnChoiceError, InputError, Message, Named
from kstep_core.sources.gis.features import read_layer
from kstep_core.sources.gis.geojson import geojson_layer
from kstep_core.sources.gis.layer import Layer
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.tables.edge_table import drawn_listing, read_listing
from kstep_core.streets import Shapes


def read_street_lines(path: Path, options: LoadOptions, nodes: Table | None) -> Draft:
    """Return the draft of the lines in a map file. A GeoPackage's ``nodes`` layer serves as its node table."""
    layer = read_layer(path, layer=options.layer, encoding=options.encoding, prefer="LINE")
    if nodes is None and path.suffix.lower() == ".gpkg":
        from kstep_core.sources.gis.gdal_files import geopackage_layers

        if "POINT" in geopackage_layers(path).get("nodes", ""):
            nodes = _node_table(read_layer(path, layer="nodes"))
    return layer_draft(layer, nodes, options)


def read_geojson_lines(document: Any, name: str, options: LoadOptions, nodes: Table | None) -> Draft:
    """Return the draft of the lines in a parsed GeoJSON document."""
    return layer_draft(geojson_layer(document, name), nodes, options)


def read_node_points(path: Path, options: LoadOptions) -> Table:
    """Return a map file of points as a node table, with their positions as its x and y."""
    return _node_table(read_layer(path, encoding=options.encoding, prefer="POINT"))


def _node_table(layer: Layer) -> Table:
    table = columns.without_positions(layer.table)
    positions = dict(zip("xy", point_coordinates(layer.geometries).T.tolist(), strict=True))
    cells = LazyColumns((*table.columns, *positions), lambda name: positions.get(name) or table.columns.get(name, ()))
    return replace(table, columns=cells, crs=layer.crs)


def holds_lines(path: Path, options: LoadOptions) -> bool:
    """Return whether a map file has any line."""
    try:
        layer = read_layer(path, layer=options.layer, encoding=options.encoding, prefer="LINE")
    except ColumnChoiceError:
        return True
    return bool((shapely.get_dimensions(layer.geometries) == 1).any())


def layer_draft(layer: Layer, nodes: Table | None, options: LoadOptions) -> Draft:
    """Return the streets in a layer of lines."""
    table = layer.table
    shapes = one_line_each(layer.geometries)
    if not len(shapes.points):
        kinds = sorted(
            {shape.geom_type for shape in layer.geometries[:1000] if shape is not None and not shape.is_empty}
        )
        found = f", only {' and '.join(kinds)} shapes" if kinds else ""
        raise InputError(f"{table.name} has no lines{found}. Use a file of street centre lines.")
    check_magnitude(shapes.points, table.name)
    ends = columns.end_columns(table, options)
    warnings = []
    if ends is not None:
        try:
            return _join_by_columns(layer, shapes, ends, nodes, options)
        except _NotNodeIds:
            warnings.append(f"{ends[0]!r} and {ends[1]!r} do not say where the lines meet, so they are not used.")
    if nodes is not None and options.nodes is not None:
        warnings.append(f"{nodes.name} is not used, because the lines do not name their nodes.")
    draft = join_lines(Lines.from_geometries(layer.geometries, table), table, layer.format, layer.crs, options)
    return with_remarks(draft, warnings=warnings)


class _NotNodeIds(Exception):
    """Columns called from and to hold something else, such as cross streets or house numbers."""


def _join_by_columns(
    layer: Layer, shapes: Shapes, ends: tuple[str, str], nodes: Table | None, options: LoadOptions
) -> Draft:
    table = layer.table
    drawn = np.diff(shapes.starts) > 0
    named = _filled(table, ends[0]) & _filled(table, ends[1])
    chosen = options.from_column is not None or options.to_column is not None
    if not chosen and named[drawn].mean() < 0.5:
        raise _NotNodeIds
    geometries = layer.geometries
    if not drawn.all():
        # An edge without a shape is drawn straight, where other edges show where its nodes are.
        first, second = (np.array(table.columns[column], dtype=object) for column in ends)
        placed = {*first[drawn], *second[drawn]}
        rows = np.flatnonzero(
            drawn | (named & [u in placed and v in placed for u, v in zip(first, second, strict=True)])
        )
        table, shapes, geometries = table.take(rows.tolist()), shapes.take(rows), geometries[rows]
    listing = drawn_listing(layer.format, table, ends, shapes, layer.crs)
    if not chosen and not _ends_meet(listing, shapes):
        raise _NotNodeIds
    draft = read_listing(mend_ends(listing, geometries, has_nodes=nodes is not None), nodes, options)
    draft = replace(draft, report=replace(draft.report, empty_shapes=int((~drawn).sum())))
    warnings: list[str] = (
        [Message(Named("snap"), " is not used, because the lines name their nodes.")] if options.snap else []
    )
    if dropped := len(drawn) - len(table):
        warnings.append(f"Features dropped because they have no line: {dropped:,}.")
    return with_remarks(draft, [f"Lines are joined by {ends[0]!r} and {ends[1]!r}."], warnings)


def _filled(table: Table, column: str) -> BoolArray:
    return np.fromiter(map(bool, table.columns[column]), dtype=bool, count=len(table))


def _ends_meet(listing: Listing, shapes: Shapes, most: int = 5000) -> bool:
    """Return whether, among the first edges, those that name the same node end in the same place."""
    named = [row for row, ends in enumerate(zip(listing.first[:most], listing.second[:most], strict=True)) if all(ends)]
    sample = number_nodes([listing.first[row] for row in named], [listing.second[row] for row in named])
    shapes = shapes.take(np.array(named, dtype=np.int64))
    xy = positions_from_shapes(shapes, sample.edges, len(sample.ids))
    # One stale id among a few lines is no reason to give up the others.
    allowed = max(MOST_SHAPES_ASTRAY, 1.5 / len(named) if len(named) > 2 else 0)
    return share_astray(shapes, sample.edges, xy) <= allowed
