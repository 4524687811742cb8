"""What each number of lines covers."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from kstep_core.analysis.lines.choosing import best_lines
from kstep_core.network import Network
from kstep_core.result import Result
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver


class SetPoint(NamedTuple):
    """What some number of lines cover, and what no set of that many can beat, if that is known."""

    lines: int
    coverage: float
    bound: float | None = None


def line_by_line(lines: Sequence[Result]) -> list[SetPoint]:
    """Return what the first of some lines covers, then the first two, and so on."""
    return [SetPoint(count, total) for count, total in enumerate(accumulate(line.coverage for line in lines), 1)]


def smaller_sets(network: Network, count: int, settings: Settings, run: Run, solver: Solver) -> Iterator[SetPoint]:
    """Yield the best set found of each number of lines below `count`. None need be a part of the next."""
    for size in range(1, count):
        step = run.part(f"The best set of {size}", size - 1, count - 1)
        lines = best_lines(network, size, settings, step, solver, together=size > 1)
        if run.over:
            return
        bound = lines.upper_bound if size > 1 else lines[0].upper_bound
        yield SetPoint(size, sum(line.coverage for line in lines), bound)
