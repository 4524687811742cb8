"""The order of work for a detour: from the best direct route, allow one more bend at a time.

Each number of bends starts from the best route with fewer, so it is never worse. Work goes in waves whose contents
are fixed beforehand, and whose findings are taken in order, so threads and timing never change the answer.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import cycle, islice, pairwise
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.detours.anneal import Chain, anneal
from kstep_core.solver.detours.cells import build_cells
from kstep_core.solver.detours.engine import DetourEngine, build_detour_engine
from kstep_core.solver.detours.one_bend import Budgets, check_bends, new_bench
from kstep_core.solver.detours.sketch import new_desk
from kstep_core.solver.directed.moves import MEASURES
from kstep_core.solver.kernels.graph import FAR, Graph, shortest_paths
from kstep_core.solver.kernels.work import NONE
from kstep_core.solver.problem import Problem
from kstep_core.solver.runtime.control import Control, StoppedError
from kstep_core.solver.sweeps.lanes import LANES
from kstep_core.solver.tournament import Standing, divide_up

T = TypeVar("T")


class Round(NamedTuple):
    """A wave of chains: how many go on from the best sketches so far, how many start afresh, and as in `Chain`."""

    kept: int
    fresh: int
    steps: int
    heat: float
    price: float = 2.0


FIRST_BEND = (Round(4, 0, 500, 0.01), Round(0, 32, 1500, 0.02), Round(8, 0, 3000, 0.02), Round(4, 0, 8000, 0.01))
"""The first shows a good route at once. A chain seldom leaves its corridor, so many short ones look for the best."""

BEFORE_A_PROOF = (Round(4, 0, 500, 0.01), Round(0, 16, 1200, 0.02))
LATER_BENDS = (Round(2, 6, 3000, 0.02, 0.8), Round(4, 0, 2000, 0.01, 1.0))
"""Their steps are for each bend."""

_FULL_STEPS_FROM = 400  # Junctions. Smaller networks get fewer steps.

BY_LENGTH = Budgets(pairs=FAR, steps=20_000_000)
"""For each batch of bends. Shortest paths by length seldom tie, so only regular grids run out."""

BY_HOPS = Budgets(pairs=2_000_000, steps=10_000_000)
"""For all the bends together. It proves small networks, and bounds the others."""

_BENDS_PER_TASK = 4 * LANES
_TASKS_PER_WAVE = 16


class DetourSearch:
    """One search, whose `standing` is true at every moment. Paths are packed.

    It is given the standing of the search for the best direct route.
    """

    def __init__(self, problem: Problem, control: Control, direct: Standing) -> None:
        assert problem.driving is not None
        self._problem, self._control, self._driving, self._direct = problem, control, problem.driving, direct
        self._stage, self._fraction = "Looking for detours", 0.0
        self._best: tuple[int, Int32Array | None] = (NONE, None)
        if direct.path is not None:
            self._best = (direct.coverage << problem.unit_bits) - direct.cost, direct.path
        self._sketches: dict[int, Int64Array] = {}
        self._bound, self._proven = int(problem.ceilings.max()), False
        if problem.source is None and not problem.min_cost and not self._driving.both_ways:
            # Each leg is then a direct route that the first search weighed.
            self._bound = min(self._bound, (self._driving.bends + 1) * direct.bound)

    def standing(self) -> Standing:
        """Return the best route so far, and what is proven."""
        score, path = self._best
        reaches_floor = divide_up(score, 1 << self._problem.unit_bits) >= self._problem.floor
        return Standing(self._stage, self._fraction, path if reaches_floor else None, self._bound, self._proven)

    def run(self) -> Standing:
        """Search until every number of bends has been tried, or until it is stopped."""
        with suppress(StoppedError):
            engine = build_detour_engine(self._problem, self._control)
            desks = self._scratch(partial(new_desk, engine))
            for bends in range(1, self._driving.bends + 1):
                self._anneal(engine, desks, bends)
                if bends == 1 and not self._driving.both_ways:
                    self._prove_one_bend(engine)
        return self.standing()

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
            for found in (future.result() for future in futures if future.done() and not future.exception()):
                if found.score > self._best[0] and len(found.path):
                    self._best = found.score, found.path

    def _rounds(self, bends: int) -> Sequence[Round]:
        if bends > 1:
            return LATER_BENDS
        will_be_proven = not self._driving.both_ways and MEASURES[self._driving.moves.measure] == "length"
        return BEFORE_A_PROOF if will_be_proven else FIRST_BEND

    def _anneal(self, engine: DetourEngine, desks: "SimpleQueue[Any]", bends: int) -> None:
        self._stage, rounds = f"Looking for detours with {bends} bend{'s' * (bends > 1)}", self._rounds(bends)
        share = min(len(engine.ends) / _FULL_STEPS_FROM, 1) * bends
        for turn, (kept, fresh, steps, heat, price) in enumerate(rounds):
            self._fraction = (bends - 1 + turn / (len(rounds) + 1)) / self._driving.bends
            dice = np.random.default_rng([bends, turn])
            starts = [*islice(cycle(self._leaders(engine)), kept)]
            starts += [self._fresh(engine, dice) for _ in range(kept + fresh - len(starts))]
            seeds, typical = dice.integers(1 << 62, size=len(starts)).tolist(), self._typical()
            chains = [
                Chain(_with_bends(sketch, bends, dice), seed, math.ceil(share * steps), typical, heat, price)
                for sketch, seed in zip(starts, seeds, strict=True)
            ]
            for found in self._wave(desks, lambda desk, chain: anneal(engine, desk, chain, self._control.stop), chains):
                if len(found.path):
                    self._sketches.setdefault(found.score, found.sketch)

    def _typical(self) -> float:
        """Return the coverage of a good route, without what it earns for the nodes that it has to serve."""
        problem = self._problem
        coverage = divide_up(max(self._best[0], 0), 1 << problem.unit_bits)
        return float(max(coverage % problem.premium if problem.premium else coverage, 1))

    def _leaders(self, engine: DetourEngine) -> list[Int64Array]:
        """Return the best sketch so far for each pair of ends, best first, so that the chains do not all crowd one."""
        score, path = self._best
        if path is not None and score not in self._sketches:
            self._sketches[score] = self._sketch_of(engine, path)
        by_ends: dict[frozenset[int], Int64Array] = {}
        for _, sketch in sorted(self._sketches.items(), key=lambda pair: -pair[0]):
            by_ends.setdefault(frozenset(sketch[0, [0, -1]].tolist()), sketch)
        return list(by_ends.values())

    def _sketch_of(self, engine: DetourEngine, path: Int32Array) -> Int64Array:
        """Return a sketch of the direct route, or of one that the proof found."""
        nodes = np.concatenate((path[:1], engine.heads[path[2:]]))
        directions = [nodes[: path[1] + 1], nodes[path[1] :]][: engine.rules.directions]
        return np.array([[each[0], self._bend_of(each), each[-1]] for each in directions], np.int64)

    def _bend_of(self, nodes: Int32Array) -> int:
        if self._best[1] is self._direct.path:
            return nodes[len(nodes) // 2]
        return nodes[last_direct(self._problem.roads.graph, nodes)]

    def _fresh(self, engine: DetourEngine, dice: np.random.Generator) -> Int64Array:
        """Return a sketch from the pinned start, or from a junction that is as likely as it is rich."""
        ends = np.flatnonzero(engine.ends)
        odds = np.maximum(engine.worth.own[ends], 0) + 1e-9
        end = dice.choice(ends, p=odds / odds.sum())
        start = end if self._problem.source is None else self._problem.source
        end = start if engine.ends[start] else end
        return np.array([[start, start, end], [end, start, start]][: engine.rules.directions], np.int64)

    def _prove_one_bend(self, engine: DetourEngine) -> None:
        self._stage, stop = "Proving the best with one bend", self._control.stop
        cells = self._control.aside(build_cells, self._problem.roads, stop)
        benches = self._scratch(partial(new_bench, engine, cells))
        # In the order of the cells' leaves, a batch's bends are neighbours, and reject the same pairs.
        junctions = cells.members[np.diff(engine.streets.starts)[cells.members] > 1]
        bends, budgets = engine.roadmap.origins[junctions], BY_LENGTH
        if MEASURES[engine.rules.measure] == "hops":
            budgets = Budgets(*(total // max(divide_up(len(bends), LANES), 1) for total in BY_HOPS))
        tasks = [bends[first : first + _BENDS_PER_TASK] for first in range(0, len(bends), _BENDS_PER_TASK)]
        rounds = len(self._rounds(1))
        below_floor, unsettled = (self._problem.floor - 1) << self._problem.unit_bits, NONE
        for first in range(0, len(tasks), _TASKS_PER_WAVE):
            self._fraction = (rounds + first / len(tasks)) / (rounds + 1) / self._driving.bends
            work = partial(
                check_bends, engine, cells, score=max(self._best[0], below_floor), budgets=budgets, stop=stop
            )
            checks = self._wave(benches, work, tasks[first : first + _TASKS_PER_WAVE])
            unsettled = max(unsettled, *(check.unsettled for check in checks))
        if self._driving.bends == 1:
            score = max(self._best[0], below_floor)
            bound = max(divide_up(max(unsettled, score), 1 << self._problem.unit_bits), self._direct.bound)
            self._bound, self._proven = min(self._bound, bound), self._direct.proven and unsettled <= score


def last_direct(graph: Graph, nodes: Int32Array) -> int:
    """Return the index of the last node up to which a path is a shortest one."""
    distances = shortest_paths(graph, nodes[:1]).distances
    for index, (node, following) in enumerate(pairwise(nodes)):
        arcs = slice(graph.starts[node], graph.starts[node + 1])
        if distances[node] + graph.costs[arcs][graph.heads[arcs] == following].min() > distances[following]:
            return index
    return len(nodes) - 1


def _with_bends(sketch: Int64Array, bends: int, dice: np.random.Generator) -> Int64Array:
    """Return a sketch of the same route with enough bends. Each new one starts on top of an anchor."""
    while sketch.shape[1] < bends + 2:
        doubled = int(dice.integers(sketch.shape[1]))
        rows = [
            np.insert(row, at, row[at])
            for row, at in zip(sketch, (doubled, len(sketch[0]) - 1 - doubled), strict=False)
        ]
        sketch = np.array(rows)
    return sketch
