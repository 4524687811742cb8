"""The scenario that the visitor's choices describe, and the jobs that answer it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from kstep_app.choices import scenario_of
from kstep_app.jobs import background
from kstep_app.jobs.store import STORE, key_of
from kstep_app.state import state
from kstep_core.analysis import tradeoffs
from kstep_core.analysis.lines.curve import SetPoint, smaller_sets
from kstep_core.analysis.scenario import Outcome, Scenario, evaluate, outcome_of
from kstep_core.analysis.sweep import solve_each, usual_sweep
from kstep_core.errors import NoRouteError
from kstep_core.network import Network
from kstep_core.result import Result, settings_of
from kstep_core.run import Run
from kstep_core.settings import Settings

NEARLY_AS_MUCH, FAR_SHORTER = 0.95, 0.7

_SECONDS_OF_QUIET = 1.5


def scenario() -> Scenario:
    """Return the scenario on screen. It has the name of the saved one that was opened, until that is changed."""
    made, opened = scenario_of(state), state.opened
    if opened and key_of(opened.network, opened.settings) == key_of(made.network, made.settings):
        return replace(made, name=opened.name, known_route=opened.known_route)
    return made


def scenario_key(asked: Scenario) -> Hashable:
    """Return what is equal for two scenarios exactly when their outcomes are."""
    extras = (getattr(asked, each.name) for each in fields(asked) if each.name not in ("network", "settings"))
    return key_of(asked.network, asked.settings), *extras


def outcome_job(slot: str, asked: Scenario, wait: float = 0.7) -> background.Job[Outcome]:
    """Return the job that evaluates a scenario."""
    return background.single(slot, scenario_key(asked), lambda run: evaluate(asked, run, STORE.solve), wait)


def outcome_so_far(job: background.Job[Outcome], name: str) -> Outcome | None:
    """Return a job's outcome, or else the best route that it has met."""
    best = None if job.error else job.progress.best
    return job.value or (None if best is None else replace(outcome_of(best, name), finished=False))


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
        return {"max_length": 100.0 * math.ceil(fraction * (best.length_m or 0) / 100)}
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
