"""The sentences that go with the figures."""

from collections.abc import Sequence

from kstep_core.analysis.comparison import account_of, other_accounts, same_demand
from kstep_core.analysis.own_route import Contest
from kstep_core.analysis.scenario import Outcome
from kstep_core.render.text import bus_words
from kstep_core.render.text.amounts import counted, number
from kstep_core.render.text.words.proofs import kind_of, rounding
from kstep_core.render.text.words.terms import demand_noun, length_change, noun_for, route_length
from kstep_core.result import settings_of

CHOSEN_AS_A_SET = "They were chosen as a set."
NOT_JOINTLY_PROVEN = "Each line is the best for what the earlier ones leave. The set is not proven best as a whole."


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
        for each in other_accounts(outcome.lines)
    ]
    verb = "newly covered" if outcome.scenario.settings.existing else "covered"
    return f"Also {verb}: {'; '.join(shares)}." if shares else None


def stops_findings(outcome: Outcome) -> list[str]:
    """Return a sentence for each line's stops, with their coverage beside the whole line's."""
    sentences = []
    for index, (line, plan) in enumerate(zip(outcome.lines, outcome.stops, strict=False), 1):
        counts = [len(calls.nodes) for calls in plan.directions]
        stops = counted(sum(counts), "stop") + (" ({} out, {} back)".format(*counts) if len(counts) > 1 else "")
        text = f"Line {index}: " if len(outcome.lines) > 1 else ""
        text += (
            f"{stops} cover{'s' * (sum(counts) == 1)} {number(plan.coverage)} {demand_noun(settings_of(line))}, "
            f"against {number(line.coverage)} from the whole line. "
        )
        text += (
            f"No other stops cover more{rounding(plan.precision, line.total)}."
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
    rival = f"the best {kind if best.optimal else 'found'} of no greater length"
    text = f"Your route ({route_length(own)}) covers {number(own.coverage)} {demand_noun(settings_of(own))}, "
    text += f"and {rival} ({route_length(best)}) covers {number(best.coverage)}. "
    if own.coverage > best.coverage:
        why = ": it is not held to being a shortest path" if own.coverage > best.upper_bound else ", so far"
        return f"{text}Yours wins by {number(own.coverage - best.coverage)}{why}."
    if own.coverage == best.coverage:
        return f"{text}They tie."
    return f"{text}The {'latter' if settings_of(best).detour else kind} wins by {number(best.coverage - own.coverage)}."


def _how_chosen(outcome: Outcome) -> str:
    if outcome.scenario.together:
        return CHOSEN_AS_A_SET
    if all(line.optimal for line in outcome.lines):
        return NOT_JOINTLY_PROVEN
    return "Each line is the best found for what the earlier ones leave."


def findings(outcome: Outcome, *, names_options: bool = False) -> list[str]:
    """Return the sentences that an outcome's options call for. With `names_options`, some may be a `Message`."""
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
    if outcome.scenario.settings.bus:
        sentences.append(bus_words.operation_finding(outcome))
    sentences.append(bus_words.obstacles_note(outcome.lines, names_option=names_options))
    return [sentence for sentence in sentences if sentence]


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
