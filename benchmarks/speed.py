"""The solver's time in yardsticks and its peak memory, against the targets.

    python -m benchmarks.speed [FOLDER]

FOLDER holds ``urban_streets/`` and ``large/``. The exit status is 1 if an answer is wrong or a target is missed.
"""

import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, timed, yardstick
from kstep_core.sources.generators import grid

AHMEDABAD, ALEPPO, COQUIMBO = "urban_streets/ahmedabad.net", "large/aleppo.txt", "large/coquimbo.txt"
ALEPPO_COVERAGE = 1873
LONG_WALK = 40


class Case(NamedTuple):
    """Values of k to solve in turn, or none for 400 m, routes by length and population. `expected` is at k = `at`."""

    title: str
    network: str
    ks: tuple[int, ...]
    yardsticks: float
    megabytes: float
    expected: tuple[int, int] | None = None
    at: int = 5


CASES = (
    Case("Ahmedabad, k = 5", AHMEDABAD, (5,), 2, 400, (686, 76)),
    Case("Ahmedabad, k = 9", AHMEDABAD, (9,), 20, 500),
    Case("Ahmedabad, k = 1 to 9", AHMEDABAD, tuple(range(1, 10)), 25, 500, (686, 76)),
    Case("large/coquimbo.txt, k = 5", COQUIMBO, (5,), 0.1, 600, (1499, 256)),
    Case("Aleppo, k = 5", ALEPPO, (5,), 0.1, 1500, (ALEPPO_COVERAGE, 342)),
    Case("30 × 30 grid, k = 9", "grid", (9,), 100, 500, (693, 40), at=9),
    Case("La Serena centre, 400 m, by length, residents", "la-serena-centre", (), 10, 2000),
    Case("Coquimbo–La Serena, the same", "coquimbo-la-serena", (), 5, 2000),
)


def _measure(case: Case, folder: Path) -> tuple[int, float, float, float, bool]:
    network = (
        grid(30, 30)
        if case.network == "grid"
        else ks.load(folder / case.network if "/" in case.network else case.network)
    )
    if case.ks:
        seconds, results = timed(lambda fresh: ks.sweep(fresh, case.ks), network)
    else:
        demand = ks.load_demand(network, column="population")
        seconds, results = timed(partial(ks.sweep, radii=[400], route_by="length", demand=demand), network)
    answers = {result.k: (result.coverage, result.hops) for result in results}
    right = all(result.optimal for result in results) and case.expected in (None, answers.get(case.at))
    return network.node_count, seconds, peak_megabytes(), yardstick(network), right


def _cases(folder: Path) -> list[bool]:
    heading("Case", "Nodes", "Seconds", "Yardsticks", "Target", "Peak MB", "Target", "Verdict")
    verdicts = []
    for case in CASES:
        nodes, seconds, peak, unit, right = in_new_process(_measure, case, folder)
        verdicts.append(right and seconds <= case.yardsticks * unit and peak <= case.megabytes)
        verdict = "met" if verdicts[-1] else "MISSED" if right else "WRONG"
        row(
            case.title,
            f"{nodes:,}",
            f"{seconds:.3f}",
            f"{seconds / unit:.2g}",
            case.yardsticks,
            f"{peak:.0f}",
            case.megabytes,
            verdict,
        )
    return verdicts


def _command_seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def _ratios(folder: Path) -> list[bool]:
    """Each ratio comes from pairs taken back to back, so that a busy machine slows both sides alike."""
    aleppo, venice = ks.load(folder / ALEPPO), ks.load(folder / "urban_streets/venice.net")
    small = ("-m", "kstep_core", "solve", str(folder / "urban_streets/london.net"), "-k", "3")

    def gain(k: int, pairs: int) -> float:
        """Other work can only slow a run, so the quickest on each side is the steadiest."""
        runs = [[timed(partial(ks.solve, k=k, threads=n), aleppo, 1)[0] for n in (1, 2)] for _ in range(pairs)]
        return min(one for one, _ in runs) / min(two for _, two in runs)

    two_threads = gain(LONG_WALK, 5)
    closeness = timed(ks.closeness_central_path, venice)[0] / timed(partial(ks.solve, k=9), venice)[0]
    start_up = statistics.median(_command_seconds(*small) / _command_seconds("-c", "import numba") for _ in range(7))
    checks = [
        (f"Aleppo, k = {LONG_WALK}: two threads against one", f"{two_threads:.2f}", "at least 1.7", two_threads >= 1.7),
        ("Venice: closeness against k = 9", f"{closeness:.1f}", "at most 20", closeness <= 20),
        ("`kstep solve` on London against `import numba`", f"{start_up:.1f}", "at most 3", start_up <= 3),
    ]
    for limit, k, optimum in ((3, 5, ALEPPO_COVERAGE), (0.1, 5, ALEPPO_COVERAGE), (1, LONG_WALK, None)):
        seconds, result = timed(partial(ks.solve, k=k, time_limit=limit), aleppo, 1)
        near = "" if optimum is None else f"{result.coverage / optimum:.1%} of the optimum, "
        held = seconds <= limit + 0.5 and (optimum is None or result.upper_bound >= optimum)
        close = optimum is None or limit < 3 or result.coverage >= 0.99 * optimum
        checks.append(
            (
                f"Aleppo, k = {k}, limit {limit} s",
                f"{near}gap {result.gap:.1%}, {seconds:.2f} s",
                f"{limit + 0.5} s",
                held and close,
            )
        )
    heading("Check", "Measured", "Target", "Verdict")
    for *cells, met in checks:
        row(*cells, "met" if met else "MISSED")
    return [met for *_, met in checks]


if __name__ == "__main__":
    reference = reference_folder(__doc__)
    sys.exit(0 if all([*_cases(reference), *_ratios(reference)]) else 1)
