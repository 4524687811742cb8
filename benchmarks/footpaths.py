"""Ten footpaths to the stops of Las Palmas, and how the time grows with the city.

    python -m benchmarks.footpaths [FOLDER]

FOLDER holds ``las_palmas/``. The time includes reading the obstacles from the extract. The exit status is 1 on a miss.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row, timed, yardstick
from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish

PATHS = 10
MOST_YARDSTICKS = 3
TRIAL_GAIN = 5700
LEAST_SHARE_OF_TRIAL = 0.95
SIDES = (60, 120, 240)
MOST_EXPONENT = 1.25

_BLOCK_METRES = 70
_BLOCKS_BETWEEN_STOPS = 8


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def _las_palmas(folder: Path) -> bool:
    network = ks.load(folder / "streets.osm.pbf")
    people = ks.load_demand(network, folder / "cells.csv", column="population")
    stops = ks.load_stops(network, folder / "gtfs.zip")
    ks.footpaths(ks.load("nauru"), 2)  # Loads the kernels and the libraries.
    seconds, result = timed(lambda fresh: ks.footpaths(fresh, PATHS, demand=people, existing=stops), network, 3)
    ratio = seconds / yardstick(network)
    met = ratio <= MOST_YARDSTICKS and result.gain >= LEAST_SHARE_OF_TRIAL * TRIAL_GAIN
    heading("City", "Candidates", "Length", "Gain", "Bound", "Seconds", "Yardsticks", "Target", "Verdict")
    figures = f"{result.candidates.count:,}", f"{result.length_m:.0f} m", f"{result.gain:,}", f"{result.upper_bound:,}"
    target = f"{MOST_YARDSTICKS} yardsticks, and about {TRIAL_GAIN:,} people"
    row("Las Palmas", *figures, f"{seconds:.2f}", f"{ratio:.2f}", target, _verdict(met))
    return met


def _suburb(side: int) -> tuple[ks.Network, ks.Demand, ks.ExistingStops]:
    """Return a jittered grid that lacks a third of its streets, with people at each junction and a lattice of stops."""
    random = np.random.default_rng(side)
    nodes = np.arange(side * side).reshape(side, side)
    xy = _BLOCK_METRES * (np.argwhere(nodes >= 0) + random.uniform(-0.2, 0.2, (side * side, 2)))
    along_rows = np.column_stack((nodes[:, :-1].ravel(), nodes[:, 1:].ravel()))
    grid = np.concatenate((along_rows, np.column_stack((nodes[:-1].ravel(), nodes[1:].ravel()))))
    links = sparse.coo_array((random.uniform(1, 2, len(grid)), grid.T), shape=(side * side,) * 2)
    tree = np.column_stack(sparse.csgraph.minimum_spanning_tree(links).nonzero())
    edges = np.unique(np.concatenate((np.sort(tree), grid[random.random(len(grid)) < 1 / 3])), axis=0)
    metres = np.linalg.norm(xy[edges[:, 0]] - xy[edges[:, 1]], axis=1)
    network = finish(Draft(ids=list(map(str, range(side * side))), edges=edges, metres=metres, xy=xy), "Suburb")
    assert network.xy is not None
    called = nodes[::_BLOCKS_BETWEEN_STOPS, ::_BLOCKS_BETWEEN_STOPS].ravel().astype(np.int32)
    stops = ks.ExistingStops(network.xy[called], ("Stop",) * len(called), called)
    return network, ks.Demand("people", random.integers(0, 60, side * side).astype(float)), stops


def _seconds_for(side: int) -> float:
    network, people, stops = _suburb(side)
    seconds, result = timed(lambda fresh: ks.footpaths(fresh, PATHS, demand=people, existing=stops), network, 3)
    row(
        f"{network.node_count:,}",
        f"{result.candidates.count:,}",
        f"{result.gain:,}",
        f"{result.gap:.1%}",
        f"{seconds:.2f}",
    )
    return seconds


def _growth() -> bool:
    heading("Junctions", "Candidates", "Gain", "Gap", "Seconds")
    times = [_seconds_for(side) for side in SIDES]
    exponent = np.polyfit(np.log(np.square(SIDES)), np.log(times), 1)[0]
    met = bool(exponent <= MOST_EXPONENT)
    print(f"\nTime grows as the junctions to the power {exponent:.2f}, against {MOST_EXPONENT}: {_verdict(met)}.")
    return met


if __name__ == "__main__":
    verdicts = [_las_palmas(reference_folder(__doc__) / "las_palmas"), _growth()]
    sys.exit(0 if all(verdicts) else 1)
