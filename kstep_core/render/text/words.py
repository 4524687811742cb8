"""Results in a planner's words. Everything here is plain text, which pages and reports escape."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import same_demand
from kstep_core.analysis.own_route import Contest
from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.network import Network
from kstep_core.result import Result, route_edges, settings_of, total_length
from kstep_core.settings import OPTIONS, Settings, Trait
from kstep_core.units import WALKING_METRES_PER_MINUTE, distance, to_metres

NOT_JOINTLY_PROVEN = "Each line is the best for what the earlier ones leave. The set is not proven best as a whole."

_TOLD_ABOVE = ("k", "radius", "closed", "demand")


class Figure(NamedTuple):
    """One headline figure."""

    label: str
    value: str
    detail: str


def number(value: float) -> str:
    """Return an amount with separators, and with decimals only when it is small."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.3g}"


def counted(count: float, noun: str) -> str:
    """Return "1 block" or "3 blocks"."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def path_ratio(ratio: float | None) -> str:
    """Return a mean count of shortest paths, which may be astronomical."""
    return "over 1e308" if ratio is None else f"{ratio:,.2f}" if ratio < 1e9 else f"{ratio:.3g}"


def demand_noun(settings: Settings) -> str:
    """Return what coverage counts, in the plural."""
    if settings.demand is None:
        return "junctions"
    return "residents" if settings.demand.label.casefold() in ("population", "pop") else settings.demand.label


def reach_label(settings: Settings) -> str:
    """Return "k = 3" or "400 m"."""
    return f"k = {settings.k}" if settings.radius is None else f"{settings.radius:,.10g} m"


def route_length(*lines: Result) -> str:
    """Return the length of one or more routes in blocks, and in km where it is known."""
    blocks = counted(total_length(lines, in_metres=False), "block")
    return blocks if lines[0].length_m is None else f"{blocks}, {distance(total_length(lines, in_metres=True))}"


def gap(result: Result) -> str:
    """Return the gap as a percentage, rounded up so that it is never understated."""
    return f"{math.ceil(result.gap * 1000) / 10:g}%"


def proof(*lines: Result) -> str:
    """Return "Proven best", or the widest gap."""
    unproven = [line for line in lines if not line.optimal]
    if not unproven:
        return "Proven best" if len(lines) == 1 else "Each line proven"
    return f"Gap of {gap(max(unproven, key=lambda line: line.gap))}"


def walk(network: Network, settings: Settings) -> Figure:
    """Return the reach, and what it means here: metres at the median block, and minutes on foot."""
    if settings.radius is not None:
        minutes = settings.radius / WALKING_METRES_PER_MINUTE
        return Figure("Walk", reach_label(settings), f"about {counted(round(minutes), 'minute')} on foot")
    detail = "this network has no lengths"
    if network.lengths is not None and network.edge_count:
        metres = settings.reach * to_metres(float(np.median(network.lengths)))
        detail = f"within about {distance(round(metres, -1) if metres >= 100 else metres)} here"
    return Figure("Walk", counted(settings.reach, "block"), detail)


def headline(outcome: Outcome) -> list[Figure]:
    """Return the four figures that sum an outcome up."""
    best, lines, settings = outcome.best, outcome.lines, outcome.scenario.settings
    if isinstance(best, ClosenessResult):
        return _closeness_headline(best)
    among = f"{number(outcome.coverage)} of {number(best.total)} {demand_noun(settings)}"
    if not all(line.optimal for line in lines):
        why = f"not proven: at most {number(best.upper_bound)}" if len(lines) == 1 else "not proven"
    elif len(lines) > 1:
        why = "but not the set as a whole"
    else:
        why = "within the limits set" if settings.in_force(Trait.RESTRICTS) else "no direct route covers more"
    return [
        Figure("Newly covered", f"{outcome.share:.1%}", f"{among} not yet served")
        if settings.existing
        else Figure("Covered", f"{outcome.share:.1%}", among),
        _route_figure(lines),
        walk(best.network, settings),
        Figure("Proof", proof(*lines), why),
    ]


def demand_account(outcome: Outcome) -> str | None:
    """Return a sentence that accounts for all the demand, or None when the headline already does."""
    settings = outcome.scenario.settings
    if settings.existing is None and not (settings.demand and settings.demand.unplaced):
        return None
    placed = outcome.best.network.node_count if settings.demand is None else float(settings.demand.weights.sum())
    unplaced = 0 if settings.demand is None else settings.demand.unplaced
    parts = [f"{number(outcome.coverage)} {'newly ' if settings.existing else ''}covered"]
    if settings.existing:
        parts.append(f"{number(placed - outcome.best.total)} already served")
    parts.append(f"{number(outcome.best.total - outcome.coverage)} not covered")
    if unplaced:
        parts.append(f"{number(unplaced)} off the network")
    return f"Of {number(placed + unplaced)} {demand_noun(settings)}: {', '.join(parts)}."


def stops_findings(outcome: Outcome) -> list[str]:
    """Return a sentence for each line's stops, with their coverage beside the whole line's."""
    sentences = []
    for index, (line, plan) in enumerate(zip(outcome.lines, outcome.stops, strict=False), 1):
        text = f"Line {index}: " if len(outcome.lines) > 1 else ""
        text += (
            f"{counted(len(plan.nodes), 'stop')} cover {number(plan.coverage)} {demand_noun(settings_of(line))}, "
            f"against {number(line.coverage)} from the whole line. "
        )
        text += (
            "No other stops cover more." if plan.optimal else f"Others might cover up to {number(plan.upper_bound)}."
        )
        if plan.irregular_gaps:
            text += f" The junctions force {counted(plan.irregular_gaps, 'gap')} outside the spacing range."
        sentences.append(text)
    return sentences


def contest_finding(contest: Contest) -> str:
    """Return who wins between a person's route and the best direct route of no greater length."""
    own, best = contest
    rival = f"the best direct route {'' if best.optimal else 'found '}of no greater length"
    text = f"Your route ({route_length(own)}) covers {number(own.coverage)} {demand_noun(settings_of(own))}, "
    text += f"and {rival} ({route_length(best)}) covers {number(best.coverage)}. "
    if own.coverage > best.coverage:
        why = ": it is not held to being a shortest path" if own.coverage > best.upper_bound else ", so far"
        return f"{text}Yours wins by {number(own.coverage - best.coverage)}{why}."
    if own.coverage == best.coverage:
        return f"{text}They tie."
    return f"{text}The direct route wins by {number(best.coverage - own.coverage)}."


def findings(outcome: Outcome) -> list[str]:
    """Return the sentences that an outcome's options call for."""
    sentences = [demand_account(outcome)]
    if len(outcome.lines) > 1:
        adds = (
            f"line {index} adds {number(line.coverage)} ({route_length(line)})"
            for index, line in enumerate(outcome.lines, 1)
        )
        sentences.append(f"{'; '.join(adds).capitalize()}. {NOT_JOINTLY_PROVEN}")
    if len(outcome.lines) < outcome.scenario.lines and outcome.proven:
        sentences.append(f"Line {len(outcome.lines) + 1} would add nothing.")
    sentences += [*stops_findings(outcome), outcome.contest and contest_finding(outcome.contest)]
    return [sentence for sentence in sentences if sentence]


def length_change(first: Sequence[Result], second: Sequence[Result]) -> str:
    """Return how the second lines compare with the first: "1.2 km shorter", "3 blocks longer" or "as long"."""
    in_km = first[0].length_m is not None and second[0].length_m is not None
    before, after = (total_length(lines, in_metres=in_km) for lines in (first, second))
    by = distance(abs(after - before)) if in_km else counted(abs(after - before), "block")
    return f"{by} {'longer' if after > before else 'shorter'}" if round(after - before) else "as long"


def comparison_finding(outcomes: Sequence[Outcome]) -> str:
    """Return one sentence on the scenario that covers the most against the one that covers the least."""
    alike = all(same_demand(outcomes[0].best, other.best) for other in outcomes)
    ranked = sorted(outcomes, key=lambda outcome: outcome.coverage if alike else outcome.share)
    low, high = ranked[0], ranked[-1]
    noun, extra = demand_noun(high.scenario.settings), high.coverage - low.coverage
    if not alike:
        covers = f"covers {high.share:.1%} of its {noun}, against {low.share:.1%} for {low.scenario.name},"
    elif extra:
        covers = (
            f"covers {number(extra)} more {noun} than {low.scenario.name} ({high.share:.1%} against {low.share:.1%}),"
        )
    else:
        covers = f"covers as many {noun} as {low.scenario.name} ({high.share:.1%}),"
    doubt = "" if all(outcome.proven for outcome in outcomes) else " (not every route is proven best)"
    return f"{high.scenario.name} {covers} and its route is {length_change(low.lines, high.lines)}{doubt}."


def described_settings(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the settings that apply, each as a name and a value."""
    network, settings, spacing = scenario.network, scenario.settings, scenario.stop_spacing
    _, reach, meaning = walk(network, settings)
    described = {
        "Network": f"{network.name}: {network.node_count:,} junctions, {network.edge_count:,} blocks",
        "Walk": f"{reach} ({meaning})",
        "Counting": f"{demand_noun(settings)}, {'with' if settings.closed else 'without'} those on the route itself",
        "Routes": OPTIONS["route_by"].show(settings.route_by),
    }
    for option, value in settings.in_force(Trait.NONE):
        if option.name not in _TOLD_ABOVE:
            described[option.label] = option.show(value)
    if spacing:
        described["Stop spacing"] = f"{number(spacing[0])} to {number(spacing[1])} m"
    return list(described.items())


def itinerary(result: Result) -> list[tuple[str, int, float | None]]:
    """Return the streets that a route follows, in order, each with its blocks and metres."""
    names, lengths = result.network.street_names, result.network.lengths
    legs = []
    for name, group in groupby(route_edges(result).tolist(), lambda edge: "" if names is None else names[edge]):
        edges = list(group)
        legs.append(
            (name or "Unnamed street", len(edges), None if lengths is None else to_metres(lengths[edges].sum()))
        )
    return legs


def _closeness_headline(result: ClosenessResult) -> list[Figure]:
    """Return the figures that sum up the route that leaves nobody far away."""
    _, reach, meaning = walk(result.network, settings_of(result))
    part = f"{number(result.left_out)} in other parts are left out" if result.left_out else "the whole network"
    return [
        Figure("Longest walk", reach, meaning),
        _route_figure([result]),
        Figure("Junctions" if not result.left_out else "Largest component only", number(result.coverage), part),
        Figure("Proof", "Proven best", "no direct route is nearer to all")
        if result.optimal
        else Figure("Proof", "Not proven", f"the best is at least {counted(result.lower_bound, 'block')}"),
    ]


def _route_figure(lines: Sequence[Result]) -> Figure:
    blocks, _, km = route_length(*lines).partition(", ")
    return Figure("Route" if len(lines) == 1 else f"{len(lines)} lines", blocks, f"{km} long" if km else "end to end")
