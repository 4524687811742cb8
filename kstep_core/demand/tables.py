"""Demand from the rows of a table or a map file: keyed by node, or at points, zones or cells."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.coordinates import in_degree_range, parse_crs
from kstep_core.cleaning.drawn.lines import JOINED_BY_KSTEP
from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.demand.amounts.columns import Amounts, Places, read_columns
from kstep_core.demand.amounts.kinds import TOTALS
from kstep_core.demand.amounts.long_format import mostly_repeated
from kstep_core.demand.grids.cells import as_lattice, cells_by_id, id_column, is_xyz
from kstep_core.demand.grids.systems import system_of
from kstep_core.demand.placing.overlaps import overlapping
from kstep_core.demand.placing.place import left_out, place
from kstep_core.demand.placing.spread import spread_rows, zones_on_plane
from kstep_core.demand.request import OVERLAP, Request
from kstep_core.demand.rows import NODE_IDS, Rows, locate, node_column, nodes_named, without_total
from kstep_core.errors import InputError, Named, paragraph
from kstep_core.geometry import square_metres_per_unit
from kstep_core.network import Network
from kstep_core.placements import Demand


def from_rows(network: Network, rows: Rows, request: Request, *, countable: bool = True) -> list[Demand]:
    """Return a demand for each of the rows' amounts, with the leading one first.

    Points that are `countable` count 1 each if they have no amounts.
    """
    cell_ids = id_column(network, rows) if len(rows.table) else None
    key = None if cell_ids and not _names_nodes(network, rows) else _node_key(network, rows)
    rows, notes = without_total(rows, nowhere=_ends_nowhere(network, rows.table, key, cell_ids))
    table = rows.table
    if key:
        places = Places((*rows.used, key), first_rows_of(table.columns[key]))
        columns, remarks = amounts_in(table, request, places, countable=False)
        demands = [_by_id(network, table.columns[key], label, amounts) for label, amounts in columns.items()]
    else:
        demands, remarks = _by_position(network, rows, cell_ids, request, countable)
    if not table.has_header and len(demands) == 1 and demands[0].label in table.header:
        demands = [replace(demands[0], label="demand")]
    return [replace(each, notes=(*table.warnings, *notes, *remarks, *each.notes)) for each in demands]


def node_key_or_none(network: Network, rows: Rows) -> str | None:
    """Return the column of a table that names the network's nodes, if it has one."""
    try:
        return _node_key(network, rows)
    except InputError:
        return None


def _node_key(network: Network, rows: Rows) -> str | None:
    """Return the column of node ids. Where kstep numbered the junctions, a bare 1, 2, 3 matches them by chance."""
    key = node_column(network, rows)
    if key is None or heading_key(key) in NODE_IDS or JOINED_BY_KSTEP not in network.report.notes:
        return key
    raise InputError(
        f"{rows.table.name} does not say where its rows are. {network.name} has no junction ids of its own for "
        f"{key!r} to name. If the rows are zones, give their boundary file too, with another ",
        Named("demand"),
        ". If they are the junctions as kstep numbers them, call the column node_id.",
    )


def _names_nodes(network: Network, rows: Rows) -> bool:
    return any((nodes_named(network, rows.table.columns[key]) >= 0).all() for key in rows.table.matching(["nodeid"]))


def _ends_nowhere(network: Network, table: Table, key: str | None, cell_ids: str | None) -> bool | None:
    """Return whether the last row names no node or cell, or None when rows are placed by position."""
    if key is not None:
        return bool(nodes_named(network, table.columns[key][-1:])[0] < 0)
    return None if cell_ids is None else heading_key(table.columns[cell_ids][-1]) in ("", *TOTALS)


def first_rows_of(places: Iterable[Hashable]) -> Int64Array:
    """Return the first row at the same place as each. Rows without a place are each on their own."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, row) if key else row for row, key in enumerate(places)], dtype=np.int64)


def amounts_in(
    table: Table, request: Request, places: Places, *, countable: bool
) -> tuple[dict[str, Amounts], tuple[str, ...]]:
    """Return the amounts and notes. Without any, rows that are `countable` count 1 each."""
    columns, notes = read_columns(table, request.column, places, alone=request.alone)
    if columns:
        if places.by_position and not notes and mostly_repeated(places.first_rows):
            notes += (f"Most rows of {table.name} share their place with others, and were added together.",)
        return columns, notes
    if not countable:
        raise InputError(
            paragraph(f"{table.name} has no column of amounts.", *notes[:5], "Add one, such as population.")
        )
    note = paragraph(f"{table.name} has no column of amounts, so each point counts as 1.", *notes[:5])
    return {"points": Amounts(np.ones(len(table)))}, (note,)


def _by_id(network: Network, cells: list[str], label: str, amounts: Amounts) -> Demand:
    nodes, values = nodes_named(network, cells), amounts.values
    known = nodes >= 0
    weights = np.bincount(nodes[known], values[known], network.node_count).astype(np.float64)
    unplaced, notes = math.fsum(values[~known]), list(amounts.notes)
    if strangers := [repr(cells[row]) for row in np.flatnonzero(~known)]:
        notes.append(f"{left_out(unplaced, values)} is on ids that the network lacks ({listed(strangers)}).")
    if repeats := int((known & (values > 0)).sum()) - np.count_nonzero(weights):
        notes.append(f"Rows that repeat a node were added to it: {repeats:,}.")
    return Demand(label, weights, unplaced, tuple(notes))


def _by_position(
    network: Network, rows: Rows, cell_ids: str | None, request: Request, countable: bool
) -> tuple[list[Demand], tuple[str, ...]]:
    table = rows.table
    gridded = cell_ids is not None or is_xyz(rows)
    if cell_ids is not None:
        crs = request.crs if request.overrides and not rows.crs else None
        geometries, missing, notes = cells_by_id(network, table, cell_ids, crs, request.max_distance)
        first_rows = first_rows_of(table.columns[cell_ids])
    else:
        geometries, notes = shapes_of(network, as_lattice(rows) if gridded else rows, request)
        missing = shapely.is_missing(geometries)
        first_rows = first_rows_of(shapely.to_wkb(geometries))
    kinds = shapely.get_dimensions(geometries)
    zoned = cell_ids is not None or bool((kinds == 2).any() and not (kinds == 0).any())
    areas = (lambda: square_metres(network, geometries)) if zoned else None
    places = Places((*rows.used, cell_ids or ""), first_rows, areas, by_position=True, gridded=gridded)
    columns, remarks = amounts_in(table, request, places, countable=countable and not zoned and not (kinds == 2).any())
    return on_shapes(network, geometries, columns, request, lambda some: table.where(*some), missing), (
        *notes,
        *remarks,
    )


def shapes_of(network: Network, rows: Rows, request: Request) -> tuple[Geometries, tuple[str, ...]]:
    """Return each row's point or zone in the network's coordinates, or None where it has none; and notes."""
    if request.crs is not None and (request.overrides or _lacks_system(rows)):
        system_of(network, request.crs, rows.table.name)
        rows = rows._replace(crs=request.crs)
    geometries, notes = locate(network, rows, crs_option="demand_crs")
    if lines := np.flatnonzero(shapely.get_dimensions(geometries) == 1).tolist():
        raise InputError(f"{rows.table.where(*lines)}: a line cannot hold demand. Give points or polygons.")
    return geometries, notes


def _lacks_system(rows: Rows) -> bool:
    """Return whether rows are neither in degrees nor in a projection that their file states."""
    with suppress(InputError):
        if rows.crs and parse_crs(rows.crs).is_projected:
            return False
    return not in_degree_range(shapely.get_coordinates(rows.geometries))


def on_shapes(
    network: Network,
    geometries: Geometries,
    columns: Mapping[str, Amounts],
    request: Request,
    where: Callable[[list[int]], str],
    missing: BoolArray | None = None,
) -> list[Demand]:
    """Return a demand for each column of amounts, which has one for each point or zone.

    `where` leads a person to some of those. Without a geometry, one is `missing` its position, or else far away.
    """
    if missing is None:
        missing = shapely.is_missing(geometries)
    peopled = np.flatnonzero(sum(amounts.values for amounts in columns.values()))
    shapes = np.full(len(geometries), None, dtype=object)
    shapes[peopled] = geometries[peopled]
    spread = spread_rows(network, shapes, request.max_distance)
    demands = []
    for demand in place(network, spread, columns, request.max_distance, missing=missing):
        amounts = columns[demand.label].values
        notes = list(demand.notes)
        if nowhere := math.fsum(amounts[missing]):
            notes.append(f"{left_out(nowhere, amounts)} has no position ({where(np.flatnonzero(missing).tolist())}).")
        demands.append(replace(demand, notes=tuple(notes)))
    lead = demands[0]
    share, rows = overlapping(shapes, spread, columns[lead.label].values)
    if share:
        warning = (
            f"{OVERLAP} ({where(rows.tolist())}). About {share:.0%} of {lead.label!r} lies in more "
            "than one, and may be counted twice. If the file has several levels, such as a town and its districts, "
            "keep one."
        )
        demands = [replace(each, notes=(*each.notes, warning)) for each in demands]
    return demands


def square_metres(network: Network, zones: Geometries) -> FloatArray:
    """Return the area of each zone."""
    drawn = shapely.area(shapely.make_valid(zones_on_plane(network, zones)))
    return np.nan_to_num(drawn) * square_metres_per_unit(network)
