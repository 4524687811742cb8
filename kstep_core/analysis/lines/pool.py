"""The routes that column generation has found, and the multipliers that bound any few of them."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import optimize, sparse

from kstep_core.arrays import FloatArray, Int32Array, Int64Array, starts_of
from kstep_core.solver.pricing import Column

_WORKING_ROUTES = 48
_MOST_ITERATIONS = 30


class Pool:
    """Routes that each cover other sites. `mix` is how much of each the last relaxed set takes."""

    def __init__(self, weights: FloatArray) -> None:
        self.weights = weights
        self.routes: list[Column] = []
        self.mix: FloatArray = np.empty(0)
        self._numbers: dict[bytes, int] = {}

    def add(self, routes: Iterable[Column]) -> list[int]:
        """Add some routes, unless one that covers the same is there already, and return their numbers."""
        numbers = []
        for route in routes:
            sites = np.sort(route.sites[self.weights[route.sites] > 0]).astype(np.int32)
            numbers.append(self._numbers.setdefault(sites.tobytes(), len(self.routes)))
            if numbers[-1] == len(self.routes):
                self.routes.append(route._replace(sites=sites))
        self.mix = np.pad(self.mix, (0, len(self.routes) - len(self.mix)))
        return numbers

    def covers(self, numbers: Sequence[int] | Int64Array) -> sparse.csr_array:
        """Return a row for each of some routes, with a 1 for each site that it covers."""
        rows: list[Int32Array] = [self.routes[number].sites for number in numbers]
        starts = starts_of(np.array([len(row) for row in rows])).astype(np.int32)
        return sparse.csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), (len(rows), len(self.weights)))

    def values(self, multipliers: FloatArray) -> FloatArray:
        """Return the sum of the multipliers over each route's sites."""
        return np.array([multipliers.take(route.sites).sum() for route in self.routes])

    def left_by(self, chosen: Iterable[int]) -> FloatArray:
        """Return the weight of each site that some routes leave uncovered."""
        left = self.weights.copy()
        for number in chosen:
            left[self.routes[number].sites] = 0
        return left

    def coverage(self, chosen: Iterable[int]) -> float:
        """Return what some routes cover together."""
        return float((self.weights - self.left_by(chosen)).sum())

    def step(self, count: int, fractions: FloatArray, stride: float) -> tuple[FloatArray, float]:
        """Return better multipliers, as fractions of the weights, and what a relaxed set of `count` routes covers.

        This is one step of a proximal bundle method (Kiwiel, 1990): it lowers the bound over the routes so far, less a
        penalty on the square of each fraction's change. For any mix of routes, the best fractions rise where the mix
        covers a site less than once and fall where it covers one more often. So only the mix has to be searched for.
        """
        values = self.values(self.weights * fractions)
        working = np.union1d(np.argsort(-values, kind="stable")[:_WORKING_ROUTES], np.flatnonzero(self.mix))
        covers = self.covers(working)
        covered_by = covers.T
        shares = self.weights * (len(working) / self.weights.sum())  # So that slopes are near 1.

        def fractions_at(times: FloatArray) -> FloatArray:
            return np.clip(fractions + stride * (1 - times), 0, 1)

        def loss(parts: FloatArray) -> tuple[float, FloatArray]:
            scale = count / max(parts.sum(), np.finfo(float).eps)
            times = covered_by @ (scale * parts)
            new = fractions_at(times)
            bound = (shares * (new * (times - 1) + (new - fractions) ** 2 / (2 * stride))).sum()
            slopes = covers @ (shares * new)
            return -bound, -scale * (slopes - (slopes * parts).sum() * scale / count)

        start = self.mix[working] + 0.1 * count / len(working)
        options = {"maxfun": _MOST_ITERATIONS}
        bounds = optimize.Bounds(0, np.inf)
        parts = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        if not parts.any():
            parts = start
        self.mix[working] = parts * (count / parts.sum())
        times = covered_by @ self.mix[working]
        return fractions_at(times), float((self.weights * np.minimum(times, 1)).sum())
