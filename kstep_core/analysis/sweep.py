"""The best route for each of several reaches."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from kstep_core.errors import InputError, NoRouteError
from kstep_core.methods import Shown
from kstep_core.network import Network
from kstep_core.result import Result
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.keywords import split_keywords
from kstep_core.solver.solve import Solver, solve_settings

K_MAX = 9
RADIUS_STEP = 100


class SweepResult(list[Result], Shown):
    """The list that `sweep` returns. Its table has a row for each walk, and its map shows all the routes.

    Parameters
    ----------
    routes
        The best route for each walk.

    Examples
    --------
    >>> import kstep_core as ks
    >>> ks.sweep(ks.load("helsinki"), [1, 2]).to_frame()[["k", "coverage"]].to_numpy().tolist()
    [[1, 30], [2, 64]]
    """

    def __init__(self, routes: Iterable[Result] = ()) -> None:
        super().__init__(routes)


def sweep(
    network: Network, ks: Iterable[int] | None = None, *, radii: Iterable[float] | None = None, **options: Any
) -> SweepResult:
    """Return the best route for each k in `ks`, or for each of `radii` in metres. With neither, k is 1 to 9.

    Parameters
    ----------
    network
        The streets.
    ks, radii
        The reaches to solve for, in hops or in metres.
    **options
        The other keywords of `solve`. One time limit covers the whole sweep, and the reaches that it leaves no time
        for get an unproven route. Cancelling ends the list early, with the best so far for the reach in hand.

    Returns
    -------
    SweepResult
        A list of the routes, in order. Reaches that are too short for a route to `serve` all it must are left out.

    Raises
    ------
    InputError, NoRouteError
        As `solve` does, or when both lists are given.

    Examples
    --------
    >>> import kstep_core as ks
    >>> [result.coverage for result in ks.sweep(ks.load("helsinki"), [1, 2, 3])]
    [30, 64, 95]
    """
    if (ks is not None and radii is not None) or options.keys() & {"k", "radius"}:
        raise InputError("A sweep runs over values of k or over radii. Give one list, and no single k or radius.")
    name, values = ("k", range(1, K_MAX + 1) if ks is None else ks) if radii is None else ("radius", radii)
    settings, run = split_keywords("sweep", network, options)
    reaches: list[dict[str, Any]] = [{"k": None, name: value} for value in values]
    questions = [replace(settings, **reach) for reach in reaches]
    return SweepResult(solve_each(network, questions, run))


def usual_sweep(settings: Settings) -> list[Settings]:
    """Return the settings at k = 1 to 9, or at 100 m to 900 m when they use a radius."""
    step = 1 if settings.radius is None else RADIUS_STEP
    return [settings.with_reach(step * index) for index in range(1, K_MAX + 1)]


def solve_each(
    network: Network, questions: Sequence[Settings], run: Run, solver: Solver = solve_settings
) -> Iterator[Result]:
    """Yield the best route for each of some settings, until they end or the run is cancelled.

    A short walk may leave no route that serves every place, where a longer one does. That is an error only if all do.
    """
    unserved, found = None, False
    for index, settings in enumerate(questions):
        try:
            yield solver(network, settings, run.part(f"Route {index + 1} of {len(questions)}", index, len(questions)))
            found = True
        except NoRouteError as error:
            if not settings.serve:
                raise
            unserved = error
        if run.cancelled:
            break
    if unserved and not found:
        raise unserved
