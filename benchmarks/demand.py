"""What 100,000 points of demand cost on Porto Alegre: placing them, and solving for them.

    python -m benchmarks.demand [FOLDER]

Every figure is a ratio of two times from one run. The exit status is 1 when a ratio is above its target.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row, timed
from kstep_core.geometry import coordinates, from_plane, to_plane

POINTS = 100_000
PLACING_TARGET = 5
SOLVING_TARGET = 10
REPEATS = 3


def write_homes(network: ks.Network, path: Path) -> None:
    """Write a table of homes that are scattered round the junctions, with one to five people each."""
    random = np.random.default_rng(0)
    junctions = to_plane(network, random.choice(coordinates(network), POINTS))
    xy = from_plane(network, junctions + random.normal(0, 60, (POINTS, 2)))
    table = np.column_stack((xy, random.integers(1, 6, POINTS)))
    np.savetxt(path, table, fmt="%.7f,%.7f,%d", header="lon,lat,population", comments="")


def report(work: str, seconds: float, base: str, base_seconds: float, target: float) -> bool:
    """Print one row, and return whether it meets its target."""
    ratio = seconds / base_seconds
    row(work, f"{seconds:.2f}", base, f"{base_seconds:.2f}", f"{ratio:.1f}", target, "yes" if ratio <= target else "NO")
    return ratio <= target


def main() -> int:
    """Run the comparisons."""
    streets = reference_folder(__doc__) / "porto_alegre" / "poa_osm.pbf"
    network = ks.load(streets)
    loading, _ = timed(lambda _: ks.load(streets), network, REPEATS)
    with TemporaryDirectory() as folder:
        write_homes(network, homes := Path(folder, "homes.csv"))
        placing, demand = timed(lambda fresh: ks.load_demand(fresh, homes), network, REPEATS)

    def solving(people: ks.Demand) -> float:
        return timed(lambda fresh: ks.solve(fresh, radius=400, route_by="length", demand=people), network, REPEATS)[0]

    heading("Work", "Seconds", "Against", "Seconds", "Ratio", "Target", "Met")
    by_node = replace(demand, points=None)
    met = [
        report(f"Placing {POINTS:,} points", placing, "Loading the streets", loading, PLACING_TARGET),
        report("A 400 m solve from the door", solving(demand), "Demand by node", solving(by_node), SOLVING_TARGET),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
