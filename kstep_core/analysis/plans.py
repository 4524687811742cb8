"""Plans from files: today's feeds, or a plan that was saved."""

import datetime
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kstep_core.errors import InputError
from kstep_core.network import Network, layout_digest
from kstep_core.plan import OFF_NETWORK, Course, Line, Pattern, Plan
from kstep_core.run import Progress, Run

_SAVED_ENDING = ".kstep"


def load_plan(
    network: Network,
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    service_day: str | datetime.date | None = None,
    *,
    all_routes: bool = False,
    max_distance: float = 500,
    encoding: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return the lines of GTFS feeds, or of a saved `.kstep` file, as a plan on a network.

    Parameters
    ----------
    network
        The streets.
    source
        A feed, as a zip or a folder; a `.kstep` file; or a list of those, whose lines then run together. Of a file
        that holds several plans or scenarios, the first is taken.
    service_day
        The day whose timetable is taken from a feed: a date, a day of the week, or by default a typical weekday.
    all_routes
        Run a feed's school and on-demand lines too.
    max_distance
        Stops farther than this many metres from every walkable street are beyond the network.
    encoding
        The encoding of a feed's text, if it is not Unicode.
    progress
        Called now and then while a feed is read.
    cancel
        Setting it ends the reading with a `KstepError`.

    Returns
    -------
    Plan
        The lines, each with its stops, its times and its service.

    Raises
    ------
    InputError
        When a source cannot be read, or has no line on this network.

    Examples
    --------
    >>> import kstep_core as ks
    >>> from kstep_core.cli import main
    >>> main("solve nauru --bus --radius 400 --headway 10 --json --output line.kstep".split())  # doctest: +ELLIPSIS
    {...}
    0
    >>> (line,) = ks.load_plan(ks.load("nauru"), "line.kstep").lines
    >>> line.name, line.service.minutes
    ('1', 10.0)
    """
    from kstep_core.demand.gtfs.feed import read_feeds, source_paths
    from kstep_core.demand.gtfs.lines import feed_plan

    run = Run(progress=progress, cancel=cancel)
    paths = source_paths(source)
    saved = [path for path in paths if path.name.lower().endswith(_SAVED_ENDING)]
    plans = [on_network(_saved_plan(path, run), network, max_distance) for path in saved]
    if feed_paths := [path for path in paths if path not in saved]:
        feeds = read_feeds(network, feed_paths, max_distance=max_distance, encoding=encoding, run=run)
        plans.append(feed_plan(feeds, service_day, all_routes=all_routes, run=run))
    return merged(plans)


def _saved_plan(path: Path, run: Run) -> Plan:
    from kstep_core.analysis.saved import open_scenario, parse_file
    from kstep_core.sources.raw.limits import check_file

    check_file(path)
    scenarios, plans = parse_file(path.read_bytes(), path.name)
    plan = plans[0].plan if plans else open_scenario(scenarios[0], run).plan
    if any(line.service is None for line in plan.lines):
        raise InputError(f"{path.name} holds a route that was not planned for a bus. Plan a bus line, and save that.")
    if (count := len(plans) + len(scenarios)) > 1:
        return plan.edited(notes=(*plan.notes, f"{path.name} holds {count} plans. This is the first, {plan.name}."))
    return plan


def merged(plans: Sequence[Plan]) -> Plan:
    """Return the plan that has the lines and the edits of several on one network, and the costs of the first."""
    return plans[0].edited(
        name=" + ".join(plan.name for plan in plans if plan.name),
        lines=tuple(line for plan in plans for line in plan.lines),
        closed_streets=tuple(sorted({street for plan in plans for street in plan.closed_streets})),
        footpaths=tuple(dict.fromkeys(path for plan in plans for path in plan.footpaths)),
        notes=tuple(note for plan in plans for note in plan.notes),
    )


def on_network(plan: Plan, network: Network, max_distance: float = 500) -> Plan:
    """Return a plan on a network, which may be another reading of the place that it was made for.

    Junctions and streets have other numbers there. So its lines keep their stops, times and shapes, as a feed's
    would, but not the streets that they follow.
    """
    if layout_digest(plan.network) == layout_digest(network):
        return plan.edited(network=network)
    if not (plan.network.on_globe and network.on_globe):
        raise InputError(f"This plan was made for {plan.network.name}, and cannot be placed on {network.name}.")
    lines = tuple(_moved_line(line, network, max_distance) for line in plan.lines)
    if lines and all((pattern.calls.nodes == OFF_NETWORK).all() for line in lines for pattern in line.patterns):
        raise InputError(f"This plan was made for {plan.network.name}, and none of its stops is on {network.name}.")
    note = f"The plan was made on another network, {plan.network.name}. Its lines keep their stops and times"
    note += ", but its closed streets are left out." if plan.closed_streets else "."
    return plan.edited(network=network, lines=lines, closed_streets=(), notes=(*plan.notes, note))


def _moved_line(line: Line, network: Network, max_distance: float) -> Line:
    patterns = tuple(_moved_pattern(pattern, network, max_distance) for pattern in line.patterns)
    return line.edited(patterns=patterns, waypoints=())


def _moved_pattern(pattern: Pattern, network: Network, max_distance: float) -> Pattern:
    from kstep_core.demand.placing.doors import join_streets
    from kstep_core.geometry import nearest_nodes

    xy = pattern.calls.xy
    placed = np.flatnonzero(np.isfinite(xy[:, 0]))
    near = placed[join_streets(network, xy[placed], max_distance).near]
    nodes = np.full(len(xy), OFF_NETWORK, np.int32)
    nodes[near] = nearest_nodes(network, xy[near])[0]
    # Only the time of a turning loop can be kept, and the buses depend on it.
    loop = pattern.turning_loop and Course(np.empty(0, np.int32), np.empty(0, np.int64), pattern.turning_loop.minutes)
    return replace(pattern, calls=pattern.calls._replace(nodes=nodes), course=None, turning_loop=loop)
