"""What a feed calls its routes, and the shapes that they follow."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kstep_core.arrays import FloatArray
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stream import Reader, floats, numbers_in
from kstep_core.sources.raw.limits import check_counts

_MODES = {0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "cable tram", 6: "cable car", 7: "funicular"}
_MODES |= {11: "trolleybus", 12: "monorail"}
# The extended route types go by their hundreds.
_EXTENDED_MODES = {1: "rail", 2: "coach", 4: "metro", 7: "bus", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}
_EXTENDED_MODES |= {13: "cable car", 14: "funicular"}
_COLOUR = re.compile(r"[0-9A-Fa-f]{6}")


class Route(NamedTuple):
    """A route's names, its mode in a word, and its colour as ``#rrggbb``. Each is empty where the feed gives none."""

    short_name: str = ""
    long_name: str = ""
    mode: str = ""
    colour: str = ""


def read_routes(reader: Reader, member: Member | None) -> dict[str, Route]:
    """Return the routes by id, in the feed's order."""
    columns = ("route_short_name", "route_long_name", "route_type", "route_color")
    return {
        route_id: Route(short, long, _mode(kind), f"#{colour.lower()}" if _COLOUR.fullmatch(colour) else "")
        for route_id, short, long, kind, colour in reader.records(member, ("route_id",), columns)
        if route_id
    }


def read_shapes(reader: Reader, member: Member | None, wanted: Collection[str]) -> dict[str, FloatArray]:
    """Return the longitudes and latitudes of the wanted shapes that have two points or more."""
    if member is None or not wanted:
        return {}
    ids, columns = sorted(wanted), ("shape_pt_lon", "shape_pt_lat", "shape_pt_sequence")
    parts, count = [np.empty((0, 4))], 0
    for batch in reader.batches(member, ("shape_id", *columns)):
        shapes = numbers_in(batch["shape_id"], pa.array(ids))
        kept = batch.filter(shapes >= 0)
        check_counts(member.name, rows=(count := count + len(kept)))
        part = np.column_stack((*(floats(kept[column]) for column in columns), shapes[shapes >= 0]))
        parts.append(part[(np.abs(part[:, :3]) <= (180, 90, np.inf)).all(axis=1)])
        reader.tally(member, "points with no position or no sequence were left out", len(part) - len(parts[-1]))
    points = np.concatenate(parts)
    parts.clear()
    order = np.lexsort((points[:, 2], points[:, 3]))
    lines = np.split(points[order, :2], np.searchsorted(points[order, 3], np.arange(1, len(ids))))
    return {shape_id: line for shape_id, line in zip(ids, lines, strict=True) if len(line) > 1}


def _mode(route_type: str) -> str:
    if not route_type.isdecimal() or len(route_type) > 4:
        return ""
    return _MODES.get(int(route_type)) or _EXTENDED_MODES.get(int(route_type) // 100, "")
