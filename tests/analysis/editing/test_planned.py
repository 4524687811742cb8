import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.editing import lines
from kstep_core.analysis.editing.closures import close_street, reopen_street
from kstep_core.analysis.editing.ground import bus_junction, bus_street, junctions_beside
from kstep_core.analysis.editing.planned import redrawn
from kstep_core.analysis.editing.stops import add_stop, move_stop, remove_stop
from kstep_core.network import traffic_of
from kstep_core.plan import Plan
from kstep_core.routing.drawing import Roads, gate_at, way_through
from kstep_core.routing.driving import turning_moves
from kstep_core.settings import Settings
from tests.analysis.editing.towns import SIZE, assert_legal, node, one_way_town, rows_of, street
from tests.builders import at, town


def paths(line):
    return [pattern.course.nodes.tolist() for pattern in line.patterns]


def stops(line):
    return [pattern.calls.nodes.tolist() for pattern in line.patterns]


def with_line(network, *junctions):
    plan = Plan(network)
    line = lines.draw_line(plan, junctions)
    return plan.with_line(line), line


def test_the_way_back_takes_the_next_street_when_the_way_out_is_one_way():
    plan, line = with_line(one_way_town(), node(0, 0), node(2, 7), node(12, 7), node(14, 0))
    assert_legal(plan, line)
    # Row 0 is two-way and far shorter, so only the waypoints can have taken the way back up there.
    assert max(rows_of(line.patterns[0])) >= 7
    assert max(rows_of(line.patterns[1])) in (6, 8)


def test_the_way_back_keeps_beside_the_way_out_rather_than_take_a_far_motorway():
    network = one_way_town()
    on_row_3 = (network.edges // SIZE == 3).all(axis=1)
    network = replace(network, road_classes=np.where(on_row_3, "motorway", "living_street").astype(object))
    allowed = network.traffic.allowed.reshape(-1, 2) | on_row_3[:, None]
    network = replace(network, traffic=network.traffic._replace(allowed=allowed.ravel()))
    quick = Roads(network, turning_moves(network, Settings(bus=True)))
    gates = [gate_at(node(14, 5)), gate_at(node(0, 5))]
    out = way_through(quick, [gate_at(node(column, 5)) for column in range(SIZE)], [quick.plain()] * (SIZE - 1)).course
    assert node(7, 3) in way_through(quick, gates, [quick.back_along(out)]).course.nodes
    corridor = junctions_beside(network, out, 400)
    assert node(7, 3) not in way_through(quick, gates, [quick.back_along(out, corridor)]).course.nodes


def test_a_point_that_needs_a_long_way_round_is_passed_nearby():
    network = town(SIZE)
    # Row 1 is a flyover, with a way on or off only at its ends.
    ramps = (network.edges[:, 1] - network.edges[:, 0] == SIZE) & (network.edges // SIZE == 1).any(axis=1)
    ramps &= ~np.isin(network.edges[:, 0] % SIZE, (0, SIZE - 1))
    network = replace(network, traffic=traffic_of(network)._replace(allowed=np.repeat(~ramps, 2)))
    _, line = with_line(network, node(5, 3), node(7, 1), node(9, 3))
    assert line.waypoints[1] == node(7, 2)
    _, line = with_line(town(SIZE), node(5, 3), node(7, 1), node(9, 3))
    assert line.waypoints[1] == node(7, 1)


def test_any_run_of_edits_leaves_a_legal_line_with_stops_in_reach():
    for seed in range(6):
        rng = random.Random(seed)
        plan, line = with_line(one_way_town(rng), node(0, 0), node(14, 14))
        for _ in range(10):
            to = at(rng.uniform(0, SIZE - 1), rng.uniform(0, SIZE - 1))
            index = rng.randrange(len(line.waypoints))
            action = rng.choice(["move", "drag", "extend", "remove", "close"])
            if action == "close":
                out = line.patterns[0].course
                plan = close_street(plan, int(out.streets[len(out.streets) // 2])).plan
            elif action == "move":
                plan = plan.with_line(lines.move_waypoint(plan, line, index, to), line)
                assert to == pytest.approx(plan.network.xy[plan.lines[0].waypoints[index]], abs=0.0021)
            elif action == "drag":
                plan = plan.with_line(lines.drag_line(plan, line, rng.choice(line.patterns[1].shape), to), line)
            elif action == "extend":
                plan = plan.with_line(lines.extend_line(plan, line, to), line)
            elif len(line.waypoints) > 2:
                plan = plan.with_line(lines.remove_waypoint(plan, line, index), line)
            line = plan.lines[0]
            assert_legal(plan, line)
            passed = iter(paths(line)[0])
            assert all(waypoint in passed for waypoint in line.waypoints)
            assert max(np.diff(pattern.calls.metres).max() for pattern in line.patterns) <= 900


def test_a_solved_line_is_reproduced_by_its_waypoints_and_changes_only_where_it_is_dragged():
    plan = ks.solve(one_way_town(random.Random(1)), radius=300, bus=True).to_plan()
    line = plan.lines[0]
    waypoints = lines.waypoints_of(plan.network, line)
    assert len(waypoints) >= 4
    same = redrawn(plan, line, waypoints)
    assert (paths(same), stops(same)) == (paths(line), stops(line))

    moved = lines.move_waypoint(plan, line, 0, at(7, 7))
    shared = len(paths(line)[0]) - paths(line)[0].index(waypoints[1]) - 1
    assert paths(moved)[0][0] == node(7, 7)
    assert paths(moved)[0][-shared:] == paths(line)[0][-shared:]
    assert paths(moved)[1][: shared - 3] == paths(line)[1][: shared - 3]
    assert stops(moved)[0][-4:] == stops(line)[0][-4:]


def test_lines_on_one_street_share_its_stops():
    plan, first = with_line(town(SIZE), node(0, 4), node(14, 4))
    second = lines.draw_line(plan, [node(1, 0), node(1, 4), node(13, 4), node(13, 9)])
    assert stops(first)[1] == stops(first)[0][::-1]
    between = range(node(2, 4), node(13, 4))
    for own in stops(second):
        assert sorted(stop for stop in own if stop in between) == [stop for stop in stops(first)[0] if stop in between]
    assert (first.name, second.name, lines.copy_line(plan, first).name) == ("1", "2", "1 copy")


def test_stops_are_edited_both_ways_and_survive_a_drag_elsewhere():
    plan, line = with_line(town(SIZE), node(0, 4), node(10, 4), node(14, 4))
    assert stops(line)[0] == [node(column, 4) for column in (0, 3, 6, 9, 12, 14)]
    line = move_stop(plan, add_stop(plan, remove_stop(plan, line, at(3, 4)), at(1.2, 4.1)), at(6, 4), at(7, 4))
    expected = [node(column, 4) for column in (0, 1, 7, 9, 12, 14)]
    assert stops(line) == [expected, expected[::-1]]
    assert stops(lines.move_waypoint(plan, line, 2, at(10, 9)))[0][:4] == expected[:4]
    for edit, place, reason in [
        (add_stop, at(1, 4), "already"),
        (add_stop, at(1, 9), "cannot stop near"),
        (remove_stop, at(0, 4), "is an end"),
    ]:
        with pytest.raises(ks.InputError, match=reason):
            edit(plan, line, place)


def test_a_closed_street_is_driven_round_or_the_reason_is_given():
    plan, _ = with_line(town(SIZE), node(0, 4), node(14, 4))
    shut = bus_street(plan, at(6.4, 4.1))
    assert bus_street(plan, at(6.1, 4.2)) != bus_street(plan, at(6.1, 4.2), leeway=40) == shut
    assert shut == street(plan.network, node(6, 4), node(7, 4))
    closure = close_street(plan, shut)
    assert_legal(closure.plan, closure.plan.lines[0])
    assert closure.diverted == closure.plan.lines
    assert [len(path) for path in paths(closure.diverted[0])] == [SIZE + 2] * 2
    assert_legal(closure.plan, lines.draw_line(closure.plan, [node(5, 4), node(8, 4)]))
    assert len(paths(lines.draw_line(reopen_street(closure.plan, shut), [node(5, 4), node(8, 4)]))[0]) == 4

    plan, _ = with_line(town(SIZE), 0, 5)
    plan = close_street(plan, street(plan.network, 0, 1)).plan
    with pytest.raises(ks.NoRouteError, match="line 1 has no other way"):
        close_street(plan, street(plan.network, 0, SIZE))
    cut_off = close_street(plan.edited(lines=()), street(plan.network, 0, SIZE)).plan
    assert bus_junction(cut_off, at(0, 0)) == 1


def test_what_cannot_be_drawn_is_refused():
    plan, line = with_line(town(SIZE), 0, 5)
    with pytest.raises(ks.InputError, match="two points"):
        lines.remove_waypoint(plan, line, 0)
    with pytest.raises(ks.InputError, match="no point 3"):
        lines.move_waypoint(plan, line, 2, at(1, 1))
    with pytest.raises(ks.InputError, match="no coordinates"):
        lines.draw_line(Plan(ks.Network.from_networkx(nx.path_graph(3))), [0, 2])
