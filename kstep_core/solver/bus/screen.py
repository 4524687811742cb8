"""The first bound on every line from a batch of sources.

A line covers only what both its directions do, so it covers no more than either. One sweep from the sources and
one towards them bound both directions, for every target at once.
"""

from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR
from kstep_core.runtime.compiler import inlined, kernel
from kstep_core.solver.bus.engine import LineEngine
from kstep_core.solver.directed.gains import gains_in, no_gain
from kstep_core.solver.kernels.work import NONE, as_int64
from kstep_core.solver.sweeps.distance_rows import DistanceRows, Range, UpDownGraphs, new_distance_rows, sweep
from kstep_core.solver.sweeps.hierarchy import least, most
from kstep_core.solver.sweeps.lanes import LANES, aligned_rows, any_less, if_less, load, repeat, store

_OWN, _CEILING, _LAST_TARGET, _THRESHOLD, _BOUND = range(5)


class LineScreen(NamedTuple):
    """One thread's arrays, with a lane for each source. `out` and `back` are the keys from the source and to it.

    `targets` lists the positions where some lane reaches its threshold, and `scores` has their rows of bounds.
    """

    out: DistanceRows
    back: DistanceRows
    out_resources: DistanceRows
    back_resources: DistanceRows
    roots: Int32Array
    per_source: Int64Array
    targets: Int32Array
    scores: Int64Array


def new_line_screen(engine: LineEngine) -> LineScreen:
    """Return the arrays for screening."""
    districts = engine.districts
    core = engine.gains.up.core
    junctions = len(engine.order)
    return LineScreen(
        out=new_distance_rows(districts, core),
        back=new_distance_rows(districts, core),
        out_resources=new_distance_rows(districts, core, used=engine.rules.max_resource < FAR),
        back_resources=new_distance_rows(districts, core, used=engine.rules.max_resource < FAR),
        roots=np.empty(2 * LANES, np.int32),
        per_source=aligned_rows(_BOUND + 1),
        targets=np.empty(junctions, np.int32),
        scores=aligned_rows(junctions),
    )


@inlined
def _facing(hierarchy: UpDownGraphs, backward: int) -> UpDownGraphs:
    return UpDownGraphs(hierarchy.down, hierarchy.up) if backward else hierarchy


@kernel
def screen_lines(
    engine: LineEngine,
    screen: LineScreen,
    sources: Int32Array,
    pairs_once: bool,
    end_districts: BoolArray,
    thresholds: Int64Array,
    bounds: Int64Array,
) -> int:
    """Bound the score of the lines from each of up to `LANES` sources, and return how many targets it listed.

    A line is the same from either end, so with `pairs_once` it belongs to the later of the two. With no
    `thresholds`, only `bounds` is wanted, and the sweeps end at the last possible target. Unless `end_districts` is
    empty, they also leave out the districts that it does not mark.
    """
    rules = engine.rules
    roadmap = engine.roadmap
    per_source = screen.per_source
    keying = engine.rules.keying
    origins = screen.roots[: len(sources)]
    terminals = screen.roots[LANES : LANES + len(sources)]
    store(per_source, _LAST_TARGET, repeat(-1))
    store(per_source, _THRESHOLD, repeat(FAR))
    last = 0
    for lane in range(len(sources)):
        junction = engine.order[sources[lane]]
        origins[lane] = roadmap.origins[junction]
        terminals[lane] = roadmap.terminals[junction]
        per_source[_OWN, lane] = engine.objective.own[junction]
        per_source[_CEILING, lane] = engine.ceilings[sources[lane]]
        per_source[_LAST_TARGET, lane] = sources[lane] if pairs_once else len(engine.order) - 1
        last = max(last, per_source[_LAST_TARGET, lane])
        if len(thresholds):
            per_source[_THRESHOLD, lane] = thresholds[lane]
    end = len(roadmap.junctions) if len(thresholds) else engine.deepest[last] + 1
    has_resource = rules.max_resource < FAR
    low_bits = (1 << keying.gain_bits) - 1
    too_far = (rules.max_cost + 1) << keying.gain_bits
    for backward in range(2):
        if backward:
            roots = terminals
            keys = screen.back
            resources = screen.back_resources
        else:
            roots = origins
            keys = screen.out
            resources = screen.out_resources
        guide = end_districts
        if has_resource:
            within = Range(as_int64(0), too_far, low_bits, (rules.max_resource >> rules.coarse_resource_bits) + 1)
            sweep(_facing(engine.resources, backward), engine.districts, roots, within, guide, resources, end)
            guide = resources.opened  # The sweep of gains enters only the districts that were within the limit.
        within = Range(no_gain(keying), too_far, as_int64(0), as_int64(1))
        sweep(_facing(engine.gains, backward), engine.districts, roots, within, guide, keys, end)

    own = load(per_source, _OWN)
    ceiling = load(per_source, _CEILING)
    last_target = load(per_source, _LAST_TARGET)
    too_low = load(per_source, _THRESHOLD) - 1
    best = repeat(NONE)
    listed = 0
    for run in range(screen.out.run_count[0]):
        first_position = engine.positions[screen.out.runs[run, 0]]
        end_position = min(engine.positions[screen.out.runs[run, 1]], last + 1)
        for position in range(first_position, end_position):
            if not engine.ends[position]:
                continue
            junction = engine.order[position]
            origin = roadmap.origins[junction]
            terminal = roadmap.terminals[junction]
            out = load(screen.out.rows, terminal)
            back = load(screen.back.rows, origin)
            out_cost = out >> keying.gain_bits
            back_cost = back >> keying.gain_bits
            coverage = least(gains_in(keying, out) + own, gains_in(keying, back) + engine.objective.own[junction])
            score = (least(coverage, ceiling) << rules.unit_bits) - out_cost - back_cost
            # A lane has no score where either direction breaks a limit, or where the pair belongs to its other end.
            score = if_less(rules.max_cost, back_cost, NONE, score)
            score = if_less(rules.max_cost, out_cost, NONE, score)
            score = if_less(last_target, position, NONE, score)
            score = if_less(out_cost, rules.min_cost, NONE, score)
            if has_resource:
                out_resource = (load(screen.out_resources.rows, terminal) & low_bits) << rules.coarse_resource_bits
                back_resource = (load(screen.back_resources.rows, origin) & low_bits) << rules.coarse_resource_bits
                score = if_less(rules.max_resource, back_resource, NONE, score)
                score = if_less(rules.max_resource, out_resource, NONE, score)
            best = most(best, score)
            if any_less(too_low, score):
                screen.targets[listed] = position
                store(screen.scores, listed, score)
                listed += 1
    store(per_source, _BOUND, best)
    for lane in range(len(sources)):
        bounds[lane] = per_source[_BOUND, lane]
    return listed
