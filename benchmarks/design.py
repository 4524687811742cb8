"""Designed networks for Porto Alegre and Las Palmas, against those of a plain trial of the same idea.

    python -m benchmarks.design [FOLDER]

The search is given the centres of the cells. Its plan is exported as GTFS, read back, and judged on random points in
the cells. Times run from the loaded inputs to the finished plan, on all cores. The exit status is 1 when a design has
less access than the trial's, serves too few, is over its fleet, or takes over 30 yardsticks or 1 GB. The further aim
is 5% more access within 10 yardsticks.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import h3
import numpy as np
import pandas as pd

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, yardstick
from kstep_core.analysis.design.warm_up import warm_up
from kstep_core.render.exports.formats import export_plan
from kstep_core.routing.timing import DEFAULT_SPEEDS

YARDSTICKS_TARGET, YARDSTICKS_AIM = 30, 10
GAIN_AIM = 0.05
MEGABYTES_TARGET = 1000
POINTS_FOR_ACCESS = 5000
"""The most that the router uses as they are."""
POINTS_FOR_SERVED = 50_000


class City(NamedTuple):
    """A folder of the reference data, its files, and the question that is asked of it."""

    folder: str
    streets: str
    cells: str
    feeds: tuple[str, ...]
    day: str
    depart: str
    to: str


class Case(NamedTuple):
    """A design, and the trial's access for it. With `replaces`, today's bus lines go and its other modes stay."""

    title: str
    city: City
    buses: int
    min_served: int
    access: int
    replaces: bool = False
    running_times: float = 1.0


class Measured(NamedTuple):
    """What a design gives on unseen points, and what it took."""

    buses: float
    served: float
    frequent: float
    access: float
    first_seconds: float
    yardsticks: float
    megabytes: float


PORTO_ALEGRE = City(
    "porto_alegre",
    "poa_osm.pbf",
    "poa_hexgrid.csv",
    ("poa_eptc.zip", "poa_trensurb.zip"),
    "2019-05-13",
    "13:00",
    "jobs",
)
LAS_PALMAS = City("las_palmas", "streets.osm.pbf", "cells.csv", ("gtfs.zip",), "2023-03-07", "10:00", "places")
CASES = (
    Case("Porto Alegre, serving 68%", PORTO_ALEGRE, 110, 68, 74_800),
    Case("Porto Alegre, for access alone", PORTO_ALEGRE, 110, 0, 78_800),
    Case("Porto Alegre with the railway, serving 86%", PORTO_ALEGRE, 400, 86, 114_700, replaces=True),
    Case("Las Palmas, 15% slower, serving 78%", LAS_PALMAS, 154, 78, 2623, replaces=True, running_times=1.15),
)


def scattered(cells: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return up to `count` points, as many in each cell, at random within it and sharing its amounts."""
    each = count // len(cells)
    random = np.random.default_rng(1)
    points = []
    for cell in cells["id"]:
        corners = np.array(h3.cell_to_boundary(cell))
        # A hexagon is three rhombi, each spanned from its centre by two corners that are not neighbours.
        rhombi = 2 * random.integers(3, size=each)
        spokes = corners - corners.mean(axis=0)
        steps = random.random((2, each, 1))
        points.append(corners.mean(axis=0) + steps[0] * spokes[rhombi] + steps[1] * spokes[rhombi - 2])
    amounts = cells.drop(columns=["id", "lon", "lat"]).loc[cells.index.repeat(each)] / each
    latitudes, longitudes = np.concatenate(points).T
    return amounts.reset_index(drop=True).assign(lon=longitudes, lat=latitudes)


def measure(reference: Path, case: Case) -> Measured:
    """Design a case at the usual effort, and judge its feed."""
    city = case.city
    folder = reference / city.folder
    network = ks.load(folder / city.streets, network_type="bus")
    cells = pd.read_csv(folder / city.cells)
    centres = ks.load_demand(network, cells.drop(columns="id"))
    today = ks.load_plan(network, [folder / feed for feed in city.feeds], city.day) if case.replaces else None
    speeds = {road: speed / case.running_times for road, speed in DEFAULT_SPEEDS.items()}
    warm_up()
    unit = yardstick(network)
    reports = []

    def watch(step: ks.Progress) -> None:
        if step.stage == "Designing the network":
            reports.append(time.perf_counter())

    start = time.perf_counter()
    plan = ks.design(
        network,
        case.buses,
        demand=centres,
        existing=today,
        keep="none",
        min_served=case.min_served,
        to=city.to,
        depart=city.depart,
        speeds=speeds,
        progress=watch,
    )
    seconds = time.perf_counter() - start
    megabytes = peak_megabytes()

    own = ks.evaluate(plan, demand=centres, to=city.to, depart=city.depart)
    with tempfile.TemporaryDirectory() as scratch:
        feed = Path(scratch) / "plan.gtfs.zip"
        feed.write_bytes(export_plan(".gtfs.zip", own))
        exported = ks.load_plan(network, feed)
    unseen = ks.load_demand(network, scattered(cells, POINTS_FOR_ACCESS))
    access = ks.evaluate(exported, demand=unseen, to=city.to, depart=city.depart).access
    many = ks.load_demand(network, scattered(cells, POINTS_FOR_SERVED))
    near = ks.evaluate(exported, demand=many, depart=city.depart, minutes=1)
    first = reports[0] - start
    return Measured(own.buses, near.served_share, near.frequent_share, access, first, seconds / unit, megabytes)


def main() -> int:
    """Print a row for each case, and return 1 if any misses a target."""
    reference = reference_folder(__doc__)
    heading(
        "Design", "Buses", "Served", "Frequent", "Access", "Against the trial", "First plan", "Yardsticks", "MB", ""
    )
    missed = False
    for case in CASES:
        found = in_new_process(measure, reference, case)
        gain = found.access / case.access - 1
        # The trial's shares are given to the nearest percent.
        is_allowed = found.buses <= case.buses and round(100 * found.served) >= case.min_served
        if not is_allowed or gain < 0 or found.yardsticks > YARDSTICKS_TARGET or found.megabytes > MEGABYTES_TARGET:
            verdict = "MISSED"
            missed = True
        elif gain >= GAIN_AIM and found.yardsticks <= YARDSTICKS_AIM:
            verdict = "Aim met"
        else:
            verdict = "Target met"
        row(
            case.title,
            found.buses,
            f"{found.served:.1%}",
            f"{found.frequent:.1%}",
            f"{found.access:,.0f}",
            f"{gain:+.1%}",
            f"{found.first_seconds:.1f} s",
            f"{found.yardsticks:.1f}",
            f"{found.megabytes:.0f}",
            verdict,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
