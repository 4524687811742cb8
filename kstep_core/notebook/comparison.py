"""Routes as the outcomes that maps and files are made from, and several of those side by side."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from kstep_core.analysis.lines import Lines
from kstep_core.analysis.outcome import Answer, Outcome, outcome_for
from kstep_core.analysis.saved import MAX_SCENARIOS, open_scenario, parse_file
from kstep_core.analysis.saved.file import Contents
from kstep_core.analysis.scenario import Scenario
from kstep_core.errors import InputError, Named
from kstep_core.methods import Shown
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.sources.raw.limits import check_file


class Comparison(Shown):
    """Some answers side by side, each measured against the first. It can be used as a list of them.

    Its table has what each covers, gains and loses. Its map, for two answers, shows who gains and who loses.

    Parameters
    ----------
    answers
        What `solve` or `solve_lines` returned. They may differ in their walk, their settings or their network.
    names
        What to call them. By default, each is named for its walk.

    Examples
    --------
    >>> import kstep_core as ks
    >>> both = ks.Comparison(ks.sweep(ks.load("nauru"), [2, 5]))
    >>> both.to_frame()[["scenario", "coverage", "gained", "lost"]].to_numpy().tolist()
    [['k = 2', 50, 0, 0], ['k = 5', 130, 95, 15]]
    """

    def __init__(self, answers: Sequence[Result | Lines], names: Sequence[str] | None = None) -> None:
        if not isinstance(answers, Sequence):
            raise InputError(Named("answers"), f" is a list of results, and not a {type(answers).__name__}.")
        if not 1 <= len(answers) <= MAX_SCENARIOS:
            raise InputError(f"A comparison is of 1 to {MAX_SCENARIOS} answers, not {len(answers):,}.")
        outcomes = list(map(as_outcome, answers))
        if names is None:
            names = _told_apart([outcome.scenario.name for outcome in outcomes])
        if len(names) != len(outcomes):
            raise InputError(Named("names"), f" needs a name for each of the {len(outcomes)} answers.")
        self._answers = tuple(answers)
        self._outcomes = [_named(outcome, str(name)) for outcome, name in zip(outcomes, names, strict=True)]

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Comparison":
        """Return the scenarios of a `.kstep` file, with the routes that were saved in it."""
        scenarios = read_saved(path).scenarios
        if not scenarios:
            raise InputError(f"{Path(path).name} holds a plan, and no scenario. Open it with Plan.from_file().")
        outcomes = [open_scenario(each, Run()) for each in scenarios]
        opened = cls(list(map(_answer_of, outcomes)))
        # Only the outcomes have what else was saved: the names, the service, and the person's own route.
        opened._outcomes = outcomes
        return opened

    @property
    def names(self) -> list[str]:
        """What each answer is called."""
        return [outcome.scenario.name for outcome in self._outcomes]

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(map(repr, self.names))}>"

    def __len__(self) -> int:
        return len(self._answers)

    def __iter__(self) -> Iterator[Result | Lines]:
        return iter(self._answers)

    def __getitem__(self, index: int) -> Result | Lines:
        return self._answers[index]


def read_saved(path: str | os.PathLike[str]) -> Contents:
    """Return the scenarios and the plans of a `.kstep` file."""
    path = Path(path).expanduser()
    check_file(path)
    return parse_file(path.read_bytes(), path.name)


def as_outcome(answer: Result | Lines) -> Outcome:
    """Return a route, or the lines of one answer, as an outcome that is named for its walk."""
    lines = Lines([answer]) if isinstance(answer, Result) else answer
    if not isinstance(lines, Lines) or not lines:
        raise InputError(
            f"Give what solve() or solve_lines() returned, and not a {type(answer).__name__}. "
            "To compare plans, pass one to evaluate() as `today`."
        )
    first = lines[0]
    settings = settings_of(first)
    stops = [line.stops for line in lines] if all(line.stops for line in lines) else []
    spacing = first._stop_spacing if stops else None
    scenario = Scenario(settings.reach_label, first.network, settings, lines.wanted, spacing, together=lines.together)
    found = Answer(tuple(lines), exhausted=lines.exhausted, set_bound=lines.upper_bound)
    return outcome_for(scenario, found, stops)


def _answer_of(outcome: Outcome) -> Result | Lines:
    scenario = outcome.scenario
    routes = list(outcome.routes)
    for index, stops in enumerate(outcome.stops):
        routes[index] = replace(routes[index], _stops=stops, _stop_spacing=scenario.stop_spacing)
    if scenario.lines == 1:
        return routes[0]
    proof = {"exhausted": outcome.exhausted, "together": scenario.together}
    return Lines(routes, upper_bound=outcome.set_bound, wanted=scenario.lines, **proof)


def _told_apart(names: list[str]) -> list[str]:
    return [f"{name} ({number})" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]


def _named(outcome: Outcome, name: str) -> Outcome:
    return replace(outcome, scenario=replace(outcome.scenario, name=name), plan=outcome.plan.edited(name=name))
