"""`design`, as Python callers use it."""

import datetime
import os
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from kstep_core.analysis.design.brief import Brief
from kstep_core.analysis.design.rules import Rules
from kstep_core.analysis.plans import load_plan
from kstep_core.errors import InputError, Named
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.network import Network, layout_digest
from kstep_core.placements import Demand
from kstep_core.plan import Plan
from kstep_core.routing.retiming import with_pace
from kstep_core.routing.timing import pace_of
from kstep_core.run import Progress, Run
from kstep_core.settings import Settings, Speeds

Path = str | os.PathLike[str]


def design(
    network: Network | Plan,
    buses: int | str,
    *,
    demand: Demand | None = None,
    existing: Plan | Path | Iterable[Path] | None = None,
    service_day: str | datetime.date | None = None,
    keep: str | Collection[str] | None = None,
    min_served: float | None = None,
    radius: float = Assumptions.radius,
    to: str | None = None,
    minutes: float = Assumptions.minutes,
    depart: str | None = None,
    window: int = Assumptions.window,
    walk_speed: float = Assumptions.walk_speed,
    max_walk: float = Assumptions.max_walk,
    max_transfer: float = Assumptions.max_transfer,
    max_rides: int = Assumptions.max_rides,
    min_minutes: float = Rules.min_minutes,
    max_minutes: float = Rules.max_minutes,
    min_headway: int = Rules.min_headway,
    max_headway: int = Rules.max_headway,
    headway: int | None = None,
    bends: int = Rules.bends,
    detour: float = Rules.detour,
    max_apart: float = Rules.max_apart,
    stops: tuple[float, float] = Rules.stops,
    roads: Collection[str] | None = None,
    speeds: Speeds | None = None,
    turn_seconds: float | None = None,
    keep_speeds: bool = False,
    hours: float = 16,
    layover: float | None = None,
    days: float | None = None,
    rate: float | None = None,
    currency: str | None = None,
    start: str = "both",
    seed: int = 0,
    effort: float = 1,
    chains: int = 4,
    time_limit: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return the plan with the most access that a search finds within a fleet. It is the best found, and not proven.

    The search chooses the lines, their stops and their headways together. `evaluate` gives the plan's figures.

    Parameters
    ----------
    network
        The streets, or a plan on them. A plan's locked lines, other modes, closed streets and footpaths stay.
    buses
        The fleet for the new lines, or ``"today"`` for that of the lines that they replace.
    demand
        The people and the opportunities, as for `evaluate`.
    existing, service_day
        Today's lines, as a plan or as feeds with the day to take from them. The bus lines are replaced.
    keep
        The bus lines that stay as they are: some names, ``"all"`` or ``"none"``. By default, those that leave the
        network do.
    min_served
        The percentage of the people to be served. By default it is today's, or 0 with no lines today.
    radius, to, minutes, depart, window, walk_speed, max_walk, max_transfer, max_rides
        The assumptions of `evaluate`.
    min_minutes, max_minutes
        The least and the greatest running time of a line, each way.
    min_headway, max_headway, headway
        The range of the whole minutes between buses, or one headway for every line.
    bends, detour
        A direction is quickest paths that meet at up to `bends` junctions, and takes up to `detour` percent longer
        than the quickest way between its ends.
    max_apart
        The most metres from a stop to one of the other direction.
    stops
        The least and the greatest metres between stops. A gap is longer only where no junction can divide it.
    roads
        The road classes that lines may use.
    speeds, turn_seconds, keep_speeds
        As for `solve`. Without them, speeds are fitted to today's timetable, unless `keep_speeds` is set.
    hours, layover, days, rate, currency
        The hours of service a day, and the plan's costs where they are to change.
    start
        Whether the chains start from ``"today"``, from ``"nothing"``, or half from each.
    seed, effort, chains
        The same values give the same plan on any number of threads. An `effort` of 2 makes twice the moves, and the
        `chains` share them.
    time_limit
        The most seconds to take. The search then makes only the moves that there is time for.
    threads, scheduler
        How many threads to use, or the address of a Dask scheduler to search on.
    progress
        Called now and then while it runs.
    cancel
        Setting it ends the search, with the best plan so far.

    Returns
    -------
    Plan
        The lines that stay, and then the new ones. Its `notes` say so if it serves too few people.

    Raises
    ------
    InputError
        When an option is out of range, or the network has no lengths or no coordinates.
    NoRouteError
        When no line keeps to the limits.

    Examples
    --------
    >>> import kstep_core as ks
    >>> plan = ks.design(ks.load("nauru"), buses=6, effort=0.05)
    >>> plan.name, 0 < ks.evaluate(plan).buses <= 6
    ('Designed (best found)', True)
    """
    from kstep_core.analysis.design.designer import Designer  # It loads SciPy, which only a search needs.

    assumptions = Assumptions(radius, to, minutes, depart, window, walk_speed, max_walk, max_transfer, max_rides)
    rules = Rules(min_minutes, max_minutes, min_headway, max_headway, bends, detour, max_apart, stops, roads)
    keep_speeds = keep_speeds or speeds is not None or turn_seconds is not None
    brief = Brief(buses, min_served, keep, start, rules.at(headway), hours, keep_speeds, seed, effort, chains)
    run = Run(time_limit, threads, progress, cancel, scheduler)
    plan = _starting_plan(network, existing, service_day, run)
    costs = {"layover": layover, "days": days, "rate": rate, "currency": currency}
    plan = with_running(plan, speeds, turn_seconds, costs)
    return Designer(plan, plan, demand, assumptions, brief, run).design(run).plan


def with_running(plan: Plan, speeds: Speeds | None, turn_seconds: float | None, costs: Mapping[str, Any]) -> Plan:
    """Return a plan with whichever of a pace and some costs are given."""
    if speeds is not None or turn_seconds is not None:
        plan = with_pace(plan, pace_of(Settings(bus=True, speeds=speeds, turn_seconds=turn_seconds)))
    given = {name: value for name, value in costs.items() if value is not None}
    return plan.edited(costs=replace(plan.costs, **given))


def _starting_plan(
    network: Network | Plan, existing: Plan | Path | Iterable[Path] | None, day: str | datetime.date | None, run: Run
) -> Plan:
    if not isinstance(network, Network | Plan):
        raise InputError(f"Give a network from load, or a plan, and not a {type(network).__name__}.")
    if day is not None and (existing is None or isinstance(existing, Plan)):
        raise InputError(Named("service_day"), " needs a feed. Give one with ", Named("existing"), ".")
    if isinstance(network, Plan):
        if existing is not None:
            raise InputError("A plan has its lines already, so leave out ", Named("existing"), ".")
        return network
    if existing is None:
        return Plan(network)
    if isinstance(existing, Plan):
        if layout_digest(existing.network) != layout_digest(network):
            raise InputError(f"Today's lines are on another network. Load them again for {network.name}.")
        return existing
    if not isinstance(existing, str | os.PathLike | Iterable):
        raise InputError(Named("existing"), f" is a plan from load_plan, or feeds, not a {type(existing).__name__}.")
    return load_plan(network, existing, day, progress=run.progress, cancel=run.cancel)
