"""The usual names of columns, each spelled as `heading_key` leaves it."""

import re
import unicodedata

METRES_PER_UNIT = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "miles": 1609.344}
SHORTEST_UNIT = min(METRES_PER_UNIT.values())

_SIDES = (
    ("u", "v"),
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("start", "end"),
    ("origin", "destination"),
    ("orig", "dest"),
    ("tail", "head"),
    ("von", "nach"),
    ("origen", "destino"),
    ("origem", "destino"),
    ("origine", "destination"),
)
_SHORT_SIDES = (("a", "b"), ("f", "t"), ("i", "j"), ("1", "2"), ("init", "term"))
_NODE_FORMS = ("{}node", "{}nodeid", "{}nodeno", "node{}", "nodeid{}", "node{}id", "{}junction", "{}jnctid", "vertex{}")

END_PAIRS = (
    *((form.format(a), form.format(b)) for a, b in _SIDES for form in ("{}", "{}id", "{}stop", "{}stopid")),
    *((form.format(a), form.format(b)) for a, b in (*_SIDES, *_SHORT_SIDES) for form in _NODE_FORMS),
    ("v1", "v2"),
    ("id1", "id2"),
)

NODE_IDS = ("id", "nodeid", "node", "osmid", "nodeno", "vertex", "vertexid", "stopid", "name", "label", "n")
LONGITUDES = ("lon", "lng", "long", "longitude", "stoplon")
LATITUDES = ("lat", "latitude", "stoplat")
XS = ("x", "xcoord", "xcoordinate", "coordx", "pointx", "posx", "easting")
YS = ("y", "ycoord", "ycoordinate", "coordy", "pointy", "posy", "northing")
GEOMETRIES = ("geometry", "wkt", "geom", "thegeom", "wktgeom", "geometrywkt", "shape", "wkb", "wkbgeometry", "geomway")

# The x and y of an edge's first node, then those of its second.
END_COORDINATES = tuple(
    tuple(form.format(side=side, axis=axis) for side in sides for axis in axes)
    for sides in (*_SIDES, *_SHORT_SIDES[:4])
    for axes in (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))
    for form in ("{side}{axis}", "{axis}{side}")
)

_UNIT_ENDINGS = {
    "metres": ("", "m", "metres", "meters", "metre", "meter"),
    "kilometres": ("km", "kilometres", "kilometers", "kilometre", "kilometer"),
    "feet": ("ft", "feet", "foot"),
    "miles": ("mi", "miles", "mile"),
}
LENGTH_WORDS = ("length", "len", "edgelength", "lange", "laenge", "longueur", "comprimento", "lunghezza")
LENGTHS = {word + ending: unit for word in LENGTH_WORDS for unit, all_ in _UNIT_ENDINGS.items() for ending in all_}
DISTANCES = {
    word + ending: unit
    for word in ("distance", "dist", "distancia", "")
    for unit, endings in _UNIT_ENDINGS.items()
    for ending in endings
    if word + ending not in ("", "m", "mi")
}

# What a source may call the unit of a length or of a speed, when it says so apart from the column's name.
UNITS = {
    "length": {ending: unit for unit, endings in _UNIT_ENDINGS.items() for ending in endings if ending},
    "freespeed": {"mph": "mph", "mih": "mph", "kph": "km/h", "kmh": "km/h", "kmph": "km/h"},
}

STREET_NAMES = ("name", "streetname", "street", "roadname", "fullname", "stname")
ROAD_CLASSES = ("highway", "fclass", "roadclass")
OSM_MARKS = ("osmid", "osmwayid", "osmidoriginal")

NOT_DEMAND = frozenset(
    (
        *NODE_IDS,
        *LONGITUDES,
        *LATITUDES,
        *XS,
        *YS,
        *GEOMETRIES,
        *OSM_MARKS,
        *("z", "elevation", "ele", "altitude", "streetcount", "streetcou", "degree", "ref", "highway", "junction"),
        *("fid", "gid", "objectid", "index", "key", "cluster", "zoneid", "r", "g", "b", "size", "modularityclass"),
    )
)

KNOWN = frozenset(
    (
        *(name for pair in END_PAIRS for name in pair),
        *(name for names in END_COORDINATES for name in names),
        *NODE_IDS,
        *LONGITUDES,
        *LATITUDES,
        *XS,
        *YS,
        *GEOMETRIES,
        *LENGTHS,
        *DISTANCES,
        "weight",
    )
)


def heading_key(heading: str) -> str:
    """Return a heading without case, accents, punctuation or the number that marks a repeat.

    >>> heading_key(" Länge (m) ")
    'langem'
    """
    unnumbered = re.sub(r" \(\d+\)$", "", heading)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", unnumbered).casefold()))
