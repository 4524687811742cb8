"""Obstacles are fetched only round the best paths, and within the servers' manners."""

import re
from dataclasses import replace

import numpy as np
import pytest

import kstep_core as ks
from kstep_core.analysis.footpaths import search
from kstep_core.sources.download.obstacles import tiles_round, within_tiles
from tests.analysis.footpaths import estate


@pytest.fixture
def place(mock, tmp_path):
    """The estate as a downloaded place, with a building below its first close."""
    estate.write(tmp_path)
    mock.streets = mock.streets | {"elements": estate.elements(estate.strip(0, building="yes"))}
    network = ks.load(tmp_path / "estate.osm")
    network = replace(network, extract=None, report=replace(network.report, format="OpenStreetMap download"))
    return network, estate.question(network, tmp_path)


def test_one_request_covers_the_shortlist_and_is_kept(mock, place, tmp_path):
    network = ks.load_place("0.5, 10.0", radius=2000)
    question = estate.question(network, tmp_path)
    mock.requests.clear()
    result = ks.footpaths(network, 2, **question)
    assert [estate.close_of(path) for path in result.paths] == [300, 600]
    assert mock.requests == {"overpass": 1}
    assert mock.log[-1].headers["User-Agent"].startswith("kstep/")
    boxes = np.array([box.split(",") for box in re.findall(r"way\(([-\d.,]+)\)", mock.queries[-1])], float)
    for path in result.paths:
        assert ((boxes[:, :2] <= path.end[::-1]) & (path.end[::-1] <= boxes[:, 2:])).all(axis=1).any()
    # The estate's streets span over 40 square tiles.
    assert ((boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])).sum() < 15e-6

    again = ks.load_place("0.5, 10.0", radius=2000)
    assert ks.footpaths(again, 2, **question).paths == result.paths
    assert mock.requests == {"overpass": 1}


@pytest.mark.parametrize("failure", ["403", "remark"])
def test_a_failed_download_is_said_plainly_and_not_kept(mock, place, failure):
    network, question = place
    mock.failure = failure
    assert ks.footpaths(network, 1, **question).notes[0].startswith("Not all these paths could be checked")
    mock.failure = None
    assert estate.close_of(ks.footpaths(network, 1, **question).paths[0]) == 300


def test_after_the_last_request_only_checked_paths_are_offered(mock, place, monkeypatch):
    network, question = place
    monkeypatch.setattr(search, "MOST_REQUESTS", 1)
    monkeypatch.setattr(search, "_SHORTLIST", (1, 1))
    result = ks.footpaths(network, 1, **question)
    assert (result.paths, mock.requests) == ((), {"overpass": 1})
    assert "only those round which obstacles were downloaded" in result.notes[0]


def test_other_networks_download_nothing_unless_asked(mock):
    ks.footpaths(ks.load("nauru"), 1)
    assert not mock.requests
    ks.footpaths(ks.load("nauru"), 1, obstacles="download")
    assert mock.requests["overpass"]


def test_a_line_is_checked_only_if_every_tile_that_it_may_touch_is():
    starts, ends = np.array([[-15.4005, 28.1005]] * 2), np.array([[-15.4006, 28.1006], [-15.4025, 28.1005]])
    tiles = tiles_round(starts[:1], ends[:1]) | tiles_round(ends[1:], ends[1:])
    assert within_tiles(tiles, starts, ends).tolist() == [True, False]
