"""The best bus line found to replace one of today's, given all the others.

Both are counted by one rule: those within the walk of a stop that the line calls at, in either direction. The
searches count another thing, those near both directions of a whole road. So they only propose roads: each gets its
stops and is counted by the rule, and no search's proof carries over to that count.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import floor

import numpy as np

from kstep_core.analysis.today.allowance import Allowance, allowance_of, moves_by_length, shortest_metres
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.lines import AuditedLine
from kstep_core.analysis.today.rival_stops import rival_line
from kstep_core.arrays import BoolArray
from kstep_core.demand.gtfs.service import some_stops, stops_at
from kstep_core.errors import InputError, Named, NoRouteError
from kstep_core.evaluation.comparison import Difference, difference_of
from kstep_core.evaluation.headways import unbroken_day
from kstep_core.evaluation.sites import already_served, amounts_of
from kstep_core.methods import Shown
from kstep_core.network import Network, all_streets
from kstep_core.plan import SERVICE, Headway, Line
from kstep_core.result import Result, footprint_of, settings_of, total_of
from kstep_core.routing.dijkstra import FAR
from kstep_core.routing.graphs import require_lengths
from kstep_core.routing.timing import pace_of
from kstep_core.routing.walks import walks_to_stops
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.solve import Solver, solve_settings
from kstep_core.units import distance

SET_BY_THE_LINE = ("source", "target", "max_length")

_ROUNDING_METRES = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Rivalry(Shown):
    """One of today's lines, and the best line that was found to take its place. `Audit.rival` returns it.

    Attributes
    ----------
    audit, line
        The audit, and the line of it that is to be replaced.
    best
        The search's answer, which gave the rival its road. Its coverage and its proof are about that whole road.
    free_ends
        Whether it may end anywhere. A loop's rival always may, as may one whose ends no bus can join.
    limit_m
        How long that search let it be in either direction.
    change
        Of what no other line reaches: what keeps a service, what gains one and what loses it.
    others
        What is gained and what is lost of each of the demand's other amounts.
    rival
        The rival with its stops, and with today's headway and hours where the line has them.
    coverage
        What its stops reach and no other line's do. It stands against the line's `sole_coverage`.
    allowance
        What it was held to.

    Examples
    --------
    >>> import kstep_core as ks
    >>> nauru = ks.load("nauru")
    >>> ks.solve(nauru, radius=400, bus=True).to_file("line.gtfs.zip")
    >>> rivalry = ks.audit(nauru, "line.gtfs.zip", radius=400).rival("K1")
    >>> kept, gained, lost = rivalry.change.amounts
    >>> rivalry.coverage == kept + gained
    True
    """

    audit: Audit
    line: AuditedLine
    best: Result
    free_ends: bool
    limit_m: float
    change: Difference
    others: Mapping[str, tuple[float, float]]
    rival: Line
    coverage: float
    allowance: Allowance

    def __repr__(self) -> str:
        return f"<Rivalry of line {self.line.name!r}: {self.coverage:,.0f} against {self.line.sole_coverage:,.0f}>"

    @property
    def service(self) -> Headway:
        """The rival's headway and hours."""
        assert isinstance(self.rival.service, Headway)
        return self.rival.service


def find_rival(
    audit: Audit,
    line: AuditedLine,
    *,
    free_ends: bool = False,
    planning: Settings | None = None,
    run: Run | None = None,
    solver: Solver = solve_settings,
) -> Rivalry:
    """Return the best bus line found within the round trip and the directness of `line`, and who gains and who loses.

    `planning` gives any further limits, as settings for a bus line. The catchment, the demand and the existing
    service are the audit's.
    """
    network = audit.network
    run = run or Run()
    settings = _settings(audit, line, planning or Settings(bus=True))
    allowance = allowance_of(network, line, settings)
    free_ends = free_ends or line.loop or allowance.ends is None
    amounts = amounts_of(network, settings)
    alone = ~already_served(network, settings)

    found = []
    for road in _roads(network, list(_questions(network, settings, allowance, free_ends)), run, solver):
        if _is_within(road, allowance):
            rival = rival_line(network, line.line, footprint_of(road).courses, allowance.spacing_m, pace_of(settings))
            found.append((road, rival, _reached(audit, line, rival) & alone))
        if found and run.over:
            break
    if not found:
        raise _no_rival(line, allowance, free_ends)

    best, rival, after = max(found, key=lambda each: amounts[each[2]].sum())
    before = audit.served_sites & alone
    masks = (before & after, after & ~before, before & ~after)
    others = {}
    for other in settings.demand.others if settings.demand else ():
        values = amounts_of(network, replace(settings, demand=other))
        others[other.label] = (total_of(values[masks[1]]), total_of(values[masks[2]]))
    return Rivalry(
        audit=audit,
        line=line,
        best=best,
        free_ends=free_ends,
        limit_m=settings_of(best).max_length or 0,
        change=difference_of(network, settings, *masks),
        others=others,
        rival=replace(rival, service=_todays_service(line)),
        coverage=total_of(amounts[after]),
        allowance=allowance,
    )


def _settings(audit: Audit, line: AuditedLine, planning: Settings) -> Settings:
    """Return the planner's limits, with the audit's catchment and the other lines' stops, or refuse the line."""
    if given := [name for name in SET_BY_THE_LINE if getattr(planning, name) is not None]:
        raise InputError("A rival takes its ends and its length from the line. Leave out ", Named(given[0]), ".")
    if not line.inside_m or not len(line.ends):
        where = "calls at only one place on" if len(line.ends) else "does not run on"
        raise InputError(f"Line {line.name} {where} {audit.network.name}. Choose another.", option="rival")
    if line.left_out:
        raise InputError(f"Line {line.name} is not a regular line. Count it with ", Named("all_routes"), ".")
    if not len(line.stops):
        raise InputError(
            f"No stop of line {line.name} counts as service, so there is nothing to replace. Change ",
            Named("min_trips" if line.trips else "service_day"),
            ".",
        )
    others_stops = audit.unrouted.copy()
    for other in audit:
        others_stops[other.stops] |= other.key != line.key
    counting = {name: getattr(audit.settings, name) for name in ("k", "radius", "closed", "demand")}
    existing = some_stops(audit.stops, others_stops) if others_stops.any() else None
    settings = replace(planning, **counting, bus=True, existing=existing)
    require_lengths(audit.network, settings)
    return settings


def _questions(network: Network, settings: Settings, allowance: Allowance, free_ends: bool) -> Iterator[Settings]:
    """Yield the searches that propose roads: for a direct line, and for one that winds as much as today's."""
    ends = []
    if allowance.ends is not None:
        source, target = (network.ids[junction] for junction in allowance.ends)
        # Each direction gets its share of the round trip, so the way back may be the longer one.
        longest = allowance.longer_way_m * (1 + allowance.detour / 100) + _ROUNDING_METRES
        ends.append(replace(settings, source=source, target=target, max_length=longest))
    if free_ends:
        ends.append(replace(settings, max_length=allowance.round_trip_m / 2))

    detour = floor(allowance.detour)
    if settings.detour is not None:
        detour = min(detour, floor(settings.detour))
    direct = [replace(each, detour=None, bends=1) for each in ends]
    winding = [
        replace(each, route_by="length", detour=detour or None, bends=each.bends if detour else 1) for each in ends
    ]
    yield from direct
    yield from (each for each in winding if each not in direct)


def _roads(network: Network, questions: list[Settings], run: Run, solver: Solver) -> Iterator[Result]:
    """Yield the answers of those questions that have one. A single junction is no line, so it is led on by a block."""
    streets = all_streets(network).ends
    for index, question in enumerate(questions):
        part = run.part("Finding a rival", index, len(questions))
        with suppress(NoRouteError):
            road = solver(network, question, part)
            if road.hops:
                yield road
                continue
            junction = footprint_of(road).route[0]
            for neighbour in np.setdiff1d(streets[(streets == junction).any(axis=1)], junction).tolist():
                with suppress(NoRouteError):
                    yield solver(network, replace(question, source=road.path[0], target=network.ids[neighbour]), part)


def _is_within(road: Result, allowance: Allowance) -> bool:
    """Whether a road keeps to today's round trip and directness. The quickest way may be too long for either."""
    ends = footprint_of(road).route[[0, -1]]
    shortest = shortest_metres(moves_by_length(road.network, settings_of(road)), ends, ends).sum()
    longest = min(allowance.round_trip_m, shortest * (1 + allowance.detour / 100))
    return bool((road.length_m or 0) + (road.return_length_m or 0) <= longest + _ROUNDING_METRES)


def _reached(audit: Audit, line: AuditedLine, rival: Line) -> BoolArray:
    """Mark the sites that a rival's stops reach. One of today's that has too few trips to count still does not."""
    todays = {tuple(xy) for pattern in line.line.patterns for xy in pattern.calls.xy.tolist()}
    too_seldom = todays - set(map(tuple, audit.stops.xy[line.stops].tolist()))
    called = {tuple(xy) for pattern in rival.patterns for xy in pattern.calls.xy[pattern.calls.pick_up].tolist()}
    xy = np.array(sorted(called - too_seldom)).reshape(-1, 2)
    return walks_to_stops(audit.network, audit.settings, stops_at(audit.network, xy, ("",) * len(xy))) < FAR


def _todays_service(line: AuditedLine) -> Headway:
    """Return a line's headway, for as many hours as it runs, from the start of its longest spell of service."""
    _, least, most = SERVICE["headway"]
    minutes = min(max(line.headway_minutes or Headway().minutes, least), most)
    return replace(unbroken_day(line.line), minutes=minutes)


def _no_rival(line: AuditedLine, allowance: Allowance, free_ends: bool) -> NoRouteError:
    within = f"within its round trip of {distance(allowance.round_trip_m)} and the limits given"
    if free_ends:
        return NoRouteError(f"Line {line.name} has no rival: no legal bus line was found {within}.")
    return NoRouteError(f"No bus line joins the ends of line {line.name} {within}. Try ", Named("free_ends"), ".")
