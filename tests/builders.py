"""Tiny networks that can be checked by eye."""

import io
import json
import zipfile

import numpy as np
import shapely

from kstep_core.analysis.outcome import variant
from kstep_core.analysis.scenario import Scenario
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.network import all_streets, traffic_of
from kstep_core.result import settings_of

WEST, SOUTH, STEP = 10.0, 50.0, 0.002


def at(column, row):
    """Longitude and latitude in the town. A column is about 143 m wide, and a row about 222 m tall."""
    return round(WEST + column * STEP, 7), round(SOUTH + row * STEP, 7)


def town(size=5, **fields):
    """A grid on the globe, whose node in column c and row r has id and number ``r * size + c``."""
    edges = [(n, n + 1) for n in range(size * size) if n % size < size - 1]
    edges += [(n, n + size) for n in range(size * size - size)]
    defaults = {
        "ids": [str(n) for n in range(size * size)],
        "edges": np.array(edges),
        "metres": np.array([143.0 if v == u + 1 else 222.0 for u, v in edges]),
        "xy": np.array([at(n % size, n // size) for n in range(size * size)]),
        "on_globe": True,
    }
    return finish(Draft(**defaults | fields), "Town")


def named_edges(network):
    return {frozenset((network.ids[u], network.ids[v])) for u, v in network.edges.tolist()}


def pairs(text):
    return {frozenset(pair.split("-")) for pair in text.split()}


def cell(column, row):
    """A position as two cells of a CSV row."""
    return "{},{}".format(*at(column, row))


def geojson(*features):
    """Each feature is a Shapely shape, or None, and its properties."""
    listed = [
        {"type": "Feature", "geometry": shape and shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def driven(network):
    """Every direction that a bus may drive, as text such as ``a>b``, sorted."""
    tails = all_streets(network).ends.ravel()
    arcs = np.flatnonzero(traffic_of(network).allowed)
    return " ".join(sorted(f"{network.ids[tails[arc]]}>{network.ids[tails[arc ^ 1]]}" for arc in arcs))


def banned(network):
    """Every banned run of streets, as text such as ``a>b>c``, sorted."""
    tails = all_streets(network).ends.ravel()
    runs = ([*tails[list(ban)], tails[ban[-1] ^ 1]] for ban in traffic_of(network).bans)
    return " ".join(sorted(">".join(network.ids[node] for node in run) for run in runs))


def shown(route, name=""):
    """A route as the outcome of the question that it answers, at the usual service."""
    return variant(Scenario(name, route.network, settings_of(route)), route)
