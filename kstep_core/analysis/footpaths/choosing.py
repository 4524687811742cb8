"""The best set of candidates, with a bound that holds when a walk takes several new paths in a row.

Counting each path by itself is a maximal covering problem. But one path can shorten the walk to another, and the two
then bring in people whom neither does alone. Three steps take that into account:

1. Every candidate is given the walk to its ends that it would have if all the others were built. The *last* new path of
   any walk then covers that walk's site, so the covering bound is true.
2. That bound rules most candidates out of any better set, and it is worked out again without their help.
3. A site that a set S leaves out also needs a *first* path outside S: one that is reached with S's help alone, and
   leads on to the site with anyone's. HiGHS is given this cut for each set whose gain it has overrated, in the manner
   of logic-based Benders decomposition (Hooker and Ottosson, 2003), until the bound meets the best gain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kstep_core.analysis.footpaths.candidates import Candidates, Gaps, Pairs
from kstep_core.analysis.footpaths.catchment import from_doors
from kstep_core.analysis.footpaths.covering import TOLERANCE, Needs, best_cover, hopeful_rows, meet_needs
from kstep_core.analysis.footpaths.covers import Homes, covers_from
from kstep_core.arrays import BoolArray, Int32Array, Int64Array
from kstep_core.evaluation.footpaths import Walking
from kstep_core.routing.dijkstra import FAR, Graph, shortest_paths
from kstep_core.routing.graphs import PreparedGraph
from kstep_core.run import Run

_MOST_SIFTINGS = 4
_MOST_PROGRAMS = 8
_MOST_ROWS_IN_ALL = 6000
"""Programs are solved until they have had this many candidates between them, so that the effort is bounded."""


class Choice(NamedTuple):
    """Some rows of the candidates, and what no set of as many candidates brings in more than."""

    rows: Int64Array
    bound: float


def choose(gaps: Gaps, candidates: Candidates, count: int, recount: Callable[[Pairs], BoolArray], run: Run) -> Choice:
    """Return the best `count` candidates that are found. `recount` marks the sites that some paths truly bring in."""
    weights = gaps.weights
    rows, _, bound = best_cover(candidates.covers, weights, candidates.pairs.costs, count, run)
    if count == 1 or not len(rows):
        return Choice(rows, bound)
    gain = float(weights[recount(candidates.pairs.take(rows))].sum())

    hopeful = np.arange(len(candidates.pairs.far))
    for _ in range(_MOST_SIFTINGS):
        pairs = candidates.pairs.take(hopeful)
        to_stops = _walks_with(gaps, pairs, count - 1)
        as_last = _covers(gaps, gaps.walking.walk.graph, gaps.homes, pairs, to_stops)
        kept, bound = hopeful_rows(as_last, weights, count, gain, run)
        if not len(kept):
            return Choice(rows, gain)
        hopeful = hopeful[kept]
        if len(kept) == len(pairs.far) or run.over:
            break

    pairs = candidates.pairs.take(hopeful)
    all_built = _with_all_built(gaps, pairs)
    everyone = np.arange(len(weights))
    needs = [Needs(as_last[kept], everyone), Needs(_covers(gaps, *all_built, pairs, gaps.to_stops), everyone)]
    for _ in range(np.clip(_MOST_ROWS_IN_ALL // len(hopeful), 1, _MOST_PROGRAMS)):
        chosen, program_bound = meet_needs(needs, weights, pairs.costs, count, run)
        bound = min(bound, program_bound)
        brought_in = recount(pairs.take(chosen))
        if weights[brought_in].sum() > gain * (1 + TOLERANCE):
            rows = hopeful[chosen]
            gain = float(weights[brought_in].sum())
        if bound <= gain * (1 + TOLERANCE) or run.over:
            break
        as_first = _covers(gaps, *all_built, pairs, _walks_with(gaps, pairs.take(chosen), count))
        outside = sparse.diags_array(np.isin(np.arange(len(hopeful)), chosen, invert=True).astype(float))
        overrated = np.setdiff1d(as_last[kept[chosen]].indices, np.flatnonzero(brought_in))
        needs.append(Needs((outside @ as_first)[:, overrated], overrated))
    return Choice(rows, max(bound, gain))


def _each_way(gaps: Gaps, pairs: Pairs) -> tuple[Int32Array, Int32Array, Int64Array]:
    """Return the tail, the head and the cost of every path from its near end, and then of every path back."""
    tails = gaps.nodes[np.concatenate((pairs.near, pairs.far))]
    return tails, np.roll(tails, len(pairs.far)), np.tile(pairs.costs, 2)


def _walks_with(gaps: Gaps, pairs: Pairs, most_paths: int) -> Int64Array:
    """Return each node's walk to the nearest stop, when it may take some of these paths."""
    tails, heads, costs = _each_way(gaps, pairs)
    to_stops = gaps.to_stops
    for _ in range(most_paths):
        walks = to_stops[tails] + costs
        shortening = (walks < to_stops[heads]) & (walks <= gaps.reach)
        if not shortening.any():
            break
        by_paths = shortest_paths(gaps.walking.walk.graph, heads[shortening], gaps.reach, walks[shortening])
        to_stops = np.minimum(to_stops, by_paths.distances)
    return to_stops


def _with_all_built(gaps: Gaps, pairs: Pairs) -> tuple[Graph, Homes]:
    plain = gaps.walking.walk
    assert plain.costs is not None
    edges = np.concatenate((plain.edges, gaps.nodes[np.column_stack((pairs.near, pairs.far))]))
    walk = PreparedGraph(len(gaps.to_stops), edges, np.concatenate((plain.costs, pairs.costs)), None)
    return walk.graph, gaps.homes._replace(nearest=from_doors(Walking(walk), gaps.doors, gaps.reach))


def _covers(gaps: Gaps, graph: Graph, homes: Homes, pairs: Pairs, to_stops: Int64Array) -> sparse.csr_array:
    """Return the sites that each path leads to on a graph, either way, given the walk from a stop to its ends."""
    tails, heads, costs = _each_way(gaps, pairs)
    walks = to_stops[tails] + costs
    # A walk that gains nothing by a path is no shorter than one without it.
    is_useful = (to_stops[tails] < FAR) & (walks < gaps.to_stops[heads])
    covers = covers_from(graph, homes, heads, np.where(is_useful, gaps.reach - walks, -1)).matrix(homes.site_count)
    return (covers[: len(pairs.far)] + covers[len(pairs.far) :]).sign()
