import os
import socket
import threading
import time
from email.utils import formatdate

import pytest
import requests
import shapely

from kstep_core.errors import DownloadError, InputError
from kstep_core.network import fingerprint
from kstep_core.sources.download import cache, search, worker
from kstep_core.sources.download.place import PAPER_CITIES, Place, download_place, find_place, is_cached, load_place
from kstep_core.sources.download.search import area_km2
from kstep_core.sources.download.servers import PUBLIC_PAUSE
from kstep_core.sources.download.worker import ReplyError, ReplyGuard
from tests.sources.download.osm_mock import ADDRESS, FAILURES, NOWHERE, TOWN_NODES, OsmMock

pytestmark = pytest.mark.usefixtures("mock")

TOWN = find_place("50.005, 10.005", radius=900)


def guarded_request(mock, seconds=600, max_bytes=10**6, pause=0):
    messages = []
    job = {"server": "It", "ends_at": time.time() + seconds, "max_bytes": max_bytes, "pause": pause}
    guard = ReplyGuard(job, lambda *message: messages.append(message))
    requests.post(mock.url, data={"data": "way"}, hooks={"response": guard}, timeout=30)
    return messages


def test_a_place_is_found_downloaded_and_then_works_offline(mock):
    lookup, said = socket.getaddrinfo, []
    mock.failure, mock.failures_left = "429", 1
    network = load_place(mock.query, progress=said.append)
    assert (network.node_count, network.edge_count) == (TOWN_NODES, 56)
    assert len(network.walkways.edges) == 57
    assert said[0] == "Matched Gridford, Testshire, 1.1 km²."
    assert any("Trying again" in words for words in said)
    assert "OpenStreetMap as of 2024-05-06." in network.report.notes
    assert socket.getaddrinfo is lookup

    mock.failure, mock.failures_left, mock.failing = "offline", 9, {"nominatim", "overpass"}
    assert fingerprint(load_place(mock.query)) == fingerprint(network)
    assert mock.requests == {"nominatim": 1, "overpass": 2}
    assert is_cached(find_place(" gridford "), "drive")
    assert not is_cached(find_place(mock.query), "walk")


def test_piedmont_has_the_streets_that_osmnx_finds(reference, serve, tmp_path):
    import osmnx as ox

    with OsmMock(reference / "osm_replies") as mock:
        place = find_place(serve(mock).query)
        network = download_place(place)
    assert place.area_km2 == pytest.approx(4.4, abs=0.1)
    graph = ox.simplify_graph(ox.graph._create_graph([mock.streets], bidirectional=True))
    graph = ox.truncate.truncate_graph_polygon(graph, place.geometry)
    expected = {}
    for u, v, metres in graph.edges(data="length"):
        if u != v:
            pair = frozenset((str(u), str(v)))
            expected[pair] = min(metres, expected.get(pair, metres))
    found = {
        frozenset(network.ids[node] for node in edge): mm / 1000
        for edge, mm in zip(network.edges, network.lengths, strict=True)
    }
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("failure", ["offline", "504", "empty", "cut-off", "remark"])
def test_a_failed_download_says_why_and_is_not_cached(mock, failure):
    mock.failure = failure
    with pytest.raises(DownloadError, match=FAILURES[failure]):
        download_place(TOWN)
    assert not is_cached(TOWN, "drive")
    assert mock.requests["overpass"] == (4 if failure == "504" else 1)


@pytest.mark.parametrize("failure", ["429", "403", "half-json", "page"])
def test_osmnx_never_sees_a_bad_reply(mock, failure):
    mock.failure = failure
    with pytest.raises(ReplyError, match=FAILURES[failure]):
        guarded_request(mock)


def test_an_endless_reply_is_dropped(mock):
    with pytest.raises(ReplyError, match="smaller area"):
        guarded_request(mock, max_bytes=100)


@pytest.mark.parametrize(
    ("status", "header", "pauses"),
    [
        ("429", "45", [45, 45, 60]),
        ("429", "7", [30, 30, 60]),
        ("429", None, [30, 30, 60]),
        ("429", formatdate(0), [30, 30, 60]),
        ("504", "7", [7, 7, 7]),
        ("504", "soon", [30, 30, 60]),
        ("504", formatdate(0), [0, 0, 0]),
    ],
)
def test_retries_wait_as_asked_and_half_a_minute_after_a_429(mock, monkeypatch, status, header, pauses):
    waited = []
    monkeypatch.setattr(worker.time, "sleep", waited.append)
    mock.failure, mock.failures_left, mock.retry_after = status, 3, header
    assert guarded_request(mock, pause=PUBLIC_PAUSE)[-1] == ("reply", mock.streets)
    assert waited == pauses


def test_a_wait_past_the_deadline_is_not_begun(mock):
    mock.failure, mock.retry_after = "429", "3600"
    with pytest.raises(ReplyError, match="3600 s would pass the deadline"):
        guarded_request(mock)


def test_a_silent_server_meets_the_deadline(mock, monkeypatch):
    mock.failure = "hang"
    monkeypatch.setenv("KSTEP_DOWNLOAD_DEADLINE", "1.5")
    with pytest.raises(DownloadError, match=r"within 1\.5 s"):
        download_place(TOWN)


def test_a_download_can_be_cancelled(mock):
    mock.failure, cancel = "hang", threading.Event()
    with pytest.raises(DownloadError, match="cancelled"):
        download_place(TOWN, progress=lambda _: cancel.set(), cancel=cancel)


def test_far_parts_are_all_fetched_even_without_a_cache(mock, monkeypatch, tmp_path):
    island = [{"type": "node", "id": 100 + n, "lon": 11 + n / 500, "lat": 51} for n in range(2)]
    mock.streets["elements"] += [*island, {"type": "way", "id": 99, "nodes": [100, 101], "tags": {"highway": "path"}}]
    parts = shapely.box(9.999, 49.999, 10.011, 50.011) | shapely.box(10.99, 50.99, 11.01, 51.01)
    (tmp_path / "file").touch()
    monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path / "file" / "cache"))
    network = download_place(Place("Two", None, "Two", parts.wkt, area_km2(parts)), network_type="walk")
    assert network.node_count == TOWN_NODES + 2
    assert network.walkways is None
    assert len(set(mock.queries)) == 2
    assert "could not be kept" in network.report.notes[-1]


def test_an_address_gets_a_radius_and_says_so():
    place = find_place(ADDRESS)
    assert "radius of 1,500 m" in place.note
    assert area_km2(place.geometry) == pytest.approx(place.area_km2, rel=0.01)
    wide = find_place(ADDRESS, radius=10_000)
    assert (wide.note, wide.is_large, place.is_large) == ("", True, False)


def test_a_point_takes_only_its_own_boundary(mock, monkeypatch):
    (boundary,) = mock.matches
    point = boundary | {"importance": 0.9, "geojson": {"type": "Point", "coordinates": [10.005, 50.005]}}
    replies = {
        "own": [point, boundary],
        "namesake": [point | {"lon": "20"}, boundary],
        "junk": {"error": "x"},
        NOWHERE: [],
    }
    monkeypatch.setattr(search, "ask", lambda _, job: [replies[job["query"]]])
    assert find_place("own").geometry.bounds == (9.999, 49.999, 10.011, 50.011)
    assert find_place("namesake").geometry.centroid.x == pytest.approx(20)
    with pytest.raises(DownloadError, match="not a list of places"):
        find_place("junk")
    with pytest.raises(InputError, match="No place matches"):
        find_place(NOWHERE)


@pytest.mark.parametrize("text", ["-29.9,-71.25", "(-29.9, -71.25)", "29.9° S 71.25° W", "−29.9; −71.25"])
def test_coordinates_need_no_search(mock, text):
    assert find_place(text).geometry.centroid.coords[0] == pytest.approx((-71.25, -29.9), abs=1e-4)
    assert not mock.requests


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        (" ", {}, "No place was given"),
        ("139.7, 35.7", {}, "latitude first"),
        ("0, 179.999", {}, "180th meridian"),
        ("1, 1", {"radius": float("nan")}, "radius"),
        ("1, 1", {"network_type": "boat"}, "drive, walk, bike"),
    ],
)
def test_bad_requests_are_refused(query, options, message):
    with pytest.raises(InputError, match=message):
        load_place(query, **options)


@pytest.mark.parametrize("name", ["KSTEP_OVERPASS_URL", "KSTEP_DOWNLOAD_DEADLINE", "KSTEP_DOWNLOAD_PAUSE"])
def test_a_bad_setting_is_named(monkeypatch, name):
    monkeypatch.setenv(name, "soon")
    with pytest.raises(InputError, match=name):
        download_place(TOWN)


def test_the_papers_cities_are_square_miles():
    assert len(PAPER_CITIES) == 20
    for place in PAPER_CITIES.values():
        assert area_km2(place.geometry) == pytest.approx(2.59, rel=0.01)
        assert find_place(place.query) is place


def test_the_cache_drops_its_oldest_entry_and_ignores_damage(monkeypatch):
    first, second, third = (cache.entry_for("url", {"job": number}) for number in range(3))
    for age, entry in enumerate((first, second)):
        cache.remember(entry, ["reply"])
        os.utime(entry, (age, age))
    (other := first.with_name("holiday.json.gz")).write_bytes(bytes(999))
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 2 * first.stat().st_size)
    assert cache.recall(first) == ["reply"]
    cache.remember(third, ["reply"])
    assert set(first.parent.iterdir()) == {first, third, other}
    first.write_bytes(first.read_bytes()[:-5])
    assert cache.recall(first) is None
