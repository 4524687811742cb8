"""Edge tables, with or without a header and a node table."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kstep_core.cleaning.assemble import Listing, assemble
from kstep_core.cleaning.choices import FLAT, Choices
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.drawn.ends import mend_ends
from kstep_core.cleaning.shapes import one_line_each, straight_shapes
from kstep_core.cleaning.tabular import columns
from kstep_core.cleaning.tabular.cells import looks_numeric, plain_numbers
from kstep_core.cleaning.tabular.headings import END_COORDINATES, LATITUDES, LONGITUDES, XS, YS
from kstep_core.cleaning.tabular.table import Table
from kstep_core.cleaning.wkt import has_wkt_lines, read_wkt, wkt_crs
from kstep_core.errors import InputError, Message, Named
from kstep_core.sources.tables.extra_rows import without_count_line, without_units_and_totals
from kstep_core.sources.tables.matrices import matrix_listing, refuse_broken_matrix
from kstep_core.streets import Shapes

_EDGE_INFO_HEADER = ("edge", "u", "x1", "y1", "v", "x2", "y2", "length")
_NETWORKX_ATTRIBUTE = re.compile(r"""'(\w+)': (?:np\.\w+\()?('[^']*'|"[^"]*"|\[[^\]]*\]|[^,})]+)""")


def is_edge_table(table: Table, choices: Choices) -> bool:
    """Return whether a table's header or geometry shows that its rows are edges."""
    try:
        if columns.end_columns(table, Choices()) or any(len(table.matching(four)) == 4 for four in END_COORDINATES):
            return True
    except InputError:
        return True
    if choices.from_column in table.columns and choices.to_column in table.columns and table.has_header:
        return True
    return has_wkt_lines(table)


def read_edge_table(
    edges: Table, nodes: Table | None, choices: Choices, amend: Callable[[Listing], Listing] = lambda listing: listing
) -> Draft:
    """Return the draft of an edge table. Where its rows name their ends, `amend` may add what other files say."""
    if not len(edges):
        raise InputError(f"{edges.name} has a header but no edges. Check that it is the right file.")
    format, crs = "Edge table", edges.crs or wkt_crs(edges)
    if choices.from_column is None and choices.to_column is None:
        if (matrix := matrix_listing(edges)) is not None:
            return read_listing(matrix, nodes, choices)
        edges = without_count_line(edges)
    if _is_edge_info(edges):
        named = dict(zip(_EDGE_INFO_HEADER, edges.columns.values(), strict=True))
        edges, format, crs = replace(edges, columns=named, has_header=True), "Edge list with coordinates", FLAT
    edges = _spread_networkx_attributes(edges)
    ends = columns.end_columns(edges, choices)
    if ends is None:
        if (drawn := _join_by_geometry(edges, crs, choices)) is not None:
            return drawn
        refuse_broken_matrix(edges)
        ends = _unnamed_ends(edges)
    edges = without_units_and_totals(edges, ends)
    geometries = read_wkt(edges)
    lines = None if geometries is None else one_line_each(geometries)
    if geometries is not None and lines is not None and len(lines.points):
        listing = drawn_listing(format, edges, ends, lines, crs)
        return read_listing(amend(mend_ends(listing, geometries, has_nodes=nodes is not None)), nodes, choices)
    first, second = edges.ids(ends[0]), edges.ids(ends[1])
    if not edges.has_header:
        edges = _doubt_first_row(edges, first, second)
    return read_listing(amend(Listing(format, edges, first, second, crs=crs)), nodes, choices)


def read_listing(listing: Listing, nodes: Table | None, choices: Choices) -> Draft:
    """Return the draft of a listing, with its node table if it has one."""
    return assemble(listing if nodes is None else with_nodes(listing, nodes, choices), choices)


def drawn_listing(format: str, table: Table, ends: tuple[str, str], lines: Shapes, crs: object) -> Listing:
    """Return the listing of edges with shapes. Only a row that has a shape may leave an id blank."""
    undrawn = table.take(np.flatnonzero(np.diff(lines.starts) == 0).tolist())
    for column in ends if len(undrawn) else ():
        undrawn.ids(column)
    first, second = (table.ids(column, allow_blank=True) for column in ends)
    return Listing(format, table, first, second, lines=lines, crs=crs)


def with_nodes(listing: Listing, nodes: Table, choices: Choices) -> Listing:
    """Return the listing with a node table. Without a header, three columns are id, x and y."""
    if not nodes.has_header and len(nodes.columns) > 2 and choices.x_column is None and choices.y_column is None:
        if len(nodes.columns) > 3 or choices.id_column is not None:
            raise nodes.choice("has no header to show where the coordinates are", "x_column", "y_column")
        note = f"{nodes.name} has no header. Its columns are read as id, x and y."
        named = dict(zip(("id", "x", "y"), nodes.columns.values(), strict=True))
        nodes = replace(nodes, columns=named, notes=(*nodes.notes, note))
    if not len(nodes):
        raise InputError(f"{nodes.name} has a header but no nodes. Check that it is the right file.")
    used = {*listing.first, *listing.second}
    column = columns.node_id_column(nodes, used, choices.id_column)
    if nodes.columns[column][-1] not in used or nodes.columns[column][0] not in used:
        nodes = without_units_and_totals(nodes, [column])
    return replace(listing, nodes=nodes, node_ids=nodes.ids(column), id_column=column)


def _is_edge_info(table: Table) -> bool:
    """Return whether rows are ``edge u x1 y1 v x2 y2 length``: numbers that keep each node in one place."""
    if table.has_header or len(table.columns) != len(_EDGE_INFO_HEADER):
        return False
    _, u, x1, y1, v, x2, y2, _ = (cells[:1000] for cells in table.columns.values())
    if not all(looks_numeric(cell) for cell in (*x1, *y1, *x2, *y2) if cell):
        return False
    return len({*zip(u, x1, y1, strict=True), *zip(v, x2, y2, strict=True)}) <= 1.1 * len({*u, *v})


def _spread_networkx_attributes(table: Table) -> Table:
    """Give each attribute its own column, where rows are NetworkX's ``u v {'length': 3}``."""
    if table.has_header or len(table.columns) != 3:
        return table
    first, second, third = table.columns.values()
    if not all(cell.startswith("{") for cell in third):
        return table
    records = [
        {**{key: value.strip("'\"") for key, value in _NETWORKX_ATTRIBUTE.findall(cell)}, "u": u, "v": v}
        for u, v, cell in zip(first, second, third, strict=True)
    ]
    return replace(table, columns=Table.from_records(table.name, records, "row").columns, has_header=True)


def _join_by_geometry(table: Table, crs: object, choices: Choices) -> Draft | None:
    from kstep_core.cleaning.drawn.lines import Lines, join_lines

    if (geometries := read_wkt(table)) is not None:
        lines = Lines.from_geometries(geometries, table)
        return join_lines(lines, table, "Table of street lines", crs, choices) if len(lines.rows) else None
    if (ends := columns.end_coordinates(table)) is not None:
        return join_lines(
            Lines.from_shapes(straight_shapes(ends.xy)), table, "Table of street lines", ends.crs or crs, choices
        )
    return None


def _unnamed_ends(table: Table) -> tuple[str, str]:
    """Return the first two columns, where nothing else could be meant."""
    header = table.header
    if len(header) < 2:
        raise InputError(
            f"{table.name} has only one column, and an edge needs two nodes. "
            "Separate them with commas, semicolons, tabs or spaces."
        )
    options = ("from_column", "to_column")
    if len(table.matching((*XS, *YS, *LONGITUDES, *LATITUDES))) > 1:
        problem = Message(
            "looks like a table of nodes, which goes with an edge table as ",
            Named("nodes"),
            ", and shows no ends of edges",
        )
        raise table.choice(problem, *options)
    if not table.has_header and len(header) == 3:
        plain = not _first_column_labels_the_edges(table)
    else:
        plain = len(header) == 2 and not table.matching(["id"])
    if not plain or any(_are_measurements(table.columns[column]) for column in header[:2]):
        raise table.choice("does not show which columns name the two ends of each edge", *options)
    return header[0], header[1]


def _first_column_labels_the_edges(table: Table) -> bool:
    """Return whether the first column is one word, or counts the rows while the other two share more ids."""
    first, second, third = (set(cells) for cells in table.columns.values())
    if len(first) == 1 and len(table) > 1 and not second.isdisjoint(third):
        return not looks_numeric(min(first))
    if len(first) < len(table) or len(table) < 3:
        return False
    return len(second & third) / len(second | third) > len(first & second) / len(first | second)


def _are_measurements(cells: list[str]) -> bool:
    sample = cells[:100]
    return plain_numbers(sample) is not None and any(
        len(cell.partition(".")[2].rstrip("0")) > 2 and "e" not in cell.lower() for cell in sample
    )


def _doubt_first_row(table: Table, first: list[str], second: list[str]) -> Table:
    """Warn when the first row is words that no other row uses, as a header with unusual names would be."""
    words = {first[0], second[0]}
    if len(table) < 3 or any(map(looks_numeric, words)) or not words.isdisjoint(first[1:] + second[1:]):
        return table
    warning = Message(
        f"{table.where(0)} is read as an edge from {first[0]!r} to {second[0]!r}. ",
        "If it is a header, give those names as ",
        Named("from_column"),
        " and ",
        Named("to_column"),
        ".",
    )
    return replace(table, warnings=(*table.warnings, warning))
