"""The searches that planners wait for, and those on social networks: their times against the targets.

    python -m benchmarks.searches [FOLDER] [--only NAME ...]

FOLDER holds ``uploads/aleppo.parquet``, ``porto_alegre/`` and ``one_way/``. The exit status is 1 if an answer is wrong
or a target is missed.
"""

import argparse
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

import kstep_core as ks
from benchmarks.common import heading, row, timed, yardstick
from kstep_core.solver.warm_up import warm_up
from kstep_core.sources import generators

BENT_COVERAGE = 104_860
MOST_GAP = 0.05

_FIRST_ROUTE = "import kstep_core as ks; ks.solve(ks.load('nauru'), 2)"
# On one core, with every function turned into machine code by itself, and with the kernels of large networks too.
_PLAIN_FIRST_ROUTE = f"""
from kstep_core.runtime import linking
linking.linking_options = dict
from kstep_core.solver.undirected import search
search.compile_on_two_cores = lambda: None
from kstep_core.solver.warm_up import warm_up
warm_up(bus=False, detours=False, rare=False)
from kstep_core.solver.undirected.compiling import compile_for_large_networks
compile_for_large_networks()
{_FIRST_ROUTE}"""


class Measured(NamedTuple):
    """A time, the seconds of the unit that its target is in, and whether the answer is what it should be."""

    title: str
    answer: str
    seconds: float
    unit: float
    target: float
    right: bool


def _proven(title: str, network: ks.Network, target: float, **options: Any) -> Measured:
    seconds, result = timed(partial(ks.solve, **options), network, 1)
    return Measured(title, f"{result.coverage:,}", seconds, yardstick(network), target, result.optimal)


def _bus_line(folder: Path) -> Iterator[Measured]:
    aleppo = ks.load(folder / "uploads/aleppo.parquet")
    yield _proven(
        "Aleppo, a bus line by time, 400 m, up to 10 km", aleppo, 0.05, radius=400, bus=True, max_length=10_000
    )


def _set(folder: Path) -> Iterator[Measured]:
    network = ks.load(folder / "porto_alegre/poa_osm.pbf", network_type="bus")
    with TemporaryDirectory() as scratch:
        centres = Path(scratch, "centres.csv")  # Without their ids, cells are not spread out.
        pd.read_csv(folder / "porto_alegre/poa_hexgrid.csv").drop(columns="id").to_csv(centres, index=False)
        demand = ks.load_demand(network, centres, column="population")
    solve = partial(ks.solve_lines, lines=4, together=True, radius=400, bus=True, demand=demand)
    seconds, lines = timed(solve, network, 1)
    coverage = sum(line.coverage for line in lines)
    assert lines.upper_bound is not None
    gap = 1 - coverage / lines.upper_bound
    title = "Porto Alegre, four bus lines together, 400 m"
    yield Measured(title, f"{coverage:,}, gap {gap:.1%}", seconds, yardstick(network), 6, gap < MOST_GAP)


def _hubs(_: Path) -> Iterator[Measured]:
    yield _proven("Barabási–Albert, 10,000 nodes, k = 3", generators.barabasi_albert(10_000, 1), 5, k=3)
    yield _proven("Social, 3,783 nodes, k = 3", generators.social(3783, 1), 12, k=3)


def _sweeps(_: Path) -> Iterator[Measured]:
    """Nine solves may take three times what one at k = 3 may on a network with hubs."""
    networks = {
        "Watts–Strogatz, 5,000 nodes": (generators.watts_strogatz(5000, 0.1, 1), 15),
        "Barabási–Albert, 5,000 nodes": (generators.barabasi_albert(5000, 1), 15),
        "Social, 3,783 nodes": (generators.social(3783, 1), 36),
    }
    for name, (network, target) in networks.items():
        seconds, results = timed(lambda fresh: ks.sweep(fresh, range(1, 10)), network, 1)
        answer = f"{results[0].coverage:,} to {results[-1].coverage:,}"
        proven = all(result.optimal for result in results)
        yield Measured(f"{name}, k = 1 to 9", answer, seconds, yardstick(network), target, proven)


def _bends(folder: Path) -> Iterator[Measured]:
    network = ks.load(folder / "one_way/edges.csv", nodes=folder / "one_way/nodes.csv")
    options: dict[str, Any] = {"radius": 400, "route_by": "length", "detour": 30, "bends": 4, "max_length": 8000}
    jobs = ks.load_demand(network, column="jobs")
    reached = threading.Event()

    def watch(step: ks.Progress) -> None:
        if step.best and step.best.coverage >= BENT_COVERAGE:
            reached.set()

    warm_up()
    start = time.perf_counter()
    coverage = ks.solve(replace(network), demand=jobs, progress=watch, cancel=reached, **options).coverage
    seconds = time.perf_counter() - start
    title = f"Four bends, jobs, 30% detour, up to 8 km: until {BENT_COVERAGE:,}"
    yield Measured(title, f"{coverage:,}", seconds, yardstick(network), 3, coverage >= BENT_COVERAGE)


def _seconds_with_no_cache(code: str) -> float:
    with TemporaryDirectory() as cache:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        return time.perf_counter() - start


def _first_route(_: Path) -> Iterator[Measured]:
    seconds, plain = map(_seconds_with_no_cache, (_FIRST_ROUTE, _PLAIN_FIRST_ROUTE))
    yield Measured("The first route after a new install, against plain compiling", "", seconds, plain, 0.5, True)


ROWS: dict[str, Callable[[Path], Iterator[Measured]]] = {
    "bus": _bus_line,
    "set": _set,
    "hubs": _hubs,
    "sweeps": _sweeps,
    "bends": _bends,
    "install": _first_route,
}


def _report(found: Measured) -> bool:
    met = found.right and found.seconds <= found.target * found.unit
    verdict = "met" if met else "MISSED" if found.right else "WRONG"
    row(found.title, found.answer, f"{found.seconds:.2f}", f"{found.seconds / found.unit:.2g}", found.target, verdict)
    return met


def main() -> int:
    """Measure the rows that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("KSTEP_REFERENCE_DATA"))
    parser.add_argument("--only", nargs="+", choices=ROWS, default=list(ROWS))
    options = parser.parse_args()
    if options.folder is None or not options.folder.is_dir():
        parser.error("name the folder of reference networks, or set KSTEP_REFERENCE_DATA")
    heading("Case", "Answer", "Seconds", "Yardsticks", "Target", "Verdict")
    verdicts = [_report(found) for name in options.only for found in ROWS[name](options.folder)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
