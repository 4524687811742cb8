"""What a plan does for people: who it serves, where it takes them, and the buses that it needs."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kstep_core.arrays import BoolArray
from kstep_core.errors import InputError
from kstep_core.evaluation.assumptions import Assumptions
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.points import PointFigures
from kstep_core.evaluation.transit.buses import LineFigures, figures_of
from kstep_core.evaluation.transit.hours import called_at, check_hour, frequent_stops, with_hour
from kstep_core.evaluation.transit.people import people_of
from kstep_core.evaluation.transit.places import Places
from kstep_core.evaluation.transit.router import ONE_STREET, Router, controlled
from kstep_core.evaluation.transit.stops import stops_of
from kstep_core.evaluation.transit.zones import zones_of
from kstep_core.geometry import coordinates
from kstep_core.network import layout_digest
from kstep_core.placements import Demand
from kstep_core.plan import Headway, Pace, Plan, Timetable
from kstep_core.routing.dijkstra import shortest_paths
from kstep_core.routing.walks import on_the_same_street
from kstep_core.run import Progress, Run
from kstep_core.units import to_millimetres

if TYPE_CHECKING:
    from kstep_core.evaluation.speed_fit import SpeedFit


def evaluate(
    plan: Plan,
    *,
    demand: Demand | None = None,
    today: Plan | None = None,
    radius: float = Assumptions.radius,
    to: str | None = None,
    minutes: float = Assumptions.minutes,
    depart: str | None = None,
    window: int = Assumptions.window,
    walk_speed: float = Assumptions.walk_speed,
    max_walk: float = Assumptions.max_walk,
    max_transfer: float = Assumptions.max_transfer,
    max_rides: int = Assumptions.max_rides,
    keep_speeds: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Evaluation:
    """Return who a plan serves, the opportunities that they reach, and the buses that it needs.

    A trip runs from door to door, with its walks, waits and transfers. One sets out in each minute of the window, and
    the travel time is their median. An opportunity counts when that is within `minutes`.

    Parameters
    ----------
    plan
        The lines and their network.
    demand
        The people and the opportunities. Without it, they are the network's own population, or else its junctions.
    today
        A plan to compare with, which is judged in the same way and sets the default hour. If it has a feed's buses,
        planned lines that are at the default speeds are timed again at speeds fitted to that timetable.
    radius
        The metres of walking within which a stop serves a person.
    to
        The amount in the demand that counts as opportunities. By default it is the jobs, or else the people.
    minutes
        The longest trip that counts.
    depart
        The first departure, as ``"HH:MM"``. By default it is noon, or the busiest hour if little runs at noon.
    window
        The minutes over which people set out.
    walk_speed
        In kilometres an hour.
    max_walk, max_transfer
        The most minutes of the first or the last walk, and of a walk between stops.
    max_rides
        The most vehicles in one trip.
    keep_speeds
        Leave planned lines at their own speeds, even with `today`.
    time_limit
        The most seconds to take.
    threads
        How many threads to use. By default there is one for each core.
    progress
        Called now and then while it runs.
    cancel
        Setting it ends the work with a `KstepError`.

    Returns
    -------
    Evaluation
        The plan's figures. With `today`, it also holds today's and the change from them.

    Raises
    ------
    InputError
        When an assumption is out of range, or no line runs in the hour analysed.
    KstepError
        When it is stopped or its time runs out, since part of the answer would mislead.

    Examples
    --------
    >>> import kstep_core as ks
    >>> plan = ks.solve(ks.load("nauru"), radius=400, bus=True).to_plan()
    >>> more_often = plan.with_line(plan.lines[0].edited(headway=5), replacing=plan.lines[0])
    >>> found = ks.evaluate(more_often, today=plan, minutes=20)
    >>> found.served == found.today.served, found.access > found.today.access, found.change.losers
    (True, True, 0.0)
    """
    assumptions = Assumptions(radius, to, minutes, depart, window, walk_speed, max_walk, max_transfer, max_rides)
    run = Run(time_limit, threads, progress, cancel)
    if today is None:
        return evaluate_plan(plan, demand, assumptions, run)
    return compare_with_today(plan, today, demand, assumptions, run, keep_speeds=keep_speeds)


def compare_with_today(
    plan: Plan, today: Plan, demand: Demand | None, assumptions: Assumptions, run: Run, *, keep_speeds: bool = False
) -> Evaluation:
    """Return the figures of a plan with today's in them. Both are judged at today's hour and at the plan's costs."""
    require_plan(plan)
    require_plan(today)
    if layout_digest(today.network) != layout_digest(plan.network):
        raise InputError(f"Today's lines are on another network. Load them again for {plan.network.name}.")
    today = today.edited(costs=plan.costs)
    before = evaluate_plan(today, demand, assumptions, run.part("Today's travel times", 0, 2))
    fitting = not keep_speeds and _takes_city_speeds(plan, today)
    fit = _city_speeds(before, run) if fitting else None
    if fit is not None:
        from kstep_core.routing.retiming import with_pace

        plan = with_pace(plan, fit.pace)
    found = evaluate_against(before, plan, demand, run.part("The plan's travel times", 1, 2))
    if fitting and fit is None:
        note = "Too few of today's bus lines run then to fit speeds to them, so planned lines have the default speeds."
        return replace(found, notes=(*found.notes, note))
    return replace(found, speeds=fit)


def _takes_city_speeds(plan: Plan, today: Plan) -> bool:
    """Return whether a plan has lines that are timed at the default speeds, and today has a timetable."""
    at_headways = [line for line in plan.running_lines if isinstance(line.service, Headway)]
    is_timed = any(pattern.course is not None for line in at_headways for pattern in line.patterns)
    return is_timed and plan.pace == Pace() and any(isinstance(line.service, Timetable) for line in today.lines)


def _city_speeds(today: Evaluation, run: Run) -> "SpeedFit | None":
    from kstep_core.evaluation.speed_fit import fit_speeds
    from kstep_core.routing.map_matching import match_shape

    with run.off_the_clock():  # This compiles the matching of lines to streets.
        match_shape(ONE_STREET, coordinates(ONE_STREET))
    with controlled(today.plan.network, run) as control:
        control.on_tick = lambda: run.report("Fitting bus speeds to today's timetable", 0.5)
        begin, end = today.assumptions.hour_analysed
        return control.aside(fit_speeds, today.plan, begin, (end - begin) // 60)


def evaluate_against(today: Evaluation, plan: Plan, demand: Demand | None, run: Run) -> Evaluation:
    """Return the figures of a plan under the assumptions that today's were found with, and with today's in them."""
    found = evaluate_plan(plan, demand, today.assumptions, run)
    return replace(found, today=today, notes=tuple(dict.fromkeys((*today.notes, *found.notes))))


def evaluate_plan(plan: Plan, demand: Demand | None, assumptions: Assumptions, run: Run) -> Evaluation:
    """Return the figures of a plan just as it is. Walks are kept, so a plan with one line changed is quick."""
    require_plan(plan)
    network = plan.network
    with controlled(network, run) as control:
        control.on_tick = lambda: run.report("Placing stops and people", 0.0)
        people = people_of(network, demand, assumptions.to)
        stops = control.aside(stops_of, network, plan.running_lines)
        assumptions = replace(with_hour(stops, assumptions), to=people.to)
        notes = [*people.notes, *check_hour(stops, assumptions)]
        origins = control.aside(zones_of, network, people.homes, people.amounts)
        destinations = control.aside(zones_of, network, people.destinations, people.opportunities)
        router = Router(plan, stops, assumptions, control, run)
        tasks: list[Future[Any]] = []

        def start_counting() -> None:
            tasks.append(control.start_aside(_served_and_frequent, router, people.homes))
            tasks.append(control.start_aside(_line_figures, plan, assumptions))

        access = router.opportunities(origins.places, destinations.places, destinations.amounts, start_counting)
        (served, frequent), lines = control.finish(tasks)
    if origins.places.size < people.homes.size:
        notes.append(f"For travel times, {people.homes.size:,} points are merged into {origins.places.size:,} zones.")
    if not stops.places.size:
        notes.append("No line runs on the network, so access is on foot alone.")
    points = PointFigures(people.homes.xy, people.nodes, people.amounts, served, frequent, access[origins.of_points])
    opportunities = float(people.opportunities.sum())
    return Evaluation(
        plan, assumptions, people.label, opportunities, points, people.groups, lines, tuple(notes), demand=demand
    )


def require_plan(plan: object) -> None:
    """Refuse anything but a plan, such as the result of a search."""
    if not isinstance(plan, Plan):
        raise InputError(f"Give a plan, from load_plan or a result's to_plan(), and not a {type(plan).__name__}.")


def _line_figures(plan: Plan, assumptions: Assumptions) -> tuple[LineFigures, ...]:
    return tuple(figures_of(line, plan.costs, assumptions) for line in plan.lines)


def _served_and_frequent(router: Router, homes: Places) -> tuple[BoolArray, BoolArray]:
    served = _within_walk(router, homes, called_at(router.stops))
    return served, _within_walk(router, homes, frequent_stops(router.stops, router.assumptions))


def _within_walk(router: Router, homes: Places, chosen: BoolArray) -> BoolArray:
    """Mark the homes within the radius of any of the chosen stops."""
    reach = to_millimetres(router.assumptions.radius)
    stops = router.walking.moved(router.stops.places.take(chosen).doors)
    doors = router.walking.moved(homes.doors)
    head_starts = (stops.along + stops.offsets[:, None]).ravel()
    distances = shortest_paths(router.walking.walk.graph, stops.ends.ravel(), reach, head_starts).distances
    by_either_end = distances[doors.ends] + doors.along
    within = np.minimum(by_either_end[:, 0], by_either_end[:, 1]) + doors.offsets <= reach
    neighbours, direct = on_the_same_street(doors, stops)
    within[neighbours[direct <= reach]] = True
    return within
