"""Bus lines and detours by exhaustive enumeration, sharing no code with the solver."""

import heapq
import itertools
import math
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np

import kstep_core as ks
from kstep_core.streets import Streets, Traffic
from tests import oracle

SPEEDS = {"primary": 36, "residential": 18}


def random_town(rng, largest=10):
    """A graph, and its network with one-way and closed streets, parallel ones, turn bans, signals and motorway."""
    while not (graph := oracle.random_graph(rng, largest)).number_of_edges():
        pass
    network = ks.Network.from_networkx(graph)
    doubled = sorted(rng.sample(range(network.edge_count), min(rng.choice([0, 0, 2]), network.edge_count)))
    spare = Streets(
        network.edges[doubled],
        network.lengths[doubled] + 1000 * rng.randint(1, 2),
        names=None if network.street_names is None else network.street_names[doubled],
        classes=np.array(["primary"] * len(doubled), object),
    )
    ends = np.concatenate((network.edges, spare.ends)).tolist()
    arcs = [pair for u, v in ends for pair in ((u, v), (v, u))]
    one_way = rng.choice([0, 0.1, 0.25])
    bans = []
    for _ in range(rng.choice([0, 0, 3, 12])):
        run = [rng.randrange(len(arcs))]
        for _ in range(rng.choice([1, 1, 2, 3])):
            run.append(rng.choice([arc for arc, (tail, _) in enumerate(arcs) if tail == arcs[run[-1]][1]]))
        bans.append(tuple(run))
    motorway, lights = rng.choice([0, 0, 0.3]), rng.choice([0, 0, 0.3])
    traffic = Traffic(
        allowed=np.array([rng.random() >= one_way for _ in arcs]),
        boarding=np.array([rng.random() >= motorway for _ in graph]),
        bans=tuple(bans),
        signals=np.array([rng.random() < lights for _ in graph]),
    )
    xy = np.array([divmod(spot * 37, 101) for spot in rng.sample(range(200), len(graph))], float) * (1.3, 1)
    xy = rng.choice([None, xy + np.array([[rng.random(), rng.random()] for _ in graph])])
    return graph, replace(network, spare_streets=spare if doubled else None, traffic=traffic, xy=xy)


class Town:
    """Every legal way of a network. A way is a tuple of arcs."""

    def __init__(self, network, route_by, roads=None, bus=True, turn_seconds=1):
        self.network, self.bus, self.turn = network, bus, 1000 * turn_seconds
        self.column = ("time", "length", "hops").index(route_by)
        tables = [(network.edges, network.lengths, network.road_classes)]
        if spare := network.spare_streets:
            tables.append((spare.ends, spare.lengths, spare.classes))
        streets = [
            row for ends, lengths, classes in tables for row in zip(ends.tolist(), lengths, classes, strict=True)
        ]
        self.arcs = [(*pair, int(mm), road) for (u, v), mm, road in streets for pair in ((u, v), (v, u))]
        self.bans = network.traffic.bans if bus else ()
        self.usable = [
            arc
            for arc, (*_, road) in enumerate(self.arcs)
            if (roads is None or road in roads) and (not bus or network.traffic.allowed[arc])
        ]
        self.ends = {tail for tail, *_, road in self.arcs if road in roads} if roads else set(range(network.node_count))
        self.direct, self.measures, self.is_legal = cache(self._direct), cache(self.measures), cache(self.is_legal)

    def measures(self, way):
        """Milliseconds, millimetres and hops."""
        time = sum(round(self.arcs[arc][2] * 3.6 / SPEEDS[self.arcs[arc][3]]) for arc in way)
        time += sum(self._turn(*pair) for pair in itertools.pairwise(way)) if self.bus else 0
        return time, sum(self.arcs[arc][2] for arc in way), len(way)

    def _turn(self, arrive, leave):
        (before, here, *_), (_, after, *_), xy = self.arcs[arrive], self.arcs[leave], self.network.xy
        lost = 5000 * int(self.network.traffic.signals[here])
        if xy is not None and sum(tail == here for tail, *_ in self.arcs) > 2:
            first, second = complex(*(xy[here] - xy[before])), complex(*(xy[after] - xy[here]))
            degrees = abs(math.degrees(np.angle(second / first)))
            lost += self.turn * ((degrees > 45) + (degrees > 135))
        return int(lost)

    def cost(self, way):
        return self.measures(way)[self.column]

    def is_legal(self, way):
        runs = {way[start:end] for end in range(len(way) + 1) for start in range(max(end - 4, 0), end)}
        return runs.isdisjoint(self.bans) and all(b != a ^ 1 for a, b in itertools.pairwise(way))

    def nodes(self, start, way):
        return (start, *(self.arcs[arc][1] for arc in way))

    def _memory(self, way):
        """The last three arcs, or only the last when they could not be the start of any ban."""
        return way[-3:] if any(ban[0] in way[-3:] for ban in self.bans) else way[-1:]

    def _direct(self, start):
        """The shortest legal ways to each node. Ways whose last arcs are the same have the same future."""
        found, best, heap = {}, {}, [(0, ())]
        while heap:
            cost, way = heapq.heappop(heap)
            if cost == best.setdefault(self._memory(way), cost):
                here = self.arcs[way[-1]][1] if way else start
                found.setdefault(here, []).append((cost, way))
                for longer in [(*way, arc) for arc in self.usable if self.arcs[arc][0] == here]:
                    if self.is_legal(longer[-4:]):
                        heapq.heappush(heap, (cost + self.cost(longer[-2:]) - self.cost(way[-1:]), longer))
        return {node: [way for cost, way in ways if cost == ways[0][0]] for node, ways in found.items()}

    def ways(self, start, detour=None, bends=1):
        """The allowed ways to each node: the direct ones, and any detours."""
        ways = {end: set(direct) for end, direct in self.direct(start).items()}
        layer = {way for direct in ways.values() for way in direct if self._is_simple(start, way)}
        for _ in range(bends if detour else 0):
            legs = ((way, self.direct(self.nodes(start, way)[-1]).values()) for way in layer)
            layer = {way + leg for way, groups in legs for group in groups for leg in group}
            layer = {way for way in layer if self._is_simple(start, way) and self.is_legal(way)}
            for way in layer:
                end = self.nodes(start, way)[-1]
                if 100 * self.cost(way) <= (100 + detour) * self.cost(self.direct(start)[end][0]):
                    ways[end].add(way)
        return ways

    def _is_simple(self, start, way):
        return len(set(self.nodes(start, way))) > len(way)


def scored_lines(graph, network, options):
    """Each allowed line, as the ids of its two directions, with its coverage and its total cost."""
    get, ids, bus = options.get, network.ids, options.get("bus", False)
    town = Town(network, get("route_by") or ("time" if bus else "hops"), get("roads"), bus, get("turn_seconds", 1))
    walk = nx.relabel_nodes(graph, ids.index)
    balls = {node: oracle.within(walk, [node], get("k"), get("radius")) for node in walk}
    served = set().union(*(balls[ids.index(stop)] for stop in get("stops", ())))
    weights = [0 if node in served else get("weights", {}).get(name, 1) for node, name in enumerate(ids)]
    limits = 60_000 * get("max_minutes", math.inf), 1000 * get("max_length", math.inf), get("max_hops", math.inf)
    ways = {start: town.ways(start, get("detour"), get("bends", 1)) for start in town.ends}

    @cache
    def choices(start, end):
        fitting = [way for way in ways[start].get(end, ()) if (np.array(town.measures(way)) <= limits).all()]
        rows = sorted((town.cost(way), town.nodes(start, way)) for way in fitting)
        boards = network.traffic.boarding if bus else [True] * len(ids)
        return [(cost, nodes, set().union(*(balls[n] for n in nodes if boards[n]))) for cost, nodes in rows[::-1]]

    scores = {}
    for start, end in itertools.product(town.ends, repeat=2):
        if get("source") not in (None, ids[start]) or get("target") not in (None, ids[end]):
            continue
        for line in itertools.product(*[choices(start, end), choices(end, start)][: 1 + bus]):
            costs, directions, covers = zip(*line, strict=True)
            covered = set.intersection(*covers)
            if all(ids.index(node) in covered for node in get("serve", ())):
                covered -= set() if get("closed") or get("weights") else set(itertools.chain(*directions))
                key = tuple(tuple(ids[node] for node in nodes) for nodes in directions)
                scores[key] = sum(weights[node] for node in covered), sum(costs)
    return scores


def random_options(rng, graph, **fixed):
    options = {"k": rng.randint(0, 3)} if rng.random() < 0.6 else {"radius": rng.randint(0, 12)}
    choices = {
        "closed": True,
        "source": rng.choice(list(graph)),
        "target": rng.choice(list(graph)),
        "max_hops": rng.randint(0, 6),
        "max_length": rng.randint(0, 20),
        "weights": {node: rng.choice([0, 0, 1, 2.5, 7, 1000]) for node in graph},
        "stops": rng.sample(list(graph), 1),
        "serve": rng.sample(list(graph), rng.randint(1, 2)),
    }
    if "primary" in dict(graph.edges.items()).popitem()[1].values():
        choices["roads"] = ["primary"]
    if fixed.get("bus"):
        options |= {"speeds": SPEEDS, "turn_seconds": rng.choice([0, 1])}
        choices["max_minutes"] = rng.randint(1, 12) / 64
    options |= {name: value for name, value in choices.items() if rng.random() < 0.2}
    return options | ({"route_by": "length"} if rng.random() < 0.5 else {}) | fixed


def key_of(result):
    return tuple(tuple(path) for path in (result.path, result.return_path) if path)
