"""Demand from a table without positions, in the zones of the boundary files that it is joined to."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from kstep_core.arrays import FloatArray, Int64Array
from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.cells import normalise_id
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.demand.amounts.columns import Amounts, Places
from kstep_core.demand.amounts.kinds import Kind, kind_of
from kstep_core.demand.census.headings import (
    has_label_row,
    in_plain_words,
    with_thousands,
    with_year_header,
    without_label_row,
)
from kstep_core.demand.census.ids import plain_id, table_keys, zone_keys
from kstep_core.demand.census.keys import Match, best_match
from kstep_core.demand.placing.place import left_out
from kstep_core.demand.request import Request
from kstep_core.demand.rows import Rows, without_total
from kstep_core.demand.tables import amounts_in, first_rows_of, on_shapes, shapes_of, square_metres
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.placements import Demand


class Join(NamedTuple):
    """A boundary file, and how a table's rows find its zones."""

    boundaries: Rows
    match: Match


def joins_of(table: Table, boundary_files: Sequence[Rows]) -> list[Join]:
    """Return the boundary file that fits a table best, and any that hold more of its rows, as a neighbour's does."""
    found = [Join(rows, match) for rows in boundary_files if (match := best_match(table, rows))]
    found.sort(key=lambda join: (join.match.telling, is_zoned(join.boundaries), join.match.found), reverse=True)
    joins = []
    waiting = np.ones(len(table), dtype=bool)
    for boundaries, match in found:
        zones = np.where(waiting, match.zones, -1)
        # A file of larger zones would take the table's subtotals, and so count people twice.
        if (zones >= 0).any() and _level(match) == _level(found[0].match):
            joins.append(Join(boundaries, match._replace(zones=zones)))
            waiting &= zones < 0
    return joins


def _level(match: Match) -> tuple[str, int, int]:
    """Return what tells levels of zone apart: where codes are digits, those of smaller zones are longer."""
    length = len(match.example) if match.telling and match.example[0].isdigit() else 0
    return match.column, match.cut, length


def is_zoned(rows: Rows) -> bool:
    """Return whether any row is a polygon."""
    return rows.geometries is not None and bool((shapely.get_dimensions(rows.geometries) == 2).any())


def no_join(table: Table, boundary_files: Sequence[Rows]) -> InputError:
    """Return the error for a table that shares no id with any boundary file."""
    keys = table_keys(table, ())
    for cells in keys.values():
        if rounded := [row for row, cell in enumerate(cells) if normalise_id(cell) is None]:
            return InputError(
                f"{table.where(rounded[0])}: the id {cells[rounded[0]]} has been rounded by a spreadsheet, so it names "
                "no zone. Use the file as it was downloaded, or export it again with the ids formatted as text."
            )
    files = " ".join(f"{rows.table.name} has {_examples(zone_keys(rows.table, rows.used))}." for rows in boundary_files)
    return InputError(
        f"{table.name} has no positions, and shares no id with a boundary file. It has {_examples(keys)}. {files} "
        "Check that they are for the same place, year and level of zone."
    )


def _examples(keys: dict[str, list[str]]) -> str:
    shown = [f"{cells[len(cells) // 2][:40]!r} in {column!r}" for column, cells in keys.items()]
    return f"ids such as {listed(shown, 3)}" if shown else "no column of ids"


def from_joined(network: Network, table: Table, joins: Sequence[Join], request: Request) -> list[Demand]:
    """Return a demand for each of a table's amounts. What finds no zone is unplaced, and is reported."""
    match = joins[0].match
    shapes, zones, notes = _zones(network, table, joins, request)
    if zones[0] < 0 and has_label_row(table):
        table = without_label_row(table, request.column)
    else:
        table = with_year_header(table, match.column, int(np.argmax(zones >= 0)))
    zones = zones[-len(table) :]
    ids = match.cells[-len(table) :]
    rows, total_note = without_total(Rows(table), nowhere=bool(zones[-1] < 0))
    table = in_plain_words(with_thousands(rows.table), match.column, request.column)
    zones = zones[: len(table)]
    ids = ids[: len(table)]

    def areas() -> FloatArray:
        return np.where(zones >= 0, square_metres(network, shapes)[zones], 0)

    are_parts = _has_finer_ids(table, match.column)
    places = Places(
        used=(match.column, *match.column.split(" + ")),
        first_rows=np.arange(len(table)) if are_parts else first_rows_of(map(plain_id, ids)),
        areas=areas if is_zoned(joins[0].boundaries) and not (match.cut or are_parts) else None,
        by_position=True,
    )
    columns, remarks = amounts_in(table, request, places, countable=False)
    found = zones >= 0
    by_zone = {
        label: Amounts(np.bincount(zones[found], values[found], len(shapes)).astype(np.float64), column_notes)
        for label, (values, column_notes) in columns.items()
    }
    names = [f"{ids[row]!r}" for row in _one_row_each(zones, len(shapes))]
    demands = on_shapes(network, shapes, by_zone, request, lambda some: f"zones {listed([names[i] for i in some])}")
    notes = (*table.warnings, *total_note, *notes, *remarks)
    return [
        _with_strangers(replace(each, notes=(*notes, *each.notes)), columns[each.label].values, ids, zones)
        for each in demands
    ]


def _zones(
    network: Network, table: Table, joins: Sequence[Join], request: Request
) -> tuple[Geometries, Int64Array, tuple[str, ...]]:
    """Return the shapes of the zones that have a row, each row's place among them or -1, and notes."""
    shapes: list[Geometries] = []
    zones = np.full(len(table), -1)
    notes: list[str] = []
    for boundaries, match in joins:
        name = boundaries.table.name
        drawn, remarks = shapes_of(network, boundaries, request)
        found = match.zones >= 0
        wanted, places = np.unique(match.zones[found], return_inverse=True)
        zones[found] = places + sum(map(len, shapes))
        shapes.append(_whole_zones(drawn, match.features, wanted))
        notes += (*boundaries.table.warnings, *remarks)
        notes.append(
            f"{table.name} was joined by {match.column!r} to {match.zone_column!r} in {name}. "
            f"Rows matched: {found.sum():,}. Zones matched: {len(wanted):,}."
        )
        if match.cut:
            notes.append(f"The rows of {table.name} are parts of the zones of {name}, and were added up to them.")
        if split := len(np.intersect1d(match.features[match.features != np.arange(len(drawn))], wanted)):
            notes.append(f"Ids that several features of {name} share, each taken as one zone: {split:,}.")
        if len(empty := np.setdiff1d(match.features, wanted)):
            cells = zone_keys(boundaries.table, boundaries.used)[match.zone_column]
            examples = listed([repr(cells[zone]) for zone in empty])
            notes.append(f"Zones of {name} with no row in {table.name}, which count as 0: {len(empty):,} ({examples}).")
    return np.concatenate(shapes), zones, tuple(notes)


def _whole_zones(drawn: Geometries, features: Int64Array, wanted: Int64Array) -> Geometries:
    """Return the shape of each wanted zone, with all its features in it."""
    shapes = drawn.copy()
    for feature in np.flatnonzero((features != np.arange(len(drawn))) & np.isin(features, wanted)):
        zone = features[feature]
        shapes[zone] = shapely.union_all(shapely.make_valid([shapes[zone], drawn[feature]]))
    return shapes[wanted]


def _has_finer_ids(table: Table, key: str) -> bool:
    """Return whether each row is a smaller area with a code of its own, and `key` names the zone that holds it."""
    if key not in table.columns or len(set(table.columns[key])) == len(table):
        return False
    codes = (table.columns[column] for column in table.header if kind_of(column) is Kind.CODE)
    return any(len(set(cells)) == len(table) and len(set(map(len, cells))) == 1 < len(cells[0]) for cells in codes)


def _one_row_each(zones: Int64Array, count: int) -> Int64Array:
    rows = np.zeros(count, dtype=np.int64)
    rows[zones[zones >= 0]] = np.flatnonzero(zones >= 0)
    return rows


def _with_strangers(demand: Demand, amounts: FloatArray, ids: list[str], zones: Int64Array) -> Demand:
    lost = math.fsum(amounts[zones < 0])
    if not lost:
        return demand
    strangers = list(dict.fromkeys(repr(ids[row]) for row in np.flatnonzero((zones < 0) & (amounts > 0))))
    note = f"{left_out(lost, amounts)} is on ids that no boundary file has ({listed(strangers)})."
    return replace(demand, unplaced=demand.unplaced + lost, notes=(*demand.notes, note))
