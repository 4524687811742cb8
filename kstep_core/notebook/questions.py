"""Further questions about a route: its stops, its service, its trade-offs, a rival, and its nodes in a graph."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

from kstep_core.analysis import bus_budgets, tradeoffs
from kstep_core.analysis.lines import Lines
from kstep_core.analysis.outcome import outcome_for, variant
from kstep_core.analysis.own_route import Contest, contest
from kstep_core.analysis.scenario import RUNNING_OPTIONS, running_fields
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.rival import Rivalry, find_rival
from kstep_core.demand.pins import nodes_at, shape_rows
from kstep_core.errors import InputError, Named, NoRouteError, check_keywords
from kstep_core.network import all_streets
from kstep_core.notebook.comparison import as_outcome
from kstep_core.plan import Plan
from kstep_core.render.exports import records
from kstep_core.result import Result, footprint_of, settings_of
from kstep_core.settings import OPTIONS, Trait, amount
from kstep_core.solver.keywords import RUN_KEYWORDS, run_of, split_keywords
from kstep_core.solver.solve import solve_settings
from kstep_core.units import to_metres

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Options = Mapping[str, Any]

_BUDGETS = ("length", "buses", "detour")


def with_stops(routes: Iterable[Result], spacing: tuple[float, float], options: Options) -> list[Result]:
    """Return some routes, each with its best stops. One time limit covers them all."""
    from kstep_core.analysis.stops import place_stops

    check_keywords("with_stops", options, RUN_KEYWORDS)
    if None in spacing:
        raise InputError("Give ", Named("min_spacing"), " and ", Named("max_spacing"), " in metres, or leave them out.")
    run = run_of(options)
    return [replace(route, _stops=place_stops(route, *spacing, run), _stop_spacing=spacing) for route in routes]


def to_plan(answer: Result | Lines, options: Options) -> Plan:
    """Return the plan of some routes, run and paid for as the options say."""
    check_keywords("to_plan", options, RUNNING_OPTIONS)
    outcome = as_outcome(answer)
    if options and not outcome.scenario.settings.bus:
        raise InputError(Named(next(iter(options))), " applies to a bus line alone. Solve with ", Named("bus"), ".")
    scenario = replace(outcome.scenario, name="", **running_fields(options))
    return outcome_for(scenario, outcome, outcome.stops).plan


def tradeoff_frame(result: Result, by: str, walks: Iterable[float] | None, options: Options) -> "pd.DataFrame":
    """Return a row for the best route at each walk within each budget."""
    import pandas as pd

    check_keywords("tradeoffs", options, (*RUN_KEYWORDS, *RUNNING_OPTIONS))
    if by not in _BUDGETS:
        raise InputError(Named("by"), f" is one of {', '.join(map(repr, _BUDGETS))}, not {by!r}.")
    settings = settings_of(result)
    if not settings.bus and (by == "buses" or options.keys() & RUNNING_OPTIONS):
        raise InputError("Buses and their cost are for a bus line. Solve with ", Named("bus"), ".")
    questions = [settings]
    if walks is not None:
        reaches: list[Options] = [{"k" if settings.radius is None else "radius": walk} for walk in walks]
        questions = [replace(settings, **reach) for reach in reaches]
    if not questions:
        raise InputError(Named("walks"), " is empty. Give at least one k or radius.")
    scenario = replace(as_outcome(result).scenario, **running_fields(options))
    run = run_of(options)
    found: list[tuple[float, Result]] = []
    if by == "detour":
        for question in questions:
            routes = tradeoffs.detour_curve(result.network, question, run)
            found += [(settings_of(route).detour or 0, route) for route in routes]
    elif by == "buses":
        points = bus_budgets.bus_frontier(scenario, questions, run)
        found = [(point.budgets[point.step], point.result) for point in points]
    else:
        for point in tradeoffs.frontier(result.network, questions, run):
            budget = point.budgets[point.step]
            found.append((to_metres(budget) if tradeoffs.in_metres(settings) else budget, point.result))
    found.sort(key=lambda pair: (settings_of(pair[1]).reach, pair[0]))
    rows = [{"budget": budget} | records.line_rows(variant(scenario, route))[0] for budget, route in found]
    if by == "buses":
        # A line is proven for its running time, which does not prove it best for a fleet.
        rows = [row | {"optimal": False, "upper_bound": None} for row in rows]
    return pd.DataFrame(rows).assign(result=pd.Series([route for _, route in found], dtype=object))


def shortest_for(result: Result, share: float, options: Options) -> Result:
    """Return the shortest route that covers a share, given the best route of any length."""
    check_keywords("shortest_for", options, RUN_KEYWORDS)
    share = amount("The share to reach", share, option="share") or 0
    run = run_of(options)
    if isinstance(result, tradeoffs.ShortestResult) or not (result.optimal or settings_of(result).detour):
        result = solve_settings(result.network, settings_of(result), run)
    shortest = tradeoffs.shortest_reaching(replace(result, _stops=None), share, run)
    if shortest is None:
        raise NoRouteError(
            f"The best route found covers {result.share:.1%}. Lower ", Named("share"), ", or walk further."
        )
    return shortest


def score_route(result: Result, route: Any, options: Options) -> Contest:
    """Return a person's own route, counted as a result was, and the best route that is no longer."""
    from kstep_core.demand.own_route import read_waypoints

    check_keywords("score_route", options, RUN_KEYWORDS)
    if isinstance(route, str | os.PathLike) or shape_rows(route, "The route") is not None:
        waypoints = read_waypoints(result.network, route)
    else:
        waypoints = [node for node, _ in groupby(nodes_at(result.network, route, "route"))]
    return contest(result.network, settings_of(result), waypoints, run_of(options))


def rival_of(audit: Audit, line: str, free_ends: bool, options: Options) -> Rivalry:
    """Return the best line found to replace one of today's."""
    limits = [name for name, option in OPTIONS.items() if not option.traits & (Trait.REACH | Trait.PLACED)]
    check_keywords("rival", options, (*limits, *RUN_KEYWORDS))
    planning, run = split_keywords("rival", audit.network, {**options, "bus": True})
    return find_rival(audit, audit.line(line), free_ends=free_ends, planning=planning, run=run)


def nodes_in(result: Result, graph: "nx.Graph", back: bool) -> list[Hashable]:
    """Return a route as the nodes of the graph that its network was made from."""
    network = result.network
    courses = footprint_of(result).courses
    if back and len(courses) == 1:
        raise InputError("Only a bus line has a way back. Leave out ", Named("back"), ".")
    course = courses[1 if back else 0]
    own = {str(node): node for node in graph}
    if strangers := [network.ids[node] for node in course.nodes if network.ids[node] not in own]:
        raise InputError(f"The graph has no node {strangers[0]!r}. Give the graph that {network.name} was loaded from.")
    junctions = {own[name] for name in network.ids if name in own}
    streets = graph.to_undirected(as_view=True)
    lengths = all_streets(network).lengths
    corners = [own[network.ids[node]] for node in course.nodes]
    nodes = corners[:1]
    for (start, end), street in zip(pairwise(corners), course.streets, strict=True):
        chains = [chain for chain in _chains_from(streets, start, junctions) if chain[-1] == end]
        if not chains:
            raise InputError(f"The graph does not join {start!r} to {end!r}. Give the one that was loaded.")
        # Of several streets between the same two junctions, the length tells which one the route takes.
        metres = 0 if lengths is None else to_metres(lengths[street])
        nodes += min(chains, key=lambda chain: abs(_metres_of(streets, chain) - metres))[1:]
    return nodes


def _chains_from(graph: "nx.Graph", start: Hashable, junctions: set[Hashable]) -> Iterator[list[Hashable]]:
    """Yield each way from a junction to the next, through the nodes that `simplify` merged."""
    for neighbour in graph[start]:
        chain = [start, neighbour]
        while chain[-1] not in junctions and (onward := [node for node in graph[chain[-1]] if node not in chain]):
            chain.append(onward[0])
        yield chain


def _metres_of(graph: "nx.Graph", chain: list[Hashable]) -> float:
    metres = 0.0
    for first, second in pairwise(chain):
        edges = graph[first][second].values() if graph.is_multigraph() else [graph[first][second]]
        metres += min(float(edge.get("length", 1)) for edge in edges)
    return metres
