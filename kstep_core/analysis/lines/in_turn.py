"""Several routes by the greedy rule: each is the best for what the earlier ones leave."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

from kstep_core.errors import NoRouteError
from kstep_core.methods import Shown, notebook
from kstep_core.network import Network
from kstep_core.plan import Plan
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver


class Lines(list[Result], Shown):
    """The list of routes that `solve_lines` returns. Its table has a row for each, and its map shows them all.

    Parameters
    ----------
    routes
        The items of the list. Each one's `coverage` is what it adds to those before it.

    Attributes
    ----------
    exhausted
        Whether there are fewer than were asked for, and it is proven that no other could add anything.
    upper_bound
        For routes that were chosen together, what no set of that many covers more than, or None if that is not known.
    wanted, together
        How many were asked for, and whether they were chosen as a set.

    Examples
    --------
    >>> import kstep_core as ks
    >>> lines = ks.solve_lines(ks.load("nauru"), 2, radius=400, bus=True)
    >>> len(lines.to_frame()), [line.name for line in lines.to_plan().lines]
    (2, ['1', '2'])
    """

    def __init__(
        self,
        routes: Iterable[Result],
        *,
        exhausted: bool = False,
        upper_bound: float | None = None,
        wanted: int | None = None,
        together: bool = False,
    ) -> None:
        super().__init__(routes)
        self.exhausted = exhausted
        self.upper_bound = upper_bound
        self.wanted = wanted or len(self)
        self.together = together

    def with_stops(self, min_spacing: float = 300, max_spacing: float = 600, **options: Any) -> "Lines":
        """Return the routes with the best stops on each, as `Result.with_stops` does."""
        placed = copy(self)
        placed[:] = notebook("questions").with_stops(self, (min_spacing, max_spacing), options)
        return placed

    def to_plan(self, **service: Any) -> Plan:
        """Return a plan of the routes, with its lines numbered from 1. The keywords are those of `Result.to_plan`."""
        return notebook("questions").to_plan(self, service)


def lines_in_turn(network: Network, count: int, settings: Settings, run: Run, solver: Solver) -> Lines:
    """Return up to `count` routes. It ends early when no route of any length adds anything, or the run is over."""
    lines = [solver(network, settings, run)]
    while len(lines) < count and not run.over:
        settings = after_line(settings, lines[-1])
        try:
            line = solver(network, settings, run.part(f"Line {len(lines) + 1}", len(lines), count))
        except NoRouteError:  # Nothing that serves the same places as the first was found.
            break
        if not line.coverage or not line.hops:
            return Lines(lines, exhausted=line.optimal or not line.total)
        lines.append(line)
    return Lines(lines)


def after_line(settings: Settings, line: Result) -> Settings:
    """Return the settings with all that a line reaches counted as served."""
    nodes = tuple(tuple(course.nodes.tolist()) for course in footprint_of(line).courses)
    return replace(settings, earlier=(*settings.earlier, nodes))
