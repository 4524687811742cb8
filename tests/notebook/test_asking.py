"""Places, keywords, further questions and edits, as they are given in Python."""

from dataclasses import replace
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
import shapely

import kstep_core as ks
from tests.analysis.editing.towns import assert_legal, one_way_town
from tests.builders import at, town

TOWN = town(7)


def near(column, row):
    return at(column + 0.2, row - 0.1)


def points(*places):
    return gpd.GeoSeries(shapely.points(places), crs=4326).to_crs(32632)


@pytest.mark.parametrize(
    "pin",
    [
        np.int64(9),
        np.float64(9),
        near(2, 1),
        np.array(near(2, 1)),
        shapely.Point(near(2, 1)),
        shapely.Point(near(2, 1)).buffer(0.0001),
        points(near(2, 1)),
        points(near(2, 1)).to_frame("shape"),
        pd.DataFrame([near(2, 1)], columns=["lon", "lat"]),
    ],
    ids=lambda pin: type(pin).__name__,
)
def test_a_pin_is_an_id_or_a_point(pin):
    assert ks.solve(TOWN, 1, source=pin).path[0] == "9"
    assert ks.sweep(TOWN, [0], closed=True, serve=pin, max_hops=0)[0].path == ["9"]


@pytest.mark.parametrize("places", [(9, 12), np.array([9, 12]), [near(2, 1), "12"], points(near(2, 1), near(5, 1))])
def test_places_to_serve_are_ids_or_points(places):
    assert set(ks.solve(TOWN, 0, closed=True, serve=places, max_hops=3).path) == {"9", "10", "11", "12"}


def test_a_sweep_reads_its_places_once():
    assert all("48" in route.catchment for route in ks.sweep(TOWN, [1, 2], closed=True, serve=iter([48]), max_hops=1))


def test_numbers_from_a_frame_can_be_saved(tmp_path):
    five = np.int64(5)
    plan = ks.Plan(TOWN, costs=ks.Costs(rate=five)).draw_line([0, 48], headway=five)
    plan.edit_line("1", name=five, hours=five, locked=np.True_).to_file(tmp_path / "a.kstep")
    assert ks.Plan.from_file(tmp_path / "a.kstep").line("5").service == ks.Headway(5, 5)
    with pytest.raises(ks.InputError, match="`colour`"):
        plan.edit_line("1", colour="red")


def test_a_pair_that_is_an_id_stays_one():
    grid = nx.grid_2d_graph(3, 3)
    result = ks.solve(ks.load(grid), 1, source=(0, 1), target=(2, 1))
    assert result.nodes_in(grid) == [(0, 1), (1, 1), (2, 1)]


def test_a_point_goes_to_a_junction_that_the_route_may_use():
    classes = np.array(["primary" if v < 7 else "residential" for _, v in TOWN.edges.tolist()], object)
    assert ks.solve(replace(TOWN, road_classes=classes), 1, roads=["primary"], source=near(2, 1)).path[0] == "2"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"source": at(2, 1)[::-1]}, "swapped"),
        ({"target": at(30, 1)}, "`target` has a point"),
        ({"source": points(at(0, 0), at(1, 1))}, "`source` takes one place"),
        ({"source": np.int64(99)}, "no node '99'"),
        ({"serve": [99, 98]}, "no node '99'"),
        ({"demand": pd.DataFrame()}, r"`demand` takes what load_demand\(\) returns"),
        ({"max_minutes": 5}, "^`max_minutes` applies to a bus line alone. Add `bus`.$"),
    ],
)
def test_errors_speak_python(options, reason):
    with pytest.raises(ks.InputError, match=reason):
        ks.solve(TOWN, **options)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("sweep", lambda **options: ks.sweep(TOWN, **options)),
        ("solve_lines", lambda **options: ks.solve_lines(TOWN, 2, **options)),
        ("footpaths", lambda **options: ks.footpaths(TOWN, **options)),
        ("with_stops", lambda **options: ks.solve(TOWN).with_stops(**options)),
        ("with_next_line", lambda **options: ks.Plan(TOWN).with_next_line(**options)),
    ],
)
def test_a_mistyped_keyword_names_the_function(name, call):
    with pytest.raises(TypeError, match=rf"^{name}\(\) got an unexpected keyword argument 'thread'.*'threads'"):
        call(thread=1)


def test_stops_come_from_a_frame_in_any_system(write):
    frame = gpd.GeoDataFrame({"name": ["A", "B", "Far"]}, geometry=points(at(1, 1), at(4, 4), at(90, 0)))
    stops = ks.load_stops(TOWN, frame)
    assert (stops.names, stops.unplaced) == (("A", "B"), 1)
    np.testing.assert_allclose(stops.xy, [at(1, 1), at(4, 4)])
    table = pd.DataFrame([at(6, 6)], columns=["lon", "lat"])
    file = write("name,lon,lat\nC,{},{}\n".format(*at(2, 2)))
    assert ks.load_stops(TOWN, [file, table]).names == ("C", "Stop 1")
    assert len(ks.load_stops(TOWN, frame.geometry).names) == 2


@pytest.mark.parametrize("simplify", [False, True])
def test_a_route_maps_back_to_its_osmnx_graph(simplify):
    """Two streets join 2 to 5. The longer is the only one that a bus may take back."""
    places = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (2, 1), 5: (3, 0), 6: (4, 0)}
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from((node, dict(zip("xy", at(*place), strict=True))) for node, place in places.items())
    for u, v, length in ((1, 2, 143), (2, 1, 143), (2, 3, 143), (3, 5, 143), (5, 6, 143), (6, 5, 143)):
        graph.add_edge(u, v, length=length)
    graph.add_edges_from([(5, 4), (4, 2)], length=264)
    result = ks.solve(ks.load(graph, simplify=simplify), radius=100, bus=True, source=1, target=np.int64(6))
    assert ("3" in result.path) != simplify
    assert (result.nodes_in(graph), result.nodes_in(graph, back=True)) == ([1, 2, 3, 5, 6], [6, 5, 4, 2, 1])
    assert ox.routing.route_to_gdf(graph, result.nodes_in(graph))["length"].sum() == result.length_m
    with pytest.raises(ks.InputError, match="no node"):
        result.nodes_in(nx.path_graph(2))


def test_each_trade_off_is_the_answer_within_its_budget():
    best = ks.solve(TOWN, 1)
    frame = best.tradeoffs(walks=[1, 2])
    assert set(frame.k) == {1, 2}
    for row in frame.itertuples():
        assert row.coverage == row.result.coverage == ks.solve(TOWN, row.k, max_hops=row.budget).coverage
    shortest = best.shortest_for(0.3)
    assert shortest.share >= 0.3 > ks.solve(TOWN, 1, max_hops=shortest.hops - 1).share
    with pytest.raises(ks.NoRouteError, match="`share`"):
        best.shortest_for(1)


def test_a_fleet_s_line_needs_no_more_buses_than_the_fleet():
    frame = ks.solve(TOWN, radius=250, bus=True).tradeoffs("buses", headway=3)
    assert len(frame) > 2 and (frame.buses <= frame.budget).all() and not frame.optimal.any()


def test_a_plan_takes_the_stops_and_the_service_that_were_asked_for():
    line = ks.solve(TOWN, radius=250, bus=True).with_stops(100, 250)
    (row,) = line.to_plan(headway=5, hours=10, days=100, rate=2).to_frame().itertuples()
    assert (row.stops, row.cost) == (len(line.to_gdf("stops")), row.buses * 10 * 100 * 2)
    assert row.stops > line.with_stops(500, 900).to_plan().to_frame().stops[0]


def test_an_own_route_is_ids_or_a_line():
    best = ks.solve(TOWN, 1)
    drawn = gpd.GeoSeries([shapely.LineString([at(0, 0), at(3, 0), at(3, 1)])], crs=4326).to_crs(3857)
    for route in (np.array([0, 3, 10]), [at(0, 0), near(3, 0), at(3, 1)], drawn):
        own, rival = best.score_route(route)
        assert own.path == ["0", "1", "2", "3", "10"] and rival.length_m <= own.length_m
        assert "Proven best" not in own._repr_html_()
        assert "Your own route" in own._repr_html_() and "Best found" not in own._repr_html_()


def test_a_line_is_drawn_and_edited():
    empty = ks.Plan(one_way_town())
    plan = empty.draw_line(points(near(1, 1), near(8, 1), near(8, 6)), name="Hill", headway=10)
    assert_legal(plan, plan.line("Hill"))
    assert (empty.lines, plan.line("Hill").waypoints) == ((), (16, 23, 98))
    assert plan.reroute("Hill", [16, 98, 100]).line("Hill").waypoints == (16, 98, 100)
    assert plan.edit_line("Hill", headway=5, hours=8).line("Hill").service == ks.Headway(5, 8)

    def stops(plan):
        return plan.line("Hill").patterns[0].calls.nodes.tolist()

    stop = stops(plan)[1]
    assert stop not in stops(plan.remove_stop("Hill", stop))
    assert stops(plan.remove_stop("Hill", stop).add_stop("Hill", stop)) == stops(plan)

    assert (38, 53) in pairwise(plan.line("Hill").patterns[0].course.nodes.tolist())
    closed = plan.close_street(at(8, 2.5))
    assert_legal(closed, closed.line("Hill"))
    assert (len(closed.to_gdf("closed_streets")), closed.reopen_street(at(8, 2.5)).closed_streets) == (1, ())
    with pytest.raises(ks.InputError, match="not closed"):
        plan.reopen_street(at(8, 2.5))


def test_searches_within_a_plan_serve_more():
    plan = ks.Plan(TOWN).draw_line([0, 2])
    served = ks.evaluate(plan, radius=250).served
    assert ks.evaluate(plan.with_next_line(radius=250), radius=250).served > served
    assert ks.evaluate(plan.improve_line("1", radius=250), radius=250).served > served


def test_an_isochrone_has_the_travel_times():
    plan = ks.Plan(TOWN).draw_line([0, 48], headway=4)
    reached = plan.isochrone(0, minutes=12)
    times = ks.travel_times(plan, reached[reached.node == "0"], reached, minutes=12)
    assert 1 < len(reached) < 49 and reached.minutes.tolist() == pytest.approx(times.minutes.tolist(), abs=0.01)


def test_a_mistyped_attribute_names_the_edit_that_was_called():
    plan = ks.Plan(ks.load("nauru"))
    for edited in (plan.edited, ks.Line("1", ()).edited):
        with pytest.raises(TypeError, match=r"^edited\(\) got an unexpected keyword argument 'nme'.*'name'"):
            edited(nme="Hill")
