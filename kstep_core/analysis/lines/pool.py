"""The routes met so far, and the two programs over them: the best few, and the prices that bound any few."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kstep_core.analysis.programs import Program, maximise
from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run

_UNITS = 1e4  # The total weight, as HiGHS sees it: large beside its tolerances.
_NOISE = 1e-6


class Pool:
    """Routes, with the sites sorted into groups that the same routes cover."""

    def __init__(self, weights: FloatArray) -> None:
        self.weights = weights
        self.routes: list[Result] = []
        self._numbers: dict[bytes, int] = {}
        self._group_of: Int64Array = np.zeros(len(weights), np.int64)
        self._covers: BoolArray = np.zeros((0, 1), np.bool_)

    def add(self, route: Result) -> int:
        """Add a route, unless one that covers the same is there already, and return its number."""
        covered = np.zeros(len(self.weights), np.bool_)
        covered[footprint_of(route).sites] = True
        covered &= self.weights > 0
        number = self._numbers.setdefault(np.packbits(covered).tobytes(), len(self.routes))
        if number == len(self.routes):
            halves, self._group_of = np.unique(2 * self._group_of + covered, return_inverse=True)
            self._covers = np.vstack((self._covers[:, halves // 2], halves % 2 == 1))
            self.routes.append(route)
        return number

    def left_by(self, chosen: Sequence[int]) -> FloatArray:
        """Return the weight of each site that some routes leave uncovered."""
        return np.where(self._covers[list(chosen)][:, self._group_of].any(axis=0), 0, self.weights)

    def coverage(self, chosen: Sequence[int]) -> float:
        """Return what some routes cover together."""
        return float(self._shares()[self._covers[list(chosen)].any(axis=0)].sum() * self.weights.sum())

    def _shares(self) -> FloatArray:
        return np.bincount(self._group_of, self.weights) / self.weights.sum()

    def prices(self, count: int, run: Run) -> tuple[FloatArray, float] | None:
        """Return the prices that bound `count` of these routes best, and that bound, or None if the run is over.

        The variables are each group's price as a fraction of its weight, and then the dearest route's price.
        """
        shares, routes = self._shares() * _UNITS, len(self.routes)
        rows = sparse.hstack([sparse.csr_array(self._covers * shares), np.full((routes, 1), -_UNITS)])
        gains = np.append(shares, -count * _UNITS)
        x, _ = maximise(Program(gains, rows, np.full(routes, -np.inf), np.zeros(routes)), run, presolve="off")
        if x is None:
            return None
        return self.weights * np.clip(x[self._group_of], 0, 1), float(self.weights.sum() * (1 - gains @ x / _UNITS))

    def best(self, count: int, start: Sequence[int], run: Run) -> list[int]:
        """Return the best `count` routes that swapping one at a time reaches, from `start` or from any one route."""
        covers, shares = self._covers.astype(np.float32), self._shares()
        best = list(start)
        for chosen in (list(start), *([route] for route in range(len(covers)))):
            times, stale, turn = covers[chosen].sum(axis=0), 0, len(chosen)
            while stale < count and not run.over:
                slot, turn = turn % count, turn + 1
                if slot < len(chosen):
                    times -= covers[chosen[slot]]
                gains = covers @ (shares * (times == 0)).astype(np.float32)
                if slot >= len(chosen) or gains.max() > gains[chosen[slot]] + _NOISE:
                    chosen[slot : slot + 1], stale = [int(gains.argmax())], 0
                times, stale = times + covers[chosen[slot]], stale + 1
            if self.coverage(chosen) > self.coverage(best):
                best = chosen
        return best
