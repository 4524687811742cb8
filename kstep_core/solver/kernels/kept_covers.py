"""Cover sets that outlive a search, for the next one that differs from it only in its weights."""

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array, joined_ranges
from kstep_core.runtime.control import Control
from kstep_core.solver.kernels.covers import Covers, CoverSearch
from kstep_core.solver.problem import Problem


class KeptCovers:
    """The cover sets of the sites that had weight in one problem. Later problems may give weight to no others."""

    members: Int32Array
    """Bit i stands for the site ``members[i]``."""

    def __init__(self, weights: Int64Array) -> None:
        self._weights = weights
        self._covers: Covers | None = None

    def start(self, problem: Problem, boarding: BoolArray, control: Control) -> None:
        """Set the threads finding the sets, unless they are known."""
        if self._covers is None:
            walk = problem.walk.graph
            self._search = CoverSearch(walk, problem.reach, self._weights, problem.doors, boarding, control)
            self.members = self._search.members
            self._search.start()

    def finish(self, problem: Problem, ranks: Int32Array) -> Covers:
        """Return the sets under a problem's weights, with node v's in row ``ranks[v]``."""
        if self._covers is None:
            self._ranks = ranks
            self._covers = self._search.finish(ranks)
            del self._search
        weights = np.zeros_like(self._covers.weights)
        weights[: len(self.members)] = problem.weights[self.members]
        return self._covers._replace(weights=weights, uniform=bool((weights[: len(self.members)] == 1).all()))

    def sites_near(self, directions: list[Int32Array]) -> Int32Array:
        """Return the sites that are within reach of every direction of a route, each given by its nodes."""
        covers = self._covers
        assert covers is not None
        bits = np.zeros((len(directions), len(covers.weights) // 64), "<i8")
        for own, nodes in zip(bits, directions, strict=True):
            rows = self._ranks[nodes]
            entries = joined_ranges(covers.starts[rows], covers.starts[rows + 1] - covers.starts[rows])
            np.bitwise_or.at(own, covers.words[entries], covers.masks[entries])
        shared = np.bitwise_and.reduce(bits).astype("<i8")
        return self.members[np.flatnonzero(np.unpackbits(shared.view(np.uint8), bitorder="little"))]
