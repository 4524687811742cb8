"""The best bus line that could replace one of today's, given all the others."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from kstep_core.analysis.comparison import Difference, difference_of
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.lines import Line
from kstep_core.arrays import BoolArray
from kstep_core.demand.gtfs.service import some_stops
from kstep_core.errors import InputError, Named, NoRouteError
from kstep_core.geometry import nearest_nodes
from kstep_core.network import Network, all_streets, traffic_of
from kstep_core.result import Result, footprint_of, total_of
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.sites import already_served, amounts_of
from kstep_core.solver.solve import Solver, solve_settings
from kstep_core.units import distance

SET_BY_THE_LINE = ("source", "target", "max_length")


class Rivalry(NamedTuple):
    """One of today's lines, and the best line that could take its place.

    Attributes
    ----------
    best
        The rival. Its coverage is what no other line reaches, and so stands against the line's `sole_coverage`.
    free_ends
        Whether it may end anywhere. A loop's rival always may.
    limit_m
        How long it may be in each direction.
    change
        Of what no other line reaches: what keeps a service, what gains one and what loses it.
    others
        What is gained and what is lost of each of the demand's other amounts.
    """

    line: Line
    best: Result
    free_ends: bool
    limit_m: float
    change: Difference
    others: Mapping[str, tuple[float, float]]


def find_rival(
    audit: Audit,
    line: Line,
    *,
    free_ends: bool = False,
    planning: Settings | None = None,
    run: Run | None = None,
    solver: Solver = solve_settings,
) -> Rivalry:
    """Return the best bus line that is no longer than the part of `line` on the network, and who gains and who loses.

    The rival of a loop runs out and back, so each direction has half its length. `planning` gives any further limits,
    as settings for a bus line. The catchment, the demand and the existing service are the audit's.
    """
    network, planning = audit.network, planning or Settings(bus=True)
    if given := [name for name in SET_BY_THE_LINE if getattr(planning, name) is not None]:
        raise InputError("A rival takes its ends and its length from the line. Leave out ", Named(given[0]), ".")
    limit = line.inside_m / 2 if line.loop else line.inside_m
    if not limit or not len(line.ends):
        raise InputError(f"Line {line.name} does not run on {network.name}. Choose another.", option="rival")
    others_stops = audit.unrouted.copy()
    for other in audit:
        others_stops[other.stops] |= other.key != line.key
    counting = {name: getattr(audit.settings, name) for name in ("k", "radius", "closed", "demand")}
    existing = some_stops(audit.stops, others_stops) if others_stops.any() else None
    settings = replace(planning, **counting, bus=True, existing=existing, max_length=limit)

    start, end = nearest_nodes(network, line.ends, among=_termini(network))[0].tolist()
    free_ends = free_ends or line.loop or start == end
    if free_ends:
        best = solver(network, settings, run or Run())
    else:
        pinned = replace(settings, source=network.ids[start], target=network.ids[end])
        best = _between_ends(network, pinned, line, run or Run(), solver)
    return Rivalry(line, best, free_ends, limit, *_gains(audit, settings, best))


def _termini(network: Network) -> BoolArray:
    """Mark the nodes where people can board, in the largest part that a bus can both reach and leave."""
    traffic, ends = traffic_of(network), all_streets(network).ends
    arcs = np.stack((ends, ends[:, ::-1]), axis=1).reshape(-1, 2)[traffic.allowed]
    links = coo_array((np.ones(len(arcs), dtype=bool), tuple(arcs.T)), shape=(network.node_count,) * 2)
    parts = connected_components(links, connection="strong")[1]
    usable = (parts == np.bincount(parts, traffic.boarding).argmax()) & traffic.boarding
    return usable | (not usable.any())


def _between_ends(network: Network, settings: Settings, line: Line, run: Run, solver: Solver) -> Result:
    """The quickest way may be longer than today's line, which need not be quickest. Then the shortest is tried."""
    for route_by in dict.fromkeys((settings.route_by, "length")):
        try:
            return solver(network, replace(settings, route_by=route_by), run)
        except NoRouteError as error:
            cause = error
    raise NoRouteError(
        f"No bus line within the limits joins the ends of line {line.name} in {distance(line.inside_m)} each way. Try ",
        Named("free_ends"),
        ".",
    ) from cause


def _gains(audit: Audit, settings: Settings, best: Result) -> tuple[Difference, dict[str, tuple[float, float]]]:
    network, alone = audit.network, ~already_served(audit.network, settings)
    before, after = audit.served_sites & alone, np.zeros_like(alone)
    after[footprint_of(best).sites] = True
    masks = before & after, after & alone & ~before, before & ~after
    others = {}
    for other in settings.demand.others if settings.demand else ():
        values = amounts_of(network, replace(settings, demand=other))
        others[other.label] = total_of(values[masks[1]]), total_of(values[masks[2]])
    return difference_of(network, settings, *masks), others
