"""Demand from the rows of a table or a map file: keyed by node, or at points, zones or cells."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import shapely

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.demand.amounts.columns import Amounts, Places, read_columns
from kstep_core.demand.amounts.kinds import TOTALS
from kstep_core.demand.amounts.long_format import mostly_repeated
from kstep_core.demand.grids.cells import as_lattice, cells_by_id, id_column, is_xyz
from kstep_core.demand.grids.systems import system_of
from kstep_core.demand.placing.place import left_out, place
from kstep_core.demand.placing.spread import spread_rows, zones_on_plane
from kstep_core.demand.rows import Rows, locate, node_column, nodes_named, without_total
from kstep_core.errors import InputError
from kstep_core.geometry import square_metres_per_unit
from kstep_core.network import Network
from kstep_core.placements import Demand


def from_rows(
    network: Network, rows: Rows, *, column: str | None, crs: str | None, max_distance: float
) -> list[Demand]:
    """Return a demand for each of the rows' amounts, with the leading one first."""
    cell_ids = id_column(rows) if len(rows.table) else None
    key = None if cell_ids and not _names_nodes(network, rows) else node_column(network, rows)
    rows, notes = without_total(rows, nowhere=_ends_nowhere(network, rows.table, key, cell_ids))
    table = rows.table
    if key:
        first_rows = _first_rows(table.columns[key])
        columns, remarks = _columns(table, column, Places((*rows.used, key), first_rows), countable=False)
        demands = [_by_id(network, table.columns[key], label, amounts) for label, amounts in columns.items()]
    else:
        demands, remarks = _by_position(network, rows, cell_ids, column, crs, max_distance)
    if not table.has_header and len(demands) == 1 and demands[0].label in table.header:
        demands = [replace(demands[0], label="demand")]
    return [replace(each, notes=(*table.warnings, *notes, *remarks, *each.notes)) for each in demands]


def _names_nodes(network: Network, rows: Rows) -> bool:
    return any((nodes_named(network, rows.table.columns[key]) >= 0).all() for key in rows.table.matching(["nodeid"]))


def _ends_nowhere(network: Network, table: Table, key: str | None, cell_ids: str | None) -> bool | None:
    """Return whether the last row names no node or cell, or None when rows are placed by position."""
    if key is not None:
        return bool(nodes_named(network, table.columns[key][-1:])[0] < 0)
    return None if cell_ids is None else heading_key(table.columns[cell_ids][-1]) in ("", *TOTALS)


def _first_rows(places: Iterable[Hashable]) -> Int64Array:
    """Return the first row at the same place as each. Rows without a place are each on their own."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, row) if key else row for row, key in enumerate(places)], dtype=np.int64)


def _columns(
    table: Table, chosen: str | None, places: Places, *, countable: bool
) -> tuple[dict[str, Amounts], tuple[str, ...]]:
    """Return the amounts and notes. Without any, rows that are `countable` count 1 each."""
    columns, notes = read_columns(table, chosen, places)
    if columns:
        if places.by_position and not notes and mostly_repeated(places.first_rows):
            notes += (f"Most rows of {table.name} share their place with others, and were added together.",)
        return columns, notes
    if not countable:
        raise InputError(
            " ".join((f"{table.name} has no column of amounts.", *notes[:5], "Add one, such as population."))
        )
    note = " ".join((f"{table.name} has no column of amounts, so each point counts as 1.", *notes[:5]))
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
    network: Network, rows: Rows, cell_ids: str | None, column: str | None, crs: str | None, max_distance: float
) -> tuple[list[Demand], tuple[str, ...]]:
    table, gridded = rows.table, cell_ids is not None or is_xyz(rows)
    if cell_ids is not None:
        geometries, missing, notes = cells_by_id(network, table, cell_ids, crs, max_distance)
        first_rows = _first_rows(table.columns[cell_ids])
    else:
        if crs is not None:
            system_of(network, crs, table.name)
            rows = rows._replace(crs=crs)
        geometries, notes = locate(network, as_lattice(rows) if gridded else rows, crs_option="demand_crs")
        missing, first_rows = shapely.is_missing(geometries), _first_rows(shapely.to_wkb(geometries))
    kinds = shapely.get_dimensions(geometries)
    if lines := np.flatnonzero(kinds == 1).tolist():
        raise InputError(f"{table.where(*lines)}: a line cannot hold demand. Give points or polygons.")
    zoned = cell_ids is not None or bool((kinds == 2).any() and not (kinds == 0).any())
    areas = (lambda: _areas(network, geometries)) if zoned else None
    places = Places((*rows.used, cell_ids or ""), first_rows, areas, by_position=True, gridded=gridded)
    columns, remarks = _columns(table, column, places, countable=not zoned and not (kinds == 2).any())

    peopled = np.flatnonzero(sum(amounts.values for amounts in columns.values()))
    shapes = np.full(len(table), None, dtype=object)
    shapes[peopled] = geometries[peopled]
    demands = place(network, spread_rows(network, shapes, max_distance), columns, max_distance, missing=missing)
    return [_with_missing(each, table, columns[each.label].values, missing) for each in demands], (*notes, *remarks)


def _areas(network: Network, zones: Geometries) -> FloatArray:
    drawn = shapely.area(shapely.make_valid(zones_on_plane(network, zones)))
    return np.nan_to_num(drawn) * square_metres_per_unit(network)


def _with_missing(demand: Demand, table: Table, amounts: FloatArray, missing: BoolArray) -> Demand:
    if not (nowhere := math.fsum(amounts[missing])):
        return demand
    note = f"{left_out(nowhere, amounts)} has no position ({table.where(*np.flatnonzero(missing).tolist())})."
    return replace(demand, notes=(*demand.notes, note))
