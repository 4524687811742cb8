"""Several chains of annealing, run in rounds.

The chains, their seeds and their moves do not depend on the threads, so neither does the result. Between rounds the
worst chain gives way to a copy of the best, as in "go with the winners" (Aldous and Vazirani, 1994), and within a
round each may copy in the lines that the others had.
"""

import math
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.design.chains import Chain, Found, Outcome, Turn, no_outlines
from kstep_core.analysis.design.kernels.anneal import BUS, SHORTFALL, Goal, Spell
from kstep_core.analysis.design.kernels.tables import FIRST_HUB, HEADWAY, HUB_COUNT, Outlines, Tables
from kstep_core.arrays import FloatArray
from kstep_core.run import Run
from kstep_core.runtime.cluster import WorkerClass, cluster_runners
from kstep_core.runtime.control import Control, StoppedError

_MOVES_FOR_ONE_BUS = 6000
_FEWEST_MOVES, _FEWEST_MOVES_A_BUS = 12_000, 50
_MOST_CALLS_SCANNED = 120_000_000
_CALLS_A_BUS = 6
_CALLS_A_MOVE = 900
"""Tracing a line and adding up the trips take about as long as scanning this many calls."""

_ROUNDS = 30
_LAST_ROUNDS = 2
"""These start from the best network, and stay within the fleet."""
_FIRST_MOVES = 500
_FIRST_HEAT, _HOTTEST, _COLDEST = 0.1, 0.4, 0.03
_FEWEST_PANELS = 4
_ELASTICITY = 0.3
"""A first guess at the share by which access grows with the fleet. The chains soon find the true price of a bus."""
_FIRST_SHORTFALL_PRICE = 1.5
_NEARLY = 0.95
_SMALL_FLEET = 20
"""Untidiness counts for less in a fleet below this, where one bus is a large part and every line has to be rare."""


class Task(NamedTuple):
    """What to search for, and for how long.

    Attributes
    ----------
    known, start
        Lines that may be copied in, and whether the chains start from them: "today", "nothing", or "both" for half.
    seconds
        The time that there is, if it is limited. The chains then cool faster, so as to finish within it.
    """

    goal: Goal
    known: Outlines
    start: str
    seed: int
    effort: float
    chains: int
    seconds: float | None = None


class Finalist(NamedTuple):
    """Some lines, and what their untidiness takes off the logarithm of their access."""

    outlines: Outlines
    charge: float


class _Stage(NamedTuple):
    """A round: how far the search has got, from 0 to 1, and the moves of each chain."""

    number: int
    fraction: float
    moves: int
    is_last: bool = False


def search(tables: Tables, task: Task, run: Run, report: Callable[[float, Outlines | None], None]) -> list[Finalist]:
    """Return the best networks found. There are none if no line keeps to the rules, or if it was stopped at once.

    `report` is told now and then how far it has got, and is given each better network.
    """
    with ExitStack() as stack:
        chain_class: WorkerClass = Chain
        threads = run.threads
        if run.scheduler is not None:
            chain_class, _ = stack.enter_context(cluster_runners(run.scheduler, Chain))
            threads = task.chains  # They only wait for the cluster.
        control = stack.enter_context(Control(threads, None, run.cancel))
        population = _Population(tables, task, control, chain_class)
        for stage in _stages(task, _usual_moves(tables, task.goal.fleet)):
            before = population.best
            population.advance(stage)
            if population.best is not None and population.best is not before and len(population.best.outlines):
                report(stage.fraction, population.best.outlines)
            else:
                report(stage.fraction, None)
            if control.stop[0] or run.cancelled:
                break
        return population.finalists()  # Leaving the control raises its stop flag, which this reads.


def _usual_moves(tables: Tables, fleet: int) -> float:
    """Return how many moves the chains score together at the usual effort.

    A larger fleet has more to choose. But its moves take longer, as do those beside many lines that stay, so the
    work is capped too. The cap is counted and not timed, so that the result does not depend on the machine.
    """
    calls = _CALLS_A_BUS * fleet + int(tables.staying.sizes.sum())
    affordable = _MOST_CALLS_SCANNED / (calls + _CALLS_A_MOVE)
    return max(min(_MOVES_FOR_ONE_BUS * math.sqrt(fleet), affordable), _FEWEST_MOVES, _FEWEST_MOVES_A_BUS * fleet)


def _stages(task: Task, usual_moves: float) -> Iterator[_Stage]:
    """Yield a short round that builds a first network, those that cool it, and the last ones that use up the fleet."""
    began = time.monotonic()
    moves = math.ceil(task.effort * usual_moves / _ROUNDS / task.chains)
    done = _FIRST_MOVES
    yield _Stage(0, 0.0, _FIRST_MOVES)
    for number in range(1, _ROUNDS + 1):
        share = moves
        if task.seconds is not None:
            spent = time.monotonic() - began
            if spent >= task.seconds:
                return
            # Later moves are scored on more panels, so the pace so far is a little hopeful.
            affordable = 0.8 * (task.seconds - spent) * done / max(spent, 1e-6) / (_ROUNDS + 1 - number)
            share = max(min(moves, int(affordable)), 1)
        done += share
        yield _Stage(number, number / _ROUNDS, share, is_last=number > _ROUNDS - _LAST_ROUNDS)


class _Population:
    """The lines and the prices of each chain, and the best network that any has passed."""

    def __init__(self, tables: Tables, task: Task, control: Control, chain_class: WorkerClass) -> None:
        self.best: Found | None = None
        self._has_met_line = False
        self._tables = tables
        self._task = task
        self._control = control
        self._chain_class = chain_class
        self._idle: SimpleQueue[Callable[[Turn], Outcome]] = SimpleQueue()
        self._tidiness = min(task.goal.fleet / _SMALL_FLEET, 1.0) ** 2
        prices = np.zeros(2)
        # Each pattern that stays is reckoned at a bus or two, beside which a new bus matters less.
        prices[BUS] = _ELASTICITY / (task.goal.fleet + 2 * len(tables.staying.sizes))
        prices[SHORTFALL] = _FIRST_SHORTFALL_PRICE
        self._prices = prices
        self._passed: list[Found] = []
        self._states: list[tuple[Outlines, FloatArray]] = []
        for chain in range(task.chains):
            from_known = task.start == "today" or (task.start == "both" and chain % 2 == 1)
            self._states.append((task.known if from_known else no_outlines(), prices))

    def advance(self, stage: _Stage) -> None:
        """Give every chain a turn. A stop cuts the turns short, and what they have found by then still counts."""
        futures = [self._control.start(self._take, turn) for turn in self._turns(stage)]
        with suppress(StoppedError):
            self._control.finish(futures)
        outcomes: list[Outcome] = []
        for future in futures:
            with suppress(StoppedError):  # The cluster was lost, or its answer was not waited for.
                outcomes.append(future.result())
        if not outcomes:
            return
        self._has_met_line |= any(outcome.has_met_line for outcome in outcomes)
        self._prices = np.exp(np.mean([np.log(outcome.prices) for outcome in outcomes], axis=0))
        passed = [found for outcome in outcomes for found in (outcome.best, outcome.last) if found is not None]
        self._passed += [found for found in passed if found.standing.buses <= self._task.goal.fleet]
        self.best = max(self._passed, key=lambda found: (-found.standing.shortfall, self._merit(found)), default=None)

        self._states = [(outcome.last.outlines, outcome.prices) for outcome in outcomes]
        worths = [self._worth(outcome.last) for outcome in outcomes]
        self._states[int(np.argmin(worths))] = self._states[int(np.argmax(worths))]

    def finalists(self) -> list[Finalist]:
        """Return the best network, and then the different ones that serve as many and score nearly as well."""
        best = self.best
        if best is None:  # No chain has come within the fleet yet, so these lines have to be cut down to it.
            return [Finalist(outlines, 0.0) for outlines, _ in self._states[:1] if len(outlines)]
        if not len(best.outlines) and (not self._has_met_line or self._control.stop[0]):
            return []
        finalists: dict[Hashable, Finalist] = {}
        for found in (best, *sorted(self._passed, key=lambda found: -self._merit(found))):
            if found.standing.shortfall <= best.standing.shortfall and found.score >= _NEARLY * best.score:
                finalists.setdefault(_ends_and_headways(found.outlines), Finalist(found.outlines, self._charge(found)))
        return list(finalists.values())

    def _turns(self, stage: _Stage) -> Iterator[Turn]:
        task = self._task
        panel_count = self._tables.walks.panel_count
        heat = _HOTTEST * (_COLDEST / _HOTTEST) ** stage.fraction if stage.number else _FIRST_HEAT
        # A hot chain need not tell small differences apart. Its few panels change each round, so it cannot learn them.
        count = round(_FEWEST_PANELS * (panel_count / _FEWEST_PANELS) ** stage.fraction**2)
        donors = np.concatenate([task.known, *(outlines for outlines, _ in self._states)])
        for chain, (outlines, prices) in enumerate(self._states):
            if stage.is_last and self.best is not None:
                outlines = self.best.outlines
                count = panel_count
            seed = np.array([task.seed, stage.number, chain])
            panels = np.random.default_rng(seed).permutation(panel_count)[:count]
            is_strict = stage.is_last and self.best is not None
            spell = Spell(task.goal, stage.moves, panels, heat, self._tidiness, not stage.number, is_strict)
            yield Turn(outlines, prices, spell, donors, seed)

    def _take(self, turn: Turn) -> Outcome:
        try:
            chain = self._idle.get_nowait()
        except Empty:
            chain = self._chain_class(self._tables, self._control.stop)
        outcome = chain(turn)
        self._idle.put(chain)
        return outcome

    def _charge(self, found: Found) -> float:
        return self._prices[BUS] * self._tidiness * found.standing.untidiness

    def _merit(self, found: Found) -> float:
        return math.log(max(found.score, 1e-12)) - self._charge(found)

    def _worth(self, found: Found) -> float:
        """Return the merit of a network that may be over its fleet or serve too few, less the price of that."""
        standing = found.standing
        return self._merit(found) - self._prices[BUS] * standing.buses - self._prices[SHORTFALL] * standing.shortfall


def _ends_and_headways(outlines: Outlines) -> Hashable:
    ends = [sorted((line[FIRST_HUB], line[FIRST_HUB + line[HUB_COUNT] - 1])) for line in outlines.tolist()]
    return tuple(sorted((*pair, headway) for pair, headway in zip(ends, outlines[:, HEADWAY].tolist(), strict=True)))
