"""Who may pass where: limits, barriers, platforms and restrictions on ways that run through a junction."""

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.cleaning.traffic.tags import bus_directions, stops_buses
from kstep_core.network import node_numbers
from kstep_core.routing.dijkstra import FAR, shortest_paths
from kstep_core.routing.graphs import graph_of
from kstep_core.sources.osm.tags import stops_walkers
from tests.builders import banned, driven
from tests.sources.osm.test_extract import as_pbf, document, node, way
from tests.sources.osm.test_junctions import restriction
from tests.sources.samples import load_text, remarks


def tags(text):
    return dict(tag.split("=") for tag in text.split("|"))


def tagged_node(number, column, row, text):
    inner = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags(text).items())
    return node(number, column, row).replace("/>", f">{inner}</node>")


@pytest.fixture(params=["osm", "pbf"])
def read(request, tmp_path):
    def load(*parts, network_type="bus"):
        text = document(*parts)
        content = as_pbf(text, tmp_path) if request.param == "pbf" else text
        return load_text(tmp_path, content, f"town.{request.param}", network_type=network_type)

    return load


def test_a_bus_obeys_limits_in_any_unit():
    closed = [
        *("maxheight=2.8", "maxheight=3 m", "maxheight=2,9", "maxheight=9'6\"", "maxheight=10 ft", "maxheight=4;2.5"),
        *("maxheight:physical=3|maxheight=4", "maxheight=2.8|bus=designated", "maxwidth=2.2", "maxwidth=6'6\""),
        *("maxweight=7.5", "maxweight=3500 kg", "maxweight=10 st", "maxweight=10,000 lbs", "maxweightrating=3.5"),
        *(
            "maxlength=10",
            "maxaxleload=6",
            "maxweight=40|maxweight:bus=5",
            "maxweight=5|maxweight:conditional=none @ hgv",
        ),
    ]
    passable = [
        *("maxheight=4.5", "maxheight=default", "maxheight=none", "maxheight=14'", "maxheight=0", "maxwidth=2.5"),
        *("maxweight=40", "maxweight=60000 lbs", "maxweight:hgv=3.5", "maxweight=7.5|maxweight:psv=none"),
        *("maxweight=7.5|bus=designated", "maxweight=7.5|maxweight:conditional=none @ (delivery or bus)"),
    ]
    assert [text for text in closed + passable if not any(bus_directions(tags(f"highway=primary|{text}")))] == closed
    assert bus_directions(tags("highway=primary|maxweight:forward=3.5")) == (False, True)


def test_the_nodes_that_stop_a_bus():
    closed = [
        *("barrier=gate|locked=yes", "access=no", "motor_vehicle=no", "bus=no", "barrier=toll_booth|access=private"),
        *("barrier=height_restrictor|maxheight=2", "barrier=kissing_gate", "barrier=bollard|access=yes"),
        *("barrier=whatever|vehicle=no", "barrier=bollard|access=psv|bus=no"),
    ]
    passable = [
        *("barrier=bollard|access=psv", "barrier=block|motor_vehicle=bus", "barrier=gate|locked=yes|bus=yes"),
        *("access=no|psv=yes", "barrier=cattle_grid", "barrier=kerb", "barrier=height_restrictor|maxheight=4"),
        *("public_transport=stop_position|bus=no", "highway=crossing|access=private", "barrier=gate|locked=no"),
    ]
    assert [text for text in closed + passable if stops_buses(tags(text))] == closed


def test_the_nodes_that_stop_walkers():
    closed = ["barrier=gate|locked=yes", "barrier=gate|access=private", "barrier=fence", "barrier=lift_gate|foot=no"]
    closed += ["entrance=yes|access=no"]
    passable = ["barrier=gate", "barrier=gate|access=no|foot=yes", "barrier=bollard|access=no", "barrier=stile"]
    passable += ["highway=crossing|foot=no", "barrier=gate|motor_vehicle=no"]
    assert [text for text in closed + passable if stops_walkers(tags(text))] == closed


# Two streets, 1-2 and 4-5, with a gap that 2-3-4 may bridge.
ENDS = [node(1, 0, 0), node(2, 1, 0), node(4, 3, 0), node(5, 4, 0)]
SIDES = [way(12, [1, 2], highway="residential"), way(45, [4, 5], highway="residential")]


def can_walk_across(network):
    start, end = (node_numbers(network)[each] for each in "15")
    return shortest_paths(graph_of(network, "walkways").graph, [start]).distances[end] < FAR


@pytest.mark.parametrize("text", ["access=private", "maxheight=2", "barrier=gate|locked=yes"])
def test_a_closed_node_closes_its_street(read, text):
    street = way(24, [2, 3, 4], highway="residential")
    assert driven(read(*ENDS, tagged_node(3, 2, 0, "name=A"), *SIDES, street)) == "1>5 5>1"
    assert "5>1" not in driven(read(*ENDS, tagged_node(3, 2, 0, text), *SIDES, street))


@pytest.mark.parametrize("network_type", ["drive", "bus", "walk"])
@pytest.mark.parametrize("highway", ["footway", "residential"])
@pytest.mark.parametrize("parts", [[[2, 3, 4]], [[2, 3], [4, 3]]])
def test_walkers_reach_a_locked_gate_but_do_not_pass(read, network_type, highway, parts):
    paths = [way(20 + index, nodes, highway=highway) for index, nodes in enumerate(parts)]
    unlocked, locked = (
        read(*ENDS, tagged_node(3, 2, 0, f"barrier=gate|locked={word}"), *SIDES, *paths, network_type=network_type)
        for word in ("no", "yes")
    )
    assert can_walk_across(unlocked)
    assert not can_walk_across(locked)
    assert locked.walkways.lengths.sum() == pytest.approx(4 * 142_950, abs=200)
    if network_type != "bus":
        assert locked.ids == unlocked.ids
        np.testing.assert_array_equal(locked.edges, unlocked.edges)


@pytest.mark.parametrize("network_type", ["bus", "walk"])
@pytest.mark.parametrize(
    "text", ["highway=platform|bus=yes", "railway=platform", "public_transport=platform|area=yes", "man_made=pier"]
)
def test_platforms_and_piers_are_for_walking(read, network_type, text):
    network = read(*ENDS, *SIDES, way(24, [2, 4], **tags(text)), network_type=network_type)
    assert network.edge_count == 2
    assert can_walk_across(network)
    assert not can_walk_across(read(*ENDS, *SIDES, way(24, [2, 4], **tags(f"{text}|access=private"))))


def test_a_platform_that_buses_call_at_is_no_road(read):
    platform = way(24, [2, 4], highway="footway", public_transport="platform", bus="yes")
    assert driven(read(*ENDS, *SIDES, platform)) == "1>2 2>1 4>5 5>4"


#      5
#  1 - 2 - 3      Way 13 runs through the junction, from 1 to 3.
#      4
CROSS = [node(1, 0, 0), node(2, 1, 0), node(3, 2, 0), node(4, 1, -1), node(5, 1, 1)]
ARMS = [way(13, [1, 2, 3], highway="primary"), way(24, [2, 4], highway="primary"), way(25, [5, 2], highway="primary")]


@pytest.mark.parametrize(
    ("sign", "start", "end", "expected"),
    [
        ("no_left_turn", 24, 13, "4>2>1"),
        ("no_right_turn", 24, 13, "4>2>3"),
        ("no_left_turn", 13, 24, "3>2>4"),
        ("no_right_turn", 13, 25, "3>2>5"),
        ("only_right_turn", 24, 13, "4>2>1 4>2>4 4>2>5"),
        ("only_left_turn", 13, 25, "1>2>1 1>2>3 1>2>4"),
        ("no_straight_on", 13, 13, "1>2>3 3>2>1"),
        ("no_u_turn", 13, 13, "1>2>1 3>2>3"),
        ("no_entry", 13, 24, "1>2>4 3>2>4"),
        ("no_left_turn", 24, 25, "4>2>5"),
    ],
)
def test_a_ban_on_a_through_way_bans_the_turn_that_it_names(read, sign, start, end, expected):
    assert banned(read(*CROSS, *ARMS, restriction(sign, start, [2], end))) == expected


@pytest.mark.parametrize(
    ("relation", "reason"),
    [
        (restriction("only_left_turn", 24, [2], 99), "not in use: 1"),
        (restriction("only_left_turn", 24, [], 13), "not in use: 1"),
        (restriction("only_left_turn", 24, [98], 13), "not in use: 1"),
        (restriction("only_straight_on", 24, [2], 13), "cannot be made: 1"),
        (restriction("only_straight_on", 24, [2], 25), "cannot be made: 1"),
    ],
)
def test_a_broken_restriction_is_ignored_and_counted(read, relation, reason):
    network = read(*CROSS, *ARMS[:2], way(25, [5, 2], highway="primary", oneway="yes"), relation)
    assert banned(network) == ""
    assert reason in remarks(network)


@pytest.mark.parametrize(
    ("name", "target", "back"),
    [
        ("other_tags.geojson", "4", 1500),
        ("trafdir.geojson", "4", 1500),
        ("low_bridge.osm", "4", 1500),
        ("gate_locked.osm", "5", 1000),
        ("platform_footway.osm", "5", 1000),
        ("bollard_access_psv.osm", "5", 400),
        ("only_to_missing_way.osm", "5", 400),
        ("service_road.osm", "5", 1000),
    ],
)
def test_the_reference_towns(reference, name, target, back):
    network = ks.load(reference / "town" / name, network_type="bus")
    line = ks.solve(network, k=1, bus=True, route_by="length", source="1", target=target)
    assert line.return_length_m == pytest.approx(back, abs=5)
