"""Footpaths on a small estate: obstacles, rejection, the three kinds of destination, and refusals."""

import gzip
import math
from dataclasses import replace

import networkx as nx
import osmium
import pytest

import kstep_core as ks
from kstep_core.network import fingerprint
from kstep_core.render.text import footpath_words
from kstep_core.sources.files import load_uploads
from kstep_core.sources.options import LoadOptions
from tests.analysis.footpaths import estate
from tests.analysis.footpaths.estate import close_of, line, strip
from tests.builders import zipped


def search(folder, *more, areas=(), count=3, **options):
    network = ks.load(estate.write(folder, *more, areas=areas))
    return ks.footpaths(network, count, **estate.question(network, folder), **options)


def closes(result):
    return [close_of(path) for path in result.paths]


def test_each_close_gets_the_shortest_path_to_the_main_road(tmp_path):
    result = search(tmp_path, count=5)
    assert [(close_of(path), path.gain) for path in result.paths] == list(estate.CLOSES.items())
    assert (result.gain, result.upper_bound, result.served, result.total) == (600, 600, 0, 600)
    best = result.paths[0]
    assert (round(best.length_m), best.streets, best.crosses) == (60, ("Main Road", "Close 0"), ())
    assert best.way_round_m == pytest.approx(600 + 400 + 600 + 340, abs=1)
    assert footpath_words.finding(result) == (
        "3 paths of 180 m in all bring 600 more residents within 400 m of a stop: 100.0% of the 600 beyond that walk. "
        "No other candidate would add anybody."
    )
    assert not search(tmp_path, longest=55).paths


@pytest.mark.parametrize(
    ("obstacle", "kind"),
    [
        (strip(0, natural="water"), "water"),
        (line(0, waterway="stream"), "water"),
        (line(0, railway="rail"), "railway"),
        (line(0, highway="motorway"), "motorway"),
        (line(0, highway="trunk", foot="no"), "motorway"),
        (line(0, highway="trunk", oneway="yes"), "motorway"),
        (line(0, natural="cliff"), "cliff"),
        (line(0, barrier="wall"), "wall"),
    ],
)
def test_a_crossing_is_offered_only_when_asked_for_and_is_marked(tmp_path, obstacle, kind):
    assert closes(search(tmp_path, obstacle)) == [300, 600]
    assert [path.crosses for path in search(tmp_path, obstacle, crossings=True).paths] == [(kind,), (), ()]


@pytest.mark.parametrize(
    "harmless", [line(0, railway="rail", tunnel="yes"), line(0, railway="abandoned"), strip(0, building="no")]
)
def test_what_is_underground_or_gone_is_no_obstacle(tmp_path, harmless):
    assert closes(search(tmp_path, harmless)) == [0, 300, 600]


def test_no_path_crosses_a_building_but_one_goes_round_it(tmp_path):
    assert closes(search(tmp_path, strip(0, building="yes"), crossings=True)) == [300, 600]
    shed = [(-5, 5), (5, 5), (5, 15), (-5, 15), (-5, 5)], {"building": "shed"}
    assert round(search(tmp_path, shed).paths[0].length_m) == 65


def test_a_private_gate_counts_as_a_wall(tmp_path):
    listed = estate.elements(([(0, 0), (0, 30), (0, 60)], {"highway": "footway"}))
    gate = next(each for each in listed if (each.get("lon"), each.get("lat")) == estate.place(0, 30))
    gate["tags"] = {"barrier": "gate", "access": "private"}
    estate.write(tmp_path).write_text(estate.xml(listed))
    network = ks.load(tmp_path / "estate.osm")
    question = estate.question(network, tmp_path)
    through, beside = (ks.footpaths(network, 1, crossings=each, **question).paths[0] for each in (True, False))
    assert (through.crosses, beside.crosses) == (("wall",), ())
    assert through.length_m < beside.length_m


def test_no_path_ends_in_a_tunnel(tmp_path, monkeypatch):
    points, tags = estate.STREETS[2]
    monkeypatch.setattr(
        estate, "STREETS", [*estate.STREETS[:2], (points, tags | {"tunnel": "yes"}), *estate.STREETS[3:]]
    )
    assert closes(search(tmp_path)) == [300, 600]


@pytest.mark.parametrize("form", ["osm", "osm.gz", "osm.pbf", "zip", "folder", "upload", "utf-16"])
def test_obstacles_reach_the_search_from_every_form_of_extract(tmp_path, form):
    ring = strip(300)[0]
    # The whole of the last close's gap lies inside a lake, so no path there crosses its shore.
    lake = [(460, -50), (800, -50), (800, 300), (460, 300), (460, -50)]
    areas = [({"building": "yes"}, [ring[:3], ring[2:]]), ({"natural": "water"}, [lake[:2], lake[1:]])]
    plain = estate.write(tmp_path, line(0, barrier="fence"), areas=areas)
    folder = tmp_path / "given"
    folder.mkdir()
    file = folder / f"estate.{form if form.startswith(('osm', 'zip')) else 'osm'}"
    if form == "osm.pbf":
        with osmium.SimpleWriter(file) as writer:
            for item in osmium.FileProcessor(plain):
                writer.add(item)
    else:
        data = plain.read_bytes()
        forms = {"osm.gz": gzip.compress(data), "zip": zipped({"a/estate.osm": data})}
        file.write_bytes((forms | {"utf-16": data.decode().encode("utf-16")}).get(form, data))
    if form == "upload":
        network = load_uploads([(file.name, file.read_bytes())], LoadOptions())
        file.unlink()
    else:
        network = ks.load(folder if form == "folder" else file)
    result = ks.footpaths(network, crossings=True, **estate.question(network, tmp_path))
    assert [(close_of(path), path.crosses) for path in result.paths] == [(0, ("wall",)), (600, ("water",))]


def test_obstacles_can_be_named_or_ignored_and_are_no_part_of_the_network(tmp_path):
    walled = estate.write(tmp_path, line(0, barrier="wall")).rename(tmp_path / "walled.osm")
    assert closes(search(tmp_path, obstacles=walled)) == [300, 600]
    ignored = search(tmp_path, line(0, barrier="wall"), obstacles="none")
    assert closes(ignored) == [0, 300, 600]
    assert "ignored" in ignored.notes[0]
    assert fingerprint(ignored.network) == fingerprint(replace(ignored.network, extract=None))


def test_the_notes_say_what_the_data_lacks(tmp_path):
    notes = " ".join(search(tmp_path).notes)
    assert "estate.osm has no buildings, water, railways, cliffs or walls" in notes
    assert "has no footways" in notes
    footway = [(300, 0), (300, -200)], {"highway": "footway"}
    notes = " ".join(search(tmp_path, footway, strip(0, building="yes")).notes)
    assert "buildings" not in notes
    assert "footways" not in notes
    on_foot = ks.load(tmp_path / "estate.osm", network_type="walk")
    assert "footways" not in " ".join(ks.footpaths(on_foot, **estate.question(on_foot, tmp_path)).notes)
    assert "has no buildings here" in search(tmp_path, line(0, barrier="wall")).notes[0]

    network = ks.load(tmp_path / "estate.osm")
    (tmp_path / "estate.osm").unlink()
    assert "not checked" in ks.footpaths(network, **estate.question(network, tmp_path)).notes[0]
    assert "not checked" in ks.footpaths(ks.load("nauru"), 1).notes[0]


def test_a_rejected_path_takes_its_neighbours_with_it(tmp_path):
    first = search(tmp_path, count=1, longest=75)
    assert closes(search(tmp_path, count=1, longest=75, rejected=first.paths)) == [300]
    backwards = [(first.paths[0].end, first.paths[0].start)]
    assert closes(search(tmp_path, count=1, longest=75, rejected=backwards)) == [300]


def test_the_gain_for_a_route_is_the_rise_in_its_coverage_once_the_paths_are_streets():
    # A ring of streets with one gap in it.
    graph = nx.Graph()
    spine = [(0, 0), (0, 300), (0, 360), (0, 700)]
    nx.add_path(graph, [(0, 0), (500, 0), (1000, 0)])
    nx.add_path(graph, spine[:2])
    nx.add_path(graph, [(1000, 0), (1000, 700), *spine[:1:-1]])
    for node in graph:
        graph.add_node(node, x=node[0], y=node[1])
    nx.set_edge_attributes(graph, {edge: math.dist(*edge) for edge in graph.edges}, "length")
    asked = {"radius": 400, "source": "(0, 0)", "target": "(500, 0)"}
    result = ks.footpaths(ks.Network.from_networkx(graph), 1, **asked)
    (path,) = result.paths
    graph.add_edge(tuple(map(round, path.start)), tuple(map(round, path.end)), length=path.length_m)
    assert result.gain == ks.solve(ks.Network.from_networkx(graph), **asked).coverage - result.route.coverage == 1
    assert ks.footpaths(result.route, 1).paths == result.paths


def test_the_gain_for_a_plan_is_the_rise_in_served():
    city = ks.load("coquimbo-mile")
    plan = ks.solve(city, radius=300, bus=True, max_length=1200).to_plan()
    served = ks.evaluate(plan, radius=300).served
    for _ in range(2):  # The second search walks on the paths of the first.
        result = ks.footpaths(plan, 3, radius=300)
        assert result.served == pytest.approx(served)
        assert result.gain > 0
        assert ks.footpaths(city, 3, radius=300, plan=plan).paths == result.paths
        plan = result.added_to(plan)
        served = ks.evaluate(plan, radius=300).served
        assert served == pytest.approx(result.served + result.gain)
    assert len(plan.footpaths) == 6


@pytest.mark.slow
def test_las_palmas(reference):
    folder = reference / "las_palmas"
    network = ks.load(folder / "streets.osm.pbf")
    people = ks.load_demand(network, folder / "cells.csv", column="population")
    today = ks.load_plan(network, folder / "gtfs.zip")
    result = ks.footpaths(network, 10, existing=today, demand=people)
    assert result.gain == pytest.approx(5700, rel=0.05)
    assert result.optimal
    assert not any(path.crosses for path in result.paths)
    before, after = (ks.evaluate(plan, demand=people, window=1) for plan in (today, result.added_to(today)))
    assert after.served - before.served == pytest.approx(result.gain)
    assert after.access > before.access


def test_a_search_that_runs_out_of_time_still_has_true_figures(tmp_path):
    result = search(tmp_path, count=2, time_limit=0)
    assert result.gain == 500 <= result.upper_bound


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ({"count": 0}, "count"),
        ({"count": 2.5}, "count"),
        ({"count": 10_000}, "count"),
        ({"longest": 0}, "longest"),
        ({"longest": float("nan")}, "longest"),
        ({"k": 3}, "k"),
        ({"max_length": 500}, "max_length"),
        ({"rejected": [(1, 2, 3)]}, "rejected"),
        ({"obstacles": 7}, "obstacles"),
        ({"obstacles": __file__}, "obstacles"),
    ],
)
def test_bad_options_are_refused_by_name(tmp_path, options, option):
    with pytest.raises(ks.InputError) as error:
        search(tmp_path, **options)
    assert option in error.value.options


def test_a_network_without_coordinates_is_refused():
    with pytest.raises(ks.InputError, match="no coordinates"):
        ks.footpaths(ks.Network.from_networkx(nx.path_graph(3)))
