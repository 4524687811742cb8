"""The paper's city tables, reproduced, and our solver timed beside Algorithm 1.

    python -m benchmarks.paper [FOLDER]

FOLDER holds the Urban Streets ``CITY.net`` files and ``published.csv``, itself or in ``urban_streets/``.
The exit status is 1 on a mismatch other than the known misprint, or if the speed-up on London is under 1,000.
"""

import csv
import sys
import time
from functools import partial
from itertools import groupby
from pathlib import Path

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row, timed
from kstep_core.analysis.paper import measures
from kstep_core.analysis.paper.algorithm1 import Algorithm1, plain_graph
from kstep_core.run import Run

RACE_K, RACE_NODES, LONDON_TARGET = 3, 550, 1000
MISPRINT = ("venice", "shortest_path_ratio")


def _tables(folder: Path, published: list[dict[str, str]]) -> bool:
    mismatches = []

    def cell(expected: dict[str, str], column: str, found: float) -> str:
        if found == float(expected[column]):
            return f"{found:g}"
        mismatches.append((expected["city"], column))
        return f"**{found:g} ≠ {expected[column]}**"

    ks_shown = sorted({line["k"] for line in published})
    heading(
        "City",
        "Nodes",
        "Diameter",
        "Paths a pair",
        *(f"k = {k}" for k in ks_shown),
        "Seconds",
        "The paper's, on other hardware",
    )
    for city, group in groupby(published, lambda line: line["city"]):
        lines, network = list(group), ks.load(folder / f"{city}.net")
        seconds, results = timed(partial(ks.sweep, ks=[int(line["k"]) for line in lines]), network, 1)
        cells = [
            cell(lines[0], "nodes", network.node_count),
            cell(lines[0], "diameter", measures.diameter(network)),
            cell(lines[0], "shortest_path_ratio", round(measures.shortest_path_ratio(network, Run()) or 0, 2)),
        ]
        for line, result in zip(lines, results, strict=True):
            diametral = measures.best_diametral_route(network, int(line["k"]), Run())
            found = {
                "coverage": result.coverage,
                "hops": result.hops,
                "diametral_coverage": diametral.coverage if diametral else 0,
            }
            cells.append(" / ".join(cell(line, column, value) for column, value in found.items()))
        row(city, *cells, f"{seconds:.3f}", f"{sum(float(line['published_seconds']) for line in lines):,.1f}")
    print(f"\nEach k gives coverage / hops / the best diametral route's coverage. Mismatches: {mismatches or 'none'}.")
    return set(mismatches) <= {MISPRINT}


def _race(folder: Path, published: list[dict[str, str]]) -> bool:
    heading(f"City, k = {RACE_K}", "Nodes", "Algorithm 1, seconds", "kstep, seconds", "Times faster", "Same answer")
    passed = True
    for line in published:
        if int(line["k"]) != RACE_K or int(line["nodes"]) > RACE_NODES:
            continue
        network = ks.load(folder / f"{line['city']}.net")
        start = time.perf_counter()
        reference = Algorithm1(plain_graph(network), RACE_K).best()
        slow = time.perf_counter() - start
        fast, result = timed(partial(ks.solve, k=RACE_K), network)
        same = (reference.coverage, len(reference.path) - 1) == (result.coverage, result.hops)
        passed &= same and (line["city"] != "london" or slow / fast >= LONDON_TARGET)
        row(line["city"], line["nodes"], f"{slow:.2f}", f"{fast:.4f}", f"{slow / fast:,.0f}", "yes" if same else "NO")
    return passed


if __name__ == "__main__":
    given = reference_folder(__doc__)
    cities = given / "urban_streets" if (given / "urban_streets").is_dir() else given
    if not (cities / "published.csv").is_file():
        sys.exit(f"{cities} has no published.csv to compare with. docs/benchmarks.md gives its columns.")
    table = list(csv.DictReader((cities / "published.csv").read_text().splitlines()))
    sys.exit(0 if all([_tables(cities, table), _race(cities, table)]) else 1)
