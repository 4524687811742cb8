"""The order of work: find a good incumbent, rule out whole districts, screen the other sources, search the rest."""

from collections.abc import Callable

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.solver.branch_and_bound import PROVING, SCREEN, SCREENING, BranchAndBound
from kstep_core.solver.kernels.engine import build_engine
from kstep_core.solver.kernels.work import NONE, Batch, Effort
from kstep_core.solver.problem import Problem, ring_problem
from kstep_core.solver.rounding import divide_up
from kstep_core.solver.search import Watcher
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.sweeps.ranking import ranked_graph
from kstep_core.solver.undirected.batch import Worker
from kstep_core.solver.undirected.borders import Borders
from kstep_core.solver.undirected.compiling import compile_for_large_networks, compile_listing, compile_on_two_cores

HEURISTIC = Effort(window=1, beam=0)
EFFORTS = (Effort(window=3, beam=64), Effort(window=6, beam=FAR))
LONG_EFFORTS = (Effort(window=6, beam=64), EFFORTS[-1])
"""For large networks. A short window's excess adds up along a long route, and leaves its corridor wide."""

THOROUGH_HEURISTIC = Effort(window=6, beam=1024)
DISTRICT_SIZES = (FAR, 2048, 256)
"""The largest districts that each round tries to rule out."""

MANY_SURVIVORS = 200
"""With as many as this after the screen, it pays to search the most promising thoroughly first."""

LISTING_FROM = 500
"""With fewer nodes, the labels are quick enough whatever the network."""

HOPS_PER_DOUBLING = 4
"""Paths are listed if none has more hops than this for each doubling of the nodes. Streets have far more."""

STEPS_PER_NODE = 64
"""What listing one source's paths may take. A source that needs more is left to the labels."""

SHORTCUTS_PER_ARC = 3
"""With this many shortcuts for each arc, the screen takes longer than listing, which bounds each source by itself."""

_MOST_LISTED_BITS = 1 << 30  # Of each thread's cover sets, which have a bit for every node and site.
_HEURISTIC_FIRST_FROM = 6000  # Sources.
_HEURISTIC_SLACK = 256  # The heuristic looks at the targets within one part in this many of its bound.
_BORDERS_PER_BATCH = 4 * LANES


class DirectSearch(BranchAndBound):
    """The search for a direct route on an undirected graph. Sources and paths are ranks."""

    worker_class = Worker
    trial_effort = EFFORTS[0]

    @staticmethod
    def sample_problem() -> Problem:
        """Return a ring of six nodes."""
        return ring_problem()

    @classmethod
    def warm_up(cls, watcher: Watcher) -> None:
        """Compile the kernels that every network needs."""
        compile_on_two_cores()
        super().warm_up(watcher)

    def _with_workers(self, work: Callable[[], None]) -> None:
        with self._run.off_the_clock():
            if len(self._problem.charges) >= _HEURISTIC_FIRST_FROM:
                compile_for_large_networks()
            if self._is_shallow():
                compile_listing()
        super()._with_workers(work)

    def _is_shallow(self) -> bool:
        """Return whether routes have few hops for the size of the network, as among hubs or in a small world."""
        problem = self._problem
        count = len(problem.charges)
        if problem.source is not None or not LISTING_FROM <= count <= _MOST_LISTED_BITS // len(problem.weights):
            return False
        by_hops = bool((problem.roads.graph.costs == 1).all())
        return by_hops and problem.roads.span <= HOPS_PER_DOUBLING * count.bit_length()

    def _prepare(self) -> Int32Array:
        problem = self._problem
        self._engine = engine = build_engine(problem, self._control, self._kept)
        self._ranked = ranked_graph(problem.roads, self._control.stop)
        ranks = self._ranked.elimination.ranks
        sources = np.flatnonzero(engine.ends).astype(np.int32)
        if problem.source is not None:
            sources = ranks[[problem.source]]
        self._open(engine, engine.ceilings, sources)
        return ranks

    def _explore(self) -> None:
        problem = self._problem
        self._prepare()
        engine = self._engine
        sources = self._sources
        bounds = self._bounds
        assert bounds is not None

        self._stage = SCREENING
        is_large = self._pairs_once and len(sources) >= _HEURISTIC_FIRST_FROM
        is_shallow = self._is_shallow()
        lists_first = is_shallow and len(engine.gains.heads) >= SHORTCUTS_PER_ARC * len(engine.graph.heads)
        if is_large or lists_first:
            scattered = sources[:: divide_up(len(sources), LANES)].copy()
            self._in_pool(lambda: self._improve_incumbent(scattered))
        if lists_first:
            self._list_paths((self._fraction, 0.8))
            sources = np.sort(self._survivors())
            is_large = is_large and len(sources) >= _HEURISTIC_FIRST_FROM
        if is_large and problem.min_cost <= 1:  # Past that, the part of a route beyond a border may be too short.
            sources = self._screen_by_district(Borders(engine, np.arange(len(bounds), dtype=np.int32)), sources)
        self._work(SCREENING, (self._fraction, max(self._fraction, 0.5)), sources[::-1], SCREEN)
        leaders = self._survivors()[:LANES]
        self._in_pool(lambda: self._try_routes(leaders, bounds[leaders], self._pairs_once))
        if is_shallow and not lists_first:
            self._list_paths((0.5, 0.9))
        if is_large and len(survivors := self._survivors()) >= MANY_SURVIVORS:
            self._work(PROVING, (0.5, 0.5), survivors[:2], THOROUGH_HEURISTIC)
        self._prove(LONG_EFFORTS if is_large else EFFORTS)

    def _list_paths(self, shares: tuple[float, float]) -> None:
        listing = Effort(window=0, beam=0, listed=STEPS_PER_NODE * len(self._engine.own))
        self._work(PROVING, shares, self._survivors(), listing)

    def _decode(self, path: Int32Array) -> Int32Array:
        return self._ranked.nodes[path]

    def _try_routes(
        self, sources: Int32Array, bounds: Int64Array, pairs_once: bool, effort: Effort = HEURISTIC
    ) -> None:
        """Run the primal heuristic: score the route of highest first bound from each source. One is often near best."""
        thresholds = np.maximum(bounds - np.abs(bounds) // _HEURISTIC_SLACK, self._score)
        batch = Batch(sources, thresholds, effort, pairs_once)
        self._record(batch, self._runners[0](batch))

    def _improve_incumbent(self, starts: Int32Array) -> None:
        """Find a good route before a long screen: from some ends, and then from the incumbent's own."""
        for _ in range(3):
            known = self._score
            bounds = self._runners[0](Batch(starts, np.full(len(starts), known), SCREEN, False)).bounds
            self._try_routes(starts, bounds, False)
            if self._path is None or self._score == known:
                return
            starts = self._path[[0, -1]]
        self._try_routes(starts, np.full(len(starts), NONE), False, EFFORTS[0])

    def _screen_by_district(self, borders: Borders, sources: Int32Array) -> Int32Array:
        """Rule out ever smaller districts by the first bound, and return the sources that are still to be screened."""
        assert self._bounds is not None
        unscreened = np.zeros(len(self._bounds), np.bool_)
        unscreened[sources] = True
        for turn, size in enumerate(DISTRICT_SIZES):
            inside = self._rule_out(borders, size)
            if not turn:  # Every source then has a bound, and so the gap is a useful one.
                self._work(SCREENING, (0.1, 0.2), np.flatnonzero(unscreened & ~inside)[::-1].astype(np.int32), SCREEN)
                unscreened &= inside
        return np.flatnonzero(unscreened & (self._bounds >= self._score)).astype(np.int32)

    def _rule_out(self, borders: Borders, size: int) -> BoolArray:
        """Bound the districts of up to some size by screening their borders, and mark the sources that got a bound."""
        assert self._bounds is not None
        selection = self._control.aside(borders.select, self._bounds, self._score, size)
        nodes, thresholds = borders.to_screen(selection, self._score)
        chunks = (slice(first, first + _BORDERS_PER_BATCH) for first in range(0, len(nodes), _BORDERS_PER_BATCH))
        self._drain((Batch(nodes[chunk], thresholds[chunk], SCREEN, False) for chunk in chunks), borders.record)
        with self._lock:
            inside = borders.apply(selection, self._bounds)
        if len(leaders := borders.by_promise(nodes[self._engine.ends[nodes]])[:LANES]):
            self._in_pool(lambda: self._improve_incumbent(leaders))
        return inside
