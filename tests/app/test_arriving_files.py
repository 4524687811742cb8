"""Files that are dropped while their streets are still being read wait for those streets."""

import threading

import pytest
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.testing.v1 import AppTest

from kstep_app.choices import DEMAND_FILE
from kstep_app.disk import Upload
from kstep_app.sidebar import boxes, feeds, rereading, uploads
from kstep_app.state import Box
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.sources.files import load_uploads
from tests.builders import cell, zipped
from tests.demand.gtfs.feeds import feed
from tests.sources.osm.test_extract import document, node, way

SIZE = 5
FILES = {
    "demand": ("people.csv", f"lon,lat,residents\n{cell(0, 0)},30\n{cell(2, 4)},12\n".encode()),
    "existing": ("today.zip", zipped(feed())),
    "route": ("route.csv", f"lon,lat\n{cell(1, 1)}\n{cell(3, 1)}\n".encode()),
}


def extract():
    """The town's grid, with a bus-only road across one block."""
    nodes = [node(n + 1, n % SIZE, n // SIZE) for n in range(SIZE * SIZE)]
    rows = [range(SIZE * row + 1, SIZE * row + SIZE + 1) for row in range(SIZE)]
    columns = [range(column + 1, SIZE * SIZE + 1, SIZE) for column in range(SIZE)]
    streets = [way(n + 1, list(each), highway="residential") for n, each in enumerate(rows + columns)]
    return document(*nodes, *streets, way(99, [7, 13], highway="residential", motor_vehicle="no", bus="yes")).encode()


def sidebar(is_planning):
    from kstep_app import state
    from kstep_app.jobs import background
    from kstep_app.plan import plans
    from kstep_app.sidebar import own_data, picker

    if state.start():
        background.own_jobs.clear()  # Every AppTest has the same session id.
        state.update({"picker": "upload"})
    background.begin_page()
    picker.show(is_planning=is_planning)
    own_data.show()
    if is_planning:
        plans.reading_today()


class Sidebar:
    """The sidebar's boxes. A reading of the streets waits at `gate`, and `readings` lists those that were begun."""

    def __init__(self, monkeypatch, is_planning=False):
        self.gate, self.readings = threading.Event(), []
        self.gate.set()
        for module in (uploads, rereading):
            monkeypatch.setattr(module, "load_uploads", self._read)
        self.app = AppTest.from_function(sidebar, args=[is_planning], default_timeout=120).run()
        self.visit = self.app.session_state["visit"]

    def _read(self, files, options):
        self.readings.append(options.network_type)
        self.gate.wait()
        return load_uploads(files, options)

    def box(self, name):
        return next(box for box in self.app.file_uploader if box.label == boxes.LABELS[name])

    def drop(self, box, name, content):
        self.box(box).set_value([(name, content, "application/octet-stream")])

    def settle(self):
        self.gate.set()
        for _ in range(4):
            for thread in threading.enumerate():
                if thread.name == "kstep-job":
                    thread.join()
            assert not self.app.run().exception

    def assert_has_the_files(self, network_type):
        choices = self.visit.choices
        assert choices.network.edge_count == {"drive": 36, "bus": 37}[network_type]
        assert (choices.count, choices.demand.weights.sum()) == (DEMAND_FILE, 42)
        assert (choices.served, [file.name for file in self.visit.inputs.feeds]) == (True, ["today.zip"])
        assert choices.via == ("7", "8", "9")


@pytest.mark.parametrize("reading", ["first", "again"])
@pytest.mark.parametrize("is_seen", [False, True], ids=["with the streets", "before the streets"])
def test_files_wait_for_streets_that_are_being_read(monkeypatch, reading, is_seen):
    side = Sidebar(monkeypatch)
    side.drop("network", "town.osm", extract())
    if reading == "again":
        side.settle()
        side.visit.choices.bus = True
    side.gate.clear()
    side.app.run()
    for box, file in FILES.items():
        side.drop(box, *file)
    if is_seen:
        side.app.run()
    side.settle()
    side.assert_has_the_files("bus" if reading == "again" else "drive")


@pytest.mark.parametrize("new_people", [None, "with the streets", "before the streets"])
def test_kept_people_are_read_again_unless_new_ones_were_dropped(monkeypatch, new_people):
    side = Sidebar(monkeypatch)
    side.drop("network", "town.osm", extract())
    side.drop("demand", *FILES["demand"])
    side.settle()
    inputs = side.visit.inputs
    inputs.sources = inputs.sources._replace(demand=inputs.boxes["demand"].files)
    inputs.boxes["demand"] = Box(inputs.boxes["demand"].emptied + 1)  # As after a reload.
    side.visit.choices.bus = True
    side.gate.clear()
    side.app.run()
    if new_people:
        side.drop("demand", "newer.csv", f"lon,lat,residents\n{cell(1, 1)},7\n".encode())
    if new_people == "before the streets":
        side.app.run()
    side.settle()
    choices = side.visit.choices
    assert (choices.network.edge_count, choices.demand.weights.sum()) == (37, 7 if new_people else 42)


def test_files_that_were_used_stay_with_their_own_streets(monkeypatch):
    side = Sidebar(monkeypatch)
    side.drop("network", "town.osm", extract())
    side.settle()
    for box, file in FILES.items():
        side.drop(box, *file)
    side.settle()
    side.assert_has_the_files("drive")
    side.drop("network", "other.csv", b"from,to\na,b\nb,c\n")
    side.settle()
    choices = side.visit.choices
    assert (choices.network.ids, choices.demand, choices.existing, choices.via) == (("a", "b", "c"), None, None, ())
    assert not any(side.box(name).value for name in FILES)


def station(name, x):
    return name, f"stop_id,stop_lon,stop_lat\nS{x},{cell(x, 4)}\n".encode(), "text/csv"


def town_with_stations(monkeypatch, *stations):
    side = Sidebar(monkeypatch)
    side.drop("network", "town.osm", extract())
    side.settle()
    side.box("existing").set_value(list(stations))
    side.settle()
    return side


def feeds_in_force(side):
    stops = side.visit.choices.existing
    return sorted((file.name, file.data) for file in side.visit.inputs.feeds), len(stops.names) if stops else 0


def test_feeds_in_the_box_and_feeds_that_were_kept_are_removed_one_by_one(monkeypatch):
    dropped, kept = station("dropped.csv", 0), station("kept.csv", 2)
    side = town_with_stations(monkeypatch, kept)
    inputs = side.visit.inputs
    inputs.boxes["existing"] = Box(inputs.boxes["existing"].emptied + 1)  # As after a reload.
    side.settle()

    def drop_one_more():
        side.box("existing").set_value([dropped])
        side.settle()
        assert feeds_in_force(side) == ([dropped[:2], kept[:2]], 2)

    drop_one_more()
    side.box("existing").clear()
    side.settle()
    assert feeds_in_force(side) == ([kept[:2]], 1)
    drop_one_more()
    (remove,) = (button for button in side.app.button if button.label == "Remove")
    remove.click()
    side.settle()
    assert feeds_in_force(side) == ([dropped[:2]], 1)
    side.box("existing").clear()
    side.settle()
    assert (feeds_in_force(side), side.visit.choices.served) == (([], 0), False)


def test_a_newer_feed_of_the_same_name_counts_though_it_was_dropped_in_another_box(monkeypatch):
    other, newer = station("other.csv", 1), station("stops.txt", 3)
    side = town_with_stations(monkeypatch, station("stops.txt", 0), other)
    side.drop("demand", *newer[:2])
    side.settle()
    assert feeds_in_force(side) == ([other[:2], newer[:2]], 2)


def test_a_file_is_added_beside_one_that_the_server_no_longer_has(monkeypatch):
    lost, added = station("lost.csv", 0), station("added.csv", 2)
    side = town_with_stations(monkeypatch)
    get_files = MemoryUploadedFileManager.get_files
    monkeypatch.setattr(
        MemoryUploadedFileManager,
        "get_files",
        lambda *given, **named: [file for file in get_files(*given, **named) if file.name != lost[0]],
    )
    side.box("existing").set_value([lost, added])
    side.settle()
    assert feeds_in_force(side) == ([added[:2]], 1)


def test_an_extract_for_a_plan_is_read_once(monkeypatch):
    side = Sidebar(monkeypatch, is_planning=True)
    side.drop("network", "town.osm", extract())
    side.settle()
    assert (side.readings, side.visit.choices.bus) == (["bus"], True)


def test_a_second_feed_is_read_while_the_plan_still_waits_for_the_first(monkeypatch):
    side = Sidebar(monkeypatch, is_planning=True)
    side.drop("network", "town.osm", extract())
    side.settle()
    side.visit.inputs.feeds = (Upload("kept", *FILES["existing"]),)  # As after a reload.
    begun = []

    def slowly(network, paths, run):
        begun.append(len(paths))
        side.gate.wait()
        return read_feeds(network, paths, run=run)

    monkeypatch.setattr(feeds, "read_feeds", slowly)
    side.gate.clear()
    side.drop("existing", "rail.zip", FILES["existing"][1])
    side.app.run()
    side.app.run()
    side.settle()
    assert sorted(begun) == [1, 2]
    assert [file.name for file in side.visit.inputs.feeds] == ["today.zip", "rail.zip"]
