"""The default running times against two cities' timetables, along the lines that their buses really drive.

    python -m benchmarks.timetables [FOLDER]

FOLDER holds ``las_palmas/`` and ``porto_alegre/``. The exit status is 1 if a city's median error is 25% or more.
"""

import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row
from kstep_core.arrays import FloatArray
from kstep_core.cleaning.coordinates import geodesic_metres
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.demand.matching import match_line
from kstep_core.result import Course, course_metres
from kstep_core.settings import Settings
from kstep_core.solver.directed.driving import course_of
from kstep_core.solver.graphs import course_along

CITIES = {
    "Las Palmas": ("las_palmas/streets.osm.pbf", "las_palmas/gtfs.zip"),
    "Porto Alegre": ("porto_alegre/poa_osm.pbf", "porto_alegre/poa_eptc.zip"),
}
MOST_ERROR = 0.25
_MOST_MISMATCH = 0.1  # Of a shape's length. A match that is farther out took other streets.


def scheduled_minutes(feed: Path) -> dict[str, float]:
    """Return the median minutes from the first stop to the last, for the commonest shape of each route each way."""
    with zipfile.ZipFile(feed) as archive:
        trips, calls = (pd.read_csv(archive.open(name), dtype=str) for name in ("trips.txt", "stop_times.txt"))
    times = pd.to_timedelta(calls["arrival_time"]).groupby(calls["trip_id"])
    trips["minutes"] = trips["trip_id"].map((times.max() - times.min()).dt.total_seconds() / 60)
    trips = trips[trips["minutes"] > 0]
    commonest = trips.groupby(["route_id", "direction_id"], dropna=False)["shape_id"].agg(lambda ids: ids.mode()[0])
    return {shape: float(trips["minutes"][trips["shape_id"] == shape].median()) for shape in commonest}


def matched(network: ks.Network, shapes: dict[str, FloatArray]) -> Iterator[tuple[str, Course]]:
    """Yield the course of each shape that the network's streets can follow from end to end."""
    for name, shape in shapes.items():
        try:
            course = course_along(network, np.array(match_line(network, shape, name), np.int32))
        except ks.InputError:  # It leaves the extract.
            continue
        if (
            abs((course_metres(network, course) or 0) / geodesic_metres(shape[:-1], shape[1:]).sum() - 1)
            < _MOST_MISMATCH
        ):
            yield name, course_of(network, Settings(bus=True), course.nodes[0], course.arcs)


def _city(name: str, streets: Path, feed: Path) -> bool:
    network, scheduled = ks.load(streets, network_type="bus"), scheduled_minutes(feed)
    shapes = {shape: xy for shape, xy in read_feeds(network, feed).feeds[0].shapes.items() if shape in scheduled}
    errors = np.array([(course.minutes or 0) / scheduled[shape] - 1 for shape, course in matched(network, shapes)])
    typical, worst = np.quantile(np.abs(errors), (0.5, 0.9))
    figures = f"{typical:.0%}", f"{np.median(errors):+.0%}", f"{worst:.0%}", f"under {MOST_ERROR:.0%}"
    row(name, f"{len(errors)} of {len(shapes)}", *figures, "met" if typical < MOST_ERROR else "MISSED")
    return bool(typical < MOST_ERROR)


if __name__ == "__main__":
    folder = reference_folder(__doc__)
    heading("City", "Directions matched", "Median error", "Median bias", "90th percentile", "Target", "Verdict")
    verdicts = [_city(city, *(folder / path for path in paths)) for city, paths in CITIES.items()]
    sys.exit(0 if all(verdicts) else 1)
