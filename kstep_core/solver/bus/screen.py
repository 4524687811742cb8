"""The first bound on every line from a batch of sources.

A line covers only what both its directions do, so it covers no more than either. One sweep from the sources and
one towards them bound both directions, for every target at once.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.directed.gains import gains_in, no_gain
from kstep_core.solver.kernels.graph import FAR
from kstep_core.solver.kernels.work import NONE, wide
from kstep_core.solver.runtime.compiler import inlined, kernel
from kstep_core.solver.sweeps.hierarchy import least
from kstep_core.solver.sweeps.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store
from kstep_core.solver.sweeps.sheets import Ladders, Range, Sheet, new_sheet, sweep

_OWN, _CEILING, _LAST_TARGET, _THRESHOLD, _BOUND = range(5)


class LineScreen(NamedTuple):
    """One thread's arrays, with a lane for each source. `out` and `back` are the keys from the source and to it.

    `targets` lists the positions where some lane reaches its threshold, and `scores` has their rows of bounds.
    """

    out: Sheet
    back: Sheet
    out_tolls: Sheet
    back_tolls: Sheet
    roots: Int32Array
    per_source: Int64Array
    targets: Int32Array
    scores: Int64Array


def new_line_screen(engine: LineEngine) -> LineScreen:
    """Return the arrays for screening."""
    districts, core, junctions = engine.districts, engine.gains.up.core, len(engine.order)
    return LineScreen(
        out=new_sheet(districts, core),
        back=new_sheet(districts, core),
        out_tolls=new_sheet(districts, core, used=engine.rules.max_toll < FAR),
        back_tolls=new_sheet(districts, core, used=engine.rules.max_toll < FAR),
        roots=np.empty(2 * LANES, np.int32),
        per_source=aligned_rows(_BOUND + 1),
        targets=np.empty(junctions, np.int32),
        scores=aligned_rows(junctions),
    )


@inlined
def _facing(ladders: Ladders, backward: int) -> Ladders:
    return Ladders(ladders.down, ladders.up) if backward else ladders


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
    tolled, low_bits = rules.max_toll < FAR, (1 << keying.gain_bits) - 1
    too_far, guided = (rules.max_cost + 1) << keying.gain_bits, len(screen.out.opened) if tolled else 0
    for backward in range(2):
        roots, keys, tolls = (
            (terminals, screen.back, screen.back_tolls) if backward else (origins, screen.out, screen.out_tolls)
        )
        if tolled:
            within = Range(wide(0), too_far, low_bits, (rules.max_toll >> rules.coarse_toll_bits) + 1)
            sweep(_facing(engine.tolls, backward), engine.districts, roots, within, tolls.opened[:0], tolls, end)
        within = Range(no_gain(keying), too_far, wide(0), wide(1))
        sweep(_facing(engine.gains, backward), engine.districts, roots, within, tolls.opened[:guided], keys, end)

    own, ceiling, last_target = load(per_source, _OWN), load(per_source, _CEILING), load(per_source, _LAST_TARGET)
    too_low = load(per_source, _THRESHOLD) - 1
    best, listed = repeat(NONE), 0
    for run in range(screen.out.run_count[0]):
        for position in range(
            engine.positions[screen.out.runs[run, 0]], min(engine.positions[screen.out.runs[run, 1]], last + 1)
        ):
            if not engine.ends[position]:
                continue
            junction = engine.order[position]
            origin, terminal = roadmap.origins[junction], roadmap.terminals[junction]
            out, back = load(screen.out.rows, terminal), load(screen.back.rows, origin)
            out_cost, back_cost = out >> keying.gain_bits, back >> keying.gain_bits
            coverage = least(gains_in(keying, out) + own, gains_in(keying, back) + engine.worth.own[junction])
            score = (least(coverage, ceiling) << rules.unit_bits) - out_cost - back_cost
            score = if_less(rules.max_cost, out_cost, NONE, if_less(rules.max_cost, back_cost, NONE, score))
            score = if_less(out_cost, rules.min_cost, NONE, if_less(last_target, position, NONE, score))
            if tolled:
                out_toll = (load(screen.out_tolls.rows, terminal) & low_bits) << rules.coarse_toll_bits
                back_toll = (load(screen.back_tolls.rows, origin) & low_bits) << rules.coarse_toll_bits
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
