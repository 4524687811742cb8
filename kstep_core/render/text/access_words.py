"""A plan's figures in words: who it serves, what they reach, and who gains and loses."""

from kstep_core.evaluation.assumptions import Assumptions, clock
from kstep_core.evaluation.change import GroupChange
from kstep_core.evaluation.figures import Evaluation
from kstep_core.render.text.amounts import counted, money, number, whole_buses
from kstep_core.render.text.speed_words import speed_sentence
from kstep_core.render.text.words.terms import noun_for
from kstep_core.units import distance

WORST_TENTH = "Worst-served tenth"
TODAYS_WORST_TENTH = "Today's worst tenth"


def access_label(evaluation: Evaluation) -> str:
    """Return a heading such as "Jobs in 30 min"."""
    noun = noun_for(evaluation.to)
    return f"{noun[:1].upper()}{noun[1:]} in {evaluation.assumptions.minutes:g} min"


def figure_table(evaluation: Evaluation) -> list[list[str]]:
    """Return the rows of a plan's figures. Against today, each has today's, the plan's and the change."""
    labels = ["Served", "Frequent", access_label(evaluation), WORST_TENTH, "Buses", "Cost a year"]
    today = evaluation.today
    if today is None:
        people = f"{number(evaluation.total)} {noun_for(evaluation.label)}"
        heading = [["Network", evaluation.plan.network.name], ["Counted", people]]
        return heading + [list(row) for row in zip(labels, figure_cells(evaluation), strict=True)]
    changes = [
        _points(evaluation.served_share - today.served_share),
        _points(evaluation.frequent_share - today.frequent_share),
        _difference(today.access, evaluation.access),
        _difference(today.worst_tenth, evaluation.worst_tenth),
        _signed(whole_buses(evaluation.buses) - whole_buses(today.buses)),
        _difference(today.cost, evaluation.cost, share_only=True),
    ]
    rows = zip(labels, figure_cells(today), figure_cells(evaluation), changes, strict=True)
    return [["", "Today", "Plan", "Change"], *map(list, rows)]


def group_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a heading, and a row of figures for each group in the demand."""
    rows = [["Group", "Total", "Served", "Frequent", access_label(evaluation), WORST_TENTH]]
    for label, group in evaluation.groups.items():
        shares = [f"{amount / group.total:.1%}" for amount in (group.served, group.frequent)]
        rows.append([label, number(group.total), *shares, number(group.access), number(group.worst_tenth)])
    return rows


def change_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a heading, and a row of who gains and loses for everyone, for today's worst tenth and for each group."""
    change = evaluation.change
    assert change is not None
    groups = [("Everyone", change.everyone), (TODAYS_WORST_TENTH, change.worst_tenth), *change.groups.items()]
    rows = [[access_label(evaluation), "Today", "Plan", "Change", "Gain", "Lose"]]
    for label, group in groups:
        gain = _share_and_size(group.gainers, group.mean_gain, group)
        loss = _share_and_size(group.losers, group.mean_loss, group)
        rows.append(
            [label, number(group.before), number(group.after), _difference(group.before, group.after), gain, loss]
        )
    return rows


def findings(evaluation: Evaluation) -> list[str]:
    """Return what the figures mean, and what they rest on, in sentences."""
    speeds = [] if evaluation.speeds is None else [speed_sentence(evaluation.speeds)]
    assumed = assumption_sentences(evaluation.assumptions)
    return [*access_sentences(evaluation), *tenths_sentences(evaluation), *speeds, *assumed]


def tenths_sentences(evaluation: Evaluation) -> list[str]:
    """Return why the two tables give the plan's worst tenth different figures, where they do."""
    change = evaluation.change
    if change is None or number(change.worst_tenth.after) == number(evaluation.worst_tenth):
        return []
    return [f"“{TODAYS_WORST_TENTH}” follows the same people, and “{WORST_TENTH}” is whoever reaches least in each."]


def access_sentences(evaluation: Evaluation) -> list[str]:
    """Return what people reach, and how many gain and lose."""
    people = noun_for(evaluation.label)
    to = noun_for(evaluation.to)
    minutes = counted(evaluation.assumptions.minutes, "minute")
    sentences = [
        f"On average, the {number(evaluation.total)} {people} reach {number(evaluation.access)} of "
        f"{number(evaluation.opportunities)} {to} within {minutes}."
    ]
    if (change := evaluation.change) is not None:
        everyone = change.everyone
        if everyone.gainers:
            sentences.append(
                f"{number(everyone.gainers)} {people} gain, by {number(everyone.mean_gain)} {to} on average."
            )
        if everyone.losers:
            sentences.append(
                f"{number(everyone.losers)} {people} lose, by {number(everyone.mean_loss)} {to} on average."
            )
        elif everyone.gainers:
            sentences.append("Nobody loses.")
        else:
            sentences.append("Nobody gains or loses.")
    return sentences


def assumption_sentences(assumptions: Assumptions) -> list[str]:
    """Return some settled assumptions in sentences."""
    last = clock(assumptions.depart_seconds + 60 * (assumptions.window - 1))
    when = f"each minute from {assumptions.depart} to {last}, and the median counts"
    if assumptions.window == 1:
        when = f"at {assumptions.depart}"
    return [
        f"A trip sets out {when}. It has at most {counted(assumptions.max_rides, 'ride')}.",
        f"People walk at {assumptions.walk_speed:g} km/h, for up to {counted(assumptions.max_walk, 'minute')} at each "
        f"end and {assumptions.max_transfer:g} between stops.",
        f"A stop serves the people within {distance(assumptions.radius)}.",
    ]


def figure_cells(evaluation: Evaluation) -> list[str]:
    """Return the people served and near frequent service, their access and the worst tenth's, buses and cost."""
    return [
        f"{number(evaluation.served)} ({evaluation.served_share:.1%})",
        f"{number(evaluation.frequent)} ({evaluation.frequent_share:.1%})",
        number(evaluation.access),
        number(evaluation.worst_tenth),
        number(whole_buses(evaluation.buses)),
        money(evaluation.cost, evaluation.plan.costs.currency, short=True),
    ]


def _signed(amount: float) -> str:
    return f"{'+' if amount > 0 else ''}{number(amount)}"


def _points(share: float) -> str:
    return f"{100 * share:+.1f} points" if share else "0"


def _difference(before: float, after: float, *, share_only: bool = False) -> str:
    """Return a change such as "+1,200 (+1.3%)". There is no share of nothing."""
    if abs(after - before) <= 1e-9 * before:
        return "0"
    if not before:
        return _signed(after)
    share = f"{after / before - 1:+.1%}"
    return share if share_only else f"{_signed(after - before)} ({share})"


def _share_and_size(people: float, size: float, group: GroupChange) -> str:
    return f"{people / group.total:.1%}, by {number(size)}" if people else "none"
