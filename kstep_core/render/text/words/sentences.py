"""The sentences that go with the figures."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.own_route import Contest
from kstep_core.evaluation.comparison import account_of, difference, other_accounts, same_demand
from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import counted, number
from kstep_core.render.text.street_words import street_warnings
from kstep_core.render.text.words.proofs import kind_of, rounding
from kstep_core.render.text.words.terms import demand_noun, length_change, noun_for, route_length
from kstep_core.result import settings_of

NOT_JOINTLY_PROVEN = "Each line is the best for what the earlier ones leave. The set is not proven best as a whole."


class Topic(Enum):
    """What a finding is about, so that a page can place it without reading it."""

    DEMAND = auto()
    EACH_LINE = auto()
    HOW_CHOSEN = auto()
    MISSING_LINE = auto()
    STOPS = auto()
    OWN_ROUTE = auto()
    OPERATION = auto()
    STREETS = auto()


class Finding(NamedTuple):
    """One thing that an outcome shows, in a sentence or a few."""

    topic: Topic
    text: str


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
        f"{each.share:.1%} of all {noun_for(each.label)} ({number(each.covered)} of {number(each.base)})"
        for each in other_accounts(outcome.routes)
    ]
    verb = "newly covered" if outcome.scenario.settings.existing else "covered"
    return f"Also {verb}: {'; '.join(shares)}." if shares else None


def _stops_findings(outcome: Outcome) -> list[str]:
    """Return a sentence for each line's stops, with their coverage beside the whole line's."""
    sentences = []
    for index, (line, choice) in enumerate(zip(outcome.routes, outcome.stops, strict=False), 1):
        counts = [len(positions) for positions in choice.positions]
        stops = counted(sum(counts), "stop") + (" ({} out, {} back)".format(*counts) if len(counts) > 1 else "")
        text = f"Line {index}: " if len(outcome.routes) > 1 else ""
        text += (
            f"{stops} cover{'s' * (sum(counts) == 1)} {number(choice.coverage)} {demand_noun(settings_of(line))}, "
            f"against {number(line.coverage)} from the whole line. "
        )
        text += (
            f"No other stops cover more{rounding(choice.precision, line.total)}."
            if choice.optimal
            else f"Others might cover up to {number(choice.upper_bound)}."
        )
        if choice.irregular_gaps:
            text += f" The junctions force {counted(choice.irregular_gaps, 'gap')} outside the spacing range."
        sentences.append(text)
    return sentences


def contest_finding(contest: Contest) -> str:
    """Return who wins between a person's route and the best direct route of no greater length."""
    own, best = contest
    kind = kind_of(settings_of(best))
    rival = f"the best {kind if best.optimal else 'found'} of no greater length"
    text = f"Your route ({route_length(own)}) covers {number(own.coverage)} {demand_noun(settings_of(own))}, "
    text += f"and {rival} ({route_length(best)}) covers {number(best.coverage)}. "
    if own.coverage > best.coverage:
        why = ": it is not held to being a shortest path" if own.coverage > best.upper_bound else ", so far"
        return f"{text}Yours wins by {number(own.coverage - best.coverage)}{why}."
    if own.coverage == best.coverage:
        return f"{text}They tie."
    return f"{text}The {'latter' if settings_of(best).detour else kind} wins by {number(best.coverage - own.coverage)}."


def _several_lines(outcome: Outcome) -> list[Finding]:
    adds = [
        f"line {index} adds {number(route.coverage)} ({route_length(route)})"
        for index, route in enumerate(outcome.routes, 1)
    ]
    each_line = f"{'; '.join(adds).capitalize()}."
    if outcome.scenario.together:
        return [Finding(Topic.EACH_LINE, f"{each_line} They were chosen as a set.")]
    if all(route.optimal for route in outcome.routes):
        how_chosen = NOT_JOINTLY_PROVEN
    else:
        how_chosen = "Each line is the best found for what the earlier ones leave."
    return [Finding(Topic.EACH_LINE, each_line), Finding(Topic.HOW_CHOSEN, how_chosen)]


def _missing_line(outcome: Outcome) -> str:
    following = len(outcome.routes) + 1
    if outcome.exhausted:
        return f"Line {following} would add nothing."
    if outcome.finished:
        return f"No line {following} was found that adds anything."
    return f"The search ended before it found line {following}, which may add more."


def street_findings(outcome: Outcome) -> list[str]:
    """Return what a planner should check about the streets that each bus line follows."""
    warnings = (text for line in outcome.plan.lines for text in street_warnings(outcome.plan.network, line))
    return list(dict.fromkeys(warnings))


def findings(outcome: Outcome, *, names_options: bool = False) -> list[Finding]:
    """Return the findings that an outcome's options call for. With `names_options`, some may be a `Message`."""
    found = [Finding(Topic.DEMAND, text) for text in (demand_account(outcome), others_finding(outcome)) if text]
    if len(outcome.routes) > 1:
        found += _several_lines(outcome)
    if len(outcome.routes) < outcome.scenario.lines:
        found.append(Finding(Topic.MISSING_LINE, _missing_line(outcome)))
    found += [Finding(Topic.STOPS, text) for text in _stops_findings(outcome)]
    if outcome.contest:
        found.append(Finding(Topic.OWN_ROUTE, contest_finding(outcome.contest)))
    if outcome.scenario.settings.bus:
        found.append(Finding(Topic.OPERATION, bus_words.operation_finding(outcome)))
    found += [Finding(Topic.STREETS, text) for text in street_findings(outcome)]
    if note := bus_words.obstacles_note(outcome.routes, names_option=names_options):
        found.append(Finding(Topic.STREETS, note))
    return found


def comparison_finding(outcomes: Sequence[Outcome]) -> str:
    """Return the scenario that covers the most against the one that covers the least, with every share on one base."""
    alike = all(same_demand(outcomes[0].best, other.best) for other in outcomes)
    accounts = [(outcome, account_of(outcome.routes)) for outcome in outcomes]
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
    text = f"{high.scenario.name} {covers} {text}, and its route is {length_change(low.routes, high.routes)}{doubt}."
    if low.scenario.settings.bus and high.scenario.settings.bus:
        text += f" {bus_words.buses_against(high.operation.buses, low.operation.buses)}"
    if has_service and alike:
        text += (
            f" With today's stops, {high.scenario.name} serves {more.served_share:.1%} of {base}, "
            f"and {low.scenario.name} {less.served_share:.1%}."
        )
    return text


def balance_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """Return why a scenario's gains less its losses are not its lead over the first, wherever they are not.

    Gains and losses are of people with no service at all otherwise, and today's stops serve more at a longer walk.
    """
    first, notes = outcomes[0], []
    for other in outcomes[1:]:
        has_stops = any(each.scenario.settings.existing for each in (first, other))
        if not has_stops or not same_demand(first.best, other.best):
            continue
        _, gained, lost = difference(first.routes, other.routes).amounts
        lead = other.coverage - first.coverage
        if number(gained - lost) != number(lead):
            notes.append(
                f"For {other.scenario.name}, gained less lost is {number(gained - lost)}, while the difference in "
                f"coverage is {number(lead)}. Today's stops serve different {demand_noun(other.scenario.settings)} "
                "in the two scenarios, and whoever is served in both, by any line or stop, neither gains nor loses."
            )
    return notes
