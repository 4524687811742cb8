"""Bus lines, detours, places to serve and sets of lines, as the command line tells them."""

import csv
import json
import shlex

import pytest

from kstep_core.cli import main
from kstep_core.render.text.bus_words import buses
from kstep_core.units import distance

# 1 to 2 to 3 runs one way, 3 to 4 both, and 5 lies behind a street that is closed to buses.
STREETS = """u,v,length,oneway,highway,access
1,2,100,yes,primary,
2,3,100,yes,primary,
3,1,300,no,residential,
3,4,100,no,primary,
4,5,100,no,primary,no
4,6,100,yes,primary,
7,8,100,no,primary,
"""


@pytest.fixture
def kstep(capsys):
    def printed(command, *paths, status=0):
        name, *flags = shlex.split(command)
        try:
            assert main([name, *map(str, paths), *flags]) == status
        except SystemExit as stopped:
            assert stopped.code == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags else out + err

    return printed


def test_a_line_goes_out_one_way_and_back_another(kstep, write):
    command = "solve -k 0 --closed --source 1 --target 4 --bus --speeds primary=12,residential=6 --headway 2"
    line = kstep(f"{command} --json", write(STREETS))
    assert (line["path"], line["length_m"], line["minutes"]) == (list("1234"), 300, 1.5)
    assert (line["return_path"], line["return_length_m"], line["return_minutes"]) == (list("431"), 400, 3.5)
    assert (line["coverage"], line["optimal"]) == (3, True)
    running = [line["operation"][name] for name in ("cycle_minutes", "buses", "vehicle_hours", "cost")]
    assert running == [5.5, 3, 3 * 16 * 365, 3 * 16 * 365 * 100]
    text = kstep(f"{command} --hours 10 --days 250 --rate 80 --layover 0", write(STREETS))
    assert "400 m (its longer way; 2 min out, 4 min back)" in text
    assert "takes 3 buses, with 0% layover" in text
    assert "7,500 vehicle-hours a year, which cost $600,000 at $80 an hour" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target 6", "from node 6 to node 1: every open way runs against a one-way street"),
        ("--target 5", "from node 1 to node 5: every way takes a street that is closed to buses"),
        ("--target 7", "No street that is open to buses joins nodes 1 and 7"),
        ("--target 4 --roads primary", "from node 4 to node 1 on roads of the chosen classes: every open way runs"),
        ("--target 4 --max-length 350", "from node 4 to node 1 takes 400 m, and the limit is 350"),
        ("--target 4 --max-hops 2", "from node 1 to node 4 takes 3 hops, and the limit is 2"),
        ("--target 4 --max-minutes 1", "from node 4 to node 1 takes 1.5 minutes, and the limit is 1."),
        ("--serve 5 -k 0", "No allowed route has node 5 within the walk"),
        ("--speeds primary", "not a list such as primary=25"),
        ("--speeds canal=3", "no road class 'canal'"),
        ("--headway 0", "must be from 1 to 1,440, not 0."),
        ("--route-by hops", "goes by 'time' or by 'length'"),
    ],
)
def test_the_rule_that_blocks_a_line_is_named(flags, message, kstep, write):
    assert message in kstep(f"solve --bus --source 1 {flags}", write(STREETS), status=2)


def test_a_turn_ban_that_blocks_a_line_is_named(kstep, write):
    corner = """<osm version="0.6">
        <node id="1" lat="50" lon="10"/><node id="2" lat="50" lon="10.002"/><node id="3" lat="50.002" lon="10.002"/>
        <node id="4" lat="50" lon="10.004"/>
        <way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
        <way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>
        <way id="3"><nd ref="2"/><nd ref="4"/><tag k="highway" v="primary"/></way>
        <relation id="1"><member type="way" ref="1" role="from"/><member type="node" ref="2" role="via"/>
        <member type="way" ref="2" role="to"/><tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/>
        </relation></osm>"""
    printed = kstep("solve --bus --source 1 --target 3", write(corner, "corner.osm"), status=2)
    assert "from node 1 to node 3: turn bans block every way" in printed


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (
            "--roads primary --source 1",
            "roads of the chosen classes that a bus may drive give no way out and back from",
        ),
        ("--source 3 --target 3", "Both its ends are pinned there."),
        ("--max-length 50 --closed", "No longer line covers more: ease the limits, or shorten the walk."),
        ("", "No longer line covers more: count the line's own junctions too, or shorten the walk."),
    ],
)
def test_a_line_of_one_junction_says_why_and_has_no_cost(flags, reason, kstep, write):
    printed = kstep(f"solve --bus {flags}", write(STREETS))
    assert "This line is a single junction, so no bus would run." in printed
    assert reason in printed
    assert "vehicle-hours" not in printed


def test_streets_that_all_run_one_way_have_no_line(kstep, write):
    streets = write("u,v,length,oneway\n1,2,100,yes\n2,3,100,yes\n")
    assert "give no way out and back from any junction" in kstep("solve --bus --closed -k 0", streets)


def test_nobody_boards_on_a_motorway(kstep, write):
    streets = write(
        "u,v,length,oneway,highway\na,b,9,no,primary\nb,c,9,no,motorway\nc,d,9,no,motorway\nd,e,9,no,primary\n"
    )
    route, line = (kstep(f"solve -k 0 --closed --json {flag}", streets) for flag in ("", "--bus"))
    assert (route["coverage"], line["coverage"], line["path"]) == (5, 4, list("abcde"))


def test_every_command_notes_what_a_bus_could_not_drive(kstep, write):
    note = "200 m (50%) is against one-way streets coming back; 100 m (25%) is closed to buses. --bus plans"
    for command in ("solve", "sweep --k-max 2", "compare"):
        printed = kstep(f"{command} --source 1 --target 5 --route-by length", write(STREETS))
        assert (note if command == "solve" else note.replace("200", "400").replace("100", "200")) in printed
    assert "Of th" not in kstep("solve --source 3 --target 4", write(STREETS))


def test_a_report_names_no_flag(kstep, write, tmp_path):
    kstep(f"solve --source 1 --target 5 --output {tmp_path / 'a.html'}", write(STREETS))
    report = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "is closed to buses. Planning a bus line takes this into account." in report
    assert "--bus" not in report and "`bus`" not in report


def test_a_comparison_goes_by_each_line_s_longer_way_and_gives_its_buses(kstep):
    first, second = kstep("compare helsinki --bus --json")
    before, after = (max(row["length_m"], row["return_length_m"]) for row in (first, second))
    printed = kstep("compare helsinki --bus")
    assert first["buses"] == second["buses"]
    assert f"its route is {distance(before - after)} shorter. Each takes {buses(first['buses'])}." in printed
    assert [f"{distance(metres)}, longer way" in printed for metres in (before, after)] == [True, True]
    first, second = kstep("compare helsinki --bus --headway 2 --json")
    fleets = f"{buses(second['buses'])}, against {first['buses']}"
    assert f"It takes {fleets}." in kstep("compare helsinki --bus --headway 2")


def test_a_sweep_leaves_out_the_walks_that_cannot_serve_every_place(kstep, write):
    spider = write("u,v\n" + "".join(f"o,{leg}1\n{leg}1,{leg}2\n" for leg in "abc"))
    serve = "--serve a2 --serve b2 --serve c2"
    assert [row["k"] for row in kstep(f"sweep --k-max 3 {serve} --json", spider)] == [2, 3]
    assert "no route was found that serves every place: k = 1." in kstep(f"sweep --k-max 3 {serve}", spider)
    assert "all of nodes a2, b2 and c2" in kstep(f"sweep --k-max 1 {serve}", spider, status=2)
    assert "covers more, with a2 and b2 and c2 within the walk" in kstep(f"solve -k 2 {serve}", spider)


def test_flags_beside_a_saved_file_are_not_passed_over_in_silence(kstep, write, tmp_path):
    kstep(f"solve --bus --output {tmp_path / 'plan.kstep'}", write(STREETS))
    assert "passed over" not in kstep("compare", tmp_path / "plan.kstep")
    assert "--headway is passed over" in kstep("compare --headway 5", tmp_path / "plan.kstep")


def test_the_reference_streets_for_a_bus(kstep, reference):
    motorway, opposed, busway = (
        reference / f"faults/{name}.osm" for name in ("motorway", "opposed_one_ways", "bus_street")
    )
    assert "996 m (100%) is on motorway" in kstep("solve -k 1", motorway)
    assert not {"2", "3"} <= set(kstep("solve -k 0 --closed --bus --json", motorway)["path"])
    pinned = "solve -k 1 --source 1 --target 3"
    assert "100 m (50%) is against one-way streets going out" in kstep(pinned, opposed)
    assert "against a one-way street" in kstep(f"{pinned} --bus", opposed, status=2)
    assert "This line is a single junction" in kstep("solve -k 1 --bus", opposed)
    line = kstep("solve -k 1 --source 1 --target 4 --bus --json", busway)
    assert line["length_m"] == line["return_length_m"] == pytest.approx(300, abs=2)


def test_every_exact_row_of_the_one_way_table(kstep, reference):
    folder = reference / "one_way"
    rows = [row for row in csv.DictReader((folder / "answers.csv").read_text().splitlines()) if row["kind"] == "exact"]
    assert len(rows) == 8
    for row in rows:
        command = f"solve --route-by length {row['options']} --json"
        result = kstep(command, folder / "edges.csv", "--nodes", folder / "nodes.csv")
        assert (result["coverage"], result["optimal"]) == (int(row["coverage"]), True), row
