"""From street lines that name no nodes to a draft, by joining them where they share a vertex."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array, distinct, starts_of
from kstep_core.cleaning.choices import Choices
from kstep_core.cleaning.coordinates import check_magnitude, georeference, shape_lengths
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.drawn.levels import end_levels, line_levels
from kstep_core.cleaning.lengths import Lengths, Map, row_lengths
from kstep_core.cleaning.shapes import Geometries, line_parts, number_points, number_rows
from kstep_core.cleaning.tabular import columns
from kstep_core.cleaning.tabular.classes import left_out_note, not_streets, road_classes
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.tidy import with_remarks
from kstep_core.cleaning.traffic.columns import row_rules
from kstep_core.cleaning.traffic.packed_tags import unpack_tags
from kstep_core.errors import InputError, Message, Named
from kstep_core.network import LoadReport
from kstep_core.streets import Shapes

_POLYGON, _MULTIPOLYGON = 3, 6
_OPEN_SPACES = ("", "pedestrian", "footway", "platform", "services", "rest_area")

JOINED_BY_KSTEP = "Lines are joined where they share a vertex."
"""The note on a network whose junctions kstep numbered. Stored networks are known by it, so it must not change."""


class Lines(NamedTuple):
    """Unbroken lines, and the table row that each belongs to. The `rings` are rows that were polygons."""

    shapes: Shapes
    rows: Int64Array
    rings: Int64Array | None = None

    @staticmethod
    def from_geometries(geometries: Geometries, table: Table) -> "Lines":
        """Return the lines among one Shapely geometry a row, and the outlines of streets stored as polygons."""
        import shapely

        rings = np.flatnonzero(np.isin(shapely.get_type_id(geometries), (_POLYGON, _MULTIPOLYGON)))
        rings = rings[_are_streets(unpack_tags(table.take(rings.tolist())))]
        geometries = geometries.copy()
        geometries[rings] = shapely.get_exterior_ring(shapely.get_geometry(geometries[rings], 0))
        return Lines(*line_parts(geometries), rings)

    @staticmethod
    def from_shapes(shapes: Shapes) -> "Lines":
        """Return the lines among one shape a row, some of which may have no points."""
        rows = np.flatnonzero(np.diff(shapes.starts))
        return Lines(shapes.take(rows), rows)


def _are_streets(polygons: Table) -> BoolArray:
    """Mark the roundabouts, and the other closed roads that are not areas."""
    classes = road_classes(polygons)
    streets = np.zeros(len(polygons), dtype=bool) if classes is None else ~np.isin(classes, _OPEN_SPACES)
    streets &= ~columns.flagged(polygons, "area") & ~columns.flagged(polygons, "building")
    for column in polygons.matching(["junction", "type", "formofway", "class"]):
        streets |= np.array([cell.lower() in ("roundabout", "circular") for cell in polygons.columns[column]], bool)
    return streets | columns.flagged(polygons, "roundabout")


def join_lines(lines: Lines, table: Table, format: str, crs: object, choices: Choices) -> Draft:
    """Return the draft whose nodes are the lines' ends and the vertices where they branch.

    Lines that cross without a shared vertex stay apart. Nodes are numbered from west to east, so the
    order of the rows does not matter.
    """
    if not len(lines.rows):
        raise InputError(f"{table.name} has no lines. Use a file of street centre lines.")
    table = unpack_tags(table)
    skipped = len(table) - len(distinct(lines.rows))
    notes = [JOINED_BY_KSTEP]
    if (kinds := not_streets(table)) is not None and len(streets := np.flatnonzero(kinds[lines.rows] == "")):
        notes.append(left_out_note(kinds[distinct(lines.rows)]))
        lines = Lines(lines.shapes.take(streets), lines.rows[streets], lines.rings)
    kept, rows = np.unique(lines.rows, return_inverse=True)
    table = table.take(kept.tolist()) if len(kept) < len(table) else table
    starts, points = lines.shapes
    check_magnitude(points, table.name)
    usual_step = float(np.median(np.hypot(*(points[starts[:-1]] - points[starts[1:] - 1]).T)))
    located = georeference(
        points, table.name, declared=crs, given=choices.crs, swap=choices.swap_xy, usual_step=usual_step
    )
    shapes, levels = Shapes(starts, located.xy), line_levels(table)[rows]
    if (at_ends := end_levels(table)) is not None:
        notes.append("Lines that meet on different z-levels stay apart.")
    if choices.snap:
        from kstep_core.cleaning.drawn.snap import snap_ends

        shapes, moved = snap_ends(shapes, levels, choices.snap, on_globe=located.on_globe)
        notes.append(
            f"Line ends moved onto a line within {choices.snap:g} {'m' if located.on_globe else 'units'}: {moved:,}."
        )
    shapes, edges, xy, line_of = _split(shapes, levels, None if at_ends is None else at_ends[rows], located.on_globe)
    if not len(edges):
        raise InputError(
            f"Every line in {table.name} has no length. Check its coordinates, and any ", Named("snap"), "."
        )
    row_of = rows[line_of]
    as_drawn = np.bincount(rows, weights=shape_lengths(lines.shapes, on_globe=False)).astype(np.float64)
    lengths = _edge_lengths(shapes, row_of, table, as_drawn if located.on_globe else None, choices)
    street_names, classes = columns.labels(table)
    rules = row_rules(table, classes, choices)
    if lines.rings is not None and (rings := np.isin(kept, lines.rings)).any():
        # Each format winds its polygons one way, whatever the traffic does.
        notes.append(f"Streets stored as polygons, and taken as two-way rings: {rings.sum():,}.")
        if rules.allowed is not None:
            rules.allowed[rings] = rules.allowed[rings].any(axis=1, keepdims=True)
    collapsed = len(rows) - len(distinct(line_of))
    draft = Draft(
        ids=[str(number) for number in range(1, len(xy) + 1)],
        edges=edges,
        metres=lengths.metres,
        xy=xy,
        on_globe=located.on_globe,
        shapes=shapes,
        street_names=None if street_names is None else street_names[row_of],
        road_classes=None if classes is None else classes[row_of],
        credit=columns.credit(table),
        report=LoadReport(format=format, crs=located.crs, empty_shapes=skipped + collapsed),
        traffic=rules.traffic(edges, len(xy), row_of),
        can_snap=True,
    )
    warnings = [*table.warnings, *located.warnings, *lengths.warnings, *rules.warnings]
    if len(edges) > 2 and np.mean(np.bincount(edges.ravel()) == 1) > 0.8:
        warnings.append(
            Message(
                "Most lines touch no other. If their ends only nearly meet, give a tolerance with ", Named("snap"), "."
            )
        )
    return with_remarks(draft, (*table.notes, *located.notes, *notes, *lengths.notes, *rules.notes), warnings)


def _ends_of(line: Int64Array) -> tuple[BoolArray, BoolArray]:
    """Return which points are first in their line, and which are last."""
    return np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0


def _split(
    shapes: Shapes, levels: Int64Array, at_ends: Int64Array | None, on_globe: bool
) -> tuple[Shapes, Int64Array, FloatArray, Int64Array]:
    """Cut lines at their nodes. Return the pieces, the nodes of each, where the nodes are, and each piece's line."""
    line = np.repeat(np.arange(len(levels)), np.diff(shapes.starts))
    vertex = number_points(shapes.points, on_globe=on_globe)
    kept = _ends_of(line)[0] | (np.diff(vertex, prepend=-1) != 0)
    kept &= (np.bincount(line[kept]) > 1)[line]
    line, vertex, points = line[kept], vertex[kept], shapes.points[kept]
    first, last = _ends_of(line)
    if at_ends is not None:
        # Between its ends, a ramp counts as on the level that is nearer the ground.
        between = at_ends[np.arange(len(at_ends)), np.abs(at_ends).argmin(axis=1)]
        vertex = number_rows([vertex, np.select([first, last], list(at_ends[line].T), between[line])])
    if levels.any():
        # A bridge and the street below it stay apart at a shared vertex, unless a line ends there.
        vertex = number_rows([vertex, np.where(np.isin(vertex, vertex[first | last]), 0, levels[line])])

    # Counting distinct neighbours, not lines, keeps a street drawn once for each direction in one piece.
    size = len(shapes.points)
    before, after = vertex[~last], vertex[~first]
    segments = distinct(np.minimum(before, after) * size + np.maximum(before, after))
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


def _edge_lengths(
    shapes: Shapes, row_of: Int64Array, table: Table, as_drawn: FloatArray | None, choices: Choices
) -> Lengths:
    """Return each piece's share of its row's length. On the globe, `as_drawn` has each row's in its own units."""
    measured = shape_lengths(shapes, on_globe=as_drawn is not None)
    totals = np.bincount(row_of, weights=measured, minlength=len(table)).astype(np.float64)
    drawn = None
    if as_drawn is not None:
        drawn = Map(totals.__getitem__, as_drawn.__getitem__, float(np.median(shapes.points[:, 1])))
    lengths = row_lengths(table, choices.length_column, drawn)
    if lengths.metres is None:
        return lengths
    scale = np.divide(lengths.metres, totals, out=np.zeros_like(totals), where=totals > 0)
    return lengths._replace(metres=measured * scale[row_of])
