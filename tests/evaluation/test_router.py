"""The router equals a plain search."""

import numpy as np
import pytest

from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit.places import at_positions
from kstep_core.evaluation.transit.router import Router, controlled
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.evaluation.transit.tables import NEVER
from kstep_core.plan import Plan
from kstep_core.run import Run
from tests.builders import town
from tests.evaluation.timetables import plain_seconds, random_lines, random_points

SIZE = 8
TOWN = town(SIZE)


def random_question(seed):
    random = np.random.default_rng(seed)
    rules = Assumptions(
        depart=str(random.choice(["08:00", "13:07", "23:40", "00:05", "24:10"])),
        minutes=int(random.choice([12, 25, 45, 240])),
        window=int(random.choice([1, 2, 7, 10, 70], p=[0.2, 0.2, 0.3, 0.2, 0.1])),
        walk_speed=float(random.choice([2.5, 3.6, 4.8])),
        max_walk=float(random.choice([3, 5.5, 10])),
        max_transfer=float(random.choice([0, 2, 5, 12])),
        max_rides=int(random.integers(1, 5)),
    )
    plan = Plan(TOWN, random_lines(random, SIZE, rules.depart_seconds))
    return plan, random_points(random, SIZE, 36 if seed % 4 == 0 and rules.window < 64 else 8), rules


def routed(plan, xy, rules, amounts):
    places = at_positions(TOWN, xy)[1]
    with controlled(TOWN, Run()) as control:
        router = Router(plan, stops_of(TOWN, plan.lines), rules, control, Run())
        seconds = router.seconds(places, places)
        return np.where(seconds == NEVER, np.inf, seconds), router.opportunities(places, places, amounts)


def test_times_and_access_equal_a_plain_search_on_random_timetables():
    with_a_ride = 0
    for seed in range(40):
        plan, xy, rules = random_question(seed)
        amounts = 2.0 ** np.arange(len(xy))
        expected = plain_seconds(plan, xy, rules)
        seconds, access = routed(plan, xy, rules, amounts)
        assert np.array_equal(seconds, expected), seed
        assert np.array_equal(access, np.isfinite(expected) @ amounts), seed
        with_a_ride += (np.isfinite(expected) & (expected > 60 * rules.max_walk)).sum()
    assert with_a_ride > 500


@pytest.mark.parametrize("seed", [4, 8])
def test_walks_kept_from_other_plans_change_nothing(seed):
    plan, _, rules = random_question(seed)
    xy = random_points(np.random.default_rng(seed), SIZE, 33)
    for lines in (plan.lines[:2], plan.lines[1:], plan.lines[:1], (), plan.lines):
        edited = plan.edited(lines=lines)
        assert np.array_equal(routed(edited, xy, rules, np.ones(33))[0], plain_seconds(edited, xy, rules))
