"""With points of demand, the walk is counted from the door, and the proof holds over the points."""

import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely

import kstep_core as ks
from kstep_core.geometry import to_plane
from kstep_core.placements import Doors, Points
from kstep_core.result import footprint_of
from tests import oracle


def random_doors(rng, network, count):
    """Some doors, and the same as the street, the metres along it and the metres off it."""
    streets = np.array([rng.randrange(network.edge_count) for _ in range(count)])
    lengths = network.lengths[streets] // 1000
    along, off = np.array([[rng.randint(0, length), rng.randint(0, 3)] for length in lengths]).T
    doors = Doors(streets, network.edges[streets], 1000 * np.column_stack((along, lengths - along)), 1000 * off)
    return doors, list(zip(streets.tolist(), along.tolist(), off.tolist(), strict=True))


def with_doors(graph, network, places):
    """The graph with each street cut at its doors, and a spur to each door."""
    walk = nx.Graph()
    walk.add_nodes_from(graph)
    for street, ends in enumerate(network.edges.tolist()):
        cuts = sorted((along, name, off) for name, (on, along, off) in places.items() if on == street)
        first, last = (network.ids[end] for end in ends)
        chain = [(0, first), *((along, ("cut", name)) for along, name, _ in cuts), (graph[first][last]["length"], last)]
        walk.add_edges_from((a, b, {"length": to - at}) for (at, a), (to, b) in pairwise(chain))
        walk.add_edges_from((("cut", name), name, {"length": off}) for _, name, off in cuts)
    return walk


@pytest.mark.parametrize("seed", range(3))
def test_points_and_stops_against_enumeration(seed):
    rng = random.Random(seed)
    for _ in range(60):
        graph = oracle.random_graph(rng)
        if not graph.number_of_edges():
            continue
        network, count = ks.Network.from_networkx(graph), rng.choice([3, 20, 150])
        (homes, home_places), (stops, stop_places) = random_doors(rng, network, count), random_doors(rng, network, 2)
        amounts = np.array([rng.choice([0, 1, 1, 7, 300]) for _ in range(count)], float)
        nodes = homes.ends[:, 0]
        demand = ks.Demand(
            "people",
            np.bincount(nodes, amounts, len(graph)),
            points=Points(np.zeros((count, 2)), amounts, homes, nodes),
        )
        existing = rng.choice([None, ks.ExistingStops(np.zeros((2, 2)), ("", ""), stops.ends[:, 0], doors=stops)])
        places = {("home", i): at for i, at in enumerate(home_places)} | {
            ("stop", i): at for i, at in enumerate(stop_places)
        }
        walk, radius = with_doors(graph, network, places), rng.randint(0, 9)
        served = oracle.within(walk, [("stop", 0), ("stop", 1)] if existing else [], radius=radius)
        balls = {node: oracle.within(walk, [node], radius=radius) - served for node in graph}
        worth = {("home", index): amount for index, amount in enumerate(amounts)}
        scores = {
            tuple(path): (
                sum(worth.get(site, 0) for site in set().union(*map(balls.get, path))),
                oracle.metres(graph, path),
            )
            for path in oracle.routes(graph, "length")
        }
        result = ks.solve(network, radius=radius, route_by="length", demand=demand, existing=existing)
        assert result.optimal
        assert (result.coverage, result.length_m) == scores[tuple(result.path)] == oracle.best_score(scores)
        assert result.total == sum(amount for home, amount in worth.items() if home not in served)


@pytest.mark.parametrize(("city", "radius"), [("helsinki", 200), ("la-serena", 400)])
def test_nobody_covered_is_beyond_the_radius_as_the_crow_flies(city, radius, write):
    network = ks.load(city)
    xy = np.random.default_rng(1).uniform(network.xy.min(axis=0) - 0.004, network.xy.max(axis=0) + 0.004, (3000, 2))
    demand = ks.load_demand(network, write("lon,lat,people\n" + "".join(f"{x},{y},1\n" for x, y in xy)))
    result = ks.solve(network, radius=radius, route_by="length", demand=demand)
    footprint = footprint_of(result)
    junctions = shapely.multipoints(to_plane(network, network.xy[footprint.route]))
    straight = shapely.distance(shapely.points(to_plane(network, demand.points.xy[footprint.sites])), junctions)
    assert result.coverage == len(straight) > 50
    # The streets' lengths may be on the ellipsoid, and this plane is a sphere's.
    assert straight.max() <= radius * 1.005


@pytest.mark.parametrize(
    ("streets", "radius", "homes", "covered"),
    [("street.geojson", 100, "far_home.csv", 0), ("rural_road.geojson", 800, "roadside_home.csv", 101)],
)
def test_the_reference_homes(streets, radius, homes, covered, reference):
    network = ks.load(reference / "faults" / streets)
    assert (
        ks.solve(network, radius=radius, demand=ks.load_demand(network, reference / "faults" / homes)).coverage
        == covered
    )
