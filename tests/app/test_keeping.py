"""Work is kept for each network and each browser, within bounds."""

import io
import os
import time
import zipfile

import numpy as np
import pytest

import kstep_core as ks
from kstep_app import link, state
from kstep_app.choices import DEMAND_FILE
from kstep_app.keeping import disk, shelf
from kstep_app.keeping.disk import Upload
from kstep_app.sidebar import boxes, picker
from kstep_app.state import Visit
from kstep_app.widgets import pins
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import KstepError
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
        monkeypatch.setattr(type(shelf.st.context), "cookies", {shelf.COOKIE: cookie})
        shelf.unlock()
        shelf.set_network(visit.network, {}, leaving=False)
        if parameters:
            picker.follow_link(parameters)
        return visit

    yield new_visit
    disk.Locker(OWNER).items()  # Waits for the writing to end.


def count_jobs(visit):
    visit.demand = ks.Demand("jobs", np.arange(visit.network.node_count, dtype=float))
    visit.count, visit.source = DEMAND_FILE, visit.network.ids[3]


def test_each_network_keeps_its_own_files_and_pins(arrive):
    visit = arrive(OWNER)
    count_jobs(visit)
    home, jobs = visit.network, visit.demand
    shelf.set_network(load_city("nauru"), {"city": "nauru"})
    assert (visit.demand, visit.count, visit.source) == (None, "", None)
    shelf.set_network(home, {})
    assert (visit.demand, visit.count, visit.source) == (jobs, DEMAND_FILE, home.ids[3])


def test_an_upload_comes_back_for_its_own_browser_alone(arrive):
    visit, network = arrive(OWNER), grid(4, 5)
    shelf.set_network(network, None)
    count_jobs(visit)
    visit.k, visit.feeds = 1, (Upload("id", "feed.zip", b"PK"),)
    parameters = link.parameters_now()
    assert parameters.keys() == {"upload", "own", "k"}

    back = arrive(OWNER, parameters)
    assert (back.network.ids, back.k, back.source, back.messages) == (network.ids, 1, network.ids[3], [])
    assert back.demand.weights.tolist() == list(range(20))
    assert [file[1:] for file in back.feeds] == [("feed.zip", b"PK")]
    for cookie in (STRANGER, None, "not a token"):
        other = arrive(cookie, parameters)
        assert (other.network.name, other.k, other.work, other.demand) == ("La Serena centre", 3, {}, None)
        assert "which this browser does not have" in other.messages[0]


def test_a_link_never_counts_the_recipient_s_own_file_as_the_sender_s(arrive):
    count_jobs(arrive(OWNER))
    sent = link.parameters_now()
    count_jobs(arrive(STRANGER))
    link.parameters_now()
    other = arrive(STRANGER, sent)
    assert (other.count, other.source, other.demand.label) == ("", sent["source"], "jobs")
    assert "sender uploaded people or jobs" in other.messages[0]


def test_a_scenario_that_displaces_a_file_says_so(arrive):
    count_jobs(visit := arrive(None))
    pupils = ks.Demand("pupils", np.ones(visit.network.node_count))
    shelf.adopt(Scenario("Schools", visit.network, Settings(demand=pupils)))
    assert visit.demand is pupils
    assert visit.messages == ["Schools brings its own people or jobs, in place of those that were loaded."]


def test_a_host_can_turn_keeping_off(arrive, monkeypatch, tmp_path):
    monkeypatch.setenv("KSTEP_KEEP_DAYS", "0")
    count_jobs(visit := arrive(OWNER))
    link.parameters_now()
    assert (visit.locker, list(tmp_path.iterdir())) == (None, [])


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
    ids, xy = visit.network.ids, visit.network.xy.tolist()
    edits = [{"id": str(node), "pin": "via", "index": None, "at": xy[node]} for node in (1, 2, 3)]
    pins.apply_edits(edits[:2])
    pins.apply_edits(
        [*edits, {"id": "a", "pin": "via", "index": 0}, {"id": "b", "pin": "via", "index": 0, "at": xy[9]}]
    )
    assert visit.via == (ids[9], ids[3])
