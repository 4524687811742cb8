"""Results in a planner's words. Everything here is plain text, which pages and reports escape."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.comparison import account_of, other_accounts, same_demand
from kstep_core.analysis.own_route import Contest
from kstep_core.analysis.scenario import Outcome, Scenario
from kstep_core.analysis.tradeoffs import ShortestResult
from kstep_core.analysis.walks import measured_walks
from kstep_core.network import Network, all_streets
from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import counted, number
from kstep_core.result import Result, footprint_of, settings_of, total_length
from kstep_core.settings import OPTIONS, Settings, Trait
from kstep_core.units import WALKING_METRES_PER_MINUTE, distance, to_metres

NOT_JOINTLY_PROVEN = "Each line is the best for what the earlier ones leave. The set is not proven best as a whole."

_TOLD_ABOVE = ("k", "radius", "closed", "demand")


class Figure(NamedTuple):
    """One headline figure."""

    label: str
    value: str
    detail: str


def path_ratio(ratio: float | None) -> str:
    """Return a mean count of shortest paths, which may be astronomical."""
    return "over 1e308" if ratio is None else f"{ratio:,.2f}" if ratio < 1e9 else f"{ratio:.3g}"


def demand_noun(settings: Settings) -> str:
    """Return what coverage counts, in the plural."""
    if settings.demand is None:
        return "junctions"
    return _noun(settings.demand.label)


def _noun(label: str) -> str:
    return "residents" if label.casefold() in ("population", "pop") else label


def base_of(settings: Settings) -> str:
    """Return what a result's own share is a share of."""
    return f"the {demand_noun(settings)} not yet served" if settings.existing else f"all {demand_noun(settings)}"


def reach_label(settings: Settings) -> str:
    """Return "k = 3" or "400 m"."""
    return f"k = {settings.k}" if settings.radius is None else f"{settings.radius:,.10g} m"


def route_length(*lines: Result) -> str:
    """Return the length of one or more routes in blocks, and in km where it is known. A bus line's is each way."""
    if settings_of(lines[0]).bus:
        return bus_words.each_way(lines)[0]
    blocks = counted(total_length(lines, in_metres=False), "block")
    return blocks if lines[0].length_m is None else f"{blocks}, {distance(total_length(lines, in_metres=True))}"


def gap(result: Result) -> str:
    """Return the gap as a percentage, rounded up so that it is never understated."""
    return f"{math.ceil(result.gap * 1000) / 10:g}%"


def proof(*lines: Result) -> str:
    """Return "Proven best", or the widest gap."""
    if isinstance(lines[0], ShortestResult):
        return "Proven shortest" if lines[0].proven_shortest else "Shortest found"
    unproven = [line for line in lines if not line.optimal]
    if not unproven:
        return "Proven best" if len(lines) == 1 else "Each line proven"
    return f"Best found, gap {gap(max(unproven, key=lambda line: line.gap))}"


def limits(settings: Settings) -> str:
    """Return the pins and limits that rule routes out, or nothing when there are none."""
    named = settings.in_force(Trait.RESTRICTS)
    return ", ".join(f"{option.label.lower()} {option.show(value)}" for option, value in named)


def kind_of(settings: Settings) -> str:
    """Return the kind of route that some settings allow."""
    noun = "bus line" if settings.bus else "route"
    if not settings.detour:
        return f"direct {noun}"
    return f"{noun} with up to {counted(settings.bends, 'bend')} and a {settings.detour:g}% detour"


def set_proof(outcome: Outcome) -> tuple[str, str]:
    """Return the verdict on an outcome's lines, and exactly what it means."""
    bound, count = outcome.set_bound, outcome.scenario.lines
    if not outcome.scenario.together or count == 1:
        return proof(*outcome.lines), claim(outcome.lines)
    within = f", with {named}" if (named := limits(outcome.scenario.settings)) else ""
    if bound is None:
        return "Best found", f"no bound is known for a set with these detours{within}"
    if outcome.coverage >= bound:
        return "Proven best set", f"no {count} lines cover more{within}"
    short = math.ceil(1000 * (1 - outcome.coverage / bound)) / 10
    return f"Within {short:g}%", f"of the best possible: no {count} lines cover over {number(math.ceil(bound))}{within}"


def claim(lines: Sequence[Result]) -> str:
    """Return exactly what is proven about some lines, to go with `proof`."""
    best, within = lines[0], limits(settings_of(lines[0]))
    if isinstance(best, ShortestResult):
        text = f"to cover {100 * best.goal:.4g}%; the best route covers up to {number(best.upper_bound)}"
    elif not all(line.optimal for line in lines):
        text = f"not proven: at most {number(best.upper_bound)}" if len(lines) == 1 else "not proven"
    else:
        text = f"no {kind_of(settings_of(best))} covers more" if len(lines) == 1 else "but not the set as a whole"
    return text + _precision(sum(line.precision for line in lines), best.total) + (f", with {within}" if within else "")


def _precision(precision: float, total: float) -> str:
    """Return how far rounding could move a proof, where that could show in the figures."""
    return f", to within {number(float(f'{precision * 1.05:.2g}'))}" if precision > min(0.05, total * 1e-5) else ""


def walk(network: Network, settings: Settings, lines: Sequence[Result] = ()) -> Figure:
    """Return the reach and, once there are lines, the typical and the longest walk of what they cover."""
    reach = counted(settings.reach, "block") if settings.radius is None else reach_label(settings)
    if lines and (walks := measured_walks(lines)):
        return Figure("Walk", reach, f"typical walk {distance(walks.typical)}, longest {distance(walks.longest)}")
    if settings.radius is not None:
        minutes = settings.radius / WALKING_METRES_PER_MINUTE
        return Figure("Walk", reach, f"about {counted(round(minutes), 'minute')} on foot")
    return Figure("Walk", reach, "this network has no lengths" if network.lengths is None else "along the streets")


def headline(outcome: Outcome) -> list[Figure]:
    """Return the four figures that sum an outcome up."""
    best, lines, settings = outcome.best, outcome.lines, outcome.scenario.settings
    if isinstance(best, ClosenessResult):
        return _closeness_headline(best)
    among = f"{number(outcome.coverage)} of {number(best.total)} {demand_noun(settings)}"
    if settings.existing:
        among += " not yet served"
    if outcome.stops:
        whole = "the whole line" if len(lines) == 1 else "the whole lines"
        among += f", from {whole}; {number(outcome.stops_coverage)} from the stops"
    return [
        Figure("Newly covered" if settings.existing else "Covered", f"{outcome.share:.1%}", among),
        _route_figure(lines),
        walk(best.network, settings, lines),
        Figure("Proof", *set_proof(outcome)),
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


def others_finding(outcome: Outcome) -> str | None:
    """Return how much of the demand's other amounts the lines reach, or None when it has no others."""
    shares = [
        f"{each.share:.1%} of all {_noun(each.label)} ({number(each.covered)} of {number(each.base)})"
        for each in other_accounts(outcome.lines)
    ]
    verb = "newly covered" if outcome.scenario.settings.existing else "covered"
    return f"Also {verb}: {'; '.join(shares)}." if shares else None


def stops_findings(outcome: Outcome) -> list[str]:
    """Return a sentence for each line's stops, with their coverage beside the whole line's."""
    sentences = []
    for index, (line, plan) in enumerate(zip(outcome.lines, outcome.stops, strict=False), 1):
        stops = counted(sum(len(calls.nodes) for calls in plan.directions), "stop")
        text = f"Line {index}: " if len(outcome.lines) > 1 else ""
        text += (
            f"{stops} cover {number(plan.coverage)} {demand_noun(settings_of(line))}, "
            f"against {number(line.coverage)} from the whole line. "
        )
        text += (
            f"No other stops cover more{_precision(plan.precision, line.total)}."
            if plan.optimal
            else f"Others might cover up to {number(plan.upper_bound)}."
        )
        if plan.irregular_gaps:
            text += f" The junctions force {counted(plan.irregular_gaps, 'gap')} outside the spacing range."
        sentences.append(text)
    return sentences


def contest_finding(contest: Contest) -> str:
    """Return who wins between a person's route and the best direct route of no greater length."""
    own, best = contest
    kind = kind_of(settings_of(best))
    rival = f"the best {kind} {'' if best.optimal else 'found '}of no greater length"
    text = f"Your route ({route_length(own)}) covers {number(own.coverage)} {demand_noun(settings_of(own))}, "
    text += f"and {rival} ({route_length(best)}) covers {number(best.coverage)}. "
    if own.coverage > best.coverage:
        why = ": it is not held to being a shortest path" if own.coverage > best.upper_bound else ", so far"
        return f"{text}Yours wins by {number(own.coverage - best.coverage)}{why}."
    if own.coverage == best.coverage:
        return f"{text}They tie."
    return f"{text}The {kind} wins by {number(best.coverage - own.coverage)}."


def _how_chosen(outcome: Outcome) -> str:
    if outcome.scenario.together:
        return "They were chosen as a set."
    if all(line.optimal for line in outcome.lines):
        return NOT_JOINTLY_PROVEN
    return "Each line is the best found for what the earlier ones leave."


def findings(outcome: Outcome) -> list[str]:
    """Return the sentences that an outcome's options call for."""
    sentences = [demand_account(outcome), others_finding(outcome)]
    if len(outcome.lines) > 1:
        adds = (
            f"line {index} adds {number(line.coverage)} ({route_length(line)})"
            for index, line in enumerate(outcome.lines, 1)
        )
        sentences.append(f"{'; '.join(adds).capitalize()}. {_how_chosen(outcome)}")
    if len(outcome.lines) < outcome.scenario.lines:
        following = len(outcome.lines) + 1
        unfinished = f"The search ended before it found line {following}, which may add more."
        nothing = f"No line {following} was found that adds anything." if outcome.finished else unfinished
        sentences.append(f"Line {following} would add nothing." if outcome.exhausted else nothing)
    sentences += [*stops_findings(outcome), outcome.contest and contest_finding(outcome.contest)]
    is_bus = outcome.scenario.settings.bus
    sentences.append(bus_words.operation_finding(outcome) if is_bus else bus_words.obstacles_note(outcome.lines))
    return [sentence for sentence in sentences if sentence]


def length_change(first: Sequence[Result], second: Sequence[Result]) -> str:
    """Return how the second lines compare with the first: "1.2 km shorter", "3 blocks longer" or "as long"."""
    in_km = first[0].length_m is not None and second[0].length_m is not None
    before, after = (total_length(lines, in_metres=in_km) for lines in (first, second))
    by = distance(abs(after - before)) if in_km else counted(abs(after - before), "block")
    return f"{by} {'longer' if after > before else 'shorter'}" if round(after - before) else "as long"


def comparison_finding(outcomes: Sequence[Outcome]) -> str:
    """Return the scenario that covers the most against the one that covers the least, with every share on one base."""
    alike = all(same_demand(outcomes[0].best, other.best) for other in outcomes)
    accounts = [(outcome, account_of(outcome.lines)) for outcome in outcomes]
    accounts.sort(key=lambda pair: pair[1].share)
    (low, less), (high, more) = accounts[0], accounts[-1]
    noun, extra = demand_noun(high.scenario.settings), more.covered - less.covered
    has_service = any(outcome.scenario.settings.existing for outcome in (low, high))
    covers, base = "newly covers" if has_service else "covers", f"all {number(more.base)}"
    if not alike:
        theirs = f"{less.share:.1%} of its {number(less.base)} {demand_noun(low.scenario.settings)}"
        text = f"{more.share:.1%} of its {number(more.base)} {noun}, against {theirs} for {low.scenario.name}"
    elif extra:
        shares = f"{more.share:.1%} against {less.share:.1%} of {base}"
        text = f"{number(extra)} more {noun} than {low.scenario.name} ({shares})"
    else:
        text = f"as many {noun} as {low.scenario.name} ({more.share:.1%} of {base})"
    doubt = "" if all(outcome.proven for outcome in outcomes) else " (not every route is proven best)"
    text = f"{high.scenario.name} {covers} {text}, and its route is {length_change(low.lines, high.lines)}{doubt}."
    if has_service and alike:
        text += (
            f" With today's stops, {high.scenario.name} serves {more.served_share:.1%} of {base}, "
            f"and {low.scenario.name} {less.served_share:.1%}."
        )
    return text


def described_settings(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the settings that apply, each as a name and a value."""
    network, settings, spacing = scenario.network, scenario.settings, scenario.stop_spacing
    reach = walk(network, settings).value
    described = {
        "Network": f"{network.name}: {network.node_count:,} junctions, {network.edge_count:,} blocks",
        "Walk": reach,
        "Counting": f"{demand_noun(settings)}, {'with' if settings.closed else 'without'} those on the route itself",
        "Routes": OPTIONS["route_by"].show(settings.route_by),
    }
    for option, value in settings.in_force(Trait.NONE):
        if option.name not in _TOLD_ABOVE:
            described[option.label] = option.show(value)
    if settings.bus:
        described |= bus_words.assumptions(scenario)
    if scenario.lines > 1:
        described["Lines"] = f"{scenario.lines}, chosen {'together' if scenario.together else 'one after another'}"
    if spacing:
        described["Stop spacing"] = f"{number(spacing[0])} to {number(spacing[1])} m"
    return list(described.items())


def itinerary(result: Result, direction: int = 0) -> list[tuple[str, int, float | None]]:
    """Return the streets that a route, or a bus line's way back, follows, each with its blocks and metres."""
    names, lengths = all_streets(result.network).names, all_streets(result.network).lengths
    legs = []
    for name, group in groupby(
        footprint_of(result).courses[direction].streets.tolist(), lambda edge: "" if names is None else names[edge]
    ):
        edges = list(group)
        legs.append(
            (name or "Unnamed street", len(edges), None if lengths is None else to_metres(lengths[edges].sum()))
        )
    return legs


def _closeness_headline(result: ClosenessResult) -> list[Figure]:
    """Return the figures that sum up the route that leaves nobody far away."""
    _, reach, meaning = walk(result.network, settings_of(result), [result])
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
    if settings_of(lines[0]).bus:
        (km, minutes), longest = bus_words.each_way(lines), total_length(lines, in_metres=True)
        return Figure(
            "Bus line" if len(lines) == 1 else f"{len(lines)} bus lines", distance(longest), f"{minutes}; {km}"
        )
    blocks, _, km = route_length(*lines).partition(", ")
    return Figure("Route" if len(lines) == 1 else f"{len(lines)} lines", blocks, f"{km} long" if km else "end to end")
