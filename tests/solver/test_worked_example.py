"""The example in docs/method.md: its figure is the network, and its numbers are worked out again from that."""

from pathlib import Path
from xml.etree import ElementTree

import networkx as nx

import kstep_core as ks

DOCS = Path(__file__).parents[2] / "docs"
PAGE = " ".join((DOCS / "method.md").read_text(encoding="utf-8").split())
FIGURE = ElementTree.parse(DOCS / "example.svg").getroot()
GRAPH = nx.Graph(line.get("id").split("-") for line in FIGURE.findall(".//{*}line"))


def drawn_as(kind):
    return sorted(circle.get("id") for circle in FIGURE.findall(f".//{{*}}circle[@id][@class='{kind}']"))


def steps(route, window):
    """Yield what each step finds new when it remembers so many nodes, and the total so far."""
    total = 0
    for index, node in enumerate(route):
        remembered = {near for before in route[:index][-window:] for near in nx.ego_graph(GRAPH, before)}
        new = sorted(set(nx.ego_graph(GRAPH, node)) - remembered)
        total += len(new) - 1
        yield " ".join(new), total


def bound(route, window):
    return list(steps(route, window))[-1][1]


def test_the_figure_shows_the_solver_s_answer():
    result = ks.solve(ks.Network.from_networkx(GRAPH), 1)
    assert (result.path, result.optimal) == (drawn_as("route"), True)
    assert sorted(nx.node_boundary(GRAPH, result.path)) == drawn_as("covered")
    assert f"Its catchment: {result.coverage} nodes" in FIGURE.itertext()


def test_the_table_and_the_text_follow_from_the_figure():
    best, other = sorted(nx.all_shortest_paths(GRAPH, "B", "E"))
    for node, forgetting, remembering in zip(best, steps(best, 1), steps(best, 3), strict=True):
        cells = [node, " ".join(sorted(nx.ego_graph(GRAPH, node))), *forgetting, *remembering]
        assert f"| {' | '.join(map(str, cells))} |" in PAGE
    assert f"first bound of {bound(other, 1)} and covers {len(nx.node_boundary(GRAPH, other))}." in PAGE
    assert f"is the greater, {max(bound(best, 1), bound(other, 1))}," in PAGE
    assert f"two nodes brings the bound down to {max(bound(best, 2), bound(other, 2))}," in PAGE
