import json
from itertools import combinations

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.analysis.today.rival import find_rival
from kstep_core.cli import main
from kstep_core.result import settings_of
from kstep_core.settings import Settings
from tests.builders import cell, town, zipped
from tests.demand.gtfs.feeds import feed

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


def test_the_same_ends_are_kept(gtfs):
    found = ks.audit(TOWN, gtfs, 0)
    rivalry = find_rival(found, found.line("A"))
    assert (rivalry.best.path, rivalry.best.return_path) == (list("01234"), list("43210"))
    assert (rivalry.best.coverage, rivalry.best.optimal, rivalry.free_ends) == (4, True, False)
    both, gained, lost, amounts = rivalry.change
    assert (both.tolist(), gained.tolist(), lost.tolist(), amounts) == ([0, 2], [1, 3], [], (2, 2, 0))


@pytest.mark.parametrize(("name", "served", "share"), [("A", {4, 24, 22, 20}, 1), ("Ring", {0, 2, 4, 22, 20}, 0.5)])
def test_free_ends_match_enumeration(gtfs, name, served, share):
    found = ks.audit(TOWN, gtfs, 0)
    line = found.line(name)
    rivalry = find_rival(found, line, free_ends=not line.loop, planning=BY_LENGTH)
    assert (rivalry.free_ends, rivalry.limit_m) == (True, share * line.length_m)
    assert rivalry.best.coverage == most_reached(rivalry.limit_m, served)
    kept, gained, lost = rivalry.change.amounts
    assert (kept + gained, kept + lost) == (rivalry.best.coverage, line.sole_coverage)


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
    with pytest.raises(ks.InputError, match="--max-length"):
        find_rival(found, found.line("A"), planning=Settings(max_length=100))


def test_ends_that_no_street_joins_in_that_length_are_refused(write):
    diagonal = feed(stop_times="trip_id,stop_id,stop_sequence\nback,#W,1\nback,NE,2\n")
    found = ks.audit(TOWN, write(zipped(diagonal), "gtfs.zip"), 0)
    with pytest.raises(ks.NoRouteError, match="--free-ends"):
        find_rival(found, found[0])
    assert settings_of(find_rival(found, found[0], free_ends=True).best).existing is None


def test_the_command_adds_the_rival_to_its_line(gtfs, streets, tmp_path, capsys):
    command = ["audit", str(streets), "-k", "0", "--existing", str(gtfs), "--rival"]
    assert main([*command, "A", "--json", "--output", str(tmp_path / "rival.geojson")]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert ["rival" in row for row in rows] == [True, False, False, False]
    assert [rows[0]["rival"][name] for name in ("coverage", "gained", "lost", "optimal")] == [4, 2, 0, True]
    assert json.loads((tmp_path / "rival.geojson").read_text())["features"]
    assert main([*command, "Ring"]) == 0
    assert "A loop has no ends" in capsys.readouterr().out
    assert main([*command, "Z"]) == 2


def test_a_real_line_has_a_rival_no_longer_than_itself(reference):
    network = ks.load(reference / "las_palmas" / "streets.osm.pbf", network_type="bus")
    found = ks.audit(network, reference / "las_palmas" / "gtfs.zip", radius=400)
    line = found.line("12")
    same, free = (find_rival(found, line, free_ends=free).best for free in (False, True))
    assert max(same.length_m, same.return_length_m, free.length_m, free.return_length_m) <= line.length_m
    assert free.optimal
    assert free.coverage > same.coverage
