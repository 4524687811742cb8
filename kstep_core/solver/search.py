"""What every search has in common: it runs until it ends or is stopped, and its incumbent is true at every moment."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from kstep_core.arrays import Int32Array
from kstep_core.run import Run
from kstep_core.runtime.control import Control, StoppedError
from kstep_core.solver.problem import Problem


class Incumbent(NamedTuple):
    """The best route so far, the bound on all routes, and how far the search has come.

    Attributes
    ----------
    path
        The route, or None if there is none yet. It is a list of nodes, or packed if the problem has `driving`.
    bound
        No route has more coverage than this.
    proven
        Whether no route scores more than the path, or with no path, whether no route reaches the problem's floor.
    coverage, cost
        Those of the path.
    """

    stage: str
    fraction: float
    path: Int32Array | None
    bound: int
    proven: bool
    coverage: int = -1
    cost: int = 0


Watcher = Callable[[Incumbent], None]


class Search(ABC):
    """One search of one problem. `watcher` is shown the incumbent up to twenty times a second."""

    def __init__(self, problem: Problem, run: Run, watcher: Watcher | None = None) -> None:
        self._problem = problem
        self._run = run
        self._watcher = watcher

    def run(self) -> Incumbent:
        """Search to the end, or until the run is over, and return the last incumbent."""
        with suppress(StoppedError):
            self._search()
        return self.incumbent()

    @abstractmethod
    def incumbent(self) -> Incumbent:
        """Return the best route so far, and what is proven. It may be called while other threads search."""

    @abstractmethod
    def _search(self) -> None:
        """Do the work, on the threads of a `_new_control`. It may raise `StoppedError` at any point."""

    @staticmethod
    @abstractmethod
    def sample_problem() -> Problem:
        """Return a tiny problem whose search calls the kernels, so that they are compiled before any clock starts."""

    @classmethod
    def warm_up(cls, watcher: Watcher) -> None:
        """Compile the kernels, or load them from the cache."""
        cls(cls.sample_problem(), Run(threads=1), watcher).run()

    def _new_control(self, threads: int | None) -> Control:
        """Return a pool of threads that stops with the run, and that keeps the watcher informed."""
        control = Control(threads, self._run.time_left(), self._run.cancel)
        control.on_tick = self._tell_watcher
        return control

    def _tell_watcher(self) -> None:
        if self._watcher is not None:
            self._watcher(self.incumbent())
