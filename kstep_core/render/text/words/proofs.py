"""Exactly what is proven."""

import math
from collections.abc import Sequence
from typing import Any

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.tradeoffs import ShortestResult
from kstep_core.network import Network
from kstep_core.render.text.amounts import counted, number
from kstep_core.result import Result, is_own, settings_of
from kstep_core.settings import Option, Settings, Trait


def gap(result: Result) -> str:
    """Return the gap as a percentage, rounded up so that it is never understated."""
    return f"{math.ceil(result.gap * 1000) / 10:g}%"


def proof(*lines: Result) -> str:
    """Return "Proven best", or the widest gap."""
    if isinstance(lines[0], ShortestResult):
        return "Proven shortest" if lines[0].proven_shortest else "Shortest found"
    if is_own(lines[0]):
        return "Your own route"
    unproven = [line for line in lines if not line.optimal]
    if not unproven:
        return "Proven best" if len(lines) == 1 else "Each line proven"
    return f"Best found, gap {gap(max(unproven, key=lambda line: line.gap))}"


def limits(network: Network, settings: Settings) -> str:
    """Return the pins and limits that rule routes out, or nothing when there are none."""
    return ", ".join(_limit(network, option, value) for option, value in settings.in_force(Trait.RESTRICTS))


def _limit(network: Network, option: Option, value: Any) -> str:
    """A junction's streets would be too long here, and its id means nothing to a reader who has those."""
    is_named = network.street_names is not None
    if option.name == "serve":
        return f"{counted(len(value), 'chosen place') if is_named else ' and '.join(value)} within the walk"
    if option.name == "max_hops":
        return f"at most {counted(value, 'block')}"
    if option.metavar == "ID" and is_named:
        return f"the {option.label.lower().removesuffix(' at')}"
    return f"{option.label.lower()} {option.show(value)}"


def kind_of(settings: Settings, count: int = 1) -> str:
    """Return the kind of route that some settings allow, in the plural for a `count` of several."""
    noun = ("bus line" if settings.bus else "route") + "s" * (count > 1)
    if not settings.detour:
        return f"direct {noun}"
    return f"{noun} with up to {counted(settings.bends, 'bend')} and a {settings.detour:g}% detour"


def set_proof(outcome: Outcome) -> tuple[str, str]:
    """Return the verdict on an outcome's lines, and exactly what it means."""
    verdict, meaning = _set_proof(outcome)
    return verdict, f"{meaning}; as saved" if outcome.from_file else meaning


def _set_proof(outcome: Outcome) -> tuple[str, str]:
    bound, count = outcome.set_bound, outcome.scenario.lines
    if not outcome.scenario.together or count == 1:
        return proof(*outcome.routes), claim(outcome.routes)
    within = f", with {named}" if (named := limits(outcome.best.network, outcome.scenario.settings)) else ""
    if bound is None:
        return "Best found", f"no bound is known for a set with these detours{within}"
    rivals = f"no {count} {kind_of(outcome.scenario.settings, count)}"
    if outcome.coverage >= bound:
        return "Proven best set", f"{rivals} cover more{within}"
    short = math.ceil(1000 * (1 - outcome.coverage / bound)) / 10
    return f"Within {short:g}%", f"of the best possible: {rivals} cover over {number(math.ceil(bound))}{within}"


def claim(lines: Sequence[Result]) -> str:
    """Return exactly what is proven about some lines, to go with `proof`."""
    best, within = lines[0], limits(lines[0].network, settings_of(lines[0]))
    if is_own(best):
        return "counted as it was given, with no search"
    if isinstance(best, ShortestResult):
        text = f"to cover {100 * best.goal:.4g}%; the best route covers up to {number(best.upper_bound)}"
    elif not all(line.optimal for line in lines):
        text = f"not proven: at most {number(best.upper_bound)}" if len(lines) == 1 else "not proven"
    else:
        text = f"no {kind_of(settings_of(best))} covers more" if len(lines) == 1 else "but not the set as a whole"
    return text + rounding(sum(line.precision for line in lines), best.total) + (f", with {within}" if within else "")


def rounding(precision: float, total: float) -> str:
    """Return how far rounding could move a proof, where that could show in the figures."""
    return f", to within {number(float(f'{precision * 1.05:.2g}'))}" if precision > min(0.05, total * 1e-5) else ""
