import json
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis.today.rival import find_rival
from kstep_core.cli import main
from kstep_core.plan import Headway
from kstep_core.render.text.today_words import rival_findings, rival_record
from kstep_core.settings import Settings
from kstep_core.solver.solve import solve_settings
from tests.builders import cell, town
from tests.demand.gtfs.feeds import shapes, timetable, trip

TOWN = town()
BY_LENGTH = Settings(bus=True, route_by="length")
GRAPH = nx.Graph([(u, v, {"metres": 143 if v == u + 1 else 222}) for u, v in TOWN.edges.tolist()])


def most_reached(limit, served):
    """The most unserved junctions on any shortest path. The way back can take the same streets."""
    return max(
        len(set(path) - served)
        for ends in combinations(GRAPH, 2)
        for path in nx.all_shortest_paths(GRAPH, *ends, weight="metres")
        if nx.path_weight(GRAPH, path, "metres") <= limit
    )


def rival_of(write, *trips, free_ends=False, network=TOWN, k=0, **files):
    found = ks.audit(network, write(timetable(*trips, **files), "line.zip"), k)
    return find_rival(found, found[0], free_ends=free_ends)


def both_ways(stops, **columns):
    back = {name: f"{value}_back" for name, value in columns.items()}
    return trip("r", "6:00", stops, **columns), trip("r", "7:00", " ".join(stops.split()[::-1]), **back)


def round_trip(rivalry):
    return rivalry.best.length_m + rivalry.best.return_length_m


@pytest.mark.parametrize("stops", ["0,0 4,0", "0,0 1,0 4,0", "0,0.1 1.4,0.2 2.6,-0.1 4,0"])
@pytest.mark.parametrize("directions", [1, 2])
@pytest.mark.parametrize("reach", [{"k": 0}, {"radius": 200}])
def test_a_line_never_loses_to_itself_on_its_own_road(write, stops, directions, reach):
    road = shapes(s=[(0, 0), (4, 0)], s_back=[(4, 0), (0, 0)])
    found = ks.audit(
        TOWN, write(timetable(*both_ways(stops, shape_id="s")[:directions], shapes=road), "a.zip"), **reach
    )
    rivalry = find_rival(found, found[0])
    assert (rivalry.best.path, rivalry.best.return_path) == (list("01234"), list("43210"))
    assert rivalry.change.amounts == (found[0].sole_coverage, 0, 0)
    out, back = (pattern.calls for pattern in rivalry.rival.patterns)
    assert out.names == back.names[::-1] == tuple(stops.split())
    assert rival_findings(rivalry)[0].startswith("No rival was found that does better")


@pytest.mark.parametrize(("name", "served"), [("A", {4, 24, 22, 20}), ("Ring", {0, 2, 4, 22, 20})])
def test_free_ends_match_enumeration_and_are_counted_from_stops(gtfs, name, served):
    found = ks.audit(TOWN, gtfs, 0)
    line = found.line(name)
    roads = []

    def noting(*question):
        roads.append(solve_settings(*question))
        return roads[-1]

    rivalry = find_rival(found, line, free_ends=not line.loop, planning=replace(BY_LENGTH, detour=0), solver=noting)
    assert rivalry.free_ends
    assert roads[-1].coverage == most_reached(rivalry.allowance.round_trip_m / 2, served)
    stops = {node for pattern in rivalry.rival.patterns for node in pattern.calls.nodes.tolist()}
    kept, gained, lost = rivalry.change.amounts
    assert kept + gained == rivalry.coverage == len(stops - served)
    assert kept + lost == line.sole_coverage
    assert round_trip(rivalry) <= rivalry.allowance.round_trip_m


def test_the_way_back_may_be_longer_as_it_is_today(write):
    ring = "from,to,length,oneway\na,b,572,yes\nb,c,222,yes\nc,d,572,yes\nd,a,222,yes\n"
    places = f"id,lon,lat\na,{cell(0, 0)}\nb,{cell(4, 0)}\nc,{cell(4, 1)}\nd,{cell(0, 1)}\n"
    network = ks.load(write(ring, "edges.csv"), nodes=write(places, "nodes.csv"))
    roads = shapes(s=[(0, 0), (4, 0)], s_back=[(4, 0), (4, 1), (0, 1), (0, 0)])
    rivalry = rival_of(write, *both_ways("0,0 4,0", shape_id="s"), network=network, shapes=roads)
    assert (rivalry.best.length_m, rivalry.best.return_length_m, rivalry.free_ends) == (572, 1016, False)


def test_a_line_with_one_direction_is_not_given_twice_its_length(write):
    rivalry = rival_of(write, trip("r", "6:00", "0,0 4,0 4,4 0,4 0,2"), free_ends=True)
    assert not rivalry.line.loop
    assert rivalry.allowance.round_trip_m == pytest.approx(rivalry.line.length_m + 444, rel=0.005)
    assert round_trip(rivalry) <= rivalry.allowance.round_trip_m


def test_a_rival_may_wind_as_much_as_today_s_line_and_stops_as_often(write):
    homes = ks.load_demand(TOWN, write(f"lon,lat,people\n{cell(2, 3)},50\n{cell(2, 4)},900\n{cell(2, 1)},7\n"))
    found = ks.audit(TOWN, write(timetable(*both_ways("0,2 0,1 2,1 4,1 4,2")), "line.zip"), radius=150, demand=homes)
    rivalry = find_rival(found, found[0])
    assert rivalry.allowance.detour == pytest.approx(100 * 444 / 572, abs=1)
    assert rivalry.allowance.spacing_m == pytest.approx(1016 / 4, rel=0.01)
    assert rivalry.change.amounts == (0, 50, 7)
    assert [len(pattern.calls.names) for pattern in rivalry.rival.patterns] == [5, 5]
    assert rival_findings(rivalry)[0].startswith("A rival does better than line 1.")
    assert find_rival(found, found[0], planning=Settings(bus=True, detour=10)).coverage == 0


def test_it_is_said_when_today_s_line_is_better_and_no_proof_is_claimed(write):
    found = ks.audit(TOWN, write(timetable(*both_ways("0,0 0,1 0,2 1,2 2,2 2,1 2,0")), "line.zip"), 0)
    rivalry = find_rival(found, found[0], planning=Settings(bus=True, detour=0))
    assert (rivalry.coverage, rivalry.line.sole_coverage, rivalry.best.optimal) == (2, 7, True)
    assert rival_findings(rivalry)[0].startswith("Today's line 1 is better")
    assert "proven" not in " ".join(rival_findings(rivalry)).lower()
    record = rival_record(rivalry)
    assert (record["better"], record["optimal"], record["road"]["optimal"]) == ("today", False, True)


def test_who_gains_and_who_loses_is_counted_from_the_door(gtfs, write):
    homes = f"lon,lat,population,jobs\n{cell(0, 0.1)},10,1\n{cell(2, 2.1)},70,2\n{cell(4, 0.1)},500,4\n"
    found = ks.audit(TOWN, gtfs, radius=50, demand=ks.load_demand(TOWN, write(homes)))
    rivalry = find_rival(found, found.line("A"), free_ends=True, planning=Settings(bus=True, max_hops=2))
    assert (rivalry.change.amounts, rivalry.others) == ((0, 70, 10), {"jobs": (2, 1)})


def test_a_line_that_leaves_is_replaced_only_on_the_network(gtfs):
    found = ks.audit(TOWN, gtfs, 0)
    assert find_rival(found, found.line("3")).best.path == ["20", "21", "22"]
    with pytest.raises(ks.InputError, match="does not run on Town"):
        find_rival(found, found.line("Rural"))
    with pytest.raises(ks.InputError, match="`max_length`"):
        find_rival(found, found.line("A"), planning=Settings(max_length=100))


def test_ends_that_no_street_joins_in_that_length_are_freed(write):
    short_cut = shapes(s=[(0, 0), (12, 8)], s_back=[(12, 8), (0, 0)])
    rivalry = rival_of(write, *both_ways("0,0 12,8", shape_id="s"), network=town(13), shapes=short_cut)
    assert rivalry.free_ends
    assert round_trip(rivalry) <= 2 * rivalry.line.length_m + 0.01
    assert "the ends were freed" in " ".join(rival_findings(rivalry))


def test_a_line_without_a_shape_is_measured_by_the_streets(write):
    rivalry = rival_of(write, *both_ways("0,0 4,4"))
    assert (rivalry.free_ends, round_trip(rivalry), rivalry.allowance.round_trip_m) == (False, 2920, 2920)


def test_each_refusal_gives_its_reason(gtfs):
    found = ks.audit(TOWN, gtfs, 0, service_day="monday")
    with pytest.raises(ks.InputError, match=r"nothing to replace\. Change `service_day`"):
        find_rival(found, found.line("3"))
    with pytest.raises(ks.NoRouteError, match=r"limits given\. Try `free_ends`"):
        find_rival(found, found.line("A"), planning=Settings(bus=True, max_hops=1))


def test_the_rival_keeps_today_s_headway_and_hours(write):
    rivalry = rival_of(write, *(trip("r", time, "0,0 4,0") for time in ("0:50", "7:00", "8:00", "9:00", "10:00")))
    assert rivalry.rival.service == Headway(minutes=60, hours=3, start=7)
    assert rivalry.line.line.edited(headway=20).service == Headway(minutes=20, hours=3, start=7)


def test_the_command_adds_the_rival_to_its_line(gtfs, streets, tmp_path, capsys):
    command = ["audit", str(streets), "-k", "0", "--existing", str(gtfs), "--rival"]
    assert main([*command, "A", "--json", "--output", str(tmp_path / "rival.geojson")]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert ["rival" in row for row in rows] == [True, False, False, False]
    assert [rows[0]["rival"][name] for name in ("coverage", "gained", "lost", "better")] == [2, 0, 0, "neither"]
    assert json.loads((tmp_path / "rival.geojson").read_text())["features"]
    assert main([*command, "Ring"]) == 0
    assert "A loop has no ends" in capsys.readouterr().out
    assert main([*command, "Z"]) == 2


def test_the_exported_rival_has_its_stops_and_the_service_asked_for(gtfs, streets, tmp_path, capsys):
    command = ["audit", str(streets), "-k", "0", "--existing", str(gtfs), "--json"]
    for flags, headway in (([], 60), (["--headway", "5", "--rate", "7"], 5)):
        assert main([*command, "--rival", "A", *flags, "--output", str(tmp_path / "a.gtfs.zip")]) == 0
        operation = json.loads(capsys.readouterr().out)[0]["rival"]["operation"]
        (again,) = ks.audit(TOWN, tmp_path / "a.gtfs.zip", 0)
        assert (again.headway_minutes, operation["headway"], again.coverage) == (headway, headway, 3)
    assert operation["cost"] == 7 * operation["vehicle_hours"]
    assert main([*command, "--rival", "A", "--headway", "12", "--output", str(tmp_path / "a.kstep")]) == 0
    (saved,) = ks.load_plan(ks.load(streets, network_type="bus"), tmp_path / "a.kstep").lines
    assert (saved.service.minutes, saved.patterns[0].calls.names) == (12, ("#W", "M", "E"))
    assert main([*command, "--headway", "5"]) == 2


def test_a_real_line_has_a_rival_no_longer_than_itself(reference):
    network = ks.load(reference / "las_palmas" / "streets.osm.pbf", network_type="bus")
    found = ks.audit(network, reference / "las_palmas" / "gtfs.zip", radius=400)
    line = found.line("12")
    same, free = (find_rival(found, line, free_ends=free) for free in (False, True))
    today = sum(pattern.calls.metres[-1] for pattern in line.line.directions)
    assert max(round_trip(same), round_trip(free)) <= today + 0.01
    assert free.coverage > same.coverage


@pytest.mark.parametrize(
    ("streets", "name", "line", "lengths"),
    [
        ("one_street.geojson", "express.zip", "X", (2000, 2000)),
        ("one_way_pair.osm", "longer_back.zip", "5", (900, 1500)),
        ("one_street.geojson", "sparse_shape.zip", "8", (2000, 2000)),
    ],
)
def test_the_reference_rivals(reference, capsys, streets, name, line, lengths):
    folder = reference / "town"
    flags = ["--radius", "250", "--existing", str(folder / name), "--rival", line, "--json"]
    assert main(["audit", str(folder / streets), *flags]) == 0
    rival = json.loads(capsys.readouterr().out)[0]["rival"]
    assert (rival["length_m"], rival["return_length_m"]) == pytest.approx(lengths, rel=0.005)
    assert (rival["gained"], rival["lost"]) == (0, 0)
