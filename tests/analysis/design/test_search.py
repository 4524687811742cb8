"""The search's own bookkeeping agrees with the real router, the real fleet and a plain count."""

import itertools

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.design.chains import Chain, Turn, no_outlines
from kstep_core.analysis.design.kernels.anneal import Goal, Spell
from kstep_core.analysis.design.kernels.tables import FIRST_HUB, HEADWAY, WHOLE_SHARE
from kstep_core.analysis.design.outlines import lines_of, outlines_like, within_fleet
from kstep_core.analysis.design.preparing.sample import Sampler, in_metres
from kstep_core.analysis.design.search import Task, search
from kstep_core.evaluation.fleet import total_operation
from kstep_core.evaluation.transit.people import people_of
from kstep_core.plan import Headway
from kstep_core.run import Run
from tests.analysis.design.towns import SHORT_TRIPS, SIZE, goal, one_way_town, outlines, people, tables_for
from tests.builders import at, town
from tests.evaluation.timetables import demand_at, planned


def new_chain(tables):
    return Chain(tables, np.zeros(1, np.int64))


def wander(tables, seed, fleet=14):
    """Return where a hot chain ends, with everyone to be served so that its shortfall is all who are not."""
    everyone = Goal(fleet, np.array([WHOLE_SHARE, 0]))
    spell = Spell(everyone, 300, np.arange(2), heat=1.0, tidiness=1.0, builds=True, is_strict=False)
    outcome = new_chain(tables)(Turn(no_outlines(), np.array([0.02, 0.01]), spell, no_outlines(), np.array([seed])))
    return outcome.last, everyone


@pytest.mark.parametrize("seed", range(4))
def test_a_draft_has_the_real_figures_after_many_moves(seed):
    network = one_way_town(seed)
    demand = people(network, seed)
    metro = planned("M", [(0, 0), (5, 6), (11, 11)], [0, 100, 200], headway=3).edited(mode="subway")
    staying = ks.Plan(network, [metro] * (seed % 2))
    tables = tables_for(staying, demand, min_minutes=4)
    found, everyone = wander(tables, seed)
    afresh = new_chain(tables).appraised(found.outlines, everyone)
    assert (found.score, found.standing[:2]) == (afresh.score, afresh.standing[:2])

    lines = lines_of(tables, found.outlines, staying, Headway(), fleet=1000)
    real = ks.evaluate(staying.edited(lines=(*staying.lines, *lines)), demand=demand, **SHORT_TRIPS)
    assert len(lines) > 1
    assert found.standing.buses == real.buses
    assert found.standing.shortfall == pytest.approx(1 - real.served_share)
    assert found.score * real.opportunities == pytest.approx(real.access, rel=0.12)
    assert real.access > 1.3 * ks.evaluate(ks.Plan(network), demand=demand, **SHORT_TRIPS).access


@pytest.mark.parametrize("seed", range(2))
def test_the_search_finds_the_best_score_of_any_pair_of_lines(seed):
    network = town(SIZE)
    tables = tables_for(ks.Plan(network), people(network, seed), min_minutes=12.6, bends=0, max_headway=15)
    chain = new_chain(tables)
    pairs = itertools.combinations(range(len(tables.hubs.junctions)), 2)
    possible = [ends for ends in pairs if chain.appraised(outlines((15, ends)), goal(4)).standing.buses == 2]
    assert 1 < len(possible) < 30
    plans = [outlines((8, ends)) for ends in possible]
    plans += [outlines((15, first), (15, second)) for first, second in itertools.combinations(possible, 2)]
    appraised = [chain.appraised(plan, goal(4)) for plan in plans]
    task = Task(goal(4), no_outlines(), "nothing", seed, effort=0.1, chains=2)
    found = chain.appraised(search(tables, task, Run(), lambda *_: None)[0].outlines, goal(4))
    assert found.standing.buses <= 4
    best = max(each.score for each in appraised if each.standing.untidiness <= found.standing.untidiness + 1e-9)
    # A line draws its own waits, which move its score a little. These are the waits that the others were given.
    alike = outlines(*((line[HEADWAY], sorted(line[FIRST_HUB : FIRST_HUB + 2])) for line in found.outlines))
    assert chain.appraised(alike, goal(4)).score >= 0.995 * best


def test_a_designed_line_is_recognised_as_a_start():
    network = one_way_town(0)
    tables = tables_for(ks.Plan(network), people(network), min_minutes=4)
    found, _ = wander(tables, 0)
    lines = lines_of(tables, found.outlines, ks.Plan(network), Headway(), fleet=1000)
    again = outlines_like(tables, [(line, line.service.minutes) for line in lines])
    assert len(again) == len(lines)
    redrawn = lines_of(tables, again, ks.Plan(network), Headway(), fleet=1000)
    ways_out = [sorted(line.patterns[0].course.nodes.tolist() for line in each) for each in (lines, redrawn)]
    assert ways_out[0] == ways_out[1]
    from_stops = outlines_like(tables, [(line.edited(waypoints=()), line.service.minutes) for line in lines])
    assert len(from_stops) >= sum(len(line.waypoints) == 2 for line in lines) > 1  # A bend may lie between stops.


def test_lines_over_the_fleet_are_cut_down_to_it():
    plan = ks.Plan(town())
    lines = [planned(name, [(0, 0), (4, 4)], [0, 900], headway) for name, headway in (("a", 4), ("b", 11), ("c", 30))]
    assert total_operation(lines, plan.costs).buses == 9 + 3 + 2
    for fleet in range(14, 0, -1):
        kept = within_fleet(lines, plan, fleet, longest_headway=30)
        assert fleet - 2 <= total_operation(kept, plan.costs).buses <= fleet
        assert len(kept) == min(fleet // 2, 3)


def test_only_a_grid_of_cells_is_spread_over_them():
    network = town(SIZE)
    centres = [at(0.5 + 1.55 * column, 0.3 + row) for column in range(7) for row in range(10)]
    cells = people_of(network, demand_at(network, centres, population=np.arange(70)), None)
    sampler = Sampler(network, cells.homes, cells.amounts)
    assert sampler.cell_metres == pytest.approx(222, abs=2)
    drawn = in_metres(network, sampler.draw(4, 500, np.random.default_rng(0)).xy)
    apart = np.linalg.norm(drawn[:, None] - in_metres(network, cells.homes.xy), axis=2)
    assert 60 < np.median(apart.min(axis=1)) < 111
    assert np.bincount(apart.argmin(axis=1), minlength=70)[35:].sum() == pytest.approx(2000 * 1820 / 2415, rel=0.03)

    addresses = people_of(network, people(network), None)
    assert Sampler(network, addresses.homes, addresses.amounts).cell_metres == 0
