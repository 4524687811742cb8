"""What kind of line each row is: a class of road, in OpenStreetMap's words, or no street at all."""

import re
from collections import Counter

import numpy as np

from kstep_core.arrays import BoolArray, TextArray
from kstep_core.cleaning.tabular.cells import plain_labels
from kstep_core.cleaning.tabular.headings import ROAD_CLASSES, heading_key
from kstep_core.cleaning.tabular.table import Table

RAILWAY, CONNECTOR, OTHER_LINE = "railways", "centroid connectors", "other lines"

_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_OSM_CLASSES = (
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
    *("unclassified", "residential", "living_street", "service", "busway", "road", "track"),
    *("pedestrian", "footway", "path", "steps", "cycleway", "bridleway"),
)
# The facility types that GMNS and travel models use, and the Census Bureau's MTFCC codes in TIGER.
_OTHER_WORDS = {
    "motorway": "freeway interstate s1100",
    "motorway_link": "ramp onramp offramp freewayramp s1630",
    "trunk": "highway expressway",
    "primary": "arterial majorarterial principalarterial primaryarterial s1200",
    "secondary": "minorarterial secondaryarterial",
    "tertiary": "collector majorcollector minorcollector",
    "residential": "local localroad localstreet s1400",
    "service": "alley s1640 s1730 s1740 s1750 s1780",
    "track": "s1500",
    "footway": "sidewalk crosswalk s1710",
    "steps": "s1720",
    "cycleway": "bikeway bikepath s1820",
    "bridleway": "s1830",
}
_CLASS_OF = {heading_key(name): name for name in _OSM_CLASSES} | {
    word: name for name, words in _OTHER_WORDS.items() for word in words.split()
}
_LINK_TYPES = ("facilitytype", "linktypename", "linktype")
_TYPE_COLUMNS = (*_LINK_TYPES, "mtfcc", "class", "subtype", "roadtype", "type")
_RAIL = re.compile(r"(light|heavy|commuter|mono)?rail(way|road|urban|electric|fast)?|tram|subway|train")
_NO_ROAD = re.compile(r"water|ferry|ship|artificial")
_TIGER_CODE = re.compile(r"[a-z]\d{4}")
_OTHER_KEYS = {"railway": RAILWAY, "waterway": OTHER_LINE, "power": OTHER_LINE, "aerialway": OTHER_LINE}
_BUS_USES = frozenset({"", "all", "auto", "car", "bus", "pt", "transit", "vehicle", "sov", "hov2", "hov3", "truck"})
_OTHER_USES = frozenset({"walk", "ped", "pedestrian", "foot", "bike", "bicycle", "none"})


def road_classes(table: Table) -> TextArray | None:
    """Return each row's road class, where a column gives them in a known scheme."""
    for column in table.matching(ROAD_CLASSES):
        if any(table.columns[column]):
            return plain_labels(table.columns[column], first_only=True)
    for column in table.matching(_TYPE_COLUMNS):
        cells = table.columns[column]
        classes = {cell: _CLASS_OF.get(heading_key(cell), "") for cell in set(cells)}
        values = [cell for cell in classes if cell and not _kind(heading_key(cell), column)]
        if 2 * sum(bool(classes[cell]) for cell in values) > len(values):
            return np.array([classes[cell] for cell in cells], dtype=object)
    return None


def not_streets(table: Table) -> TextArray | None:
    """Return what each row is if it is no street, and else empty text. None when there is nothing to leave out.

    A table with no street at all, such as one of railways, is taken to be the network that is meant.
    """
    found = []
    for column in table.matching((*ROAD_CLASSES, *_TYPE_COLUMNS)):
        kind_of = {cell: _kind(heading_key(cell), column) for cell in set(table.columns[column])}
        found.append((column, kind_of))
    for column in table.matching(["alloweduses"]):
        found.append((column, {cell: _kind_by_uses(cell) for cell in set(table.columns[column])}))
    kinds = np.full(len(table), "", dtype=object)
    for column, kind_of in found:
        if any(kind_of.values()):
            kinds = np.where(kinds == "", np.array([kind_of[cell] for cell in table.columns[column]], object), kinds)
    for roads in table.matching(["highway"])[:1]:
        for column in table.matching(_OTHER_KEYS):
            no_road, tagged = (plain_labels(table.columns[name]) == "" for name in (roads, column))
            kinds[no_road & ~tagged] = _OTHER_KEYS[heading_key(column)]
    return kinds if 0 < np.count_nonzero(kinds) < len(table) else None


def left_out_note(kinds: TextArray) -> str:
    """Return the note that counts the rows which are no streets."""
    counts = ", ".join(f"{kind} {count:,}" for kind, count in sorted(Counter(filter(None, kinds)).items()))
    return f"Lines left out because they are not streets: {counts}."


def not_for_buses(table: Table) -> BoolArray:
    """Mark the rows that GMNS's ``allowed_uses`` keeps for people on foot or on bicycles."""
    closed = np.zeros(len(table), dtype=bool)
    for column in table.matching(["alloweduses"]):
        uses = {cell: _uses(cell) for cell in set(table.columns[column])}
        barred = {cell for cell, named in uses.items() if named & _OTHER_USES and not named & _BUS_USES}
        closed |= np.array([cell in barred for cell in table.columns[column]], dtype=bool)
    return closed


def _kind(word: str, column: str) -> str:
    if "centroid" in word or (word in ("connector", "zoneconnector") and heading_key(column) in _LINK_TYPES):
        return CONNECTOR
    if heading_key(column) == "mtfcc" and _TIGER_CODE.fullmatch(word):
        return {"s": "", "r": RAILWAY}.get(word[0], OTHER_LINE)
    return RAILWAY if _RAIL.fullmatch(word) else OTHER_LINE if _NO_ROAD.fullmatch(word) else ""


def _uses(cell: str) -> set[str]:
    return set(map(heading_key, re.split(r"[,;|\s]+", cell.strip(",;| "))))


def _kind_by_uses(cell: str) -> str:
    uses = _uses(cell)
    if "artificial" in uses:
        return OTHER_LINE  # MATSim's straight lines between stops.
    kinds = {_kind(use, "") for use in uses - {"pt", "transit"}}
    return "" if "" in kinds else max(kinds, default="")
