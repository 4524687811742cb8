"""Work is kept for each network and each browser, within bounds."""

import io
import os
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

import kstep_core as ks
from kstep_app import disk, link, state
from kstep_app.choices import DEMAND_FILE
from kstep_app.disk import Upload
from kstep_app.keeping import kept_work
from kstep_app.plan import plans
from kstep_app.sidebar import boxes, own_data, picker
from kstep_app.state import Visit
from kstep_app.widgets import pins
from kstep_core.analysis.saved import SavedScenario, open_scenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import KstepError
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.sources.bundled import load_city
from kstep_core.sources.generators import grid

OWNER, STRANGER = "a" * 64, "b" * 64


@pytest.fixture
def arrive(monkeypatch, tmp_path):
    """Starts a new visit from a browser with some cookie."""
    monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path))

    def new_visit(cookie, parameters=None):
        visit = Visit()
        monkeypatch.setattr(state, "own_visit", lambda: visit)
        monkeypatch.setattr(type(kept_work.st.context), "cookies", {kept_work.COOKIE: cookie})
        kept_work.unlock()
        kept_work.set_network(visit.choices.network, visit.inputs.origin, leaving=False)
        if parameters:
            picker.follow_link(parameters)
        return visit

    yield new_visit
    disk.Locker(OWNER).items()  # Waits for the writing to end.


def count_jobs(visit):
    visit.choices.demand = ks.Demand("jobs", np.arange(visit.choices.network.node_count, dtype=float))
    visit.choices.count, visit.choices.source = DEMAND_FILE, visit.choices.network.ids[3]


def test_each_network_keeps_its_own_files_and_pins(arrive):
    visit = arrive(OWNER)
    count_jobs(visit)
    home, jobs = visit.choices.network, visit.choices.demand
    kept_work.set_network(load_city("nauru"), {"city": "nauru"})
    assert (visit.choices.demand, visit.choices.count, visit.choices.source) == (None, "", None)
    kept_work.set_network(home, {})
    assert (visit.choices.demand, visit.choices.count, visit.choices.source) == (jobs, DEMAND_FILE, home.ids[3])


def test_an_upload_comes_back_for_its_own_browser_alone(arrive):
    visit, network = arrive(OWNER), grid(4, 5)
    kept_work.set_network(network, None)
    count_jobs(visit)
    visit.choices.k, visit.inputs.feeds = 1, (Upload("id", "feed.zip", b"PK"),)
    parameters = link.parameters_now()
    assert parameters.keys() == {"upload", "own", "k"}

    back = arrive(OWNER, parameters)
    assert (back.choices.network.ids, back.choices.k, back.choices.source, back.messages) == (
        network.ids,
        1,
        network.ids[3],
        [],
    )
    assert back.choices.demand.weights.tolist() == list(range(20))
    assert [file[1:] for file in back.inputs.feeds] == [("feed.zip", b"PK")]
    for cookie in (STRANGER, None, "not a token"):
        other = arrive(cookie, parameters)
        assert (other.choices.network.name, other.choices.k, other.kept.work, other.choices.demand) == (
            "Coquimbo square mile",
            3,
            {},
            None,
        )
        assert "which this browser does not have" in other.messages[0]


def test_a_link_never_counts_the_recipient_s_own_file_as_the_sender_s(arrive):
    count_jobs(arrive(OWNER))
    sent = link.parameters_now()
    count_jobs(arrive(STRANGER))
    link.parameters_now()
    other = arrive(STRANGER, sent)
    assert (other.choices.count, other.choices.source, other.choices.demand.label) == ("", sent["source"], "jobs")
    assert "sender uploaded people or jobs" in other.messages[0]


def test_a_scenario_that_displaces_a_file_says_so(arrive):
    count_jobs(visit := arrive(None))
    pupils = ks.Demand("pupils", np.ones(visit.choices.network.node_count))
    kept_work.adopt(SavedScenario(Scenario("Schools", visit.choices.network, Settings(demand=pupils))))
    assert visit.choices.demand is pupils
    assert visit.messages == ["Schools brings its own people or jobs, in place of those that were loaded."]


@pytest.mark.parametrize(("was_read", "count"), [(False, DEMAND_FILE), (True, "")], ids=["under way", "passed over"])
def test_people_are_counted_if_their_streets_are_read_again_before_they_are(arrive, was_read, count):
    visit = arrive(OWNER)
    kept_work.set_network(grid(4, 5), None)
    if was_read:
        count_jobs(visit)
        visit.choices.count = ""
    kept_work.reread_network(grid(4, 6), None)
    own_data._set_demand(ks.Demand("jobs", np.ones(24)))
    assert visit.choices.count == count


def test_a_link_names_a_city_as_the_command_line_does(arrive):
    visit = arrive(OWNER, {"city": "la-serena"})
    assert (visit.choices.network is ks.load("la-serena"), visit.link_faults) == (True, [])
    assert arrive(OWNER, {"city": "atlantis"}).link_faults == ["city"]


def test_a_host_can_turn_keeping_off(arrive, monkeypatch, tmp_path):
    monkeypatch.setenv("KSTEP_KEEP_DAYS", "0")
    count_jobs(visit := arrive(OWNER))
    link.parameters_now()
    assert (visit.kept.locker, list(tmp_path.iterdir())) == (None, [])


def keep(token, size):
    locker = disk.Locker(token)
    locker.write(disk.Kept("work", "Town", "digest"), lambda: b"x" * size).result()
    return locker


def test_the_store_expires_and_is_bounded(arrive, monkeypatch):
    old, older, newest = keep("1", 1000), keep("2", 1000), keep("3", 1000)
    for locker, days in ((old, 29), (older, 31)):
        os.utime(locker.folder, (0, time.time() - days * 86_400))
    disk.tidy()
    assert [each.folder.exists() for each in (old, older, newest)] == [True, False, True]
    monkeypatch.setattr(disk, "MAX_BYTES", 2000)
    disk.tidy()
    assert [each.folder.exists() for each in (old, newest)] == [False, True]
    monkeypatch.setattr(disk, "MAX_BROWSER_BYTES", 1500)
    assert "Town will not outlast this visit" in keep("3", 600).faults[0]
    assert len(newest.items()) == 1


@pytest.mark.parametrize(
    "damage", [b"", b"[1]", b'{"kind": "work"}', b"\xff\xfe{", b'{"kind":1,"name":[],"fingerprint":{}}']
)
def test_damage_costs_only_the_damaged_item(arrive, damage):
    locker = keep(OWNER, 10)
    (locker.folder / "other.json").write_bytes(damage)
    (item,) = locker.items()
    with pytest.raises(KstepError, match="The kept copy of Town is gone or damaged"):
        locker.read(item)


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, "")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "dropped_in", "belongs"),
    [
        ("City.OSM.PBF", b"", "demand", "network"),
        ("feed.zip", zipped("gtfs/stops.txt", "gtfs/stop_times.txt"), "network", "existing"),
        ("zones.zip", zipped("zones.shp"), "demand", "demand"),
        ("cut.zip", b"PK", "demand", "demand"),
        ("plans.kstep", b"", "network", "scenarios"),
        ("grid.csv", b"\xef\xbb\xbfPopulation;lon;lat\r\n1;2;3", "existing", "demand"),
        ("grid.csv", "lon\tlat\tjobs\n".encode("utf-16"), "route", "demand"),
        ("nodes.csv", b"id,x,y,population\n", "network", "network"),
        ("stops.txt", b"stop_id,stop_lat,stop_lon\n", "network", "existing"),
        ("stops.csv", b"stop_id,stop_lat,stop_lon,population\n", "existing", "existing"),
    ],
)
def test_a_file_goes_to_its_own_box(name, data, dropped_in, belongs):
    assert boxes.box_for(Upload("id", name, data), dropped_in) == belongs


def test_edits_on_the_map_are_applied_once_and_in_order(arrive):
    visit = arrive(None)
    ids, xy = visit.choices.network.ids, visit.choices.network.xy.tolist()
    edits = [{"id": str(node), "pin": "via", "index": None, "at": xy[node]} for node in (1, 2, 3)]
    pins.apply_edits(edits[:2])
    pins.apply_edits(
        [*edits, {"id": "a", "pin": "via", "index": 0}, {"id": "b", "pin": "via", "index": 0, "at": xy[9]}]
    )
    assert visit.choices.via == (ids[9], ids[3])


def test_work_kept_by_version_1_comes_back_whole(arrive):
    """The sample must never be rewritten: it stands for the folders that servers hold."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "data" / "version-1.kept.zip") as sample:
        sample.extractall(disk.Locker(OWNER).folder)
    visit = arrive(OWNER, {"upload": "1", "own": "71a9194f81b9", "k": "1"})
    choices = visit.choices
    assert (choices.network.name, choices.target, choices.count, visit.messages) == ("Town", "24", DEMAND_FILE, [])
    assert (choices.demand.weights.sum(), len(choices.existing.names), visit.inputs.feeds[0].name) == (
        300,
        6,
        "feed.zip",
    )
    outcome = open_scenario(kept_work.contents_of(visit.kept.saved["Two lines"]), Run())
    assert [" ".join(route.path) for route in outcome.routes] == ["6 11 16 21 22 23 24", "7 8 9 14 19 24"]
    assert [line.service.minutes for line in outcome.plan.lines] == [7.5, 7.5]
    city = load_city("la-serena")
    kept_work.set_network(city, {"city": "la-serena-centre"})
    assert choices.source == city.ids[3]


def test_work_kept_by_version_2_comes_back_with_its_plans_and_its_extract(arrive):
    """The sample must never be rewritten: it stands for the folders that servers hold."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "data" / "version-2.kept.zip") as sample:
        sample.extractall(disk.Locker(OWNER).folder)
    visit = arrive(OWNER, {"upload": "1", "own": "87ee9534018a", "bus": "1", "unit": "metres"})
    network, sources = visit.choices.network, visit.inputs.sources
    assert (network.node_count, visit.choices.demand.weights.sum(), visit.messages) == (10, 600, [])
    assert [name for name, _ in network.extract] == ["estate.osm"]
    assert (sources.options.network_type, sources.demand[0].name) == ("bus", "people.csv")
    for plan in (plans.workspace().plan, plans.saved_plan("Three paths")):
        assert (plan.name, [line.name for line in plan.lines], len(plan.footpaths)) == ("Three paths", ["1"], 3)
        assert ks.evaluate(plan, demand=visit.choices.demand).served == 600
