"""The one way in to several routes."""

from typing import Any

from kstep_core.analysis.lines.in_turn import Lines, lines_in_turn
from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.run import Run
from kstep_core.settings import Settings, whole_number
from kstep_core.solver.keywords import split_keywords
from kstep_core.solver.solve import Solver, solve_settings

MOST_TOGETHER = 12


def solve_lines(network: Network, lines: int, *, together: bool = False, **options: Any) -> Lines:
    """Return several routes, where each one's `coverage` is what it adds to the earlier ones.

    Chosen one after another, each is proven best for what is left, but the set is not proven best as a whole.

    Parameters
    ----------
    network
        The streets.
    lines
        How many routes are wanted.
    together
        Choose up to 12 routes as a set, which never covers less. The list's `upper_bound` is then what no set of that
        many can beat, or None with detours that are not proven.
    **options
        The keywords of `solve`. One time limit covers all the lines.

    Returns
    -------
    Lines
        A list of the routes. It ends early when no route of any length would add anything, or when time runs out.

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
    >>> pair = ks.solve_lines(ks.load("nauru"), 2, k=2, together=True)
    >>> first.coverage + second.coverage <= sum(line.coverage for line in pair) <= pair.upper_bound
    True
    """
    found = best_lines(network, lines, *split_keywords("solve_lines", network, options), together=together)
    return Lines(found, exhausted=found.exhausted, upper_bound=found.upper_bound, wanted=lines, together=together)


def best_lines(
    network: Network,
    count: int,
    settings: Settings,
    run: Run,
    solver: Solver = solve_settings,
    *,
    together: bool = False,
) -> Lines:
    """Return the routes of `solve_lines`."""
    whole_number("The number of lines", count, least=1, option="lines")
    if not together:
        return lines_in_turn(network, count, settings, run, solver)
    if count > MOST_TOGETHER:
        raise InputError(f"Up to {MOST_TOGETHER} lines can be chosen together, not {count}.", option="together")
    from kstep_core.analysis.lines.together import lines_together

    return lines_together(network, count, settings, run, solver)
