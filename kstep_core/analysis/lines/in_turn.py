"""Several routes, each the best for what the earlier ones leave."""

from collections.abc import Iterable
from dataclasses import replace

from kstep_core.errors import NoRouteError
from kstep_core.network import Network
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver


class Lines(list[Result]):
    """A list of routes.

    Attributes
    ----------
    exhausted
        Whether there are fewer than were asked for, and it is proven that no other could add anything.
    upper_bound
        For routes that were chosen together, what no set of that many covers more than, or None if that is not known.
    """

    def __init__(self, routes: Iterable[Result], *, exhausted: bool = False, upper_bound: float | None = None) -> None:
        super().__init__(routes)
        self.exhausted, self.upper_bound = exhausted, upper_bound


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
