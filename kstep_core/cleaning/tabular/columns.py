"""Which columns of an edge table or a node table mean what."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, TextArray
from kstep_core.cleaning.choices import Choices
from kstep_core.cleaning.coordinates import WGS84
from kstep_core.cleaning.tabular import headings
from kstep_core.cleaning.tabular.cells import plain_labels
from kstep_core.cleaning.tabular.classes import road_classes
from kstep_core.cleaning.tabular.table import LazyColumns, Table, listed

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"

_NOT_SO = frozenset({"", "0", "no", "n", "f", "false", "none", "nan"})
_OSM_CLASSES = frozenset({"residential", "living_street", "unclassified", "footway", "primary_link", "motorway_link"})


class Coordinates(NamedTuple):
    """A table's points, NaN where missing, and the CRS that their columns' names imply."""

    xy: FloatArray
    crs: str | None
    columns: tuple[str, ...]


def end_columns(table: Table, choices: Choices) -> tuple[str, str] | None:
    """Return the columns that name each edge's two nodes, when they are chosen or bear usual names."""
    options = ("from_column", "to_column")
    pairs = [
        (first, second)
        for usual_first, usual_second in headings.END_PAIRS
        for first in table.matching([usual_first])
        for second in table.matching([usual_second])
        if any(table.columns[first]) or any(table.columns[second])
    ]
    first = None if choices.from_column is None else table.named(choices.from_column, options[0])
    second = None if choices.to_column is None else table.named(choices.to_column, options[1])
    if first is not None and second is not None:
        if first == second:
            raise table.choice("needs a different column for each end of an edge", *options)
        return first, second
    if first is not None or second is not None:
        pairs = [pair for pair in pairs if pair[0] == first or pair[1] == second]
        if not pairs:
            raise table.choice("needs a column for each end of an edge", *options)
    if any(not _same_edges(table, pairs[0], pair) for pair in pairs[1:]):
        rivals = listed([" and ".join(pair) for pair in pairs])
        raise table.choice(f"has several pairs of columns that could name an edge's ends ({rivals})", *options)
    return pairs[0] if pairs else None


def _same_edges(table: Table, one: tuple[str, str], other: tuple[str, str]) -> bool:
    rows = zip(*(table.columns[column] for column in (*one, *other)), strict=True)
    return all((a == c and b == d) or (a == d and b == c) for a, b, c, d in rows)


def node_id_column(table: Table, wanted: Collection[str], chosen: str | None) -> str:
    """Return the column of a node table that holds the ids which the edges use."""
    if chosen is not None:
        return table.named(chosen, "id_column")
    ids = set(wanted)
    usual = table.matching(headings.NODE_IDS) if table.has_header else table.header[:1]
    # graph-tool's edges name nodes by index, while their names may be other numbers.
    if table.header[0] == "index" and ids <= set(table.columns["index"]) and set(usual) <= {"name", "label"}:
        return "index"
    for candidates in (usual, table.header):
        shared = {
            column: len(ids.intersection(cell.removesuffix(".0") for cell in table.columns[column]))
            for column in candidates
        }
        most = max(shared.values(), default=0)
        best = [column for column in candidates if shared[column] == most]
        if most > (0 if candidates is usual else len(ids) / 2):
            if any(table.columns[column] != table.columns[best[0]] for column in best[1:]):
                raise table.choice(f"has several columns that could hold the node ids ({listed(best)})", "id_column")
            return best[0]
    raise table.choice(f"has no column with the ids that the edges use, such as {listed(sorted(ids)[:3])}", "id_column")


def point_columns(table: Table, choices: Choices, *, has_crs: bool = False) -> Coordinates | None:
    """Return a table's points. Longitude and latitude come before x and y, unless a CRS explains those."""
    options = ("x_column", "y_column")
    x: str | None
    y: str | None
    if choices.x_column is not None or choices.y_column is not None:
        x = table.require((*headings.XS, *headings.LONGITUDES), option=options[0], what="x", chosen=choices.x_column)
        y = table.require((*headings.YS, *headings.LATITUDES), option=options[1], what="y", chosen=choices.y_column)
    else:
        kinds = [(headings.LONGITUDES, headings.LATITUDES), (headings.XS, headings.YS)]
        for xs, ys in reversed(kinds) if has_crs else kinds:
            x, y = table.find(xs, option=options[0]), table.find(ys, option=options[1])
            if x is not None and y is not None:
                break
        else:
            return None
    crs = WGS84 if headings.heading_key(x) in headings.LONGITUDES else None
    return Coordinates(np.column_stack((table.numbers(x), table.numbers(y))), crs, (x, y))


def without_positions(table: Table) -> Table:
    """Return a table less the columns that are named as coordinates."""
    positions = table.matching((*headings.XS, *headings.YS, *headings.LONGITUDES, *headings.LATITUDES))
    others = [column for column in table.columns if column not in positions]
    return replace(table, columns=LazyColumns(others, table.columns.__getitem__))


def end_coordinates(table: Table) -> Coordinates | None:
    """Return the x and y of both ends of each edge, where an edge table has columns for them."""
    for usual in headings.END_COORDINATES:
        if table.matching(usual[:1]) and len(columns := table.matching(usual)) == len(usual):
            crs = WGS84 if "lat" in usual[1] else None
            return Coordinates(np.column_stack([table.numbers(column) for column in columns]), crs, tuple(columns))
    return None


def labels(table: Table) -> tuple[TextArray | None, TextArray | None]:
    """Return each edge's street name and road class, where the table has them."""
    named = (table.columns[column] for column in table.matching(headings.STREET_NAMES))
    names = next(filter(any, named), None)
    return None if names is None else plain_labels(names), road_classes(table)


def flagged(table: Table, heading: str) -> BoolArray:
    """Mark the rows that a column such as ``tunnel`` says yes to, in any words."""
    marks = np.zeros(len(table), dtype=bool)
    for column in table.matching([heading]):
        marks |= np.array([cell.lower() not in _NOT_SO for cell in table.columns[column]], dtype=bool)
    return marks


def demand_columns(table: Table, used: Collection[str]) -> dict[str, FloatArray]:
    """Return the columns of a node table that could count people, jobs or the like."""
    others = [
        column
        for column in table.columns
        if column in used or headings.heading_key(column) in headings.NOT_DEMAND or column.startswith("Unnamed: ")
    ]
    return {name: values for name, values in table.numeric_columns(without=others).items() if not (values < 0).any()}


def credit(*tables: Table | None) -> str:
    """Return OpenStreetMap's credit when the tables carry its ids or its road classes."""
    for table in tables:
        if table is not None and (
            table.matching(headings.OSM_MARKS)
            or any(not _OSM_CLASSES.isdisjoint(table.columns[column]) for column in table.matching(["highway"]))
        ):
            return OSM_CREDIT
    return ""
