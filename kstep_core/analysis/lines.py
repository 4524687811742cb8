"""Several routes, each the best for what the earlier ones leave."""

from dataclasses import replace
from typing import Any, NamedTuple

from kstep_core.network import Network
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings, whole_number
from kstep_core.solver.solve import Solver, solve_settings, split_keywords


class Lines(NamedTuple):
    """Some routes. `exhausted` says that there are fewer than were asked for, and that no other could add anything."""

    results: list[Result]
    exhausted: bool = False


def solve_lines(network: Network, lines: int, **options: Any) -> list[Result]:
    """Return several routes, where each one's `coverage` is what it adds to the earlier ones.

    Each is proven best for what is left, but the set is not proven best as a whole.

    Parameters
    ----------
    network
        The streets.
    lines
        How many routes are wanted.
    **options
        The keywords of `solve`. One time limit covers all the lines.

    Returns
    -------
    list of Result
        The routes. The list ends early when no route of any length would add anything, or when time runs out.

    Raises
    ------
    InputError, NoRouteError
        As `solve` does.

    Examples
    --------
    >>> import kstep_core as ks
    >>> first, second = ks.solve_lines(ks.load("nauru"), 2, k=2)
    >>> first.coverage, second.coverage <= first.coverage
    (50, True)
    """
    return best_lines(network, lines, *split_keywords(options)).results


def best_lines(network: Network, count: int, settings: Settings, run: Run, solver: Solver = solve_settings) -> Lines:
    """Return the routes of `solve_lines`."""
    whole_number("The number of lines", count, least=1, option="lines")
    lines = [solver(network, settings, run)]
    while len(lines) < count and not run.over:
        settings = after_line(settings, lines[-1])
        line = solver(network, settings, run.part(f"Line {len(lines) + 1}", len(lines), count))
        if not line.coverage or not line.hops:
            return Lines(lines, exhausted=line.optimal)
        lines.append(line)
    return Lines(lines)


def after_line(settings: Settings, line: Result) -> Settings:
    """Return the settings with all that a line reaches counted as served."""
    nodes = tuple(tuple(course.nodes.tolist()) for course in footprint_of(line).courses)
    return replace(settings, earlier=(*settings.earlier, nodes))
