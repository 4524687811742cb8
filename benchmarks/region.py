"""How a solve grows from one city to sixteen, and how promptly it stops.

    python -m benchmarks.region [FOLDER]

FOLDER holds ``uploads/aleppo.parquet`` and ``one_way/``. The exit status is 1 if an answer is not proven or a target
is missed.
"""

import math
import statistics
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, timed, yardstick
from benchmarks.mirrors import mirrored
from kstep_core.solver.warm_up import warm_up

ALEPPO = "uploads/aleppo.parquet"
BY_HOPS: dict[str, Any] = {"k": 5}
LOCAL: dict[str, Any] = {"radius": 400, "route_by": "length", "max_length": 10_000}
ABOUT_LINEAR = 6
"""Four copies may take this many times as long as one. Quadratic growth would give 16."""

_ROUNDS = 3
_LIMITS_TRIED = 12


class Check(NamedTuple):
    """A figure that must not exceed its target, and what it was worked out from."""

    title: str
    figure: float
    target: float
    detail: str


def _proven_in(network: ks.Network, options: dict[str, Any], repeats: int = 1) -> float:
    seconds, result = timed(partial(ks.solve, **options), network, repeats)
    return seconds if result.optimal else math.inf


def _growth(title: str, city: ks.Network, region: ks.Network, options: dict[str, Any], target: float) -> Check:
    """The two take turns, so that a busy machine slows both alike."""
    pairs = [(_proven_in(city, options, 3), _proven_in(region, options)) for _ in range(_ROUNDS)]
    one, many = map(statistics.median, zip(*pairs, strict=True))
    return Check(title, statistics.median(b / a for a, b in pairs), target, f"{many:.2f} s against {one:.2f} s")


def _overrun(title: str, network: ks.Network, options: dict[str, Any], span: float) -> Check:
    limits = np.linspace(0, span, _LIMITS_TRIED + 1)[1:].tolist()
    late = [timed(partial(ks.solve, time_limit=limit, **options), network, 1)[0] - limit for limit in limits]
    return Check(f"{title}: seconds past a time limit", max(late), 0.5, f"the worst of {len(late)}, up to {span:g} s")


def _peak(folder: Path, options: dict[str, Any]) -> float:
    region = mirrored(ks.load(folder / ALEPPO), 4)
    ks.solve(region, **options)
    return peak_megabytes()


def _report(check: Check) -> bool:
    met = check.figure <= check.target
    figure = f"{check.figure:,.0f}" if check.figure >= 100 else f"{check.figure:.3g}"
    row(check.title, figure, f"{check.target:,g}", check.detail, "met" if met else "MISSED")
    return met


def _run(folder: Path) -> list[bool]:
    warm_up()
    city, town = ks.load(folder / ALEPPO), ks.load(folder / "one_way/edges.csv", nodes=folder / "one_way/nodes.csv")
    region, cities, towns = mirrored(city, 4), mirrored(city, 2), mirrored(town, 2)
    long_walk, unit = _proven_in(city, {"radius": 800, "route_by": "length"}, 3), yardstick(city)
    bus, bend = LOCAL | {"bus": True, "max_length": 5000}, LOCAL | {"detour": 20, "max_length": 3000}
    by_time = {"radius": 400, "bus": True, "max_length": 3000}
    checks = [
        partial(_growth, "16 cities against one, 400 m, by length, up to 10 km", city, region, LOCAL, 20),
        partial(_growth, "16 cities against one, k = 5", city, region, BY_HOPS, 40),
        partial(_growth, "4 towns against one, a bus line by length, up to 5 km", town, towns, bus, ABOUT_LINEAR),
        partial(_growth, "4 cities against one, a bus line by time, up to 3 km", city, cities, by_time, ABOUT_LINEAR),
        partial(_growth, "4 towns against one, one bend, 20%, up to 3 km", town, towns, bend, ABOUT_LINEAR),
        partial(Check, "Aleppo, 800 m, by length: yardsticks", long_walk / unit, 0.06, f"{long_walk:.2f} s"),
        partial(_overrun, "16 cities, k = 5", region, BY_HOPS, 4),
        partial(_overrun, "16 cities, 400 m", region, LOCAL, 6),
        partial(_overrun, "Aleppo, a bus line", city, {"radius": 400, "bus": True}, 3),
        partial(_overrun, "4 cities, a bus line", cities, by_time, 12),
        partial(_overrun, "Aleppo, one bend", city, LOCAL | {"detour": 20}, 4),
    ]
    heading("Check", "Measured", "At most", "From", "Verdict")
    verdicts = [_report(check()) for check in checks]
    peaks = [in_new_process(_peak, folder, options) for options in (BY_HOPS, LOCAL)]
    return [
        *verdicts,
        _report(Check("16 cities: peak MB", max(peaks), 1500, "{:,.0f} at k = 5, {:,.0f} at 400 m".format(*peaks))),
    ]


if __name__ == "__main__":
    sys.exit(0 if all(_run(reference_folder(__doc__))) else 1)
