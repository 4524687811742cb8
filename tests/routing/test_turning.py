import heapq
import itertools
import random
from collections import Counter

import numpy as np
import pytest

from kstep_core.network import all_streets, has_directions, node_numbers
from kstep_core.plan import Course, Pace, course_metres
from kstep_core.render.text.street_words import street_warnings
from kstep_core.routing.graphs import course_along
from kstep_core.routing.lines import bus_line
from kstep_core.routing.turning import turning_loop
from tests.builders import town
from tests.bus_oracle import SPEEDS, Town, random_town
from tests.sources.osm.test_extract import document, node, way
from tests.sources.osm.test_junctions import restriction
from tests.sources.samples import load_text

#  5       6 - 7
#  |       |   |
#  1 - - - 2 - 3 - 4
PLACES = {
    1: (0, 0),
    2: (2, 0),
    3: (2.5, 0),
    4: (9, 0),
    5: (0, 0.5),
    6: (2, 0.3),
    7: (2.5, 0.3),
    8: (-3, 0),
    9: (2.2, 1),
}
WAYS = {12: [1, 2], 23: [2, 3], 34: [3, 4], 15: [1, 5], 18: [1, 8], 26: [2, 6, 7, 3]}


def streets(tmp_path, *more, ways=WAYS, tags=None):
    nodes = [node(number, *place) for number, place in PLACES.items()]
    drawn = [way(number, ways[number], highway="primary", **(tags or {}).get(number, {})) for number in ways]
    return load_text(tmp_path, document(*nodes, *drawn, *more), "town.osm", network_type="bus")


def there_and_back(network, path, closed=()):
    nodes = [node_numbers(network)[each] for each in path.split()]
    courses = [course_along(network, nodes), course_along(network, nodes[::-1])]
    return bus_line(network, "1", courses, [np.array([0, len(nodes) - 1])] * 2, Pace(), closed)


def loops(network, line):
    found = [pattern.turning_loop for pattern in line.patterns]
    return [loop and " ".join(network.ids[node] for node in loop.nodes) for loop in found]


def test_a_bus_turns_in_a_dead_end_or_round_a_block(tmp_path):
    network = streets(tmp_path)
    line = there_and_back(network, "5 1 2")
    assert loops(network, line) == ["2 3 2", "5"]
    round_the_block, on_the_spot = (pattern.turning_loop for pattern in line.patterns)
    assert len(set(round_the_block.streets.tolist())) == 2
    assert round_the_block.minutes > course_metres(network, round_the_block) / 1000 / 23 * 60
    assert on_the_spot.minutes == 0
    assert street_warnings(network, line) == []


def test_a_closure_lengthens_a_loop_or_leaves_none(tmp_path):
    network = streets(tmp_path)
    between = np.flatnonzero((all_streets(network).ends == [1, 2]).all(axis=1)).tolist()
    line = there_and_back(network, "5 1 2", between[:1])
    assert loops(network, line)[0] == "2 3 4 3 2"
    assert "a bus drives a loop of 2.3 km" in street_warnings(network, line)[0]
    line = there_and_back(network, "5 1 2", between)
    assert loops(network, line)[0] is None
    assert "no legal way to turn round at Junction 2." in street_warnings(network, line)[0]


def test_a_banned_u_turn_is_named(tmp_path):
    network = streets(tmp_path, restriction("no_u_turn", 12, [2], 12))
    assert "a U-turn is banned, a bus drives a loop" in street_warnings(network, there_and_back(network, "5 1 2"))[0]
    network = streets(tmp_path, restriction("no_u_turn", 15, [5], 15))
    (warning,) = street_warnings(network, there_and_back(network, "5 1 2"))
    assert "no legal way to turn round at Junction 5, where a U-turn is banned" in warning


@pytest.mark.parametrize("ring", [[2, 6, 7, 3, 2], [2, 3, 7, 6, 2]])
def test_a_street_that_returns_to_its_junction_is_a_turning_loop(tmp_path, ring):
    network = streets(tmp_path, ways={12: [1, 2], 26: ring}, tags={26: {"oneway": "yes"}})
    assert loops(network, there_and_back(network, "1 2")) == ["2 2", "1"]


def test_streets_with_no_directions_always_say_so():
    network = town()
    line = there_and_back(network, "6 7")
    assert loops(network, line) == ["7", "6"]
    (warning,) = street_warnings(network, line)
    assert warning.startswith("No directions were found")


def quickest_by_trying(plain, before, after, closed):
    """The milliseconds of the quickest loop, found by lengthening whole ways."""
    allowed = plain.network.traffic.allowed
    exits = Counter(tail for arc, (tail, *_) in enumerate(plain.arcs) if allowed[arc] or allowed[arc ^ 1])

    def is_legal(run):
        parts = {run[start:end] for end in range(len(run) + 1) for start in range(end)}
        pairs = [(plain.arcs[a][1], plain.arcs[b][0], b == a ^ 1) for a, b in itertools.pairwise(run)]
        return parts.isdisjoint(plain.bans) and all(u == v and (not back or exits[u] == 1) for u, v, back in pairs)

    if is_legal(before + after):
        return 0
    heap, seen = [(0, False, ())], set()
    while heap:
        spent, is_whole, loop = heapq.heappop(heap)
        if is_whole:
            return spent
        if (memory := (before + loop)[-3:]) in seen:
            continue
        seen.add(memory)
        if is_legal(memory + after):
            heapq.heappush(heap, (spent + plain._turn(memory[-1], after[0]), True, loop))
        for arc in plain.usable:
            if (arc // 2 not in closed or arc == after[0]) and is_legal((*memory, arc)):
                step = plain.measures((memory[-1], arc))[0] - plain.measures(memory[-1:])[0]
                heapq.heappush(heap, (spent + step, False, (*loop, arc)))
    return None


def test_loops_are_the_quickest_legal_ones():
    pace, kinds = Pace(tuple(SPEEDS.items()), 1), Counter()
    for seed in range(150):
        rng = random.Random(seed)
        _, network = random_town(rng)
        if not has_directions(network):
            continue
        plain = Town(network, "time")
        for start, end in (rng.sample(range(network.node_count), 2) for _ in range(3)):
            if end not in plain.direct(start) or start not in plain.direct(end):
                continue
            ways = plain.direct(start)[end][0], plain.direct(end)[start][0]
            out, back = (
                Course(np.array(plain.nodes(first, arcs), np.int32), np.array(arcs) // 2)
                for first, arcs in zip((start, end), ways, strict=True)
            )
            closed = {rng.randrange(network.edge_count)} - {*out.streets.tolist(), *back.streets.tolist()}
            loop = turning_loop(network, out, back, pace, tuple(closed))
            expected = quickest_by_trying(plain, *ways, closed)
            assert (loop and round(loop.minutes * 60_000)) == expected, seed
            kinds[expected and "loop"] += 1
    assert min(kinds[None], kinds[0], kinds["loop"]) > 10
