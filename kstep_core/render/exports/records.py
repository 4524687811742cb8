"""Results as plain records, for JSON, CSV and tables."""

from collections.abc import Sequence
from typing import Any

from kstep_core.analysis.closeness import ClosenessResult
from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.analysis.scenario import running_values
from kstep_core.analysis.tradeoffs import ShortestResult
from kstep_core.evaluation.comparison import (
    account_of,
    difference,
    other_accounts,
    route_overlap,
    same_demand,
    same_network,
    sole_coverages,
)
from kstep_core.evaluation.coverage import StopChoice
from kstep_core.evaluation.fleet import operation_of, turning_minutes
from kstep_core.network import Network
from kstep_core.plan import Costs, Headway, Line
from kstep_core.render.text import words
from kstep_core.render.text.amounts import money
from kstep_core.result import Result, settings_of, total_length

Record = dict[str, Any]


def result_record(result: Result) -> Record:
    """Return one route's figures."""
    record = {
        "nodes": result.network.node_count,
        "edges": result.network.edge_count,
        "k": result.k,
        "radius": result.radius,
        "path": result.path,
        "hops": result.hops,
        "length_m": result.length_m,
        "coverage": result.coverage,
        "total": result.total,
        "share": result.share,
        "upper_bound": result.upper_bound,
        "optimal": result.optimal,
    }
    if settings_of(result).bus:
        record |= {
            name: getattr(result, name) for name in ("return_path", "return_length_m", "minutes", "return_minutes")
        }
    return record | claims(result)


def claims(result: Result) -> Record:
    """Return what else is proven of a route, or qualifies its proof."""
    record: Record = {"precision": result.precision} if result.precision else {}
    if isinstance(result, ShortestResult):
        record |= {"goal_share": result.goal, "proven_shortest": result.proven_shortest}
    if isinstance(result, ClosenessResult):
        record |= {name: getattr(result, name) for name in ("eccentricity", "lower_bound", "farthest", "left_out")}
    return record


def outcome_record(outcome: Outcome) -> Record:
    """Return the first line's figures, with whatever else the scenario asked for."""
    demand = outcome.scenario.settings.demand
    lines = [result_record(route) for route in outcome.routes]
    for record, line, choice in zip(lines, outcome.plan.lines, outcome.stops, strict=False):
        record["stops"] = _stops_record(outcome.plan.network, line, choice)
    for record, line, sole in zip(lines, outcome.plan.lines, sole_coverages(outcome.routes), strict=True):
        if outcome.scenario.lines > 1:
            record["sole_coverage"] = sole
        if line.is_bus:
            record["operation"] = running_record(line, outcome.plan.costs)
    record = dict(lines[0])
    if demand is not None:
        placed = float(demand.weights.sum())
        record["demand"] = {
            "label": demand.label,
            "total": placed + demand.unplaced,
            "unplaced": demand.unplaced,
            "already_served": account_of(outcome.routes).already_served,
        }
        if others := other_accounts(outcome.routes):
            record["demand"]["others"] = {
                each.label: {
                    "coverage": each.covered,
                    "already_served": each.already_served,
                    "total": each.base,
                    "share": each.share,
                }
                for each in others
            }
    if outcome.scenario.lines > 1:
        record |= {"lines": lines, "lines_coverage": outcome.coverage}
        if outcome.stops:
            record["lines_stops_coverage"] = outcome.stops_coverage
    if outcome.scenario.together:
        record |= {"lines": lines, "lines_coverage": outcome.coverage, "lines_upper_bound": outcome.set_bound}
    if outcome.contest is not None:
        own, best = outcome.contest
        unproven = ("nodes", "edges", "k", "radius", "total", "share", "upper_bound", "optimal")
        record["my_route"] = {name: value for name, value in result_record(own).items() if name not in unproven}
        record["my_route"] |= {"wins": own.coverage > best.coverage, "rival": result_record(best)}
    return record


def _stops_record(network: Network, line: Line, choice: StopChoice) -> Record:
    record: Record = {}
    for prefix, pattern in zip(("", "return_"), line.patterns, strict=False):
        record[f"{prefix}nodes"] = [network.ids[node] for node in pattern.calls.nodes]
        record[f"{prefix}metres_along"] = pattern.calls.metres.tolist()
    record |= {name: getattr(choice, name) for name in ("coverage", "upper_bound", "optimal", "irregular_gaps")}
    if choice.precision:
        record["precision"] = choice.precision
    return record


def running_record(line: Line, costs: Costs) -> Record:
    """Return what running a bus line at its headway takes, with the assumptions behind it."""
    assert isinstance(line.service, Headway)
    operation = operation_of(line, costs)._asdict() | {"turning_minutes": turning_minutes(line)}
    return operation | running_values(line.service, costs)


def line_rows(outcome: Outcome) -> list[Record]:
    """Return a flat row for each line, with its stops' figures beside the whole line's."""
    rows = [result_record(route) for route in outcome.routes]
    for row, choice in zip(rows, outcome.stops, strict=False):
        row |= {f"stops_{name}": getattr(choice, name) for name in ("coverage", "upper_bound", "optimal")}
    for row, line, sole in zip(rows, outcome.plan.lines, sole_coverages(outcome.routes), strict=True):
        if outcome.scenario.lines > 1:
            row["sole_coverage"] = sole
        if line.is_bus:
            row |= running_record(line, outcome.plan.costs)
        if outcome.scenario.together:
            row["lines_upper_bound"] = outcome.set_bound
    return rows


def sweep_records(sweep: Sweep) -> list[Record]:
    """Return each walk's figures, and for a bus line what running it takes."""
    records = [result_record(route) for route in sweep.routes]
    if sweep.scenario.settings.bus:
        for record, outcome in zip(records, sweep.outcomes(), strict=True):
            record["operation"] = running_record(outcome.plan.lines[0], outcome.plan.costs)
    return records


def overlaps(outcomes: Sequence[Outcome]) -> list[float | None]:
    """Return the share of each scenario's routes that the first's run along too, or None on another network."""
    first = outcomes[0]
    return [
        route_overlap(first.routes, other.routes) if same_network(first.best, other.best) else None
        for other in outcomes
    ]


def comparison_records(outcomes: Sequence[Outcome]) -> list[Record]:
    """Return a row for each scenario, with its differences from the first. Shares are of all on the network."""
    first, rows = outcomes[0], []
    for outcome, overlap in zip(outcomes, overlaps(outcomes), strict=True):
        best, alike = outcome.best, same_demand(first.best, outcome.best)
        account = account_of(outcome.routes)
        both, gained, lost = difference(first.routes, outcome.routes).amounts if alike else (None, None, None)
        rows.append(
            {
                "scenario": outcome.scenario.name,
                "network": best.network.name,
                "k": best.k,
                "radius": best.radius,
                "counting": words.demand_noun(settings_of(best)),
                "coverage": outcome.coverage,
                "share": account.share,
                "share_of": account.base,
                "already_served": account.already_served,
                "hops": total_length(outcome.routes, in_metres=False),
                "length_m": None if best.length_m is None else round(total_length(outcome.routes, in_metres=True), 3),
                **_bus_figures(outcome),
                "route_overlap": overlap,
                "covered_by_both": both,
                "gained": gained,
                "lost": lost,
                "proof": words.set_proof(outcome)[0],
            }
        )
    return rows


def _bus_figures(outcome: Outcome) -> Record:
    if not outcome.scenario.settings.bus:
        return {}
    return {
        "return_length_m": round(sum(route.return_length_m or 0 for route in outcome.routes), 3),
        "buses": outcome.operation.buses,
        "cost": outcome.operation.cost,
        "currency": outcome.plan.costs.currency,
    }


def _fleet_cells(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Return the headings and each outcome's cells for its buses and cost, or no cells if none is a bus line."""
    if not any(outcome.scenario.settings.bus for outcome in outcomes):
        return [[] for _ in range(len(outcomes) + 1)]
    cells = [["Buses", "Cost a year"]]
    for outcome in outcomes:
        cost = money(outcome.operation.cost, outcome.plan.costs.currency, short=True)
        cells.append([f"{outcome.operation.buses:,}", cost] if outcome.scenario.settings.bus else ["–", "–"])
    return cells


def comparison_table(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Return the comparison in words, under a row of headings."""
    covered = "Newly covered" if any(outcome.scenario.settings.existing for outcome in outcomes) else "Covered"
    fleet_headings, *fleets = _fleet_cells(outcomes)
    change_headings = ["Against the first", "Route overlap", "Gained", "Lost"]
    table = [["Scenario", covered, "Share of all", "Route", *fleet_headings, *change_headings, "Proof"]]
    records = comparison_records(outcomes)
    for outcome, row, fleet in zip(outcomes, records, fleets, strict=True):
        changes = [
            words.length_change(outcomes[0].routes, outcome.routes),
            "–" if row["route_overlap"] is None else f"{row['route_overlap']:.0%}",
            *("–" if row[name] is None else words.number(row[name]) for name in ("gained", "lost")),
        ]
        figures = [
            f"{words.number(row['coverage'])} {row['counting']}",
            f"{row['share']:.1%}",
            words.route_length(*outcome.routes),
            *fleet,
        ]
        table.append([row["scenario"], *figures, *(["–"] * 4 if row is records[0] else changes), row["proof"]])
    return table


def sweep_table(sweep: Sweep) -> list[list[str]]:
    """Return a sweep in words, under a row of headings."""
    outcomes = sweep.outcomes()
    fleet_headings, *fleets = _fleet_cells(outcomes)
    has_service = sweep.scenario.settings.existing is not None
    headings = ["Newly covered", "Share of the unserved"] if has_service else ["Covered", "Share of all"]
    table = [["Walk", *headings, "Route", *fleet_headings, "Proof"]]
    for outcome, fleet in zip(outcomes, fleets, strict=True):
        route = outcome.best
        figures = [words.number(route.coverage), f"{route.share:.1%}", words.route_length(route), *fleet]
        table.append([outcome.scenario.name, *figures, words.proof(route)])
    return table
