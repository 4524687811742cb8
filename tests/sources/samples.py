"""One small town, which the tests write in every format."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely

from kstep_core.sources.files import load

POINTS = {
    "n0": (13.4010, 52.5010),
    "007": (13.4030, 52.5010),
    "NA": (13.4030, 52.5020),
    "9223372036854775901": (13.4010, 52.5020),
    "7": (13.3990, 52.5030),
}
STREETS = [
    ("n0", "007", 136.5, "Müllerstraße"),
    ("007", "NA", 112.25, "<script>{{ 7 }}`*a*`"),
    ("NA", "9223372036854775901", 137.125, "Main St, North"),
    ("9223372036854775901", "n0", 111.75, "São João"),
    ("9223372036854775901", "7", 176.0, "Oak Avenue"),
]
LENGTHS = {frozenset(street[:2]): street[2] for street in STREETS}
NAMES = {frozenset(street[:2]): street[3] for street in STREETS}
BOUNDS = (13.399, 52.501, 13.403, 52.503)


def town_graph():
    graph = nx.Graph()
    for node, (x, y) in POINTS.items():
        graph.add_node(node, x=x, y=y)
    for u, v, length, name in STREETS:
        graph.add_edge(u, v, length=length, name=name)
    return graph


def town_frame():
    lines = [shapely.LineString([POINTS[u], POINTS[v]]) for u, v, *_ in STREETS]
    return gpd.GeoDataFrame(STREETS, columns=["u", "v", "length", "name"], geometry=lines, crs=4326)


def pairs(network):
    return [frozenset(network.ids[node] for node in edge) for edge in network.edges]


def edge_set(text):
    """Return the edges of text such as ``a-b b-c``."""
    return {frozenset(edge.split("-")) for edge in text.split()}


def lengths(network):
    return dict(zip(pairs(network), (network.lengths / 1000).tolist(), strict=True))


def remarks(network):
    return " ".join((*network.report.notes, *network.report.warnings))


def assert_is_town(network):
    assert lengths(network) == LENGTHS
    assert dict(zip(pairs(network), network.street_names, strict=True)) == NAMES
    assert network.bounds == pytest.approx(BOUNDS, abs=1e-7)
    np.testing.assert_allclose(network.xy, [POINTS[node] for node in network.ids], atol=1e-7, rtol=0)


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load_text(folder, content, name="edges.csv", **options):
    return load(write(folder / name, content), **options)
