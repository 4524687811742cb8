"""Footpaths in a planner's words."""

import math
from collections.abc import Sequence

from kstep_core.analysis.footpaths.found import FootpathResult, NewPath
from kstep_core.analysis.footpaths.rules import UnitCosts
from kstep_core.analysis.footpaths.tradeoff import Tradeoff
from kstep_core.render.text import words
from kstep_core.render.text.amounts import money
from kstep_core.render.text.words import counted, distance, number
from kstep_core.result import longer_way_metres

CHECK_ON_THE_GROUND = "These are places to check on the ground. Some will be errors in the map."

_AS_FAR = 0.05


def ends_of(path: NewPath) -> str:
    """Return "High Street to Mill Lane"."""
    start, end = path.streets
    return start if start == end else f"{start} to {end.replace('Near ', 'near ', 1)}"


def crossing_words(path: NewPath) -> str:
    """Return "water and a railway", or nothing for a path that crosses no known obstacle."""
    return " and ".join(kind if kind == "water" else f"a {kind}" for kind in path.crosses)


def way_round(path: NewPath) -> str:
    """Return the walk between a path's ends without it."""
    return "none nearby" if path.way_round_m is None else distance(path.way_round_m)


def path_sentence(path: NewPath, noun: str, radius: float) -> str:
    """Return what one path does if it is the only one built."""
    text = (
        f"This {distance(path.length_m)} path brings {number(path.gain_alone)} {noun} "
        f"within {distance(radius)} of a stop."
    )
    if path.way_round_m is None:
        text += " The map has no other way between its ends nearby, which may be an error in it."
    else:
        text += f" The way round is {distance(path.way_round_m)}."
    if path.crosses:
        text += f" It crosses {crossing_words(path)}."
    return text


def path_table(paths: Sequence[NewPath], noun: str) -> list[list[str]]:
    """Return a row for each path. The last columns are there only when they have something to say."""
    columns = {
        "Path": [str(index) for index in range(1, len(paths) + 1)],
        "Between": [ends_of(path) for path in paths],
        "Length": [distance(path.length_m) for path in paths],
        "Way round": [way_round(path) for path in paths],
        f"Adds {noun}": [number(path.gain) for path in paths],
    }
    if any(path.gain != path.gain_alone for path in paths):
        columns["Alone"] = [number(path.gain_alone) for path in paths]
    if any(path.crosses for path in paths):
        columns["Crosses"] = [crossing_words(path) for path in paths]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def finding(result: FootpathResult) -> str:
    """Return one sentence on what the paths do together."""
    noun = words.demand_noun(result.settings)
    walk = f"{distance(result.settings.reach)} of {_destination(result)}"
    unserved = result.total - result.served
    if not result.paths:
        if unserved <= 0:
            return f"All the {noun} are within {walk} already."
        return f"No allowed path of up to {distance(result.candidates.longest)} brings any more {noun} within {walk}."
    many = len(result.paths) > 1
    paths = f"{len(result.paths)} paths of {distance(result.length_m)} in all bring"
    text = (
        f"{paths if many else f'One path of {distance(result.length_m)} brings'} {number(result.gain)} more {noun} "
        f"within {walk}: {result.gain / unserved:.1%} of the {number(unserved)} beyond that walk."
    )
    if len(result.paths) < result.count and result.optimal:
        text += " No other candidate would add anybody."
    return text


def _destination(result: FootpathResult) -> str:
    if result.route is None:
        return "a stop"
    return "the route" if result.route.return_path is None else "a stop of the line"


def proof(result: FootpathResult) -> str:
    """Return what is proven, and of which candidates."""
    if not result.paths:
        return ""
    searched = result.candidates
    sets = "none" if result.count == 1 else f"no {result.count}"
    among = f"{sets} of the {counted(searched.count, 'candidate')} {'brings' if result.count == 1 else 'bring'} in"
    if result.optimal:
        verdict = f"Proven best: {among} more."
    else:
        verdict = f"Best found: {among} more than {number(result.upper_bound)} (gap {result.gap:.1%})."
    clear_of = "buildings" if searched.crossings else "obstacles"
    rejected = f", and not beside the {counted(searched.rejected, 'path')} rejected" if searched.rejected else ""
    return (
        f"{verdict} Points were set along the walkable streets, at most {distance(searched.spacing)} apart. "
        f"The candidates are the best straight path of up to {distance(searched.longest)} to each point, "
        f"clear of the known {clear_of}{rejected}."
    )


def built_finding(paths: Sequence[NewPath], noun: str, radius: float) -> str:
    """Return one sentence on the paths that a plan builds."""
    metres = distance(sum(path.length_m for path in paths))
    return (
        f"The plan builds {counted(len(paths), 'footpath')}, {metres} in all, without which "
        f"{number(sum(path.gain for path in paths))} fewer {noun} would be within {distance(radius)} of a stop."
    )


def tradeoff_finding(tradeoff: Tradeoff, costs: UnitCosts, currency: str) -> str:
    """Return one sentence on which goes further for the same money. The route is taken at its best rate."""
    noun = words.demand_noun(tradeoff.found.settings)
    paths, route = tradeoff.paths[-1], tradeoff.best_route
    if route is None and not paths.gain:
        return f"Neither a footpath nor a longer route was found that brings in more {noun} here."
    if route is None:
        return (
            f"Footpaths go further here: {distance(paths.metres)} of them bring in {number(paths.gain)} more {noun}, "
            "and no longer route was found that brings in any."
        )
    if not paths.gain:
        return (
            f"A longer route goes further here: {distance(route.metres)} more of it brings in {number(route.gain)} "
            f"more {noun}, and no allowed footpath brings in any."
        )
    by_paths = costs.of_paths(paths.metres) / paths.gain
    by_route = costs.of_route(route.metres) / route.gain
    if math.isclose(by_paths, by_route, rel_tol=_AS_FAR):
        verdict = "For the money, footpaths and a longer route go about as far here"
    else:
        verdict = f"For the money, {'footpaths go' if by_paths < by_route else 'a longer route goes'} further here"
    return (
        f"{verdict}: {distance(paths.metres)} of path adds {number(paths.gain)} {noun} at "
        f"{_each(by_paths, currency)} a year each, and {distance(route.metres)} of extra route adds "
        f"{number(route.gain)} at {_each(by_route, currency)}."
    )


def _each(cost: float, currency: str) -> str:
    """The unit costs are rough, so a cost a person has no cents unless it is small."""
    return money(round(cost) if cost >= 2 else round(cost, 2), currency)


def tradeoff_basis(tradeoff: Tradeoff, costs: UnitCosts, currency: str) -> str:
    """Return what the comparison starts from, and what it assumes."""
    found = tradeoff.found
    assert found.route is not None
    noun = words.demand_noun(found.settings)
    if found.settings.existing is not None:
        noun = f"otherwise unserved {noun}"
    return (
        f"Both start from a route of {distance(longer_way_metres([found.route]))}, with {number(found.served)} {noun} "
        f"within {distance(found.settings.reach)} of {_destination(found)}. Each longer route is the best found for "
        "its length, and the sentence takes the one that adds the most a kilometre. "
        f"A path costs {money(costs.path_metre, currency)} a metre and lasts {counted(costs.path_years, 'year')}, and "
        f"a kilometre of route costs {money(costs.route_kilometre, currency)} a year. {CHECK_ON_THE_GROUND}"
    )
