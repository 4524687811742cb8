"""The scenario that the visitor's choices describe, and the jobs that answer it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

from kstep_app.jobs import background
from kstep_app.jobs.store import STORE, key_of
from kstep_app.state import DEMAND_FILE, state
from kstep_core.analysis.scenario import Outcome, Scenario, evaluate, outcome_of
from kstep_core.analysis.sweep import solve_each, usual_sweep
from kstep_core.demand.people import load_demand
from kstep_core.network import Network, node_numbers
from kstep_core.placements import Demand
from kstep_core.render.text.words import reach_label
from kstep_core.result import Result, settings_of
from kstep_core.settings import Settings

_ATTRIBUTE_DEMAND: WeakKeyDictionary[Network, dict[str, Demand]] = WeakKeyDictionary()


def attribute_demand(network: Network, name: str) -> Demand:
    """Return one of a network's own attributes as demand."""
    known = _ATTRIBUTE_DEMAND.setdefault(network, {})
    if name not in known:
        known[name] = load_demand(network, column=name)
    return known[name]


def scenario() -> Scenario:
    """Return the scenario on screen."""
    network, in_metres = state.network, state.unit == "metres"
    demand = (
        state.demand if state.count == DEMAND_FILE else attribute_demand(network, state.count) if state.count else None
    )
    settings = Settings(
        k=None if in_metres else state.k,
        radius=state.radius if in_metres else None,
        closed=state.closed,
        route_by=state.route_by,
        source=state.source.strip() or None,
        target=state.target.strip() or None,
        max_length=None if state.max_km is None else round(state.max_km * 1000, 3),
        max_hops=state.max_hops,
        roads=state.roads or None,
        demand=demand,
        existing=state.existing,
    )
    waypoints = tuple(node_numbers(network)[node] for node in state.via)
    made = Scenario(
        reach_label(settings), network, settings, state.lines, state.spacing if state.stops else None, waypoints
    )
    if state.opened and key_of(state.opened.network, state.opened.settings) == key_of(network, settings):
        return replace(made, name=state.opened.name, known_route=state.opened.known_route)
    return made


def scenario_key(asked: Scenario) -> Hashable:
    """Return what is equal for two scenarios exactly when their outcomes are."""
    extras = asked.name, asked.lines, asked.stop_spacing, asked.waypoints, asked.known_route
    return key_of(asked.network, asked.settings), extras


def outcome_job(slot: str, asked: Scenario, wait: float = 0.7) -> background.Job[Outcome]:
    """Return the job that evaluates a scenario."""
    return background.single(slot, scenario_key(asked), lambda run: evaluate(asked, run, STORE.solve), wait)


def outcome_so_far(job: background.Job[Outcome], name: str) -> Outcome | None:
    """Return a job's outcome, or else the best route that it has met."""
    best = None if job.error else job.progress.best
    return job.value or (None if best is None else outcome_of(best, name))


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


def is_sweeping(asked: Scenario) -> bool:
    """Return whether a scenario's sweep has been started."""
    return background.holds("sweep", keys_of(asked.network, usual_sweep(asked.settings)))


def merged(results: Sequence[Result], *others: Result) -> list[Result]:
    """Return results in order of reach, where `others` replace any of the same reach."""
    by_reach = {settings_of(result).reach: result for result in (*results, *others)}
    return [by_reach[reach] for reach in sorted(by_reach)]
