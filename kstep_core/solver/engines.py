"""The search engines, and which one a problem needs.

Each is imported only when it is first wanted, so that a plain solve starts without loading the others.
"""

from collections.abc import Callable

from kstep_core.solver.problem import Problem
from kstep_core.solver.search import Search


def _direct() -> type[Search]:
    from kstep_core.solver.undirected.search import DirectSearch

    return DirectSearch


def _bus() -> type[Search]:
    from kstep_core.solver.bus.search import LineSearch

    return LineSearch


def _detours() -> type[Search]:
    from kstep_core.solver.detours.search import DetourSearch

    return DetourSearch


ENGINES: dict[str, Callable[[], type[Search]]] = {"direct": _direct, "bus": _bus, "detours": _detours}
"""Each name has the function that imports its search."""


def engine_for(problem: Problem) -> type[Search]:
    """Return the search that solves a problem."""
    if problem.driving is None:
        name = "direct"
    elif problem.driving.bends:
        name = "detours"
    else:
        name = "bus"
    return ENGINES[name]()
