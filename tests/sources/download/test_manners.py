"""kstep says who it is, asks one thing at a time, and leaves a busy server alone."""

import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise

import pytest

import kstep_core as ks
from kstep_core.sources.download import turns
from kstep_core.sources.download.place import download_place, find_place
from kstep_core.sources.download.servers import NOMINATIM, OVERPASS

pytestmark = pytest.mark.usefixtures("mock")

TOWN = find_place("50.005, 10.005", radius=900)
IMPORTS = "from kstep_core.sources.download import servers, turns\n"


def gaps(mock):
    """Return the seconds from each answer to the next request."""
    return [later.came - earlier.answered for earlier, later in pairwise(sorted(mock.log, key=lambda each: each.came))]


@contextmanager
def another_program_in_its_turn():
    code = IMPORTS + "with turns.turn(servers.OVERPASS):\n    input('mine\\n')"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
        try:
            assert program.stdout.readline().strip() == b"mine"
            yield program
        finally:
            program.kill()


@pytest.mark.slow
def test_requests_name_kstep_alone_and_go_to_the_endpoint_once(mock, monkeypatch):
    monkeypatch.setenv("KSTEP_NOMINATIM_URL", f"{mock.url}/search")
    monkeypatch.setenv("KSTEP_OVERPASS_URL", f"{mock.url.replace('//', '//me:word@')}/api/interpreter/")
    ks.load_place(mock.query)
    assert [request.path for request in mock.log] == ["/search", "/api/interpreter"]
    for request in mock.log:
        identity = f"kstep/{ks.__version__} (transit route planner)"
        assert (request.headers["User-Agent"], request.headers["Referer"]) == (identity, identity)
    assert mock.log[1].headers["Authorization"] == "Basic bWU6d29yZA=="


@pytest.mark.slow
def test_visitors_download_one_after_another_and_the_same_place_once(mock):
    mock.delay = 1
    places = [TOWN, find_place("50.005, 10.005", radius=800), TOWN]
    with ThreadPoolExecutor(3) as pool:
        assert all(network.edge_count for network in pool.map(download_place, places))
    assert mock.requests == {"overpass": 2}
    assert min(gaps(mock)) > 0


def test_threads_take_turns_in_order_even_without_a_cache_folder(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path / "file" / "cache"))
    served = []

    def visit(number, queued):
        with turns.turn(OVERPASS, lambda _: queued.set()):
            served.append(number)

    with ThreadPoolExecutor(4) as pool, turns.turn(OVERPASS):
        for number in range(4):
            pool.submit(visit, number, queued := threading.Event())
            assert queued.wait(30)
        assert served == []
    assert served == [0, 1, 2, 3]


def test_another_program_s_turn_is_waited_for_and_ends_with_it(mock, monkeypatch):
    with another_program_in_its_turn() as program:
        with turns.turn(NOMINATIM):
            pass
        cancel = threading.Event()
        with pytest.raises(ks.DownloadError, match="cancelled"):
            download_place(TOWN, progress=lambda _: cancel.set(), cancel=cancel)
        with monkeypatch.context() as brief, pytest.raises(ks.DownloadError, match="stayed busy"):
            brief.setenv("KSTEP_DOWNLOAD_DEADLINE", "0.2")
            download_place(TOWN)
        assert not mock.requests

        said = []
        with turns.turn(OVERPASS, lambda stage: (said.append(stage), program.kill())):
            assert said[0] == "Waiting for another program's download to finish"


@pytest.mark.slow
def test_a_429_is_heeded_by_later_downloads_and_other_programs(mock):
    mock.failure, mock.retry_after = "429", "3600"
    with pytest.raises(ks.DownloadError, match="would pass the deadline"):
        download_place(TOWN)
    with pytest.raises(ks.DownloadError, match=r"left alone for 3\d\d\d s more"):
        download_place(TOWN, network_type="walk")
    code = IMPORTS + "with turns.turn(servers.OVERPASS): pass"
    assert "left alone" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert mock.requests == {"overpass": 1}


@pytest.mark.slow
def test_cancelling_and_asking_again_does_not_shorten_the_pause(mock, monkeypatch):
    monkeypatch.setenv("KSTEP_DOWNLOAD_PAUSE", "3")
    mock.failure, mock.failures_left, cancel = "429", 1, threading.Event()
    with pytest.raises(ks.DownloadError, match="cancelled"):
        download_place(TOWN, progress=lambda stage: "429" in stage and cancel.set(), cancel=cancel)
    download_place(TOWN)
    assert gaps(mock)[0] >= 3


@pytest.mark.parametrize("text", ["", "soon", "nan", "1e99"])
def test_a_damaged_note_of_a_rest_holds_nobody_up(text):
    with turns.turn(OVERPASS):
        turns._file(OVERPASS, "rest").write_text(text)
    with turns.turn(OVERPASS, pytest.fail):
        pass


@pytest.mark.slow
def test_the_parts_of_a_large_area_are_paced(mock, monkeypatch):
    monkeypatch.setenv("KSTEP_DOWNLOAD_PAUSE", "1.8")
    download_place(find_place("50.005, 10.005", radius=30_000))
    assert len(set(mock.queries)) > 1
    assert min(gaps(mock)) >= 0.3


def test_only_a_server_of_one_s_own_gets_a_shorter_pause(monkeypatch):
    assert (OVERPASS.is_public, OVERPASS.pause) == (False, 0.01)
    for address in ("", "https://z.overpass-api.de/api/interpreter"):  # Only read: nothing is sent.
        monkeypatch.setenv("KSTEP_OVERPASS_URL", address)
        assert (OVERPASS.is_public, OVERPASS.pause) == (True, 30)


def test_a_refused_connection_mentions_blocking(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("KSTEP_OVERPASS_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(ks.DownloadError, match=r"refused the connection\. It may have blocked this address"):
            download_place(TOWN)
