"""Grids to edit lines on, and a plain check that a line is legal."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from kstep_core.analysis.editing.lines import draw_line
from kstep_core.network import all_streets, traffic_of
from kstep_core.plan import OFF_NETWORK, Calls, Plan, Timetable, Trips
from kstep_core.streets import Traffic
from tests.builders import at, town

SIZE = 15


def node(column, row):
    return row * SIZE + column


def street(network, first, second):
    return all_streets(network).ends.tolist().index(sorted((first, second)))


def one_way_town(rng=None):
    """Inner rows run east and west in turn. With `rng`, some turns are banned too."""
    network = town(SIZE)
    allowed = np.ones((network.edge_count, 2), bool)
    for number, (first, second) in enumerate(network.edges.tolist()):
        row = first // SIZE
        if second == first + 1 and 0 < row < SIZE - 1:
            allowed[number, row % 2] = False
    tails = network.edges.ravel()
    bans = []
    for arc in rng.sample(range(len(tails)), 40) if rng else ():
        bans.append((arc, rng.choice(np.flatnonzero(tails == tails[arc ^ 1]).tolist())))
    return replace(network, traffic=Traffic(allowed.ravel(), np.ones(network.node_count, bool), tuple(bans)))


def assert_legal(plan, line):
    traffic, ends = traffic_of(plan.network), all_streets(plan.network).ends
    out, back = (pattern.course for pattern in line.patterns)
    assert out.nodes[[0, -1]].tolist() == back.nodes[[-1, 0]].tolist()
    for pattern in line.patterns:
        nodes, arcs = pattern.course.nodes.tolist(), pattern.course.arcs.tolist()
        assert [sorted(pair) for pair in pairwise(nodes)] == ends[pattern.course.streets].tolist()
        assert traffic.allowed[arcs].all()
        assert not set(pattern.course.streets.tolist()) & set(plan.closed_streets)
        assert not set(pairwise(arcs)) & {*traffic.bans, *((arc, arc ^ 1) for arc in arcs)}
        assert pattern.calls.nodes[[0, -1]].tolist() == [nodes[0], nodes[-1]]
        assert (np.diff(pattern.calls.seconds) > 0).all()


def rows_of(pattern):
    return sorted({junction // SIZE for junction in pattern.course.nodes.tolist()})


def todays_plan():
    """One line of a feed along row 4, which goes on to a village beyond the map. Its trips take 100 s a stop."""
    plan = Plan(town(SIZE))
    line = draw_line(plan, [node(0, 4), node(14, 4)], "7")
    patterns, trips = [], []
    for pattern, order in zip(line.patterns, (1, -1), strict=True):
        columns = [*range(0, SIZE, 2), 60][::order]
        xy = np.array([at(column, 4) for column in columns])
        nodes = np.array([node(column, 4) if column < SIZE else OFF_NETWORK for column in columns], np.int32)
        seconds, everywhere = 100.0 * np.arange(len(xy)), np.ones(len(xy), bool)
        metres = 143.0 * np.abs(np.array(columns) - columns[0])
        calls = Calls(xy, tuple(f"Stop {column}" for column in columns), nodes, metres, seconds, everywhere, everywhere)
        patterns.append(replace(pattern, calls=calls, shape=xy, course=None, turning_loop=None))
        times = (np.arange(8 * 3600, 16 * 3600, 1200)[:, None] + seconds).astype(np.int32)
        trips.append(Trips(times, times + 10, np.empty((0, 3), np.int32)))
    return plan.with_line(
        replace(line, patterns=tuple(patterns), service=Timetable(tuple(trips)), feed="city", waypoints=())
    )
