"""Service roads, unpaved roads, and the streets on which no stop is placed."""

import numpy as np
import pytest
import shapely

import kstep_core as ks
from kstep_core.analysis.own_route import own_route
from kstep_core.network import node_numbers
from kstep_core.render.text.street_words import street_warnings
from kstep_core.routing.graphs import course_along
from kstep_core.routing.lines import stop_sites
from kstep_core.settings import Settings
from tests.builders import at, geojson
from tests.routing.test_turning import loops, there_and_back
from tests.sources.osm.test_extract import document, node, way
from tests.sources.samples import load_text

#      5 - 6
#      |   |
#  1 - 2 . 3 - 4 . 7      The dots are service roads.
PLACES = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (1, 1), 6: (2, 1), 7: (4, 0), 8: (2, -1)}
WAYS = {12: [1, 2], 23: [2, 3], 34: [3, 4], 26: [2, 5, 6, 3], 47: [4, 7]}
SERVICE = {23: {"highway": "service"}, 47: {"highway": "service"}}
SHORT, LONG = pytest.approx(429, abs=2), pytest.approx(874, abs=2)


def extract(tmp_path, tags, ways=WAYS, network_type="bus"):
    nodes = [node(number, *place) for number, place in PLACES.items()]
    drawn = [way(number, ways[number], **{"highway": "primary"} | tags.get(number, {})) for number in ways]
    return load_text(tmp_path, document(*nodes, *drawn), "town.osm", network_type=network_type)


def layer(tmp_path, tags, **options):
    lines = [
        (shapely.LineString([at(*PLACES[each]) for each in nodes]), {"highway": "primary"} | tags.get(number, {}))
        for number, nodes in WAYS.items()
    ]
    return load_text(tmp_path, geojson(*lines), "town.geojson", **options)


def across(network, **options):
    return ks.solve(network, k=1, source="1", target="4", **{"route_by": "length"} | options)


@pytest.mark.parametrize(
    "options", [{}, {"detour": 10}, {"bus": True}, {"bus": True, "route_by": "time"}, {"bus": True, "detour": 10}]
)
def test_a_search_takes_a_service_road_only_if_it_is_chosen(tmp_path, options):
    network = extract(tmp_path, SERVICE)
    assert across(network, **options).length_m == LONG
    assert across(network, roads=["primary", "service"], **options).length_m == SHORT
    assert "7" not in ks.solve(network, k=1, **{"route_by": "length"} | options).path
    with pytest.raises(ks.NoRouteError, match="7 is on a service road"):
        ks.solve(network, k=1, source="7", **{"route_by": "length"} | options)


def test_a_service_road_that_is_signed_for_buses_is_a_street_like_any_other(tmp_path):
    network = extract(tmp_path, SERVICE | {23: {"highway": "service", "bus": "yes"}})
    assert across(network, bus=True).length_m == SHORT


def test_a_drawn_line_takes_plain_service_roads_alone(tmp_path):
    def drawn(network):
        return own_route(network, Settings(bus=True, route_by="length"), [node_numbers(network)[each] for each in "14"])

    assert drawn(extract(tmp_path, SERVICE)).length_m == SHORT
    for more in ({"service": "parking_aisle"}, {"service": "driveway"}, {"access": "private"}):
        assert drawn(extract(tmp_path, SERVICE | {23: {"highway": "service"} | more})).length_m == LONG


def test_the_drive_network_has_no_service_roads(tmp_path):
    assert extract(tmp_path, SERVICE, network_type="drive").ids == ("1", "4")


def test_in_a_map_file_only_a_bus_line_avoids_service_roads(tmp_path):
    network = layer(tmp_path, SERVICE)
    assert across(network).length_m == SHORT
    assert across(network, bus=True).length_m == LONG


@pytest.mark.parametrize("load", [extract, layer])
def test_ends_that_only_a_service_road_joins_say_so(tmp_path, load):
    network = load(tmp_path, SERVICE | {26: {"highway": "service"}})
    with pytest.raises(ks.NoRouteError, match="service road"):
        across(network, bus=True)


def test_a_bus_turns_on_a_service_road_as_a_last_resort(tmp_path):
    network = extract(tmp_path, SERVICE)
    line = there_and_back(network, "1 2")
    assert loops(network, line)[0] == "2 3 4 3 2"
    assert not network.traffic.service[line.patterns[0].turning_loop.streets].any()
    network = extract(tmp_path, SERVICE | {26: {"oneway": "yes"}})
    (warning,) = street_warnings(network, there_and_back(network, "1 2"))
    assert "Junction 2, a bus drives a loop of 572 m" in warning
    assert warning.endswith("partly on a service road.")


def sites(network, path):
    course = course_along(network, np.array([node_numbers(network)[each] for each in path.split()]))
    return " ".join(network.ids[each] for each in course.nodes[stop_sites(network, course)])


@pytest.mark.parametrize("load", [extract, layer])
@pytest.mark.parametrize("kind", [{"bridge": "viaduct"}, {"bridge": "yes"}, {"highway": "primary_link"}])
def test_no_stop_is_placed_on_a_bridge_or_a_slip_road(tmp_path, load, kind):
    network = load(tmp_path, {23: kind, 34: kind, 26: kind})
    assert sites(network, "1 2 3") == "1 2"
    assert network.traffic is None or network.traffic.boarding.all()


def test_a_bus_that_keeps_to_slip_roads_does_not_stop_at_a_side_street(tmp_path):
    network = extract(tmp_path, {key: {"highway": "trunk_link"} for key in (12, 23)})
    assert sites(network, "1 2 3 7") == "3 7"


def test_a_service_road_makes_no_stop_of_a_motorway(tmp_path):
    tags = {key: {"highway": "motorway"} for key in (12, 23)} | {28: {"highway": "service"}}
    network = extract(tmp_path, tags, {12: [1, 2], 23: [2, 3], 34: [3, 4], 28: [2, 8]})
    assert not network.traffic.boarding[node_numbers(network)["2"]]


@pytest.mark.parametrize("simplify", [None, False, True])
def test_a_line_says_how_much_of_it_is_unpaved(tmp_path, simplify):
    tags = {47: {"surface": "gravel"}, 34: {"surface": "sett"}, 26: {"surface": "dirt", "oneway": "yes"}}
    network = extract(tmp_path, tags) if simplify is None else layer(tmp_path, tags, simplify=simplify)
    first, last = (network.ids[each] for each in (network.xy[:, 0].argmin(), network.xy[:, 0].argmax()))
    line = ks.solve(network, k=1, bus=True, source=first, target=last).to_plan().lines[0]
    (warning,) = street_warnings(network, line)
    assert warning.startswith("The line runs on 143 m of unpaved road.")
