"""What a page or a report says first, for a reader who has never heard of centrality."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.tradeoffs import in_metres, route_size
from kstep_core.evaluation.comparison import own_coverages, sole_coverages
from kstep_core.evaluation.fleet import operation_of
from kstep_core.naming import end_names
from kstep_core.plan import Line
from kstep_core.render.text import bus_words, words
from kstep_core.render.text.amounts import money
from kstep_core.render.text.tradeoff_words import size
from kstep_core.render.text.words import Finding, Topic, walk_words
from kstep_core.result import Result, longer_way_metres, settings_of, total_length
from kstep_core.settings import Settings
from kstep_core.units import distance

_STEADY = 0.15
_LONGEST_FILE_NAME = 80
_DIRECT = {"hops": "takes the fewest blocks", "length": "takes the shortest way"}


def _length(lines: Sequence[Result]) -> str:
    if lines[0].length_m is None:
        return words.counted(total_length(lines, in_metres=False), "block")
    return distance(longer_way_metres(lines))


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


def _length_trend(sizes: Sequence[int], settings: Settings) -> str:
    """Return "falls from 28 to 14 blocks", "ranges from 7.0 to 9.7 km" or "stays at 61 to 63 blocks"."""
    verb, start, end = "ranges from", min(sizes), max(sizes)
    if end - start <= _STEADY * end:
        verb = "stays at"
    elif list(sizes) == sorted(sizes, reverse=True):
        verb, start, end = "falls from", end, start
    first, last = size(start, settings), size(end, settings)
    if first == last:
        return f"{verb} {first}"
    if first.split()[1] == last.split()[1]:  # The unit is said once.
        first = first.split()[0]
    return f"{verb} {first} to {last}"


def _whole_percent(share: float) -> str:
    """Return a share in whole percent, so that only all is "100%" and only none is "0%"."""
    if 0.99 < share < 1:
        return "over 99%"
    if 0 < share < 0.01:
        return "under 1%"
    return f"{share:.0%}"


def sweep_finding(results: Sequence[Result], settings: Settings) -> str | None:
    """Return what a longer walk does to coverage and to the route's length, or None if there is too little to tell."""
    if len(results) < 2:
        return None
    first, last = results[0], results[-1]
    trend = _length_trend(list(map(route_size, results)), settings)
    length = "longer way" if settings.bus else "length"
    doubt = "" if all(result.optimal for result in results) else " Some are only the best found."
    if settings.existing:  # Today's stops reach farther with the walk too, so shares would have different bases.
        covers = f"newly covers {words.number(first.coverage)} {words.demand_noun(settings)}"
        then = words.number(last.coverage) + " (today's stops reach farther too)" * (last.coverage < first.coverage)
    else:
        covers = f"covers {_whole_percent(first.share)} of {words.base_of(settings)}"
        then = _whole_percent(last.share)
    return (
        f"With a walk of {walk_words(settings_of(first))} the best route {covers}, "
        f"and with {walk_words(settings_of(last))}, {then}. Its {length} {trend}.{doubt}"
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


def fewer_buses_finding(best: Outcome, cheaper: Outcome) -> str:
    """Return how much of a line's coverage a smaller fleet keeps, and what that saves."""
    spared = best.operation.buses - cheaper.operation.buses
    share = math.floor(1000 * cheaper.coverage / best.coverage) / 10  # Rounded down, so that 100% means all.
    saving = money(best.operation.cost - cheaper.operation.cost, best.plan.costs.currency, short=True)
    return (
        f"{share:g}% of this with {'one bus' if spared == 1 else bus_words.buses(spared)} fewer: "
        f"{words.number(best.coverage - cheaper.coverage)} fewer {words.demand_noun(best.scenario.settings)}, "
        f"for {saving} a year less."
    )


def _stop_count(line: Line) -> int:
    return sum(len(pattern.calls.nodes) for pattern in line.patterns)


def lines_table(outcome: Outcome) -> list[list[str]]:
    """Return a row for each line and one for them all, under a row of headings."""
    lines, every = outcome.routes, words.number(outcome.coverage)
    columns = {
        "Line": [*map(str, range(1, len(lines) + 1)), "All"],
        "Length": [*(_length([line]) for line in lines), _length(lines)],
        "Reaches": [*map(words.number, own_coverages(lines)), every],
        "Adds": [*(words.number(line.coverage) for line in lines), every],
        "Alone": [*map(words.number, sole_coverages(lines)), ""],
    }
    if outcome.scenario.settings.bus:
        buses = [operation_of(line, outcome.plan.costs).buses for line in outcome.plan.lines]
        columns["Buses"] = [*map(str, buses), str(sum(buses))]
    if outcome.stops:
        columns["Stops"] = [*map(str, counts := list(map(_stop_count, outcome.plan.lines))), str(sum(counts))]
        by_stops = (words.number(each.coverage) + "*" * (not each.optimal) for each in outcome.stops)
        columns["By stops"] = [*by_stops, words.number(outcome.stops_coverage)]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def beside_the_table(outcome: Outcome) -> list[Finding]:
    """Return an outcome's findings, less what `lines_table` tells when there are several lines, and with its key."""
    findings = words.findings(outcome)
    if len(outcome.routes) == 1:
        return findings
    key = ["“Adds” leaves out whom the lines above it reach, and “Alone” whom any other line reaches."]
    if outcome.scenario.settings.bus:
        key.append("A line's length is that of its longer way.")
    if outcome.stops:
        key.append("“By stops” is “Adds” counted from the line's stops alone.")
    told = [finding for finding in findings if finding.topic not in (Topic.EACH_LINE, Topic.STOPS)]
    told.append(Finding(Topic.EACH_LINE, " ".join(key)))
    if not all(choice.optimal for choice in outcome.stops):
        told.append(Finding(Topic.STOPS, "* The best stops found, not proven."))
    if gaps := sum(choice.irregular_gaps for choice in outcome.stops):
        forced = f"The junctions force {words.counted(gaps, 'gap')} outside the spacing range."
        told.append(Finding(Topic.STOPS, forced))
    return told


def summary(outcome: Outcome) -> str:
    """Return an outcome in one paragraph."""
    covered, *_, proof = words.headline(outcome)
    lines, (start, end) = outcome.routes, end_names(outcome.best)
    is_bus = outcome.scenario.settings.bus
    if len(lines) > 1:
        route = f"The {len(lines)} lines run {_length(lines)} in all{', by their longer ways' if is_bus else ''}."
    elif is_bus:
        route = f"The line runs from {start} to {end} and back, and its longer way is {_length(lines)}."
    else:
        route = f"The route runs {_length(lines)} from {start} to {end}."
    if is_bus:
        route += f" That takes {bus_words.minutes_each_way(lines)}."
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
        stops = words.counted(sum(map(_stop_count, outcome.plan.lines)), "stop")
        reach += f" Counting only the walk to the {stops}, the figure is {words.number(outcome.stops_coverage)}."
    return f"{route} {reach} {proof.value} ({proof.detail})."


def default_title(outcomes: Sequence[Outcome], sweep: Sweep | None = None) -> str:
    """Return a title for some scenarios, or for a sweep."""
    if sweep and not outcomes:
        return f"{sweep.scenario.network.name}: the best route for each walk"
    where = ", ".join(dict.fromkeys(outcome.plan.network.name for outcome in outcomes))
    if len(outcomes) > 1:
        return f"{where}: {len(outcomes)} scenarios compared"
    name = outcomes[0].scenario.name
    if name.startswith(where):
        return name
    return f"{where}, {name}" if name else where


def file_stem(title: str) -> str:
    """Return a title as the name of a file, without its ending."""
    letters = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", title).lower())
    return "-".join(letters)[:_LONGEST_FILE_NAME].strip("-") or "kstep"
