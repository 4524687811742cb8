"""A person's own route, from a line, a table of points or a list of node ids."""

import os
import re
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.cleaning.coordinates import WGS84
from kstep_core.cleaning.shapes import Geometries
from kstep_core.cleaning.tabular.headings import NODE_IDS, heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.demand.rows import Rows, locate, node_column, nodes_named, read_rows
from kstep_core.errors import InputError
from kstep_core.geometry import nearest_nodes, to_plane
from kstep_core.network import Network
from kstep_core.sources.raw.text import read_text
from kstep_core.sources.raw.xml_stream import elements

_ORDERS = ("order", "sequence", "seq", "step", "position", "stopsequence", "shapeptsequence")
_ROUTES = ("shapeid", "routeid", "tripid")
_ID_HEADINGS = (*NODE_IDS, "ids", "nodeids", "nodes", "junction", "path", "route")
_SEPARATORS = re.compile(r"[,;\t]")
_MOST_PIECES = 2000


def read_waypoints(network: Network, source: Any) -> list[int]:
    """Return the numbers of the nodes that a route passes, in order.

    Node ids, in a file or as a sequence, are taken as they are. Lines and points are matched to the streets, and
    give every junction on the way.
    """
    from kstep_core.demand.pins import shape_rows

    if (rows := shape_rows(source, "The route")) is not None:
        return _along(network, rows)
    if not isinstance(source, str | os.PathLike):
        return _by_id(network, [str(node) for node in source], "The route")
    path = Path(source)
    if path.suffix.lower() in (".txt", ".csv", ".tsv", "") and (ids := _bare_ids(network, path)) is not None:
        return _by_id(network, ids, path.name)
    rows = _read_gpx(path) if path.suffix.lower() == ".gpx" else read_rows(path, known=_ORDERS, prefer="LINE")
    return _along(network, rows)


def _along(network: Network, rows: Rows) -> list[int]:
    import shapely

    from kstep_core.demand.matching import match_line

    table = rows.table
    has_lines = rows.geometries is not None and (shapely.get_dimensions(rows.geometries) == 1).any()
    _refuse_several_routes(table)
    if not has_lines and (key := node_column(network, rows)):
        return _by_id(network, [table.columns[key][row] for row in _order(table)], table.name)
    geometries = locate(network, rows)[0]
    if not has_lines and (blank := np.flatnonzero(shapely.is_missing(geometries)).tolist()):
        raise InputError(f"{table.where(*blank)}: the point has no position. Fill it in, or delete it.")
    xy = _one_line(network, geometries if has_lines else geometries[_order(table)], table.name)
    nodes = match_line(network, xy, table.name) if len(xy) > 1 else nearest_nodes(network, xy)[0].tolist()
    if len(nodes) < 2:
        raise InputError(f"{table.name} does not reach from one junction to another. Give a longer route.")
    return nodes


def _bare_ids(network: Network, path: Path) -> list[str] | None:
    """Return the ids in a file of one row or one column, less any title and heading. None for any other table."""
    lines = [line for line in map(str.strip, read_text(path).content.split("\n")) if line and not line.startswith("# ")]
    rows = [[cell for cell in (cell.strip(" \"'[]") for cell in _SEPARATORS.split(line)) if cell] for line in lines]
    rows = [row for row in rows if row]
    if len(rows) > 1 and max(map(len, rows)) > 1:
        return None
    ids = [cell for row in rows for cell in row]
    unknown = nodes_named(network, ids) < 0
    if len(ids) == 1 and unknown[0]:
        return ids[0].split()
    if len(rows) > 1 and unknown.all() and " " in ids[-1]:
        return None
    above = ids[: int(unknown.argmin())] if ids else []
    return ids[len(above) :] if above and heading_key(above[-1]) in _ID_HEADINGS else ids


def _by_id(network: Network, ids: list[str], name: str) -> list[int]:
    if not ids:
        raise InputError(f"{name} names no nodes. List the route's node ids in order.")
    nodes = nodes_named(network, ids)
    if strangers := [repr(ids[row]) for row in np.flatnonzero(nodes < 0)]:
        raise InputError(
            f"{name} names nodes that {network.name} lacks: {listed(strangers)}. "
            f"Use its ids, such as {network.ids[0]!r}, or give a line or columns named lon and lat."
        )
    return [node for node, _ in groupby(nodes.tolist())]


def _refuse_several_routes(table: Table) -> None:
    for column in table.matching(_ROUTES):
        if len(routes := list(dict.fromkeys(filter(None, table.columns[column])))) > 1:
            raise InputError(f"{table.name} holds several routes ({column} {listed(routes)}). Keep only one.")


def _order(table: Table) -> list[int]:
    """Return the rows in the order that a column gives them, or else as they come."""
    if not (columns := table.matching(_ORDERS)):
        return list(range(len(table)))
    sequence = table.numbers(columns[0])
    if len(table) > 1 and (blank := np.flatnonzero(np.isnan(sequence)).tolist()):
        raise InputError(f"{table.where(*blank)}: {columns[0]!r} is blank. Fill it in, or delete the row.")
    return np.argsort(sequence, kind="stable").tolist()


def _read_gpx(path: Path) -> Rows:
    """Return a GPX file's track, or else its route, or else its waypoints."""
    import shapely

    found: dict[str, list[tuple[float, float]]] = {"trkpt": [], "rtept": [], "wpt": []}
    courses = {"trk": 0, "rte": 0}
    for element in elements(read_text(path).content, path.name):
        if element.tag in courses:
            courses[element.tag] += 1
        elif element.tag in found:
            try:
                found[element.tag].append((float(element.attrib["lon"]), float(element.attrib["lat"])))
            except (KeyError, ValueError) as error:
                raise InputError(f"{path.name} has a point without a position. Export it again.") from error
            element.clear()
    if (courses["trk"] or courses["rte"]) > 1:
        raise InputError(f"{path.name} holds several routes. Keep only one.")
    xy = np.array(found["trkpt"] or found["rtept"] or found["wpt"]).reshape(-1, 2)
    return Rows(Table(path.name, {}, range(1, len(xy) + 1), "point"), np.asarray(shapely.points(xy)), WGS84)


def _one_line(network: Network, geometries: Geometries, name: str) -> FloatArray:
    """Return the points of the file's line. Points count only when there is no line."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(geometries))
    dimensions = shapely.get_dimensions(parts)
    lines = parts[(dimensions == 1) & (shapely.length(parts) > 0)]
    if len(lines) > 1:
        start = shapely.get_coordinates(lines[0])[0]
        merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
        xy = _join_pieces(network, [shapely.get_coordinates(line) for line in merged], name)
        return xy[::-1] if np.linalg.norm(xy[-1] - start) < np.linalg.norm(xy[0] - start) else xy
    xy = shapely.get_coordinates(lines if len(lines) else parts[dimensions == 0])
    if not len(xy):
        raise InputError(f"{name} has no line and no points. Draw the route as a line, not as an area.")
    return xy


def _join_pieces(network: Network, pieces: list[FloatArray], name: str) -> FloatArray:
    """Join pieces that nearly meet end to end, whatever their order and direction."""
    from kstep_core.demand.matching import BLOCK, metre

    chain, rest, widest_gap = pieces[0], pieces[1:], BLOCK * metre(network)
    while rest:
        tips = to_plane(network, [piece[[0, -1]] for piece in rest]).reshape(-1, 2, 1, 2)
        gaps = np.linalg.norm(tips - to_plane(network, chain[[0, -1]]), axis=3)
        if gaps.min() > widest_gap or len(rest) > _MOST_PIECES:
            raise InputError(f"{name} holds lines that do not join end to end. Keep one route, as one line.")
        which, its_end, chain_end = np.unravel_index(gaps.argmin(), gaps.shape)
        piece = rest.pop(which)[:: -1 if its_end == chain_end else 1]
        chain = np.concatenate((chain, piece) if chain_end else (piece, chain))
    return chain
