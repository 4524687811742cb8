"""The scenario that the visitor's choices describe, and the jobs that answer it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from kstep_app.choices import scenario_of
from kstep_app.jobs import background
from kstep_app.jobs.store import STORE, key_of, question_key
from kstep_app.state import state
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.bus_budgets import within_buses
from kstep_core.analysis.lines.curve import SetPoint, smaller_sets
from kstep_core.analysis.outcome import Answer, Outcome, choose_stops, outcome_for, variant
from kstep_core.analysis.saved import SavedScenario
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.sweep import solve_each, usual_sweep
from kstep_core.errors import NoRouteError
from kstep_core.network import Network
from kstep_core.result import Result, longer_way_metres, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings

NEARLY_AS_MUCH, FAR_SHORTER = 0.95, 0.7

_SECONDS_OF_QUIET = 1.5
_SECONDS_FOR_STOPS = 10


class Pending(NamedTuple):
    """The work on a scenario: the job to report on, what there is to show so far, and whether that is all."""

    job: background.Job[Any]
    so_far: Outcome | None = None
    is_final: bool = False

    @property
    def outcome(self) -> Outcome | None:
        """The outcome, once all the work has ended."""
        return self.so_far if self.is_final else None


def scenario() -> Scenario:
    """Return the scenario on screen. It has the name of the saved one that was opened, until its question changes."""
    made = scenario_of(state.choices)
    opened = _answering(made, state.kept.opened)
    return replace(made, name=opened.scenario.name) if opened else made


def _answering(asked: Scenario, *saved: SavedScenario | None) -> SavedScenario | None:
    """Return the first of some saved scenarios that asks the same question."""
    return next((each for each in saved if each and question_key(each.scenario) == question_key(asked)), None)


def _search_key(asked: Scenario, saved: SavedScenario | None) -> Hashable:
    return "search", question_key(asked), saved and (saved.outcome or saved.first_route)


def _search(asked: Scenario, run: Run) -> Answer:
    """Return a scenario's answer, and show each line that is chosen in turn at once. A set starts from those."""
    in_turn: list[Result] = []

    def solve(network: Network, settings: Settings, step: Run) -> Result:
        route = STORE.solve(network, settings, step)
        is_next = len(in_turn) == len(settings.earlier) < asked.lines
        if is_next and asked.lines > 1 and route.coverage and route.hops:
            in_turn.append(route)
            background.preview(Answer(tuple(in_turn), finished=False))
        return route

    return STORE.search(asked, run, solve)


def pending(slot: str, asked: Scenario, saved: SavedScenario | None = None, wait: float = 0.7) -> Pending:
    """Return the work on a scenario. Its search is one job, which a change of service or stops leaves alone.

    The lines of a `saved` scenario, or of the one that was opened, stand in for the search that would find them.
    """
    saved = _answering(asked, saved, state.kept.opened)
    work = partial(saved.answer, solver=STORE.solve) if saved else partial(_search, asked)
    job = background.single(slot, _search_key(asked, saved), work, wait, shared=True)
    if (answer := job.value) is None:
        if job.preview is not None and not job.error:
            return Pending(job, outcome_for(replace(asked, together=False), job.preview))
        best = None if job.error else job.progress.best
        return Pending(job, None if best is None else variant(asked, best, finished=False))
    if asked.stop_spacing is None:
        return Pending(job, outcome_for(asked, answer), is_final=True)
    if isinstance(answer, Outcome) and answer.scenario.stop_spacing == asked.stop_spacing:
        return Pending(job, outcome_for(asked, answer, answer.stops), is_final=True)
    place = partial(choose_stops, answer, asked.stop_spacing)
    stops = background.single(f"{slot} stops", (answer, asked.stop_spacing), place, wait, shared=True)
    return Pending(stops, outcome_for(asked, answer, stops.value or ()), is_final=stops.value is not None)


def to_save(asked: Scenario) -> SavedScenario:
    """Return a scenario with the lines that are on screen for it, or without any if its search has not ended."""
    saved, jobs = _answering(asked, state.kept.opened), background.own_jobs()
    search = jobs.with_key(_search_key(asked, saved))
    answer = (search and search.value) or (saved and saved.outcome)
    if not answer:
        return SavedScenario(asked, first_route=saved.first_route if saved else None)
    placing = jobs.with_key((answer, asked.stop_spacing))
    if placing and placing.value:
        stops = placing.value
    elif isinstance(answer, Outcome) and answer.scenario.stop_spacing == asked.stop_spacing:
        stops = answer.stops
    else:
        stops = choose_stops(answer, asked.stop_spacing, Run(time_limit=_SECONDS_FOR_STOPS))
    return SavedScenario(asked, outcome_for(asked, answer, stops))


def search_again() -> None:
    """Let go of the lines on screen, which were stopped or saved, so that they are searched for afresh."""
    state.kept.opened = None
    jobs = background.own_jobs()
    with jobs.lock:
        route = jobs.jobs.get("route")
        jobs.drop(slot for slot, job in jobs.jobs.items() if job is route or slot in ("route stops", "sweep"))


def keys_of(network: Network, questions: Sequence[Settings]) -> Hashable:
    """Return the key of a job over several settings."""
    return tuple(key_of(network, settings) for settings in questions)


def solves_job(slot: str, network: Network, questions: Sequence[Settings], wait: float = 0.0) -> background.Job[Result]:
    """Return the job that solves some settings in turn."""
    return background.stream(
        slot, keys_of(network, questions), lambda run: solve_each(network, questions, run, STORE.solve), wait
    )


def sweep_job(asked: Scenario, wait: float = 0.0) -> background.Job[Result]:
    """Return the job that sweeps a scenario's reach."""
    return solves_job("sweep", asked.network, usual_sweep(asked.settings), wait)


def smaller_sets_job(asked: Scenario) -> background.Job[SetPoint]:
    """Return the job that finds the best sets of fewer lines than a scenario's."""
    work = partial(smaller_sets, asked.network, asked.lines, asked.settings, solver=STORE.solve)
    return background.stream("sets", (key_of(asked.network, asked.settings), asked.lines), work)


def is_sweeping(asked: Scenario) -> bool:
    """Return whether a scenario's sweep has been started."""
    return background.holds("sweep", keys_of(asked.network, usual_sweep(asked.settings)))


def merged(results: Sequence[Result], *others: Result) -> list[Result]:
    """Return results in order of reach, where `others` replace any of the same reach."""
    by_reach = {settings_of(result).reach: result for result in (*results, *others)}
    return [by_reach[reach] for reach in sorted(by_reach)]


def limit_for(best: Result, fraction: float = 1.0) -> dict[str, Any]:
    """Return the limit that holds a route to a fraction of this one's length: in blocks, or rounded up to 100 m."""
    if tradeoffs.in_metres(settings_of(best)):
        return {"max_length": 100.0 * math.ceil(fraction * longer_way_metres([best]) / 100)}
    return {"max_hops": math.floor(fraction * best.hops)}


def far_shorter(best: Result, run: Run) -> Result | None:
    """Return the best route of about the least length that covers nearly as much, if that is far shorter."""

    def within(limit: dict[str, Any]) -> Result:
        return STORE.solve(best.network, replace(settings_of(best), **limit), run)

    try:
        short = within(limit_for(best, FAR_SHORTER))
    except NoRouteError:
        return None
    if not best.coverage or short.coverage < NEARLY_AS_MUCH * best.coverage:
        return None
    short = within(limit_for(tradeoffs.shortest_reaching(short, NEARLY_AS_MUCH * best.share, run) or short))
    is_far_shorter = tradeoffs.route_size(short) <= FAR_SHORTER * tradeoffs.route_size(best)
    return short if short.optimal and short.hops and is_far_shorter else None


def far_shorter_job(best: Result) -> background.Job[Result | None]:
    """Return the job that looks for a far shorter route. It waits for the slider to rest, so as not to slow it."""

    def work(run: Run) -> Result | None:
        return None if run.cancel and run.cancel.wait(_SECONDS_OF_QUIET) else far_shorter(best, run)

    return background.single("shorter", key_of(best.network, settings_of(best)), work, wait=0)


def one_bus_fewer_job(outcome: Outcome) -> background.Job[Outcome | None]:
    """Return the job that looks for the best line that needs a bus fewer. It too waits for the slider to rest."""
    asked, buses = outcome.scenario, outcome.operation.buses - 1

    def work(run: Run) -> Outcome | None:
        if buses < 1 or not outcome.coverage or (run.cancel and run.cancel.wait(_SECONDS_OF_QUIET)):
            return None
        cheaper = within_buses(asked, outcome.best, buses, run, STORE.solve)
        return variant(asked, cheaper) if cheaper and cheaper.optimal else None

    return background.single("fewer buses", (question_key(asked), asked.service, asked.costs), work, wait=0)
