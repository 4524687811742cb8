"""From street lines that name no nodes to a draft, by joining them where they share a vertex."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, starts_of
from kstep_core.cleaning.choices import Choices
from kstep_core.cleaning.coordinates import check_magnitude, georeference, shape_lengths
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.lengths import Lengths, reconcile, stated_lengths
from kstep_core.cleaning.shapes import Geometries, line_parts, number_points, number_rows
from kstep_core.cleaning.tabular import columns
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.cleaning.traffic.columns import row_rules
from kstep_core.errors import InputError, Message, Named
from kstep_core.network import LoadReport
from kstep_core.streets import Shapes

_LEVEL_COLUMNS = ("bridge", "tunnel")


class Lines(NamedTuple):
    """Unbroken lines, and the table row that each belongs to."""

    shapes: Shapes
    rows: Int64Array

    @staticmethod
    def from_geometries(geometries: Geometries) -> "Lines":
        """Return the lines among one Shapely geometry a row."""
        return Lines(*line_parts(geometries))

    @staticmethod
    def from_shapes(shapes: Shapes) -> "Lines":
        """Return the lines among one shape a row, some of which may have no points."""
        rows = np.flatnonzero(np.diff(shapes.starts))
        return Lines(shapes.take(rows), rows)


def join_lines(lines: Lines, table: Table, format: str, crs: object, choices: Choices) -> Draft:
    """Return the draft whose nodes are the lines' ends and the vertices where they branch.

    Lines that cross without a shared vertex stay apart. Nodes are numbered from west to east, so the
    order of the rows does not matter.
    """
    if not len(lines.rows):
        raise InputError(f"{table.name} has no lines. Use a file of street centre lines.")
    kept, rows = np.unique(lines.rows, return_inverse=True)
    skipped = len(table) - len(kept)
    table = table.take(kept.tolist()) if skipped else table
    starts, points = lines.shapes
    check_magnitude(points, table.name)
    usual_step = float(np.median(np.hypot(*(points[starts[:-1]] - points[starts[1:] - 1]).T)))
    located = georeference(
        points, table.name, declared=crs, given=choices.crs, swap=choices.swap_xy, usual_step=usual_step
    )
    shapes, levels = Shapes(starts, located.xy), _levels(table)[rows]
    notes = ["Lines are joined where they share a vertex."]
    if choices.snap:
        from kstep_core.cleaning.snap import snap_ends

        shapes, moved = snap_ends(shapes, levels, choices.snap, on_globe=located.on_globe)
        notes.append(
            f"Line ends moved onto a line within {choices.snap:g} {'m' if located.on_globe else 'units'}: {moved:,}."
        )
    shapes, edges, xy, line_of = _split(shapes, levels, located.on_globe)
    if not len(edges):
        raise InputError(
            f"Every line in {table.name} has no length. Check its coordinates, and any ", Named("snap"), "."
        )
    row_of = rows[line_of]
    lengths = _edge_lengths(shapes, row_of, table, located.on_globe, choices)
    street_names, road_classes = columns.labels(table)
    rules = row_rules(table, road_classes, choices)
    collapsed = len(rows) - len(np.unique(line_of))
    draft = Draft(
        ids=[str(number) for number in range(1, len(xy) + 1)],
        edges=edges,
        metres=lengths.metres,
        xy=xy,
        on_globe=located.on_globe,
        shapes=shapes,
        street_names=None if street_names is None else street_names[row_of],
        road_classes=None if road_classes is None else road_classes[row_of],
        credit=columns.credit(table),
        report=LoadReport(format=format, crs=located.crs, empty_shapes=skipped + collapsed),
        traffic=rules.traffic(edges, len(xy), row_of),
    )
    warnings = [*table.warnings, *located.warnings, *lengths.warnings, *rules.warnings]
    if len(edges) > 2 and np.mean(np.bincount(edges.ravel()) == 1) > 0.8:
        warnings.append(
            Message(
                "Most lines touch no other. If their ends only nearly meet, give a tolerance with ", Named("snap"), "."
            )
        )
    return with_remarks(draft, (*table.notes, *located.notes, *notes, *lengths.notes, *rules.notes), warnings)


def _levels(table: Table) -> Int64Array:
    """Return a number a row, which bridges, tunnels and streets at grade do not share."""
    levels = np.zeros(len(table), dtype=np.int64)
    for bit, name in enumerate(_LEVEL_COLUMNS):
        levels |= columns.flagged(table, name).astype(np.int64) << bit
    return levels


def _ends_of(line: Int64Array) -> tuple[BoolArray, BoolArray]:
    """Return which points are first in their line, and which are last."""
    return np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0


def _split(shapes: Shapes, levels: Int64Array, on_globe: bool) -> tuple[Shapes, Int64Array, FloatArray, Int64Array]:
    """Cut lines at their nodes. Return the pieces, the nodes of each, where the nodes are, and each piece's line."""
    line = np.repeat(np.arange(len(levels)), np.diff(shapes.starts))
    vertex = number_points(shapes.points, on_globe=on_globe)
    kept = _ends_of(line)[0] | (np.diff(vertex, prepend=-1) != 0)
    kept &= (np.bincount(line[kept]) > 1)[line]
    line, vertex, points = line[kept], vertex[kept], shapes.points[kept]
    first, last = _ends_of(line)
    if levels.any():
        # A bridge and the street below it stay apart at a shared vertex, unless a line ends there.
        vertex = number_rows([vertex, np.where(np.isin(vertex, vertex[first | last]), 0, levels[line])])

    # Counting distinct neighbours, not lines, keeps a street drawn once for each direction in one piece.
    size = len(shapes.points)
    before, after = vertex[~last], vertex[~first]
    segments = np.unique(np.minimum(before, after) * size + np.maximum(before, after))
    is_node = np.bincount(np.concatenate(np.divmod(segments, size)), minlength=size) != 2
    is_node[vertex[first | last]] = True

    cuts = np.flatnonzero(is_node[vertex])
    begins, ends = cuts[~last[cuts]], cuts[~first[cuts]]
    _, example, nodes = np.unique(vertex[np.stack((begins, ends))].T, return_index=True, return_inverse=True)
    xy = points[np.column_stack((begins, ends)).ravel()[example]]
    counts = ends - begins + 1
    starts = starts_of(counts)
    pieces = points[np.arange(starts[-1]) + np.repeat(begins - starts[:-1], counts)]
    pieces[starts[:-1]], pieces[starts[1:] - 1] = xy[nodes[:, 0]], xy[nodes[:, 1]]
    return Shapes(starts, pieces), nodes, xy, line[begins]


def _edge_lengths(shapes: Shapes, row_of: Int64Array, table: Table, on_globe: bool, choices: Choices) -> Lengths:
    """Return each piece's share of its row's stated length, or else its length on the globe."""
    measured = shape_lengths(shapes, on_globe=on_globe)
    totals = np.bincount(row_of, weights=measured, minlength=len(table)).astype(np.float64)
    stated = stated_lengths(table, choices.length_column)
    if on_globe:
        stated = reconcile(stated, totals)
    if stated.metres is not None:
        share = np.divide(measured, totals[row_of], out=np.ones_like(measured), where=totals[row_of] > 0)
        return stated._replace(metres=stated.metres[row_of] * share)
    if on_globe:
        return stated._replace(metres=measured, notes=(*stated.notes, "Lengths are measured on the map."))
    return stated
