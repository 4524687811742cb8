"""What a page or a report says first, for a reader who has never heard of centrality."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import own_coverages, sole_coverages
from kstep_core.analysis.operations import operation_of
from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.analysis.tradeoffs import in_metres, route_size
from kstep_core.naming import end_names
from kstep_core.render.text import bus_words, words
from kstep_core.render.text.tradeoff_words import size
from kstep_core.render.text.words import walk_words
from kstep_core.result import Result, settings_of, total_length
from kstep_core.settings import Settings
from kstep_core.units import distance

if TYPE_CHECKING:
    from kstep_core.analysis.stops import StopPlan

_STEADY = 0.15
_LONGEST_FILE_NAME = 80
_DIRECT = {"hops": "takes the fewest blocks", "length": "takes the shortest way"}


def _length(lines: Sequence[Result]) -> str:
    if lines[0].length_m is None:
        return words.counted(total_length(lines, in_metres=False), "block")
    is_bus = settings_of(lines[0]).bus
    return distance(bus_words.round_trip_metres(lines) if is_bus else total_length(lines, in_metres=True))


def introduction(scenario: Scenario) -> str:
    """Return one sentence on what is sought, and what "direct" means."""
    settings, as_a_set = scenario.settings, scenario.together and scenario.lines > 1
    who = f"{'unserved ' if settings.existing else ''}{words.demand_noun(settings)}"
    kind = words.kind_of(replace(settings, detour=None, bends=1), 1 + as_a_set)
    verb = "looks for" if settings.detour or as_a_set else "finds"  # Those may end without a proof.
    sought = f"{'Line by line, ' * (scenario.lines > 1 and not as_a_set)}kstep {verb} the "
    sought += f"set of {scenario.lines} " * as_a_set + (kind.removeprefix("direct ") if settings.detour else kind)
    sought += f" with the most {who} within a walk of {walk_words(settings)}"
    subject = "each" if as_a_set else "it"
    if settings.detour:
        bends = "up to " * (settings.bends > 1) + words.counted(settings.bends, "bend")
        return f"{sought}; with {bends}, {subject} may be up to {settings.detour:g}% longer than the direct way."
    means = _DIRECT.get(settings.route_by, "takes the quickest way")
    means += " that a bus may, out and back" if settings.bus else " between its ends"
    return f"{sought}; “direct” means that {subject} {means}."


def sweep_finding(results: Sequence[Result], settings: Settings) -> str | None:
    """Return what a longer walk does to coverage and to the route's length, or None if there is too little to tell."""
    if len(results) < 2:
        return None
    first, last = results[0], results[-1]
    least, most = min(map(route_size, results)), max(map(route_size, results))
    verb = "stays at" if most - least <= _STEADY * most else "ranges from"
    ends = size(least, settings), size(most, settings)
    same_unit = ends[0].split()[1] == ends[1].split()[1]
    span = ends[0] if ends[0] == ends[1] else f"{ends[0].split()[0] if same_unit else ends[0]} to {ends[1]}"
    doubt = "" if all(result.optimal for result in results) else " Some are only the best found."
    if settings.existing:  # Today's stops reach farther with the walk too, so shares would have different bases.
        covers = f"newly covers {words.number(first.coverage)} {words.demand_noun(settings)}"
        then = words.number(last.coverage) + " (today's stops reach farther too)" * (last.coverage < first.coverage)
    else:
        covers, then = f"covers {first.share:.0%} of {words.base_of(settings)}", f"{last.share:.0%}"
    return (
        f"With a walk of {walk_words(settings_of(first))} the best route {covers}, "
        f"and with {walk_words(settings_of(last))}, {then}. Its length {verb} {span}.{doubt}"
    )


def shorter_finding(best: Result, short: Result) -> str:
    """Return the case for a far shorter route that covers nearly as much."""
    settings = settings_of(best)
    reach = "reaches" if in_metres(settings) or short.hops == 1 else "reach"
    return (
        f"A far shorter route does nearly as well: {size(route_size(short), settings)} {reach} "
        f"{words.number(short.coverage)} {words.demand_noun(settings)}, against {words.number(best.coverage)} for "
        f"{size(route_size(best), settings)}."
    )


def _stop_count(plan: "StopPlan") -> int:
    return sum(len(calls.nodes) for calls in plan.directions)


def lines_table(outcome: Outcome) -> list[list[str]]:
    """Return a row for each line and one for them all, under a row of headings."""
    lines, every = outcome.lines, words.number(outcome.coverage)
    columns = {
        "Line": [*map(str, range(1, len(lines) + 1)), "All"],
        "Length": [*(_length([line]) for line in lines), _length(lines)],
        "Reaches": [*map(words.number, own_coverages(lines)), every],
        "Adds": [*(words.number(line.coverage) for line in lines), every],
        "Only it": [*map(words.number, sole_coverages(lines)), ""],
    }
    if outcome.scenario.settings.bus:
        buses = [operation_of(line, outcome.scenario).buses for line in lines]
        columns["Buses"] = [*map(str, buses), str(sum(buses))]
    if outcome.stops:
        columns["Stops"] = [*map(str, counts := list(map(_stop_count, outcome.stops))), str(sum(counts))]
        by_stops = (words.number(plan.coverage) + "*" * (not plan.optimal) for plan in outcome.stops)
        columns["By stops"] = [*by_stops, words.number(outcome.stops_coverage)]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def beside_the_table(outcome: Outcome) -> list[str]:
    """Return an outcome's findings, less what `lines_table` tells when there are several lines."""
    sentences = words.findings(outcome)
    if len(outcome.lines) == 1:
        return sentences
    tabled = words.stops_findings(outcome)
    told = [s.partition("). ")[2] if s.startswith("Line 1 adds") else s for s in sentences if s not in tabled]
    told = [sentence for sentence in told if sentence != words.CHOSEN_AS_A_SET]
    key = "“Adds” leaves out whom the lines above it reach, and “Only it” whom any other does."
    key += " Lengths are out and back." * outcome.scenario.settings.bus
    told.append(key + " “By stops” is “Adds” counted from the line's stops alone." * bool(outcome.stops))
    if not all(plan.optimal for plan in outcome.stops):
        told.append("* The best stops found, not proven.")
    if gaps := sum(plan.irregular_gaps for plan in outcome.stops):
        told.append(f"The junctions force {words.counted(gaps, 'gap')} outside the spacing range.")
    return told


def summary(outcome: Outcome) -> str:
    """Return an outcome in one paragraph."""
    covered, *_, proof = words.headline(outcome)
    lines, (start, end) = outcome.lines, end_names(outcome.best)
    route = (
        f"The route runs {_length(lines)} from {start} to {end}{' and back' * outcome.scenario.settings.bus}."
        if len(lines) == 1
        else f"The {len(lines)} lines run {_length(lines)} in all."
    )
    if isinstance(outcome.best, ClosenessResult):
        reach = f"{covered.label}: {covered.value} ({covered.detail})."
    else:
        settings = outcome.scenario.settings
        reach = (
            f"{'It puts' if len(lines) == 1 else 'They put'} {words.number(outcome.coverage)} "
            f"{words.demand_noun(settings)} within a walk of {walk_words(settings)}, which is {outcome.share:.1%} of "
            f"{words.base_of(settings)}."
        )
    if outcome.stops:
        stops = words.counted(sum(map(_stop_count, outcome.stops)), "stop")
        reach += f" Counting only the walk to the {stops}, the figure is {words.number(outcome.stops_coverage)}."
    if outcome.scenario.settings.bus:
        route += " That is {}, and takes {}.".format(*bus_words.each_way(lines))
    return f"{route} {reach} {proof.value} ({proof.detail})."


def default_title(outcomes: Sequence[Outcome], sweep: Sequence[Result] = ()) -> str:
    """Return a title for some scenarios, or for a sweep."""
    networks = [outcome.best.network for outcome in outcomes] or [sweep[0].network]
    where = ", ".join(dict.fromkeys(network.name for network in networks))
    if len(outcomes) != 1:
        return f"{where}: {len(outcomes)} scenarios compared" if outcomes else f"{where}: the best route for each walk"
    name = outcomes[0].scenario.name
    return name if name.startswith(where) else f"{where}, {name}" if name else where


def file_stem(title: str) -> str:
    """Return a title as the name of a file, without its ending."""
    letters = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", title).lower())
    return "-".join(letters)[:_LONGEST_FILE_NAME].strip("-") or "kstep"
