"""The order of work for a detour: from the best direct route, allow one more bend at a time.

Each number of bends starts from the best route with fewer, so it is never worse. Work goes in waves whose contents
are fixed beforehand, and whose results are taken in order, so threads and timing never change the answer.

Simulated annealing is the primal heuristic. For one bend on an undirected graph, an exact search follows it. With more
bends it has only to show that no route of one beats the incumbent, which is quick, as the incumbent is then far ahead.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.driving import pack
from kstep_core.routing.roadmap import MEASURES
from kstep_core.run import Run
from kstep_core.runtime.control import Control
from kstep_core.solver.bus.search import LineSearch
from kstep_core.solver.detours.anneal import Chain, anneal
from kstep_core.solver.detours.cells import build_cells
from kstep_core.solver.detours.engine import DetourEngine, build_detour_engine
from kstep_core.solver.detours.one_bend import Budgets, check_bends, new_proof_workspace
from kstep_core.solver.detours.sketch import new_sketch_workspace
from kstep_core.solver.detours.starts import arcs_along, with_bends
from kstep_core.solver.kernels.work import NONE
from kstep_core.solver.problem import WHOLE, Problem, driven_ring_problem
from kstep_core.solver.rounding import divide_up
from kstep_core.solver.search import Incumbent, Search, Watcher
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.undirected.search import DirectSearch

T = TypeVar("T")


class Round(NamedTuple):
    """A wave of chains: how many go on from the best sketches so far, how many start afresh, and as in `Chain`."""

    kept: int
    fresh: int
    steps: int
    temperature: float
    penalty: float = 2.0


FIRST_BEND = (Round(4, 0, 500, 0.01), Round(0, 32, 1500, 0.02), Round(8, 0, 3000, 0.02), Round(4, 0, 8000, 0.01))
"""The first shows a good route at once. A chain seldom leaves its corridor, so many short ones look for the best."""

BEFORE_A_PROOF = (Round(4, 0, 500, 0.01), Round(0, 16, 1200, 0.02))
LATER_BENDS = tuple((Round(2, 6, 3000, heat, 0.8), Round(4, 0, 2000, 0.01, 1.0)) for heat in (0.02, 0.05, 0.1))
"""Attempts at all the later bends, with steps for each bend. The best temperature differs from city to city."""

_FULL_STEPS_FROM = 400  # Junctions. Smaller networks get fewer steps.

BY_LENGTH = Budgets(pairs=FAR, steps=20_000_000)
"""For each batch of bends. Shortest paths by length seldom tie, so only regular grids run out."""

BY_HOPS = Budgets(pairs=2_000_000, steps=10_000_000)
"""For all the bends together. It proves small networks, and bounds the others."""

_ANNEALING_SHARE = 0.75  # Of the progress that is shown.
_BENDS_PER_TASK = 4 * LANES
_TASKS_PER_WAVE = 16


class DetourSearch(Search):
    """The search for a route that may bend. Paths are packed."""

    _control: Control
    _direct: Incumbent

    def __init__(self, problem: Problem, run: Run, watcher: Watcher | None = None) -> None:
        super().__init__(problem, run, watcher)
        assert problem.driving is not None
        self._driving = problem.driving
        self._stage = "Finding the best direct route"
        self._fraction = 0.0
        # The score and the path are one value, so that another thread never sees one without the other.
        self._best: tuple[int, Int32Array | None] = (NONE, None)
        self._sketches: dict[int, Int64Array] = {}
        self._bound = int(problem.ceilings.max())
        self._proven = False

    @staticmethod
    def sample_problem() -> Problem:
        """Return a route of one bend on a ring of six nodes."""
        return driven_ring_problem(both_ways=False, allowance=2 * WHOLE, bends=1)

    def incumbent(self) -> Incumbent:
        """Return the best route so far, and what is proven."""
        score, path = self._best
        unit = 1 << self._problem.unit_bits
        coverage = divide_up(score, unit)
        if coverage < self._problem.floor:
            return Incumbent(self._stage, self._fraction, None, self._bound, self._proven)
        return Incumbent(
            self._stage, self._fraction, path, self._bound, self._proven, coverage, coverage * unit - score
        )

    def _search(self) -> None:
        self._find_direct_route()
        self._stage = "Looking for detours"
        with self._new_control(self._run.threads) as self._control:
            engine = build_detour_engine(self._problem, self._control)
            spaces = self._scratch(partial(new_sketch_workspace, engine))
            self._sketch_direct_route(engine)
            by_length = not self._driving.both_ways and MEASURES[self._driving.moves.measure] == "length"
            self._anneal(engine, spaces, 1, BEFORE_A_PROOF if by_length else FIRST_BEND)
            self._add_bends(engine, spaces)
            if not self._driving.both_ways:
                self._prove_one_bend(engine)

    def _add_bends(self, engine: DetourEngine, spaces: "SimpleQueue[Any]") -> None:
        """Make independent attempts from the sketches with one bend. The first gives a good route early."""
        with_one_bend = self._sketches
        for attempt, rounds in enumerate(LATER_BENDS):
            self._sketches = with_one_bend.copy()
            for bends in range(2, self._driving.bends + 1):
                done = (attempt + (bends - 1) / self._driving.bends) / len(LATER_BENDS)
                self._fraction = _ANNEALING_SHARE * done
                self._anneal(engine, spaces, bends, rounds, attempt)

    def _find_direct_route(self) -> None:
        """Make the best route without bends the first incumbent. It need not reach the floor, as a detour may."""
        problem = self._problem
        direct_search: type[Search]
        if self._driving.both_ways:
            direct_search = LineSearch
            straight = self._driving._replace(allowance=WHOLE, bends=0)
        else:
            direct_search = DirectSearch
            straight = None

        def show(direct: Incumbent) -> None:
            self._adopt(direct)
            self._tell_watcher()

        watcher = None if self._watcher is None else show
        self._direct = direct = direct_search(replace(problem, driving=straight, floor=0), self._run, watcher).run()
        self._adopt(direct)
        if problem.source is None and not problem.min_cost and not self._driving.both_ways:
            # Each leg is then a direct route that the first search weighed.
            self._bound = min(self._bound, (self._driving.bends + 1) * direct.bound)

    def _adopt(self, direct: Incumbent) -> None:
        """Take over the route of the search for a direct one, if it has one."""
        path = direct.path
        if path is None:
            return
        if not self._driving.both_ways:
            path = pack(path[0], [arcs_along(self._driving.moves, path)])
        self._best = ((direct.coverage << self._problem.unit_bits) - direct.cost, path)

    def _scratch(self, make: Callable[[], T]) -> "SimpleQueue[T]":
        spaces: SimpleQueue[T] = SimpleQueue()
        for _ in range(min(self._control.threads, _TASKS_PER_WAVE)):
            spaces.put(make())
        return spaces

    def _wave(self, spaces: "SimpleQueue[Any]", work: Callable[[Any, Any], Any], tasks: Sequence[Any]) -> list[Any]:
        """Do some tasks, each in a scratch space, and keep the best route that they find, even if they are stopped."""

        def borrow(task: Any) -> Any:
            space = spaces.get()
            try:
                return work(space, task)
            finally:
                spaces.put(space)

        futures = [self._control.start(borrow, task) for task in tasks]
        try:
            return self._control.finish(futures)
        finally:
            finished = [future.result() for future in futures if future.done() and not future.exception()]
            for found in finished:
                if found.score > self._best[0] and len(found.path):
                    self._best = found.score, found.path

    def _anneal(
        self, engine: DetourEngine, spaces: "SimpleQueue[Any]", bends: int, rounds: Sequence[Round], attempt: int = 0
    ) -> None:
        self._stage = f"Looking for detours with {bends} bend{'s' * (bends > 1)}"
        share = min(len(engine.ends) / _FULL_STEPS_FROM, 1) * bends
        for turn, (kept, fresh, steps, temperature, penalty) in enumerate(rounds):
            if self._driving.bends == 1:
                self._fraction = _ANNEALING_SHARE * turn / len(rounds)
            rng = np.random.default_rng([bends, attempt * len(rounds) + turn])
            starts = [*islice(cycle(self._leaders()), kept)]
            starts += [self._fresh(engine, rng) for _ in range(kept + fresh - len(starts))]
            seeds = rng.integers(1 << 62, size=len(starts)).tolist()
            typical = self._typical()
            chains = [
                Chain(with_bends(sketch, bends, rng), seed, math.ceil(share * steps), typical, temperature, penalty)
                for sketch, seed in zip(starts, seeds, strict=True)
            ]
            for found in self._wave(spaces, partial(anneal, engine, stop=self._control.stop), chains):
                if len(found.path):
                    self._sketches.setdefault(found.score, found.sketch)

    def _typical(self) -> float:
        """Return the coverage of a good route, without what it earns for the nodes that it has to serve."""
        problem = self._problem
        coverage = divide_up(max(self._sketches, default=0), 1 << problem.unit_bits)
        if problem.premium:
            coverage %= problem.premium
        return float(max(coverage, 1))

    def _leaders(self) -> list[Int64Array]:
        """Return the best sketch so far for each pair of ends, best first, so that the chains do not all crowd one."""
        by_ends: dict[frozenset[int], Int64Array] = {}
        for _, sketch in sorted(self._sketches.items(), key=lambda pair: -pair[0]):
            by_ends.setdefault(frozenset(sketch[0, [0, -1]].tolist()), sketch)
        return list(by_ends.values())

    def _sketch_direct_route(self, engine: DetourEngine) -> None:
        """Make the direct route, with a bend halfway along, the first sketch."""
        score, path = self._best
        if path is not None:
            nodes = np.concatenate((path[:1], engine.heads[path[2:]]))
            directions = [nodes[: path[1] + 1], nodes[path[1] :]][: engine.rules.directions]
            self._sketches[score] = np.array([each[[0, len(each) // 2, -1]] for each in directions], np.int64)

    def _fresh(self, engine: DetourEngine, rng: np.random.Generator) -> Int64Array:
        """Return a sketch from the pinned start, or from a junction that is as likely as it is rich."""
        ends = np.flatnonzero(engine.ends)
        odds = np.maximum(engine.objective.own[ends], 0) + 1e-9
        end = rng.choice(ends, p=odds / odds.sum())
        start = end if self._problem.source is None else self._problem.source
        if engine.ends[start]:  # Unless both ends are pinned, it begins as a single junction.
            end = start
        return np.array([[start, start, end], [end, start, start]][: engine.rules.directions], np.int64)

    def _prove_one_bend(self, engine: DetourEngine) -> None:
        self._stage = "Proving the best with one bend"
        stop = self._control.stop
        cells = self._control.aside(build_cells, self._problem.roads, stop)
        spaces = self._scratch(partial(new_proof_workspace, engine, cells))
        # In the order of the cells' leaves, a batch's bends are neighbours, and reject the same pairs.
        junctions = cells.members[np.diff(engine.streets.starts)[cells.members] > 1]
        bends = engine.roadmap.origins[junctions]
        budgets = BY_LENGTH
        if MEASURES[engine.rules.measure] == "hops":
            budgets = Budgets(*(total // max(divide_up(len(bends), LANES), 1) for total in BY_HOPS))
        tasks = [bends[first : first + _BENDS_PER_TASK] for first in range(0, len(bends), _BENDS_PER_TASK)]
        below_floor = (self._problem.floor - 1) << self._problem.unit_bits
        unsettled = NONE
        for first in range(0, len(tasks), _TASKS_PER_WAVE):
            self._fraction = _ANNEALING_SHARE + (1 - _ANNEALING_SHARE) * first / len(tasks)
            work = partial(
                check_bends, engine, cells, score=max(self._best[0], below_floor), budgets=budgets, stop=stop
            )
            checks = self._wave(spaces, work, tasks[first : first + _TASKS_PER_WAVE])
            unsettled = max(unsettled, *(check.unsettled for check in checks))
        if self._driving.bends == 1:
            score = max(self._best[0], below_floor)
            bound = max(divide_up(max(unsettled, score), 1 << self._problem.unit_bits), self._direct.bound)
            self._bound = min(self._bound, bound)
            self._proven = self._direct.proven and unsettled <= score
