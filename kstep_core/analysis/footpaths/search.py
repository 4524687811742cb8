"""The search for footpaths, from the question to the described result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.analysis.footpaths.candidates import Candidates, Gaps, Pairs, find_candidates, find_gaps
from kstep_core.analysis.footpaths.catchment import (
    Catchment,
    catchment_of_plan,
    catchment_of_route,
    catchment_of_stops,
)
from kstep_core.analysis.footpaths.choosing import choose
from kstep_core.analysis.footpaths.covering import TOLERANCE, greedy_cover
from kstep_core.analysis.footpaths.found import FootpathResult, NewPath, Searched, describe
from kstep_core.analysis.footpaths.rules import Rules
from kstep_core.analysis.footpaths.survey import Survey, extended, survey_notes, survey_of
from kstep_core.arrays import BoolArray, FloatArray, Int64Array
from kstep_core.errors import DownloadError, InputError, Message, Named
from kstep_core.evaluation.transit.people import JUNCTIONS, own_demand
from kstep_core.geometry import metres_per_unit, to_space
from kstep_core.network import Network
from kstep_core.placements import Demand
from kstep_core.plan import Footpath, Plan
from kstep_core.result import Result, total_of
from kstep_core.routing.graphs import kept_with
from kstep_core.run import Run
from kstep_core.settings import OPTIONS, Settings
from kstep_core.solver.solve import solve_settings

SAME_GAP_METRES = 50.0
"""A path with both ends this near to those of a rejected one crosses the same ground, and is rejected with it."""

MOST_REQUESTS = 3
_SHORTLIST = (40, 200)
_SHORTLISTED_PER_PATH = 4
_LUMPY_PEOPLE = 100


def usual_demand(network: Network) -> Demand | None:
    """Return whom to count when no demand is given: the network's own population, or None for its junctions."""
    demand = kept_with(network, own_demand)
    return None if demand.label == JUNCTIONS else demand


def find_footpaths(source: Network | Plan | Result, settings: Settings, rules: Rules, run: Run) -> FootpathResult:
    """Return the best paths to a plan's stops, to a route, to the settings' existing stops, or to the best route."""
    network = source if isinstance(source, Network) else source.network
    require_ground(network)
    run.time_left()
    if not isinstance(source, Network) or settings.existing is not None:
        _refuse_route_options(settings)
    with run.off_the_clock():
        survey = survey_of(network, rules.obstacles, run)
    route = None
    if isinstance(source, Plan):
        catchment = catchment_of_plan(source, settings)
        if not len(catchment.stops.offsets):
            raise InputError("No line of the plan runs on these streets, so there is no stop to walk to.")
    elif isinstance(source, Network) and settings.existing is not None:
        catchment = catchment_of_stops(network, settings)
    else:
        route = source if isinstance(source, Result) else solve_settings(network, settings, run.part("The route", 0, 2))
        catchment = catchment_of_route(route, settings)
    return replace(_search(catchment, settings, survey, rules, run), route=route)


def require_ground(network: Network) -> None:
    """Refuse a network on which a straight line has no length."""
    if network.xy is None or network.lengths is None:
        lacking = "coordinates" if network.xy is None else "street lengths"
        raise InputError(f"{network.name} has no {lacking}, so there is nowhere to draw a footpath. Load it with them.")


def _refuse_route_options(settings: Settings) -> None:
    plain = Settings(radius=settings.radius, demand=settings.demand, existing=settings.existing, bus=settings.bus)
    for name in OPTIONS:
        if getattr(settings, name) != getattr(plain, name):
            raise InputError(Named(name), " shapes the best route, but these paths lead to stops that are given.")


def _search(catchment: Catchment, settings: Settings, survey: Survey, rules: Rules, run: Run) -> FootpathResult:
    network = catchment.network
    run.report("Finding the gaps between streets", 0.2)
    gaps = find_gaps(catchment, rules.longest)
    gaps = gaps._replace(pairs=gaps.pairs.take(~_is_rejected(network, gaps, rules.rejected)))

    def recount(pairs: Pairs) -> BoolArray:
        return catchment.brought_in(_footpaths(gaps, pairs))[gaps.sites]

    def search(among: Gaps) -> tuple[Candidates, Int64Array, float]:
        run.report("Choosing the best paths", 0.6)
        found = find_candidates(among, lambda starts, ends: survey.allows(starts, ends, rules.crossings))
        return found, *choose(among, found, rules.count, recount, run)

    def is_checked(pairs: Pairs) -> BoolArray:
        return survey.has_checked(gaps.xy[pairs.near], gaps.xy[pairs.far])

    candidates, rows, bound = search(gaps)
    notes = []
    requests = 0
    while survey.tiles is not None and not is_checked(candidates.pairs.take(rows)).all():
        if requests == MOST_REQUESTS:
            notes.append("The candidates are only those round which obstacles were downloaded. Ask again for more.")
            candidates, rows, bound = search(gaps._replace(pairs=gaps.pairs.take(is_checked(gaps.pairs))))
            break
        shortlist = candidates.pairs.take(np.concatenate((rows, _shortlist(gaps, candidates, rules.count))))
        try:
            with run.off_the_clock():
                survey = extended(network, survey, gaps.xy[shortlist.near], gaps.xy[shortlist.far], run)
        except DownloadError as error:
            unchecked = "Not all these paths could be checked against buildings and other obstacles. "
            notes.append(Message(unchecked, error.message))
            break
        requests += 1
        candidates, rows, bound = search(gaps)

    run.report("Counting whom they bring in", 0.9)
    chosen = _footpaths(gaps, candidates.pairs.take(_best_first(gaps, candidates, rows)))
    paths = describe(catchment, chosen, survey)
    gain = total_of(catchment.weights[catchment.brought_in(chosen)])
    return FootpathResult(
        paths,
        gain,
        upper_bound=_tidy_bound(bound, gain, gaps.weights),
        count=rules.count,
        candidates=Searched(
            len(candidates.pairs.far), gaps.spacing, rules.longest, rules.crossings, len(rules.rejected)
        ),
        served=total_of(catchment.weights[catchment.served]),
        total=total_of(catchment.weights),
        route=None,
        notes=(*notes, *survey_notes(network, survey), *_lumps(catchment, paths)),
        settings=settings,
        catchment=catchment,
    )


def _footpaths(gaps: Gaps, pairs: Pairs) -> list[Footpath]:
    ends = zip(gaps.xy[pairs.near].tolist(), gaps.xy[pairs.far].tolist(), strict=True)
    return [Footpath(tuple(start), tuple(end)) for start, end in ends]


def _is_rejected(network: Network, gaps: Gaps, rejected: Sequence[Footpath]) -> BoolArray:
    is_rejected = np.zeros(len(gaps.pairs.far), np.bool_)
    if not rejected:
        return is_rejected
    space = to_space(network, gaps.xy)
    limit = SAME_GAP_METRES / metres_per_unit(network)
    near, far, _, _ = gaps.pairs
    for footpath in rejected:
        by_start, by_end = (
            np.linalg.norm(space - end, axis=1) <= limit for end in to_space(network, np.array(footpath))
        )
        is_rejected |= (by_start[near] & by_end[far]) | (by_end[near] & by_start[far])
    return is_rejected


def _shortlist(gaps: Gaps, candidates: Candidates, count: int) -> Int64Array:
    """Return the paths that would be next in line if the best turned out to be blocked."""
    length = int(np.clip(_SHORTLISTED_PER_PATH * count, *_SHORTLIST))
    return greedy_cover(candidates.covers, gaps.weights, candidates.pairs.costs, length)


def _best_first(gaps: Gaps, candidates: Candidates, rows: Int64Array) -> Int64Array:
    order = greedy_cover(candidates.covers[rows], gaps.weights, candidates.pairs.costs[rows], len(rows))
    # Any that are left add people only by way of another path.
    return np.concatenate((rows[order], np.delete(rows, order)))


def _tidy_bound(bound: float, gain: float, weights: FloatArray) -> float:
    """Return the bound without its rounding errors. A sum of whole amounts is whole."""
    if bound <= gain * (1 + TOLERANCE):
        return gain
    if (weights == np.rint(weights)).all():
        return max(int(bound * (1 + TOLERANCE)), gain)
    return bound


def _lumps(catchment: Catchment, paths: Sequence[NewPath]) -> list[str]:
    """Warn when the gains rest on a few points that each stand for many people, which a search will exploit."""
    amounts = catchment.weights[np.concatenate([np.empty(0, np.int64), *(path.sites for path in paths)])]
    if not len(amounts) or len(amounts) > 2 * len(paths) or amounts.mean() < _LUMPY_PEOPLE:
        return []
    return [
        "Each path brings in only a point or two of the demand, and counts everybody at them. "
        "If those points stand for larger areas, give the areas themselves, or the gains will be overstated."
    ]
