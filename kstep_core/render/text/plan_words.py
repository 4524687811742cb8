"""A plan's lines and its edits, in words."""

from collections.abc import Sequence

import numpy as np

from kstep_core.analysis.editing.closures import Closure
from kstep_core.analysis.editing.searches import Proposal
from kstep_core.evaluation.fleet import round_trip_minutes
from kstep_core.evaluation.transit.buses import LineFigures
from kstep_core.network import all_streets
from kstep_core.plan import Costs, Line
from kstep_core.render.text.amounts import counted, money, number
from kstep_core.render.text.words.terms import noun_for
from kstep_core.result import settings_of
from kstep_core.units import distance

_MOST_NAMED = 8


def brief_amount(amount: float) -> str:
    """Return an amount to three figures, as "1.25M", for a narrow column."""
    for size, letter in ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if amount >= 0.9995 * size:
            return f"{amount / size:.3g}{letter}"
    return f"{amount:.0f}"


def signed(value: float, shape: str = ",.0f") -> str:
    """Return a change with its sign, which is ± for one that rounds to nothing."""
    text = f"{abs(value):{shape}}"
    if not any(digit in text for digit in "123456789"):
        return f"±{text}"
    return f"{'+' if value > 0 else '−'}{text}"


def every(minutes: float | None) -> str:
    """Return a headway as "7.5 min", or a dash for none."""
    if minutes is None:
        return "–"
    return f"{round(minutes, 1 if minutes < 10 else None):g} min"


def line_tip(line: Line, minutes: float | None) -> str:
    """Return a line's names, and how often it runs."""
    often = "no regular service in this hour" if minutes is None else f"every {every(minutes)}"
    return f"Line {line.name}{f' ({line.long_name})' if line.long_name not in ('', line.name) else ''}: {often}"


def line_facts(figures: LineFigures, costs: Costs) -> str:
    """Return a line's length, time and stops, and what it takes to run it."""
    line = figures.line
    metres = float(np.nansum([pattern.calls.metres[-1] for pattern in line.directions]))
    calls = sum(len(pattern.calls.names) for pattern in line.directions)
    way = "Round trip" if len(line.directions) > 1 else "One way"
    facts = f"{way}: {distance(metres)}, {counted(calls, 'stop')}, {round_trip_minutes(line):.0f} min"
    if line.feed:
        facts += " on the map"
    if not line.running:
        return f"{facts}. It is switched off."
    if not line.is_bus:
        return f"{facts}. As {line.mode}, it needs no buses."
    buses = f"{round(figures.buses, 1):g} {'bus' if figures.buses == 1 else 'buses'}"
    return f"{facts}. {buses}, {money(figures.cost, costs.currency, short=True)} a year."


def closure_finding(closure: Closure, street: int) -> str:
    """Return which street was closed, and what that means for the lines on it."""
    names = all_streets(closure.plan.network).names
    name = "" if names is None else names[street]
    sentences = [f"A block of {name} is closed to buses." if name else "That block is closed to buses."]
    if closure.diverted:
        sentences.append(f"{_lines(closure.diverted)} now {'goes' if len(closure.diverted) == 1 else 'go'} round it.")
    if closure.still_using:
        sentences.append(
            f"Of today's lines, these still use it until you drag them off it: {_names(closure.still_using)}."
        )
    return " ".join(sentences)


def next_line_finding(proposal: Proposal) -> str:
    """Return what a new line adds, and exactly what is proven of it."""
    gain = proposal.after.served - proposal.before.served
    people = noun_for(proposal.after.label)
    return f"Line {proposal.line.name} serves {number(gain)} more {people}. {_proof(proposal)}"


def improvement_finding(proposal: Proposal) -> str:
    """Return how a search bettered a line, or why the line is left as it is."""
    before, after, name = proposal.before, proposal.after, proposal.line.name
    changes = (
        f"{signed(after.served - before.served)} served, {signed(after.frequent - before.frequent)} near frequent "
        f"service and {signed(after.access - before.access)} {noun_for(after.to)} reached"
    )
    if proposal.is_better:
        return f"Line {name} has a new course, with no more buses: {changes}. {_proof(proposal)}"
    if (after.served, after.frequent, after.access) == (before.served, before.frequent, before.access):
        return f"Line {name} stays as it is, since the search found nothing better. {_proof(proposal)}"
    return f"Line {name} stays as it is. The best other course that was found would mean {changes}."


def _proof(proposal: Proposal) -> str:
    result = proposal.result
    settings = settings_of(result)
    kind = f"direct bus line of up to {settings.max_minutes:g} min each way"
    if settings.source is not None:
        kind += " between its ends"
    counts = f"passes, both ways, within {distance(settings.reach)} of more of those whom no other line serves"
    if proposal.after.plan.footpaths:
        counts += " without the new footpaths"
    if result.optimal:
        return f"It is proven that no {kind} {counts}."
    return f"It is the best found, and not proven: there may be a {kind} that {counts} (a gap of {result.gap:.0%})."


def _lines(lines: Sequence[Line]) -> str:
    return f"{'Line' if len(lines) == 1 else 'Lines'} {_names(lines)}"


def _names(lines: Sequence[Line]) -> str:
    names = [line.name for line in lines[:_MOST_NAMED]]
    if len(lines) > _MOST_NAMED:
        names.append(f"{len(lines) - _MOST_NAMED} more")
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
