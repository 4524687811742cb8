"""The pricing problem of column generation: the same routes again and again, under other weights each time.

The cover sets are found once. An exact search gives a bound, and the far quicker searches from a few junctions give
many good routes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.network import Network
from kstep_core.plan import Course
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.branch_and_bound import BranchAndBound, Trial
from kstep_core.solver.engines import engine_for
from kstep_core.solver.finding import courses_of, result_of, true_bound
from kstep_core.solver.formulate import Formulation, formulate
from kstep_core.solver.kernels.kept_covers import KeptCovers
from kstep_core.solver.search import Incumbent
from kstep_core.solver.sweeps.lanes import LANES

_WEIGHT_BITS = 22
_STARTS_ALONG = 6  # Of a trial's starts, those on the route. The rest are its ends, and random walks from them.
_LONGEST_WALK = 48


class Column(NamedTuple):
    """A route, and the sites that it covers."""

    courses: Sequence[Course]
    sites: Int32Array


class Lead(NamedTuple):
    """A route to search near, or None to search anywhere, and the least value of a route that is worth having."""

    near: Column | None
    value: float


def column_of(route: Result) -> Column:
    """Return a route as a column."""
    footprint = footprint_of(route)
    return Column(footprint.courses, footprint.sites)


class Pricing:
    """Searches one question under multipliers, each of them between 0 and its site's weight."""

    def __init__(self, network: Network, settings: Settings, weights: FloatArray, run: Run) -> None:
        self._network = network
        self._settings = settings
        self._run = replace(run, progress=None)
        self._true = formulate(network, settings, weights)
        self._kept = KeptCovers(formulate(network, settings, np.sign(weights)).problem.weights)
        self._unit = 2.0 ** (math.floor(math.log2(weights.sum())) - _WEIGHT_BITS)
        self._rng = np.random.default_rng(0)

    def rounded(self, multipliers: FloatArray) -> FloatArray:
        """Return the multipliers as the searches take them. Rounded down to whole units, they are still valid."""
        return self._unit * np.floor(multipliers / self._unit)

    def result_of(self, column: Column) -> Result:
        """Return a column's route with its true coverage, and with nothing proven."""
        return result_of(self._true, column.courses, Incumbent("", 0, None, 0, proven=False))

    def best(self, multipliers: FloatArray, known: float) -> tuple[list[Column], float]:
        """Return the route of most value, if it is worth about as much as a known one, and a bound on any route's."""
        formulation = self._formulate(multipliers)
        engine = engine_for(formulation.problem)
        if issubclass(engine, BranchAndBound):
            problem = replace(formulation.problem, floor=self._floor(formulation, known))
            incumbent = engine(problem, self._run, kept=self._kept).run()
        else:
            incumbent = engine(formulation.problem, self._run).run()
        bound = self._unit * (true_bound(formulation, incumbent) + formulation.precision)
        if incumbent.path is None:
            return [], bound
        return [column_of(result_of(self._true, courses_of(formulation, incumbent.path), incumbent))], bound

    def good(self, multipliers: FloatArray, leads: Sequence[Lead]) -> list[Column]:
        """Return up to one route for each lead. A detour or a pinned route has no quicker search than the whole one."""
        problem = self._true.problem
        engine = engine_for(problem)
        if problem.source is not None or not issubclass(engine, BranchAndBound):
            return self.best(multipliers, 0)[0]
        formulation = self._formulate(multipliers)
        trials = [Trial(self._starts(lead.near), self._floor(formulation, lead.value)) for lead in leads]
        search = engine(formulation.problem, replace(self._run, scheduler=None), kept=self._kept)
        return [self._column(courses_of(formulation, path)) for path in search.try_from(trials)]

    def _formulate(self, multipliers: FloatArray) -> Formulation:
        return formulate(self._network, self._settings, np.floor(multipliers / self._unit))

    def _floor(self, formulation: Formulation, value: float) -> int:
        return formulation.premiums + math.floor(value / self._unit * formulation.scale)

    def _column(self, courses: Sequence[Course]) -> Column:
        directions = [course.nodes for course in courses]
        sites = self._kept.sites_near(directions)
        sites = sites[sites < len(self._true.weights)]  # The rest stand for the places to serve.
        if not self._settings.closed:
            sites = np.setdiff1d(sites, np.concatenate(directions))
        return Column(courses, sites)

    def _starts(self, near: Column | None) -> Int32Array:
        """Return one sweep's worth of junctions where a route may end: round a route, or anywhere."""
        problem = self._true.problem
        rng = self._rng
        if near is None:
            ends = np.flatnonzero(problem.ends)
            return rng.choice(ends, min(LANES, len(ends)), replace=False).astype(np.int32)
        graph = problem.roads.graph
        nodes = near.courses[0].nodes
        starts = [nodes[0], nodes[-1], *rng.choice(nodes, _STARTS_ALONG)]
        while len(starts) < LANES:
            node = starts[len(starts) % 2]
            for turn in rng.integers(1 << 30, size=rng.integers(_LONGEST_WALK) + 1).tolist():
                if choices := graph.starts[node + 1] - graph.starts[node]:
                    node = graph.heads[graph.starts[node] + turn % choices]
            starts.append(node)
        distinct = np.unique(starts).astype(np.int32)
        return distinct[problem.ends[distinct]]
