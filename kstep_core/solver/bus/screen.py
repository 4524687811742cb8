"""The first bound on every line from a batch of sources.

A line covers only what both its directions do, so it covers no more than either. One sweep from the sources and
one towards them bound both directions, for every target at once.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.directed.gains import gains_in, no_gain
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.hierarchy import least, sweep
from kstep_core.solver.kernels.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store
from kstep_core.solver.kernels.work import NONE, wide
from kstep_core.solver.runtime.compiler import kernel

_OWN, _CEILING, _LAST_TARGET, _THRESHOLD, _BOUND = range(5)


class LineScreen(NamedTuple):
    """One thread's arrays, with a lane for each source. `out` and `back` are the keys from the source and to it.

    `targets` lists the positions where some lane reaches its threshold, and `scores` has their rows of bounds.
    """

    out: Int64Array
    back: Int64Array
    out_tolls: Int64Array
    back_tolls: Int64Array
    climbed: BoolArray
    roots: Int32Array
    per_source: Int64Array
    targets: Int32Array
    scores: Int64Array


def new_line_screen(engine: LineEngine) -> LineScreen:
    """Return the arrays for screening."""
    states, junctions = len(engine.roadmap.junctions), len(engine.order)
    tolled = states if engine.rules.max_toll < FAR else 1
    return LineScreen(
        out=aligned_rows(states),
        back=aligned_rows(states),
        out_tolls=aligned_rows(tolled),
        back_tolls=aligned_rows(tolled),
        climbed=np.empty(states, np.bool_),
        roots=np.empty(2 * LANES, np.int32),
        per_source=aligned_rows(_BOUND + 1),
        targets=np.empty(junctions, np.int32),
        scores=aligned_rows(junctions),
    )


@kernel
def screen_lines(
    engine: LineEngine,
    screen: LineScreen,
    sources: Int32Array,
    pairs_once: bool,
    thresholds: Int64Array,
    bounds: Int64Array,
) -> int:
    """Bound the score of the lines from each of up to `LANES` sources, and return how many targets it listed.

    A line is the same from either end, so with `pairs_once` it belongs to the later of the two. With no
    `thresholds`, only `bounds` is wanted, and the sweeps end at the last possible target.
    """
    rules, roadmap, per_source, keying = engine.rules, engine.roadmap, screen.per_source, engine.rules.keying
    origins, terminals = screen.roots[: len(sources)], screen.roots[LANES : LANES + len(sources)]
    store(per_source, _LAST_TARGET, repeat(-1))
    store(per_source, _THRESHOLD, repeat(FAR))
    last = 0
    for lane in range(len(sources)):
        junction = engine.order[sources[lane]]
        origins[lane], terminals[lane] = roadmap.origins[junction], roadmap.terminals[junction]
        per_source[_OWN, lane] = engine.worth.own[junction]
        per_source[_CEILING, lane] = engine.ceilings[sources[lane]]
        per_source[_LAST_TARGET, lane] = sources[lane] if pairs_once else len(engine.order) - 1
        last = max(last, per_source[_LAST_TARGET, lane])
        if len(thresholds):
            per_source[_THRESHOLD, lane] = thresholds[lane]
    end = len(roadmap.junctions) if len(thresholds) else engine.deepest[last] + 1
    sweep(engine.gains.up, engine.gains.down, origins, no_gain(keying), screen.out, screen.climbed, end)
    sweep(engine.gains.down, engine.gains.up, terminals, no_gain(keying), screen.back, screen.climbed, end)
    tolled = rules.max_toll < FAR
    if tolled:
        no_toll = wide(0)
        sweep(engine.tolls.up, engine.tolls.down, origins, no_toll, screen.out_tolls, screen.climbed, end)
        sweep(engine.tolls.down, engine.tolls.up, terminals, no_toll, screen.back_tolls, screen.climbed, end)

    own, ceiling, last_target = load(per_source, _OWN), load(per_source, _CEILING), load(per_source, _LAST_TARGET)
    too_low, low_bits = load(per_source, _THRESHOLD) - 1, (1 << keying.gain_bits) - 1
    best, listed = repeat(NONE), 0
    for position in range(last + 1):
        if not engine.ends[position]:
            continue
        junction = engine.order[position]
        origin, terminal = roadmap.origins[junction], roadmap.terminals[junction]
        out, back = load(screen.out, terminal), load(screen.back, origin)
        out_cost, back_cost = out >> keying.gain_bits, back >> keying.gain_bits
        coverage = least(gains_in(keying, out) + own, gains_in(keying, back) + engine.worth.own[junction])
        score = (least(coverage, ceiling) << rules.unit_bits) - out_cost - back_cost
        score = if_less(rules.max_cost, out_cost, NONE, if_less(rules.max_cost, back_cost, NONE, score))
        score = if_less(out_cost, rules.min_cost, NONE, if_less(last_target, position, NONE, score))
        if tolled:
            out_toll = (load(screen.out_tolls, terminal) & low_bits) << rules.coarse_toll_bits
            back_toll = (load(screen.back_tolls, origin) & low_bits) << rules.coarse_toll_bits
            score = if_less(rules.max_toll, out_toll, NONE, if_less(rules.max_toll, back_toll, NONE, score))
        best = if_less(best, score, score, best)
        if any_less(too_low, score):
            screen.targets[listed] = position
            store(screen.scores, listed, score)
            listed += 1
    store(per_source, _BOUND, best)
    for lane in range(len(sources)):
        bounds[lane] = per_source[_BOUND, lane]
    return listed
