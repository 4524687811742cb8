"""Bus lines on Las Palmas, walked point by point against the raw OpenStreetMap file.

The tags are read here afresh, with none of kstep's code, and a line is known only by the shape that it exports.
"""

import itertools
import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import osmium
import pytest

import kstep_core as ks
from kstep_core.plan import course_points
from kstep_core.result import footprint_of

ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}
ROADS |= {"service", "road", "busway"}
WELCOME = ("yes", "designated", "permissive", "destination", "official", "bus", "psv")


def first_of(tags, *keys):
    return next((tags[key] for key in keys if key in tags), None)


def may_drive(tags, forward):
    access = first_of(tags, "bus", "psv", "motor_vehicle", "vehicle", "access")
    if access not in WELCOME and (access or tags["highway"].removesuffix("_link") not in ROADS):
        return False
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    one_way = first_of(tags, "oneway:bus", "oneway:psv", "oneway") or ("yes" if implied else "no")
    contraflow = any(key.startswith("busway") and value.startswith("opposite") for key, value in tags.items())
    contraflow |= tags.get("lanes:psv:backward", tags.get("lanes:bus:backward", "0")) != "0"
    return one_way == "no" or contraflow or one_way in (("yes", "true", "1") if forward else ("-1",))


class Ground:
    """The steps that a bus may take between two positions, each with its ways, and the turn restrictions."""

    def __init__(self, path):
        self.steps, self.blocked, self.restrictions, spots = defaultdict(set), set(), [], {}
        tagged = osmium.filter.KeyFilter("highway", "barrier", "restriction", "restriction:bus", "restriction:psv")
        for item in osmium.FileProcessor(path).with_locations().with_filter(tagged):
            tags = dict(item.tags)
            if item.is_node():
                if tags.get("barrier") in ("bollard", "block", "chain") and first_of(tags, "bus", "psv") not in WELCOME:
                    self.blocked.add((item.location.x, item.location.y))
            elif item.is_way() and "highway" in tags:
                nodes = [(node.ref, (node.x, node.y)) for node in item.nodes if node.location.valid()]
                spots.update(nodes)
                for (_, here), (_, there) in itertools.pairwise(nodes):
                    self.steps[here, there] |= {item.id} if may_drive(tags, True) else set()
                    self.steps[there, here] |= {item.id} if may_drive(tags, False) else set()
            elif item.is_relation() and not {"bus", "psv"} & set(tags.get("except", "").split(";")):
                members = defaultdict(list)
                for member in item.members:
                    members[member.role, member.type].append(member.ref)
                rule = first_of(tags, "restriction:bus", "restriction:psv", "restriction")
                if rule and members["from", "w"] and members["to", "w"]:
                    via = [spots.get(node) for node in members["via", "n"]]
                    self.restrictions.append((rule, members["from", "w"], via, members["via", "w"], members["to", "w"]))

    def faults(self, result):
        """Each illegal step or turn of a route's directions."""
        return self.faults_along(result.network, footprint_of(result).courses)

    def faults_along(self, network, courses):
        for course in courses:
            exact = (course_points(network, course) * 1e7).round().astype(int).tolist()
            points = [point for point, _ in itertools.groupby(map(tuple, exact))]
            ways = [self.steps.get(step, set()) for step in itertools.pairwise(points)]
            yield from (("step", point) for point, on in zip(points, ways, strict=False) if not on)
            yield from (("barrier", point) for point in points[1:-1] if point in self.blocked)
            yield from (("reversal", there) for here, there in zip(points, points[2:], strict=False) if here == there)
            yield from self._turns(points, ways)

    def _turns(self, points, ways):
        driven = set().union(*ways)
        for rule, starts, via_node, via_ways, ends in self.restrictions:
            for step in range(1, len(ways)) if driven.intersection(starts) else ():
                if ways[step - 1].isdisjoint(starts) or (via_node and points[step] not in via_node):
                    continue
                past = step
                while past < len(ways) and ways[past].intersection(via_ways):
                    past += 1
                if past == len(ways) or not (via_node or via_ways) or set(via_ways) - set().union(*ways[step:past]):
                    continue
                # Carrying on along the same way is no U-turn.
                takes_it = bool(ways[past].intersection(ends)) and (starts != ends or rule != "no_u_turn")
                if takes_it == rule.startswith("no_"):
                    yield "turn", points[step]


@pytest.fixture(scope="module")
def city(reference):
    path = reference / "las_palmas/streets.osm.pbf"
    return ks.load(path, network_type="bus"), Ground(path)


def pinned_lines(network, count, **options):
    rng = random.Random(0)
    for _ in range(count):
        source, target = rng.sample(network.ids, 2)
        with suppress(ks.NoRouteError):
            yield ks.solve(network, 1, source=source, target=target, **options)


@pytest.mark.parametrize("route_by", ["time", "length"])
def test_direct_lines_are_legal(city, route_by):
    network, ground = city
    lines = [ks.solve(network, 3, bus=True, route_by=route_by), *pinned_lines(network, 20, bus=True, route_by=route_by)]
    assert len(ground.restrictions) > 800
    assert sum(line.length_m + line.return_length_m for line in lines) > 200_000
    assert [fault for line in lines for fault in ground.faults(line)] == []


def test_detours_are_legal_at_their_bends(city):
    network, ground = city
    lines = list(pinned_lines(network, 4, bus=True, detour=40, bends=3))
    direct = pinned_lines(network, 4, bus=True)
    assert sum(bent.coverage > line.coverage for bent, line in zip(lines, direct, strict=True)) >= 2
    assert [fault for line in lines for fault in ground.faults(line)] == []


def test_the_walk_finds_the_faults_of_routes_that_ignore_the_rules(city):
    network, ground = city
    assert "step" in {kind for route in pinned_lines(network, 3) for kind, _ in ground.faults(route)}
    careless = replace(network, traffic=network.traffic._replace(bans=()))
    lines = pinned_lines(careless, 8, bus=True, route_by="length")
    assert {kind for line in lines for kind, _ in ground.faults(line)} == {"turn"}
