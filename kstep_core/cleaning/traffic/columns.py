"""The rules for a bus that a table's columns give: directions, closures, kinds of street and speeds."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, FloatArray, TextArray
from kstep_core.cleaning.choices import Choices, is_declined
from kstep_core.cleaning.tabular.cells import is_blank_number, plain_labels
from kstep_core.cleaning.tabular.classes import not_for_buses
from kstep_core.cleaning.tabular.columns import flagged
from kstep_core.cleaning.tabular.headings import heading_key
from kstep_core.cleaning.tabular.table import Table, listed
from kstep_core.cleaning.traffic.arcs import Roadway, street_traffic
from kstep_core.cleaning.traffic.limits import LIMIT_KEYS
from kstep_core.cleaning.traffic.packed_tags import packed_columns
from kstep_core.cleaning.traffic.tags import WAY_KEYS, roadway_of
from kstep_core.errors import InputError
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH, Traffic

KMH_PER_MPH = 1.609344

# Every spelling of a direction is first put in the words of OpenStreetMap's oneway tag.
_ALONG, _AGAINST, _BOTH, _NEITHER, _UNSTATED = "yes", "-1", "no", "reversible", ""
_SPELLINGS = {
    word: meaning
    for meaning, words in {
        _ALONG: "yes y true t 1 ft ab forward forwards fwd with oneway indirection sensdirect positive ja oui si sim",
        _AGAINST: "-1 tf ba reverse reversed backward backwards against inoppositedirection sensinverse negative",
        _BOTH: "no n false f 0 2 b both bothways bothdirections twoway tw bidirectional alternating doublesens nein "
        "non nao",
        _NEITHER: "closed neither reversible nv",
        _UNSTATED: "unknown",
    }.items()
    for word in words.split()
}
_ONE_WAY_COLUMNS = ("oneway", "isoneway", "onewaydir", "dirtravel", "directionality", "directed", "dirflag", "trafdir")
_TWO_WAY_COLUMNS = ("twoway", "istwoway", "bidirectional")
# These may as well hold a compass point, so they count only when every value is a direction of travel.
_VAGUE_COLUMNS = (
    "direction",
    "dir",
    "traveldir",
    "traveldirection",
    "trafficdirection",
    "trafficdir",
    "dirtrav",
    "sens",
)
_CLOSED_COST = 1e6  # osm2po's mark for a closed direction. pgRouting's own is any negative cost.

_SPEED_UNITS = ("", "kph", "kmh", "kmph", "mph")
_SPEED_COLUMNS = tuple(word + unit for word in ("busspeed", "speed", "freespeed", "avgspeed") for unit in _SPEED_UNITS)


class RowRules(NamedTuple):
    """What each row of a table allows, and what to report.

    `roadways` has a `Roadway` for each row, and is None when the table gives no rule at all.
    """

    roadways: BoolArray | None
    speeds: FloatArray | None
    notes: list[str]
    warnings: list[str]

    def traffic(
        self, edges: NDArray[np.integer], node_count: int, rows: NDArray[np.integer] | slice = slice(None)
    ) -> Traffic | None:
        """Return the rules for edges that run the way of their `rows`."""
        if self.roadways is None:
            return None
        speeds = None if self.speeds is None else self.speeds[rows]
        return street_traffic(self.roadways[rows], edges, node_count)._replace(speeds=speeds)

    @property
    def allowed(self) -> BoolArray | None:
        """The columns of `roadways` that say whether a bus may drive along each row, and against it."""
        return None if self.roadways is None else self.roadways[:, :2]


def row_rules(
    table: Table, classes: TextArray | None, choices: Choices, arcs: BoolArray | None = None, *, oriented: bool = True
) -> RowRules:
    """Return the rules in a table's columns.

    The format itself makes the rows in `arcs` one-way, unless a column says otherwise. Rows that are not `oriented`
    name their ends in any order, so that a one-way street among them could run either way.
    """
    notes: list[str] = []
    warnings: list[str] = []
    flow = _stated_flow(table, choices.direction_column, notes, warnings)
    if flow is not None and not oriented:
        flow, notes = None, ["The graph is undirected, so it does not show which way its one-way streets run."]
    if arcs is not None and arcs.any() and not is_declined(choices.direction_column, table.columns):
        if flow is None:
            notes.append("Edges are directed, so a bus drives each only from its first node to its second.")
        stated = flow or [_UNSTATED] * len(table)
        flow = [word or (_ALONG if is_arc else _BOTH) for word, is_arc in zip(stated, arcs.tolist(), strict=True)]
    speeds = _speeds(table, choices.speed_column, notes, warnings)
    is_export = classes is not None and bool(packed_columns(table))
    declined = is_declined(choices.direction_column, table.columns)
    if flow is None and is_export and oriented and not declined:
        flow = [_UNSTATED] * len(table)  # Roundabouts and motorways are one-way without a tag.
    roadways = _roadways(table, flow or [_BOTH] * len(table), classes)
    along, against, barred, no_stopping, unpaved, service = roadways.T
    if declined:
        along[:] = against[:] = True
    elif flow is not None:
        roadways[not_for_buses(table), :2] = False
    if is_export and classes is not None and any(classes):
        roadways[classes == "", :2] = False  # An export has every line of the map, fences and pipes among them.
    tunnels = flagged(table, "tunnel")
    bridges = flagged(table, "bridge")
    barred |= tunnels
    no_stopping |= bridges
    # Motorways and slip roads alone are no reason to keep rules, since the classes tell of them.
    has_rules = (tunnels | bridges | unpaved | service | ~(along & against)).any()
    if flow is None and speeds is None and not has_rules:
        return RowRules(None, None, notes, warnings)
    return RowRules(roadways, speeds, notes, warnings)


def _roadways(table: Table, flow: list[str], classes: TextArray | None) -> BoolArray:
    """Read each row as a way's tags, so that a table exported from OpenStreetMap keeps its closures and bus lanes."""
    tags = {"oneway": flow}
    if classes is not None:
        tags["highway"] = classes.tolist()
    # Without classes, a column such as "bus" or "access" may mean anything.
    for key in sorted(LIMIT_KEYS | {"surface"} if classes is None else WAY_KEYS - {"oneway"}):
        for column in table.matching([heading_key(key)])[:1]:
            tags[key] = plain_labels(table.columns[column], first_only=True).tolist()
    if len(tags) == 1 and set(flow) == {_BOTH}:  # A plain edge list may have millions of rows, all alike.
        return np.tile(Roadway(along=True, against=True), (len(flow), 1))
    kinds: dict[tuple[str, ...], int] = {}
    kind_of = [kinds.setdefault(row, len(kinds)) for row in zip(*tags.values(), strict=True)]
    roadways = [roadway_of({key: cell for key, cell in zip(tags, row, strict=True) if cell}) for row in kinds]
    return np.array(roadways, dtype=bool).reshape(-1, len(Roadway._fields))[kind_of]


def _stated_flow(table: Table, chosen: str | None, notes: list[str], warnings: list[str]) -> list[str] | None:
    if is_declined(chosen, table.columns):
        return None
    if chosen is None and (by_cost := _flow_from_costs(table)) is not None:
        notes.append("Directions come from the costs: a negative one closes its direction.")
        return by_cost
    usual = table.matching((*_ONE_WAY_COLUMNS, *_TWO_WAY_COLUMNS, *_VAGUE_COLUMNS))
    for column in usual if chosen is None else [table.named(chosen, "direction_column")]:
        cells = table.columns[column]
        if not any(cells):
            continue
        meanings = _meanings(set(cells), heading_key(column), from_geofabrik=bool(table.matching(["fclass"])))
        unknown = sorted(cell for cell, meaning in meanings.items() if meaning is None)
        if unknown and chosen is None and heading_key(column) in _VAGUE_COLUMNS:
            notes.append(f"{column!r} is not read as directions of travel, as it holds {listed(unknown)}.")
            continue
        if unknown:
            rows = [row for row, cell in enumerate(cells) if meanings[cell] is None]
            warnings.append(
                f"{table.where(*rows)}: {column!r} holds {listed(unknown)}, which is no known direction, so it is "
                "taken as blank. Use yes, no or -1, or else FT, TF or B."
            )
        notes.append(f"Directions come from {column!r}.")
        flow = [meanings[cell] or _UNSTATED for cell in cells]
        if heading_key(column) == "dirflag":
            # GMNS's flag says which way the shape is drawn. The link itself still runs from its first node.
            flow = [_ALONG if word == _AGAINST else word for word in flow]
        return flow
    return None


def _meanings(cells: Collection[str], heading: str, *, from_geofabrik: bool) -> dict[str, str | None]:
    """Return what each value of a column means, or None. The other values tell what F, T, N and 2 stand for."""
    words = {cell: _word(cell) for cell in cells}
    used = set(words.values())
    spellings = _SPELLINGS | {"": _UNSTATED}
    if "b" in used or from_geofabrik or heading == "dirtravel":
        spellings |= {"f": _ALONG, "t": _AGAINST}
    if used & {"ft", "tf", "b"} and used & {"b", ""} and "y" not in used:
        spellings["n"] = _NEITHER
    if heading == "trafdir":  # New York's LION: with, against, two-way and pedestrian.
        spellings |= {"w": _ALONG, "a": _AGAINST, "t": _BOTH, "p": _NEITHER}
    if {"0", "2"} <= used:
        del spellings["2"]
    if heading in _TWO_WAY_COLUMNS:
        spellings = {word: {_ALONG: _BOTH, _BOTH: _ALONG}.get(meant, meant) for word, meant in spellings.items()}
    return {cell: spellings.get(word) for cell, word in words.items()}


def _word(cell: str) -> str:
    if is_blank_number(cell):
        return ""
    if number := re.fullmatch(r"\+?(-?\d)([.,]0*)?", cell.replace("−", "-")):
        return number[1]
    # OSMnx lists the values of the ways that it merged, and the run is one-way if any of them is.
    return "true" if cell.startswith("[") and "True" in cell else heading_key(cell)


def _flow_from_costs(table: Table) -> list[str] | None:
    along, against = table.matching(["cost"]), table.matching(["reversecost"])
    if not against:
        return None
    try:
        back = table.numbers(against[0])
        out = table.numbers(along[0]) if along else np.zeros(len(table))
    except InputError:
        return None
    closed = [(cost < 0) | (cost == _CLOSED_COST) for cost in (out, back)]
    if not np.any(closed):
        return None
    return np.array([_BOTH, _AGAINST, _ALONG, _NEITHER])[closed[0] + 2 * closed[1]].tolist()


def _speeds(table: Table, chosen: str | None, notes: list[str], warnings: list[str]) -> FloatArray | None:
    """Return km/h a row, NaN where there is none. A speed limit is no bus's speed, so it is read only if chosen."""
    if is_declined(chosen, table.columns):
        return None
    usual = (column for column in table.matching(_SPEED_COLUMNS) if any(table.columns[column]))
    column = next(usual, None) if chosen is None else table.named(chosen, "speed_column")
    if column is None:
        return None
    try:
        stated = table.numbers(column)
    except InputError:
        if chosen is not None:
            raise
        notes.append(f"{column!r} is not read as speeds, as it holds more than numbers.")
        return None
    key = heading_key(column)
    in_miles = table.units.get(column) == "mph" or (key.endswith("mph") and not key.endswith("kmph"))
    kmh = stated * (KMH_PER_MPH if in_miles else 1)
    speeds = np.where((kmh >= SLOWEST_KMH) & (kmh <= FASTEST_KMH), kmh, np.nan)
    if len(wrong := np.flatnonzero((kmh > 0) & np.isnan(speeds))):
        warnings.append(f"{table.where(*wrong.tolist())}: {column!r} is no speed for a bus, so it is taken as blank.")
    if np.isnan(speeds).all():
        return None
    unit = "mph" if in_miles else "km/h"
    notes.append(f"A bus's speeds come from {column!r}, in {unit}.")
    return speeds
