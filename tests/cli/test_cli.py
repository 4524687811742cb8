import csv
import json
import os
import random
import re
import shlex
import signal
import subprocess
import sys

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.result import route_edges
from tests.solver.test_hard_cases import random_clauses, write_sat_table

KSTEP = [sys.executable, "-m", "kstep_core"]


@pytest.fixture
def run(capsys):
    def printed(*arguments):
        assert main([*map(str, arguments)]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in arguments else out

    return printed


@pytest.fixture
def chain(tmp_path):
    nx.write_edgelist(nx.relabel_nodes(nx.path_graph(9), lambda node: f"00{node}"), tmp_path / "chain.txt", data=False)
    return tmp_path / "chain.txt"


def test_solve(run, chain):
    expected = {"nodes": 9, "edges": 8, "k": 4, "path": ["004"], "hops": 0, "length_m": None}
    assert (
        run("solve", chain, "-k", 4, "--json").items()
        >= (expected | {"coverage": 8, "upper_bound": 8, "optimal": True}).items()
    )
    assert "88.9% (8 of 9 junctions)" in run("solve", chain, "-k", 4)
    assert run("solve", chain, "-k", 1, "--closed", "--json")["path"] == [f"00{node}" for node in range(1, 8)]
    assert run("solve", chain, "-k", 1, "--closed", "--target", "000", "--json")["path"][::7] == ["007", "000"]


def test_sweep_compare_closeness_and_info(run, chain):
    assert [(row["k"], row["coverage"]) for row in run("sweep", chain, "--k-max", 3, "--json")] == [
        (1, 2),
        (2, 4),
        (3, 6),
    ]
    assert [row["radius"] for row in run("sweep", "nauru", "--radius", 250, "--json")] == [100, 200, 250]
    assert "k = 5 covers 4 more junctions than k = 2" in run("compare", chain)
    assert run("closeness", chain, "--json").items() >= {"eccentricity": 0, "hops": 8, "optimal": True}.items()
    facts = {"nodes": 9, "edges": 8, "components": 1, "bounds": None, "diameter": 8, "shortest_path_ratio": 72 / 81}
    assert run("info", chain, "--json").items() >= facts.items()
    assert run("info", "helsinki", "--json")["bounds"] == pytest.approx([24.94, 60.16, 24.95, 60.18], abs=0.01)


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"kstep {ks.__version__}\n"
    assert re.fullmatch(r"\d+\.\d+\.\d+", ks.__version__)


def test_routes_keep_to_the_chosen_roads(run):
    network = ks.load("la-serena")
    result = ks.solve(network, roads=["primary", "secondary"])
    assert run("solve", "la-serena", "--roads", "primary, secondary", "--json")["path"] == result.path
    assert {road.removesuffix("_link") for road in network.road_classes[route_edges(result)]} <= {
        "primary",
        "secondary",
    }
    assert run("solve", "la-serena", "--roads", "drivable", "--json") == run("solve", "la-serena", "--json")


def test_every_planning_row(run, reference):
    rows = list(csv.DictReader((reference / "urban_streets/planning.csv").read_text().splitlines()))
    assert len(rows) == 27
    for row in rows:
        result = run(
            "solve", reference / f"urban_streets/{row['city']}_edge_info.txt", *shlex.split(row["options"]), "--json"
        )
        assert (result["coverage"], result["optimal"]) == (int(row["coverage"]), True), row


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve", "Name one network"),
        ("solve atlantis", "no file or bundled city"),
        ("solve nauru -k -1", "k must be a whole number"),
        ("solve nauru -k two", "invalid int value"),
        ("solve nauru -k 2 --radius 400", "not both"),
        ("solve nauru --time-limit -1", "time limit"),
        ("solve nauru --lines 0", "number of lines"),
        ("solve nauru --stops 600,300", "Swap them"),
        ("solve nauru --roads canal", "Choose from"),
        ("solve la-serena --demand-column cats", "cats"),
        ("solve nauru --output route.pdf", ".geojson"),
        ("solve nauru --output nowhere/route.csv", "no folder"),
        ("solve chain.txt --radius 400", "no street lengths"),
        ("solve chain.txt --output route.gpkg", "not on the globe"),
        ("solve plan.kstep", "kstep compare"),
        ("solve x.csv --output x.csv", "would be overwritten"),
        ("sweep nauru --k-max 0", "--k-max"),
        ("sweep nauru --k-max 99999999999999999999", "Ask for fewer"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, words, chain, capsys, monkeypatch):
    monkeypatch.chdir(chain.parent)
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(arguments.split()))
    printed = capsys.readouterr()
    (message,) = [line for line in printed.err.splitlines() if line.startswith("kstep: ")]
    assert words in message
    assert printed.out == ""
    assert [path.name for path in chain.parent.iterdir()] == ["chain.txt"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT to send")
def test_ctrl_c_prints_the_best_so_far(tmp_path):
    path = write_sat_table(tmp_path / "formula.csv", 70, random_clauses(random.Random(0), 70, 600))
    command = [*KSTEP, "solve", path, "-k", "1", "--route-by", "length", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("best so far" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["optimal"]) == (130, False)
    assert 0 < result["coverage"] < result["upper_bound"]


def in_new_process(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


def test_a_second_process_compiles_nothing_and_imports_nothing_heavy(chain):
    code = f"""if True:
        import sys
        from numba.core import event
        from kstep_core.cli import main
        with event.install_recorder("numba:run_pass") as passes:
            main(["solve", {str(chain)!r}]), main(["info", {str(chain)!r}])
        heavy = {{"streamlit", "osmnx", "geopandas", "pandas", "networkx", "folium", "plotly", "scipy.sparse"}}
        print(len(passes.buffer), heavy & set(sys.modules))"""
    in_new_process(code)
    assert in_new_process(code).splitlines()[-1] == "0 set()"


def test_it_runs_with_no_writable_cache_folder_and_no_wide_vectors(chain):
    code = """if True:
        import kstep_core as ks
        from kstep_core.solver.undirected.batch import refine
        print(refine.stats.cache_path, ks.solve(ks.load("la-serena"), 5).path)"""
    blocked = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(chain / "below-a-file"),
    }
    printed = in_new_process(code, **blocked, NUMBA_CPU_NAME="generic")
    assert printed.strip() == f"None {ks.solve(ks.load('la-serena'), 5).path}"


def test_any_name_prints_in_an_ascii_terminal():
    code = "from kstep_core.cli import main; main(['info', 'nauru'])"
    assert "OpenStreetMap" in in_new_process(code, PYTHONIOENCODING="ascii")
