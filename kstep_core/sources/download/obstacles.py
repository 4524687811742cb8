"""The obstacles round some paths, from Overpass. A whole city's buildings would be far too much to ask for.

The globe is divided into tiles, and one request asks for all the tiles that the paths touch. So asking again for the
same paths finds the reply in the cache.
"""

import threading
import time
from collections.abc import Collection
from typing import Any

import numpy as np

from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.errors import DownloadError
from kstep_core.sources.download.cache import entry_for, recall, remember
from kstep_core.sources.download.conversation import ask
from kstep_core.sources.download.replies import collect_replies
from kstep_core.sources.download.servers import OVERPASS
from kstep_core.sources.download.turns import OnStage, turn
from kstep_core.sources.osm.obstacles import AREA_TAGS, OBSTACLE_KEYS, OBSTACLE_TAGS, ObstacleData, Obstacles

TILES_PER_DEGREE = 1000
MARGIN_DEGREES = 0.0003
"""About 30 m round a path, so that the paths beside it are checked by the same request."""
PAUSE_BETWEEN_REQUESTS = 1 / 6
"""A multiple of the server's pause, as between the parts of a place."""

_CORNER = np.array([-180, -90])
_TILES_PER_ROW = 1 << 20
_SERVER_SECONDS = 90

_last_request: dict[str, float] = {}


def tiles_round(starts: FloatArray, ends: FloatArray) -> set[int]:
    """Return the numbers of the tiles round some straight lines."""
    lows = _cells(np.minimum(starts, ends) - MARGIN_DEGREES).tolist()
    highs = _cells(np.maximum(starts, ends) + MARGIN_DEGREES).tolist()
    return {
        row * _TILES_PER_ROW + column
        for (west, south), (east, north) in zip(lows, highs, strict=True)
        # A line across the antimeridian would ask for a belt round the globe.
        if east - west < TILES_PER_DEGREE
        for row in range(south, north + 1)
        for column in range(west, east + 1)
    }


def within_tiles(tiles: Collection[int], starts: FloatArray, ends: FloatArray) -> BoolArray:
    """Mark the straight lines whose bounding boxes lie wholly in some tiles."""
    known = np.fromiter(tiles, np.int64)
    lows = _cells(np.minimum(starts, ends))
    spans = _cells(np.maximum(starts, ends)) - lows
    inside = spans[:, 0] < TILES_PER_DEGREE
    for step in np.ndindex(*spans[inside].max(axis=0, initial=0) + 1):
        columns, rows = (lows + np.minimum(step, spans)).T
        inside &= np.isin(rows * _TILES_PER_ROW + columns, known)
    return inside


def _cells(xy: FloatArray) -> Int64Array:
    return np.floor((xy - _CORNER) * TILES_PER_DEGREE).astype(np.int64)


def download_obstacles(
    tiles: Collection[int], progress: OnStage | None = None, cancel: threading.Event | None = None
) -> Obstacles:
    """Return the obstacles in some tiles, from the cache or by one request. Failure raises `DownloadError`."""
    job = {"overpass": _query(tiles)}
    entry = entry_for(OVERPASS.url, job)
    if (replies := recall(entry)) is not None:
        return _obstacles_in(replies)
    with turn(OVERPASS, progress, cancel):
        if (replies := recall(entry)) is not None:  # Whoever went first asked for the same.
            return _obstacles_in(replies)
        due = _last_request.get(OVERPASS.url, -np.inf) + OVERPASS.pause * PAUSE_BETWEEN_REQUESTS
        if (cancel or threading.Event()).wait(max(due - time.monotonic(), 0)):
            raise DownloadError("The download was cancelled.")
        try:
            replies = ask(OVERPASS, job, progress, cancel)
        finally:
            _last_request[OVERPASS.url] = time.monotonic()
        obstacles = _obstacles_in(replies)
        remember(entry, replies)
    return obstacles


def _query(tiles: Collection[int]) -> str:
    """Return the query for the obstacles among the ways in some tiles, and for the areas that any of those outline."""
    numbers = np.array(sorted(tiles))
    boxes = []
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1):
        row, column = divmod(int(run[0]), _TILES_PER_ROW)
        corners = np.array([[row, column], [row + 1, column + len(run)]]) / TILES_PER_DEGREE - (90, 180)
        box = corners.clip((-90, -180), (90, 180)).ravel()
        boxes.append(f"way({','.join(f'{degrees:.3f}' for degrees in box)});")
    area_tags = [f'["{key}"="{value}"]' for key, values in AREA_TAGS.items() for value in values]
    areas = "".join(f"rel.parents{tag};" for tag in ('["building"]', *area_tags))
    way_tags = [*(f'["{key}"]' for key in OBSTACLE_KEYS), *(f'["{key}"="{value}"]' for key, value in OBSTACLE_TAGS)]
    ways = "".join(f"way.near{tag};" for tag in way_tags)
    return (
        f"[out:json][timeout:{_SERVER_SECONDS}];({''.join(boxes)})->.near;"
        f'rel(bw.near)["type"="multipolygon"]->.parents;({areas})->.areas;way(r.areas)->.outlines;'
        f"({ways}way.near.outlines;);(._;>;);out;.areas out;"
        'node(w.near)["barrier"];out;'
    )


def _obstacles_in(replies: list[Any]) -> Obstacles:
    data = ObstacleData()
    collect_replies(replies, data)
    return data.obstacles()
