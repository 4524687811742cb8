"""Small towns to design for, and the search's own tables for them."""

from dataclasses import replace

import numpy as np

from kstep_core.analysis.design.kernels.anneal import Goal
from kstep_core.analysis.design.kernels.tables import FIRST_HUB, HEADWAY, HUB_COUNT, OUTLINE_WIDTH
from kstep_core.analysis.design.preparing import prepare
from kstep_core.analysis.design.rules import Rules
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.people import people_of
from kstep_core.network import traffic_of
from kstep_core.runtime.control import Control
from tests.builders import town
from tests.evaluation.timetables import demand_at, random_points

SIZE = 12
SHORT_TRIPS = {"minutes": 14, "max_walk": 5, "radius": 250, "window": 20, "depart": "12:00"}
QUICK = SHORT_TRIPS | {"min_minutes": 4, "effort": 0.02, "chains": 2}


def people(network, seed=0):
    """Homes all over the town, and most of the jobs in a few places."""
    random = np.random.default_rng(seed)
    amounts = {"population": random.integers(1, 50, 80), "jobs": random.integers(1, 6, 80) ** 3}
    return demand_at(network, random_points(random, SIZE, 80), **amounts)


def one_way_town(seed):
    """The grid with some streets one way, some turns banned and some signals."""
    random = np.random.default_rng(seed)
    network = town(SIZE)
    tails = network.edges.ravel()
    allowed = random.random(len(tails)) > 0.1
    bans = []
    for arc in random.choice(len(tails), 40).tolist():
        run = [arc]
        for _ in range(random.integers(1, 3)):
            onward = np.flatnonzero(tails == tails[run[-1] ^ 1])
            run.append(int(random.choice(onward[onward != run[-1] ^ 1])))
        bans.append(tuple(run))
    signals = random.random(network.node_count) < 0.2
    return replace(network, traffic=traffic_of(network)._replace(allowed=allowed, bans=tuple(bans), signals=signals))


def tables_for(plan, demand, assumptions=SHORT_TRIPS, **rules):
    counted = people_of(plan.network, demand, None)
    with Control(1, None, None) as control:
        return prepare(plan, plan, counted, Assumptions(**assumptions), Rules(**rules), 0, control).tables


def outlines(*lines):
    """Each line is its headway and its hubs."""
    rows = np.zeros((len(lines), OUTLINE_WIDTH), np.int32)
    for row, (headway, hubs) in zip(rows, lines, strict=True):
        row[HEADWAY] = headway
        row[HUB_COUNT] = len(hubs)
        row[FIRST_HUB : FIRST_HUB + len(hubs)] = hubs
    return rows


def goal(fleet):
    return Goal(fleet, np.zeros(2, np.int64))
