"""Adjacency matrices: in Matrix Market files, and written out as tables."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kstep_core.cleaning.assemble import Listing
from kstep_core.cleaning.tabular.cells import cell_text, is_blank_number, looks_numeric, parse_number
from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import check_counts

_SMALLEST_UNLABELLED = 3
_BANNER = re.compile(
    r"%+matrixmarket matrix (coordinate|array) (real|double|integer|complex|pattern) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)
_SIZE_LINE = re.compile(r"^[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*$", re.MULTILINE)


def read_matrix_market(text: str, name: str) -> Listing:
    """Return the graph whose nodes are a square matrix's rows, numbered from 1."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    banner, _, body = text.strip().partition("\n")
    kind = _BANNER.fullmatch(" ".join(banner.lower().split()))
    if kind is None:
        raise InputError(f"{name}, line 1: it does not name a kind of matrix that Matrix Market has. Export it again.")
    body = body.replace("\xa0", " ")
    body = re.sub(r"(?m)^[ \t]*(%.*)?\n", "", body + "\n")
    sizes = _SIZE_LINE.match(body)
    if sizes is None or sizes[1] != sizes[2]:
        raise InputError(
            f"{name} does not begin with the size of a square matrix, as a network's does. Check the file."
        )
    size = int(sizes[1])
    check_counts(name, nodes=size, edges=int(sizes[3] or size * size))
    try:
        whole = f"%%MatrixMarket matrix {' '.join(kind.groups())}\n{body}"
        matrix = coo_array(mmread(io.BytesIO(whole.encode()), spmatrix=False))
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(f"{name} is not a whole Matrix Market file ({str(error)[:200]}). Export it again.") from error
    kept = slice(None) if kind[3] == "general" else matrix.row >= matrix.col
    weights = None if kind[2] == "pattern" else matrix.data[kept].real
    ids = [str(node) for node in range(1, size + 1)]
    return _listing("Matrix Market", name, ids, matrix.row[kept], matrix.col[kept], weights)


def matrix_listing(table: Table) -> Listing | None:
    """Return the graph of a table that is an adjacency matrix, with or without labels, or else None."""
    if not len(table) - 1 <= len(table.columns) <= len(table) + 1 or len(table.columns) < _SMALLEST_UNLABELLED:
        return None
    header, grid = list(table.header) if table.has_header else None, list(table.columns.values())
    if header is None and len(table) >= len(grid) and not looks_numeric(grid[0][0]):
        header, grid = [column[0] for column in grid], [column[1:] for column in grid]
        if header[0] and not header[-1]:
            header = ["", *header[:-1]]  # R leaves out the corner.
    size = len(grid[0])
    labels = grid.pop(0) if len(grid) == size + 1 else None
    if labels and header:
        spelled = {label.casefold(): label for label in labels}
        header = [cell if cell in labels else spelled.get(cell.casefold(), cell) for cell in header]
    if len(grid) != size or (labels and header and sorted(labels) != sorted(header[1:])):
        return None
    ids = labels or header or [str(node) for node in range(1, size + 1)]
    if len(set(ids) - {""}) < size:
        return None
    if labels and header:
        grid = [grid[header.index(label, 1) - 1] for label in labels]
    values = {cell: _entry(cell, table.usual_mark or ".") for column in grid for cell in column}
    if None in values.values():
        return None
    matrix = np.array([[values[cell] for cell in column] for column in grid]).T
    is_plain = not matrix.diagonal().any() and ((matrix == matrix.T).all() or np.isin(matrix, (0, 1)).all())
    if not (labels and header) and not (is_plain and size >= _SMALLEST_UNLABELLED):
        return None
    rows, columns = np.nonzero(np.tril(matrix) if (matrix == matrix.T).all() else matrix)
    weights = None if np.isin(matrix, (0, 1)).all() else matrix[rows, columns]
    return _listing("Adjacency matrix", table.name, ids, rows, columns, weights, table.warnings)


def refuse_broken_matrix(table: Table) -> None:
    """Refuse a table whose headings mostly repeat one of its columns, as only a matrix's do."""
    headings = set(table.header)
    if table.has_header and any(
        2 * len(headings.intersection(cells)) >= len(headings) > 2 for cells in table.columns.values()
    ):
        raise InputError(
            f"{table.name} looks like an adjacency matrix, but is not a whole one. It needs the same labels down its "
            "first column as along its header, and only numbers or blanks between them."
        )


def _entry(cell: str, mark: str) -> float | None:
    """Return a cell's weight: 0 for the usual ways to write that there is no edge, and None if it is no number."""
    return 0.0 if is_blank_number(cell) or cell.lower() in ("inf", "∞") else parse_number(cell, mark)


def _listing(
    format: str, name: str, ids: Sequence[str], rows: Any, columns: Any, weights: Any, warnings: tuple[str, ...] = ()
) -> Listing:
    """A matrix with entries on both sides of its diagonal gives each direction apart. A triangle gives edges."""
    cells = {} if weights is None else {"weight": list(map(cell_text, weights.tolist()))}
    table = Table(name, cells, range(1, len(rows) + 1), "entry", warnings=warnings)
    first, second = ([ids[node] for node in side.tolist()] for side in (rows, columns))
    arcs = np.full(len(rows), (rows < columns).any() and (rows > columns).any())
    return Listing(format, table, first, second, node_ids=ids, arcs=arcs)
