import csv
import io
import json
import zipfile
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely

import kstep_core as ks
from kstep_core.analysis.saved import VERSION, SavedScenario, dump_file, dump_scenarios, open_scenario, parse_scenarios
from kstep_core.analysis.scenario import Scenario
from kstep_core.cli import main
from kstep_core.network import fingerprint
from kstep_core.render.exports.records import outcome_record
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.maps.layout import layout
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.sources import generators
from tests.builders import at, geojson
from tests.samples import AWKWARD, write_town

VERSION_1 = Path(__file__).parents[1] / "data" / "version-1.kstep"


@pytest.mark.parametrize("ending", [".geojson", ".gpkg"])
def test_gis_files_hold_the_route_stops_and_catchment_in_the_right_place(ending, tmp_path, capsys):
    path = tmp_path / f"line{ending}"
    main(
        [
            "solve",
            "la-serena",
            "--radius",
            "400",
            "--demand-column",
            "population",
            "--stops",
            "300,600",
            "--json",
            "--output",
            str(path),
        ]
    )
    result = json.loads(capsys.readouterr().out)

    def layer(name):
        rows = (
            geopandas.read_file(path, layer=name)
            if ending == ".gpkg"
            else geopandas.read_file(path).query("layer == @name")
        )
        assert rows.crs.to_epsg() == 4326
        assert rows.within(shapely.box(-71.3, -30.0, -71.1, -29.85)).all()
        return rows.to_crs(32719)

    route, stops, catchment, area = map(layer, ("route", "stops", "catchment", "catchment_area"))
    assert route.length.item() == pytest.approx(result["length_m"], rel=0.005)
    assert stops["node"].tolist() == result["stops"]["nodes"]
    assert stops.distance(route.geometry.item()).max() < 0.1
    assert catchment["counts_for"].sum() == result["coverage"]
    assert catchment.distance(route.geometry.item()).max() <= 401
    assert area.is_valid.item()
    assert catchment.within(area.geometry.item()).all()


@pytest.mark.parametrize("flags", ["", "--bus", "--detour 20"])
def test_a_main_road_is_kept_beside_a_shorter_parallel_street(flags, write, tmp_path, capsys):
    main_road = [at(0, 0), at(1, 1), at(2, 0), at(3, 0)]
    streets = geojson(
        (shapely.LineString([at(0, 0), at(2, 0)]), {"from": "a", "to": "b", "highway": "residential"}),
        (shapely.LineString(main_road[:3]), {"from": "a", "to": "b", "highway": "primary"}),
        (shapely.LineString(main_road[2:]), {"from": "b", "to": "c", "highway": "primary"}),
    )
    command = [
        "solve",
        str(write(streets, "streets.geojson")),
        "--source",
        "a",
        "--target",
        "c",
        "--route-by",
        "length",
    ]
    command += [*flags.split(), "--json", "--output", str(tmp_path / "route.geojson")]
    for roads, metres, shape in ((["--roads", "primary"], 672, main_road), ([], 430, [at(0, 0), *main_road[2:]])):
        assert main(command + roads) == 0
        result, features = json.loads(capsys.readouterr().out), json.loads((tmp_path / "route.geojson").read_text())
        assert (result["path"], result["length_m"]) == (["a", "b", "c"], pytest.approx(metres, abs=1))
        assert np.array(features["features"][0]["geometry"]["coordinates"]) == pytest.approx(np.array(shape))


def test_a_route_of_one_junction_exports(tmp_path):
    for ending in (".geojson", ".gpkg", ".html", ".csv", ".kstep"):
        assert main(["solve", "nauru", "-k", "0", "--output", str(tmp_path / f"dot{ending}")]) == 0
    assert geopandas.read_file(tmp_path / "dot.gpkg", layer="route")["hops"].item() == 0


def test_text_that_starts_like_a_formula_stays_text(tmp_path):
    main(["sweep", str(write_town(tmp_path / "town.geojson")), "--k-max", "2", "--output", str(tmp_path / "sweep.csv")])
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["k"] for row in rows] == ["1", "2"]
    assert rows[0]["path"].startswith(f"'{AWKWARD}")
    cells = dict(enumerate(["+1", "-x", "@a", " =1", "\t=1", "plain", -5]))
    written = list(csv.reader(io.StringIO(to_csv([cells]).decode("utf-8-sig"))))[1]
    assert written == ["'+1", "'-x", "'@a", "' =1", "'\t=1", "plain", "-5"]


def test_format_version_1_keeps_opening():
    """The sample must never be rewritten: it stands for the files that people have saved."""
    opened = parse_scenarios(VERSION_1.read_bytes(), VERSION_1.name)
    plain, planned = (each.scenario for each in opened)
    assert (plain.name, plain.settings, plain.network.node_count) == ("Plain", Settings(k=2), 49)
    assert planned.name == AWKWARD
    assert (planned.lines, planned.stop_spacing, planned.waypoints) == (2, (100, 300), (0, 24, 6))
    settings = planned.settings
    assert (settings.radius, settings.route_by, settings.max_length, settings.max_hops) == (120, "length", 700, 9)
    assert (settings.source, settings.demand.label, settings.demand.unplaced) == (f"{AWKWARD}66", "jobs", 5)
    assert (settings.demand.weights.sum(), settings.existing.names) == (1176, ("Depot",))
    found = [open_scenario(each, Run()) for each in opened]
    assert [(outcome.coverage, outcome.best.hops, outcome.proven) for outcome in found] == [
        (33, 8, True),
        (880, 6, True),
    ]
    assert [outcome.best.path for outcome in found] == [each.first_route.path for each in opened]


def test_saving_again_changes_nothing():
    first = [open_scenario(saved, Run()) for saved in parse_scenarios(VERSION_1.read_bytes(), "old")]
    second = [open_scenario(saved, Run()) for saved in parse_scenarios(dump_scenarios(first), "new")]
    assert list(map(outcome_record, first)) == list(map(outcome_record, second))
    assert fingerprint(first[0].best.network) == fingerprint(second[0].best.network)


def edited(change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name.endswith(".json"):
                manifest = json.loads(data)
                change(manifest, manifest["scenarios"][1])
                data = json.dumps(manifest)
            new.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file, _: file.update(version=VERSION + 1), "newer kstep"),
        (lambda file, _: file.update(format="other"), "damaged"),
        (lambda _, entry: entry.update(coverage=entry["coverage"] + 1), "does not check out"),
        (lambda _, entry: entry.update(route=entry["route"] + entry["route"][-2:]), "does not check out"),
        (lambda _, entry: entry["settings"].update(max_length=100), "does not check out"),
        (lambda _, entry: entry["settings"].update(source=f"{AWKWARD}00"), "does not check out"),
        (lambda _, entry: entry.update(route=[10**6]), "damaged"),
        (lambda _, entry: entry.update(waypoints=[-1]), "damaged"),
        (lambda _, entry: entry["existing"].update(nodes=[49]), "damaged"),
        (lambda _, entry: entry["demand"].update(weights=[1]), "demand"),
        (lambda _, entry: entry.pop("network"), "damaged"),
    ],
)
def test_edited_files_are_refused(change, words):
    with pytest.raises(ks.InputError, match=words):
        parse_scenarios(edited(change), "plan.kstep")


def test_damaged_bytes_never_give_another_error_or_another_answer():
    data, chance = VERSION_1.read_bytes(), np.random.default_rng(0)
    routes, refused = [saved.first_route.path for saved in parse_scenarios(data, "plan")], 0
    for place in chance.integers(len(data), size=300):
        try:
            opened = parse_scenarios(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :], "plan")
            assert [saved.first_route.path for saved in opened] == routes
        except ks.InputError:
            refused += 1
    assert refused > 200


def test_a_route_saved_without_its_proof_is_never_taken_as_proven():
    network = generators.grid(5, 5)
    scenario, best = Scenario("Grid", network, Settings(k=1)), ks.solve(network, 1)
    poor = SavedScenario(scenario, first_route=ks.solve(network, 1, max_hops=1))
    assert open_scenario(poor, Run()).best.path == best.path
    (reopened,) = parse_scenarios(dump_file([SavedScenario(scenario, first_route=best)]), "good")
    hurried = open_scenario(reopened, Run(time_limit=0))
    assert (hurried.best.path, hurried.proven) == (best.path, False)


def test_generators_follow_the_paper():
    chain = generators.chain_with_trees(2, 1)
    assert (chain.node_count, chain.edge_count) == (50 * 5 + 1 + 250, 2 * 50 * 3 + 250)
    for make in (lambda seed: generators.chain_with_trees(3, seed), lambda seed: generators.barabasi_albert(100, seed)):
        assert make(1).edges.tolist() == make(1).edges.tolist() != make(2).edges.tolist()
    assert (generators.barabasi_albert(100, 0).edge_count, generators.watts_strogatz(100, 0.1, 0).edge_count) == (
        196,
        200,
    )
    for k in (1, 2, 3):
        wheel = generators.wheel(k)
        assert wheel.node_count == 4 * (k + 1) ** 2 + 1
        assert ks.solve(wheel, k).hops == 2 * (k + 1)


def test_a_layout_keeps_neighbours_close_and_nodes_apart():
    network = ks.Network.from_networkx(
        nx.disjoint_union_all([nx.grid_2d_graph(6, 6), nx.star_graph(5), nx.empty_graph(3)])
    )
    xy = layout(network)
    apart = np.linalg.norm(xy[:, None] - xy[None], axis=2)
    assert apart[tuple(network.edges.T)].max() < 1.6
    assert (apart + np.eye(len(xy))).min() > 0.5
