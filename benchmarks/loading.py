"""How loading grows with a file's size, and how it compares with reading the same GeoParquet directly.

    python -m benchmarks.loading [--nodes 10000] [--repeats 3]

Every figure is a ratio of two times from one run. The comparison needs ``uploads/aleppo.parquet`` under the
folder that KSTEP_REFERENCE_DATA names. The exit status is 1 when a ratio is above its target.
"""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely

from kstep_core.sources.files import load

# Linear growth gives 10 and quadratic growth 100. Sorting and the processor's caches add a little.
GROWTH_TARGET = 15
BASELINE_TARGET = 5


def grid_streets(nodes: int) -> gpd.GeoDataFrame:
    """Return the streets of a square grid in shuffled order, each with a bend in it."""
    side = math.isqrt(nodes)
    numbers = np.arange(side * side).reshape(side, side)
    first = np.concatenate((numbers[:, :-1].ravel(), numbers[:-1].ravel()))
    second = np.concatenate((numbers[:, 1:].ravel(), numbers[1:].ravel()))
    xy = np.column_stack(np.divmod(numbers.ravel(), side)) * 0.001 + (10, 0)
    lines = shapely.linestrings(np.stack((xy[first], (xy[first] + xy[second]) / 2 + 0.0001, xy[second]), axis=1))
    streets = gpd.GeoDataFrame(
        {"u": first, "v": second, "length": 113.5, "name": "High Street"}, geometry=lines, crs=4326
    )
    return streets.sample(frac=1, random_state=0, ignore_index=True)


def grid_graph(streets: gpd.GeoDataFrame) -> nx.Graph:
    """Return the streets as a graph whose nodes have coordinates."""
    graph = nx.from_pandas_edgelist(streets, "u", "v", ["length", "name"])
    for column, end in (("u", 0), ("v", -1)):
        points = shapely.get_coordinates(shapely.get_point(streets.geometry, end)).tolist()
        graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in zip(streets[column], points, strict=True))
    return graph


WRITERS: dict[str, Callable[[gpd.GeoDataFrame, Path], object]] = {
    "edge list.txt": lambda streets, path: streets[["u", "v"]].to_csv(path, sep=" ", header=False, index=False),
    "table with WKT.csv": lambda streets, path: streets.to_csv(path, index=False),
    "graph.graphml": lambda streets, path: nx.write_graphml(grid_graph(streets), path),
    "node-link.json": lambda streets, path: path.write_text(json.dumps(nx.node_link_data(grid_graph(streets)))),
    "bare lines.geojson": lambda streets, path: streets[["geometry"]].to_file(path),
    "bare lines.shp": lambda streets, path: streets[["geometry"]].to_file(path),
    "from and to.gpkg": lambda streets, path: streets.to_file(path),
    "from and to.parquet": lambda streets, path: streets.to_parquet(path),
}


def best_seconds(one: Callable[[], object], other: Callable[[], object], repeats: int) -> list[float]:
    """Return the least time of each of two tasks. They take turns, so that a busy machine slows both."""
    best = [math.inf, math.inf]
    one()
    for _ in range(repeats):
        for index, task in enumerate((one, other)):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def baseline(path: Path) -> nx.Graph:
    """Read GeoParquet with GeoPandas, and build a NetworkX graph from its lines' ends."""
    lines = gpd.read_parquet(path).geometry.to_numpy()
    first, last = (map(tuple, shapely.get_coordinates(shapely.get_point(lines, end)).tolist()) for end in (0, -1))
    graph = nx.Graph()
    graph.add_edges_from(zip(first, last, strict=True))
    return graph


def report(label: str, seconds: list[float], target: float) -> bool:
    """Print one row, and return whether it meets its target."""
    ratio = seconds[1] / seconds[0]
    verdict = "" if ratio <= target else "  MISSED"
    print(f"{label:<22}{seconds[0]:>9.3f} s{seconds[1]:>9.3f} s{ratio:>8.1f}{target:>8}{verdict}", flush=True)
    return ratio <= target


def main() -> int:
    """Run both comparisons."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--nodes", type=int, default=10_000, help="nodes in the smaller file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    grids = [grid_streets(arguments.nodes * factor) for factor in (1, 10)]
    met = []
    print(f"{'edges':<22}{len(grids[0]):>11,}{len(grids[1]):>11,}{'ratio':>8}{'target':>8}")
    for name, write in WRITERS.items():
        with TemporaryDirectory() as folder:
            small, large = Path(folder) / f"small {name}", Path(folder) / f"large {name}"
            write(grids[0], small)
            write(grids[1], large)
            seconds = best_seconds(partial(load, small), partial(load, large), arguments.repeats)
        met.append(report(name, seconds, GROWTH_TARGET))
    aleppo = Path(os.environ.get("KSTEP_REFERENCE_DATA", "")) / "uploads" / "aleppo.parquet"
    if aleppo.is_file():
        print(f"\n{'':<22}{'baseline':>11}{'kstep':>11}")
        seconds = best_seconds(partial(baseline, aleppo), partial(load, aleppo), arguments.repeats)
        met.append(report(aleppo.name, seconds, BASELINE_TARGET))
    else:
        print("\nSkipped aleppo.parquet: KSTEP_REFERENCE_DATA does not name the folder of reference networks.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
