"""Bus lines, detours and lines chosen as a set: time in yardsticks and peak memory, against the targets.

    python -m benchmarks.bus [FOLDER]

FOLDER holds ``one_way/``, ``las_palmas/`` and ``porto_alegre/``. The exit status is 1 if an answer is wrong or a
target is missed.
"""

import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, timed, yardstick
from kstep_core.solver.warm_up import warm_up

TABLE, LAS_PALMAS, PORTO_ALEGRE = "one_way/edges.csv", "las_palmas/streets.osm.pbf", "porto_alegre/poa_osm.pbf"
MOST_MEGABYTES = 1000
MOST_GAP = 0.05
NEARLY = 0.99

_BY_LENGTH = {"radius": 400, "route_by": "length"}
_DETOUR = _BY_LENGTH | {"max_length": 10_000, "detour": 20}
_SET = _BY_LENGTH | {"max_length": 12_000}


class Case(NamedTuple):
    """The keywords of a question. On the table, residents are counted unless it is `closed`.

    An answer has to be proven, and equal to `exact` if that is known, unless it need only reach `at_least`.
    """

    title: str
    network: str
    options: dict[str, Any]
    yardsticks: float
    exact: int | None = None
    at_least: int | None = None
    lines: int = 1


def _bus_line(title: str, exact: int, **options: Any) -> Case:
    return Case(f"Bus line, {title}", TABLE, _BY_LENGTH | {"bus": True} | options, 1, exact)


CASES = (
    _bus_line("400 m", 85_963),
    _bus_line("400 m, up to 10 km", 82_686, max_length=10_000),
    _bus_line("800 m, up to 12 km", 161_923, radius=800, max_length=12_000),
    _bus_line("300 m, junctions", 623, radius=300, closed=True),
    Case("Las Palmas, bus line by time, 400 m", LAS_PALMAS, {"radius": 400, "closed": True, "bus": True}, 2),
    Case("Porto Alegre, the same", PORTO_ALEGRE, {"radius": 400, "closed": True, "bus": True}, 2),
    Case("20% detour, one bend, up to 10 km", TABLE, _DETOUR, 10, exact=109_460),
    Case("The same with six bends", TABLE, _DETOUR | {"bends": 6}, 10, at_least=math.ceil(NEARLY * 115_773)),
    Case("Three lines together, up to 12 km", TABLE, _SET, 10, at_least=272_057, lines=3),
    Case("Six lines together, up to 12 km", TABLE, _SET, 10, at_least=458_871, lines=6),
)


class _Measured(NamedTuple):
    coverage: float
    gap: float
    proven: bool
    seconds: float
    megabytes: float
    yardstick: float


def _measure(case: Case, folder: Path) -> _Measured:
    path, options = folder / case.network, dict(case.options)
    network = (
        ks.load(path, nodes=path.with_name("nodes.csv")) if case.network == TABLE else ks.load(path, network_type="bus")
    )
    if not options.get("closed"):
        options["demand"] = ks.load_demand(network, column="population")
    warm_up(bus="bus" in options, detours="detour" in options)
    repeats = 5 if "bus" in options else 1
    seconds, lines = timed(
        lambda fresh: ks.solve_lines(fresh, case.lines, together=case.lines > 1, **options), network, repeats
    )
    coverage = sum(line.coverage for line in lines)
    gap = 1 - coverage / (lines.upper_bound or lines[0].upper_bound)
    return _Measured(coverage, gap, lines[0].optimal, seconds, peak_megabytes(), yardstick(network))


def _check(case: Case, folder: Path) -> bool:
    found = in_new_process(_measure, case, folder)
    right = case.at_least is not None or (found.proven and case.exact in (None, found.coverage))
    good = found.coverage >= (case.at_least or 0) and (case.lines == 1 or found.gap < MOST_GAP)
    met = right and good and found.seconds <= case.yardsticks * found.yardstick and found.megabytes < MOST_MEGABYTES
    wanted = f"at least {case.at_least:,}" if case.at_least else f"{case.exact:,}" if case.exact else "proven"
    row(
        case.title,
        f"{found.coverage:,}",
        wanted,
        f"{found.gap:.1%}",
        f"{found.seconds:.2f}",
        f"{found.seconds / found.yardstick:.2g}",
        case.yardsticks,
        f"{found.megabytes:.0f}",
        "met" if met else "MISSED" if right else "WRONG",
    )
    return met


if __name__ == "__main__":
    reference = reference_folder(__doc__)
    heading("Case", "Coverage", "Target", "Gap", "Seconds", "Yardsticks", "Target", "Peak MB", "Verdict")
    verdicts = [_check(case, reference) for case in CASES]
    sys.exit(0 if all(verdicts) else 1)
