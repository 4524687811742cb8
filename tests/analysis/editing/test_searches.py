import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis.editing.closures import close_street
from kstep_core.analysis.editing.lines import draw_line, with_lines_of
from kstep_core.analysis.editing.searches import best_next_line, improved_line
from kstep_core.plan import Plan
from kstep_core.render.text import plan_words
from kstep_core.run import Run
from tests.analysis.editing.towns import SIZE, assert_legal, node, one_way_town
from tests.builders import town

RADIUS = 250


def judged(plan):
    return ks.evaluate(plan, radius=RADIUS, minutes=15, window=5)


def served_by(plan):
    """The junctions within the radius of a stop, by a search that shares no code with kstep's."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*plan.network.edges.T.tolist(), plan.network.lengths / 1000, strict=True))
    stops = {stop for line in plan.running_lines for each in line.patterns for stop in each.calls.nodes.tolist()}
    return set(nx.multi_source_dijkstra_path_length(graph, stops, RADIUS))


def plan_with(*drawings):
    plan = Plan(town(SIZE))
    for junctions in drawings:
        plan = plan.with_line(draw_line(plan, junctions))
    return plan


def test_the_next_line_is_sought_for_those_whom_the_stops_miss():
    plan = plan_with([node(0, 4), node(14, 4)], [node(7, 0), node(7, 14)])
    proposal = best_next_line(judged(plan), None, Run())
    assert proposal.result.optimal
    assert proposal.result.total == SIZE**2 - len(served_by(plan))
    gained = len(served_by(proposal.after.plan)) - len(served_by(plan))
    assert gained > 30
    assert plan_words.next_line_finding(proposal).startswith(f"Line 3 serves {gained} more junctions. It is proven")


def test_the_next_line_keeps_to_the_fleet_and_off_closed_streets():
    plan = Plan(one_way_town(), fleet=1)
    first = best_next_line(judged(plan), None, Run())
    assert first.after.buses == 1
    for street in first.line.patterns[0].course.streets[1::3].tolist():
        plan = close_street(plan, street).plan
    second = best_next_line(judged(plan), None, Run())
    assert_legal(plan, second.line)
    assert second.after.buses == 1
    with pytest.raises(ks.InputError, match="no bus left"):
        best_next_line(second.after, None, Run())


def test_a_line_is_improved_only_if_the_plan_is_no_worse_by_any_figure():
    plan = plan_with([node(0, 4), node(14, 4)], [node(0, 14), node(3, 14)])
    proposal = improved_line(judged(plan), plan.lines[1], None, Run())
    assert proposal.is_better
    assert proposal.after.plan.lines == (plan.lines[0], proposal.line)
    assert (proposal.line.name, proposal.line.service) == ("2", plan.lines[1].service)
    before, after = judged(plan), judged(proposal.after.plan)
    assert after.served > before.served
    assert after.access >= before.access
    assert after.buses <= before.buses

    again = improved_line(after, proposal.line, None, Run())
    assert not again.is_better
    assert "stays as it is" in plan_words.improvement_finding(again)

    # Moving one of two lines off a street serves more people, and halves the service of those on it.
    twins = plan_with(*[[node(0, 4), node(14, 4)]] * 2)
    trade = improved_line(judged(twins), twins.lines[1], None, Run())
    assert (trade.after.served > trade.before.served, trade.after.access < trade.before.access) == (True, True)
    assert not trade.is_better
    locked = plan.with_line(plan.lines[1].edited(locked=True), plan.lines[1])
    with pytest.raises(ks.InputError, match="locked"):
        improved_line(judged(locked), locked.lines[1], None, Run())


def test_a_route_that_ignores_one_way_streets_becomes_a_legal_line():
    network = one_way_town()
    route = ks.solve(network, k=2)
    plan = with_lines_of(Plan(network), route.to_plan())
    assert_legal(plan, plan.lines[0])
    assert [network.ids[end] for end in plan.lines[0].patterns[0].course.nodes[[0, -1]]] == route.path[:: route.hops]
