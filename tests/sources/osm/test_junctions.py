import argparse

import numpy as np
import pytest

from kstep_core.cli.flags.network import add_network_flags, load_network
from kstep_core.geometry import great_circle
from kstep_core.network import all_streets
from kstep_core.sources.files import load
from tests.builders import at, banned, driven
from tests.sources.osm.test_extract import as_pbf, document, node, way
from tests.sources.samples import load_text, remarks, write

#      5       6
#      |       |
#  1 - 2 - 7 - 3 - 4
PLACES = {1: (0, 0), 2: (1, 0), 7: (2, 0), 3: (3, 0), 4: (4, 0), 5: (1, 1), 6: (3, 1), 8: (1.1, 0), 9: (2, 1)}
WAYS = {12: [1, 2], 27: [2, 8, 7], 37: [3, 7], 34: [3, 4], 25: [2, 5], 36: [3, 6]}


def restriction(kind, start, via, end, extra=""):
    members = [("way", start, "from"), *(("way" if ref > 9 else "node", ref, "via") for ref in via), ("way", end, "to")]
    listed = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members)
    return (
        f'<relation id="1">{listed}<tag k="type" v="restriction"/><tag k="restriction" v="{kind}"/>{extra}</relation>'
    )


@pytest.fixture(params=["osm", "pbf"])
def town(request, tmp_path):
    def build(*more, way_tags=None, node_tags=None, network_type="bus"):
        nodes = [node(number, *place) for number, place in PLACES.items()]
        for number, (key, value) in (node_tags or {}).items():
            place = list(PLACES).index(number)
            nodes[place] = nodes[place].replace("/>", f'><tag k="{key}" v="{value}"/></node>')
        tagged = {number: {"highway": "primary"} | (way_tags or {}).get(number, {}) for number in WAYS}
        text = document(*nodes, *(way(number, WAYS[number], **tags) for number, tags in tagged.items()), *more)
        content = as_pbf(text, tmp_path) if request.param == "pbf" else text
        return load_text(tmp_path, content, f"town.{request.param}", network_type=network_type)

    return build


@pytest.mark.parametrize(
    ("relation", "expected"),
    [
        (restriction("no_left_turn", 12, [2], 25), "1>2>5"),
        (restriction("no_left_turn", 37, [3], 36), "2>3>6"),
        (restriction("no_u_turn", 12, [2], 12), "1>2>1"),
        (restriction("no_u_turn", 27, [7], 27), ""),
        (restriction("only_straight_on", 12, [2], 27), "1>2>1 1>2>5"),
        (restriction("no_u_turn", 25, [37, 27], 36), "5>2>3>6"),
        (restriction("only_left_turn", 25, [27, 37], 34), "5>2>1 5>2>3>2 5>2>3>6 5>2>5"),
        (restriction("no_left_turn", 12, [2], 25, '<tag k="except" v="bus"/>'), ""),
        (restriction("no_left_turn", 12, [2], 99), ""),
    ],
)
def test_restrictions_become_bans_on_merged_streets(town, relation, expected):
    network = town(relation)
    assert banned(network) == expected
    assert len(driven(network).split()) == 10


def test_a_ban_inside_a_run_closes_that_direction(town):
    directions = driven(town(restriction("no_straight_on", 27, [7], 37)))
    assert "3>2" in directions and "2>3" not in directions


def test_a_restriction_whose_ways_do_not_meet_is_counted(town):
    network = town(restriction("only_left_turn", 12, [2], 36))
    assert banned(network) == "" and "do not meet: 1" in remarks(network)


def test_a_bus_network_has_bus_roads_and_no_closed_ones(town):
    tags = {12: {"access": "no"}, 34: {"motor_vehicle": "no", "bus": "yes", "oneway": "-1"}}
    bus, drive = town(way_tags=tags), town(way_tags=tags, network_type="drive")
    assert driven(bus) == "3>5 3>6 4>3 5>3 6>3"
    assert (drive.ids, driven(drive)) == (("1", "2", "5", "6"), "2>5 2>6 5>2 6>2")
    assert bus.walkways is not None and town(network_type="walk").traffic is None


@pytest.mark.parametrize(("flags", "kind"), [("", "drive"), ("--bus", "bus"), ("--bus --network-type drive", "drive")])
def test_a_bus_line_asks_for_the_bus_network(tmp_path, flags, kind):
    command = argparse.ArgumentParser()
    add_network_flags(command)
    command.add_argument("--bus", action="store_true")
    path = write(tmp_path / "town.osm", document(node(1, 0, 0), node(2, 1, 0), way(1, [1, 2], highway="primary")))
    assert f"Kept the {kind} network" in remarks(load_network(command.parse_args([str(path), *flags.split()])))


def test_a_bus_network_keeps_the_node_where_a_street_turns_one_way(town):
    tags = {37: {"oneway": "yes"}}
    assert {"2>7", "7>2", "3>7"} <= set(driven(town(way_tags=tags)).split())
    assert {"3>2", "2>3"} & set(driven(town(way_tags=tags, network_type="drive")).split()) == {"3>2"}


@pytest.mark.parametrize("blocked", [7, 8])
def test_a_barrier_closes_its_street(town, blocked):
    assert driven(town(node_tags={blocked: ("barrier", "bollard")}, network_type="drive")) == (
        "1>2 2>1 2>5 3>4 3>6 4>3 5>2 6>3"
    )


def test_signals_count_at_the_junction_that_they_stand_before(town):
    network = town(node_tags=dict.fromkeys((8, 7, 4), ("highway", "traffic_signals")))
    assert np.array(network.ids)[network.traffic.signals].tolist() == ["2", "4"]


def test_boarding_goes_by_the_pieces_that_touch_a_junction(town):
    underground = {"tunnel": "yes"}
    network = town(way_tags={12: underground, 25: {"highway": "motorway"}, 27: underground, 34: underground})
    assert np.array(network.ids)[network.traffic.boarding].tolist() == ["3", "6"]


def test_parallel_walkways_and_loops_keep_their_shapes(town):
    network = town(way(50, [2, 9, 3], highway="footway"), way(51, [6, 4], highway="footway"))
    _, edges, millimetres = network.walkways
    starts, points = network.walk_shapes
    assert [sorted(edge) for edge in edges.tolist()].count([1, 2]) == 2
    assert list(at(2, 1)) in points.tolist()
    np.testing.assert_array_equal(points[np.column_stack((starts[:-1], starts[1:] - 1))], network.xy[edges])
    along = np.concatenate(([0], np.cumsum(great_circle(points[:-1], points[1:]))))
    assert along[starts[1:] - 1] - along[starts[:-1]] == pytest.approx(millimetres / 1000, abs=0.002)


def test_the_bans_of_a_real_city_are_those_of_its_relations(reference):
    """Each plain ban through a node is looked up by the points just before and after that node."""
    import osmium

    (path,) = (reference / "las_palmas").glob("*.pbf")
    network = load(path, network_type="bus")
    streets = all_streets(network)
    starts, points = streets.shapes
    second, last_but_one = points[starts[:-1] + 1].tolist(), points[starts[1:] - 2].tolist()
    after_tail = [tuple(point) for pair in zip(second, last_but_one, strict=True) for point in pair]
    tails, arcs = streets.ends.ravel(), np.flatnonzero(network.traffic.allowed).tolist()
    leaving = {(network.ids[tails[arc]], after_tail[arc]): arc for arc in arcs}
    arriving = {(network.ids[tails[arc ^ 1]], after_tail[arc ^ 1]): arc for arc in arcs}
    beside, checked = {}, 0
    for item in (
        osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.KeyFilter("highway", "restriction"))
    ):
        if item.is_way() and len(item.nodes) > 1 and all(one.location.valid() for one in item.nodes):
            for end, inner in ((item.nodes[0], item.nodes[1]), (item.nodes[-1], item.nodes[-2])):
                beside[item.id, end.ref] = (str(end.ref), (inner.lon, inner.lat))
        elif item.is_relation() and "restriction" in item.tags and "except" not in item.tags:
            refs = {member.role: member.ref for member in item.members}
            entry = arriving.get(beside.get((refs.get("from"), refs.get("via"))))
            turn = leaving.get(beside.get((refs.get("to"), refs.get("via"))))
            if entry is not None and turn is not None:
                exits = {arc for (tail, _), arc in leaving.items() if tail == str(refs["via"])}
                barred = {turn} if item.tags["restriction"].startswith("no_") else exits - {turn}
                assert {(entry, arc) for arc in barred} <= set(network.traffic.bans), item.id
                checked += 1
    assert checked > 400
