"""Answers by exhaustive enumeration with NetworkX, sharing no code with the solver."""

import itertools

import networkx as nx


def random_graph(rng, largest=14):
    """A small graph with whole lengths from a narrow range, so that ties abound."""
    size, seed = rng.randint(1, largest), rng.randrange(10**6)
    kind = rng.choice(["sparse", "dense", "grid", "grid", "tree", "ring"])
    if kind == "grid":
        graph = nx.grid_2d_graph(rng.randint(2, 4), rng.randint(2, 5))
        graph.remove_edges_from(rng.sample(list(graph.edges), rng.randint(0, 3)))
        for leaf in range(rng.randint(0, 4)):
            graph.add_edge(rng.choice(list(graph)), leaf)
    elif kind == "tree":
        graph = nx.random_labeled_tree(size, seed=seed)
    elif kind == "ring":
        graph = nx.newman_watts_strogatz_graph(size + 3, 2, 0.2, seed=seed)
    else:
        graph = nx.gnm_random_graph(size, size * (1 if kind == "sparse" else 2), seed=seed)
    graph = nx.relabel_nodes(graph, dict(zip(graph, map(str, rng.sample(range(99), len(graph))), strict=True)))
    longest = rng.choice([1, 2, 9])
    for *_, data in graph.edges(data=True):
        data["length"] = rng.randint(1, longest)
        data["highway"] = rng.choice(["primary", "primary", "residential"])
    return graph


def to_graph(network):
    graph = nx.Graph()
    graph.add_nodes_from(network.ids)
    for index, (u, v) in enumerate(network.edges.tolist()):
        length = None if network.lengths is None else network.lengths[index] / 1000
        graph.add_edge(network.ids[u], network.ids[v], length=length)
    return graph


def within(graph, nodes, k=None, radius=None):
    if not nodes:
        return set()
    weight = "length" if k is None else lambda *_: 1
    return set(
        nx.multi_source_dijkstra_path_length(graph, set(nodes), cutoff=radius if k is None else k, weight=weight)
    )


def metres(graph, path):
    return sum(graph.edges[edge]["length"] for edge in itertools.pairwise(path))


def routes(graph, route_by="hops", source=None, target=None, max_length=None, max_hops=None, roads=None):
    """Every route that the constraints allow."""
    if roads is not None:
        graph = graph.edge_subgraph((u, v) for u, v, road in graph.edges(data="highway") if road in roads)
    for start in graph:
        if source not in (None, start):
            continue
        for end, paths in nx.single_source_all_shortest_paths(graph, start, "length" if route_by == "length" else None):
            if target not in (None, end):
                continue
            for path in paths:
                if max_hops is not None and len(path) - 1 > max_hops:
                    continue
                if max_length is None or metres(graph, path) <= max_length:
                    yield path


def scored_routes(graph, k=None, radius=None, closed=False, weights=None, stops=(), walk=None, **constraints):
    """Each allowed route, with its coverage and its length in the measure that routes are shortest by."""
    balls = {node: within(walk or graph, [node], k, radius) & set(graph) for node in graph}
    served = set().union(*(balls[stop] for stop in stops))
    scores = {}
    for path in routes(graph, **constraints):
        covered = set().union(*(balls[node] for node in path)) - served - (set() if closed or weights else set(path))
        length = metres(graph, path) if constraints.get("route_by") == "length" else len(path) - 1
        scores[tuple(path)] = sum(weights[node] if weights else 1 for node in covered), length
    return scores


def best_score(scores):
    return max(scores.values(), key=lambda score: (score[0], -score[1]))


def check_route(graph, result, closed=False):
    """The route is a shortest path by hops, and its catchment recounts."""
    path = result.path
    assert nx.is_path(graph, path)
    assert len(path) - 1 == result.hops == nx.shortest_path_length(graph, path[0], path[-1])
    catchment = within(graph, path, result.k) - (set() if closed else set(path))
    assert result.catchment == catchment
    assert result.coverage == len(catchment)


def paths_per_pair(graph):
    """The paper's ratio, counted in Python's unbounded integers."""
    paths = pairs = 0
    for source in graph:
        before, hops = nx.predecessor(graph, source, return_seen=True)
        counts = {source: 1}
        for node in sorted(hops, key=hops.get)[1:]:
            counts[node] = sum(counts[other] for other in before[node])
        paths, pairs = paths + sum(counts.values()) - 1, pairs + len(counts)
    return paths / pairs
