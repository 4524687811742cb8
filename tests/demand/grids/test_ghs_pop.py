import json
import threading

import numpy as np
import pytest
from pyproj import Transformer

from kstep_core.cli import main
from kstep_core.demand.grids.ghs_pop import tiles_of
from kstep_core.demand.people import load_demand
from kstep_core.errors import DownloadError, InputError
from tests.builders import at, town
from tests.demand.grids.ghs_mock import GhsMock, tile

# The town's middle is on the line between two tiles.
X, Y = 959_000, 5_500_000
MIDDLE = Transformer.from_crs("ESRI:54009", 4326, always_xy=True).transform(X, Y)
TOWN = town(xy=town().xy - at(2, 2) + MIDDLE)
WEST, EAST = tile([[10, -200], [20, 30]], X - 200, Y + 100), tile([[5]], X, Y)


@pytest.fixture
def server(monkeypatch, tmp_path):
    with GhsMock({"R4_C19": WEST, "R4_C20": EAST}) as mock:
        monkeypatch.setenv("KSTEP_GHS_POP_URL", mock.url)
        monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield mock


def test_las_palmas_is_on_one_tile():
    assert tiles_of(town(xy=town().xy - at(2, 2) + (-15.43, 28.12))) == ["R6_C17"]


def test_a_town_across_two_tiles_is_downloaded_once(server, tmp_path):
    steps = []
    demand = load_demand(TOWN, "ghs-pop", progress=steps.append)
    assert (demand.label, demand.weights.sum(), demand.unplaced) == ("population", 65, 0)
    assert "CC BY 4.0" in demand.notes[0]
    assert "model's estimate" in demand.notes[0]
    fractions = [step.fraction for step in steps]
    assert (fractions, fractions[-1]) == (sorted(fractions), 1)
    assert np.array_equal(load_demand(TOWN, "ghs-pop").weights, demand.weights)
    assert server.asked == ["R4_C19", "R4_C20"]

    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-4])
    assert load_demand(TOWN, "ghs-pop").weights.sum() == 65
    assert len(server.asked) == 4


def test_a_missing_tile_is_sea(server):
    del server.tiles["R4_C20"]
    for _ in range(2):
        demand = load_demand(TOWN, "ghs-pop")
        assert demand.weights.sum() == 60
        assert "no tile R4_C20" in demand.notes[1]
    assert len(server.asked) == 2


def test_a_cache_that_cannot_be_written_is_no_error(server, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert load_demand(TOWN, "ghs-pop").weights.sum() == 65


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(404, "has no tile"), (503, "error 503"), (b"<html>", "other than a tile"), (None, "did not finish")],
)
def test_a_failure_says_how_to_do_it_by_hand_and_is_not_remembered(server, monkeypatch, answer, cause):
    good, server.tiles = server.tiles, dict.fromkeys(server.tiles, answer)
    with monkeypatch.context() as patch, pytest.raises(DownloadError, match=cause) as error:
        patch.setenv("KSTEP_DOWNLOAD_DEADLINE", "0.2" if answer is None else "60")
        load_demand(TOWN, "ghs-pop")
    assert "V1_0_R4_C20.zip in a browser" in str(error.value)
    server.tiles = good
    assert load_demand(TOWN, "ghs-pop").weights.sum() == 65


def test_stop_does_not_wait_for_a_silent_server(server):
    server.tiles["R4_C19"], cancel = None, threading.Event()
    with pytest.raises(DownloadError, match="cancelled"):
        load_demand(TOWN, "ghs-pop", progress=lambda _: server.asked and cancel.set(), cancel=cancel)


def test_a_flat_network_has_no_tiles(server):
    with pytest.raises(InputError, match="not on the globe"):
        load_demand(town(on_globe=False), "ghs-pop")


def test_the_command_line_fetches_and_credits_it(server, write, capsys):
    edges = write('u,v,geometry\na,b,"LINESTRING ({} {}, {} {})"\n'.format(*TOWN.xy[10], *TOWN.xy[14]))
    assert main(["solve", str(edges), "-k", "1", "--demand", "ghs-pop", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["coverage"] == 65
    assert "CC BY 4.0" in printed.err
