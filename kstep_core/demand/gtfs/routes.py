"""A feed's routes, and which of them are one line.

Many feeds list a line several times: once for each direction, variant or timetable period. Those routes have one
name, and run in the same places. A name alone is not enough, since every town of a region has its line 1.
"""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from kstep_core.arrays import FloatArray
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stop_times import CONTINUOUS
from kstep_core.demand.gtfs.stream import Reader, code

REGULAR = "regular"
SCHOOL = "school"
ON_DEMAND = "on demand"

SAME_PLACE_METRES = 250
"""Stops this near are at one place, as on the two sides of a street or on a pair of one-way streets."""

_MODES = {0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "cable tram", 6: "cable car", 7: "funicular"}
_MODES |= {11: "trolleybus", 12: "monorail"}
# The extended route types go by their hundreds.
_EXTENDED_MODES = {1: "rail", 2: "coach", 4: "metro", 7: "bus", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}
_EXTENDED_MODES |= {3: "rail", 5: "metro", 6: "metro", 11: "air", 13: "cable car", 14: "funicular"}
# Type 713 is a school bus that anyone may ride, and 1501 a shared taxi on a fixed route.
_KINDS = {712: SCHOOL, 715: ON_DEMAND} | dict.fromkeys((1500, *range(1502, 1508)), ON_DEMAND)
# "School" alone is as often a destination, so only phrases that name a kind of service count.
_KINDS_BY_NAME = {
    SCHOOL: r"school ?(bus|service|special|tripper|route)|schulbus|schülerverkehr|scuolabus"
    r"|(transporte|ruta|línea|linha) escolar|(transport|ligne|circuit|service) scolaire",
    ON_DEMAND: r"on.demand|dial.a.ride|demand.responsive|rufbus|anruf\w*(taxi|bus)|à la demande|a (la )?demanda",
}
_COLOUR = re.compile(r"[0-9A-Fa-f]{6}")


class Route(NamedTuple):
    """A row of ``routes.txt``. Its colour is ``#rrggbb``, and text is empty where the feed gives none.

    `kind` is `REGULAR`, `SCHOOL` or `ON_DEMAND`. `hail` and `alight` say whether people may get on, and off,
    anywhere along the street.
    """

    short_name: str = ""
    long_name: str = ""
    mode: str = ""
    colour: str = ""
    agency: str = ""
    kind: str = REGULAR
    hail: bool = False
    alight: bool = False


def read_routes(reader: Reader, member: Member | None) -> dict[str, Route]:
    """Return the routes by id, in the feed's order."""
    columns = ("route_short_name", "route_long_name", "route_type", "route_color", "agency_id")
    rows = reader.records(member, ("route_id",), (*columns, "continuous_pickup", "continuous_drop_off"))
    return {
        route_id: Route(
            short_name=short,
            long_name=long,
            mode=_MODES.get(code(route_type)) or _EXTENDED_MODES.get(code(route_type) // 100, ""),
            colour=f"#{colour.lower()}" if _COLOUR.fullmatch(colour) else "",
            agency=agency,
            kind=_kind(code(route_type), f"{short}, {long}"),
            hail=code(hail) in CONTINUOUS,
            alight=code(alight) in CONTINUOUS,
        )
        for route_id, short, long, route_type, colour, agency, hail, alight in rows
        if route_id
    }


def group_routes(routes: Mapping[str, Route], places: Mapping[str, list[FloatArray]]) -> list[tuple[str, ...]]:
    """Return the route ids of each line, in the feed's order.

    `places` has, for each route with trips, the stops of each of its runs as points in metres.
    """
    ids = [route_id for route_id in routes if route_id in places]
    namesakes: dict[tuple, list[str]] = {}
    for route_id in ids:
        route = routes[route_id]
        if name := _words(route.short_name) or sorted(_words(route.long_name)):
            namesakes.setdefault((route.mode, route.kind, *name), []).append(route_id)

    lines = DisjointSet(ids)
    for candidates in namesakes.values():
        if len(candidates) == 1:
            continue
        stops = {route_id: KDTree(np.unique(np.concatenate(places[route_id]), axis=0)) for route_id in candidates}
        ends = {route_id: max(places[route_id], key=len)[[0, -1]] for route_id in candidates}
        for one, other in combinations(candidates, 2):
            agencies = {routes[one].agency, routes[other].agency} - {""}
            if len(agencies) > 1 or lines.connected(one, other):
                continue
            if _same_ends(ends[one], ends[other]) or _run_together(stops[one], stops[other]):
                lines.merge(one, other)

    grouped: dict[str, list[str]] = {}
    for route_id in ids:
        grouped.setdefault(lines[route_id], []).append(route_id)
    return [tuple(line) for line in grouped.values()]


def _kind(route_type: int, names: str) -> str:
    if route_type in _KINDS:
        return _KINDS[route_type]
    for kind, phrases in _KINDS_BY_NAME.items():
        if route_type != 713 and re.search(rf"\b({phrases})\b", names, re.IGNORECASE):
            return kind
    return REGULAR


def _words(name: str) -> list[str]:
    return re.findall(r"[\w+]+", name.casefold())


def _same_ends(one: FloatArray, other: FloatArray) -> bool:
    """Whether two routes join the same two places, in either order. Two loops from one hub do not."""
    if np.linalg.norm(one[0] - one[1]) <= 2 * SAME_PLACE_METRES:
        return False
    return any(np.linalg.norm(one - ends, axis=1).max() <= SAME_PLACE_METRES for ends in (other, other[::-1]))


def _run_together(one: KDTree, other: KDTree) -> bool:
    """Whether a third of either route's stops are at places on the other. Meeting at a single stop is too little."""
    for route, beside in ((one, other), (other, one)):
        shared = int((beside.query(route.data)[0] <= SAME_PLACE_METRES).sum())
        if shared >= max(route.n / 3, min(2, route.n)):
            return True
    return False
