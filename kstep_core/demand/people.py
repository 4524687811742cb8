"""People, jobs or other amounts, placed on a network's nodes."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.coordinates import WGS84, in_degree_range
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import listed
from kstep_core.demand.columns import MAX_TOTAL, USUAL, column_choice, demand_column, read_amounts
from kstep_core.demand.rows import Rows, check_distance, distance_words, locate, node_column, nodes_named, read_rows
from kstep_core.errors import InputError, Named
from kstep_core.network import Network
from kstep_core.placements import Demand

_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


def load_demand(
    network: Network,
    source: str | os.PathLike[str] | None = None,
    *,
    column: str | None = None,
    max_distance: float = 500,
) -> Demand:
    """Return demand on a network's nodes. Its total is conserved, and whole numbers stay whole.

    Parameters
    ----------
    source
        A table keyed by node id, or a table or map file of points or zones. Without one, the demand is one of the
        network's own attributes.
    column
        The column or attribute that holds the amounts. It may be left out when only one could.
    max_distance
        Demand farther than this many metres from every street is reported as unplaced.

    Raises
    ------
    ColumnChoiceError
        When `column` has to settle which column is meant.
    InputError
        When the source cannot be read, or none of it lies on the network.
    """
    check_distance(max_distance)
    if source is None:
        return _from_attribute(network, column)
    rows = read_rows(Path(source), known=(*USUAL, column))
    key = node_column(network, rows)
    rows, notes = _without_total(network, rows, key)
    table = rows.table
    column = demand_column(table, column, (*rows.used, key or ""))
    if column is None:
        amounts = _one_each(rows, key)
        notes += (f"{table.name} has no column of amounts, so each point counts as 1.",)
    else:
        amounts, remarks = read_amounts(table, column)
        notes += remarks
    if not 0 < amounts.sum() <= MAX_TOTAL:
        raise InputError(f"{table.name}: {column!r} adds up to {amounts.sum():g}. Choose another column or file.")
    demand = _by_id(network, rows, key, amounts) if key else _by_position(network, rows, amounts, max_distance)
    if not demand.weights.any():
        raise InputError(
            f"None of the demand in {table.name} lies on {network.name}. {' '.join(demand.notes)} "
            "Check that the file is for this place, and in the same coordinates."
        )
    label = "points" if column is None else column if table.has_header else "demand"
    return replace(demand, label=label, notes=(*table.warnings, *notes, *demand.notes))


def _from_attribute(network: Network, column: str | None) -> Demand:
    names = list(network.attributes)
    if not names:
        raise InputError(
            f"{network.name} has no numbers on its nodes. Give a file of demand with ", Named("demand"), "."
        )
    if column is not None:
        names = [column] if column in names else [name for name in names if heading_key(name) == heading_key(column)]
    if len(names) != 1:
        problem = "has several numbers on its nodes" if column is None else f"has no {column!r} on its nodes"
        raise column_choice(f"{network.name} {problem}", network.attributes)
    label, values = names[0], network.attributes[names[0]]
    if wrong := [network.ids[node] for node in np.flatnonzero((values < 0) | (values > MAX_TOTAL))]:
        raise InputError(f"{label!r} is negative or out of range at node {listed(wrong)}. Correct it in the file.")
    if not np.nansum(values):
        raise InputError(f"{label!r} is 0 or blank on every node. Choose another attribute, or give a file.")
    blank = int(np.isnan(values).sum())
    notes = (f"{label!r} is blank on {blank:,} of the nodes, and counts as 0 there.",) if blank else ()
    return Demand(label, np.nan_to_num(values), notes=notes)


def _without_total(network: Network, rows: Rows, key: str | None) -> tuple[Rows, tuple[str, ...]]:
    """Drop a last row that lies nowhere and is labelled as the total, which would count everyone twice."""
    table, last = rows.table, len(rows.table) - 1
    if key is not None:
        nowhere = nodes_named(network, table.columns[key][-1:])[0] < 0
    else:
        point = None if rows.geometries is None else rows.geometries[-1]
        nowhere = point is None or (rows.crs == WGS84 and not in_degree_range(np.reshape(point.bounds, (2, 2))))
    if not nowhere or not any(heading_key(table.columns[column][-1]) in _TOTALS for column in table.header):
        return rows, ()
    geometries = None if rows.geometries is None else rows.geometries[:-1]
    note = f"{table.where(last)} is a total, and was left out."
    return rows._replace(table=table.take(range(last)), geometries=geometries), (note,)


def _one_each(rows: Rows, key: str | None) -> FloatArray:
    import shapely

    if key is not None or (shapely.get_dimensions(rows.geometries) > 0).any():
        raise InputError(f"{rows.table.name} has no column of amounts. Add one, such as population.")
    return np.ones(len(rows.table))


def _by_id(network: Network, rows: Rows, key: str, amounts: FloatArray) -> Demand:
    cells = rows.table.columns[key]
    nodes = nodes_named(network, cells)
    known = nodes >= 0
    weights = np.bincount(nodes[known], amounts[known], network.node_count).astype(np.float64)
    unplaced, notes = math.fsum(amounts[~known]), []
    if strangers := [repr(cells[row]) for row in np.flatnonzero(~known)]:
        notes.append(f"{_share(unplaced, amounts)} is on ids that the network lacks ({listed(strangers)}).")
    if repeats := int(known.sum()) - len(np.unique(nodes[known])):
        notes.append(f"Rows that repeat a node were added to it: {repeats:,}.")
    return Demand("", weights, unplaced, tuple(notes))


def _by_position(network: Network, rows: Rows, amounts: FloatArray, max_distance: float) -> Demand:
    import shapely

    from kstep_core.demand.placing.place import place
    from kstep_core.demand.placing.spread import spread_rows

    geometries, notes = locate(network, rows)
    kinds = shapely.get_dimensions(geometries)
    if lines := np.flatnonzero(kinds == 1).tolist():
        raise InputError(f"{rows.table.where(*lines)}: a line cannot hold demand. Give points or polygons.")
    spread = spread_rows(network, geometries, max_distance)
    (demand,) = place(network, spread, {"": np.where(kinds < 0, 0, amounts)}, max_distance)
    if demand.unplaced:
        outside = "outside the network's area, or " if spread.areal.any() else ""
        limit = distance_words(network, max_distance)
        notes += (f"{_share(demand.unplaced, amounts)} lies {outside}over {limit} from every street.",)
    if nowhere := math.fsum(amounts[kinds < 0]):
        where = rows.table.where(*np.flatnonzero(kinds < 0).tolist())
        notes += (f"{_share(nowhere, amounts)} has no position ({where}).",)
    return replace(demand, unplaced=demand.unplaced + nowhere, notes=notes)


def _share(amount: float, amounts: FloatArray) -> str:
    total = amounts.sum()
    return f"Left out: {amount:,.10g} of {total:,.12g} ({100 * amount / total:.3g}%), which"
