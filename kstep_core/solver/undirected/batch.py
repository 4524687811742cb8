"""Search a batch of sources for direct routes on an undirected graph."""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import kernel, subkernel
from kstep_core.solver.kernels.corridor import Corridor, Subproblem, follow_bound, look_ahead, new_corridor, trace
from kstep_core.solver.kernels.covers import weigh
from kstep_core.solver.kernels.engine import Engine
from kstep_core.solver.kernels.labels import Labels, follow_label, new_labels, search_corridor
from kstep_core.solver.kernels.listing import Listing, list_paths, new_listing
from kstep_core.solver.kernels.remaining_cover import RemainingCover, new_remaining_cover
from kstep_core.solver.kernels.screen import Screen, new_screen, screen_batch
from kstep_core.solver.kernels.windows import Windows, forget, new_windows
from kstep_core.solver.kernels.work import NONE, Batch, BatchResult, Effort, as_int64, score_to_beat_inline
from kstep_core.solver.sweeps.hierarchy import Hierarchy
from kstep_core.solver.sweeps.lanes import LANES

STATE_ROOM = 1 << 20
LABEL_ROOM = 1 << 21

# Labels get one part in this many of their room until a search needs it all: some systems reserve even untouched pages.
_SMALL_SHARE = 8


class _Workspace(NamedTuple):
    screen: Screen
    windows: Windows
    corridor: Corridor
    remaining: RemainingCover
    labels: Labels
    path: Int32Array
    best_path: Int32Array


class _Best(NamedTuple):
    """The best route of a batch so far. Its nodes are the first `size` of the workspace's `best_path`."""

    score: int
    size: int
    owner: int


_NO_ROUTE = _Best(NONE, 0, 0)


class Worker:
    """Runs batches on the calling thread, in arrays of its own."""

    def __init__(self, engine: Engine, stop: Int64Array, upward: tuple[Hierarchy, Hierarchy] | None = None) -> None:
        count = len(engine.own)
        states = STATE_ROOM + 2 * len(engine.graph.heads)
        self._engine = engine
        self._upward = upward or (engine.gains, engine.resources)
        self._stop = stop
        self._listing: Listing | None = None
        self._space = _Workspace(
            new_screen(engine),
            new_windows(engine, states),
            new_corridor(engine, states),
            *self._label_room(LABEL_ROOM // _SMALL_SHARE + 1),
            np.empty(count, np.int32),
            np.empty(count, np.int32),
        )

    def _label_room(self, room: int) -> tuple[RemainingCover, Labels]:
        return new_remaining_cover(self._engine, 4 * room), new_labels(self._engine, room)

    def __call__(self, batch: Batch) -> BatchResult:
        if batch.effort.beam == FAR and len(self._space.labels.labels) < LABEL_ROOM:
            remaining, labels = self._label_room(LABEL_ROOM)
            self._space = self._space._replace(remaining=remaining, labels=labels)
        bounds = np.full(len(batch.sources), FAR, np.int64)
        if batch.effort.listed:
            self._listing = self._listing or new_listing(self._engine, self._stop)
            score, size = list_paths(self._engine, self._listing, batch, bounds, self._space.best_path, self._stop)
        elif batch.effort.window:
            score, size, _ = self._search(batch, bounds)
        else:
            screen_sources(self._engine, self._upward, self._space.screen, batch, bounds, self._stop)
            score, size, _ = _NO_ROUTE
        path = self._space.best_path[:size].copy()
        ends = (int(path[0]), int(path[-1])) if size else (0, 0)
        return BatchResult(bounds, score, path, ends)

    def _search(self, batch: Batch, bounds: Int64Array) -> _Best:
        """Screen and refine `LANES` sources at a time. These are two kernels so that two cores can compile them."""
        best = _NO_ROUTE
        for first in range(0, len(batch.sources), LANES):
            lanes = slice(first, first + LANES)
            part = batch._replace(sources=batch.sources[lanes], thresholds=batch.thresholds[lanes])
            listed = screen_sources(self._engine, self._upward, self._space.screen, part, bounds[lanes], self._stop)
            if self._stop[0]:
                break
            best = self.refine(part, listed, bounds[lanes], best)
        return best

    def refine(self, batch: Batch, listed: int, bounds: Int64Array, best: _Best = _NO_ROUTE) -> _Best:
        """Search the corridors of the sources that were screened last."""
        return refine(self._engine, self._space, batch, listed, bounds, best, self._stop)


@subkernel
def _coverage(engine: Engine, path: Int32Array, bits: Int64Array) -> int:
    """Return a route's true coverage. `bits` is all 0 before and after."""
    covers = engine.covers
    coverage = 0
    for node in path:
        coverage -= engine.charges[node]
        for entry in range(covers.starts[node], covers.starts[node + 1]):
            word = covers.words[entry]
            coverage += weigh(covers, word, covers.masks[entry] & ~bits[word])
            bits[word] |= covers.masks[entry]
    bits[:] = 0
    return coverage


@subkernel
def _refine_source(
    engine: Engine, space: _Workspace, subproblem: Subproblem, effort: Effort, stop: Int64Array
) -> tuple[int, int, int]:
    """Return a bound on one source's scores, then the score and node count of a route left in `space.path`."""
    corridor = space.corridor
    unit_bits = engine.rules.unit_bits
    window = effort.window
    visit_count = -1
    started_empty = False
    while window and not stop[0]:
        visit_count = trace(engine, space.screen, space.windows, corridor, subproblem, window, stop)
        if visit_count >= 0:
            break
        # The window narrows only if it overflows with no old states, so the route never depends on earlier work.
        forget(space.windows, len(engine.own))
        if started_empty:
            window //= 2
        started_empty = True
    if visit_count < 0:
        return FAR, NONE, 0
    bound, start = look_ahead(corridor, visit_count, engine.ceilings[subproblem.source] << unit_bits)
    if bound < subproblem.threshold:
        return subproblem.threshold - 1, NONE, 0

    # The path that attains the bound is a real route. Labels are needed only if its true score falls short.
    size, resource = follow_bound(engine, corridor, start, space.path)
    cost = corridor.visits[corridor.slots[start].visit].cost
    score = (_coverage(engine, space.path[:size], space.windows.bits) << unit_bits) - cost
    if resource > engine.rules.max_resource:
        score = NONE
        size = 0
    if effort.beam and score < bound:
        subproblem = Subproblem(
            subproblem.source, subproblem.lane, subproblem.listed, max(subproblem.threshold, score + 1)
        )
        best, proven = search_corridor(
            engine, corridor, space.remaining, space.labels, subproblem, visit_count, effort.beam, stop
        )
        if best >= 0:
            score = space.labels.labels[best].score
            size = follow_label(corridor, space.labels, best, space.path)
        if proven:  # Any route that the labels passed over scores less than the threshold.
            bound = max(score, subproblem.threshold - 1)
    return bound, score, size


@kernel
def screen_sources(
    engine: Engine,
    upward: tuple[Hierarchy, Hierarchy],
    screen: Screen,
    batch: Batch,
    bounds: Int64Array,
    stop: Int64Array,
) -> int:
    """Lower `bounds` to the first bound. Return how many targets are listed for the last `LANES` sources."""
    listed = 0
    for first in range(0, len(batch.sources), LANES):
        if stop[0]:
            break
        listed = screen_batch(
            engine,
            upward,
            screen,
            batch.sources[first : first + LANES],
            batch.pairs_once,
            batch.thresholds[first : first + LANES],
            batch.effort.window > 0,
            bounds[first : first + LANES],
        )
    return listed


@kernel
def refine(
    engine: Engine, space: _Workspace, batch: Batch, listed: int, bounds: Int64Array, best: _Best, stop: Int64Array
) -> _Best:
    """Lower the `bounds` of the sources that were just screened, and return `best` or a better route of theirs."""
    if not space.windows.used[0]:
        forget(space.windows, len(engine.own))
    for lane in range(len(batch.sources)):
        source = as_int64(batch.sources[lane])
        to_beat = score_to_beat_inline(best.score, best.owner, source)
        threshold = max(batch.thresholds[lane], to_beat)
        if bounds[lane] < threshold:
            continue
        bound, score, size = _refine_source(
            engine, space, Subproblem(source, lane, listed, threshold), batch.effort, stop
        )
        bounds[lane] = min(bounds[lane], bound)
        if size and score >= to_beat:
            best = _Best(score, size, source)
            for index in range(size):
                space.best_path[index] = space.path[index]
    return best
