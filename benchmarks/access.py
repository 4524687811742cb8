"""What travel times and access cost: on Porto Alegre, with 100,000 points, and on a city ten times its size.

    python -m benchmarks.access [FOLDER]

Times are ratios within one run, on all cores. The exit status is 1 when a figure is above its target. To compare with
cafein, another router, install it in an environment of its own and set KSTEP_CAFEIN_PYTHON to that Python. It adds some
minutes.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, yardstick
from kstep_core.arrays import FloatArray
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.transit import zones
from kstep_core.evaluation.transit.people import people_of
from kstep_core.evaluation.transit.router import Router, controlled, warm_up
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.evaluation.travel_times import isochrone
from kstep_core.geometry import from_plane, to_plane
from kstep_core.plan import Calls, Headway, Pattern
from kstep_core.run import Run
from kstep_core.runtime.control import core_count

MATRIX_TARGET = 1.0
EDIT_TARGET = 0.2
ISOCHRONE_TARGET = 0.02
MEGABYTES_TARGET = 1000
ERROR_TARGET = 2.0
POINTS = 100_000
DAY = "2019-05-13"
DEPART = "13:00"
REPEATS = 5
SAMPLED_SHARE = 0.03
CELL_RADIUS_METRES = 180
GRID_SIDE = 280
BLOCK_METRES = 125

CAFEIN = """
import sys, time, cafein, geopandas, pandas
folder = sys.argv[1]
cells = pandas.read_csv(f"{folder}/poa_hexgrid.csv")
points = geopandas.GeoDataFrame(cells[["id"]], geometry=geopandas.points_from_xy(cells.lon, cells.lat), crs=4326)
feeds = [f"{folder}/poa_eptc.zip", f"{folder}/poa_trensurb.zip"]
network = cafein.TransportNetwork.from_gtfs(
    feeds, osm_pbf=f"{folder}/poa_osm.pbf", walking_speed_kmph=4.8, max_walking_time=5, leg_geometries=False
)
start = time.perf_counter()
cafein.TravelTimeMatrix(
    network, points, points, sys.argv[2], departure_time_window=60, max_rides=3, walking_speed_kmph=4.8,
    max_walking_time=15,
)
print(time.perf_counter() - start)
"""


def porto_alegre(folder: Path) -> tuple[ks.Plan, pd.DataFrame]:
    """Return today's lines, and the cells with their centres."""
    network = ks.load(folder / "poa_osm.pbf")
    plan = ks.load_plan(network, [folder / "poa_eptc.zip", folder / "poa_trensurb.zip"], DAY)
    return plan, pd.read_csv(folder / "poa_hexgrid.csv")


def scattered(network: ks.Network, cells: pd.DataFrame) -> ks.Demand:
    """Return the cells' people and jobs at random points within them."""
    random = np.random.default_rng(0)
    owners = np.arange(POINTS) % len(cells)
    away = CELL_RADIUS_METRES * np.sqrt(random.random(POINTS)) * np.exp(2j * np.pi * random.random(POINTS))
    metres = to_plane(network, cells[["lon", "lat"]].to_numpy())[owners] + np.column_stack((away.real, away.imag))
    points = pd.DataFrame(from_plane(network, metres), columns=["lon", "lat"])
    for name in ("population", "jobs"):
        points[name] = (cells[name].fillna(0).to_numpy() / np.bincount(owners))[owners]
    return ks.load_demand(network, points)


def line_through(name: str, xy: FloatArray, seconds_apart: float, headway: float) -> ks.Line:
    """Return a line that calls at some positions, and back."""
    count = len(xy)
    everywhere = np.ones(count, np.bool_)
    seconds = np.arange(count, dtype=np.float64) * seconds_apart
    calls = Calls(xy, ("",) * count, np.zeros(count, np.int32), seconds * np.nan, seconds, everywhere, everywhere)
    return ks.Line(name, (Pattern(calls, 0), Pattern(calls._replace(xy=xy[::-1]), 1)), Headway(headway))


def median_seconds(work: Callable[[int], object]) -> float:
    """Return the median seconds of some work, which is told the number of each repeat."""
    times = []
    for repeat in range(REPEATS):
        start = time.perf_counter()
        work(repeat)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def after_an_edit(plan: ks.Plan, demand: ks.Demand) -> float:
    """Return the seconds for access once one line is redrawn across the city, each time through stops that are new."""
    assert plan.network.xy is not None
    ks.evaluate(plan, demand=demand, depart=DEPART)
    ends = np.quantile(plan.network.xy, [0.1, 0.9], axis=0)

    def edit(repeat: int) -> None:
        line = line_through("New", np.linspace(ends[0], ends[1], 40 + repeat), seconds_apart=60, headway=8)
        ks.evaluate(plan.with_line(line, replacing=plan.lines[0]), demand=demand, depart=DEPART)

    return median_seconds(edit)


def with_many_points(folder: Path) -> tuple[float, float]:
    """Return the peak megabytes for access from 100,000 points, and its error against no merging, in percent.

    Unmerged, it is worked out for a sample of the homes and every destination, since all would take minutes.
    """
    plan, cells = porto_alegre(folder)
    demand = scattered(plan.network, cells)
    merged = ks.evaluate(plan, demand=demand, depart=DEPART)
    megabytes = peak_megabytes()
    sample = np.random.default_rng(1).random(len(merged.points.people)) < SAMPLED_SHARE
    people = people_of(plan.network, demand, None)
    with controlled(plan.network, Run()) as control:
        router = Router(plan, stops_of(plan.network, plan.running_lines), merged.assumptions, control, Run())
        exact = router.opportunities(people.homes.take(sample), people.destinations, people.opportunities)
    weights = people.amounts[sample]
    return megabytes, 100 * abs(float(merged.points.access[sample] @ weights / (exact @ weights)) - 1)


def ten_times_the_size() -> tuple[str, float, float, float]:
    """Return a made-up city's size, the seconds for its access at first and after an edit, and the peak megabytes."""
    random = np.random.default_rng(0)
    numbers = np.arange(GRID_SIDE**2, dtype=np.int32).reshape(GRID_SIDE, GRID_SIDE)
    across = np.column_stack((numbers[:, :-1].ravel(), numbers[:, 1:].ravel()))
    edges = np.unique(np.concatenate((across, np.column_stack((numbers[:-1].ravel(), numbers[1:].ravel())))), axis=0)
    xy = BLOCK_METRES * np.column_stack(np.divmod(numbers.ravel(), GRID_SIDE)).astype(float)
    network = ks.Network("Grid", tuple(map(str, range(len(xy)))), edges, np.full(len(edges), 1000 * BLOCK_METRES), xy)
    lines = []
    for number in range(1100):
        steps = np.where(random.random((40, 1)) < random.random(), [2, 0], [0, 2]) * random.choice([-1, 1], 2)
        blocks = 2 * random.integers(0, GRID_SIDE // 2, 2) + steps.cumsum(axis=0)
        blocks = blocks[((blocks >= 0) & (blocks < GRID_SIDE)).all(axis=1)]
        lines.append(line_through(str(number), BLOCK_METRES * blocks.astype(float), 50, int(random.integers(6, 30))))
    plan = ks.Plan(network, tuple(lines))
    homes = pd.DataFrame(random.uniform(0, xy.max(), (POINTS, 2)), columns=["x", "y"])
    demand = ks.load_demand(network, homes.assign(population=80, jobs=random.integers(0, 80, POINTS)))
    warm_up()
    start = time.perf_counter()
    ks.evaluate(plan, demand=demand, depart=DEPART)
    first = time.perf_counter() - start
    size = f"{network.node_count:,} junctions, {len(lines):,} lines and {POINTS:,} points"
    return size, first, after_an_edit(plan, demand), peak_megabytes()


def main() -> int:
    """Print the table, and return 1 if a figure misses its target."""
    folder = reference_folder(__doc__) / "porto_alegre"
    plan, cells = porto_alegre(folder)
    network = plan.network
    unit = yardstick(network)
    warm_up()
    missed = []

    def report(what: str, figure: float, target: float | None, units: str = "yardsticks") -> None:
        row(what, f"{figure:,.3g} {units}" if figure < 100 else f"{figure:,.0f} {units}", target or "")
        missed.append(target is not None and figure > target)

    def all_pairs(_: int) -> None:
        # A copy of the network has no walks kept with it.
        ks.travel_times(plan.edited(network=replace(network)), cells, minutes=60, depart=DEPART)

    print(f"The yardstick is {unit:.2f} s, and there are {core_count()} cores.")
    heading("Question", "Figure", "Target")
    matrix = median_seconds(all_pairs)
    report(f"{len(cells):,} x {len(cells):,} times within 60 minutes, with the walks", matrix / unit, MATRIX_TARGET)
    if python := os.environ.get("KSTEP_CAFEIN_PYTHON"):
        done = subprocess.run([python, "-c", CAFEIN, folder, f"{DAY} {DEPART}:00"], capture_output=True, check=True)
        report("The same by cafein, which takes no limit on a trip", float(done.stdout) / matrix, None, "times as long")
    centres = ks.load_demand(network, cells.drop(columns="id"))
    report("Access again after one line changes", after_an_edit(plan, centres) / unit, EDIT_TARGET)
    report(f"The same with {POINTS:,} points", after_an_edit(plan, scattered(network, cells)) / unit, None)
    origins = cells.nlargest(REPEATS + 1, "jobs")[["lon", "lat"]].to_numpy()
    rules = Assumptions(depart=DEPART)
    isochrone(plan, origins[-1], rules)
    seconds = median_seconds(lambda repeat: isochrone(plan, origins[repeat], rules))
    report("An isochrone from another point", seconds / unit, ISOCHRONE_TARGET)
    megabytes, error = in_new_process(with_many_points, folder)
    report(f"Peak memory with {POINTS:,} points", megabytes, MEGABYTES_TARGET, "MB")
    report(f"The error of merging them into at most {zones.MOST_POINTS:,} zones", error, ERROR_TARGET, "%")
    size, first, again, megabytes = in_new_process(ten_times_the_size)
    report(f"Access on a grid of {size}", first / unit, None)
    report("The same after one line changes", again / unit, None)
    report("Its peak memory", megabytes, MEGABYTES_TARGET, "MB")
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
