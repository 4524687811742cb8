"""Score the lines that pass the screen, exactly.

Almost always each direction is a single path, which a trail follows from one target to the next. Where shortest
paths tie, they are enumerated, as far as a budget of steps allows. Past that, the line keeps its bound.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.roadmap import Links
from kstep_core.runtime.compiler import inlined, kernel, subkernel
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.bus.screen import LineScreen, new_line_screen, screen_lines
from kstep_core.solver.bus.trails import (
    NO_MOVE,
    Shared,
    Trail,
    clear,
    cut_to,
    extend,
    new_shared,
    new_trail,
    within_limits,
    write_arcs,
)
from kstep_core.solver.directed.gains import gain_in
from kstep_core.solver.kernels.work import NONE, Batch, BatchResult, as_int64, score_to_beat_inline
from kstep_core.solver.sweeps.distance_rows import DistanceRows, fill_late, reset_late
from kstep_core.solver.sweeps.hierarchy import Hierarchy
from kstep_core.solver.sweeps.lanes import LANES

_SCORE, _SOURCE, _TARGET, _SIZE, _BUDGET = range(5)


class _Side(NamedTuple):
    """One direction's trail, its keys with the shortcuts that they come by, and the links towards the source."""

    trail: Trail
    keys: DistanceRows
    down: Hierarchy
    links: Links
    is_out: bool


class _Workspace(NamedTuple):
    """`counters` holds the best line's score, ends and packed size, and the steps that the current source has left."""

    screen: LineScreen
    out: _Side
    back: _Side
    shared: Shared
    pending: Int32Array
    path: Int32Array
    counters: Int64Array


class LineWorker:
    """Runs batches on the calling thread, in arrays of its own."""

    def __init__(self, engine: LineEngine, stop: Int64Array) -> None:
        roadmap = engine.roadmap
        screen = new_line_screen(engine)
        self._engine = engine
        self._stop = stop
        self._space = _Workspace(
            screen=screen,
            out=_Side(new_trail(engine), screen.out, engine.gains.down, roadmap.behind, True),
            back=_Side(new_trail(engine), screen.back, engine.gains.up, roadmap.ahead, False),
            shared=new_shared(engine),
            pending=np.empty((len(roadmap.junctions), 3), np.int32),
            path=np.empty(2 * len(roadmap.junctions) + 2, np.int32),
            counters=np.zeros(_BUDGET + 1, np.int64),
        )

    def __call__(self, batch: Batch) -> BatchResult:
        engine = self._engine
        space = self._space
        bounds = np.full(len(batch.sources), FAR, np.int64)
        space.counters[:] = NONE, 0, 0, 0, 0
        for first in range(0, len(bounds), LANES):
            if self._stop[0]:
                break
            lanes = slice(first, first + LANES)
            sources = batch.sources[lanes]
            thresholds = batch.thresholds[lanes]
            if not batch.effort.window:  # Without thresholds, the screen bounds the sources and lists no targets.
                thresholds = thresholds[:0]
            guide = self._districts_to_sweep(batch, sources)
            listed = screen_lines(engine, space.screen, sources, batch.pairs_once, guide, thresholds, bounds[lanes])
            if listed:
                _score_lines(engine, space, sources, thresholds, listed, batch.effort.beam, bounds[lanes], self._stop)
        score, source, target, size, _ = space.counters.tolist()
        return BatchResult(bounds, score, space.path[:size].copy(), (source, target))

    def _districts_to_sweep(self, batch: Batch, sources: Int32Array) -> BoolArray:
        """Mark the districts in which a line from some of a batch's sources may end. An empty array stands for all."""
        if batch.end_districts is None:
            return np.zeros(0, np.bool_)
        assert batch.pairs_once  # So a line's other end comes before its source, and later districts are not needed.
        return batch.end_districts & (self._engine.districts.firsts[:-1] <= self._engine.deepest[sources.max()])


@inlined
def _is_tight(engine: LineEngine, side: _Side, lane: int, state: int, link: int) -> bool:
    """Return whether a link is the last move of a shortest path between the source and a state.

    If the sweep left out the link's other state, that state's keys are filled in first.
    """
    bits = engine.rules.keying.gain_bits
    rows = side.keys.rows
    nearer = as_int64(side.links.others[link])
    if rows[nearer, lane] >= FAR and not side.keys.late.marks[nearer]:
        fill_late(side.down, engine.districts, side.keys, nearer)
    return (rows[nearer, lane] >> bits) + engine.roadmap.costs[side.links.moves[link]] == rows[state, lane] >> bits


@inlined
def _lead_to(engine: LineEngine, space: _Workspace, side: _Side, other: Trail, lane: int, state: int) -> bool:
    """Make a trail run from the source to a state, keeping the steps that it can. Return whether its path is tied."""
    trail = side.trail
    links = side.links
    pending = space.pending
    count = 0
    # Walk back towards the source until the trail is met. `pending` gets each state, its move, and how many tie.
    while trail.depths[state] >= trail.size[0] or trail.steps[trail.depths[state]].state != state:
        taken = -1
        choices = 0
        for link in range(links.starts[state], links.starts[state + 1]):
            if _is_tight(engine, side, lane, state, link):
                taken = link
                choices += 1
        pending[count, 0] = state
        pending[count, 1] = links.moves[taken] if choices else NO_MOVE
        pending[count, 2] = choices
        count += 1
        if not choices:  # The source, and so the trail was empty.
            break
        state = links.others[taken]
    if trail.size[0]:
        cut_to(engine, space.shared, trail, other, trail.depths[state] + 1)
    tied = trail.size[0] > 0 and trail.steps[trail.size[0] - 1].tied
    for index in range(count - 1, -1, -1):
        extend(engine, space.shared, trail, other, pending[index, 0], pending[index, 1])
        tied |= pending[index, 2] > 1
        trail.steps[trail.size[0] - 1].tied = tied
    return tied


@subkernel
def _next_path(
    engine: LineEngine, space: _Workspace, side: _Side, other: Trail, lane: int, source: int, far_end: int, needed: int
) -> bool:
    """Turn a trail into the next shortest path, from the state `far_end` to the source, that could cover `needed`.

    An empty trail starts the enumeration. Returns False, with the trail empty, when there is none or no budget.
    """
    trail = side.trail
    links = side.links
    shared = space.shared
    roadmap = engine.roadmap
    root = roadmap.origins[source] if side.is_out else roadmap.terminals[source]
    # A depth-first search. `state` is the next one to step to, or -1 to go on from the trail's last step.
    state = far_end if trail.size[0] == 0 else -1
    move = NO_MOVE
    while space.counters[_BUDGET] > 0:
        if state >= 0:
            space.counters[_BUDGET] -= 1
            extend(engine, shared, trail, other, state, move)
            step = trail.steps[trail.size[0] - 1]
            rest = gain_in(engine.rules.keying, side.keys.rows[state, lane])
            if side.is_out:  # The key is of the way here, which covers this junction too.
                rest += engine.objective.own[source] - engine.objective.own[roadmap.junctions[state]]
            hopeful = step.coverage + rest >= needed and within_limits(engine, trail)
            if not side.is_out and not engine.rules.charges_steps:
                hopeful &= shared.coverage[0] + rest >= needed
            if hopeful and state != root:
                step.link = links.starts[state]
            else:  # Past its last link, so the search backs up from here.
                step.link = links.starts[state + 1]
            if hopeful and state == root:
                return True
        step = trail.steps[trail.size[0] - 1]
        while step.link < links.starts[step.state + 1] and not _is_tight(engine, side, lane, step.state, step.link):
            step.link += 1
        if step.link < links.starts[step.state + 1]:
            state = links.others[step.link]
            move = links.moves[step.link]
            step.link += 1
        else:
            state = -1
            cut_to(engine, shared, trail, other, trail.size[0] - 1)
            if not trail.size[0]:
                return False
    clear(engine, shared, trail, other)
    return False


@inlined
def _keep(engine: LineEngine, space: _Workspace, source: int, target: int, score: int, from_source: bool) -> None:
    """Record the line in the trails as the best. They start at the source, or else at the target."""
    middle = write_arcs(engine, space.out.trail, not from_source, space.path, as_int64(2))
    space.path[0] = engine.order[source]
    space.path[1] = middle - 2
    space.counters[_SIZE] = write_arcs(engine, space.back.trail, from_source, space.path, middle)
    space.counters[_SCORE] = score
    space.counters[_SOURCE] = source
    space.counters[_TARGET] = target


@inlined
def _coverage_for(engine: LineEngine, threshold: int, cost: int) -> int:
    """Return the least coverage with which a line of this cost reaches a threshold."""
    return ((threshold + cost - 1) >> engine.rules.unit_bits) + 1


@subkernel
def _enumerate(
    engine: LineEngine, space: _Workspace, lane: int, source: int, target: int, cost: int, threshold: int
) -> int:
    """Score every pair of tied paths between two ends, and return the threshold that is left to beat."""
    out = space.out
    back = space.back
    shared = space.shared
    near = as_int64(engine.order[source])
    far = engine.order[target]
    arrival = as_int64(engine.roadmap.terminals[far])
    departure = as_int64(engine.roadmap.origins[far])
    clear(engine, shared, out.trail, back.trail)
    clear(engine, shared, back.trail, out.trail)
    needed = _coverage_for(engine, threshold, cost)
    while _next_path(engine, space, out, back.trail, lane, near, arrival, needed):
        while _next_path(engine, space, back, out.trail, lane, near, departure, needed):
            if shared.coverage[0] >= needed:
                score = (shared.coverage[0] << engine.rules.unit_bits) - cost
                _keep(engine, space, source, target, score, False)
                threshold = score + 1
                needed = shared.coverage[0] + 1
    return threshold


@kernel
def _score_lines(
    engine: LineEngine,
    space: _Workspace,
    sources: Int32Array,
    thresholds: Int64Array,
    listed: int,
    budget: int,
    bounds: Int64Array,
    stop: Int64Array,
) -> None:
    """Lower the bounds of the sources that have just been screened, and keep any line that beats the best."""
    out = space.out
    back = space.back
    shared = space.shared
    screen = space.screen
    roadmap = engine.roadmap
    gain_bits = engine.rules.keying.gain_bits
    for lane in range(len(sources)):
        source = as_int64(sources[lane])
        threshold = max(thresholds[lane], score_to_beat_inline(space.counters[_SCORE], space.counters[_SOURCE], source))
        unsettled = NONE
        space.counters[_BUDGET] = budget
        for index in range(listed):
            if screen.scores[index, lane] < threshold:
                continue
            if stop[0]:
                break
            target = as_int64(screen.targets[index])
            arrival = roadmap.terminals[engine.order[target]]
            departure = roadmap.origins[engine.order[target]]
            cost = (out.keys.rows[arrival, lane] >> gain_bits) + (back.keys.rows[departure, lane] >> gain_bits)
            needed = _coverage_for(engine, threshold, cost)
            tied = _lead_to(engine, space, out, back.trail, lane, arrival)
            if not tied and out.trail.steps[out.trail.size[0] - 1].coverage < needed:
                continue
            if tied or _lead_to(engine, space, back, out.trail, lane, departure):
                threshold = _enumerate(engine, space, lane, source, target, cost, threshold)
                if space.counters[_BUDGET] <= 0:
                    unsettled = max(unsettled, screen.scores[index, lane])
            elif (
                shared.coverage[0] >= needed and within_limits(engine, out.trail) and within_limits(engine, back.trail)
            ):
                score = (shared.coverage[0] << engine.rules.unit_bits) - cost
                _keep(engine, space, source, target, score, True)
                threshold = score + 1
        clear(engine, shared, out.trail, back.trail)
        clear(engine, shared, back.trail, out.trail)
        if not stop[0]:
            bounds[lane] = min(bounds[lane], max(threshold - 1, unsettled))
    reset_late(engine.districts, out.keys)
    reset_late(engine.districts, back.keys)
