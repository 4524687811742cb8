"""Running times against two cities' timetables: at the default speeds, and at speeds fitted to the other lines.

    python -m benchmarks.timetables [FOLDER]

FOLDER holds ``las_palmas/`` and ``porto_alegre/``. Errors are medians over the directions of the bus lines. The exit
status is 1 if the default speeds are 25% out on the lines that lie whole within the extract, if fitted speeds are 15%
out on all lines when each is left out of the fit, or if a fit on Porto Alegre takes longer than the yardstick.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kstep_core as ks
from benchmarks.common import heading, reference_folder, row, timed, yardstick
from kstep_core.demand.gtfs.feed import read_feeds
from kstep_core.demand.gtfs.lines import feed_plan
from kstep_core.evaluation.speed_fit import SpeedFit, fit_speeds
from kstep_core.units import SECONDS_PER_HOUR


class City(NamedTuple):
    """A city's files, the hours to fit, and the most yardsticks that a fit may take."""

    name: str
    streets: str
    feed: str
    hours: tuple[int, ...]
    most_yardsticks: float = np.inf


CITIES = (
    City("Las Palmas", "las_palmas/streets.osm.pbf", "las_palmas/gtfs.zip", (8, 12, 18)),
    City("Porto Alegre", "porto_alegre/poa_osm.pbf", "porto_alegre/poa_eptc.zip", (12, 13, 15), 1.0),
)
MOST_DEFAULT_ERROR = 0.25
MOST_FITTED_ERROR = 0.15
_WHOLE_SHARE = 0.9


def _verdicts(city: City, folder: Path) -> Iterator[bool]:
    network = ks.load(folder / city.streets, network_type="bus")
    today = feed_plan(read_feeds(network, folder / city.feed))
    unit = yardstick(network)
    for hour in city.hours:

        def work(fresh: ks.Network, hour: int = hour) -> SpeedFit | None:
            return fit_speeds(today.edited(network=fresh), hour * SECONDS_PER_HOUR)

        work(network)  # Compiles the matching.
        seconds, fit = timed(work, network)
        assert fit is not None
        is_whole = np.array(fit.matched_shares) > _WHOLE_SHARE
        default_on_whole = np.median(np.abs(fit.default_errors)[is_whole])
        is_accurate = default_on_whole < MOST_DEFAULT_ERROR and fit.error < MOST_FITTED_ERROR
        met = is_accurate and seconds <= city.most_yardsticks * unit
        row(
            city.name,
            f"{hour:02}:00",
            f"{fit.lines} of {len(today.running_lines)}",
            f"{default_on_whole:.1%}",
            f"{fit.default_error:.1%}",
            f"{np.median(fit.default_errors):+.0%}",
            f"{fit.error:.1%}",
            f"{np.median(fit.errors):+.0%}",
            f"{np.quantile(np.abs(fit.errors), 0.9):.0%}",
            f"{np.median(np.abs(fit.round_trip_errors)):.1%}",
            f"{seconds / unit:.2f}",
            "met" if met else "MISSED",
        )
        yield met


if __name__ == "__main__":
    folder = reference_folder(__doc__)
    heading(
        "City",
        "Hour",
        "Lines used",
        "Default error, whole lines",
        "Default error, all lines",
        "Default bias",
        "Held-out error",
        "Held-out bias",
        "Its 90th percentile",
        "Held-out error, round trips",
        "Yardsticks",
        "Verdict",
    )
    verdicts = [met for city in CITIES for met in _verdicts(city, folder)]
    sys.exit(0 if all(verdicts) else 1)
